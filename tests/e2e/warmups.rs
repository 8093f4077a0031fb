use serde_json::json;

use crate::harness::*;

#[test]
fn each_interruption_cancels_a_warm_up_unless_the_player_is_spared_it() {
    type Deed = fn(&Client, &BackendSession);
    let causes: [(&str, &str, Deed); 6] = [
        ("move", "you moved", |client, _| client.move_to([0.6, 400.0, 0.0], [0.0; 2])),
        ("sneak", "you sneaked", |client, _| client.sneak()),
        ("sprint", "you sprinted", |client, _| client.send("entity_action", json!({ "actionId": "start_sprinting" }))),
        ("damage", "you were hurt", |_, session| {
            drop(session.send("damage_event", json!({ "entityId": session.entity })))
        }),
        ("damage", "you were hurt", |_, session| {
            [20, 19].iter().for_each(|health| drop(session.send("update_health", json!({ "health": health }))))
        }),
        ("gamemodechange", "your game mode changed", |_, session| session.set_game_mode(1)),
    ];
    on_every_version(|version| {
        let network = Network::start(Setup::rules("\n/home: { warmup: 1h }"));
        let (client, session) = network.player("Alex", version);
        let (spared, spared_session) = network.player("Steve", version);
        spared.asks("home", "/home in 1h");
        for (node, reason, deed) in causes {
            client.asks("home", "/home in 1h");
            client.move_to([0.3, 400.0, 0.0], [90.0, 45.0]);
            client.asks("home", "still warming up");
            deed(&client, &session);
            client.is_told(reason);
            network.proxy.ctl(&format!("perm user Steve permission set booscooldowns.nocancel.{node}"));
            deed(&spared, &spared_session);
            spared.sync();
            spared.asks("home", "still warming up");
        }
        network.proxy.ctl("bcd clearwarmups Steve /home");
        spared.is_told("/home was cancelled");
        session.expect_received(&[]);
    });
}

#[test]
pub fn a_warm_up_counts_down_gives_its_effects_and_keeps_containers_shut() {
    let (network, console) = Network::with_console(Setup::rules(
        "
/home: { warmup: 3s, effects: [slowness 3, 'CONFUSION,1,10'], clear-effects-on-cancel: true }",
    ));
    let (client, session) = network.player("Alex", NEWEST);
    client.asks("home", "/home in 3s");
    console.expect_received("effect give Alex minecraft:slowness 3 2");
    console.expect_received("effect give Alex minecraft:nausea 10 0");
    session.open_window(1, 0, vec![json!(null); 9]);
    session.receives("close_window");
    assert!(
        !client.gets_through(&session, "window_click", json!({ "windowId": 1 })) && client.count("open_window") == 0
    );
    client.is_told("/home in 1s");
    session.expect_received(&["/home"]);
    client.command("home");
    client.sneak();
    console.expect_received("effect clear Alex minecraft:slowness");
}
