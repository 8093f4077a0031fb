use super::*;

const FULL: &str = "queue: { max-players: 2, wait: here }";

#[test]
fn each_player_returns_to_their_server_and_place_on_another_proxy_by_a_pass_that_works_once() {
    on_versions(&[766, NEWEST], |version| {
        let mut cluster = Cluster::<2>::start(|| Setup::online().and(LEASE).world("survival", FULL));
        let players = [(0, "In"), (1, "Stays"), (1, "First"), (0, "Second"), (1, "Third"), (0, "Idle")];
        let [inside, stays, first, second, _third, idle] =
            players.map(|(proxy, name)| cluster.player(proxy, name, version).0);
        [&inside, &stays].iter().for_each(|client| drop(client.switch_to("survival", &cluster.survival)));
        for (client, place) in [&first, &second, &_third].into_iter().zip(1..) {
            client.asks("server survival", &format!("number {place} "));
        }
        let [old, new] = &mut cluster.proxies;

        let (code, printed) = run(old.folder.path(), &["drain", "--to", "next.example.org:25570"]);
        assert!(code == Some(0) && std::net::TcpStream::connect(old.address).is_err(), "{printed}");
        let [inside_now, second_now, idle_now] =
            [&inside, &second, &idle].map(|client| client.follow_transfer(new, new.address));
        inside_now.arrives_on(&cluster.survival);
        [&second_now, &idle_now].iter().for_each(|client| drop(client.arrives_on(&cluster.lobby)));
        second_now.is_told("number 2 ");
        assert!(old.process.wait().unwrap().success());
        assert_eq!(
            (cluster.survival.arrivals().join(" "), cluster.survival.state.lock().peak_online),
            ("In Stays In".into(), 2)
        );

        let log = std::mem::take(&mut idle.game.lock().log);
        let sent = |name: &str| log.iter().find(|packet| packet.name == name).unwrap();
        assert!(sent("transfer")["host"] == "next.example.org" && sent("transfer")["port"] == 25570);
        drop(idle_now);
        for (name, refusal) in [("Idle", "transfer"), ("Thief", "transfer")] {
            let mut joining = new.joining(name, version);
            (joining.intent, joining.cookie) = (3, sent("store_cookie")["value"].clone());
            assert!(joining.join().err().unwrap().contains(refusal));
        }
    });
}

#[test]
fn on_sqlite_a_new_process_takes_the_port_and_older_clients_stay_and_count() {
    let ports = format!("listeners: [{{ bind: '{}' }}]\nhttp: {{ bind: '{}' }}", free_address(), free_address());
    let mut network = Network::start(Setup::new(&ports).and(LEASE).world("lobby", "queue: { max-players: 2 }"));
    let [(modern, _), (elder, elder_session)] =
        [("Modern", NEWEST), ("Elder", 763)].map(|(name, version)| network.player(name, version));
    let waiting = join_queue(&network.proxy, "Waiting", 1);
    assert!(network.proxy.try_ctl("drain soon").unwrap_err().contains("deadline=<time>"));
    network.proxy.ctl("drain");
    modern.sync();
    assert_eq!(modern.count("transfer"), 0, "there is nowhere to go yet");

    let new = Proxy::start_in(network.proxy.folder.clone(), network.proxy.sessions.clone());
    assert_eq!(new.address, network.proxy.address);
    let [modern, waiting] = [&modern, &waiting].map(|client| client.follow_transfer(&new, new.address));
    modern.arrives_on(&network.lobby);
    waiting.is_told("number 1 ");
    elder.say("still here");
    elder_session.expect_received(&["still here"]);
    wait_for_output(&new, "glist", "Elder, Modern");

    new.ctl("ban Elder");
    elder.is_kicked("banned");
    waiting.arrives_on(&network.lobby);
    assert!(network.proxy.process.wait().unwrap().success());
    wait_for_output(&new, "proxies", "not part of a cluster");
    let last = join_queue(&new, "Last", 1);
    drop(modern);
    last.arrives_on(&network.lobby);
    assert_eq!(network.lobby.state.lock().peak_online, 2);
}

#[test]
fn whoever_is_left_at_the_deadline_is_told() {
    let mut network = Network::start(Setup::default());
    let (client, _) = network.player("Elder", 393);
    assert_eq!(run(network.proxy.folder.path(), &["drain", "--deadline", "1 second"]).0, Some(0));
    client.is_kicked("");
    assert!(network.proxy.process.wait().unwrap().success());
}
