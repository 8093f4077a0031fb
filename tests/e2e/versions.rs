//! The same walk through the main features, on every protocol that a release uses.

use std::collections::BTreeMap;

use serde_json::json;
use uuid::Uuid;

use crate::harness::*;

const RULES: &str = "online-mode: true\ncommands: { default: { /kit: { cooldown: 1h } } }";

/// Alex is in the lobby before each step.
type Step = fn(&Network, &Client, &BackendSession);
const STEPS: [(&str, Step); 7] = [
    ("join", join),
    ("switch", switch),
    ("limbo", limbo),
    ("queue", queue),
    ("museum", museum),
    ("cooldown", cooldown),
    ("portal", portal),
];

#[test]
fn every_protocol_joins_switches_waits_queues_and_meets_a_museum_a_cooldown_and_a_portal() {
    on_every_version(|version| {
        let setup = Setup::new(RULES)
            .world("lobby", "portals: { nether: { world: survival } }")
            .world("survival", "museum: true\nqueue: { max-players: 1 }");
        let network = Network::start(setup);
        let (client, _) = network.player("Alex", version);
        for (name, step) in STEPS {
            println!("{name} on {}", release(version));
            let session = client.arrives_on(&network.lobby);
            client.sync();
            step(&network, &client, &session);
        }
    });
}

fn join(_: &Network, client: &Client, session: &BackendSession) {
    assert_eq!((client.count("encryption_begin"), session.forwarded.uuid), (1, SessionServer::uuid_of("Alex")));
    assert_eq!(session.forwarded.has_key, [759, 760].contains(&client.version));
    client.say("hello");
    session.expect_received(&["hello"]);
    assert_eq!(session.receives("chat_message")["signature"].is_string(), client.version >= 759);
}

/// Shows one of each screen element that would otherwise outlast a switch. Every server uses the same names.
pub fn show_screen_elements(session: &BackendSession) {
    let id = Uuid::from_u128(session.entity as u128);
    let text = session.text("x");
    let add = if session.version >= 761 { json!({ "add_player": true }) } else { json!("add_player") };
    session.send("player_info", json!({ "action": add, "data": [{ "uuid": id }] }));
    session.send("playerlist_header", json!({ "header": text, "footer": text }));
    if session.version < 764 {
        session.send("teams", json!({ "team": "red" }));
        session.send("scoreboard_objective", json!({ "name": "sidebar" }));
        session.send(if session.version < 755 { "title" } else { "set_title_text" }, json!({ "text": text }));
    }
    if session.version > 47 {
        session.send("boss_bar", json!({ "entityUUID": id, "title": text }));
    }
}

fn switch(network: &Network, client: &Client, session: &BackendSession) {
    let shown = || {
        client.sync();
        client.game.lock().screen.0.len()
    };
    show_screen_elements(session);
    assert_eq!(
        shown(),
        match client.version {
            47 => 5,
            ..764 => 6,
            _ => 3,
        }
    );
    for (name, backend) in [("survival", &network.survival), ("lobby", &network.lobby)] {
        let next = client.switch_to(name, backend);
        assert_eq!(shown(), 0);
        assert_eq!(next.receives("settings")["viewDistance"], 7);
        let said: Vec<_> = next.all("custom_payload").iter().map(|packet| unhex(packet.text("data"))).collect();
        assert_eq!(said[..2], [&b"\x06strict"[..], b"mod:one\0mod:two"]);
        show_screen_elements(&next);
    }
}

fn limbo(network: &Network, client: &Client, _: &BackendSession) {
    network.lobby.crash();
    client.arrives_in_limbo();
    client.is_told("The connection to lobby was lost");
    assert_eq!(client.game.lock().screen.0.len(), 0);
    client.asks("server", "survival");
    network.lobby.listen();
}

fn queue(network: &Network, client: &Client, _: &BackendSession) {
    let (first, _) = network.player("First", client.version);
    first.switch_to("survival", &network.survival);
    client.asks("server survival", "You are number 1 in the queue");
    client.arrives_in_limbo();
    client.is_told("Position 1 of 1");
    drop(first);
    client.arrives_on(&network.survival);
    assert_eq!(network.survival.state.lock().peak_online, 1);
    client.command("server lobby");
}

fn museum(network: &Network, client: &Client, _: &BackendSession) {
    let session = client.switch_to("survival", &network.survival);
    let lower = [1, 1, 1];
    let upper = [1, 2, 1];
    let foot = [4, 1, 1];
    let head = [4, 1, 2];
    let ground = [8, 1, 8];
    let above = [8, 2, 8];
    session.show_chunk(&[
        (lower, "oak_door"),
        (upper, "oak_door"),
        (foot, "red_bed"),
        (head, "red_bed"),
        (ground, "stone"),
    ]);
    session.hold("cobblestone");
    let at = |block, sequence| json!({ "location": location(block), "direction": 1, "sequence": sequence });
    client.game.lock().ghost_blocks = vec![1, 2, 3];
    for (name, fields) in [("block_dig", at(lower, 1)), ("block_dig", at(foot, 2)), ("block_place", at(ground, 3))] {
        assert!(!client.gets_through(&session, name, fields));
    }
    client.is_told("This world is a museum");

    if client.version >= 759 {
        assert_eq!(client.game.lock().ghost_blocks, [0; 0]);
    } else {
        let game = client.game.lock();
        let resent: BTreeMap<_, _> = game
            .log
            .iter()
            .filter(|packet| packet.name == "block_change")
            .map(|packet| (packet["location"].to_string(), packet.number("type")))
            .collect();
        let [door, bed] = ["oak_door", "red_bed"].map(|block| session.state(block));
        assert_eq!(
            [lower, upper, foot, head, above].map(|block| resent[&location(block).to_string()]),
            [door, door, bed, bed, 0]
        );
    }

    client.sync();
    let shown = client.windows_shown();
    assert!(!client.gets_through(&session, "window_click", json!({ "slot": 36, "mode": 4, "action": 3 })));
    assert_eq!(client.windows_shown(), shown + 1);
    if client.version < 755 {
        client.sync();
        // The proxy's barriers are transactions too, with negative numbers.
        let is_about_click = |packet: &&Packet| packet.name == "transaction" && packet.number("action") >> 8 != -127;
        let answers = Vec::from_iter(client.game.lock().log.iter().filter(is_about_click).map(|it| it.fields.clone()));
        assert_eq!(answers, [json!({ "windowId": 0, "action": 3, "accepted": false })]);
        assert!(session.all("transaction").iter().all(Packet::is_resync));
    }
    assert!(client.gets_through(&session, "block_place", at(lower, 4)), "a door still opens");
    client.command("server lobby");
}

fn cooldown(_: &Network, client: &Client, session: &BackendSession) {
    client.command("kit");
    client.asks("kit again", "before you use /kit again");
    client.say("done");
    session.expect_received(&["/kit", "done"]);
}

fn portal(network: &Network, client: &Client, session: &BackendSession) {
    session.show_chunk(&[([5, 1, 5], "nether_portal")]);
    client.sync();
    [3.5, 5.5].into_iter().for_each(|x| client.move_to([x, 1.0, 5.5], [0.0; 2]));
    client.arrives_on(&network.survival);
    assert!(session.received.lock().log.iter().all(|packet| packet["x"] != 5.5));
}
