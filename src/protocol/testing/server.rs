//! The packets that a backend sends. Its player is in survival mode, and has limbo's registries.

use uuid::Uuid;

use crate::protocol::geometry::{BlockPosition, Point};
use crate::protocol::text::Text;
use crate::protocol::version::{
    V1_9, V1_9_3, V1_13, V1_14, V1_15, V1_16, V1_16_2, V1_17, V1_18, V1_19, V1_19_4, V1_20, V1_20_5, V1_21_2, V1_21_9,
};
use crate::protocol::window::Container;
use crate::protocol::wire::{Packet, Writer};
use crate::protocol::world::{END, JoinGame, NETHER};
use crate::protocol::{Clientbound, Version, limbo};

const SURVIVAL: u8 = 0;

pub fn configuration(version: Version) -> Vec<Packet<Clientbound>> {
    limbo::finish(version, version.since(V1_20_5))
}

pub fn login(version: Version, entity: i32, dimension: &str) -> Packet<Clientbound> {
    let number = match dimension {
        NETHER => -1,
        END => 1,
        _ => 0,
    };
    limbo::login(version, entity, (dimension, number), SURVIVAL)
}

/// Moves a living player to a dimension.
pub fn respawn(version: Version, dimension: &str) -> Packet<Clientbound> {
    if !version.has_configuration() {
        let mut packet = JoinGame::decode(version, &login(version, 0, dimension).body).unwrap().respawns.pop().unwrap();
        if version.since(V1_16) {
            // The flag that keeps the player's data comes before the death location and the portal cooldown.
            let mut body = packet.body.to_vec();
            let flag = body.len() - 1 - usize::from(version.since(V1_19)) - usize::from(version.since(V1_20));
            body[flag] = 1;
            packet.body = body.into();
        }
        return packet;
    }
    let body = if version.since(V1_20_5) { Writer::new().varint(0) } else { Writer::new().string(END) };
    let (seed, keeps_data) = (0, 3);
    let other_fields = 5 + usize::from(version.since(V1_21_2));
    body.string(dimension).i64(seed).u8(SURVIVAL).zeros(other_fields).u8(keeps_data).packet(Clientbound::Respawn)
}

pub fn teleport(version: Version, to: Point) -> Packet<Clientbound> {
    let id = 1;
    let body = if version.since(V1_21_2) {
        let velocity_facing_and_flags = 36;
        Writer::new().varint(id).point(to).zeros(velocity_facing_and_flags)
    } else {
        let (facing_and_flags, dismounts) = (9, false);
        (Writer::new().point(to).zeros(facing_and_flags))
            .when(version.since(V1_9), |body| body.varint(id))
            .when(version.is_in(V1_17..V1_19_4), |body| body.bool(dismounts))
    };
    body.packet(Clientbound::Position)
}

/// Lists the server's commands: as a tree in which `tell` redirects to `msg`, or before 1.13 as completions.
pub fn commands(version: Version, extra: &[&str]) -> Packet<Clientbound> {
    const EXECUTABLE_LITERAL: u8 = 0x05;
    const REDIRECTS: u8 = 0x08;
    let names = [&["msg", "tell", "tp", "kit", "fly"], extra].concat();
    if !version.since(V1_13) {
        return Writer::new()
            .list(&names, |body, name| body.string(&format!("/{name}")))
            .packet(Clientbound::TabComplete);
    }
    let (root, msg, children) = (0, 1, 0);
    let indexes: Vec<_> = (1..=names.len()).collect();
    let body = Writer::new().size(names.len() + 1).u8(0).list(&indexes, |body, index| body.size(*index));
    let node = |body: Writer, name: &&str| match *name {
        "tell" => body.u8(EXECUTABLE_LITERAL | REDIRECTS).size(children).size(msg).string(name),
        _ => body.u8(EXECUTABLE_LITERAL).size(children).string(name),
    };
    names.iter().fold(body, node).size(root).packet(Clientbound::DeclareCommands)
}

/// Announces a death, in the form of 1.17 and later.
pub fn death(version: Version, entity: i32) -> Packet<Clientbound> {
    let killer = -1;
    let body = Writer::new().varint(entity).when(!version.since(V1_20), |body| body.i32(killer));
    body.text(version, &Text::default()).packet(Clientbound::DeathCombatEvent)
}

/// Sets the gliding flag, which 1.9 added.
pub fn gliding(entity: i32) -> Packet<Clientbound> {
    let (index, byte, flags, end) = (0, 0, 0x80, 0xff);
    Writer::new().varint(entity).u8(index).varint(byte).u8(flags).u8(end).packet(Clientbound::EntityMetadata)
}

pub fn open_chest(version: Version, id: u8) -> Packet<Clientbound> {
    let packet = Container::Chest(1).open(version, &Text::plain("Chest"));
    Writer::new().u8(id).raw(&packet.body[1..]).packet(packet.kind)
}

/// The chunk at the origin, filled with air.
pub fn empty_chunk(version: Version) -> Packet<Clientbound> {
    let body = Writer::new().i32(0).i32(0).when(!version.since(V1_17), |body| body.bool(true));
    let body = match version {
        _ if version.since(V1_18) => body,
        // 1.8 unloads a chunk that has no section.
        _ if !version.since(V1_9) => body.u16(1),
        _ => body.zeros(1 + usize::from(version.is_in(V1_16..V1_16_2))),
    };
    let biomes = match version {
        _ if version.is_in(V1_16_2..V1_18) => 1,
        _ if version.is_in(V1_15..V1_16_2) => 4096,
        _ => 0,
    };
    let sections = match version {
        _ if version.since(V1_15) => 0,
        _ if version.since(V1_13) => 1024,
        _ if version.since(V1_9) => 256,
        _ => 8192 + 4096 + 256,
    };
    let heightmaps = version.since(V1_14).into();
    let block_entities = version.since(V1_9_3).into();
    let light = if version.since(V1_18) { 6 + usize::from(!version.since(V1_20)) } else { 0 };
    body.zeros(heightmaps)
        .zeros(biomes)
        .prefixed(&vec![0; sections])
        .zeros(block_entities)
        .zeros(light)
        .packet(Clientbound::MapChunk)
}

/// Sets a block to its first state.
pub fn block_change(version: Version, position: BlockPosition, block: &str) -> Packet<Clientbound> {
    let is_wanted = |state: &u32| version.game().block(*state).is_some_and(|each| each.name() == block);
    let state = (0..1 << 16).find(is_wanted).unwrap_or_else(|| panic!("{version} has no {block}"));
    Writer::new().block_position(version, position).varint(state.cast_signed()).packet(Clientbound::BlockChange)
}

pub fn spawn_entity(version: Version, id: i32, kind: &str, position: Point) -> Packet<Clientbound> {
    assert!(version.since(V1_19), "older versions have a spawn packet for each kind of entity");
    let number = version.game().entities.iter().position(|each| each.as_ref().is_some_and(|each| each.name == kind));
    let number = number.unwrap_or_else(|| panic!("{version} has no {kind}"));
    let facing_data_and_velocity = if version.since(V1_21_9) { 5 } else { 10 };
    let body = Writer::new().varint(id).uuid(Uuid::nil()).size(number).point(position);
    body.zeros(facing_data_and_velocity).packet(Clientbound::SpawnEntity)
}
