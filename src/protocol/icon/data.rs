//! An icon inside a dialog or a tooltip, where an item is written as data and not as a slot.

use fastnbt::Value as Tag;
use serde_json::{Value, json};

use super::{FALLBACK_ITEM, Head, Icon, TEXTURES};
use crate::protocol::Version;
use crate::protocol::game::short_name;
use crate::protocol::text::{Color, Decoration, Style, Text, is_identifier, snbt};
use crate::protocol::version::{V1_9, V1_13, V1_16, V1_20_5, V1_21_2, V1_21_4, V1_21_5};
use crate::protocol::world::namespaced;

/// The largest stack that the game allows.
const MAX_COUNT: u8 = 99;
/// Escaped as SNBT, this much text still fits in one NBT string.
const MAX_TOOLTIP_SIZE: usize = 16_000;

impl Icon {
    pub fn set_count(&mut self, count: i64) {
        self.count = count.clamp(1, MAX_COUNT.into()) as u8;
    }

    fn exists_in(&self, version: Version) -> bool {
        let game = version.game();
        self.kind != "air" && (game.item_id(&self.kind).is_some() || game.item_numbers(&self.kind).is_some())
    }

    /// Encodes the form of 1.20.5 and later. It cannot rely on a registry, so enchantments are written in the lore.
    pub(in crate::protocol) fn to_json(&self, version: Version, max_size: usize) -> Value {
        let kind = if self.exists_in(version) { &self.kind } else { FALLBACK_ITEM };
        let (name, lore) = self.texts(version, Some(&[]), max_size);
        let text = |text: &Text| match version.since(V1_21_5) {
            true => text.to_json(version),
            false => text.to_json(version).to_string().into(),
        };
        let profile = |head: &Head| match head {
            Head::Of(name) => json!({ "name": name }),
            Head::Skin(skin) => json!({ "properties": [{ "name": TEXTURES, "value": skin }] }),
        };
        let model_data =
            |number: i32| if version.since(V1_21_4) { json!({ "floats": [f64::from(number)] }) } else { json!(number) };
        let hides_details = self.hides_details && version.since(V1_21_5);
        // The client refuses a count above the item's stack size, and refuses a tool that stacks.
        let is_stack = self.count > 1;
        let components = [
            ("minecraft:custom_name", name.as_ref().map(text)),
            ("minecraft:lore", Some(lore.iter().map(text).collect())),
            ("minecraft:enchantment_glint_override", self.has_glint().then_some(true.into())),
            ("minecraft:profile", self.head.as_ref().map(profile)),
            ("minecraft:custom_model_data", self.model_data.map(model_data)),
            ("minecraft:dyed_color", self.dye().map(Value::from)),
            ("minecraft:potion_contents", self.potion_json(version)),
            ("minecraft:item_model", self.model_in(version).map(Value::from)),
            (
                "minecraft:tooltip_display",
                hides_details.then(|| json!({ "hidden_components": ["attribute_modifiers"] })),
            ),
            ("minecraft:max_stack_size", is_stack.then(|| self.count.into())),
            ("!minecraft:max_damage", is_stack.then(|| json!({}))),
        ];
        let components: Value = components.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        json!({ "id": namespaced(kind), "count": self.count, "components": components })
    }

    pub(super) fn model_in(&self, version: Version) -> Option<&str> {
        self.model.as_deref().filter(|model| version.since(V1_21_2) && is_identifier(model))
    }

    /// Returns the contents of a `show_item` event, or `None` if this version has no such item.
    pub(in crate::protocol) fn to_tooltip(&self, version: Version) -> Option<Value> {
        if !self.exists_in(version) {
            return None;
        }
        if version.since(V1_20_5) {
            return Some(self.to_json(version, MAX_TOOLTIP_SIZE));
        }
        let tag = self.tag(version, MAX_TOOLTIP_SIZE).into_iter().map(|(key, value)| (key.to_owned(), value));
        let (id, count, tag) = (namespaced(&self.kind), self.count, snbt::write(&Tag::Compound(tag.collect())));
        Some(match version {
            _ if version.since(V1_16) => json!({ "id": id, "count": count, "tag": tag }),
            _ if version.since(V1_13) => format!(r#"{{id:"{id}",Count:{count}b,tag:{tag}}}"#).into(),
            _ => {
                // Many items had other names then. 1.8 reads a number as a short, and later versions as a string.
                let (number, damage) = version.game().item_numbers(&self.kind)?;
                let id = if version.since(V1_9) { format!(r#""{number}""#) } else { format!("{number}s") };
                format!("{{id:{id},Count:{count}b,Damage:{damage}s,tag:{tag}}}").into()
            }
        })
    }

    /// Reads the contents of a `show_item` event of 1.16 or later.
    pub(in crate::protocol) fn from_json(item: &Value) -> Option<Self> {
        let mut icon = Self::of(short_name(item.as_str().or(item["id"].as_str())?));
        icon.set_count(item["count"].as_i64().unwrap_or(1));
        let tag = item["tag"].as_str().and_then(snbt::parse).unwrap_or_default();
        for (name, value) in [&item["components"], &tag].into_iter().filter_map(Value::as_object).flatten() {
            icon.set_detail(name, value);
        }
        Some(icon)
    }

    /// Applies a component, or an entry of the item tag from before 1.20.5. Returns `None` if an icon cannot show it.
    ///
    /// Other components are not passed on, because a client disconnects over one that is invalid in its version.
    pub fn set_detail(&mut self, name: &str, value: &Value) -> Option<()> {
        let text = |value: &Value, style: &Style| {
            value.as_str().map_or_else(|| Text::from_json(value), Text::from_json_string).within(style)
        };
        let level = |name: &str, level: &Value| {
            Some((short_name(name).to_owned(), level.as_u64()?.try_into().unwrap_or(u8::MAX)))
        };
        let italic = Style::decorated(Decoration::Italic, true);
        match short_name(name) {
            "custom_name" | "Name" => self.name = Some(text(value, &italic)),
            "item_name" => _ = self.name.get_or_insert_with(|| text(value, &Style::default())),
            "lore" | "Lore" => {
                let style = Style { color: Color::parse("dark_purple"), ..italic };
                self.lore = value.as_array()?.iter().map(|line| text(line, &style)).collect();
            }
            "display" => value.as_object()?.iter().try_for_each(|(name, value)| self.set_detail(name, value))?,
            "enchantments" | "stored_enchantments" => {
                let levels = value.get("levels").unwrap_or(value).as_object()?;
                self.enchantments = levels.iter().map(|(name, value)| level(name, value)).collect::<Option<_>>()?;
            }
            "Enchantments" | "StoredEnchantments" => {
                let levels = value.as_array()?.iter().map(|each| level(each["id"].as_str()?, &each["lvl"]));
                self.enchantments = levels.collect::<Option<_>>()?;
            }
            "enchantment_glint_override" => self.glows = *value == true || *value == 1,
            _ => return None,
        }
        Some(())
    }
}
