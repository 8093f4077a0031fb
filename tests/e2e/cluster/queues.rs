use super::*;

fn fleet(queue: &str) -> Fleet<2> {
    Fleet::start(|| Setup::new(LEASE).world("lobby", &format!("queue: {queue}")))
}

#[test]
fn one_line_has_tiers_and_is_run_from_any_proxy() {
    let fleet = fleet("{ max-players: 1, priority: { gold: 4 } }");
    let [first, second] = &fleet.proxies;
    first.ctl("perm user Gold permission set gatehouse.queue.priority.gold");
    let (inside, _) = fleet.player(0, "Inside", NEWEST);
    let [a, b, c] =
        [(second, "A", 1), (first, "B", 2), (second, "C", 3)].map(|(proxy, name, place)| waiter(proxy, name, place));
    let gold = waiter(first, "Gold", 1);
    first.ctl("queue move C 2");
    first.ctl("queue remove A");
    a.is_kicked("");
    c.is_told("Position 2 of 3");
    second.ctl("queue pause lobby");
    comes_to_say(first, "queue status", "paused");
    drop(inside);
    comes_to_say(second, "queue status", "0/1 inside, 3 waiting");
    first.ctl("queue resume lobby");
    [gold, c, b].into_iter().for_each(|client| drop(client.arrives_on(&fleet.lobby)));
    assert_eq!(
        (fleet.lobby.arrivals().join(" "), fleet.lobby.register.lock().most_present),
        ("Inside Gold C B".into(), 1)
    );
}

#[test]
fn a_dead_proxy_s_seat_is_freed_and_its_waiter_keeps_their_place() {
    let mut fleet = fleet("{ max-players: 1 }");
    let _inside = fleet.player(0, "Inside", NEWEST);
    let [doomed, survivor] = &mut fleet.proxies;
    let [a, _b, _c] = [(&*survivor, "A", 1), (&*doomed, "B", 2), (&*survivor, "C", 3)]
        .map(|(proxy, name, place)| waiter(proxy, name, place));
    doomed.crash();
    a.arrives_on(&fleet.lobby);
    survivor.logs("its places are freed");
    waiter(survivor, "B", 1);
}

#[test]
fn an_outage_longer_than_the_lease_frees_no_seat_and_the_order_outlives_every_proxy() {
    let mut fleet = fleet("{ max-players: 1 }");
    let _inside = fleet.player(0, "Inside", NEWEST);
    let _line = [(1, "A"), (2, "B")].map(|(place, name)| waiter(&fleet.proxies[1], name, place));
    fleet.postgres.sql("LOCK facts; SELECT pg_sleep(3.5)");
    drop(waiter(&fleet.proxies[1], "C", 3));
    fleet.postgres.crash();
    std::thread::sleep(std::time::Duration::from_secs(4));
    fleet.postgres.come_up();
    fleet.proxies.iter().for_each(|proxy| drop(proxy.logs("the database is back")));
    let _last = waiter(&fleet.proxies[0], "C", 3);
    assert_eq!(fleet.lobby.arrivals(), ["Inside"]);
    assert!(fleet.proxies.iter().all(|proxy| proxy.lines_with("places are freed") == 0));

    fleet.proxies[0].ctl("queue pause lobby");
    fleet.proxies.iter_mut().for_each(|proxy| assert!(proxy.terminate().success()));
    let again = Proxy::start_in(fleet.proxies[0].folder.clone(), SessionServer::start());
    assert_eq!(again.ctl("proxies").lines().count(), 1);
    let _line = [("C", 1), ("B", 1), ("Inside", 1), ("A", 2)].map(|(name, place)| waiter(&again, name, place));
}
