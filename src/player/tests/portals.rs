//! Portals, and what they charge.

use crate::testing::*;

const PORTALS: &str = "portals:\n  nether: { world: survival }\n  end: { transfer: 'pvp.example.org:25570' }";

const BESIDE: [f64; 3] = [3.5, 1.0, 5.5];

const INSIDE: [f64; 3] = [5.5, 1.0, 5.5];

fn walk(client: &Client, to: [f64; 3], is_on_ground: bool) {
    client.send(Action::Move { to, is_on_ground });
}

fn x_coordinates(points: Vec<[f64; 3]>) -> Vec<f64> {
    points.into_iter().map(|[x, ..]| x).collect()
}

fn beside_portal(client: &Client, session: &BackendSession, block: &str) {
    session.show_chunk(&[([5, 1, 5], block)]);
    walk(client, BESIDE, true);
}

#[test]
fn a_portal_to_a_dead_world_leaves_the_player_on_their_server() {
    let network = Network::start(Setup::default().world("lobby", PORTALS));
    let (client, session) = network.player("Alex", NEWEST);
    network.survival.crash();
    session.change_dimension("minecraft:the_nether");
    client.is_told("survival is not answering");
    client.sync();
    assert_eq!(client.count(Clientbound::Respawn), 1);
}

#[test]
fn a_full_target_queues_and_a_dead_one_puts_the_player_back() {
    let setup = Setup::default()
        .world("lobby", "portals: { end: { world: survival } }")
        .world("survival", "queue: { max-players: 1 }");
    let network = Network::start(setup);
    let [(first, _), (second, session), (third, third_session)] =
        ["First", "Second", "Third"].map(|name| network.player(name, NEWEST));
    network.survival.crash();
    beside_portal(&third, &third_session, "end_portal");
    walk(&third, INSIDE, false);
    third.is_told("survival is not answering");
    assert_eq!(x_coordinates(third.screen().teleports), [0.0, 3.5]);

    network.survival.listen();
    first.switch_to("survival", &network.survival);
    beside_portal(&second, &session, "end_portal");
    walk(&second, INSIDE, false);
    second.is_told("number 1 in the queue");
    drop(first);
    second.arrives_on(&network.survival);
}

#[test]
fn a_cuboid_portal_asks_its_condition_takes_its_price_and_runs_its_actions() {
    let portals = "portals:
  gate: { from: [5, 1, 5], to: [5, 2, 5], world: survival, condition: permission('gate'), actions: [take-money: 5, message: Paid] }
  mat: { from: [9, 1, 5], to: [9, 1, 5], actions: [message: Welcome] }";
    let network = Network::start(Setup::default().world("lobby", portals));
    for (name, answer) in [("Stranger", "do not meet"), ("Poor", "You need 5"), ("Rich", "Paid")] {
        let (client, session) = network.player(name, NEWEST);
        if name != "Stranger" {
            network.ctl(&format!("perm user {name} permission set gate"));
        }
        network.try_ctl("eco set Rich 7").ok();
        walk(&client, [9.5, 1.0, 5.5], true);
        client.is_told("Welcome");
        walk(&client, INSIDE, true);
        client.is_told(answer);
        network.eventually("they are put back", || x_coordinates(session.path()) == [9.5, 9.5]);
        if name == "Rich" {
            client.arrives_on(&network.survival);
        }
    }
    assert_eq!(network.survival.arrivals(), ["Rich"]);
}

#[test]
fn a_portal_price_is_kept_only_from_a_player_who_arrives() {
    let rules = "\n/go: { actions: [take-money: 5, connect: survival] }\n/far: { actions: [take-money: 5, transfer: example.org] }";
    let network = Network::start(Setup::rules(rules).world("survival", "queue: { wait: here }"));
    let (client, _) = network.player("Alex", 765);
    let is_refunded = || network.eventually("it is refunded", || network.ctl("balance Alex") == "Alex has 5 coins.\n");
    network.ctl("eco set Alex 5");
    client.asks("far", "1.20.5 or later");
    is_refunded();
    network.survival.crash();
    client.asks("go", "survival is not answering");
    is_refunded();

    network.survival.listen();
    network.ctl("queue pause survival");
    client.asks("go", "number 1 in the queue");
    client.command("queue leave");
    is_refunded();
    client.asks("go", "number 1 in the queue");
    network.ctl("queue resume survival");
    client.arrives_on(&network.survival);
    client.asks("balance", "0 coins");
}

#[test]
fn portals_are_set_in_the_file_and_apply_at_once() {
    let network = Network::start(Setup::default());
    network.ctl("perm user Alex permission set world.command.*");
    let (client, session) = network.player("Alex", NEWEST);
    client.asks("world set transfer lobby NETHER pvp.example.org", "leads to pvp.example.org:25565");
    client.asks("world set portal lobby nether survival", "leads to survival");
    client.asks("world set portal lobby end lobby", "this same server");
    client.asks("world info lobby", "The nether portal leads to survival");
    session.change_dimension("minecraft:the_nether");
    client.arrives_on(&network.survival);
    client.asks("world set portal lobby nether off", "handled by the server");
    assert!(!network.ctl("world info lobby").contains("portal"));
}
