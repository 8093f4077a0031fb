use crate::harness::*;

#[test]
fn the_overflow_waits_in_limbo_and_enters_in_order_never_one_too_many() {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 2 }"));
    let mut inside: Vec<_> = ["P0", "P1"].iter().map(|name| network.player(name, NEWEST).0).collect();
    let mut waiting = Vec::new();
    for place in 1..=6 {
        let client = network.proxy.join(&format!("P{}", place + 1), 764 + place);
        client.arrives_in_limbo();
        client.is_told(&format!("lobby is full. You are number {place} in the queue"));
        waiting.push(client);
    }
    drop(waiting.remove(1));
    waiting[4].is_told("Position 5 of 5 in the queue for lobby");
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
    assert_eq!(network.lobby.state.lock().peak_online, 2);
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
    assert!(network.lobby.state.lock().peak_online <= 3);
}

/// Joins a player, and waits until they are at this position in the lobby's queue.
pub fn join_queue(network: &Network, name: &str, place: usize) -> Client {
    let client = network.proxy.join(name, NEWEST);
    client.is_told(&format!("You are number {place} in the queue"));
    client
}

fn lobby_with(queue: &str) -> (Network, Client) {
    // The backend sends only one keep-alive, and filling a long queue can take longer than the default idle timeout.
    let setup = Setup::new("limits: { exempt: 127.0.0.0/8, idle-timeout: 10m }");
    let network = Network::start(setup.world("lobby", &format!("queue: {queue}")));
    let (first, _) = network.player("First", NEWEST);
    (network, first)
}

fn grant(network: &Network, player: &str, node: &str) {
    network.proxy.ctl(&format!("perm user {player} permission set {node}"));
}

/// Disconnects the player who is inside and waits for the next to arrive, for each queued player in turn.
pub fn drain(network: &Network, mut inside: Client, line: impl IntoIterator<Item = Client>) -> Client {
    for next in line {
        drop(inside);
        next.arrives_on(&network.lobby);
        inside = next;
    }
    inside
}

#[test]
fn reserved_slots_bypass_and_a_stored_vip_get_past_a_full_queue() {
    let (mut network, _first) = lobby_with("{ max-players: 2, reserved: 1 }");
    let plain = join_queue(&network, "Plain", 1);
    ["Mod", "Late"].iter().for_each(|name| grant(&network, name, "gatehouse.queue.reserved world=lobby"));
    let _moderator = network.player("Mod", NEWEST);
    let late = join_queue(&network, "Late", 2);
    network.proxy.ctl("vip Late");
    late.arrives_on(&network.lobby);
    late.sees_command("vip", false);
    plain.is_told("Position 1 of 1");

    network.proxy.crash_and_restart();
    let _first = network.player("First", NEWEST);
    let _inside = ["Mod", "Late"].map(|name| network.player(name, NEWEST));
    network.proxy.ctl("vip remove Late");
    assert!(network.proxy.ctl("perm user Late check gatehouse.queue.bypass").contains(" is false "));
}

#[test]
fn a_join_command_has_its_own_permission_wait_world_and_actions() {
    let world = "queue: { max-players: 1, wait: survival }
join-commands:
  /Arena: { permission: arena.join, bypass-permission: arena.skip, actions: [player: kit arena, console: 'say {player} is in'] }";
    let (network, console) = Network::with_console(Setup::new("try: [survival]").world("lobby", world));
    let [alex, steve, vip] = ["Alex", "Steve", "Vip"].map(|name| network.proxy.join(name, NEWEST));
    let session = alex.arrives_on(&network.survival);
    alex.command("arena");
    alex.asks("gatehouse join arena", "You do not have permission to use");
    session.expect_received(&["/arena"]);

    network.proxy.ctl("perm group default permission set arena.join");
    grant(&network, "Vip", "arena.skip");
    for (client, place) in [(&alex, None), (&steve, Some("number 1 in the queue")), (&vip, None)] {
        client.arrives_on(&network.survival);
        client.sees_command("arena", true);
        client.command("arena");
        match place {
            Some(words) => drop(client.is_told(words)),
            None => client.arrives_on(&network.lobby).expect_received(&["/kit arena"]),
        }
    }
    drop((alex, vip));
    steve.arrives_on(&network.lobby).expect_received(&["/kit arena"]);
    console.expect_received("say Steve is in");
    assert_eq!(steve.count("start_configuration"), 1);
}

#[test]
fn a_place_survives_a_disconnect_a_stop_and_a_crash() {
    let (mut network, first) = lobby_with("{ max-players: 1 }");
    let [a, b, _c] = [("A", 1), ("B", 2), ("C", 3)].map(|(name, place)| join_queue(&network, name, place));
    drop(a);
    b.is_told("Position 1 of 2");
    let _a = join_queue(&network, "A", 1);

    network.proxy.terminate();
    drop(first);
    for order in [["C", "A", "B"], ["B", "C", "A"]] {
        network.proxy.crash_and_restart();
        let _first = network.player("First", NEWEST);
        let _line = [join_queue(&network, "New", 1)]
            .into_iter()
            .chain(order.map(|name| network.proxy.join(name, NEWEST)))
            .collect::<Vec<_>>();
        eventually("the order is back", || network.proxy.ctl("queue list").ends_with("1. A\n2. B\n3. C\n4. New\n"));
        network.proxy.ctl("queue resume lobby");
        network.proxy.crash();
    }
}

#[test]
fn a_long_queue_of_connections_waits_in_limbo_and_drains_in_order() {
    let crowd = test_size(400, 2000);
    let (network, first) = lobby_with("{ max-players: 1 }");
    let join = |place| {
        let client = join_queue(&network, &format!("P{place}"), place);
        client.arrives_in_limbo();
        client.forget_log();
        client
    };
    let line: Vec<_> = (1..=crowd).map(join).collect();
    assert!(network.proxy.ctl("queue status").contains(&format!("1/1 slots used, {crowd} waiting")));
    drain(&network, first, line);
    assert_eq!(network.lobby.arrivals()[1..], (1..=crowd).map(|place| format!("P{place}")).collect::<Vec<_>>());
    assert_eq!(network.lobby.state.lock().peak_online, 1);
}

#[test]
fn queue_with_a_world_joins_its_queue_under_the_rules_of_server() {
    let setup = Setup::rules("\n/server survival: { cooldown: 1h }");
    let network = Network::start(setup.world("survival", "queue: { max-players: 1, wait: here }"));
    let [first, second, denied] = ["First", "Second", "Denied"].map(|name| network.player(name, NEWEST).0);
    assert_eq!(first.complete("/queue s"), ["status", "survival"]);
    first.command("queue Survival");
    first.arrives_on(&network.survival);
    second.asks("queue survival", "You are number 1 in the queue");

    second.asks("queue status survival", "1/1");
    second.asks("queue pause", "Usage: /gatehouse queue");
    second.asks("queue survivl", "Did you mean survival?");
    second.asks("queue leav", "Did you mean leave?");
    second.asks("queue leave", "left the queue");
    second.asks("queue survival", "before you use /server");

    network.proxy.ctl("perm user Denied permission set gatehouse.server.switch false");
    denied.sees_command("server", false);
    denied.asks("queue survival", "You do not have permission");
    assert!(network.proxy.try_ctl("queue survival").unwrap_err().contains("Only a player"));
}
