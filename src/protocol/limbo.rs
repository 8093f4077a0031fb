//! The packets of an empty world: the End's sky, seen by a spectator from above its build height.
//!
//! A client outside the build height leaves its loading screen without waiting for a chunk.

use std::sync::LazyLock;

use bytes::Bytes;

use super::version::{V1_20_3, V1_20_5, V1_21_2, V1_21_9};
use super::wire::{Packet, Reader, Writer, read_all};
use super::world::END;
use super::{Clientbound, Decoded, Version, common, compression, movement};

/// Later clients take 0 for an entity that has no id yet.
pub const ENTITY_ID: i32 = 1;
const HEIGHT: i16 = 400;
const SPECTATOR: u8 = 3;
const NO_PREVIOUS_MODE: u8 = 0xff;
const VIEW_DISTANCE: i32 = 2;
const INVULNERABLE_AND_FLYING: u8 = 0b111;
const WAIT_FOR_CHUNKS: u8 = 13;

/// Packet bodies, in the order of `scripts/tables/limbo.mjs`.
#[derive(Default)]
struct Registries {
    whole: Vec<Bytes>,
    names: Vec<Bytes>,
    tags: Bytes,
}

static REGISTRIES: LazyLock<Vec<(i32, Registries)>> = LazyLock::new(|| {
    let unpack = |version: Version| {
        let body = |reader: &mut Reader| reader.prefixed().map(Bytes::copy_from_slice);
        read_all(&compression::inflate_table(version.table().limbo)?, |reader| {
            Ok(Registries { whole: reader.list(body)?, names: reader.list(body)?, tags: body(reader)? })
        })
    };
    Version::all().map(|version| (version.protocol(), unpack(version).unwrap_or_default())).collect()
});

/// Starts the configuration. From 1.20.5 the rest waits for the client's answer about known packs.
pub fn configure(version: Version) -> Vec<Packet<Clientbound>> {
    let features = Writer::new().list(&["minecraft:vanilla"], |body, name| body.string(name));
    let mut packets = vec![common::brand("Gatehouse"), features.packet(Clientbound::FeatureFlags)];
    if version.since(V1_20_5) {
        let core = |body: Writer, release: &&str| body.string("minecraft").string("core").string(release);
        packets.push(Writer::new().list(version.table().releases, core).packet(Clientbound::SelectKnownPacks));
    } else {
        packets.extend(finish(version, false));
    }
    packets
}

/// Ends the configuration. A client that has the game's own data is sent only the names of entries.
pub fn answer_known_packs(version: Version, body: &[u8]) -> Decoded<Vec<Packet<Clientbound>>> {
    let packs = read_all(body, |reader| reader.list(|pack| Ok((pack.string()?, pack.string()?, pack.string()?))))?;
    let has_core = version.table().releases.iter().any(|release| packs.contains(&("minecraft", "core", release)));
    Ok(finish(version, has_core))
}

fn finish(version: Version, names_only: bool) -> Vec<Packet<Clientbound>> {
    let packet = |kind, body: &Bytes| Packet { kind, body: body.clone() };
    let mut packets = Vec::new();
    if let Some((_, registries)) = REGISTRIES.iter().find(|(protocol, _)| *protocol == version.protocol()) {
        let bodies = if names_only { &registries.names } else { &registries.whole };
        packets.extend(bodies.iter().map(|body| packet(Clientbound::RegistryData, body)));
        packets.push(packet(Clientbound::Tags, &registries.tags));
    }
    packets.push(Packet::empty(Clientbound::FinishConfiguration));
    packets
}

/// A Login packet that holds under any backend's registries too: it names the End, or the first dimension type.
pub fn join(version: Version) -> Packet<Clientbound> {
    let (hardcore, reduced_debug, respawn_screen, limited_crafting) = (false, true, true, false);
    let (seed, debug, flat, has_died, portal_cooldown, sea_level) = (0, false, false, false, 0, 0);
    // Without this the client warns that chat cannot be verified, though limbo has no chat.
    let secure_chat = true;
    let max_players = 1;

    let body = Writer::new().i32(ENTITY_ID).bool(hardcore).list(&[END], |body, name| body.string(name));
    let body = body.varint(max_players).varint(VIEW_DISTANCE).varint(VIEW_DISTANCE);
    let body = body.bool(reduced_debug).bool(respawn_screen).bool(limited_crafting);
    let body = if version.since(V1_20_5) { body.varint(0) } else { body.string(END) };
    let body = body.string(END).i64(seed).u8(SPECTATOR).u8(NO_PREVIOUS_MODE).bool(debug).bool(flat);
    (body.bool(has_died).varint(portal_cooldown))
        .when(version.since(V1_21_2), |body| body.varint(sea_level))
        .when(version.since(V1_20_5), |body| body.bool(secure_chat))
        .packet(Clientbound::Login)
}

/// What follows the Login packet, up to the client closing its loading screen.
pub fn spawn(version: Version) -> Vec<Packet<Clientbound>> {
    let (flying_speed, walking_speed) = (0.0, 0.1);
    let (health, food, saturation) = (20.0, 20, 5.0);
    let mut packets = vec![
        Writer::new().u8(INVULNERABLE_AND_FLYING).f32(flying_speed).f32(walking_speed).packet(Clientbound::Abilities),
        spawn_position(version),
        movement::teleport(version, [0.5, HEIGHT.into(), 0.5]),
        Writer::new().varint(0).varint(0).packet(Clientbound::UpdateViewPosition),
        Writer::new().f32(health).varint(food).f32(saturation).packet(Clientbound::UpdateHealth),
    ];
    if version.since(V1_20_3) {
        packets.push(Writer::new().u8(WAIT_FOR_CHUNKS).f32(0.0).packet(Clientbound::GameStateChange));
    }
    packets
}

fn spawn_position(version: Version) -> Packet<Clientbound> {
    let global = version.since(V1_21_9);
    // A block position keeps its height in the lowest bits.
    let body = Writer::new().when(global, |body| body.string(END)).i64(HEIGHT.into()).f32(0.0);
    body.when(global, |body| body.f32(0.0)).packet(Clientbound::SpawnPosition)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_s_registries_unpack() {
        for (protocol, registries) in REGISTRIES.iter() {
            assert!(!registries.whole.is_empty() && !registries.tags.is_empty(), "{protocol}");
        }
    }

    #[test]
    fn names_alone_go_only_to_a_client_with_this_release_s_data() {
        let sent = |release| {
            let answer = Writer::new().varint(1).string("minecraft").string("core").string(release).into_bytes();
            answer_known_packs(Version::NEWEST, &answer).unwrap().iter().map(|packet| packet.body.len()).sum::<usize>()
        };
        assert_eq!(sent("26.1"), sent("26.1.2"));
        assert!(sent("26.1") < sent("1.21.11") / 2);
    }
}
