//! Random packets from a visitor, and a model of the server that says which of them could change the world.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::harness::*;
use crate::museum::{id_of, place_fixtures, place_of};

/// Packets that are harmless whatever their fields are.
const HARMLESS: &str = "abilities advancement_tab arm_animation change_gamemode chat chat_command chat_command_signed chat_message \
    chat_preview crafting_book_data transaction \
    chunk_batch_received client_command close_window cookie_response custom_click_action custom_payload \
    debug_sample_subscription debug_subscription_request displayed_recipe edit_book entity_action flying held_item_slot \
    keep_alive look message_acknowledgement name_item pick_item pick_item_from_block pick_item_from_entity ping_request \
    player_input player_loaded position position_look query_block_nbt query_entity_nbt recipe_book resource_pack_receive \
    settings spectate spectate_entity steer_boat steer_vehicle tab_complete teleport_confirm tick_end vehicle_move";
/// Packets that are harmless too, but end the connection if they are sent at the wrong time.
const UNTIMELY: &str = "chat_session_update configuration_acknowledged pong";
const NEVER: &str = "attack generate_structure lock_difficulty set_creative_slot set_difficulty set_game_rule set_test_block \
    test_instance_block_action update_command_block update_command_block_minecart update_jigsaw_block update_sign \
    update_structure_block";
const BY_FIELDS: &str = "block_dig block_place craft_recipe_request enchant_item prepare_crafting_grid select_bundle_item select_trade set_beacon_effect \
    set_slot_state use_entity use_item window_click";

const HOTBAR: [&str; 9] =
    ["", "tnt", "lava_bucket", "bread", "flint_and_steel", "ender_pearl", "shears", "lead", "bundle"];
const TARGETS: [&str; 10] = [
    "oak_door",
    "chest",
    "stone_button",
    "iron_door",
    "stone",
    "oak_sign",
    "flower_pot",
    "note_block",
    "repeater",
    "tnt",
];

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|each| each == name)
}

fn names(version: i32) -> Vec<&'static str> {
    Schema::new(version, "play", "toServer").packet_names()
}

#[test]
fn every_serverbound_packet_of_every_version_is_classified() {
    for name in versions().flat_map(names) {
        assert_eq!([HARMLESS, UNTIMELY, NEVER, BY_FIELDS].iter().filter(|list| is_in(list, name)).count(), 1, "{name}");
    }
}

/// Values for every field that matters in any packet.
fn random_fields(rng: &mut Rng) -> Value {
    let block = if rng.u8(..8) == 0 {
        [rng.i32(-99..99), rng.i32(-99..400), 0]
    } else {
        place_of(rng.choice(TARGETS).unwrap())
    };
    let slot = rng.choice([-999, -1, 0, 5, 20, 36, 45, 60]).unwrap();
    json!({
        "location": location(block), "direction": rng.u8(..6), "status": rng.u8(..8), "sequence": rng.u16(..), "hand": rng.u8(..2),
        "windowId": rng.u8(..3), "stateId": rng.i8(-1..2), "slot": slot, "mode": rng.u8(..7), "mouseButton": rng.choice([0, 1, 2, 40]),
        "enchantment": rng.u8(..5), "slotId": rng.i8(-1..10), "target": rng.u8(..11), "entityId": rng.u8(..11), "mouse": rng.u8(..3),
        "sneaking": rng.bool(), "actionId": rng.u8(..4), "inputs": rng.u8(..64), "jump": rng.u8(..4), "x": rng.u8(..16), "y": rng.u8(..),
    })
}

#[derive(Default)]
struct Server {
    version: i32,
    sneaking: bool,
    held: usize,
    has_window: bool,
}

impl Server {
    fn is_changed_by(&mut self, packet: &Packet) -> bool {
        let is_main_hand = packet["hand"] == 0 || packet["hand"] == "main_hand" || self.version == 47;
        let item = if is_main_hand { HOTBAR[self.held] } else { "cobblestone" };
        let is_at = |block: &&str| packet["location"] == location(place_of(block));
        match packet.name.as_str() {
            "entity_action" if packet["actionId"] == "start_sneaking" => self.sneaking = true,
            "entity_action" if packet["actionId"] == "stop_sneaking" => self.sneaking = false,
            "player_input" if packet["inputs"]["shift"] == true => self.sneaking = true,
            "player_input" if self.version >= 771 => self.sneaking = false,
            "steer_vehicle" => self.sneaking |= packet.number("jump") & 2 != 0,
            "use_entity" if self.version >= 735 => self.sneaking = packet["sneaking"] == true,
            "held_item_slot" if (0..9).contains(&packet.number("slotId")) => {
                self.held = packet.number("slotId") as usize
            }
            "close_window" => self.has_window = false,
            _ => {}
        }
        match packet.name.as_str() {
            "block_dig" => ![5, 6].contains(&packet.number("status")),
            "block_place" => {
                self.has_window |= is_at(&"chest");
                self.sneaking || !is_main_hand || !TARGETS[..3].iter().any(is_at)
            }
            "use_item" => !["bread", "tnt", "flint_and_steel", "shears", "lead", "cobblestone"].contains(&item),
            "use_entity" => {
                let opens = packet["target"] == id_of("chest_minecart")
                    || (packet["target"] == id_of("villager") && item.is_empty());
                self.has_window |= opens;
                packet["mouse"] == 1 || !(opens || packet["target"] == id_of("player"))
            }
            "window_click" if packet["slot"] == -1 && packet["mode"] == 0 => false,
            "window_click" => {
                packet["windowId"] != 0 || packet["mode"] == 4 || (packet["slot"] == -999 && packet.number("mode") < 2)
            }
            "craft_recipe_request" | "prepare_crafting_grid" | "enchant_item" => packet["windowId"] != 0,
            "select_bundle_item" | "select_trade" | "set_beacon_effect" | "set_slot_state" => self.has_window,
            name => !is_in(HARMLESS, name),
        }
    }
}

fn fuzz(version: i32, count: usize) {
    let network = Network::start(Setup::new("limits: { packets-per-second: 1000000 }").world("lobby", "museum: true"));
    let (client, session) = network.player("Alex", version);
    let mut rng = Rng::with_seed(version as u64);
    place_fixtures(&session);
    (HAND..).zip(HOTBAR).skip(1).for_each(|(slot, item)| {
        session.put(slot, session.item(if session.has("items", item) { item } else { "bow" }, 1))
    });
    session.put(OFFHAND, session.item("cobblestone", 1));
    client.sync();
    let before = session.received.lock().log.len();

    let all: Vec<_> =
        names(version).into_iter().filter(|name| !is_in(UNTIMELY, name) && *name != "ping_request").collect();
    let weighty = ["block_place", "block_place", "use_item", "use_entity", "held_item_slot", "entity_action"];
    for number in 0..count {
        let name = if rng.bool() { rng.choice(&all) } else { rng.choice(&weighty) };
        client.send(name.unwrap(), random_fields(&mut rng));
        if number % 16 == 0 {
            client.sync();
            client.forget_log();
        }
    }
    client.sync();

    let received = session.received.lock();
    let mut server = Server { version, ..Server::default() };
    for (index, packet) in received.log.iter().enumerate().skip(before) {
        assert!(
            !server.is_changed_by(packet),
            "{:#?}",
            &received.log[index - 3..=index]
                .iter()
                .map(|each| format!("{} {}", each.name, each.fields))
                .collect::<Vec<_>>()
        );
    }
    for name in ["block_place", "use_item", "use_entity", "position"] {
        assert!(received.log.iter().any(|packet| packet.name == name), "no {name} was let through");
    }
}

#[test]
fn none_of_a_hundred_thousand_random_packets_changes_the_world() {
    fuzz(NEWEST, 100_000);
}

#[test]
fn nor_does_any_on_an_older_version() {
    on_every_version(|version| fuzz(version, test_size(700, 5000)));
}
