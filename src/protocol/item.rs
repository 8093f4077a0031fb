//! Item stacks: numbers and NBT before 1.13, NBT until 1.20.5, and components since.

use serde_json::Value;

use super::game::short_name;
use super::text::Text;
use super::version::{V1_13, V1_13_2, V1_14, V1_20_5, V1_21_4};
use super::wire::Reader;
use super::{Decoded, Malformed, Version};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item {
    pub kind: &'static str,
    pub count: i32,
    /// `None` for an item with nothing but its kind's defaults.
    pub details: Option<Box<Details>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    pub name: Option<Text>,
    pub lore: Vec<Text>,
    /// Those of an enchanted book too.
    pub enchantments: Vec<(String, i32)>,
    pub model_data: Option<i32>,
    pub damage: i32,
    /// Custom data; before 1.20.5, the whole tag.
    pub data: Value,
}

impl Item {
    pub const NOTHING: Self = Self { kind: "air", count: 0, details: None };

    /// Fails on a mod's item or component. `enchantments` are the server's, by id.
    pub(super) fn decode(version: Version, reader: &mut Reader, enchantments: &[String]) -> Decoded<Self> {
        let Some(head) = Self::decode_head(version, reader)? else { return Ok(Self::NOTHING) };
        let details = if version.since(V1_20_5) {
            Details::from_components(version, reader, enchantments)?
        } else {
            let (tag, wear) = (reader.nbt_as_json(version)?, head.details.as_ref().map(|details| details.damage));
            (wear.is_some() || !tag.is_null()).then(|| Details::from_tag(version, tag, wear))
        };
        Ok(Self { details: details.map(Box::new), ..head })
    }

    /// As far as its tag or its components. `None` for an empty slot.
    pub(super) fn decode_head(version: Version, reader: &mut Reader) -> Decoded<Option<Self>> {
        let game = version.game();
        let first = if version.since(V1_13_2) { reader.varint()?.saturating_sub(1) } else { reader.i16()?.into() };
        let (kind, count, damage) = match first {
            ..0 => return Ok(None),
            _ if version.since(V1_20_5) => (game.item(reader.size()?), first + 1, 0),
            _ if version.since(V1_13_2) => (game.item(reader.size()?), reader.u8()?.into(), 0),
            id if version.since(V1_13) => (game.item(id as usize), reader.u8()?.into(), 0),
            id => {
                let (count, found) = (reader.u8()?.into(), game.numbered_item(id as i16, reader.i16()?));
                (found.map(|(kind, _)| kind), count, found.map_or(0, |(_, damage)| damage.into()))
            }
        };
        let details = (damage != 0).then(|| Details { damage, ..Details::default() }.into());
        Ok(Some(Self { kind: kind.ok_or(Malformed::Invalid("an item's id"))?, count, details }))
    }
}

impl Details {
    fn from_components(version: Version, reader: &mut Reader, enchantments: &[String]) -> Decoded<Option<Self>> {
        let (game, added, removed) = (version.game(), reader.size()?, reader.size()?);
        let mut details = Self::default();
        for _ in 0..added {
            let (name, layout) = game.components.get(reader.size()?).ok_or(Malformed::Invalid("a component's id"))?;
            let mut value = Reader::new(reader.span(|reader| layout.skip(reader, &game.layouts))?);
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
                "enchantments" | "stored_enchantments" => details.enchantments.extend(value.list(|each| {
                    let name = enchantments.get(each.size()?).ok_or(Malformed::Invalid("an enchantment's id"))?;
                    Ok((name.clone(), each.varint()?))
                })?),
                _ => {}
            }
        }
        (0..removed).try_for_each(|_| reader.varint().map(drop))?;
        Ok((added + removed > 0).then_some(details))
    }

    fn from_tag(version: Version, tag: Value, wear: Option<i32>) -> Self {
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
            damage: wear.or(number(&tag["Damage"])).unwrap_or_default(),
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
            if let Ok(item) = Item::decode(Version::NEWEST, &mut Reader::new(&body), &[]) {
                prop_assert_eq!((item.kind, item.details.is_some()), ("stone", true));
            }
        }
    }
}
