//! A client holds every packet of an open bundle, so a bundle that is never closed freezes the game.

use serde_json::json;

use crate::harness::*;

const MENU: &str = "command: m\nitems: { a: { slot: 0, material: diamond, name: Gem } }";

fn player_with_menu_open(version: i32) -> (Network, Client, std::sync::Arc<BackendSession>) {
    let network = Network::start(Setup::default().file("menus/m.yml", MENU));
    let (client, session) = network.player("Alex", version);
    client.command("m");
    client.sees_in(0, "Gem");
    (network, client, session)
}

#[test]
fn a_menu_that_closes_inside_a_bundle_leaves_the_bundle_to_the_backend() {
    on_versions(&[762, 765, NEWEST], |version| {
        // Paper opens a book in a bundle. The largest bundle that the game allows leaves no room for the proxy's packets.
        for other_packets in [0, 4095] {
            let (_network, client, session) = player_with_menu_open(version);
            session.send("bundle_delimiter", json!({}));
            session.send("open_book", json!({}));
            for _ in 0..other_packets {
                session.send("held_item_slot", json!({}));
            }
            session.send("bundle_delimiter", json!({}));
            client.sees_nothing_open();
            client.sync();
            assert_eq!(client.count("open_book"), 1);
        }
    });
}

#[test]
fn a_kick_and_a_lost_backend_close_the_open_bundle() {
    let (network, client, session) = player_with_menu_open(NEWEST);
    session.send("bundle_delimiter", json!({}));
    network.lobby.crash();
    client.arrives_in_limbo();

    network.lobby.listen();
    client.arrives_on(&network.lobby).send("bundle_delimiter", json!({}));
    network.proxy.ctl("kick Alex Goodbye");
    client.is_kicked("Goodbye");
}
