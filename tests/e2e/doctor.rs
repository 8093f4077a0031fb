//! `gatehouse doctor`.

use std::io;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};

use serde_json::json;

use crate::harness::*;

/// The doctor never contacts the session server.
const NOWHERE: &str = "http://127.0.0.1:1";

#[track_caller]
fn diagnose(setup: Setup, arguments: &[&str], code: i32, words: &[&str]) -> String {
    let (exit, output) = run(setup.write(NOWHERE).path(), &[&["doctor"], arguments].concat());
    assert!(exit == Some(code) && words.iter().all(|words| output.contains(words)), "{exit:?} {words:?}\n{output}");
    assert!(!output.contains(SECRET) && !output.contains(|c: char| c.is_control() && c != '\n'), "{output:?}");
    output
}

fn lobby_at(address: SocketAddr, keys: &str) -> Setup {
    Setup::default().server_with("lobby", &format!("address: '{address}', {keys}"))
}

fn expecting(forwarding: &'static str) -> Behaviour {
    Behaviour { forwarding, ..Behaviour::default() }
}

/// Answers a status request with this protocol, and passes the next connection to the backend.
fn announcing(protocol: i32, backend: &Backend) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let behind = backend.address;
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let mut asker = Conn::new(listener.accept().unwrap().0, NEWEST, false);
        asker.receive();
        asker.enter("status");
        asker.receive();
        asker.send("server_info", json!({ "response": json!({ "version": { "protocol": protocol } }).to_string() }));

        let near = listener.accept().unwrap().0;
        let far = TcpStream::connect(behind).unwrap();
        let pass =
            |mut from: &TcpStream, mut to: &TcpStream| (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Write));
        std::thread::scope(|scope| {
            scope.spawn(|| pass(&near, &far));
            _ = pass(&far, &near);
        });
    });
    address
}

#[test]
fn a_sound_server_passes_and_nobody_enters_its_world() {
    for forwarding in ["none", "legacy", "bungeeguard", "modern"] {
        let backend = Backend::start(Behaviour { is_behind_balancer: true, ..expecting(forwarding) });
        let console = Console::start();
        let keys = format!("forwarding: {forwarding}, proxy-protocol: v2, {}", console.settings());
        let login = format!("the server accepts a login with `forwarding: {forwarding}`");
        let output = diagnose(lobby_at(backend.address, &keys), &[], 0, &[&login, "accepts the password", "No faults"]);
        assert!(!output.contains("advice"), "{output}");

        let state = backend.state.lock();
        let logins = state.logins.iter().filter(|packet| packet.name == "login_start").count();
        assert_eq!((state.pings, logins, state.player_sessions.len()), (1, 1, 0));
        assert_eq!(console.state.lock().received, [""; 0]);
    }
}

#[test]
fn each_fault_in_a_login_is_named_with_its_fix() {
    let cases = [
        ("modern", Behaviour { online_mode: true, ..expecting("modern") }, "set online-mode=false"),
        (
            "modern",
            Behaviour { secret: "another", ..expecting("modern") },
            "the server has a different forwarding secret",
        ),
        ("modern", expecting("none"), "set proxies.velocity.enabled"),
        ("modern", expecting("legacy"), "give this server `forwarding: legacy`"),
        ("none", expecting("modern"), "give this server `forwarding: modern`"),
        ("legacy", expecting("none"), "set settings.bungeecord to true"),
        ("bungeeguard", Behaviour { secret: "another", ..expecting("bungeeguard") }, "allowed-tokens"),
        (
            "none",
            Behaviour { refused_players: vec![("Gatehouse.Doctor", None)], ..expecting("none") },
            "is the server's game port",
        ),
    ];
    for (forwarding, behaviour, fix) in cases {
        let backend = Backend::start(behaviour);
        diagnose(lobby_at(backend.address, &format!("forwarding: {forwarding}")), &[], 1, &[fix, "1 fault was found"]);
    }
}

#[test]
fn a_secret_that_is_yet_to_be_made_is_not_called_wrong() {
    let backend = Backend::start(Behaviour::default());
    diagnose(Setup::new("forwarding-secret:").server("lobby", &backend), &[], 1, &["no forwarding secret yet"]);
}

#[test]
fn a_fault_on_one_server_hides_none_on_another() {
    let up = Backend::start(Behaviour::default());
    let down = free_address();
    let console = Console::start();
    let closed = format!("rcon: {{ address: '{}', password: hunter2 }}", free_address());
    let mistaken = console.settings().replace("password: ", "password: hunter2");
    let setup = || {
        lobby_at(down, &closed)
            .server_with("shop", &format!("address: '{}', {mistaken}", up.address))
            .server("Arena", &up)
    };
    let words =
        ["the server is unreachable", "start the server", "enable-rcon=true", "the password was refused", "3 faults"];
    assert!(!diagnose(setup(), &[], 1, &words).contains("hunter2"));
    assert!(!diagnose(setup(), &["arena"], 0, &["Arena"]).contains("lobby"));
    diagnose(setup(), &["arenna"], 1, &["did you mean `arena`?"]);
}

#[test]
fn another_compression_threshold_is_only_advice() {
    for (ours, theirs, found) in [(256, Some(64), "is 64"), (256, None, "is -1"), (-1, Some(256), "is 256")] {
        let backend = Backend::start(Behaviour { threshold: theirs, ..Behaviour::default() });
        let setup = Setup::new(&format!("compression-threshold: {ours}")).server("lobby", &backend);
        diagnose(setup, &[], 0, &["advice", found, &format!("set network-compression-threshold={ours}")]);
    }
}

#[test]
fn a_refusal_is_quoted_as_text() {
    let refusal = format!("Not whitelisted\x1b[2J\n{SECRET}{}", "!".repeat(5000)).leak();
    let backend = Backend::start(Behaviour { refusal: Some(refusal), ..Behaviour::default() });
    let output = diagnose(lobby_at(backend.address, ""), &[], 0, &["advice", "Not whitelisted"]);
    assert!(output.len() < 1000);
}

#[test]
fn a_whitelist_does_not_hide_that_modern_forwarding_is_off() {
    let backend = Backend::start(Behaviour { refusal: Some("Not whitelisted"), ..expecting("none") });
    diagnose(lobby_at(announcing(NEWEST, &backend), ""), &[], 1, &["set proxies.velocity.enabled"]);
}

#[test]
fn the_login_is_in_the_server_s_own_version() {
    for (protocol, forwarding) in [(47, "legacy"), (760, "modern"), (767, "modern")] {
        let backend = Backend::start(Behaviour { skips_join_game: true, ..expecting(forwarding) });
        let setup = lobby_at(announcing(protocol, &backend), &format!("forwarding: {forwarding}"));
        diagnose(setup, &[], 0, &["the server answers, and runs 1.", "the server accepts a login"]);
        assert_eq!(backend.state.lock().logins[0]["protocolVersion"], protocol);
    }
    let backend = Backend::start(Behaviour::default());
    diagnose(lobby_at(announcing(47, &backend), ""), &[], 1, &["too old for modern forwarding"]);
    diagnose(lobby_at(announcing(5, &backend), ""), &[], 0, &["the server uses protocol 5"]);
}

#[test]
fn the_login_can_be_left_out() {
    let backend = Backend::start(Behaviour::default());
    diagnose(lobby_at(backend.address, ""), &["--no-login"], 0, &["the server's port is open"]);
    assert!(backend.state.lock().logins.iter().all(|packet| packet.name != "login_start"));
}

fn owning(keys: &str, properties: &str) -> Setup {
    let process = format!("process: {{ command: ./absent, port: {}, {keys} }}", free_address().port());
    Setup::default()
        .server_with("mine", &process)
        .file("servers/mine/eula.txt", "eula=true")
        .file("servers/mine/server.properties", properties)
}

#[test]
fn a_managed_server_at_rest_is_judged_by_its_files() {
    diagnose(owning("", "online-mode=false"), &[], 0, &["the proxy is not running"]);
    diagnose(
        owning("loaded: false", "online-mode=true"),
        &[],
        1,
        &["the server is unloaded", "the server is in online mode"],
    );
    diagnose(owning("", "network-compression-threshold=9"), &[], 0, &["uses online mode by default", "threshold is 9"]);
    diagnose(owning("folder: elsewhere", ""), &[], 1, &["there is no folder"]);
}

#[test]
fn beside_a_running_proxy_only_a_server_that_should_be_up_is_at_fault() {
    for (start, code, words) in
        [("on-demand", 0, "stopped until a player joins"), ("always", 1, "the proxy's log says")]
    {
        let proxy = owning(&format!("start: {start}"), "online-mode=false").start();
        let (exit, output) = run(proxy.folder.path(), &["doctor"]);
        assert!(exit == Some(code) && output.contains(words), "{output}");
    }
}
