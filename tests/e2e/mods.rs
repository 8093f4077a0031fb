//! Clients with large modpacks.

use crate::harness::*;

fn neoforge() -> Behaviour {
    Behaviour { brand: "neoforge", ..Behaviour::default() }
}

fn join_with_mods(proxy: &Proxy, name: &str, version: i32) -> Client {
    let mut joining = proxy.joining(name, version);
    joining.brand = "neoforge";
    joining.join().unwrap()
}

#[test]
fn a_neoforge_client_waits_for_a_server_that_is_down() {
    on_versions(&[764, 767, NEWEST], |version| {
        let lobby = Backend::down(neoforge());
        let proxy = Setup::new("limits: { idle-timeout: 6s }").server("lobby", &lobby).start();
        let client = join_with_mods(&proxy, "Alex", version);
        client.receives("keep_alive");
        lobby.listen();
        client.arrives_on(&lobby);
    });
}

#[test]
fn a_neoforge_client_waits_in_a_queue_and_through_a_restart() {
    let setup = Setup::new("try: lobby").world("lobby", "queue: { max-players: 1 }");
    let network = Network::with(setup, neoforge(), neoforge());
    let first = join_with_mods(&network.proxy, "First", NEWEST);
    first.arrives_on(&network.lobby);
    let second = join_with_mods(&network.proxy, "Second", NEWEST);
    eventually("the second player waits", || network.proxy.ctl("queue list lobby").contains("Second"));
    drop(first);
    second.arrives_on(&network.lobby);
    network.lobby.crash();
    second.receives("start_configuration");
    network.lobby.listen();
    second.arrives_on(&network.lobby);
}

#[test]
fn a_neoforge_client_with_nothing_to_wait_for_is_told_why() {
    let lobby = Backend::start(Behaviour { refusal: Some("You are banned"), ..neoforge() });
    let proxy = Setup::default().server("lobby", &lobby).start();
    join_with_mods(&proxy, "Alex", NEWEST).is_kicked("You are banned");
}

fn register_channels(client: &Client, count: usize) {
    for names in Vec::from_iter((0..count).map(|number| format!("pack:channel_{number}"))).chunks(500) {
        client.plugin_message("minecraft:register", names.join("\0").as_bytes());
    }
}

#[test]
fn thousands_of_channels_are_kept_for_the_next_server_up_to_a_setting() {
    let network = Network::start(Setup::default());
    let (client, _) = network.player("Alex", NEWEST);
    register_channels(&client, 3000);
    let session = client.switch_to("survival", &network.survival);
    client.sync();
    let lists = session.all("custom_payload").into_iter().flat_map(|message| unhex(message.text("data")));
    assert_eq!(String::from_utf8_lossy(&Vec::from_iter(lists)).matches("pack:channel_").count(), 3000);

    let network = Network::start(Setup::new("limits: { plugin-channels: 100 }"));
    let (client, _) = network.player("Alex", NEWEST);
    register_channels(&client, 100);
    network.proxy.logs("limits.plugin-channels");
}

#[test]
fn plugin_messages_have_a_rate_limit_of_their_own() {
    let network = Network::start(Setup::new("limits: { packets-per-second: 5, plugin-messages-per-second: 50 }"));
    let (client, _) = network.player("Alex", NEWEST);
    let send = |count| (0..count).for_each(|_| client.plugin_message("mod:tick", b"x"));
    send(1000);
    client.sync();
    send(10_000);
    network.proxy.logs("Alex is over limits.plugin-messages-per-second");
}
