//! The packets that put a player in a dimension.

use super::version::{V1_20_5, V1_21_2};
use super::wire::{Reader, read_all};
use super::{Decoded, Version};

pub const OVERWORLD: &str = "minecraft:overworld";
pub const NETHER: &str = "minecraft:the_nether";
pub const END: &str = "minecraft:the_end";

/// Adds the namespace that the game assumes.
pub fn namespaced(name: &str) -> String {
    if name.contains(':') { name.to_owned() } else { format!("minecraft:{name}") }
}

/// The play phase's Login packet.
pub struct Join {
    pub dimension: String,
    /// Whether the backend runs a command with a message in it even if it comes unsigned.
    pub takes_unsigned_messages: bool,
}

impl Join {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let _entity_and_hardcore = reader.take(5)?;
            let _dimensions = reader.list(Reader::string)?;
            let _players_and_distances = (reader.varint()?, reader.varint()?, reader.varint()?);
            let _game_rules = reader.take(3)?;
            let dimension = read_spawn_info(version, reader)?;
            let takes_unsigned_messages = version.since(V1_20_5) && !reader.bool()?;
            Ok(Self { dimension, takes_unsigned_messages })
        })
    }
}

pub struct Respawn {
    pub dimension: String,
    /// The client keeps some of its player's data, which it never does after a death.
    pub alive: bool,
}

impl Respawn {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            Ok(Self { dimension: read_spawn_info(version, reader)?, alive: reader.u8()? != 0 })
        })
    }
}

fn read_spawn_info(version: Version, reader: &mut Reader) -> Decoded<String> {
    if version.since(V1_20_5) {
        let _dimension_type = reader.varint()?;
    } else {
        let _dimension_type = reader.string()?;
    }
    let dimension = namespaced(reader.string()?);
    let _seed_modes_and_flags = reader.take(12)?;
    let _death = reader.optional(|death| Ok((death.string()?, death.i64()?)))?;
    let _portal_cooldown = reader.varint()?;
    if version.since(V1_21_2) {
        let _sea_level = reader.varint()?;
    }
    Ok(dimension)
}
