//! Backends that translate for the client. The strict backend follows ViaVersion's and ViaBackwards' source.

use serde_json::json;

use crate::harness::*;

fn translating(own_protocol: i32) -> Behaviour {
    Behaviour { own_protocol: Some(own_protocol), ..Behaviour::default() }
}

fn museum(lobby: Behaviour) -> Network {
    Network::with(Setup::default().world("lobby", "museum: true"), lobby, Behaviour::default())
}

fn can_use(client: &Client, session: &BackendSession, item: &str) -> bool {
    session.hold(item);
    client.gets_through(session, "use_item", json!({}))
}

fn can_click(client: &Client, session: &BackendSession, block: [i32; 3]) -> bool {
    client.gets_through(session, "block_place", json!({ "location": location(block), "direction": 1 }))
}

#[test]
fn the_inventory_is_sent_again_after_a_click_through_any_translation() {
    for (version, own_protocol) in [(755, 754), (763, 47), (767, 340), (NEWEST, 754), (47, 763), (754, NEWEST)] {
        on_versions(&[version], |version| {
            for has_status in [true, false] {
                let network = museum(Behaviour { has_status, ..translating(own_protocol) });
                let (client, session) = network.player("Alex", version);
                // The second click shows that an old server is not left waiting for a confirmation.
                for _ in 0..2 {
                    client.send("window_click", json!({ "slot": 9, "stateId": 1 }));
                    client.sync();
                    assert!(can_use(&client, &session, "bread"), "the inventory is unknown on {own_protocol}");
                }
                assert_eq!(session.all("window_click").len(), 4);
            }
        });
    }
}

#[test]
fn a_server_that_never_sends_the_inventory_again_is_asked_only_three_times() {
    let network = museum(Behaviour { ignores_clicks: true, ..Behaviour::default() });
    let (client, session) = network.player("Alex", NEWEST);
    client.send("window_click", json!({ "slot": 9, "stateId": 1 }));
    network.proxy.logs("server lobby does not send Alex's inventory when asked");
    assert_eq!(session.all("window_click").len(), 3);
    assert!(!can_use(&client, &session, "bread"));
    session.send_window();
    assert!(can_use(&client, &session, "bread"));
}

#[test]
fn a_museum_denies_a_click_on_a_block_that_may_be_a_stand_in() {
    let without_status = Behaviour { has_status: false, ..Behaviour::default() };
    for (lobby, may_be_fletching_table) in
        [(Behaviour::default(), false), (translating(477), true), (without_status, true)]
    {
        let network = museum(lobby);
        let (client, session) = network.player("Alex", 404);
        let table = [1, 1, 1];
        let door = [1, 5, 1];
        session.show_chunk(&[(table, "crafting_table"), (door, "oak_door")]);
        session.hold("tnt");
        assert_eq!([table, door].map(|block| can_click(&client, &session, block)), [!may_be_fletching_table, true]);
    }
}

#[test]
fn a_sword_may_be_a_spear_once_viaversion_says_that_the_server_has_them() {
    let network = museum(Behaviour::default());
    let (client, session) = network.player("Alex", 773);
    assert!(can_use(&client, &session, "iron_sword"));
    session.send("custom_payload", json!({ "channel": "vv:server_details", "data": hex(br#"{"version":774}"#) }));
    assert_eq!(["iron_sword", "bread"].map(|item| can_use(&client, &session, item)), [false, true]);
}

#[test]
fn a_denied_block_or_entity_is_denied_behind_its_stand_in() {
    for (own_protocol, is_allowed) in [(404, true), (NEWEST, false)] {
        let setup = Setup::new("permissions: { deny: [break, attack] }");
        let network = Network::with(setup, translating(own_protocol), Behaviour::default());
        network.proxy.ctl("yapp g:default | + yapp.deny.break.barrel | + yapp.deny.attack.fox");
        let (client, session) = network.player("Alex", 404);
        session.show_chunk(&[([1, 1, 1], "dispenser")]);
        session.show_entity(1, "wolf", [0.0; 3]);
        let (name, attack) = crate::restrictions::attack(404, 1);
        assert_eq!(client.gets_through(&session, "block_dig", json!({ "location": location([1, 1, 1]) })), is_allowed);
        assert_eq!(client.gets_through(&session, name, attack), is_allowed);
    }
}

#[test]
fn a_marked_stand_in_does_not_count_as_the_item_that_it_looks_like() {
    let rule = "\n/check: { actions: [{ condition: { holding: iron_sword }, allow: [message: sword], deny: [message: other] }] }";
    let network = Network::start(Setup::rules(rule));
    let (client, session) = network.player("Alex", 763);
    let mut item = session.item("iron_sword", 1);
    for answer in ["sword", "other"] {
        session.put(HAND, item.clone());
        client.sync();
        client.asks("check", answer);
        item["nbtData"] = json!({ "VB|Protocol1_21_11To1_21_9|id": 1 });
    }
}

#[test]
fn a_1_16_world_starts_at_zero_whatever_a_newer_server_says() {
    let network = museum(translating(757));
    let (client, session) = network.player("Alex", 754);
    let stone = [1, 1, 1];
    let door = [1, 65, 1];
    session.show_chunk(&[(stone, "stone"), (door, "oak_door")]);
    session.hold("tnt");
    assert_eq!([stone, door].map(|block| can_click(&client, &session, block)), [false, true]);
}

#[test]
fn the_log_names_a_server_that_is_too_new_for_its_stand_ins_to_be_known() {
    let network = museum(translating(NEWEST + 1));
    network.player("Alex", NEWEST);
    network.proxy.logs("server lobby is newer than");
}
