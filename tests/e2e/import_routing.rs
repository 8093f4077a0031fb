//! Importing the configs of other proxies, and of queue and world plugins.

use std::fs;
use std::sync::Arc;

use crate::harness::*;
use crate::import::{import, says};
use crate::status::status;

/// Imports into an empty folder, and starts a proxy on the result.
fn migrate(kind: &str, files: &[(&str, &str)]) -> (Proxy, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join("old").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    let (code, output) = run(folder.path(), &["import", kind, "old"]);
    assert_eq!(code, Some(0), "{output}");
    let written = fs::read_to_string(folder.path().join("proxy.yml")).unwrap();
    assert!(!written.contains("0.0.0.0"), "it must listen on loopback alone: {written}");
    (Proxy::start_in(Arc::new(folder), SessionServer::start()), output)
}

#[test]
fn a_velocity_network_runs_on_its_own_secret_servers_and_hosts() {
    let [hub, smp] = [(); 2].map(|()| Backend::start(Behaviour::default()));
    let toml = format!(
        r#"bind = "127.0.0.1:0"
motd = "<green>Ours {{}} %a%"
online-mode = false
player-info-forwarding-mode = "MODERN"
forwarding-secret-file = "key.txt"
sample-players-in-ping = true
[servers]
Hub = "{}"
smp = "{}"
try = ["gone", "Hub"]
[forced-hosts]
"smp.example.org" = ["smp"]
[advanced]
login-ratelimit = 3000
tcp-fast-open = false
"#,
        hub.address, smp.address
    );
    let (proxy, output) = migrate("velocity", &[("velocity.toml", &toml), ("key.txt", &format!("{SECRET}\r\n"))]);
    says(
        &output,
        &[
            "velocity.toml:10: left out: there is no server `gone`",
            "velocity.toml:6: left out: Gatehouse has no settings like these: sample-players-in-ping\n",
        ],
    );
    assert_eq!(status(&proxy, NEWEST)["description"]["text"], "Ours {} %a%");
    assert!(!proxy.ctl("server").contains("lobby") && proxy.read("proxy.yml").contains("logins-per-minute: 20"));
    proxy.join("Alex", NEWEST).arrives_on(&hub);
    let mut joining = proxy.joining("Steve", NEWEST);
    joining.host = "smp.example.org".into();
    joining.join().unwrap().arrives_on(&smp);

    proxy.write("in/velocity.toml", "bind = \"127.0.0.1:1\"\nmotd = oops");
    says(&run(proxy.folder.path(), &["import", "velocity", "in"]).1, &["velocity.toml:2: this is not valid TOML"]);
}

#[test]
fn velocity_s_newer_settings_its_floodgate_key_and_its_plugins_are_accounted_for() {
    let hub = Backend::start(Behaviour::default());
    let toml = format!(
        r#"config-version = "2.9"
bind = "127.0.0.1:0"
online-mode = false
player-info-forwarding-mode = "modern"
enable-player-address-logging = false
[ping-passthrough]
description = true
modinfo = true
players = true
[servers]
Hub = "{}"
try = ["Hub"]
"#,
        hub.address
    );
    let floodgate =
        "key-file-name: k.pem\nusername-prefix: '-'\nsend-floodgate-data: true\nplayer-link: { enabled: false }";
    let mut files = vec![
        ("velocity.toml", toml.as_str()),
        ("forwarding.secret", SECRET),
        ("plugins/floodgate/config.yml", floodgate),
        ("plugins/floodgate/k.pem", "0123456789abcdef"),
    ];
    files.extend(
        ["plugins/floodgate-velocity.jar", "plugins/ajQueue-2.8.0.jar", "plugins/Odd.JAR"].map(|jar| (jar, "")),
    );
    let (proxy, output) = migrate("velocity", &files);
    says(&output, &["velocity.toml:9: left out", "ajQueue-2.8.0.jar: queues", "Odd.JAR: nothing replaces it"]);
    let settings = ["ping-passthrough: description", "floodgate/k.pem", "global-linking: false", "floodgate: true"];
    says(&proxy.read("proxy.yml"), &settings);
    proxy.join("Alex", NEWEST).arrives_on(&hub);
    says(&proxy.logs("Alex ("), &["<hidden IP address>"]);

    // Passwords guarded the accounts, and a linked account was needed to join from Bedrock.
    files.extend([("plugins/nLogin.jar", ""), ("plugins/floodgate/config.yml", "player-link: { require-link: true }")]);
    let (proxy, output) = migrate("velocity", &files);
    says(&output, &["velocity.toml:3: online mode was left ON", "cannot require a linked Java account"]);
    assert!(
        !proxy
            .read("proxy.yml")
            .lines()
            .any(|line| line.starts_with("online-mode: false") || line.starts_with("floodgate"))
    );
}

#[test]
fn a_bungeecord_network_keeps_its_admins_and_its_restricted_server() {
    let [lobby, staff] = [(); 2].map(|()| Backend::start(Behaviour { forwarding: "legacy", ..Behaviour::default() }));
    let config = format!(
        "online_mode: false
ip_forward: true
player_limit: 50
disabled_commands: [find]
listeners:
- {{ host: '127.0.0.1:0', motd: '&1Hive', priorities: [lobby, lobby], forced_hosts: {{ pvp.example.org: pvp }} }}
servers:
  lobby: {{ address: '{}' }}
  staff: {{ address: '{}', restricted: true }}
groups: {{ Alex: [admin] }}
permissions: {{ default: [bungeecord.command.server], admin: [bungeecord.command.alert, bungeecord.command.find, bungeecord.server.staff] }}",
        lobby.address, staff.address
    );
    let (proxy, output) = migrate("bungeecord", &[("config.yml", &config)]);
    says(&output, &["config.yml:6: left out: there is no server `pvp`", "player_limit"]);
    let [alex, steve] = ["Alex", "Steve"].map(|name| proxy.join(name, NEWEST));
    [&alex, &steve].into_iter().for_each(|client| drop(client.arrives_on(&lobby)));
    [("alert", true), ("find", false)].into_iter().for_each(|(command, is_shown)| alex.sees_command(command, is_shown));
    steve.asks("server staff", "You do not have permission to join staff");
    alex.switch_to("staff", &staff);
}

#[test]
fn exooqueue_s_worlds_and_commands_become_a_dimension_s_queue() {
    let config = "author: Someone
max-players: 1
main-world: smp
wait-world: wait
wait-time-per-player: 10
commands:
  lifesteal:
    permission: exooqueue.lifesteal
    vip-permission: exooqueue.vip
    actions: { player: ['kit %player_name%'], console: ['mvtp %player_name% smp', 'say %town_rank%'] }
  vip: { permission: exooqueue.vip }";
    let (network, console) = Network::with_console(Setup::default().file("in/config.yml", config));
    says(&import(&network.proxy, "exooqueue"), &["config.yml:10: left out: unknown placeholder `town_rank`"]);
    let [(alex, session), (steve, _)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    alex.command("lifesteal");
    console.expect_received("execute in minecraft:smp run");
    session.change_dimension("minecraft:smp");
    console.expect_received("mvtp Alex smp");
    session.expect_received(&["/kit Alex"]);
    steve.asks("lifesteal", "Position 1 of 1 in the queue for smp (about 10s)");
    console.expect_received("execute in minecraft:wait run");
}

#[test]
fn world_s_spawns_and_portals_carry_over() {
    let worlds = "worlds:
  lobby:
    environment: NORMAL
    spawn: { x: 0.5, y: 64.0, z: 0.0, yaw: 0.0, pitch: 0.0 }
    portals:
      nether: { world: lobby_nether, transfer: 'pvp.example.net:25565' }
      end: { world: arena_end }";
    let (network, _console) = Network::with_console(
        Setup::default().file("in/worlds.yml", worlds).file("in/config.yml", "defaults: { hardcore: true }\nprefix: W"),
    );
    says(
        &import(&network.proxy, "world"),
        &["worlds.yml:6: left out: a portal can have only one destination", "no setting like `prefix`"],
    );
    says(&network.proxy.read("proxy.yml"), &["hardcore: true"]);
    says(
        &network.proxy.ctl("world info lobby"),
        &["0.5 64 0", "nether portal leads to pvp.example.net:25565", "end portal leads to arena_end"],
    );
}
