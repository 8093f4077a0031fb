//! Resource packs across switches. Each load and each removal freezes the real game, so the tests count them.

use serde_json::json;
use uuid::Uuid;

use crate::harness::*;

fn with_pack() -> Behaviour {
    Behaviour { pack: Some(1), ..Behaviour::default() }
}

fn loads_and_removals(client: &Client) -> (usize, usize) {
    client.sync();
    (client.count("resource_pack_send") + client.count("add_resource_pack"), client.count("remove_resource_pack"))
}

/// Sends a pack as a plugin does, and waits until the backend is told that it is loaded.
fn push(session: &BackendSession, pack: u128) {
    session.push_pack(pack);
    while session.receives("resource_pack_receive")["result"] != 0 {}
}

#[test]
fn a_shared_resource_pack_is_loaded_once_and_an_unwanted_one_is_removed() {
    on_versions(&[47, 340, 763, 764, 765, NEWEST], |version| {
        let network = Network::with(Setup::default(), with_pack(), with_pack());
        let (client, _) = network.player("Alex", version);
        let survival = client.switch_to("survival", &network.survival);
        while survival.receives("resource_pack_receive")["result"] != 0 {}
        network.lobby.set_behaviour(|lobby| lobby.pack = None);
        client.switch_to("lobby", &network.lobby);
        let expected = match version {
            ..764 => (1, 0),
            764 => (2, 0),
            _ => (1, 1),
        };
        assert_eq!(loads_and_removals(&client), expected);
    });

    let network = Network::with(Setup::new("keep-resource-packs: true"), with_pack(), Behaviour::default());
    let (client, _) = network.player("Alex", NEWEST);
    client.switch_to("survival", &network.survival);
    assert_eq!(loads_and_removals(&client), (1, 0));
}

#[test]
fn a_pack_that_servers_send_after_login_stays_loaded_until_a_server_does_not_send_it() {
    on_versions(&[765, NEWEST], |version| {
        let network = Network::start(Setup::default());
        let (client, lobby) = network.player("Alex", version);
        push(&lobby, 1);
        let survival = client.switch_to("survival", &network.survival);
        // Bukkit's setResourcePack removes all packs first.
        survival.send("remove_resource_pack", json!({}));
        push(&survival, 1);
        assert_eq!(loads_and_removals(&client), (1, 0));

        client.switch_to("lobby", &network.lobby);
        assert_eq!(client.receives("remove_resource_pack")["uuid"], json!(Uuid::from_u128(1)));
    });
}

#[test]
fn a_pack_from_the_configuration_stays_for_a_server_that_is_known_to_send_packs_late() {
    let network = Network::with(Setup::default(), Behaviour::default(), with_pack());
    let (client, lobby) = network.player("Alex", NEWEST);
    push(&lobby, 1);
    client.switch_to("survival", &network.survival);
    push(&client.switch_to("lobby", &network.lobby), 1);
    assert_eq!(loads_and_removals(&client), (1, 0));
}

#[test]
fn a_server_can_still_remove_its_own_pack_and_a_kept_one() {
    let network = Network::with(Setup::new("keep-resource-packs: true"), with_pack(), Behaviour::default());
    let (client, _) = network.player("Alex", NEWEST);
    let survival = client.switch_to("survival", &network.survival);
    push(&survival, 2);
    survival.send("remove_resource_pack", json!({}));
    for pack in [2, 1] {
        assert_eq!(client.receives("remove_resource_pack")["uuid"], json!(Uuid::from_u128(pack)));
    }
}
