//! The few things that rules need from a backend's registries, and the one entry that the proxy adds.

use fastnbt::Value as Nbt;
use serde_json::{Value, json};

use super::game::short_name;
use super::text::Style;
use super::version::{V1_16_2, V1_17, V1_19, V1_19_1, V1_20_5};
use super::wire::{Reader, Writer};
use super::{Decoded, Malformed, Version};

const CHAT_TYPES: &str = "minecraft:chat_type";
const OUR_CHAT_TYPE: &str = "gatehouse:formatted";

/// The parts of a backend's registries that rules need. Each list is indexed by id.
#[derive(Default)]
pub struct Registries {
    enchantments: Vec<String>,
    /// Each dimension type's name and lowest block.
    min_heights: Vec<(String, i32)>,
    clocks: Vec<String>,
}

/// A registry's name, and its entries' names and bodies. A body is null if it was left to a known pack.
type Registry = (String, Vec<(String, Value)>);

fn read(version: Version, body: &[u8]) -> Decoded<Vec<Registry>> {
    let mut reader = Reader::new(body);
    if version.since(V1_20_5) {
        let entry = |reader: &mut Reader| {
            Ok((short_name(reader.string()?).into(), reader.optional(|body| body.nbt_as_json(version))?.into()))
        };
        return Ok(vec![(short_name(reader.string()?).into(), reader.list(entry)?)]);
    }
    let registry = |(name, registry): (&String, &Value)| {
        let mut entries: Vec<_> = registry["value"].as_array().into_iter().flatten().collect();
        entries.sort_by_key(|entry| entry["id"].as_i64());
        let entry =
            |entry: &Value| (short_name(entry["name"].as_str().unwrap_or_default()).into(), entry["element"].clone());
        (short_name(name).into(), entries.into_iter().map(entry).collect())
    };
    Ok(reader.nbt_as_json(version)?.as_object().into_iter().flatten().map(registry).collect())
}

/// Whether a packet may contain one of these registries, judged only by its start.
fn may_contain(version: Version, body: &[u8], wanted: &[&str]) -> bool {
    !version.since(V1_20_5) || Reader::new(body).string().is_ok_and(|name| wanted.contains(&short_name(name)))
}

impl Registries {
    pub(super) fn observe(&mut self, version: Version, body: &[u8]) -> Decoded<()> {
        if !may_contain(version, body, &["enchantment", "world_clock", "dimension_type"]) {
            return Ok(());
        }
        for (registry, entries) in read(version, body)? {
            let names = || entries.iter().map(|(name, _)| name.clone()).collect();
            match registry.as_str() {
                "enchantment" => self.enchantments = names(),
                "world_clock" => self.clocks = names(),
                "dimension_type" => {
                    let vanilla = |name: &str| if name.starts_with("overworld") { -64 } else { 0 };
                    let min_y = |name, body: &Value| body["min_y"].as_i64().map_or(vanilla(name), |y| y as i32);
                    self.min_heights = entries.iter().map(|(name, body)| (name.clone(), min_y(name, body))).collect();
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn enchantments(&self, version: Version) -> &[String] {
        if self.enchantments.is_empty() { &version.game().enchantments } else { &self.enchantments }
    }

    pub(super) fn min_y(&self, dimension_type: &DimensionType) -> Option<i32> {
        let found = match dimension_type {
            DimensionType::MinY(min_y) => return Some(*min_y),
            DimensionType::Id(id) => self.min_heights.get(*id),
            DimensionType::Name(name) => self.min_heights.iter().find(|(each, _)| each == short_name(name)),
        };
        found.map(|(_, min_y)| *min_y)
    }

    pub(super) fn is_day_clock(&self, id: usize) -> bool {
        self.clocks.get(id).map_or(id == 0, |name| name == "overworld")
    }
}

pub enum DimensionType {
    Id(usize),
    Name(String),
    /// The lowest Y coordinate, in versions that send the type inline or where it is always 0.
    MinY(i32),
}

impl DimensionType {
    pub(super) fn decode(version: Version, reader: &mut Reader) -> Decoded<Self> {
        Ok(match version {
            _ if version.since(V1_20_5) => Self::Id(reader.size()?),
            _ if version.since(V1_19) => Self::Name(reader.string()?.into()),
            _ if version.since(V1_16_2) => {
                let min_y = reader.nbt_as_json(version)?["min_y"].as_i64();
                // ViaBackwards leaves a newer server's `min_y` in here, but a 1.16 world always starts at 0.
                Self::MinY(min_y.filter(|_| version.since(V1_17)).unwrap_or(0) as i32)
            }
            _ => reader.string().map(|_name| Self::MinY(0))?,
        })
    }
}

/// The ids of the game's type for plain chat, and of the proxy's.
#[derive(Clone, Copy, Debug)]
pub struct ChatTypes {
    pub(super) plain: usize,
    pub(super) ours: usize,
}

/// Adds a chat type that shows a message between its sender's name and its target's, with nothing else.
/// Returns `None` if these registries do not hold the chat types.
pub fn add_chat_type(version: Version, body: &[u8], style: &Style) -> Decoded<Option<(Vec<u8>, ChatTypes)>> {
    if !may_contain(version, body, &["chat_type"]) {
        return Ok(None);
    }
    let chat_types = read(version, body)?.into_iter().find(|(name, _)| name == "chat_type");
    let Some((_, entries)) = chat_types else { return Ok(None) };
    let Some(plain) = entries.iter().position(|(name, _)| name == "chat") else { return Ok(None) };
    let ours = entries.len();
    let last = if version.since(V1_19_1) { "target" } else { "team_name" };
    let chat = json!({ "translation_key": "%s%s%s", "parameters": ["sender", "content", last], "style": style.to_json(version) });
    let narration =
        json!({ "translation_key": "chat.type.text.narrate", "parameters": ["sender", "content"], "style": {} });
    let element = match version.since(V1_19_1) {
        true => json!({ "chat": chat, "narration": narration }),
        false => {
            json!({ "chat": { "decoration": chat }, "narration": { "decoration": narration, "priority": "chat" } })
        }
    };

    let mut reader = Reader::new(body);
    let body = if version.since(V1_20_5) {
        let _name_and_count = (reader.string()?, reader.size()?);
        Writer::new()
            .string(CHAT_TYPES)
            .size(ours + 1)
            .raw(reader.rest())
            .string(OUR_CHAT_TYPE)
            .bool(true)
            .nbt(version, &element)
    } else {
        let mut codec = reader.nbt(version)?.ok_or(Malformed::Invalid("the registries"))?;
        let element = fastnbt::to_value(element).map_err(|_| Malformed::Invalid("a chat type"))?;
        if let Nbt::Compound(registries) = &mut codec
            && let Some(Nbt::Compound(registry)) = registries.get_mut(CHAT_TYPES)
            && let Some(Nbt::List(entries)) = registry.get_mut("value")
        {
            entries.push(fastnbt::nbt!({ "name": OUR_CHAT_TYPE, "id": ours as i32, "element": element }));
        }
        Writer::new().nbt(version, &codec)
    };
    Ok(Some((body.into_bytes(), ChatTypes { plain, ours })))
}
