//! The packets that put a player in a dimension.

use super::registry::DimensionType;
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

/// A dimension as an owner may write it.
pub fn dimension_named(written: &str) -> String {
    match namespaced(&written.trim().to_lowercase()).as_str() {
        "minecraft:nether" => NETHER.to_owned(),
        "minecraft:end" => END.to_owned(),
        dimension => dimension.to_owned(),
    }
}

/// The play phase's Login packet.
pub struct Join {
    pub entity: i32,
    pub spawn: SpawnInfo,
    /// Whether the backend runs a command with a message in it even if it comes unsigned.
    pub takes_unsigned_messages: bool,
}

impl Join {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let (entity, _hardcore) = (reader.i32()?, reader.bool()?);
            let _dimensions = reader.list(Reader::string)?;
            let _players_and_distances = (reader.varint()?, reader.varint()?, reader.varint()?);
            let _game_rules = reader.take(3)?;
            let spawn = SpawnInfo::decode(version, reader)?;
            let takes_unsigned_messages = version.since(V1_20_5) && !reader.bool()?;
            Ok(Self { entity, spawn, takes_unsigned_messages })
        })
    }
}

pub struct Respawn {
    pub spawn: SpawnInfo,
    /// The client keeps some of its player's data, which it never does after a death.
    pub alive: bool,
}

impl Respawn {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| Ok(Self { spawn: SpawnInfo::decode(version, reader)?, alive: reader.u8()? != 0 }))
    }
}

pub struct SpawnInfo {
    pub dimension: String,
    pub(super) dimension_type: DimensionType,
    pub(super) game_mode: u8,
}

impl SpawnInfo {
    fn decode(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let dimension_type = match version.since(V1_20_5) {
            true => DimensionType::Id(reader.size()?),
            false => DimensionType::Name(reader.string()?.into()),
        };
        let (dimension, _seed, game_mode) = (namespaced(reader.string()?), reader.i64()?, reader.u8()?);
        let _previous_mode_and_flags = reader.take(3)?;
        let _death = reader.optional(|death| Ok((death.string()?, death.i64()?)))?;
        let _portal_cooldown = reader.varint()?;
        if version.since(V1_21_2) {
            let _sea_level = reader.varint()?;
        }
        Ok(Self { dimension, dimension_type, game_mode })
    }
}
