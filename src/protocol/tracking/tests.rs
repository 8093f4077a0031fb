//! Checks that a packet of the wrong length makes the state that it describes unknown.

use super::*;
use crate::protocol::intent::{Attempt, Intent};
use crate::protocol::version::{V1_9, V1_15, V1_19, V1_20_5};
use crate::protocol::world::JoinGame;
use crate::protocol::{Phase, limbo, movement, window};

const PLAYER: i32 = 1;
const WOLF: i32 = 2;
const HAND: i16 = 36;
const END_OF_METADATA: u8 = 0xff;

pub fn player_spawn(version: Version, entity: i32) -> Vec<u8> {
    let (uuid_and_pose, end) = if version.since(V1_9) { (42, END_OF_METADATA) } else { (32, 0x7f) };
    let body = Writer::new().varint(entity).raw(&vec![0; uuid_and_pose]);
    body.when(!version.since(V1_15), |body| body.u8(end)).into_bytes()
}

pub fn empty_window(version: Version, window: i32, slots: usize) -> Vec<u8> {
    window::contents(version, window, 0, &vec![None; slots], &[])[0].body.to_vec()
}

pub fn effect(version: Version, entity: i32, effect: usize) -> Vec<u8> {
    let body = Writer::new().varint(entity).size(effect).u8(0).varint(600).u8(0);
    body.when(version.is_in(V1_19..V1_20_5), |body| body.bool(false)).into_bytes()
}

fn version(protocol: i32) -> Version {
    Version::from_protocol(protocol).unwrap()
}

fn show(tracker: &mut WorldTracker, kind: Clientbound, body: &[u8]) {
    tracker.observe_backend(kind, &mut Frame::new(tracker.version.id(Phase::Play, kind).unwrap(), body));
}

/// Creates a tracker that tracks everything, for a player with an empty inventory.
fn player(version: Version) -> WorldTracker {
    let mut tracker = WorldTracker::new(
        version,
        TrackingNeeds { facts: TrackedFacts::all(), advancements: vec!["story".into()], ..TrackingNeeds::default() }
            .into(),
    );
    let mut spawn = JoinGame::decode(version, &limbo::join(version).body).unwrap().spawn;
    spawn.dimension_type = crate::protocol::registry::DimensionType::MinY(0);
    tracker.enter(Some(PLAYER), &spawn, true);
    show(&mut tracker, Clientbound::WindowItems, &empty_window(version, 0, 46));
    tracker
}

/// A wolf at the origin, from 1.21.9.
fn wolf_spawn(version: Version) -> Writer {
    let mut kinds = version.game().entities.iter();
    let wolf = kinds.position(|kind| kind.as_ref().is_some_and(|kind| kind.name == "wolf")).unwrap();
    Writer::new().varint(WOLF).raw(&[0; 16]).size(wolf).point([0.0; 3]).raw(&[0; 5])
}

/// One section of stone at the origin, with a mask of sky light, on 26.3.
fn stone_chunk(after_section: &[u8]) -> Writer {
    let sections = [&[0x10, 0, 0, 0, 0, 1, 0, 0], after_section].concat();
    Writer::new().i64(0).size(0).prefixed(&sections).size(0).prefixed(&[1]).raw(&[0; 5])
}

fn in_hand(item: &[u8]) -> Writer {
    Writer::new().u8(0).u8(0).i16(HAND).raw(item)
}

#[test]
fn a_packet_that_is_too_long_or_too_short_makes_its_facts_unknown() {
    use Clientbound::*;
    type IsKnown = fn(&WorldTracker) -> bool;
    let (version, new) = (Version::NEWEST, Writer::new);
    let hand: IsKnown = |tracker| tracker.inventory.at(EquipmentSlot::Hand).is_some();
    let block: IsKnown = |tracker| tracker.block([0; 3]).is_some();
    let entities: IsKnown = |tracker| tracker.entities.all().is_some() || tracker.entities.kind_of(WOLF).is_some();
    let cases: [(Clientbound, Writer, IsKnown); 25] = [
        (WindowItems, new().raw(&empty_window(version, 0, 46)), hand),
        (SetSlot, in_hand(&[1, 1, 0, 0]), hand),
        (SetPlayerInventory, new().raw(&[0, 1, 1, 0, 0]), hand),
        (HeldItemSlot, new().varint(3), hand),
        (SetCursorItem, new().raw(&[1, 1, 0, 0]), |tracker| tracker.inventory.cursor().is_some()),
        (MapChunk, stone_chunk(&[]), block),
        (BlockChange, new().i64(0).varint(2), block),
        (MultiBlockChange, new().i64(0).size(1).varint(2 << 12), block),
        (TileEntityData, new().i64(0).varint(7).raw(&[10, 0]), block),
        (SpawnEntity, wolf_spawn(version), entities),
        (RelEntityMove, new().varint(WOLF).raw(&[0; 7]), entities),
        (EntityMoveLook, new().varint(WOLF).varint(2 << 1).raw(&[0; 7 + 7 + 2]), entities),
        (EntityTeleport, new().varint(WOLF).raw(&[0; 61]), entities),
        (SyncEntityPosition, new().varint(WOLF).bool(true).size(1).raw(&[0; 25 + 9]), entities),
        (EntityDestroy, new().size(1).varint(9), entities),
        (EntityMetadata, new().varint(WOLF).raw(&[0, 0, 0, END_OF_METADATA]), |tracker| {
            tracker.entities.all().unwrap().all(|entity| entity.details.is_some())
        }),
        (EntityMetadata, new().varint(PLAYER).raw(&[0, 0, 0x80, END_OF_METADATA]), |tracker| tracker.body.gliding),
        (Position, new().raw(&movement::teleport(version, [1.0; 3]).body), |tracker| tracker.body.pose().is_some()),
        (GameStateChange, new().u8(3).f32(1.0), |tracker| tracker.body.game_mode.is_some()),
        (UpdateHealth, new().f32(20.0).varint(20).f32(5.0), |tracker| tracker.body.health.is_some()),
        (Experience, new().f32(0.5).varint(3).varint(30), |tracker| tracker.body.experience.is_some()),
        (EntityStatus, new().i32(PLAYER).u8(28), |tracker| tracker.body.is_op),
        (EntityEffect, new().raw(&effect(version, PLAYER, 1)), |tracker| !tracker.body.effects.is_empty()),
        (UpdateTime, new().i64(5).size(1).raw(&[0; 10]), |tracker| tracker.body.time_of_day().is_some()),
        (Advancements, new().raw(&[1, 0, 0, 0, 1]), |tracker| tracker.advancement("story").is_some()),
    ];
    for (kind, body, is_known) in cases {
        let exact = body.into_bytes();
        for misread in [&[&exact[..], &[0]].concat(), &exact[..exact.len() - 1]] {
            let mut tracker = player(version);
            show(&mut tracker, MapChunk, &stone_chunk(&[]).into_bytes());
            show(&mut tracker, SpawnEntity, &wolf_spawn(version).into_bytes());
            show(&mut tracker, kind, &exact);
            assert!(is_known(&tracker), "{kind:?} is not read");
            show(&mut tracker, kind, misread);
            assert!(!is_known(&tracker), "{kind:?} is believed with {} of its {} bytes", misread.len(), exact.len());
        }
    }
}

#[test]
fn only_zeros_may_follow_a_chunk_s_sections() {
    let block = |after_section: &[u8]| {
        let mut tracker = player(Version::NEWEST);
        show(&mut tracker, Clientbound::MapChunk, &stone_chunk(after_section).into_bytes());
        tracker.block([0; 3]).map(BlockState::name)
    };
    assert_eq!((block(&[0; 3]), block(&[0, 0, 7])), (Some("stone"), None));
}

#[test]
fn a_mod_s_item_hides_only_its_own_slot() {
    let mut tracker = player(Version::NEWEST);
    let (mods_item, stone) = (Writer::new().u8(1).varint(30_000).u16(0).into_bytes(), [1, 1, 0, 0]);
    let contents = [&[0, 0, 46], &mods_item[..], &[0; 35], &stone, &[0; 10]].concat();
    show(&mut tracker, Clientbound::WindowItems, &contents);
    let kinds =
        [tracker.inventory.in_window(0), tracker.inventory.at(EquipmentSlot::Hand)].map(|item| Some(item?.kind));
    assert_eq!(kinds, [None, Some("stone")]);
}

#[test]
fn a_change_in_an_unreadable_window_may_be_to_any_of_the_player_s_slots() {
    let (version, chest) = (Version::NEWEST, 5);
    let mut tracker = player(version);
    tracker.inventory.open(version, Clientbound::OpenHorseWindow, &[chest], true).unwrap();
    show(&mut tracker, Clientbound::WindowItems, &[chest, 0, 63]);
    show(&mut tracker, Clientbound::SetSlot, &in_hand(&[1, 1, 0, 0]).into_bytes());
    assert!(tracker.inventory.at(EquipmentSlot::Hand).is_some());
    show(&mut tracker, Clientbound::SetSlot, &[chest, 0, 0, 54, 1, 2, 0, 0]);
    assert_eq!(tracker.inventory.at(EquipmentSlot::Hand), None);
}

#[test]
fn metadata_that_minecraft_data_has_wrong_is_stepped_over() {
    let global_position = Writer::new().bool(true).string("a:b").i64(-1).into_bytes();
    let cases: [(i32, u8, &[u8]); 11] = [
        // Particles: dust, a block, a vibration that follows an entity, and two of a geyser's.
        (404, 15, &[&[11][..], &[1; 16]].concat()),
        (763, 17, &[2, 9]),
        (765, 17, &[43, 1, 5, 0, 0, 0, 0, 20]),
        (776, 16, &[7, 0, 0, 0, 2]),
        (777, 16, &[8, 0, 0, 0, 2, 0, 0, 0, 0]),
        // A cat's variant, and places in other dimensions.
        (759, 19, &[3]),
        (760, 21, &global_position),
        (772, 29, &global_position),
        // The first variant of a wolf, and paintings that are in no registry.
        (766, 23, &[0]),
        (767, 26, &[0, 2, 1, 1, b'a']),
        (769, 26, &[0, 2, 1, 1, b'a', 0, 0]),
    ];
    for (protocol, kind, value) in cases {
        let mut tracker = player(version(protocol));
        let then_gliding = [0, 0, 0x80, END_OF_METADATA];
        show(&mut tracker, Clientbound::EntityMetadata, &[&[PLAYER as u8, 9, kind], value, &then_gliding].concat());
        assert!(tracker.body.gliding, "type {kind} on protocol {protocol}");
    }
}

#[test]
fn a_creative_client_s_components_are_read() {
    let mut tracker = player(Version::NEWEST);
    tracker.body.game_mode = Some(GameMode::Creative);
    let worn_stone = Writer::new().i16(HAND).raw(&[1, 1, 1, 0, 3]).prefixed(&[42]).into_bytes();
    tracker.observe_client(Serverbound::SetCreativeSlot, &mut Frame::new(0, &worn_stone)).unwrap();
    let details = tracker.inventory.at(EquipmentSlot::Hand).unwrap().details.as_ref();
    assert_eq!(details.map(|details| details.damage), Some(42));
}

#[test]
fn a_client_s_action_is_read_as_the_server_reads_it() {
    let intent = |protocol, kind, body: Writer| {
        Attempt::decode(version(protocol), kind, &body.into_bytes()).map(|attempt| attempt.unwrap().intent)
    };
    // Any byte but zero says that an item is present.
    let thrown = |item: &[u8]| intent(765, Serverbound::SetCreativeSlot, Writer::new().i16(-1).raw(item));
    assert_eq!(thrown(&[0x81, 1, 2, 0]), Ok(Intent::DropCreativeItem(Some("stone"))));
    assert_eq!(thrown(&[1, 1, 2, 0, 0]), Ok(Intent::DropCreativeItem(None)));
    // Face -1 is the last one, east.
    let click = Writer::new().varint(0).i64(0).varint(-1).raw(&[0; 15]);
    let east = Intent::UseBlock { block: [0; 3], beside: [1, 0, 0], hand: EquipmentSlot::Hand };
    assert_eq!(intent(777, Serverbound::BlockPlace, click), Ok(east));
    // A byte after the sneak flag must not hide it.
    assert!(intent(774, Serverbound::UseEntity, Writer::new().raw(&[9, 0, 0, 1, 0])).is_err());
}
