use std::fs;
use std::net::TcpListener;
use std::path::Path;

use crate::harness::*;

#[test]
fn init_writes_a_config_that_passes_check_and_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(folder.path(), &["check"]).0, Some(1));
    assert_eq!(run(folder.path(), &["init"]).0, Some(0));
    assert_eq!(run(folder.path(), &["check"]), (Some(0), "proxy.yml is valid. Servers: 1. Worlds: 1.\n".into()));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2, "check made a file");
    fs::write(folder.path().join("proxy.yml"), "mine").unwrap();
    run(folder.path(), &["init"]);
    assert_eq!(fs::read_to_string(folder.path().join("proxy.yml")).unwrap(), "mine");
}

#[test]
fn the_first_start_makes_a_secret_and_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let lobby = Backend::down(Behaviour::default());
    let sessions = SessionServer::start();
    run(folder.path(), &["init"]);
    let path = folder.path().join("proxy.yml");
    let shipped = fs::read_to_string(&path)
        .unwrap()
        .replace("0.0.0.0:25565", "127.0.0.1:0")
        .replace("127.0.0.1:25566", &lobby.address.to_string());
    fs::write(&path, format!("{shipped}session-server: {}\n", sessions.url)).unwrap();

    let mut proxy = Proxy::start_in(folder.into(), sessions);
    proxy.logs("online-mode=false");
    let advice = proxy.logs("To make yourself admin");
    proxy.type_line(&advice.split_once(":  ").unwrap().1.replace("<your name>", "Alex"));
    proxy.logs("Set gatehouse.* true for Alex");
    let secret = fs::read_to_string(proxy.folder.path().join("forwarding.secret")).unwrap().leak();

    proxy.crash_and_restart();
    let client = proxy.join("Alex", NEWEST);
    client.arrives_in_limbo();
    client.sees_command("perm", true);
    lobby.set_behaviour(|lobby| lobby.secret = secret);
    lobby.listen();
    client.arrives_on(&lobby);
    assert_eq!(proxy.lines_with("A new forwarding secret") + proxy.lines_with(secret), 0);
}

#[test]
fn check_names_the_file_and_line_of_each_mistake() {
    let lobby = || Setup::default().server_with("lobby", "address: 127.0.0.1").server_with("pvp", "address: 127.0.0.1");
    let with = |lines| Setup::new(lines).server_with("lobby", "address: 127.0.0.1");
    let cases = [
        (with("motd: hi\nonline-mod: true"), "proxy.yml:2: unknown key `online-mod`; did you mean `online-mode`?"),
        (with("try:\n  - lobby\n  - loby"), "proxy.yml:3: unknown server `loby`; did you mean `lobby`?"),
        (with("commands:\n  default:\n    /kit: { cooldown: soon }"), "proxy.yml:3: `soon` is not a length of time"),
        (with("forced-hosts:\n  'a.example.org:1': lobby"), "proxy.yml:2: `a.example.org:1` is not a host name"),
        (with("storage: mysql://user:hunter2@localhost/db"), "proxy.yml:1: this is not a database"),
        (with("hosting:\n  keep-free: lots"), "proxy.yml:2: `lots` is not a size"),
        (with("archives: { max-size: lots }"), "proxy.yml:1: `lots` is not a size"),
        (with("plugins: { a: { memory-limit: lots } }"), "proxy.yml:1: `lots` is not a size"),
        (with("lease: 0"), "proxy.yml:1: `lease` must be a time from 1s to 2m"),
        (with("icon: a.png").file("a.png", "GIF89a"), "proxy.yml:1: a.png is not a PNG"),
        (with("motd: '{onlin}'"), "proxy.yml:1: unknown placeholder `onlin`"),
        (lobby().world("hub", "museum: true\nserver: lobbby"), "hub.yml:2: unknown server `lobbby`"),
        (lobby().world("lobby", "\nqueue: { max-players: 0 }"), "lobby.yml:2: "),
        (lobby().world("lobby", "portals:\n  end:\n    world: pvpp"), "lobby.yml:3: unknown world `pvpp`"),
        (lobby().world("lobby", "portals:\n  end: { world: lobby }"), "lobby.yml:2: `lobby` is on this same server"),
        (lobby().world("a", "server: pvp").world("b", "server: pvp"), "b.yml:1: the world `a` is this same place"),
    ];
    for (setup, expected) in cases {
        let (code, output) = run(setup.write("http://127.0.0.1").path(), &["check"]);
        assert!(code == Some(1) && output.contains(expected) && !output.contains("hunter2"), "{output}");
    }
}

#[test]
fn check_opens_no_port_and_a_start_on_a_taken_one_says_so() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder =
        Setup::new(&format!("listeners: [{{ bind: '{}' }}]", taken.local_addr().unwrap())).write("http://127.0.0.1");
    let config = folder.path().join("proxy.yml");
    assert_eq!(run(Path::new("/"), &["check", "--config", config.to_str().unwrap()]).0, Some(0));
    let (code, output) = run(folder.path(), &[]);
    assert!(
        code == Some(1) && output.contains(&format!("cannot listen on {}", taken.local_addr().unwrap())),
        "{output}"
    );
}

#[test]
fn the_proxy_outlives_its_stdin_and_stops_cleanly_on_sigterm() {
    let mut network = Network::start(Setup::default());
    drop(network.proxy.process.stdin.take());
    let (client, session) = network.player("Alex", NEWEST);
    assert_eq!(
        run(network.proxy.folder.path(), &["ctl", "glist"]),
        (Some(0), "lobby (1): Alex\nPlayers online: 1.\n".into())
    );

    assert!(network.proxy.terminate().success());
    client.is_kicked("The proxy is shutting down");
    assert!(!session.is_present());
    assert!(network.proxy.try_ctl("glist").unwrap_err().contains("no proxy is running"));
}

#[test]
fn ctl_needs_the_token_and_can_stop_the_proxy() {
    let mut network = Network::start(Setup::default());
    let file = network.proxy.folder.path().join("data/control.json");
    let door = fs::read_to_string(&file).unwrap();
    fs::write(&file, door.replace("\"token\":\"", "\"token\":\"0")).unwrap();
    assert!(network.proxy.try_ctl("stop").is_err());
    fs::write(&file, door).unwrap();
    assert_eq!(network.proxy.ctl("stop"), "The proxy is stopping.\n");
    assert!(network.proxy.process.wait().unwrap().success());
}

#[test]
fn a_trace_logs_one_player_s_packets_until_it_is_switched_off() {
    let network = Network::start(Setup::default());
    network.proxy.ctl("perm user Alex permission set gatehouse.proxy.trace");
    let (client, _) = network.player("Alex", 775);
    let (other, _) = network.player("Steve", 775);
    for answer in ["Logging the packets of Alex", "Stopped logging"] {
        client.command("gatehouse trace alex");
        client.is_told(answer);
        [&client, &other].iter().for_each(|player| player.sync());
    }
    drop(client);
    network.proxy.logs("Alex leaves");
    let line = network.proxy.logs("Alex <- play PingResponse (9 bytes)");
    assert_eq!(line.contains("time: 1"), cfg!(feature = "azalea"), "{line}");
    assert_eq!(network.proxy.lines_with("-> play PingRequest"), 1);
}
