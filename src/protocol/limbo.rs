//! The packets of an empty world: the End's sky, seen by a spectator from above its build height.
//!
//! A client outside the build height leaves its loading screen without waiting for a chunk.

use std::sync::OnceLock;

use bytes::Bytes;

use super::geometry::{Point, block_at};
use super::tables::TABLES;
use super::version::{
    V1_9_1, V1_14, V1_15, V1_16, V1_16_2, V1_17, V1_18, V1_19, V1_20, V1_20_2, V1_20_3, V1_20_5, V1_21_2, V1_21_9,
    V26_2, V26_3,
};
use super::wire::{Packet, Reader, Writer, read_all};
use super::world::{END, legacy_field_length};
use super::{Clientbound, Decoded, Version, common, compression, movement};

/// Later clients take 0 for an entity that has no id yet.
pub const ENTITY_ID: i32 = 1;
pub const POSITION: Point = [0.5, 400.0, 0.5];
const BRAND: &str = "Gatehouse";
const SPECTATOR: u8 = 3;
const NUMBERED_END: i8 = 1;
const VIEW_DISTANCE: i32 = 2;
const INVULNERABLE_AND_FLYING: u8 = 0b111;
const WAIT_FOR_CHUNKS: u8 = 13;

/// Packet bodies, in the order of `scripts/tables/limbo.mjs`.
#[derive(Default)]
struct Registries {
    whole: Vec<Bytes>,
    names: Vec<Bytes>,
    tags: Bytes,
    /// The End's dimension type, for versions whose Login packet holds it in full.
    end: Bytes,
}

fn registries(version: Version) -> &'static Registries {
    static UNPACKED: [OnceLock<Registries>; TABLES.len()] = [const { OnceLock::new() }; TABLES.len()];
    let body = |reader: &mut Reader| reader.prefixed().map(Bytes::copy_from_slice);
    let unpack = || {
        read_all(&compression::inflate_table(version.table().limbo)?, |reader| {
            Ok(Registries {
                whole: reader.list(body)?,
                names: reader.list(body)?,
                tags: body(reader)?,
                end: body(reader)?,
            })
        })
    };
    UNPACKED[version.index()].get_or_init(|| unpack().unwrap_or_default())
}

/// Starts the configuration. From 1.20.5 the rest waits for the client's answer about known packs.
pub fn configure(version: Version) -> Vec<Packet<Clientbound>> {
    let features = Writer::new().list(&["minecraft:vanilla"], |body, name| body.string(name));
    let mut packets = vec![common::brand(version, BRAND), features.packet(Clientbound::FeatureFlags)];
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

/// Sends the registries and ends the configuration.
pub fn finish(version: Version, names_only: bool) -> Vec<Packet<Clientbound>> {
    let packet = |kind, body: &Bytes| Packet { kind, body: body.clone() };
    let Registries { whole, names, tags, .. } = registries(version);
    let bodies = if names_only { names } else { whole };
    (bodies.iter().map(|body| packet(Clientbound::RegistryData, body)))
        .chain([packet(Clientbound::Tags, tags), Packet::empty(Clientbound::FinishConfiguration)])
        .collect()
}

/// Builds a Login packet that is also valid with any backend's registries. It names the End or the first dimension
/// type.
pub fn join(version: Version) -> Packet<Clientbound> {
    login(version, ENTITY_ID, (END, NUMBERED_END), SPECTATOR)
}

/// The dimension is given by its name, and by its number before 1.16.
pub(super) fn login(
    version: Version,
    entity: i32,
    (dimension, number): (&str, i8),
    game_mode: u8,
) -> Packet<Clientbound> {
    let (hardcore, reduced_debug, respawn_screen, limited_crafting) = (false, true, true, false);
    let (seed, debug, flat, has_died, portal_cooldown, sea_level) = (0, false, false, false, 0, 0);
    // Without this the client warns that chat cannot be verified, though limbo has no chat.
    let secure_chat = true;
    let (max_players, online_mode, no_previous_mode) = (1, false, if version.since(V26_3) { 0 } else { 0xff });
    let Registries { whole, end, .. } = registries(version);
    let only_the_end = |body: Writer| body.size(1).string(END);
    let distances =
        |body: Writer| body.varint(VIEW_DISTANCE).when(version.since(V1_18), |body| body.varint(VIEW_DISTANCE));

    let body = Writer::new().i32(entity).when(version.since(V1_16_2), |body| body.bool(hardcore));
    let body = if version.since(V1_20_2) {
        let body = distances(only_the_end(body).u8(max_players))
            .bool(reduced_debug)
            .bool(respawn_screen)
            .bool(limited_crafting);
        let body = if version.since(V1_20_5) { body.varint(0) } else { body.string(END) };
        body.string(dimension).i64(seed).u8(game_mode).u8(no_previous_mode).bool(debug).bool(flat)
    } else if version.since(V1_16) {
        let body = only_the_end(body.u8(game_mode).u8(no_previous_mode)).raw(&whole.concat());
        let body = if end.is_empty() { body.string(END) } else { body.raw(end) };
        distances(body.string(dimension).i64(seed).u8(max_players))
            .bool(reduced_debug)
            .bool(respawn_screen)
            .bool(debug)
            .bool(flat)
    } else {
        let body = body.u8(game_mode);
        let body = if version.since(V1_9_1) { body.i32(number.into()) } else { body.u8(number.cast_unsigned()) };
        let body = body.raw(&[0; 8][..legacy_field_length(version)]).u8(max_players).string("default");
        body.when(version.since(V1_14), distances)
            .bool(reduced_debug)
            .when(version.since(V1_15), |body| body.bool(respawn_screen))
    };
    (body.when(version.since(V1_19), |body| body.bool(has_died)))
        .when(version.since(V1_20), |body| body.varint(portal_cooldown))
        .when(version.since(V1_21_2), |body| body.varint(sea_level))
        .when(version.since(V26_2), |body| body.bool(online_mode))
        .when(version.since(V1_20_5), |body| body.bool(secure_chat))
        .packet(Clientbound::Login)
}

/// Returns the packets that follow the Login packet and make the client close its loading screen.
pub fn spawn(version: Version) -> Vec<Packet<Clientbound>> {
    let (flying_speed, walking_speed) = (0.0, 0.1);
    let (health, food, saturation) = (20.0, 20, 5.0);
    let packets = [
        (!version.since(V1_20_2)).then(|| common::brand(version, BRAND)),
        Some(
            Writer::new()
                .u8(INVULNERABLE_AND_FLYING)
                .f32(flying_speed)
                .f32(walking_speed)
                .packet(Clientbound::Abilities),
        ),
        Some(spawn_position(version)),
        Some(movement::teleport(version, POSITION)),
        version.since(V1_14).then(|| Writer::new().varint(0).varint(0).packet(Clientbound::UpdateViewPosition)),
        Some(Writer::new().f32(health).varint(food).f32(saturation).packet(Clientbound::UpdateHealth)),
        version.since(V1_20_3).then(|| Writer::new().u8(WAIT_FOR_CHUNKS).f32(0.0).packet(Clientbound::GameStateChange)),
    ];
    packets.into_iter().flatten().collect()
}

fn spawn_position(version: Version) -> Packet<Clientbound> {
    let (global, yaw, pitch) = (version.since(V1_21_9), 0.0, 0.0);
    (Writer::new().when(global, |body| body.string(END)).block_position(version, block_at(POSITION)))
        .when(version.since(V1_17), |body| body.f32(yaw))
        .when(global, |body| body.f32(pitch))
        .packet(Clientbound::SpawnPosition)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_s_registries_unpack() {
        for version in Version::all().filter(|version| version.since(V1_16)) {
            assert!(!registries(version).whole.is_empty() && !registries(version).tags.is_empty(), "{version}");
        }
    }

    #[test]
    fn names_alone_go_only_to_a_client_with_this_release_s_data() {
        let sent = |release| {
            let answer = Writer::new().varint(1).string("minecraft").string("core").string(release).into_bytes();
            answer_known_packs(Version::from_protocol(775).unwrap(), &answer)
                .unwrap()
                .iter()
                .map(|packet| packet.body.len())
                .sum::<usize>()
        };
        assert_eq!(sent("26.1"), sent("26.1.2"));
        assert!(sent("26.1") < sent("1.21.11") / 2);
    }
}
