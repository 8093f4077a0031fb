use std::time::Duration;

use crate::harness::*;
use crate::queue::{drain, join_queue};

fn last_arrivals(backend: &Backend, count: usize) -> Vec<String> {
    let mut all = backend.arrivals();
    all.split_off(all.len() - count)
}

#[test]
fn a_restart_holds_its_players_in_limbo_and_they_go_back_in_order_ahead_of_the_queue() {
    let network = Network::start(
        Setup::new("try: [lobby, survival]").world("lobby", "queue: { max-players: 4, return-every: 500ms }"),
    );
    let inside = ["A", "B", "C", "D"].map(|name| network.player(name, NEWEST));
    let next = join_queue(&network, "Next", 1);
    network
        .lobby
        .set_behaviour(|lobby| lobby.refusal = Some("Server is still starting! Please wait before reconnecting."));
    inside.iter().rev().for_each(|(_, session)| session.kick("Server closed"));
    eventually("all five wait", || {
        network.proxy.ctl("queue status").contains("0/4 slots used, 5 waiting (the server is down)")
    });
    network.lobby.crash();
    network.lobby.listen();
    inside.iter().for_each(|(client, _)| client.arrives_in_limbo());
    network.proxy.logs("the server is starting or stopping");

    network.lobby.set_behaviour(|lobby| lobby.refusal = None);
    inside.iter().for_each(|(client, _)| drop(client.arrives_on(&network.lobby)));
    assert_eq!(last_arrivals(&network.lobby, 4), ["A", "B", "C", "D"]);
    next.is_told("Position 1 of 1");
    assert!(network.survival.arrivals().is_empty());
}

#[test]
fn a_restart_is_known_by_the_server_going_down_whatever_its_kick_says() {
    for fallbacks in ["try: [lobby]", "try: [lobby, survival]"] {
        let network =
            Network::start(Setup::new(fallbacks).world("lobby", "queue: { max-players: 3, return-every: 300ms }"));
        let inside = ["A", "B", "C"].map(|name| network.player(name, NEWEST));
        let next = join_queue(&network, "Next", 1);
        network.lobby.set_behaviour(|lobby| lobby.refusal = Some("Rebooting, back in a minute"));
        inside.iter().rev().for_each(|(_, session)| session.kick("Rebooting, back in a minute"));
        next.is_told("you keep your place in the queue");
        network.lobby.crash();
        next.is_told("Position 4 of 4");
        network.lobby.set_behaviour(|lobby| lobby.refusal = None);
        network.lobby.listen();

        inside.iter().for_each(|(client, _)| drop(client.arrives_on(&network.lobby)));
        assert_eq!(last_arrivals(&network.lobby, 3), ["A", "B", "C"]);
        next.game.lock().told.clear();
        assert_eq!(next.is_told("Position 1 of 1"), "Position 1 of 1 in the queue for lobby", "nobody is leaving");
    }
}

#[test]
fn a_player_who_is_refused_in_unknown_words_does_not_block_the_queue() {
    let picky = Behaviour { refused_players: vec![("A", Some("Du bist gesperrt"))], ..Behaviour::default() };
    let setup = Setup::new("try: [lobby, survival]").world("lobby", "queue: { max-players: 4 }");
    let network = Network::with(setup, picky, Behaviour::default());
    network.proxy.ctl("queue pause lobby");
    let [refused, others @ ..] = [("A", 1), ("B", 2), ("C", 3)].map(|(name, place)| join_queue(&network, name, place));
    network.proxy.ctl("queue resume lobby");
    others.iter().for_each(|client| drop(client.arrives_on(&network.lobby)));
    refused.is_told("lobby did not let you in: Du bist gesperrt");
    refused.arrives_on(&network.survival);
}

#[test]
fn those_who_come_while_it_is_down_go_in_in_order() {
    let network = Network::start(Setup::default().world("lobby", "queue: { return-every: 500ms }"));
    network.lobby.crash();
    let names = ["A", "B", "C", "D", "E"];
    let clients = names.map(|name| {
        Some(network.proxy.join(name, NEWEST)).inspect(|client| drop(client.is_told("the server is down"))).unwrap()
    });
    network.lobby.listen();
    clients.iter().for_each(|client| drop(client.arrives_on(&network.lobby)));
    assert_eq!(network.lobby.arrivals(), names);
}

#[test]
fn a_refused_or_dropped_player_is_told_and_the_queue_goes_on() {
    let picky = Behaviour {
        refused_players: vec![("Banned", Some("You are banned")), ("Dropped", None)],
        ..Behaviour::default()
    };
    let setup = Setup::new("try: [lobby, survival]").world("lobby", "queue: { max-players: 1 }");
    let network = Network::with(setup, picky, Behaviour::default());
    let (first, _) = network.player("First", NEWEST);
    let [banned, dropped, last] =
        [("Banned", 1), ("Dropped", 2), ("Last", 3)].map(|(name, place)| join_queue(&network, name, place));
    drain(&network, first, [last]);
    banned.is_told("lobby did not let you in: You are banned");
    dropped.is_told("The connection to lobby was lost");
    [banned, dropped].iter().for_each(|client| drop(client.arrives_on(&network.survival)));
    assert_eq!(network.lobby.arrivals(), ["First", "Last"]);
}

#[test]
fn places_survive_a_restart_of_the_proxy_while_the_server_is_down_too() {
    let mut network = Network::start(Setup::default().world("lobby", "queue: { max-players: 1 }"));
    let _before = (network.player("First", NEWEST), join_queue(&network, "A", 1), join_queue(&network, "B", 2));
    network.proxy.terminate();
    network.lobby.crash();
    network.proxy.crash_and_restart();
    let [b, a, first] = ["B", "A", "First"].map(|name| join_queue(&network, name, 1));
    network.lobby.listen();
    first.arrives_on(&network.lobby);
    drain(&network, first, [a, b]);
}

#[test]
fn a_crowd_that_comes_and_goes_through_crashes_all_gets_its_turn_within_the_capacity() {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 4, return-every: 10ms }"));
    std::thread::scope(|scope| {
        for number in 0..80 {
            let network = &network;
            let mut rng = fastrand::Rng::with_seed(number);
            scope.spawn(move || {
                let mut pause = || std::thread::sleep(Duration::from_millis(rng.u64(..200)));
                let client = network.proxy.join(&format!("P{number}"), NEWEST);
                pause();
                if number % 5 != 0 {
                    client.arrives_on(&network.lobby);
                    pause();
                }
            });
        }
        for arrivals in [10, 30, 50] {
            eventually("the line moves", || network.lobby.arrivals().len() >= arrivals);
            network.lobby.crash();
            network.lobby.listen();
        }
    });
    assert!(network.lobby.state.lock().peak_online <= 4);
    eventually("no place is left taken", || {
        network.proxy.ctl("queue status").starts_with("lobby: 0/4 slots used, 0 waiting")
    });
}
