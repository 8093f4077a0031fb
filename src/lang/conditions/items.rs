//! Conditions on what a player holds, wears and carries.

use serde_json::Value;

use super::comparisons::Comparator;
use super::{ConditionSyntax, Test, check};
use crate::lang::compiler::Compiler;
use crate::lang::game_names::GameRegistry;
use crate::lang::player_context::PlayerContext;
use crate::protocol::item::{Details, Item};
use crate::protocol::text::{Color, Content, Text};
use crate::protocol::tracking::{EquipmentSlot, TrackedFacts};
use crate::text::markup::Template;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, Keys, ParseResult, Tree};

const ITEM: Keys = &["item", "material", "type", "mat", "m"];
const ARMOR: [EquipmentSlot; 4] = [EquipmentSlot::Head, EquipmentSlot::Chest, EquipmentSlot::Legs, EquipmentSlot::Feet];

pub const KINDS: &[ConditionSyntax] = &[
    (&["holding", "is-holding", "is-item-in-hand-enchanted", "equipped", "item-nbt-equals"], |fields, compiler| {
        in_slots(fields, compiler, &[EquipmentSlot::Hand])
    }),
    (&["wearing"], |fields, compiler| in_slots(fields, compiler, &ARMOR)),
    (&["has-item", "item", "carrying"], carrying),
];

fn in_slots(fields: &mut Fields, compiler: &mut Compiler, default: &[EquipmentSlot]) -> ParseResult<Test> {
    let kinds = fields.rest(ITEM, |kinds| GameRegistry::Item.find_all(kinds))?;
    let wanted = ItemMatcher::read(kinds.unwrap_or_default(), fields, compiler)?;
    let slots = fields.setting::<Vec<EquipmentSlot>>(&["slot", "s"])?.unwrap_or_else(|| default.to_vec());
    let amount = fields.setting(&["amount"])?.unwrap_or(0);
    check(move |player| {
        let inventory = &player.tracker?.inventory;
        let truths: Vec<_> = slots
            .iter()
            .map(|&slot| inventory.at(slot).map(|item| item.count >= amount && wanted.is(item, player)))
            .collect();
        super::Quota::at_least(1).evaluate_all(&truths)
    })
}

fn carrying(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let kinds = fields.required(ITEM, |kinds| GameRegistry::Item.find_all(kinds))?;
    let amount: i64 = fields.next(&["amount"], Tree::read)?.unwrap_or(1);
    let wanted = ItemMatcher::read(kinds, fields, compiler)?;
    let sign = Comparator::read(fields, Comparator::AtLeast)?;
    let mut worn = if fields.flag(&["armor"])? { ARMOR.to_vec() } else { Vec::new() };
    worn.extend(fields.flag(&["offhand"])?.then_some(EquipmentSlot::OffHand));
    check(move |player| {
        let inventory = &player.tracker?.inventory;
        let slots: Vec<_> = inventory.storage().chain(worn.iter().map(|&slot| inventory.at(slot))).collect();
        let count =
            slots.iter().flatten().filter(|item| wanted.is(item, player)).map(|item| i64::from(item.count)).sum();
        // An unknown slot can only add to the count.
        let is_certain =
            slots.iter().all(Option::is_some) || count > amount || (count == amount && sign == Comparator::AtLeast);
        sign.holds(count, amount).filter(|_| is_certain)
    })
}

/// A description of an item. Properties that it does not mention are ignored, unless `strict` is set.
struct ItemMatcher {
    kinds: Vec<String>,
    name: Option<TextMatcher>,
    lore: Option<TextMatcher>,
    enchantments: Vec<String>,
    level: i32,
    model_data: Option<i32>,
    damage: Option<i32>,
    data: NbtMatcher,
    /// Whether to reject an item that has a name, lore or model data that the description does not mention.
    strict: bool,
}

impl ItemMatcher {
    fn read(kinds: Vec<String>, fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        compiler.needs.facts |= TrackedFacts::INVENTORY;
        Ok(Self {
            kinds,
            name: TextMatcher::read([&["name"], &["name-contains"], &["name-ignorecase"]], fields, compiler)?,
            lore: TextMatcher::read([&["lore"], &["lore-contains"], &["lore-ignorecase"]], fields, compiler)?,
            enchantments: fields
                .named(&["enchantment", "enchantments"], |names| GameRegistry::Enchantment.find_all(names))?
                .unwrap_or_default(),
            level: fields.setting(&["level"])?.unwrap_or(1),
            model_data: fields.setting(&["model-data", "custom-model-data"])?,
            damage: fields.setting(&["damage", "data"])?,
            data: NbtMatcher::read(fields)?,
            strict: fields.flag(&["strict"])?,
        })
    }

    fn is(&self, item: &Item, player: &PlayerContext) -> bool {
        let plain = Details::default();
        let details = item.details.as_deref().unwrap_or(&plain);
        let has_enchantment =
            |name: &String| details.enchantments.iter().any(|(each, level)| each == name && *level >= self.level);
        let fits = |words: &Option<TextMatcher>, lines: &[Text]| {
            words.as_ref().map_or(!self.strict || lines.is_empty(), |words| words.are(lines, player))
        };
        let has_kind = self.kinds.iter().any(|kind| kind == item.kind) && !item.is_stand_in();
        (if self.kinds.is_empty() { item.count > 0 } else { has_kind })
            && fits(&self.name, details.name.as_slice())
            && fits(&self.lore, &details.lore)
            && self.enchantments.iter().all(has_enchantment)
            && (self.model_data == details.model_data || (self.model_data.is_none() && !self.strict))
            && self.damage.is_none_or(|damage| damage == details.damage)
            && self.data.holds(&details.data)
    }
}

/// Matches an item's name or lore. A colour in the config must match too, because an anvil can copy the text but not
/// its colour.
struct TextMatcher {
    text: Template,
    contains: bool,
    ignores_case: bool,
}

impl TextMatcher {
    fn read(
        [key, contains, ignores_case]: [Keys; 3],
        fields: &mut Fields,
        compiler: &mut Compiler,
    ) -> ParseResult<Option<Self>> {
        let text = fields.named(key, |text| compiler.text(text))?;
        let contains = fields.flag(contains)?;
        let ignores_case = fields.flag(ignores_case)?;
        Ok(text.map(|text| Self { text, contains, ignores_case }))
    }

    fn letters(&self, text: &Text) -> Vec<(char, Option<Color>)> {
        let spans = text.spans.iter().map(|span| {
            let words = match &span.content {
                Content::Translation { key, .. } | Content::TranslationOr { key, .. } => key.clone(),
                content => content.to_string(),
            };
            (if self.ignores_case { words.to_lowercase() } else { words }, span.style.color)
        });
        spans.flat_map(|(words, color)| words.chars().map(|letter| (letter, color)).collect::<Vec<_>>()).collect()
    }

    fn are(&self, lines: &[Text], player: &PlayerContext) -> bool {
        let wanted = self.letters(&player.text(&self.text));
        let actual = lines.iter().map(|line| self.letters(line)).collect::<Vec<_>>().join(&('\n', None));
        let same = |run: &[(char, Option<Color>)]| {
            run.iter().zip(&wanted).all(|(a, b)| a.0 == b.0 && (b.1.is_none() || a.1 == b.1))
        };
        match (self.contains, wanted.len()) {
            (true, length @ 1..) => actual.windows(length).any(same),
            (_, length) => actual.len() == length && same(&actual),
        }
    }
}

/// Values that NBT must hold, each at a path such as `stats.owner`.
pub struct NbtMatcher(Vec<(String, Option<String>)>);

impl NbtMatcher {
    pub fn read(fields: &mut Fields) -> ParseResult<Self> {
        let mut pairs = fields.named(&["nbt", "custom-data"], |tree| Ok(flattened("", tree)))?.unwrap_or_default();
        if let Some(key) = fields.setting(&["key", "k"])? {
            pairs.push((key, fields.setting(&["value", "nbt-value", "nbtval", "val", "v"])?));
        }
        Ok(Self(pairs))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the data has every expected value. A path with no expected value only needs to exist.
    pub fn holds(&self, data: &Value) -> bool {
        self.0.iter().all(|(path, wanted)| {
            let step = |value: &'_ Value, step: &str| {
                value.get(step).or_else(|| value.get(step.parse::<usize>().ok()?)).cloned()
            };
            let found = path.split('.').try_fold(data.clone(), |value, name| step(&value, name));
            found.is_some_and(|found| wanted.as_ref().is_none_or(|wanted| equals(&found, wanted)))
        })
    }
}

fn flattened(path: &str, tree: &Tree) -> Vec<(String, Option<String>)> {
    let below = |step: &str, tree| flattened(format!("{path}.{step}").trim_start_matches('.'), tree);
    match tree {
        Tree::Map(entries) => entries.iter().flat_map(|(key, value)| below(key, value)).collect(),
        Tree::List(items) => {
            items.iter().enumerate().flat_map(|(index, item)| below(&index.to_string(), item)).collect()
        }
        Tree::Scalar(name) if path.is_empty() => vec![(name.clone(), None)],
        leaf => vec![(path.to_owned(), leaf.text().map(str::to_owned))],
    }
}

/// Compares an NBT value with text from the config. NBT stores a boolean as a number.
fn equals(found: &Value, wanted: &str) -> bool {
    match found.as_f64() {
        Some(number) => spelling::number(wanted)
            .or(spelling::boolean(wanted).map(f64::from))
            .is_some_and(|wanted| wanted == number || f64::from(wanted as f32) == number),
        None => found.as_str() == Some(wanted),
    }
}
