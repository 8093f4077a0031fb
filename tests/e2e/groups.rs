use crate::harness::*;

fn start(balance: &str) -> Network {
    Network::start(Setup::new(&format!(
        "server-groups: {{ Hubs: {{ servers: [lobby, survival], balance: {balance}, health-check: 1s }} }}\ntry: hubs"
    )))
}

/// Joins a player, and returns the client and the name of the server that was chosen.
fn join(network: &Network, name: &str) -> (Client, String) {
    let client = network.proxy.join(name, NEWEST);
    let server = network.proxy.logs(&format!("{name} is on ")).rsplit(' ').next().unwrap().to_owned();
    (client, server)
}

#[test]
fn a_member_that_is_down_is_skipped_until_it_is_well() {
    let network = start("round-robin");
    network.lobby.crash();
    eventually("the check fails", || network.proxy.ctl("queue status lobby").contains("down"));
    for (client, _) in ["A", "B"].map(|name| join(&network, name)) {
        client.arrives_on(&network.survival);
        client.sync();
        assert_eq!(client.count("system_chat"), 0, "nobody is tried on it");
    }
    network.lobby.listen();
    eventually("the check passes", || !network.proxy.ctl("queue status lobby").contains("down"));
    assert!(["C", "D"].map(|name| join(&network, name)).iter().any(|(_, server)| server == "lobby"));
}

#[test]
fn a_reload_adds_a_server_by_name_and_removes_another_with_nobody_disconnected() {
    let network = Network::start(Setup::default());
    let extra = Backend::start(Behaviour::default());
    let (client, _) = network.player("Alex", NEWEST);
    let session = client.switch_to("survival", &network.survival);
    let replacement = format!("extra: {{ address: 'localhost:{}", extra.address.port());
    network.proxy.write(
        "proxy.yml",
        &network
            .proxy
            .read("proxy.yml")
            .replace(&format!("survival: {{ address: '{}", network.survival.address), &replacement),
    );
    network.proxy.ctl("reload");
    client.say("still here");
    session.expect_received(&["still here"]);
    client.switch_to("extra", &extra);
    client.asks("server survival", "There is no server or world named survival");
}
