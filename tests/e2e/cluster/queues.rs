use super::*;

fn cluster(queue: &str) -> Cluster<2> {
    Cluster::start(|| Setup::new(LEASE).world("lobby", &format!("queue: {queue}")))
}

#[test]
fn one_queue_has_tiers_and_is_run_from_any_proxy() {
    let cluster = cluster("{ max-players: 1, priority: { gold: 4 } }");
    let [first, second] = &cluster.proxies;
    first.ctl("perm user Gold permission set gatehouse.queue.priority.gold");
    let (inside, _) = cluster.player(0, "Inside", NEWEST);
    let [a, b, c] = [(second, "A", 1), (first, "B", 2), (second, "C", 3)]
        .map(|(proxy, name, place)| join_queue(proxy, name, place));
    let gold = join_queue(first, "Gold", 1);
    first.ctl("queue move C 2");
    first.ctl("queue remove A");
    a.is_kicked("");
    c.is_told("Position 2 of 3");
    second.ctl("queue pause lobby");
    wait_for_output(first, "queue status", "paused");
    drop(inside);
    wait_for_output(second, "queue status", "0/1 slots used, 3 waiting");
    first.ctl("queue resume lobby");
    [gold, c, b].into_iter().for_each(|client| drop(client.arrives_on(&cluster.lobby)));
    assert_eq!(
        (cluster.lobby.arrivals().join(" "), cluster.lobby.state.lock().peak_online),
        ("Inside Gold C B".into(), 1)
    );
}

#[test]
fn a_dead_proxy_s_slot_is_freed_and_its_waiter_keeps_their_place() {
    let mut cluster = cluster("{ max-players: 1 }");
    let _inside = cluster.player(0, "Inside", NEWEST);
    let [doomed, survivor] = &mut cluster.proxies;
    let [a, _b, _c] = [(&*survivor, "A", 1), (&*doomed, "B", 2), (&*survivor, "C", 3)]
        .map(|(proxy, name, place)| join_queue(proxy, name, place));
    doomed.crash();
    a.arrives_on(&cluster.lobby);
    survivor.logs("slots were freed");
    join_queue(survivor, "B", 1);
}

#[test]
fn an_outage_longer_than_the_lease_frees_no_slot_and_the_order_outlives_every_proxy() {
    let mut cluster = cluster("{ max-players: 1 }");
    let _inside = cluster.player(0, "Inside", NEWEST);
    let _line = [(1, "A"), (2, "B")].map(|(place, name)| join_queue(&cluster.proxies[1], name, place));
    cluster.postgres.sql("LOCK facts; SELECT pg_sleep(3.5)");
    drop(join_queue(&cluster.proxies[1], "C", 3));
    cluster.postgres.crash();
    std::thread::sleep(std::time::Duration::from_secs(4));
    cluster.postgres.come_up();
    cluster.proxies.iter().for_each(|proxy| drop(proxy.logs("INFO the database is back")));
    let _last = join_queue(&cluster.proxies[0], "C", 3);
    assert_eq!(cluster.lobby.arrivals(), ["Inside"]);
    assert!(cluster.proxies.iter().all(|proxy| proxy.lines_with("slots were freed") == 0));

    cluster.proxies[0].ctl("queue pause lobby");
    cluster.proxies.iter_mut().for_each(|proxy| assert!(proxy.terminate().success()));
    let again = Proxy::start_in(cluster.proxies[0].folder.clone(), SessionServer::start());
    assert_eq!(again.ctl("proxies").lines().count(), 1);
    let _line = [("C", 1), ("B", 1), ("Inside", 1), ("A", 2)].map(|(name, place)| join_queue(&again, name, place));
}
