//! What a client checks when its configuration ends.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::Packet;
use super::data::data;
use super::schema::Outcome;

/// Registries that must have an entry, each with the protocol that introduced it.
const REQUIRED: [(i32, &str); 8] = [
    (751, "dimension_type worldgen/biome"),
    (759, "chat_type"),
    (762, "damage_type"),
    (766, "wolf_variant"),
    (767, "painting_variant"),
    (770, "cat_variant chicken_variant cow_variant frog_variant pig_variant wolf_sound_variant"),
    (774, "timeline zombie_nautilus_variant"),
    (777, "block_transformer decorated_pot_pattern"),
];

/// Tags that 26.1 looks up for items' default components.
const ITEM_TAGS: &str =
    "is_fire is_explosion bypasses_shield pattern_item/flower pattern_item/bordure_indented pattern_item/flow";

#[derive(Default)]
pub struct Registries {
    /// An entry's body is null if it was left to a known pack.
    entries: BTreeMap<String, BTreeMap<String, Value>>,
    tags: BTreeSet<String>,
}

fn short(name: &Value) -> String {
    name.as_str().unwrap().trim_start_matches("minecraft:").to_owned()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

impl Registries {
    pub fn collect(&mut self, packet: &Packet) -> Outcome<()> {
        if packet.name == "tags" {
            self.tags.extend(
                items(&packet["tags"]).iter().flat_map(|tags| items(&tags["tags"])).map(|tag| short(&tag["tagName"])),
            );
        } else if let Some(codec) = packet["codec"].as_object().or(packet["dimensionCodec"].as_object()) {
            for registry in codec.values() {
                items(&registry["value"])
                    .iter()
                    .try_for_each(|entry| self.add(&registry["type"], &entry["name"], &entry["element"]))?;
            }
        } else {
            items(&packet["entries"])
                .iter()
                .try_for_each(|entry| self.add(&packet["id"], &entry["key"], &entry["value"]))?;
        }
        Ok(())
    }

    fn add(&mut self, registry: &Value, key: &Value, body: &Value) -> Outcome<()> {
        match self.entries.entry(short(registry)).or_default().insert(short(key), body.clone()) {
            Some(_) => Err(format!("{key} is in {registry} twice")),
            None => Ok(()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Checks that a vanilla client would accept these registries.
    pub fn check(&self, version: i32, knows_core: bool) -> Outcome<()> {
        let has =
            |registry: &str, key: &str| self.entries.get(registry).is_some_and(|entries| entries.contains_key(key));
        let mut missing = Vec::new();
        let required = REQUIRED.iter().filter(|(since, _)| version >= *since).flat_map(|(_, names)| names.split(' '));
        missing.extend(required.filter(|name| !self.entries.contains_key(*name)).map(str::to_owned));
        missing.extend((!has("worldgen/biome", "plains")).then(|| "plains".to_owned()));
        let damage_types = [
            (763, "generic_kill"),
            (766, "spit"),
            (767, "wind_charge"),
            (768, "mace_smash"),
            (774, "spear"),
            (776, "sulfur_cube_hot"),
        ];
        let wrong = damage_types.iter().filter(|(since, name)| has("damage_type", name) != (version >= *since));
        missing.extend(wrong.map(|(_, name)| format!("the right damage types, by {name}")));

        for (key, body) in self.entries.values().flatten() {
            missing.extend((body.is_null() && !knows_core).then(|| format!("the body of {key}")));
            let timelines = body["timelines"].as_str().and_then(|tag| tag.strip_prefix("#minecraft:"));
            missing.extend(timelines.filter(|tag| !self.tags.contains(*tag)).map(str::to_owned));
            let infiniburn =
                body["infiniburn"].as_str().and_then(|tag| tag.strip_prefix("#minecraft:")).filter(|_| version >= 776);
            missing.extend(infiniburn.filter(|tag| !self.tags.contains(*tag)).map(str::to_owned));
            let biome = body["biomes"].as_str().map(|biome| biome.trim_start_matches("minecraft:"));
            missing.extend(biome.filter(|biome| !has("worldgen/biome", biome)).map(str::to_owned));
        }
        if version >= 775 {
            missing.extend(ITEM_TAGS.split(' ').filter(|tag| !self.tags.contains(*tag)).map(str::to_owned));
            let unused = ["enchantment", "dialog", "test_environment", "test_instance"];
            let captured = data(version, "loginPacket")["dimensionCodec"]
                .as_object()
                .unwrap()
                .values()
                .map(|each| short(&each["id"]));
            missing
                .extend(captured.filter(|name| !unused.contains(&name.as_str()) && !self.entries.contains_key(name)));
        }
        if missing.is_empty() { Ok(()) } else { Err(format!("the registries lack {missing:?}")) }
    }
}
