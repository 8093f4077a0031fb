use serde_json::{Value, json};

use crate::harness::*;

/// What a visitor might try.
pub fn mischief(version: i32) -> Vec<(&'static str, Value)> {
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
    packets.push(if version >= 775 {
        ("attack", json!({ "entityId": 5 }))
    } else {
        ("use_entity", json!({ "target": 5, "mouse": 1 }))
    });
    packets
}

/// How many of them reach the backend.
fn misbehave(client: &Client, guest: &Guest) -> usize {
    client.sync();
    let before = guest.heard.lock().log.len();
    for (name, fields) in mischief(client.version) {
        client.game.lock().ghosts.extend(fields["sequence"].as_i64());
        client.send(name, fields);
    }
    client.sync();
    let is_resync = |packet: &Packet| packet["slot"] == -1 && packet["stateId"] == -1 && packet["mode"] == 0;
    guest.heard.lock().log[before..].iter().filter(|packet| packet.name != "ping_request" && !is_resync(packet)).count()
}

#[test]
fn nothing_that_a_visitor_does_reaches_the_backend_and_no_ghost_is_left() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("survival", "museum: true"));
        let (client, lobby) = network.player("Alex", version);
        assert_eq!(misbehave(&client, &lobby), mischief(version).len());
        client.game.lock().ghosts.clear();

        let museum = client.switch_to("survival", &network.survival);
        assert_eq!(misbehave(&client, &museum), 0);
        assert_eq!(client.game.lock().ghosts, [0; 0]);
        assert_eq!(museum.receives("window_click")["windowId"], 0, "the inventory is asked for again");
        client.is_told("This world is a museum");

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
    let (client, guest) = network.player("Alex", NEWEST);
    let all = mischief(NEWEST).len();
    assert_eq!(misbehave(&client, &guest), all);
    guest.change_dimension("minecraft:the_nether");
    assert_eq!(misbehave(&client, &guest), 0);
    network.proxy.ctl("perm user Alex permission set museumworld.bypass true world=ruins");
    assert_eq!(misbehave(&client, &guest), all);
}
