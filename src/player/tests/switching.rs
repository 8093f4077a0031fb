//! Choosing a server, and falling back when it does not take the player.

use crate::testing::*;

const BOTH: &str = "try: [lobby, survival]";

#[test]
fn a_failed_switch_leaves_the_player_where_they_were() {
    let network = Network::with(
        Setup::default(),
        Behaviour::default(),
        Behaviour { refusal: Some("Not whitelisted"), ..Behaviour::default() },
    );
    let (client, session) = network.player("Alex", NEWEST);
    client.command("server survival");
    client.is_told("survival did not let you in: Not whitelisted");
    network.survival.crash();
    for (world, answer) in [
        ("survival", "survival is not answering"),
        ("LOBBY", "already on lobby"),
        ("surviva", "Did you mean survival?"),
    ] {
        client.command(&format!("server {world}"));
        client.is_told(answer);
    }
    client.say("still here");
    session.expect_received(&["still here"]);
    assert_eq!(client.count(Clientbound::StartConfiguration), 0);
}

#[test]
fn a_refusal_at_the_door_tries_the_next_server_and_is_final_only_if_all_refuse() {
    let banned = || Behaviour { refusal: Some("You are banned"), ..Behaviour::default() };
    let network = Network::with(Setup::new(BOTH), banned(), Behaviour::default());
    network.join("Alex", NEWEST).arrives_on(&network.survival);
    network.survival.set_behaviour(|survival| *survival = banned());
    network.join("Steve", NEWEST).is_kicked("You are banned");
}

#[test]
fn one_world_can_be_closed_in_each_way_and_its_players_go_elsewhere() {
    let network = Network::start(Setup::default().world("survival", "permission: member"));
    let (client, _) = network.player("Alex", NEWEST);
    client.asks("server survival", "You do not have permission to join survival");
    network.ctl("perm user Alex permission set member");
    let cases = [
        ("ban Alex world=survival 1h", "unban Alex world=survival", "You are banned from survival"),
        ("whitelist on world=survival", "whitelist add Alex world=Survival", "not on the whitelist of survival"),
        ("maintenance on world=survival", "maintenance off world=survival", "survival is closed"),
    ];
    for (close, open, reason) in cases {
        client.switch_to("survival", &network.survival);
        network.ctl(close);
        client.arrives_on(&network.lobby);
        client.is_told(reason);
        client.asks("server survival", reason);
        network.ctl(open);
    }
    assert_eq!(network.survival.arrivals().len(), 3);

    network.ctl("maintenance on world=lobby");
    client.arrives_in_limbo();
    network.join("Steve", NEWEST).is_kicked("lobby is closed");
    network.ctl("maintenance off world=lobby");
    client.arrives_on(&network.lobby);
}

#[test]
fn moving_another_takes_its_own_node() {
    let network = Network::start(Setup::default());
    network.ctl("perm user Alex permission set world.command.tp");
    let [(alex, _), (steve, _)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    alex.asks("world tp survival Steve", "Usage");
    network.ctl("perm user Alex permission set world.command.tp.other");
    alex.command("world tp survival Steve");
    steve.arrives_on(&network.survival);
}

fn start_group(balance: &str) -> Network {
    Network::start(Setup::new(&format!(
        "server-groups: {{ Hubs: {{ servers: [lobby, survival], balance: {balance}, health-check: 1s }} }}\ntry: hubs"
    )))
}

/// Joins a player, and returns the client and the name of the server that was chosen.
fn join(network: &Network, name: &str) -> (Client, String) {
    let client = network.join(name, NEWEST);
    let server = network.logs(&format!("{name} is on ")).rsplit(' ').next().unwrap().to_owned();
    (client, server)
}

#[test]
fn least_players_fills_the_emptier_server_and_round_robin_takes_turns() {
    for (balance, expected) in [("least-players", ["survival", "survival"]), ("round-robin", ["lobby", "survival"])] {
        let network = start_group(balance);
        let [(_a, first), (b, second)] = ["A", "B"].map(|name| join(&network, name));
        assert_eq!([first, second], ["lobby", "survival"]);
        b.arrives_on(&network.survival);
        b.asks("server hubs", "already on hubs");
        b.switch_to("lobby", &network.lobby);
        network.eventually("survival empties", || network.ctl("queue status survival").contains("0/"));
        assert_eq!(["C", "D"].map(|name| join(&network, name)).map(|(_, server)| server), expected, "{balance}");
    }
}
