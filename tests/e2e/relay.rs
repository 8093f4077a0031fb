//! Versions that the proxy does not know.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::json;

use crate::harness::*;

const FUTURE: i32 = 900;
const ROUTE: &str = "forced-hosts: { mc.example.org: next }";
const OPTED_IN: &str = "relay: true, forwarding: none";

fn relaying(lines: &str) -> (Proxy, TcpListener) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let keys = format!("address: '{}', {OPTED_IN}", server.local_addr().unwrap());
    (Setup::new(ROUTE).and(lines).server_with("next", &keys).start(), server)
}

/// Returns the server's end of the next relayed connection, after its handshake. The proxy's own probes are skipped.
fn relayed(server: &TcpListener, intent: i32) -> Conn {
    loop {
        let mut conn = Conn::new(server.accept().unwrap().0, NEWEST, false);
        if let Some(handshake) = conn.receive().filter(|handshake| handshake["protocolVersion"] == FUTURE) {
            let whole = json!({ "protocolVersion": FUTURE, "serverHost": "mc.example.org", "serverPort": 25565, "nextState": intent });
            assert_eq!(handshake.fields, whole);
            conn.enter(if intent == 1 { "status" } else { "login" });
            return conn;
        }
    }
}

/// Checks that the relay carries bytes that are not a valid frame, and more of them than any buffer holds.
fn carries_noise(mut from: TcpStream, mut to: TcpStream) {
    let noise: Vec<u8> = (0..3_000_000_u32).map(|index| !(index.wrapping_mul(index) >> 7) as u8).collect();
    let mut arrived = vec![0; noise.len()];
    std::thread::scope(|scope| {
        scope.spawn(|| from.write_all(&noise).unwrap());
        to.read_exact(&mut arrived).unwrap();
    });
    assert!(arrived == noise);
}

#[test]
fn an_unknown_version_is_relayed_untouched_by_host_name_and_refused_elsewhere() {
    let (proxy, server) = relaying("");
    for intent in [1, 2] {
        let mut joining = proxy.joining("Alex", FUTURE);
        joining.intent = intent;
        let client = joining.handshake();
        let mut backend = relayed(&server, intent);
        carries_noise(client.outgoing.socket(), backend.outgoing.socket());
        carries_noise(backend.outgoing.socket(), client.outgoing.socket());
        drop(client);
        assert!(backend.receive().is_none());
    }
    let mut elsewhere = proxy.joining("Alex", FUTURE);
    elsewhere.host = "other.example.org".into();
    assert_eq!(
        elsewhere.join().err().unwrap(),
        "This network supports Minecraft 1.8 to 26.3. Switch to one of these versions to join."
    );
}

#[test]
fn what_tcpshield_adds_to_the_host_is_not_relayed() {
    let (proxy, server) = relaying("");
    let mut joining = proxy.joining("Alex", FUTURE);
    joining.host += "///192.0.2.1:5000///1700000000///c2ln";
    let _client = joining.handshake();
    proxy.logs("127.0.0.1 is relayed to next");
    relayed(&server, 2);
}

#[test]
fn in_online_mode_a_relay_s_server_must_check_who_players_are() {
    let (proxy, server) = relaying("online-mode: true");
    for (answer, seen) in [("success", "disconnect"), ("encryption_begin", "encryption_begin")] {
        let mut client = proxy.joining("Alex", FUTURE).handshake();
        client.send("login_start", json!({ "username": "Alex" }));
        let mut backend = relayed(&server, 2);
        assert_eq!(backend.receive().unwrap()["username"], "Alex");
        backend.send(answer, json!({}));
        assert_eq!(client.receive().unwrap().name, seen);
    }
    proxy.logs("set online-mode=true in its server.properties");
}

#[test]
fn a_rule_that_comes_into_force_ends_relaying() {
    let (proxy, server) = relaying("limits: { idle-timeout: 4s, exempt: 127.0.0.0/8 }");
    for (order, undoing) in
        [("maintenance on", "maintenance off"), ("ban Steve", "unban Steve"), ("whitelist on", "whitelist off")]
    {
        let client = proxy.joining("Alex", FUTURE).handshake();
        let mut backend = relayed(&server, 2);
        proxy.ctl(order);
        assert!(proxy.joining("Alex", FUTURE).join().err().unwrap().contains("cannot join the network"), "{order}");
        // Neither side is ever idle.
        let mut socket = client.outgoing.socket();
        eventually("the relay ends", || {
            backend.outgoing.send_bytes(vec![0]);
            socket.write_all(&[0]).is_err() || !matches!(socket.read(&mut [0]), Ok(1))
        });
        proxy.ctl(undoing);
    }
}

#[test]
fn relay_is_an_error_wherever_a_rule_would_be_skipped() {
    let check = |setup: Setup, keys: &str| {
        let folder = setup.server_with("next", &format!("address: '127.0.0.1:1', {keys}")).write("http://127.0.0.1:1");
        run(folder.path(), &["check"])
    };
    let cases = [
        (Setup::new(ROUTE).world("next", "museum: true"), "`museum` of the world `next`"),
        (Setup::new(ROUTE).world("next", "queue: { max-players: 1 }"), "`queue` of the world `next`"),
        (Setup::new(ROUTE).world("next", "permission: a.b"), "`permission` of the world `next`"),
        (Setup::new(ROUTE).world("next", "portals: { nether: { world: next } }"), "`portals` of the world `next`"),
        (Setup::rules("\n/kit: { cooldown: 1h }").and(ROUTE), "the rules on commands"),
        (Setup::new(ROUTE).and("permissions: { build: true }"), "`permissions.build`"),
    ];
    for (setup, rule) in cases {
        let (code, printed) = check(setup, OPTED_IN);
        assert!(code == Some(1) && printed.contains(&format!("so {rule} would not apply")), "{printed}");
    }
    let (code, printed) = check(Setup::new(ROUTE), "relay: true");
    assert!(code == Some(1) && printed.contains("`forwarding: none`"), "{printed}");
    let (code, printed) = check(Setup::default(), OPTED_IN);
    assert!(code == Some(0) && printed.contains("Add this server to `forced-hosts`"), "{printed}");
}
