use serde_json::{Value, json};

use crate::harness::*;
use crate::restrictions::attack;

/// Packets with which a visitor might try to change the world.
pub fn forbidden_packets(version: i32) -> Vec<(&'static str, Value)> {
    let mut packets = vec![
        ("block_dig", json!({ "status": 0, "sequence": 1 })),
        ("block_dig", json!({ "status": 1 })),
        ("block_dig", json!({ "status": 2, "sequence": 2 })),
        ("block_dig", json!({ "status": 4 })),
        ("block_place", json!({ "direction": 1, "sequence": 3 })),
        ("use_item", json!({ "sequence": 4 })),
        ("use_entity", json!({ "target": 5, "mouse": 0 })),
        ("update_sign", json!({ "text1": "mine" })),
        ("window_click", json!({ "slot": 36, "mode": 4 })),
        ("set_creative_slot", json!({ "slot": -1 })),
    ];
    packets.push(attack(version, 5));
    packets
}

/// Sends the forbidden packets, and returns how many reach the backend.
fn misbehave(client: &Client, session: &BackendSession) -> usize {
    client.sync();
    let before = session.received.lock().log.len();
    for (name, fields) in forbidden_packets(client.version) {
        client.game.lock().ghost_blocks.extend(fields["sequence"].as_i64());
        client.send(name, fields);
    }
    client.sync();
    session.received.lock().log[before..]
        .iter()
        .filter(|packet| packet.name != "ping_request" && !packet.is_resync())
        .count()
}

#[test]
fn nothing_that_a_visitor_does_reaches_the_backend_and_no_ghost_is_left() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("survival", "museum: { message-cooldown: 1h }"));
        let (client, lobby) = network.player("Alex", version);
        assert_eq!(misbehave(&client, &lobby), forbidden_packets(version).len());
        client.game.lock().ghost_blocks.clear();

        let museum = client.switch_to("survival", &network.survival);
        assert_eq!(misbehave(&client, &museum), 0);
        assert!(version < 759 || client.game.lock().ghost_blocks.is_empty());
        assert_eq!(museum.receives("window_click")["windowId"], 0, "the inventory is asked for again");
        client.is_told("This world is a museum");
        assert_eq!(client.count("action_bar"), 1, "the messages are rate-limited");

        client.send("position", json!({ "x": 1 }));
        client.send("block_dig", json!({ "status": 5 }));
        assert_eq!(
            (museum.receives("position")["x"].as_f64(), museum.receives("block_dig").number("status")),
            (Some(1.0), 5)
        );
    });
}

#[test]
fn a_museum_can_be_one_dimension_and_has_a_bypass() {
    let network = Network::start(Setup::default().world("ruins", "server: lobby\ndimension: the_nether\nmuseum: yes"));
    let (client, session) = network.player("Alex", NEWEST);
    let all = forbidden_packets(NEWEST).len();
    assert_eq!(misbehave(&client, &session), all);
    session.change_dimension("minecraft:the_nether");
    assert_eq!(misbehave(&client, &session), 0);
    network.proxy.ctl("perm user Alex permission set museumworld.bypass true world=ruins");
    assert_eq!(misbehave(&client, &session), all);
}

const BLOCKS: [&str; 18] = [
    "stone",
    "oak_door",
    "oak_trapdoor",
    "oak_fence_gate",
    "stone_button",
    "chest",
    "barrel",
    "lectern",
    "iron_door",
    "oak_sign",
    "flower_pot",
    "note_block",
    "repeater",
    "lever",
    "red_bed",
    "tnt",
    "obsidian",
    "rail",
];
const ENTITIES: [&str; 9] =
    ["player", "villager", "chest_minecart", "item_frame", "armor_stand", "minecart", "sheep", "zombie", "painting"];

/// Returns a block's position. The blocks are placed well apart from one another.
pub fn place_of(block: &str) -> [i32; 3] {
    [1, 4 * BLOCKS.iter().position(|each| *each == block).unwrap() as i32, 1]
}

pub fn id_of(entity: &str) -> i64 {
    ENTITIES.iter().position(|each| *each == entity).unwrap() as i64 + 1
}

pub fn place_fixtures(session: &BackendSession) {
    let known = BLOCKS.into_iter().filter(|block| session.has("blocks", block));
    session.show_chunk(&known.map(|block| (place_of(block), block)).collect::<Vec<_>>());
    ENTITIES.iter().for_each(|entity| session.show_entity(id_of(entity), entity, [1.0; 3]));
}

/// Whether an action such as `click chest`, `use bread`, `touch sheep lead` or `hit zombie` reaches the backend. The
/// held item is the word after `use`, or otherwise the optional third word.
fn can(client: &Client, session: &BackendSession, deed: &str) -> bool {
    let words: Vec<_> = deed.split(' ').collect();
    let held = words.get(if words[0] == "use" { 1 } else { 2 });
    client.sync();
    session.put(HAND, held.map(|item| session.item(item, 1)).unwrap_or_default());
    let (name, fields) = match words[0] {
        "click" => ("block_place", json!({ "location": location(place_of(words[1])), "direction": 1 })),
        "use" => ("use_item", json!({})),
        "touch" => ("use_entity", json!({ "target": id_of(words[1]) })),
        "hit" => attack(client.version, id_of(words[1])),
        _ => ("block_dig", json!({ "status": 4 })),
    };
    client.gets_through(session, name, fields)
}

fn visit(museum: &str, version: i32) -> (Network, Client, std::sync::Arc<BackendSession>) {
    let network = Network::start(Setup::default().world("lobby", &format!("museum: {museum}")));
    let (client, session) = network.player("Alex", version);
    place_fixtures(&session);
    (network, client, session)
}

#[test]
fn visitors_pass_doors_and_open_containers_and_work_nothing_else() {
    on_every_version(|version| {
        let (_network, client, session) = visit("true", version);
        for (index, block) in BLOCKS.iter().enumerate().filter(|(_, block)| session.has("blocks", block)) {
            assert_eq!(
                can(&client, &session, &format!("click {block} cobblestone")),
                (1..=7).contains(&index),
                "{block}"
            );
        }
        for deed in ["use bread", "use written_book", "touch player stick", "touch villager", "touch chest_minecart"] {
            assert!(can(&client, &session, deed), "{deed}");
        }
        assert!(!session.has("items", "bundle") || !can(&client, &session, "use bundle"));
        for deed in [
            "use lily_pad",
            "use pig_spawn_egg",
            "touch sheep shears",
            "touch villager name_tag",
            "touch item_frame stone",
        ] {
            assert!(!can(&client, &session, deed), "{deed}");
        }
        let at_door = |hand| json!({ "location": location(place_of("oak_door")), "hand": hand });
        session.put(OFFHAND, session.item("tnt", 1));
        assert!(version == 47 || !client.gets_through(&session, "block_place", at_door(1)));
        client.sneak();
        assert!(!client.gets_through(&session, "block_place", at_door(0)));
    });
}

#[test]
fn nothing_moves_in_a_container_and_the_client_is_shown_what_is_really_there() {
    on_every_version(|version| {
        let (_network, client, session) = visit("{ usable-menus: [Window 3] }", version);
        session.open_window(1, 2, vec![session.item("diamond", 9); 27]);
        for (mode, button) in [(0, 0), (0, 1), (1, 0), (2, 3), (2, 40), (3, 2), (4, 1), (5, 2), (6, 0)] {
            client.sync();
            let shown = client.windows_shown();
            assert!(!client.gets_through(
                &session,
                "window_click",
                json!({ "windowId": 1, "stateId": 1, "mode": mode, "mouseButton": button })
            ));
            assert_eq!(client.windows_shown(), shown + 1);
        }
        let recipe = if version == 335 { "prepare_crafting_grid" } else { "craft_recipe_request" };
        assert!(version < 335 || !client.gets_through(&session, recipe, json!({ "windowId": 1 })));
        session.open_window(2, if version <= 764 { 16 } else { 17 }, vec![json!(null)]);
        let presses =
            |button| client.gets_through(&session, "enchant_item", json!({ "windowId": 2, "enchantment": button }));
        assert_eq!([2, 3].map(presses), [version >= 477, false], "a page turns, and the book stays");
        session.open_window(3, 0, vec![json!(null); 9]);
        assert!(client.gets_through(&session, "window_click", json!({ "windowId": 3 })));

        session.set_sign([2, 2, 2], ["Welcome", "", "", ""]);
        assert!(!client.gets_through(&session, "block_dig", json!({ "location": location([2, 2, 2]) })));
        assert_eq!(client.receives(session.sign_packet()).fields, client.receives(session.sign_packet()).fields);
    });
}
