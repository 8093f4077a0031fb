use crate::harness::*;

#[test]
fn the_overflow_waits_in_limbo_and_enters_in_order_never_one_too_many() {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 2 }"));
    let mut inside: Vec<_> = ["P0", "P1"].iter().map(|name| network.player(name, NEWEST).0).collect();
    let mut waiting = Vec::new();
    for place in 1..=6 {
        let client = network.proxy.join(&format!("P{}", place + 1), 764 + place);
        client.arrives_in_limbo();
        client.is_told(&format!("lobby is full. You are number {place} in line"));
        waiting.push(client);
    }
    drop(waiting.remove(1));
    waiting[4].is_told("Position 5 of 5 in line for lobby");
    waiting[4].command("server lobby");

    for (turn, next) in waiting.into_iter().enumerate() {
        let leaver = inside.remove(0);
        if turn % 2 == 0 {
            leaver.switch_to("survival", &network.survival);
        }
        drop(leaver);
        next.arrives_on(&network.lobby);
        inside.push(next);
    }
    assert_eq!(network.lobby.arrivals(), ["P0", "P1", "P2", "P4", "P5", "P6", "P7"]);
    assert_eq!(network.lobby.register.lock().most_present, 2);
}

#[test]
fn a_crowd_that_arrives_at_once_never_overfills_the_server() {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 3 }"));
    std::thread::scope(|scope| {
        for number in 0..30 {
            let network = &network;
            scope.spawn(move || network.player(&format!("P{number}"), NEWEST).0.sync());
        }
    });
    assert_eq!(network.lobby.arrivals().len(), 30);
    assert!(network.lobby.register.lock().most_present <= 3);
}

#[test]
fn a_switch_to_a_full_server_queues_and_a_refused_player_does_not_keep_the_place() {
    let network = Network::start(Setup::default().world("survival", "queue: { max-players: 1 }"));
    let [first, refused, last] = ["First", "Refused", "Last"].map(|name| network.player(name, NEWEST).0);
    first.switch_to("survival", &network.survival);
    refused.command("server survival");
    refused.arrives_in_limbo();
    refused.is_told("number 1 in line");

    network.survival.behave(|survival| survival.refusal = Some("Banned"));
    drop(first);
    refused.arrives_on(&network.lobby);
    refused.is_told("survival did not let you in: Banned");
    network.survival.behave(|survival| survival.refusal = None);
    last.switch_to("survival", &network.survival);
}
