//! Item stacks: NBT before 1.20.5, and components since.

use serde_json::{Value, json};

use super::game::short_name;
use super::text::Text;
use super::version::{V1_20_3, V1_20_5, V1_21_4, V1_21_5};
use super::wire::{Reader, Writer};
use super::world::namespaced;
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
        let Some((kind, count)) = Self::decode_head(version, reader)? else { return Ok(Self::NOTHING) };
        let details = if version.since(V1_20_5) {
            Details::from_components(version, reader, enchantments)?
        } else {
            Some(reader.nbt_as_json()?).filter(|tag| !tag.is_null()).map(Details::from_tag)
        };
        Ok(Self { kind, count, details: details.map(Box::new) })
    }

    /// The kind and the count; `None` for an empty slot.
    pub(super) fn decode_head(version: Version, reader: &mut Reader) -> Decoded<Option<(&'static str, i32)>> {
        let (id, count) = match reader.varint()? {
            ..=0 => return Ok(None),
            count if version.since(V1_20_5) => (reader.size()?, count),
            _present => (reader.size()?, reader.u8()?.into()),
        };
        Ok(Some((version.game().items.get(id).ok_or(Malformed::Invalid("an item's id"))?, count)))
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
                "custom_data" => details.data = value.nbt_as_json()?,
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

    fn from_tag(tag: Value) -> Self {
        let text = |json: &Value| json.as_str().map(Text::from_json_string);
        let number = |value: &Value| value.as_i64().map(|number| number as i32);
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let enchantment = |each: &Value| Some((short_name(each["id"].as_str()?).to_owned(), number(&each["lvl"])?));
        Self {
            name: text(&tag["display"]["Name"]),
            lore: list(&tag["display"]["Lore"]).iter().filter_map(text).collect(),
            enchantments: [list(&tag["Enchantments"]), list(&tag["StoredEnchantments"])]
                .iter()
                .flatten()
                .filter_map(enchantment)
                .collect(),
            model_data: number(&tag["CustomModelData"]),
            damage: number(&tag["Damage"]).unwrap_or_default(),
            data: tag,
        }
    }
}

/// An item that the proxy shows, which exists only in the client.
#[derive(Clone, Debug)]
pub struct Icon {
    pub kind: String,
    pub count: u8,
    pub name: Option<Text>,
    pub lore: Vec<Text>,
}

impl Writer {
    /// A kind that this version lacks is shown as a barrier.
    pub(super) fn icon(self, version: Version, icon: Option<&Icon>) -> Self {
        let game = version.game();
        let id_of = |kind: &str| game.items.iter().position(|item| item == kind);
        let Some((icon, id)) = icon.and_then(|icon| Some((icon, id_of(&icon.kind).or(id_of("barrier"))?))) else {
            return self.u8(0);
        };
        if !version.since(V1_20_5) {
            let json = |text: &Text| text.to_json(version).to_string();
            let mut display = json!({ "Lore": icon.lore.iter().map(json).collect::<Vec<_>>() });
            icon.name.iter().for_each(|name| display["Name"] = json(name).into());
            return self.bool(true).size(id).u8(icon.count).nbt(&json!({ "display": display }));
        }
        let component =
            |body: Self, name| body.size(game.components.iter().take_while(|(each, _)| each != name).count());
        let (added, removed) = (1 + i32::from(icon.name.is_some()), 0);
        let body = self.varint(icon.count.into()).size(id).varint(added).varint(removed);
        let body = icon.name.iter().fold(body, |body, name| component(body, "custom_name").text(version, name));
        component(body, "lore").list(&icon.lore, |body, line| body.text(version, line))
    }
}

/// An item as the `give` and `clear` commands take it.
#[derive(Clone, Debug, Default)]
pub struct ItemArgument {
    pub kind: String,
    pub model_data: Option<i32>,
    /// Plain text, as an anvil writes it.
    pub name: Option<String>,
    pub lore: Vec<String>,
    pub enchantments: Vec<(String, u32)>,
    /// Each component's name and SNBT.
    pub components: Vec<(String, String)>,
}

pub fn snbt_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}

/// `None` if there are no parts.
fn enclosed(open: &str, parts: impl IntoIterator<Item = String>, close: &str) -> Option<String> {
    let parts: Vec<_> = parts.into_iter().collect();
    (!parts.is_empty()).then(|| format!("{open}{}{close}", parts.join(",")))
}

impl ItemArgument {
    /// `None` if it has components and the version does not.
    pub fn spelled(&self, version: Version) -> Option<String> {
        let text = |text: &String| match (version.since(V1_21_5), version.since(V1_20_3)) {
            (true, _) => snbt_string(text),
            (_, true) => snbt_string(&json!(text).to_string()),
            _ => snbt_string(&json!({ "text": text }).to_string()),
        };
        let enchantments = self.enchantments.iter().map(|(name, level)| (snbt_string(&namespaced(name)), level));
        let details = if version.since(V1_20_5) {
            let (open, close) =
                if version.since(V1_21_5) { ("enchantments={", "}") } else { ("enchantments={levels:{", "}}") };
            let described = [
                self.model_data.map(|number| match version.since(V1_21_4) {
                    true => format!("custom_model_data={{floats:[{number}f]}}"),
                    false => format!("custom_model_data={number}"),
                }),
                enclosed("custom_name=", self.name.iter().map(text), ""),
                enclosed("lore=[", self.lore.iter().map(text), "]"),
                enclosed(open, enchantments.map(|(name, level)| format!("{name}:{level}")), close),
            ];
            enclosed(
                "[",
                self.components
                    .iter()
                    .map(|(name, value)| format!("{name}={value}"))
                    .chain(described.into_iter().flatten()),
                "]",
            )
        } else if self.components.is_empty() {
            let display = [
                enclosed("Name:", self.name.iter().map(text), ""),
                enclosed("Lore:[", self.lore.iter().map(text), "]"),
            ];
            let tags = [
                self.model_data.map(|number| format!("CustomModelData:{number}")),
                enclosed("display:{", display.into_iter().flatten(), "}"),
                enclosed(
                    "Enchantments:[",
                    enchantments.map(|(name, level)| format!("{{id:{name},lvl:{level}s}}")),
                    "]",
                ),
            ];
            enclosed("{", tags.into_iter().flatten(), "}")
        } else {
            return None;
        };
        Some(namespaced(&self.kind) + &details.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::protocol::wire::read_all;
    use crate::testing::seeded;

    #[test]
    fn an_icon_reads_back_as_an_item_in_every_version() {
        let icon =
            Icon { kind: "diamond".into(), count: 3, name: Some(Text::plain("Gem")), lore: vec![Text::plain("rare")] };
        for version in Version::all() {
            let body = Writer::new().icon(version, Some(&icon)).into_bytes();
            let item = read_all(&body, |reader| Item::decode(version, reader, &[])).unwrap();
            let details = item.details.unwrap();
            assert_eq!((item.kind, item.count, &details.name, &details.lore), ("diamond", 3, &icon.name, &icon.lore));
        }
    }

    #[test]
    fn model_data_is_spelled_as_each_version_wants_it() {
        let item = ItemArgument { kind: "stick".into(), model_data: Some(7), ..ItemArgument::default() };
        let spelled = [765, 768, 769].map(|protocol| item.spelled(Version::from_protocol(protocol).unwrap()).unwrap());
        assert_eq!(
            spelled.map(|text| text.replace("minecraft:stick", "")),
            ["{CustomModelData:7}", "[custom_model_data=7]", "[custom_model_data={floats:[7f]}]"]
        );
    }

    #[test]
    fn names_and_enchantments_are_spelled_as_each_version_wants_them() {
        let item = ItemArgument {
            kind: "a:b".into(),
            name: Some("It's".into()),
            enchantments: vec![("power".into(), 2)],
            ..ItemArgument::default()
        };
        assert_eq!(
            [765, 769, 770].map(|protocol| item.spelled(Version::from_protocol(protocol).unwrap()).unwrap()),
            [
                r#"a:b{display:{Name:"\"It's\""},Enchantments:[{id:"minecraft:power",lvl:2s}]}"#,
                r#"a:b[custom_name="\"It's\"",enchantments={levels:{"minecraft:power":2}}]"#,
                r#"a:b[custom_name="It's",enchantments={"minecraft:power":2}]"#,
            ]
        );
    }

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
