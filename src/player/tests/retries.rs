//! What happens to a player's place when a login fails.

use std::time::Duration;

use super::queues::join_queue;
use crate::testing::*;

/// Two players wait for the lobby, which is paused. Survival is the fallback.
fn paused_queue() -> (Network, [Client; 2]) {
    let network = Network::start(Setup::new("try: [lobby, survival]").world("lobby", "queue: { max-players: 2 }"));
    network.ctl("queue pause lobby");
    let waiting = [("A", 1), ("B", 2)].map(|(name, place)| join_queue(&network, name, place));
    (network, waiting)
}

#[test]
fn a_player_who_has_not_waited_is_sent_elsewhere_after_one_failure() {
    let cases = [
        (Behaviour { ignored_players: vec!["Alex"], ..Behaviour::default() }, "lobby is not answering"),
        (Behaviour { refusal: Some("The server is full!"), ..Behaviour::default() }, "lobby did not let you in: The"),
        (
            Behaviour { refused_players: vec![("Alex", None)], ..Behaviour::default() },
            "The connection to lobby was lost",
        ),
    ];
    for (lobby, notice) in cases {
        let network = Network::with(Setup::new("try: [lobby, survival]"), lobby, Behaviour::default());
        let client = network.join("Alex", NEWEST);
        client.arrives_on(&network.survival);
        client.is_told(notice);
        assert_eq!(network.lobby.login_attempts(), ["Alex"]);
    }
}

#[test]
fn a_queued_player_keeps_their_place_until_the_sixth_timeout() {
    let (network, [slow, next]) = paused_queue();
    network.lobby.set_behaviour(|lobby| lobby.ignored_players = vec!["A"]);
    network.ctl("queue resume lobby");
    next.arrives_on(&network.lobby);
    assert_eq!(network.lobby.login_attempts(), ["A", "A", "A", "A", "A", "A", "B"]);
    slow.is_told("The connection to lobby was lost");
    slow.arrives_on(&network.survival);
}

#[test]
fn an_outage_at_a_player_s_turn_keeps_the_order_however_long_it_lasts() {
    let (network, [first, second]) = paused_queue();
    network.lobby.crash();
    network.ctl("queue resume lobby");
    network.wait(Duration::from_secs(120));
    first.is_told("Position 1 of 2 in the queue for lobby (the server is down)");
    network.lobby.listen();
    second.arrives_on(&network.lobby);
    assert_eq!(network.lobby.arrivals(), ["A", "B"]);
    assert_eq!(network.survival.arrivals(), [""; 0]);
}

#[test]
fn a_ban_or_a_hang_up_ends_the_wait_at_once() {
    for reason in [Some("You are banned"), None] {
        let (network, [refused, next]) = paused_queue();
        network.lobby.set_behaviour(|lobby| lobby.refused_players = vec![("A", reason)]);
        network.ctl("queue resume lobby");
        refused.arrives_on(&network.survival);
        next.arrives_on(&network.lobby);
        assert_eq!(network.lobby.login_attempts(), ["A", "B"]);
    }
}

#[test]
fn a_player_who_waits_alone_is_told_once_and_gives_up_after_about_five_seconds() {
    let (network, [alone, other]) = paused_queue();
    drop(other);
    network.lobby.set_behaviour(|lobby| lobby.refusal = Some("Du bist gesperrt"));
    network.ctl("queue resume lobby");
    alone.arrives_on(&network.survival);
    assert!((4800..6000).contains(&network.elapsed().as_millis()), "{:?}", network.elapsed());
    assert_eq!(alone.screen().told.iter().filter(|told| told.contains("you keep your place")).count(), 1);
    alone.is_told("lobby did not let you in: Du bist gesperrt");
}

#[test]
fn a_kick_counts_as_a_restart_only_if_the_server_goes_down_within_thirty_seconds() {
    for (seconds, arrivals) in [(29, 2), (31, 1)] {
        let network = Network::start(Setup::new("try: [lobby, survival]"));
        let (client, session) = network.player("Alex", NEWEST);
        session.kick("Back in a minute");
        client.arrives_on(&network.survival);
        network.wait(Duration::from_secs(seconds));
        network.lobby.crash();
        network.wait(Duration::from_secs(5));
        network.lobby.listen();
        network.wait(Duration::from_secs(5));
        assert_eq!(network.lobby.arrivals().len(), arrivals, "{seconds}");
    }
}

/// Four players wait, and the server refuses logins when their turn comes.
fn refused_queue(reason: &'static str) -> (Network, [Client; 4]) {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 4, return-every: 300ms }"));
    network.ctl("queue pause lobby");
    let waiting = [("A", 1), ("B", 2), ("C", 3), ("D", 4)].map(|(name, place)| join_queue(&network, name, place));
    network.lobby.set_behaviour(|lobby| lobby.refusal = Some(reason));
    network.ctl("queue resume lobby");
    (network, waiting)
}

#[test]
fn a_refusal_that_is_about_the_server_keeps_everyone_s_place() {
    for reason in ["The server is full!", "Zu viele Spieler"] {
        let (network, waiting) = refused_queue(reason);
        waiting[0].is_told(&format!("you keep your place in the queue. The server said: {reason}"));
        waiting[3].is_told("Position 4 of 4 in the queue for lobby (the server is not letting players in)");
        network.ctl("queue pause lobby");
        network.eventually("all four wait", || network.ctl("queue status").contains("0/4 slots used, 4 waiting"));
        network.lobby.set_behaviour(|lobby| lobby.refusal = None);
        assert_eq!(network.ctl("queue list lobby").matches(['A', 'B', 'C', 'D']).collect::<String>(), "ABCD");
        network.ctl("queue resume lobby");
        waiting.iter().for_each(|client| drop(client.arrives_on(&network.lobby)));
    }
}

#[test]
fn players_of_a_server_with_no_queue_fall_back_and_return_at_its_rate_unless_told_not_to() {
    let network = Network::start(Setup::default());
    let clients = ["A", "B"].map(|name| network.player(name, NEWEST).0);
    let set_queue = |keys: &str| {
        network.write("worlds/survival.yml", &format!("queue: {{ wait: here, {keys} }}"));
        network.ctl("reload");
    };
    set_queue("returns: false");
    clients.iter().for_each(|client| drop(client.switch_to("survival", &network.survival)));
    network.survival.crash();
    clients.iter().for_each(|client| drop(client.arrives_on(&network.lobby)));
    network.survival.listen();
    clients[0].asks("queue", "You are not in a queue");

    network.write("worlds/survival.yml", "");
    network.ctl("reload");
    clients.iter().for_each(|client| drop(client.switch_to("survival", &network.survival)));
    network.survival.crash();
    clients[1].is_told("Position 2 of 2 in the queue for survival (the server is down)");
    set_queue("return-every: 1h");
    network.survival.listen();
    clients[0].arrives_on(&network.survival);
    clients[1].is_told("Position 1 of 1 in the queue for survival (about");
    clients[1].arrives_on(&network.lobby);
}
