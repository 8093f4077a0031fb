//! Tests of the in-memory network itself.

use std::time::Duration;

use super::*;

#[test]
fn its_peers_play_on_every_version() {
    let menu = "command: m\nitems: { a: { slot: 0, material: stone, name: Here, actions: 'tell: clicked' } }";
    let setup = Setup::default()
        .file("menus/m.yml", menu)
        .world("ruins", "server: lobby\ndimension: the_nether\nmuseum: true")
        .world("survival", "queue: { hold: 0s }");
    let network = Network::start(setup);
    on_every_version(|version| {
        let (client, session) = network.player(&format!("P{version}"), version);
        client.say("hello");
        client.command("kit");
        session.expect_received(&["hello", "/kit"]);
        client.command("m");
        client.sees_in(0, "Here");
        client.click(0);
        client.is_told("clicked");
        client.close_window();

        // A command could have moved the player into the museum, so changes are denied for a moment after one.
        network.wait(Duration::from_secs(1));
        let stone = [1, 1, 1];
        let chest = [1, 5, 1];
        let use_block = |block| Action::UseBlock { block, face: 1 };
        let changes = [Action::Dig(stone), use_block(stone), Action::DropItem, Action::Attack(5), Action::Interact(5)];
        assert_eq!(changes.map(|action| client.gets_through(&session, action)), [true; 5]);
        session.change_dimension("minecraft:the_nether");
        session.show_chunk(&[(stone, "stone"), (chest, "chest")]);
        session.hold("cobblestone");
        assert_eq!(changes.map(|action| client.gets_through(&session, action)), [false; 5]);
        session.hold("bread");
        assert_eq!([use_block(chest), Action::UseItem].map(|action| client.gets_through(&session, action)), [true; 2]);

        network.ctl("queue pause survival");
        client.command("server survival");
        client.arrives_in_limbo();
        client.is_told("number 1 in the queue");
        network.ctl("queue resume survival");
        client.arrives_on(&network.survival);
    });
}

#[test]
fn time_passes_only_as_far_as_a_test_needs() {
    let network = Network::start(Setup::rules("\n/later: { actions: [tell: now, { tell: done, delay: 10 }] }"));
    let (client, _) = network.player("Alex", NEWEST);
    client.asks("later", "now");
    assert_eq!(network.elapsed(), Duration::ZERO);
    network.wait(Duration::from_millis(499));
    assert_eq!(client.screen().told, [""; 0]);
    client.is_told("done");
    assert_eq!(network.elapsed(), Duration::from_millis(500));
}

#[test]
#[should_panic = "Alex never saw"]
fn an_expectation_that_is_never_met_fails() {
    Network::start(Setup::default()).player("Alex", NEWEST).0.is_told("anything");
}
