//! Misbehaving clients, backends and systems must not affect another player, even if the proxy has little memory.

use std::io::Write;
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use serde_json::{Value, json};

use crate::harness::*;

/// The proxy is aborted if it allocates more than this.
const MEMORY_CAP: u64 = 192 << 20;
const LIMITS: &str = "limits: { exempt: 127.0.0.0/8, login-timeout: 3s, idle-timeout: 5s }";
/// This rule makes the proxy parse items.
const ITEM_RULE: &str = "commands: { default: { /kit: { conditions: [holding('stick')] } } }";

/// Sets a resource limit on the proxy's process. `None` lifts the limit.
fn limit(proxy: &Proxy, resource: Resource, current: Option<u64>) {
    let maximum = getrlimit(resource).maximum;
    prlimit(Some(Pid::from_child(&proxy.process)), resource, Rlimit { current: current.or(maximum), maximum }).unwrap();
}

/// Checks that the lobby keeps answering a player during `trouble`, and that afterwards the player can switch and
/// another can join.
fn withstands(setup: Setup, trouble: impl FnOnce(&Network)) {
    let network = Network::start(setup);
    limit(&network.proxy, Resource::Data, Some(MEMORY_CAP));
    let (bystander, session) = network.player("Bystander", NEWEST);
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                bystander.sync();
                std::thread::sleep(Duration::from_millis(20));
            }
        });
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| trouble(&network)));
        is_over.store(true, Ordering::Relaxed);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    });
    assert!(session.is_present());
    bystander.switch_to("survival", &network.survival);
    network.player("Latecomer", NEWEST);
}

fn in_parallel(count: usize, work: impl Fn(usize) + Sync) {
    std::thread::scope(|scope| {
        (0..count).for_each(|number| {
            drop(scope.spawn({
                let work = &work;
                move || work(number)
            }))
        })
    });
}

/// Checks that the proxy closes the connection, ignoring any data that it sends first.
fn is_dropped(mut socket: TcpStream) {
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let ending = std::io::copy(&mut socket, &mut std::io::sink());
    assert!(
        ending.as_ref().err().is_none_or(|error| error.kind() == std::io::ErrorKind::ConnectionReset),
        "{ending:?}"
    );
}

#[test]
fn a_flood_of_logins() {
    withstands(Setup::online(), |network| {
        let mut waiting: Vec<_> = (0..1500).map(|_| network.proxy.joining("Flood", NEWEST).handshake()).collect();
        waiting.iter_mut().for_each(|conn| conn.send("login_start", json!({ "username": "Flood" })));
        waiting.iter_mut().for_each(|conn| assert_eq!(conn.receive().unwrap().name, "encryption_begin"));
        // The proxy needs a private key operation to reject each of these responses.
        let noise = json!({ "sharedSecret": "11".repeat(256), "verifyToken": "11".repeat(256) });
        waiting.iter_mut().for_each(|conn| conn.send("encryption_begin", noise.clone()));
        waiting.into_iter().for_each(|conn| is_dropped(conn.outgoing.socket()));
        assert_eq!(network.lobby.arrivals(), ["Bystander"]);
    });
}

#[test]
fn connections_that_are_half_open_or_send_a_byte_a_second() {
    withstands(Setup::new(LIMITS), |network| {
        let before = network.proxy.descriptors();
        let silent: Vec<_> = (0..2000).map(|_| TcpStream::connect(network.proxy.address).unwrap()).collect();
        in_parallel(40, |number| {
            let mut socket = match number % 2 {
                0 => TcpStream::connect(network.proxy.address).unwrap(),
                _ => network.proxy.joining(&format!("Slow{number}"), NEWEST).log_in().unwrap().0.outgoing.socket(),
            };
            // These bytes start a frame of 10,000 bytes.
            let mut bytes = [0x90, 0x4e].into_iter().chain([0; 60]);
            while socket.write_all(&[bytes.next().expect("it is never dropped")]).is_ok() {
                std::thread::sleep(Duration::from_secs(1));
            }
        });
        silent.into_iter().for_each(is_dropped);
        eventually("every descriptor is closed", || network.proxy.descriptors() <= before);
    });
}

#[test]
fn inflation_bombs() {
    withstands(Setup::default(), |network| {
        network.lobby.set_behaviour(|lobby| lobby.ignores_play_packets = true);
        // This is a plugin message.
        let bomb = [&[0x16, 3][..], b"a:b", &vec![0; (8 << 20) - 5]].concat();
        in_parallel(12, |number| {
            let client = network.proxy.join(&format!("Bomber{number}"), NEWEST);
            client.arrives_on(&network.lobby);
            let frame = client.game.lock().out.send_packet(&bomb);
            assert!(frame.len() < 20_000);
            (0..200).for_each(|_| client.game.lock().out.send_frame(&frame));
            client.is_kicked("too much data too quickly");
        });
        network.proxy.logs("Bomber0 is over limits.kibibytes-per-second");
        network.lobby.set_behaviour(|lobby| lobby.ignores_play_packets = false);
    });
}

#[test]
fn nbt_that_is_too_deep_or_too_wide_to_be_read() {
    withstands(Setup::new(ITEM_RULE), |network| {
        let deep = [&[10, 0, 0, 9, 0, 0][..], &[9, 0, 0, 0, 1].repeat(40_000)].concat();
        let wide =
            [&[10, 0, 0, 9, 0, 0, 10][..], &1_500_000_i32.to_be_bytes(), &[1, 0, 0, 0, 0].repeat(1_500_000), &[0]]
                .concat();
        network.lobby.set_behaviour(|lobby| lobby.ignores_play_packets = true);
        for (name, tag) in [("Deep", deep), ("Wide", wide)] {
            let (mut conn, _) = network.proxy.joining(name, 763).log_in().unwrap();
            let entity =
                std::iter::from_fn(|| conn.receive()).find(|packet| packet.name == "login").unwrap().number("entityId");
            let session = network.lobby.session(entity).unwrap();
            session.set_game_mode(1);
            // Each side sends one stone in the first slot of the hotbar.
            session.out.lock().send_packet(&[&[0x14, 0, 0, 0, 36, 1, 1, 1], &tag[..]].concat());
            while !conn.incoming.receive_bytes().unwrap().ends_with(&tag) {}
            conn.outgoing.send_packet(&[&[0x2b, 0, 36, 1, 1, 1], &tag[..]].concat());
            conn.send("chat_command", json!({ "command": "server" }));
            while !String::from_utf8_lossy(&conn.incoming.receive_bytes().unwrap()).contains("You are on") {}
        }
        network.lobby.set_behaviour(|lobby| lobby.ignores_play_packets = false);
    });
}

#[test]
fn a_full_book_and_a_shulker_box_of_them_pass_both_ways() {
    withstands(Setup::new(ITEM_RULE), |network| {
        let (client, session) = network.player("Author", 763);
        session.set_game_mode(1);
        client.sync();
        // The book has the maximum number of pages, each full of three-byte characters.
        let pages = vec!["書".repeat(1023); 100];
        client.send("edit_book", json!({ "pages": pages }));
        assert_eq!(session.receives("edit_book")["pages"], json!(pages));

        let book = json!({ "id": "writable_book", "tag": { "pages": pages } });
        let mut shulker = session.item("shulker_box", 1);
        shulker["nbtData"] = json!({ "BlockEntityTag": { "Items": Value::from(vec![book; 27]) } });
        session.put(36, shulker.clone());
        assert_eq!(client.receives("set_slot")["item"]["nbtData"], shulker["nbtData"]);
        for _ in 0..3 {
            client.send("set_creative_slot", json!({ "slot": 36, "item": shulker }));
            assert_eq!(session.receives("set_creative_slot")["item"]["nbtData"], shulker["nbtData"]);
        }
        client.sync();
    });
}

#[test]
fn spam_of_packets_completions_and_commands() {
    let spam = [
        ("tick_end", json!({})),
        ("tab_complete", json!({ "text": "/server s" })),
        ("tab_complete", json!({ "text": "/tp A" })),
        ("chat_command", json!({ "command": "gatehouse balance" })),
    ];
    withstands(Setup::default(), |network| {
        in_parallel(spam.len(), |number| {
            let (name, fields) = &spam[number];
            let (client, _) = network.player(&format!("Spammer{number}"), NEWEST);
            let frame = client.game.lock().out.send(name, fields.clone());
            let burst = [&[frame.len() as u8], &frame[..]].concat().repeat(1000);
            let mut socket = client.game.lock().out.socket();
            eventually("the spammer is kicked", || {
                socket.write_all(&burst).is_err() || client.game.lock().kicked.is_some()
            });
            network.proxy.logs(&format!("Spammer{number} is over limits.packets-per-second"));
        });
    });
}

#[test]
fn clients_that_never_read() {
    withstands(Setup::new(LIMITS), |network| {
        let noise: String = std::iter::repeat_with(|| format!("{:032x}", fastrand::u128(..))).take(4000).collect();
        in_parallel(16, |number| {
            let (client, session) = network.player(&format!("Deaf{number}"), NEWEST);
            let mut stalled = client.game.lock();
            let frame = session.send("custom_payload", json!({ "channel": "a:b", "data": noise }));
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    while session.is_present() {
                        session.out.lock().send_frame(&frame)
                    }
                });
                // The client keeps sending, so it can only time out for not reading.
                eventually("it is dropped", || {
                    stalled.out.send("tick_end", json!({}));
                    network.proxy.lines_with(&format!("Deaf{number} timed out")) == 1
                });
                session.disconnect();
            });
        });
    });
}

#[test]
fn a_backend_that_hangs_or_sends_rubbish() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let setup = Setup::new(LIMITS)
        .and("try: [lobby]")
        .server_with("broken", &format!("address: '{}'", server.local_addr().unwrap()));
    let answers: [&[u8]; 4] = [b"", b"\xff\xff\x7f", b"HTTP/1.1 400 Bad Request\r\n\r\n", &[0xff; 100_000]];
    std::thread::spawn(move || {
        let serve = |(socket, answer): (TcpStream, &&[u8])| (&socket).write_all(answer).map(|()| socket);
        // Collecting the sockets keeps them all open.
        server.incoming().flatten().zip(answers.iter().cycle()).map(serve).collect::<Vec<_>>()
    });
    withstands(setup, |network| {
        in_parallel(8, |number| {
            let (client, session) = network.player(&format!("Explorer{number}"), NEWEST);
            client.command("server broken");
            eventually("they are told of it", || {
                client.send("tick_end", json!({}));
                session.keep_alive();
                client.game.lock().told.iter().any(|told| told.contains("broken") && !told.contains("Connecting"))
            });
        });
        network.proxy.logs("server broken");
    });
}

#[test]
fn a_session_server_that_is_slow_or_failing() {
    withstands(Setup::online().and("limits: { exempt: 127.0.0.0/8, session-timeout: 2s }"), |network| {
        for status in [0, 503, 429] {
            network.proxy.sessions.fail_with(status);
            in_parallel(100, |number| {
                let refusal = network.proxy.joining(&format!("P{number}"), NEWEST).join().err().unwrap();
                assert!(refusal.contains("login service is not answering"), "{refusal}");
            });
        }
        network.proxy.sessions.recover();
    });
}

#[test]
fn no_descriptors_left() {
    withstands(Setup::default(), |network| {
        let (client, _) = network.player("Traveller", NEWEST);
        let usual = network.proxy.descriptors();
        limit(&network.proxy, Resource::Nofile, Some(usual as u64 + 5));
        let mut crowd: Vec<_> = (0..50).map(|_| TcpStream::connect(network.proxy.address).unwrap()).collect();
        network.proxy.logs("cannot accept a connection: Too many open files");
        client.asks("server survival", "survival is not answering");
        crowd.clear();
        // This ping is answered only after the whole crowd has been accepted.
        let mut pinger = network.proxy.joining("Pinger", NEWEST);
        pinger.intent = 1;
        let mut ping = pinger.handshake();
        ping.send("ping_start", json!({}));
        assert_eq!(ping.receive().unwrap().name, "server_info");
        eventually("the crowd is gone", || network.proxy.descriptors() <= usual + 1);
        client.switch_to("survival", &network.survival);
        limit(&network.proxy, Resource::Nofile, None);
    });
}

/// Checks that a change and a login are refused while the database is failing, that the cause is logged, and that
/// nothing is stored.
fn outlasts_the_database(network: &Network, cause: &str, recover: impl FnOnce()) {
    network.proxy.try_ctl("perm user Bystander permission set lost.node").unwrap_err();
    network.proxy.logs(cause);
    in_parallel(30, |number| {
        let refusal = network.proxy.joining(&format!("P{number}"), NEWEST).join().err().unwrap();
        assert!(refusal.contains("cannot join the network"), "{refusal}");
    });
    recover();
    network.proxy.ctl("perm user Bystander permission set kept.node");
    let held = network.proxy.ctl("perm user Bystander info");
    assert!(held.contains("kept.node") && !held.contains("lost.node"), "{held}");
}

#[test]
fn a_disk_that_takes_no_more() {
    withstands(Setup::default(), |network| {
        limit(&network.proxy, Resource::Fsize, Some(0));
        outlasts_the_database(network, "the database failed", || limit(&network.proxy, Resource::Fsize, None));
    });
}

#[test]
fn a_locked_database() {
    withstands(Setup::default(), |network| {
        let other = rusqlite::Connection::open(network.proxy.folder.path().join("data/gatehouse.db")).unwrap();
        other.execute_batch("BEGIN EXCLUSIVE").unwrap();
        outlasts_the_database(network, "database is locked", || drop(other));
    });
}

#[test]
fn two_hundred_kills_during_writes_lose_nothing_that_was_acknowledged() {
    const WRITES: usize = 1000;
    const ACKNOWLEDGED: &str = "Set node.";
    let mut proxy = Setup::default().server_with("lobby", "address: '127.0.0.1:1'").start();
    let mut random = fastrand::Rng::with_seed(9);
    let mut cut_short = 0;
    for round in 0..200 {
        (0..WRITES).for_each(|write| proxy.type_line(&format!("perm user P{round} permission set node.{write}.x")));
        proxy.logs(ACKNOWLEDGED);
        std::thread::sleep(Duration::from_micros(random.u64(..10_000)));
        proxy.crash();
        let acknowledged = proxy.lines_with(ACKNOWLEDGED);
        proxy.crash_and_restart();
        let stored = proxy.ctl(&format!("perm user P{round} info"));
        assert!((0..acknowledged).all(|write| stored.contains(&format!("node.{write}.x"))), "{acknowledged}: {stored}");
        cut_short += usize::from(!stored.contains(&format!("node.{}.x", WRITES - 1)));
    }
    assert!(cut_short > 100, "only {cut_short} kills came while it was writing");
}

#[test]
fn a_backend_that_repeats_the_bungeeguard_token_does_not_pass_it_to_players() {
    let guarded = Behaviour { forwarding: "bungeeguard", ..Behaviour::default() };
    let echoing = Behaviour { refusal: Some(format!("Bad address: {SECRET}").leak()), ..guarded.clone() };
    let network = Network::with(Setup::new("forwarding: bungeeguard"), guarded, echoing);
    let (client, session) = network.player("Alex", NEWEST);
    let profile = json!({ "name": "Alex", "properties": [{ "name": "bungeeguard-token", "value": SECRET }] });
    session.send(
        "player_info",
        json!({ "action": { "add_player": true }, "data": [{ "uuid": session.forwarded.uuid, "player": profile }] }),
    );
    assert_eq!(client.receives("player_info")["data"][0]["player"]["properties"][0]["value"], "*".repeat(SECRET.len()));
    client.asks("server survival", "Bad address: ***");
    session.kick(&format!("Internal exception: {SECRET}"));
    client.is_told("Internal exception: ***");
}

#[test]
fn no_secret_reaches_the_most_detailed_log() {
    let sessions = SessionServer::start();
    let console = Console::start();
    let guarded = Behaviour { forwarding: "bungeeguard", ..Behaviour::default() };
    let lobby = Backend::start(guarded);
    let survival = Backend::start(Behaviour::default());
    let folder = Setup::online()
        .and("transfer-secret: shared by both proxies\ntry: [lobby, survival]")
        .server_with("lobby", &format!("address: '{}', forwarding: bungeeguard, {}", lobby.address, console.settings()))
        .server("survival", &survival)
        .write(&sessions.url);
    let mut proxy = Proxy::start_by(gatehouse(folder.path()).env("GATEHOUSE_LOG", "trace"), folder.into(), sessions);
    let client = proxy.join("Alex", NEWEST);
    let session = client.arrives_on(&lobby);
    ["trace Alex", "console lobby list", "reload"].iter().for_each(|line| drop(proxy.ctl(line)));
    session.kick(&format!("Internal exception: {SECRET}"));
    client.arrives_on(&survival);
    let door: serde_json::Value = serde_json::from_str(&proxy.read("data/control.json")).unwrap();
    proxy.terminate();
    proxy.logs("stopped");
    assert!(proxy.lines_with("TRACE") > 0);
    for secret in [SECRET, "shared by both proxies", "open sesame", door["token"].as_str().unwrap()] {
        assert_eq!(proxy.lines_with(secret), 0, "{secret}");
    }
}
