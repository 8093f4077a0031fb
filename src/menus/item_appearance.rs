//! How an item in a menu looks.

use super::conditional::Conditional;
use super::{Viewer, material, number_in_range};
use crate::lang::actions::{enchantments, ticks_or_period};
use crate::lang::compiler::Compiler;
use crate::lang::game_names::GameRegistry;
use crate::protocol::icon::{Head, Icon, PotionEffect};
use crate::protocol::profile::is_valid_name;
use crate::protocol::text::Color;
use crate::protocol::world::namespaced;
use crate::text::markup::Template;
use crate::yaml::InvalidValue;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

const MAX_STACK: f64 = 64.0;
/// The item shown when a placeholder gives an unknown material.
const FALLBACK_MATERIAL: &str = "barrier";
const MATERIAL: Keys = &["material", "item"];

#[derive(Debug, Default)]
pub struct ItemAppearance {
    material: Template,
    amount: Option<Template>,
    name: Conditional<Template>,
    lore: Vec<Conditional<Template>>,
    /// The name of the player whose head is shown.
    head: Option<Template>,
    /// The parts that are the same for everyone.
    fixed: Icon,
}

fn count(text: &str) -> Result<u8, InvalidValue> {
    let number = spelling::number(text).ok_or_else(|| InvalidValue::not_a_number(text))?;
    Ok(number.clamp(1.0, MAX_STACK) as u8)
}

/// Parses an item model's name. An invalid name would disconnect the client.
fn identifier(raw: &Tree) -> ParseResult<String> {
    let name = namespaced(raw.read::<String>()?.trim());
    let fits = |part: &str, more| {
        !part.is_empty()
            && part.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-' | '.') || Some(c) == more)
    };
    match name.split_once(':') {
        Some((namespace, path)) if fits(namespace, None) && fits(path, Some('/')) => Ok(name),
        _ => Err(InvalidValue::new(&name, "a model's name", "Use lower case, as in pack:item.").into()),
    }
}

fn skin(raw: &Tree) -> ParseResult<Head> {
    const MAX_SKIN: usize = 8192;
    let value = raw.read::<String>()?.trim().to_owned();
    match value.len() <= MAX_SKIN && value.chars().all(|c| c.is_ascii_alphanumeric() || "+/=".contains(c)) {
        true => Ok(Head::Skin(value)),
        false => Err(ParseError::new(format!(
            "this is not a skin. Use the Base64 value of a profile's textures, with at most {MAX_SKIN} characters."
        ))),
    }
}

fn text(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Template> {
    compiler.text(raw)
}

/// Parses a colour's name, `#ff8800` or `255, 136, 0`.
fn color(raw: &Tree) -> ParseResult<Color> {
    let text: String = raw.read()?;
    let parts: Option<Vec<u8>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    let color = match parts.as_deref() {
        Some(&[red, green, blue]) => Some(Color(u32::from_be_bytes([0, red, green, blue]))),
        _ => Color::parse(text.trim()),
    };
    color.ok_or_else(|| {
        serde::de::Error::custom(format!(
            "`{text}` is not a colour. Write one such as red, \"#ff8800\" or \"255, 136, 0\"."
        ))
    })
}

/// Parses an effect's name, its duration and its amplifier, as in `speed;30s;1`.
fn effect(raw: &Tree) -> ParseResult<PotionEffect> {
    let text: String = raw.read()?;
    let mut parts = text.splitn(3, ';').map(|part| Tree::from(part.trim()));
    let name = GameRegistry::Effect.one(&parts.next().unwrap_or_default())?;
    let duration = parts.next().map(|duration| ticks_or_period(&duration)).transpose()?.unwrap_or_default();
    let amplifier = parts.next().map_or(Ok(0), |amplifier| number_in_range(0..=127, &amplifier))?;
    Ok(PotionEffect { name, ticks: (duration.as_millis() / 50).try_into().unwrap_or(i32::MAX), amplifier })
}

impl ItemAppearance {
    /// Reads the item's own keys, or its `display` section. Either may be a serialized Bukkit ItemStack.
    pub fn from_fields(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        fields.section(&["display"], |fields| {
            let is_stack = fields.keys().any(|key| key == "==");
            fields.ignore_keys(if is_stack { &["==", "v"] } else { &[] });
            let has_head = fields.keys().any(|key| ["head", "skin"].iter().any(|each| spelling::same_key(each, key)));
            let data = fields.setting(&["data", "damage"])?.unwrap_or(0);
            let read = |raw: &Tree| match compiler.plain(raw)? {
                variable if !variable.placeholders().is_empty() => Ok(variable),
                _ => Ok(Template::unstyled(&material(&raw.read::<String>()?, data)?)),
            };
            let material = match has_head {
                true => fields.named(MATERIAL, read)?.unwrap_or_else(|| Template::unstyled("player_head")),
                false => fields.required(if is_stack { &["type"] } else { MATERIAL }, read)?,
            };
            let amount = fields.named(&["amount"], |amount| compiler.quantity(amount, count))?;
            Ok(Self { material, amount, ..fields.section(&["meta"], |fields| Self::details(fields, compiler))? })
        })
    }

    fn details(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        fields.ignore_keys(&["==", "meta-type"]);
        let levels = fields.named(&["enchantments", "enchants"], enchantments)?.unwrap_or_default();
        let flags: Vec<String> = fields.setting(&["item-flags"])?.unwrap_or_default();
        Ok(Self {
            name: Conditional::from_fields(fields, &["name", "display-name"], compiler, text)?,
            lore: fields
                .named(&["lore"], |lines| lines.each(|_, line| Conditional::compile(line, compiler, text)))?
                .unwrap_or_default(),
            head: fields.named(&["head", "skull-owner"], |name| compiler.plain(name))?,
            fixed: Icon {
                glows: fields.flag(&["glow"])?,
                enchantments: levels
                    .into_iter()
                    .map(|(name, level)| (name, level.try_into().unwrap_or(u8::MAX)))
                    .collect(),
                hides_details: fields.flag(&["hide-details"])? || !flags.is_empty(),
                head: fields.named(&["skin", "skull-meta"], skin)?,
                model_data: fields.setting(&["model-data", "custom-model-data", "custom-data", "cmd"])?,
                model: fields.named(&["item-model"], identifier)?,
                color: fields.named(&["color", "rgb"], color)?,
                effects: fields.named(&["potion-effects"], |all| all.each(|_, each| effect(each)))?.unwrap_or_default(),
                ..Icon::default()
            },
            ..Self::default()
        })
    }

    pub fn model_data(&self) -> Option<i32> {
        self.fixed.model_data
    }

    pub fn enchantments(&self) -> Vec<(String, u32)> {
        self.fixed.enchantments.iter().map(|(name, level)| (name.clone(), (*level).into())).collect()
    }

    pub fn icon(&self, viewer: &Viewer) -> Icon {
        let plain = |template| viewer.player.plain(template);
        let kind = match plain(&self.material) {
            Some(name) if self.material.placeholders().is_empty() => Some(name),
            name => name.and_then(|name| material(&name, 0).ok()),
        };
        let owner = self.head.as_ref().and_then(plain).filter(|name| is_valid_name(name));
        let head = owner.map(|name| viewer.player.online_players.skin_of(&name).map_or(Head::Of(name), Head::Skin));
        Icon {
            kind: kind.unwrap_or_else(|| FALLBACK_MATERIAL.into()),
            count: self.amount.as_ref().and_then(plain).and_then(|text| count(&text).ok()).unwrap_or(1),
            name: self.name.resolve(viewer).map(|name| viewer.text(name)),
            lore: self.lore.iter().filter_map(|line| line.resolve(viewer)).map(|line| viewer.text(line)).collect(),
            head: head.or_else(|| self.fixed.head.clone()),
            ..self.fixed.clone()
        }
    }
}
