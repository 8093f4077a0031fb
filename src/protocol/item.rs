//! Item stacks: numbers and NBT before 1.13, NBT until 1.20.5, and components since.

use serde_json::Value;

use super::game::short_name;
use super::text::Text;
use super::version::{V1_13, V1_13_2, V1_14, V1_20_5, V1_21_4, V1_21_5};
use super::wire::Reader;
use super::{Decoded, Malformed, Version, within};

/// A larger item still reaches the server, but is unknown to the rules.
const MAX_CREATIVE_BYTES: usize = 256 << 10;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item {
    pub kind: &'static str,
    pub count: i32,
    /// This is `None` for an item that has only its default properties.
    pub details: Option<Box<Details>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    pub name: Option<Text>,
    pub lore: Vec<Text>,
    /// This includes the stored enchantments of a book.
    pub enchantments: Vec<(String, i32)>,
    pub model_data: Option<i32>,
    pub damage: i32,
    /// The item's custom data, or its whole tag before 1.20.5.
    pub data: Value,
}

/// How an item's components are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Components {
    Plain,
    /// Each value follows its length.
    Prefixed,
}

impl Item {
    pub const NOTHING: Self = Self { kind: "air", count: 0, details: None };

    /// Returns `None` for a mod's item. It fails on a mod's component, because its length is unknown.
    /// `enchantments` are the server's, by id.
    pub(super) fn decode(version: Version, reader: &mut Reader, enchantments: &[String]) -> Decoded<Option<Self>> {
        Self::read(version, reader, enchantments, Components::Plain)
    }

    /// Like [`Self::decode`], for an item that a client in creative mode has sent.
    pub(super) fn decode_creative(
        version: Version,
        reader: &mut Reader,
        enchantments: &[String],
    ) -> Decoded<Option<Self>> {
        // A decoded item takes many times its wire size in memory.
        within("an item's size", reader.rest().len(), MAX_CREATIVE_BYTES)?;
        let form = if version.since(V1_21_5) { Components::Prefixed } else { Components::Plain };
        Self::read(version, reader, enchantments, form)
    }

    fn read(version: Version, reader: &mut Reader, enchantments: &[String], form: Components) -> Decoded<Option<Self>> {
        let game = version.game();
        if version.since(V1_20_5) {
            let count @ 1.. = reader.varint()? else { return Ok(Some(Self::NOTHING)) };
            let kind = game.item(reader.size()?);
            let details = Details::from_components(version, reader, enchantments, form)?.map(Box::new);
            return Ok(kind.map(|kind| Self { kind, count, details }));
        }
        let id = match version.since(V1_13_2) {
            true => reader.optional(Reader::size)?,
            false => usize::try_from(reader.i16()?).ok(),
        };
        let Some(id) = id else { return Ok(Some(Self::NOTHING)) };
        let count = reader.u8()?.into();
        let found = match version.since(V1_13) {
            true => game.item(id).map(|kind| (kind, 0)),
            false => game.numbered_item(id as i16, reader.i16()?),
        };
        let tag = reader.nbt_as_json(version)?;
        Ok(found.map(|(kind, damage)| {
            let legacy_damage = (damage != 0).then_some(damage.into());
            let details = (legacy_damage.is_some() || !tag.is_null())
                .then(|| Details::from_tag(version, tag, legacy_damage).into());
            Self { kind, count, details }
        }))
    }

    /// Whether ViaBackwards or ViaRewind has put this item in the place of a newer one. They note the real id in it.
    pub fn is_stand_in(&self) -> bool {
        let mut keys = self.details.iter().filter_map(|details| details.data.as_object()).flat_map(|data| data.keys());
        keys.any(|key| (key.starts_with("VB|") || key.starts_with("VR|")) && key.ends_with("|id"))
    }
}

impl Details {
    fn from_components(
        version: Version,
        reader: &mut Reader,
        enchantments: &[String],
        form: Components,
    ) -> Decoded<Option<Self>> {
        let game = version.game();
        let (added, removed) = (reader.size()?, reader.size()?);
        let mut details = Self::default();
        for _ in 0..added {
            let (name, layout) = game.components.get(reader.size()?).ok_or(Malformed::Invalid("a component's id"))?;
            let mut value = Reader::new(match form {
                Components::Plain => reader.span(|reader| layout.skip(reader, &game.layouts))?,
                Components::Prefixed => reader.prefixed()?,
            });
            match name.as_str() {
                "custom_data" => details.data = value.nbt_as_json(version)?,
                "custom_name" => details.name = Some(value.text(version)?),
                "item_name" if details.name.is_none() => details.name = Some(value.text(version)?),
                "lore" => details.lore = value.list(|line| line.text(version))?,
                "damage" => details.damage = value.varint()?,
                "custom_model_data" if version.since(V1_21_4) => {
                    details.model_data = value.list(Reader::f32)?.first().map(|&number| number as i32);
                }
                "custom_model_data" => details.model_data = Some(value.varint()?),
                "enchantments" | "stored_enchantments" => {
                    let levels = value.list(|each| Ok((each.size()?, each.varint()?)))?;
                    // No rule can name an enchantment that the registry lacks.
                    let named = |(id, level): (usize, i32)| Some((enchantments.get(id)?.clone(), level));
                    details.enchantments.extend(levels.into_iter().filter_map(named));
                }
                _ => {}
            }
        }
        (0..removed).try_for_each(|_| reader.varint().map(drop))?;
        Ok((added + removed > 0).then_some(details))
    }

    fn from_tag(version: Version, tag: Value, legacy_damage: Option<i32>) -> Self {
        let text = |json_from, line: &Value| {
            line.as_str().map(if version.since(json_from) { Text::from_json_string } else { Text::from_legacy })
        };
        let number = |value: &Value| value.as_i64().map(|number| number as i32);
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let enchantment = |each: &Value| {
            let numbered = || version.game().enchantments.get(each["id"].as_u64()? as usize).cloned();
            Some((
                each["id"].as_str().map(|name| short_name(name).to_owned()).or_else(numbered)?,
                number(&each["lvl"])?,
            ))
        };
        Self {
            name: text(V1_13, &tag["display"]["Name"]),
            lore: list(&tag["display"]["Lore"]).iter().filter_map(|line| text(V1_14, line)).collect(),
            enchantments: ["ench", "Enchantments", "StoredEnchantments"]
                .map(|key| list(&tag[key]))
                .iter()
                .flatten()
                .filter_map(enchantment)
                .collect(),
            model_data: number(&tag["CustomModelData"]),
            damage: legacy_damage.or(number(&tag["Damage"])).unwrap_or_default(),
            data: tag,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn noise_in_any_component_is_read_or_refused(component in 0..128u8, noise in prop::collection::vec(0..12u8, 0..64)) {
            let body = [&[1, 1, 1, 0, component], &noise[..]].concat();
            if let Ok(Some(item)) = Item::decode(Version::NEWEST, &mut Reader::new(&body), &[]) {
                prop_assert_eq!((item.kind, item.details.is_some()), ("stone", true));
            }
        }
    }
}
