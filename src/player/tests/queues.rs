//! Waiting in a queue.

use std::time::Duration;

use crate::testing::*;

/// Joins a player, and waits until they are at this position in the lobby's queue.
pub fn join_queue(network: &Network, name: &str, place: usize) -> Client {
    let client = network.join(name, NEWEST);
    client.is_told(&format!("You are number {place} in the queue"));
    client
}

fn lobby_with(queue: &str) -> (Network, Client) {
    let network = Network::start(Setup::default().world("lobby", &format!("queue: {queue}")));
    let (first, _) = network.player("First", NEWEST);
    (network, first)
}

fn grant(network: &Network, player: &str, node: &str) {
    network.ctl(&format!("perm user {player} permission set {node}"));
}

/// Disconnects the player who is inside and waits for the next to arrive, for each queued player in turn.
fn drain(network: &Network, mut inside: Client, line: impl IntoIterator<Item = Client>) -> Client {
    for next in line {
        drop(inside);
        next.arrives_on(&network.lobby);
        inside = next;
    }
    inside
}

#[test]
fn a_switch_to_a_full_server_queues_and_a_refused_player_does_not_keep_the_place() {
    let network = Network::start(Setup::default().world("survival", "queue: { max-players: 1 }"));
    let [first, refused, last] = ["First", "Refused", "Last"].map(|name| network.player(name, NEWEST).0);
    first.switch_to("survival", &network.survival);
    refused.command("server survival");
    refused.arrives_in_limbo();
    refused.is_told("number 1 in the queue");

    network.survival.set_behaviour(|survival| survival.refusal = Some("Banned"));
    drop(first);
    refused.arrives_on(&network.lobby);
    refused.is_told("survival did not let you in: Banned");
    network.survival.set_behaviour(|survival| survival.refusal = None);
    last.switch_to("survival", &network.survival);
}

#[test]
fn tiers_interleave_with_the_ordinary_queue() {
    let (network, first) = lobby_with("{ max-players: 1, priority: { gold: 2 } }");
    ["G1", "G2", "G3"].iter().for_each(|name| grant(&network, name, "gatehouse.queue.priority.gold"));
    let [a, b, g1, g2, g3] =
        [("A", 1), ("B", 2), ("G1", 1), ("G2", 3), ("G3", 4)].map(|(name, place)| join_queue(&network, name, place));
    drain(&network, first, [g1, a, g2, g3, b]);
}

#[test]
fn a_wait_in_place_shows_a_boss_bar_with_the_measured_time_and_survives_a_switch() {
    on_versions(&[764, NEWEST], |version| {
        let queue = "queue: { max-players: 1, wait: here, display: boss-bar, estimate: 1h }";
        let network = Network::start(Setup::default().world("survival", queue));
        let [first, second, third] = ["First", "Second", "Third"].map(|name| network.player(name, version).0);
        first.switch_to("survival", &network.survival);
        second.asks("server survival", "number 1 in the queue");
        third.asks("server survival", "bar: Position 2 of 2 in the queue for survival (about 2h)");
        assert_eq!(third.screen().boss_bars.len(), 1);
        network.wait(Duration::from_secs(10));
        first.switch_to("lobby", &network.lobby);
        second.arrives_on(&network.survival);
        assert!(!third.is_told("bar: Position 1 of 1 in the queue for survival (about").contains("h)"));
        assert_eq!(third.count(Clientbound::StartConfiguration), 0);
        third.asks("queue leave", "You left the queue");
        assert!(third.screen().boss_bars.is_empty());
        drop(second);
        first.switch_to("survival", &network.survival);
    });
}

#[test]
fn someone_who_joins_a_full_world_waits_in_its_wait_world() {
    let (network, first) = lobby_with("{ max-players: 1, wait: survival }");
    let second = join_queue(&network, "Second", 1);
    second.arrives_on(&network.survival);
    network.survival.crash();
    second.arrives_in_limbo();
    drain(&network, first, [second]);
}

#[test]
fn admins_list_pause_move_and_remove_and_the_rate_holds() {
    let (network, first) = lobby_with("{ max-players: 1 }");
    let [a, b, c, d] = [("A", 1), ("B", 2), ("C", 3), ("D", 4)].map(|(name, place)| join_queue(&network, name, place));
    network.ctl("queue move C 1");
    network.ctl("queue remove A");
    a.is_kicked("removed from the queue");
    d.asks("queue", "in the queue for lobby");
    d.command("queue leave");
    d.is_kicked("left the queue");
    network.ctl("queue pause lobby");
    drop(first);
    network.eventually("the lobby empties", || {
        network.ctl("queue list") == "lobby: 0/1 slots used, 2 waiting (paused)\n1. C\n2. B\n"
    });
    b.is_told("Position 2 of 2 in the queue for lobby (paused)");
    assert!(network.try_ctl("queue move C 0").is_err() && network.try_ctl("queue remove D").is_err());

    network.write("worlds/lobby.yml", "queue: { max-players: 9, admit-every: 1h }");
    ["reload", "queue resume lobby"].iter().for_each(|line| drop(network.ctl(line)));
    c.arrives_on(&network.lobby);
    b.is_told("Position 1 of 1 in the queue for lobby (about");
    assert_eq!(network.lobby.arrivals(), ["First", "C"]);
}

#[test]
fn someone_whom_the_server_spawns_in_a_full_dimension_stays_in_limbo_until_called() {
    let network = Network::start(
        Setup::default().world("main", "server: lobby\ndimension: overworld\nqueue: { max-players: 1, wait: here }"),
    );
    let (first, _) = network.player("First", NEWEST);
    let second = join_queue(&network, "Second", 1);
    second.arrives_in_limbo();
    (0..3).for_each(|_| drop(second.is_told("Position 1 of 1 in the queue for main")));
    assert_eq!(network.lobby.arrivals().len(), 2);
    drop(first);
    second.arrives_on(&network.lobby);
    second.asks("queue", "not in a queue");
}

#[test]
fn a_short_delay_from_the_admission_rate_is_not_shown_as_a_queue() {
    let (network, _first) = lobby_with("{ admit-every: 900ms }");
    let (second, _) = network.player("Second", NEWEST);
    assert_eq!(network.elapsed(), Duration::from_millis(900));
    assert_eq!(second.screen().told, [""; 0]);

    let (network, _first) = lobby_with("{ admit-every: 3s }");
    let second = join_queue(&network, "Second", 1);
    assert_eq!(network.elapsed(), Duration::from_secs(1));
    second.arrives_on(&network.lobby);
    assert_eq!(network.elapsed(), Duration::from_secs(3));
}

#[test]
fn a_place_is_held_after_a_kick_or_a_disconnect_until_the_time_is_up() {
    let (network, _first) = lobby_with("{ max-players: 1, hold: 2m }");
    let [a, b, _c] = [("A", 1), ("B", 2), ("C", 3)].map(|(name, place)| join_queue(&network, name, place));
    network.ctl("kick A Bye");
    a.is_kicked("Bye");
    drop(b);
    network.wait(Duration::from_secs(119));
    let _a = join_queue(&network, "A", 1);
    network.wait(Duration::from_secs(1));
    join_queue(&network, "B", 3);
}
