use std::net::{SocketAddr, UdpSocket};
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::*;
use crate::status::status;

#[test]
fn each_listener_can_have_its_own_servers_and_motd() {
    let mut network = Network::start(Setup::new(
        "listeners: [{ bind: '127.0.0.1:0' }, { bind: '[::1]:0', try: survival, motd: Six }]",
    ));
    network.player("Four", NEWEST);
    network.proxy.address = network.proxy.listeners(2)[1];
    let session = network.proxy.join("Six", NEWEST).arrives_on(&network.survival);
    assert_eq!(session.forwarded.address.as_deref(), Some("::1"));
    assert_eq!(status(&network.proxy, NEWEST)["description"]["text"], "Six");
}

#[test]
fn a_real_haproxy_delivers_the_player_s_address_to_the_backend() {
    for (theirs, ours) in [("send-proxy", "v2"), ("send-proxy-v2", "v1")] {
        let lobby = Backend::start(Behaviour { is_behind_balancer: true, ..Behaviour::default() });
        let setup =
            Setup::new("listeners: [{ bind: '127.0.0.1:0', proxy-protocol: 127.0.0.2 }]\nping-passthrough: all");
        let mut proxy =
            setup.server_with("lobby", &format!("address: '{}', proxy-protocol: {ours}", lobby.address)).start();
        let haproxy = Haproxy::start(50, [format!("{} {theirs} source 127.0.0.2", proxy.address)]);
        proxy.address = haproxy.address;
        let client = proxy.join("Alex", NEWEST);
        assert_eq!(client.arrives_on(&lobby).forwarded.address.as_deref(), Some("127.0.0.1"));
        let own: SocketAddr = client.game.lock().out.socket().local_addr().unwrap();
        assert_eq!(status(&proxy, NEWEST)["description"], "the backend");
        assert_eq!(lobby.state.lock().sources, [own]);
    }
}

#[test]
fn only_a_listed_balancer_is_believed_and_it_must_say_whose_connection_it_brings() {
    let listeners = "listeners: [{ bind: '127.0.0.1:0', proxy-protocol: 127.0.0.1 }, { bind: '127.0.0.1:0', proxy-protocol: 192.0.2.0/24 }]";
    let network = Network::start(Setup::new(listeners).and("limits: { logins-per-minute: 1 }"));
    let [trusting, wary] = network.proxy.listeners(2)[..] else { unreachable!() };
    let join = |name, listener, source: Option<&str>| {
        let mut joining = network.proxy.joining(name, NEWEST);
        (joining.address, joining.preamble) = (
            listener,
            source.map(|source| format!("PROXY TCP4 {source} 127.0.0.1 7 8\r\n")).unwrap_or_default().into(),
        );
        joining.join().map(|client| client.arrives_on(&network.lobby).forwarded.address.clone().unwrap())
    };
    assert_eq!(join("A", trusting, Some("198.51.100.1")).as_deref(), Ok("198.51.100.1"));
    assert_eq!(join("B", trusting, Some("198.51.100.2")).as_deref(), Ok("198.51.100.2"));
    assert!(join("C", trusting, Some("198.51.100.2")).unwrap_err().contains("Too many logins"));
    assert_eq!(join("D", trusting, None).unwrap_err(), "hung up");
    assert_eq!(join("E", wary, None).as_deref(), Ok("127.0.0.1"));
    let mut forger = network.proxy.joining("F", NEWEST);
    (forger.address, forger.preamble) = (wary, [&b"PROXY TCP4 198.51.100.3 127.0.0.1 7 8\r\n"[..], &[0; 64]].concat());
    assert!(forger.join().is_err());
}

#[test]
fn mcstatus_reads_the_status_and_the_query() {
    let network = Network::start(Setup::new("listeners: [{ bind: '127.0.0.1:0', query: true }]\nmotd: Hello"));
    let _player = network.player("Alex", NEWEST);
    let output = Command::new(peers_folder().join("venv/bin/mcstatus"))
        .args([&network.proxy.address.to_string(), "json"])
        .output()
        .expect("use tests/run");
    let read: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&read["status"]["motd"], &read["status"]["players"]["online"]), (&json!("Hello"), &json!(1)), "{read}");
    assert_eq!(
        (&read["query"]["motd"], &read["query"]["players"]["list"]),
        (&json!("Hello"), &json!(["Alex"])),
        "{read}"
    );

    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(network.proxy.address).unwrap();
    let ask = |datagrams: &[&[u8]]| {
        datagrams.iter().for_each(|datagram| _ = socket.send(datagram).unwrap());
        let mut answer = [0; 512];
        socket.recv(&mut answer).map(|length| answer[..length].to_vec()).unwrap()
    };
    let challenge = ask(&[b"", b"\xfe\xfd\0\0\0\0\x01\0\0\0\0", b"\xfe\xfd\x09\0\0\0\x02"]);
    assert_eq!(challenge[..5], [9, 0, 0, 0, 2], "a guessed token has no answer");
    let token: i32 = str::from_utf8(&challenge[5..challenge.len() - 1]).unwrap().parse().unwrap();
    assert!(
        ask(&[&[&b"\xfe\xfd\0\0\0\0\x03"[..], &token.to_be_bytes()].concat()])
            .starts_with(b"\0\0\0\0\x03Hello\0SMP\0Gatehouse\x001\x00500\0")
    );
}

#[test]
fn a_backend_s_status_is_passed_on_in_part_or_whole_and_asked_for_once() {
    for (mode, description, online) in [
        ("mods", json!({ "text": "Own" }), 0),
        ("description", json!("the backend"), 0),
        ("ALL", json!("the backend"), 7),
    ] {
        let network = Network::start(Setup::new(&format!(
            "motd: Own\nping-passthrough: {mode}\nping-cache: 1h\ntry: [survival, lobby]"
        )));
        network.survival.crash();
        for shown in [(); 3].map(|()| status(&network.proxy, NEWEST)) {
            assert_eq!(
                (&shown["description"], &shown["players"]["online"], &shown["forgeData"]["d"]),
                (&description, &json!(online), &json!("x"))
            );
        }
        assert_eq!(network.lobby.state.lock().pings, 1);
    }
}

#[test]
fn forge_s_mark_is_passed_on_and_nothing_else_after_the_host_is() {
    let legacy = Backend::start(Behaviour { forwarding: "legacy", ..Behaviour::default() });
    let network = Network::start(
        Setup::new("try: lobby").server_with("old", &format!("address: '{}', forwarding: legacy", legacy.address)),
    );
    let mut joining = network.proxy.joining("Alex", NEWEST);
    joining.host = "mc.example.org.\x00192.0.2.1\0FORGE2".into();
    let client = joining.join().unwrap();
    assert_eq!(client.arrives_on(&network.lobby).forwarded.host, "mc.example.org\0FORGE2");
    assert!(
        client
            .switch_to("old", &legacy)
            .forwarded
            .properties
            .contains(&json!({ "name": "extraData", "value": "\u{1}FORGE2" }))
    );
}
