//! The packets that put a player in a dimension.

use std::ops::Range;

use super::registry::DimensionType;
use super::version::{V1_9_1, V1_14, V1_15, V1_16, V1_16_2, V1_18, V1_19, V1_20, V1_20_2, V1_20_5, V1_21_2, V26_2};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Version};

pub const OVERWORLD: &str = "minecraft:overworld";
pub const NETHER: &str = "minecraft:the_nether";
pub const END: &str = "minecraft:the_end";

/// Adds the namespace that the game assumes.
pub fn namespaced(name: &str) -> String {
    if name.contains(':') { name.to_owned() } else { format!("minecraft:{name}") }
}

/// Normalises a dimension name that a server owner has written.
pub fn dimension_named(written: &str) -> String {
    match namespaced(&written.trim().to_lowercase()).as_str() {
        "minecraft:nether" => NETHER.to_owned(),
        "minecraft:end" => END.to_owned(),
        dimension => dimension.to_owned(),
    }
}

/// Names a dimension id from before 1.16, when only these three and modded dimensions existed.
fn numbered_dimension(id: i32) -> String {
    match id {
        -1 => NETHER.into(),
        0 => OVERWORLD.into(),
        1 => END.into(),
        _ => format!("dimension:{id}"),
    }
}

/// The play phase's Login packet.
pub struct JoinGame {
    pub entity: i32,
    pub spawn: SpawnInfo,
    pub max_players: i32,
    /// Whether the backend runs a command with a message in it even if it comes unsigned.
    pub accepts_unsigned_messages: bool,
    /// Where the registries are in the packet, from 1.16 to 1.20.1.
    pub registries: Option<Range<usize>>,
    /// The Respawn packets that move a client from its current world to this one, in versions with no configuration
    /// phase.
    pub respawns: Vec<Packet<Clientbound>>,
}

impl JoinGame {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let entity = reader.i32()?;
            if !version.since(V1_16) {
                return Self::with_numbered_dimension(version, entity, reader);
            }
            let _hardcore = reader.take(version.since(V1_16_2).into())?;
            if !version.since(V1_20_2) {
                return Self::with_registries(version, entity, reader, body.len());
            }
            let _dimensions = reader.list(Reader::string)?;
            let max_players = reader.varint()?;
            let _distances = (reader.varint()?, reader.varint()?);
            let _game_rules = reader.take(3)?;
            let spawn = SpawnInfo::decode(version, reader)?;
            skip_death_and_world_info(version, reader)?;
            let _online_mode = reader.take(version.since(V26_2).into())?;
            let accepts_unsigned_messages = version.since(V1_20_5) && !reader.bool()?;
            Ok(Self { entity, spawn, max_players, accepts_unsigned_messages, registries: None, respawns: Vec::new() })
        })
    }

    fn with_registries(version: Version, entity: i32, reader: &mut Reader, length: usize) -> Decoded<Self> {
        let (game_mode, previous_mode, _dimensions) =
            (reader.u8()? & GAME_MODE, reader.u8()?, reader.list(Reader::string)?);
        let start = length - reader.rest().len();
        let registries = start..start + reader.span(|reader| reader.skip_nbt(version))?.len();
        let mut rest = *reader;
        let (dimension_type, dimension) = (DimensionType::decode(version, reader)?, namespaced(reader.string()?));
        let _seed = reader.i64()?;
        let world = rest.take(rest.rest().len() - reader.rest().len())?;
        let max_players = if version.since(V1_16_2) { reader.varint()? } else { reader.u8()?.into() };
        let _distances = (reader.varint()?, version.since(V1_18).then(|| reader.varint()).transpose()?);
        let (_game_rules, debug_and_flat) = (reader.take(2)?, reader.take(2)?);
        let keeps_data = false;
        let history = reader.span(|reader| skip_death_and_world_info(version, reader))?;

        let respawn =
            Writer::new().raw(world).u8(game_mode).u8(previous_mode).raw(debug_and_flat).bool(keeps_data).raw(history);
        Ok(Self {
            entity,
            spawn: SpawnInfo { dimension, dimension_type, game_mode },
            max_players,
            accepts_unsigned_messages: false,
            registries: Some(registries),
            respawns: vec![respawn.packet(Clientbound::Respawn)],
        })
    }

    fn with_numbered_dimension(version: Version, entity: i32, reader: &mut Reader) -> Decoded<Self> {
        let game_mode = reader.u8()? & GAME_MODE;
        let dimension = if version.since(V1_9_1) { reader.i32()? } else { reader.u8()?.cast_signed().into() };
        let (difficulty_or_seed, max_players, level_type) =
            (reader.take(legacy_field_length(version))?, reader.u8()?, reader.string()?);
        let _view_distance = version.since(V1_14).then(|| reader.varint()).transpose()?;
        let _game_rules = reader.take(if version.since(V1_15) { 2 } else { 1 })?;

        // These clients keep their world at a Respawn into the dimension that they are in.
        let respawn = |dimension| {
            Writer::new()
                .i32(dimension)
                .raw(difficulty_or_seed)
                .u8(game_mode)
                .string(level_type)
                .packet(Clientbound::Respawn)
        };
        let respawns = vec![respawn(if dimension == 0 { -1 } else { 0 }), respawn(dimension)];
        Ok(Self {
            entity,
            spawn: SpawnInfo::numbered(dimension, game_mode),
            max_players: max_players.into(),
            accepts_unsigned_messages: false,
            registries: None,
            respawns,
        })
    }

    /// From 26.2 a client signs chat, and shows faces in the tab list, only if this packet says that the server is in
    /// online mode, which a backend never is. Returns `None` if the packet needs no change.
    pub fn in_online_mode(version: Version, body: &[u8]) -> Option<Packet<Clientbound>> {
        let (head, &[_online_mode, secure_chat]) = body.split_last_chunk().filter(|_| version.since(V26_2))?;
        Some(Writer::new().raw(head).bool(true).u8(secure_chat).packet(Clientbound::Login))
    }
}

/// The mask for the game mode. The next bit was the hardcore flag.
const GAME_MODE: u8 = 0b111;

/// Returns the size of the field after a numbered dimension: the difficulty until 1.14, and the seed from 1.15.
pub(super) fn legacy_field_length(version: Version) -> usize {
    if version.since(V1_15) { 8 } else { (!version.since(V1_14)).into() }
}

/// Skips the last death location, the portal cooldown and the sea level.
fn skip_death_and_world_info(version: Version, reader: &mut Reader) -> Decoded<()> {
    if version.since(V1_19) {
        reader.optional(|death| Ok((death.string()?, death.i64()?)))?;
    }
    [V1_20, V1_21_2].into_iter().filter(|added| version.since(*added)).try_for_each(|_| reader.varint().map(drop))
}

pub struct Respawn {
    pub spawn: SpawnInfo,
    /// Whether the client keeps some of its player data, which it never does after a death. This is `None` before 1.16.
    pub alive: Option<bool>,
}

impl Respawn {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            if !version.since(V1_16) {
                let (dimension, _, game_mode, _level_type) =
                    (reader.i32()?, reader.take(legacy_field_length(version))?, reader.u8()?, reader.string()?);
                return Ok(Self { spawn: SpawnInfo::numbered(dimension, game_mode), alive: None });
            }
            let spawn = SpawnInfo::decode(version, reader)?;
            let before = (!version.since(V1_20_2)).then(|| reader.bool()).transpose()?;
            skip_death_and_world_info(version, reader)?;
            Ok(Self { spawn, alive: Some(before.map_or_else(|| reader.bool(), Ok)?) })
        })
    }
}

pub struct SpawnInfo {
    pub dimension: String,
    pub(super) dimension_type: DimensionType,
    pub(super) game_mode: u8,
}

impl SpawnInfo {
    fn numbered(dimension: i32, game_mode: u8) -> Self {
        Self { dimension: numbered_dimension(dimension), dimension_type: DimensionType::MinY(0), game_mode }
    }

    /// The game modes of 26.3 are VarInts, of one byte each.
    fn decode(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let (dimension_type, dimension) = (DimensionType::decode(version, reader)?, namespaced(reader.string()?));
        let (_seed, game_mode, _previous_mode_and_flags) = (reader.i64()?, reader.u8()?, reader.take(3)?);
        Ok(Self { dimension, dimension_type, game_mode })
    }
}
