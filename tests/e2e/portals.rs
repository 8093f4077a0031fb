use serde_json::json;

use crate::harness::*;

pub const PORTALS: &str = "portals:\n  nether: { world: survival }\n  end: { transfer: 'pvp.example.org:25570' }";

#[test]
fn the_nether_leads_to_another_world_and_the_end_to_another_host() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("lobby", PORTALS));
        let (client, session) = network.player("Alex", version);
        session.change_dimension("minecraft:overworld");
        client.receives("respawn");
        client.sync();
        session.change_dimension("minecraft:the_nether");
        client.arrives_on(&network.survival);

        let session = client.switch_to("lobby", &network.lobby);
        session.change_dimension("minecraft:the_end");
        if version < 766 {
            client.is_told("need Minecraft 1.20.5 or later");
            client.sync();
        } else {
            let transfer = client.receives("transfer");
            assert_eq!((transfer.text("host"), transfer.number("port")), ("pvp.example.org", 25570));
            eventually("the backend is left", || !session.is_present());
        }
    });
}

#[test]
fn a_portal_to_a_dead_world_leaves_the_player_on_their_server() {
    let network = Network::start(Setup::default().world("lobby", PORTALS));
    let (client, session) = network.player("Alex", NEWEST);
    network.survival.crash();
    session.change_dimension("minecraft:the_nether");
    client.is_told("survival is not answering");
    client.sync();
    assert_eq!(client.count("respawn"), 1);
}

const BESIDE: [f64; 3] = [3.5, 1.0, 5.5];
const INSIDE: [f64; 3] = [5.5, 1.0, 5.5];

fn walk(client: &Client, [x, y, z]: [f64; 3], is_on_ground: bool) {
    client.send(
        "position",
        json!({ "x": x, "y": y, "z": z, "onGround": is_on_ground, "flags": { "onGround": is_on_ground } }),
    );
}

/// The x coordinates that the backend has received, without the strict client's marker move at a switch.
fn path(session: &BackendSession) -> Vec<f64> {
    session.all("position").iter().filter_map(|packet| packet["x"].as_f64()).filter(|x| *x < 100.0).collect()
}

fn beside_portal(client: &Client, session: &BackendSession, block: &str) {
    session.show_chunk(&[([5, 1, 5], block)]);
    client.sync();
    walk(client, BESIDE, true);
}

#[test]
fn a_step_into_a_portal_never_reaches_the_backend_and_arriving_in_one_is_no_step() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("lobby", PORTALS));
        let (client, session) = network.player("Alex", version);
        beside_portal(&client, &session, "nether_portal");
        walk(&client, [4.5, 1.5, 5.5], false);
        walk(&client, INSIDE, false);
        client.arrives_on(&network.survival);
        assert_eq!(path(&session), [3.5, 4.5, 3.5], "they are saved on the ground outside");
        assert_eq!(session.all("teleport_confirm").len(), usize::from(version > 47));

        let session = client.switch_to("lobby", &network.lobby);
        session.show_chunk(&[([5, 1, 5], "nether_portal")]);
        session.teleport(INSIDE);
        client.sync();
        [[5.9, 1.0, 5.5], BESIDE].into_iter().for_each(|step| walk(&client, step, true));
        client.sync();
        assert_eq!(path(&session), [5.9, 3.5]);
        walk(&client, INSIDE, true);
        client.arrives_on(&network.survival);
    });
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
    assert_eq!([(); 2].map(|()| third.receives("position")["x"].as_f64().unwrap()), [0.0, 3.5]);

    network.survival.listen();
    first.switch_to("survival", &network.survival);
    beside_portal(&second, &session, "end_portal");
    walk(&second, INSIDE, false);
    second.is_told("number 1 in the queue");
    drop(first);
    second.arrives_on(&network.survival);
}

#[test]
fn a_cuboid_portal_asks_its_condition_takes_its_toll_and_runs_its_actions() {
    let portals = "portals:
  gate: { from: [5, 1, 5], to: [5, 2, 5], world: survival, condition: permission('gate'), actions: [take-money: 5, message: Paid] }
  mat: { from: [9, 1, 5], to: [9, 1, 5], actions: [message: Welcome] }";
    let network = Network::start(Setup::default().world("lobby", portals));
    for (name, answer) in [("Stranger", "do not meet"), ("Poor", "You need 5"), ("Rich", "Paid")] {
        let (client, session) = network.player(name, NEWEST);
        if name != "Stranger" {
            network.proxy.ctl(&format!("perm user {name} permission set gate"));
        }
        network.proxy.try_ctl("eco set Rich 7").ok();
        walk(&client, [9.5, 1.0, 5.5], true);
        client.is_told("Welcome");
        walk(&client, INSIDE, true);
        client.is_told(answer);
        eventually("they are put back", || path(&session) == [9.5, 9.5]);
        if name == "Rich" {
            client.arrives_on(&network.survival);
        }
    }
    assert_eq!(network.survival.arrivals(), ["Rich"]);
}

#[test]
fn a_toll_is_kept_only_from_a_player_who_arrives() {
    let rules = "\n/go: { actions: [take-money: 5, connect: survival] }\n/far: { actions: [take-money: 5, transfer: example.org] }";
    let network = Network::start(Setup::rules(rules).world("survival", "queue: { wait: here }"));
    let (client, _) = network.player("Alex", 765);
    let is_refunded = || eventually("it is refunded", || network.proxy.ctl("balance Alex") == "Alex has 5 coins.\n");
    network.proxy.ctl("eco set Alex 5");
    client.asks("far", "1.20.5 or later");
    is_refunded();
    network.survival.crash();
    client.asks("go", "survival is not answering");
    is_refunded();

    network.survival.listen();
    network.proxy.ctl("queue pause survival");
    client.asks("go", "number 1 in the queue");
    client.command("queue leave");
    is_refunded();
    client.asks("go", "number 1 in the queue");
    network.proxy.ctl("queue resume survival");
    client.arrives_on(&network.survival);
    client.asks("balance", "0 coins");
}
