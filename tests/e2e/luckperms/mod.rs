//! LuckPerms' database as the source of permissions, on a real MariaDB and a real PostgreSQL.

mod database;

use std::process::Command;

use serde_json::json;
use uuid::Uuid;

use self::database::{DENIED, Database, GRANTED};
use crate::harness::*;
use crate::import::{OFFLINE_ALEX, says};

const RULES: &str = "
/fly: { permission: kit.fly, denied-message: Grounded, actions: [tell: Flying] }
/rank: { actions: [tell: 'You are {prefix}{group}'] }";

/// The poll is so slow that only a message can explain a change.
fn setup(url: &str) -> Setup {
    setup_with(url, "poll-interval: 1h")
}

fn setup_with(url: &str, keys: &str) -> Setup {
    Setup::rules(RULES).and(&format!("permissions:\n  luckperms: {{ url: '{url}', table-prefix: lp_, {keys} }}"))
}

fn alex() -> Uuid {
    OFFLINE_ALEX.parse().unwrap()
}

#[track_caller]
fn becomes(proxy: &Proxy, node: &str, value: bool) {
    let expected = format!(" is {value} ");
    eventually(&format!("{node} is {value}"), || {
        proxy.ctl(&format!("perm user Alex check {node}")).contains(&expected)
    });
}

fn a_backend_s_changes_reach_an_online_player(database: &Database, network: &Network, client: &Client) {
    let proxy = &network.proxy;
    client.asks("fly", "Grounded");
    database.give_user(alex(), "kit.fly", "true, 'proxy', 'global', 0, '{}'");
    database.announce(Some(alex()));
    becomes(proxy, "kit.fly", true);
    client.asks("fly", "Flying");

    database.sql("DELETE FROM lp_user_permissions");
    database.announce(Some(alex()));
    becomes(proxy, "kit.fly", false);
    client.asks("fly", "Grounded");

    database.add_group("vip");
    for key in ["kit.*", r"prefix.10.[V\.I\.P ✦]", "weight.5", "r=home\\.[0-9]+", "r=(?!java).*"] {
        database.give_group("vip", key, GRANTED);
    }
    database.give_group("vip", "kit.old", "false, 'global', 'global', 1000, '{}'");
    database.give_group("vip", "kit.creative", r#"false, 'global', 'global', 0, '{"gamemode":"creative"}'"#);
    database.give_group("vip", "kit.lobby", r#"false, 'far', 'global', 0, '{"server":"lobby"}'"#);
    database.give_group("default", "kit.op", DENIED);
    database.give_user(alex(), "group.default", GRANTED);
    database.give_user(alex(), "group.vip", GRANTED);
    database.announce(None);
    becomes(proxy, "kit.fly", true);
    client.asks("fly", "Flying");
    client.asks("rank", "You are [V.I.P ✦]vip");
    for (node, value) in [("kit.old", true), ("kit.creative", true), ("kit.lobby", false), ("home.12", true)] {
        becomes(proxy, node, value);
    }
    says(&proxy.ctl("perm user Alex check kit.op"), &[" is false ", "kit.op false", "group default"]);
    proxy.logs("cannot compile that regular expression");
}

fn changes_here_are_written_as_luckperms_writes_them(database: &Database, proxy: &Proxy) {
    let bob = Uuid::from_u128(2);
    database.add_player(bob, "bob", "default");
    let messages = database.messages_during(|| {
        proxy.ctl("perm user Bob permission settemp Kit.*** false 1d server=lobby server=far gamemode=creative");
    });
    assert_eq!(messages.len(), 1, "{messages:?}");
    assert_eq!((&messages[0]["type"], &messages[0]["content"]), (&json!("userupdate"), &json!({ "userUuid": bob })));
    assert!(messages[0]["id"].as_str().unwrap().parse::<Uuid>().is_ok());
    assert_eq!(
        database.rows_of(&bob.to_string()),
        ["group.default|1|global|global|0|{}", r#"kit.*|0|far|global|1|{"gamemode":"creative","server":"lobby"}"#]
    );
    let log = database.sql("SELECT type, acted_uuid, acted_name, actor_name FROM lp_actions");
    assert_eq!(log, format!("U|{bob}|bob|the console@gatehouse"));
    says(&proxy.ctl("perm log"), &["Bob: set kit.***"]);

    let messages = database.messages_during(|| drop(proxy.ctl("perm creategroup mod 50")));
    assert!(!messages.is_empty() && messages.iter().all(|message| message["type"] == "update"), "{messages:?}");
    // The proxy must leave alone the rows that it cannot use.
    database.give_group("mod", "odd.***", GRANTED);
    database.give_group("mod", "group.deleted", GRANTED);
    for line in
        ["meta setprefix 7 old", "meta setprefix \"[M'.] \"", "meta addsuffix 3 !", "meta set homes 5", "setweight 60"]
    {
        proxy.ctl(&format!("perm group mod {line}"));
    }
    let keys: Vec<_> = database.rows_of("mod").iter().map(|row| row.split('|').next().unwrap().to_owned()).collect();
    assert_eq!(keys, ["group.deleted", "meta.homes.5", "odd.***", r"prefix.50.[M'\.] ", "suffix.3.!", "weight.60"]);

    for line in ["createtrack staff", "track staff append mod", "track staff insert vip 1", "user Bob parent set vip"] {
        proxy.ctl(&format!("perm {line}"));
    }
    assert_eq!(database.sql("SELECT * FROM lp_tracks"), r#"staff|["vip","mod"]"#);
    says(&proxy.ctl("perm user Bob promote"), &["from vip to mod"]);
    assert_eq!(database.sql("SELECT primary_group FROM lp_players WHERE username = 'bob'"), "mod");
    says(&proxy.ctl("perm group mod listmembers"), &["Players in mod: bob"]);
    says(&proxy.ctl("promote Alex"), &["from vip to mod"]);
    assert_eq!(database.sql(&format!("SELECT username FROM lp_players WHERE uuid = '{}'", alex())), "null");
    proxy.ctl("demote Alex");

    let refusal = |line: &str| proxy.try_ctl(line).unwrap_err();
    says(&refusal("perm user Nobody permission set a"), &["does not know a player named nobody"]);
    says(&refusal(&format!("perm group mod meta setprefix {}", "x".repeat(200))), &["too long"]);
    says(&refusal(&format!("perm group mod permission set a server={}", "x".repeat(37))), &["nothing was changed"]);
    says(&refusal("perm track staff append missing"), &["no group named missing"]);
    assert_eq!(database.rows_of("mod").len(), keys.len());

    proxy.ctl("perm deletegroup mod");
    assert_eq!((database.rows_of("mod").len(), database.rows_of(&bob.to_string()).len()), (0, 1));
}

fn an_imported_daily_gift_pays_once_and_is_marked_in_the_tables(database: &Database) {
    const GIFT: &str = "menu_title: Gift
open_command: gift
size: 9
items:
  gift:
    material: chest
    slot: 0
    click_requirement:
      requirements: { new: { type: '!has permission', permission: gift.taken } }
      deny_commands: ['[message] come back tomorrow']
    click_commands:
      - '[console] eco give %player_name% 100'
      - '[console] lp user %player_name% permission settemp gift.taken true 24h'
      - '[message] enjoy'";
    let (network, console) = Network::with_console(setup(&database.url()).file("old/gift.yml", GIFT));
    let (code, output) = run(network.proxy.folder.path(), &["import", "deluxemenus", "old"]);
    assert_eq!(code, Some(0), "{output}");
    network.proxy.ctl("reload");
    let (client, _) = network.player("Alex", NEWEST);
    client.command("gift");
    client.sees_window("the gift", |window| !window.is_empty(0));
    for answer in ["enjoy", "come back tomorrow"] {
        client.click(0);
        client.is_told(answer);
    }
    assert_eq!(network.proxy.ctl("balance Alex"), "Alex has 100 coins.\n");
    let rows = database.rows_of(OFFLINE_ALEX);
    assert!(rows.iter().any(|row| row == "gift.taken|1|global|global|1|{}"), "{rows:?}");
    assert!(!console.state.lock().received.iter().any(|line| line.contains("lp user")));
}

fn an_outage_keeps_online_players_and_refuses_the_rest(database: &mut Database, proxy: &Proxy, client: &Client) {
    database.crash();
    proxy.logs("online players keep their permissions");
    client.asks("fly", "Flying");
    says(&proxy.try_ctl("perm user Alex permission set kit.fly false").unwrap_err(), &["nothing was changed"]);
    says(&proxy.ctl("perm group vip info"), &["kit.* true"]);
    assert!(proxy.joining("Steve", NEWEST).join().is_err());
    client.asks("fly", "Flying");

    database.come_up();
    proxy.logs("database is back");
    database.give_user(alex(), "kit.fly", DENIED);
    database.announce(Some(alex()));
    becomes(proxy, "kit.fly", false);
    client.asks("fly", "Grounded");
    proxy.join("Steve", NEWEST);
    assert_eq!(proxy.lines_with(PASSWORD), 0);
}

fn wrong_settings_stop_the_start_and_name_the_cause(database: &Database) {
    let failure = |setup: Setup| {
        let folder = setup.server_with("lobby", &format!("address: '{}'", free_address())).write("http://127.0.0.1:1");
        let (code, output) = run(folder.path(), &[]);
        assert!(code == Some(1) && !output.contains(PASSWORD), "{output}");
        output
    };
    let url = database.url();
    says(&failure(setup(&url.replace(PASSWORD, &format!("{PASSWORD}@/?")))), &["LuckPerms' database", "password"]);
    says(&failure(Setup::new(&format!("permissions: {{ luckperms: {{ url: '{url}' }} }}"))), &["`table-prefix`"]);
}

/// Starting a database is slow, so one serves all the steps.
fn is_the_source_of_permissions(mut database: Database) {
    let network = Network::start(setup(&database.url()));
    let (client, _) = network.player("Alex", NEWEST);
    a_backend_s_changes_reach_an_online_player(&database, &network, &client);
    changes_here_are_written_as_luckperms_writes_them(&database, &network.proxy);
    an_outage_keeps_online_players_and_refuses_the_rest(&mut database, &network.proxy, &client);
    an_imported_daily_gift_pays_once_and_is_marked_in_the_tables(&database);
    wrong_settings_stop_the_start_and_name_the_cause(&database);
}

#[test]
fn mariadb_is_the_source_of_permissions() {
    is_the_source_of_permissions(Database::mariadb());
}

#[test]
fn postgres_is_the_source_of_permissions() {
    is_the_source_of_permissions(Database::postgres());
}

#[test]
fn polling_finds_changes_without_a_messenger_over_a_verified_connection() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["server", "other"] {
        let request = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -out {name}.pem -subj /CN={name} \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        );
        assert!(
            Command::new("openssl").args(request.split(' ')).current_dir(&folder).output().unwrap().status.success()
        );
    }
    let file = |name: &str| folder.path().join(name).display().to_string();
    let database = Database::mariadb_with(&[
        format!("--ssl-cert={}", file("server.pem")),
        format!("--ssl-key={}", file("server.key")),
        "--require-secure-transport".into(),
    ]);
    database.sql("DROP TABLE lp_messenger");
    let trusting = |name| format!("{}?sslmode=verify-full&sslrootcert={}", database.url(), file(name));

    let network = Network::start(setup_with(&trusting("server.pem"), "poll-interval: 1s, server: bungee"));
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.logs("lp networksync");
    database.give_group("default", "kit.fly", "true, 'bungee', 'lobby', 0, '{}'");
    becomes(&network.proxy, "kit.fly", true);
    client.asks("fly", "Flying");
    network.proxy.ctl("perm user Alex permission set kit.fly false");
    client.asks("fly", "Grounded");

    network.proxy.write("in/vip.yml", "name: vip\npermissions: [a]");
    says(&run(network.proxy.folder.path(), &["import", "luckperms", "in"]).1, &["nothing was imported"]);
    // Without options, the connection is encrypted but the certificate is not checked.
    Network::start(setup(&database.url()));
    let folder = setup(&trusting("other.pem")).write("http://127.0.0.1:1");
    says(&run(folder.path(), &[]).1, &["certificate"]);
}

#[test]
fn check_names_a_wrong_setting_without_the_password() {
    let cases = [
        ("url: 'mysql:user:hunter2@db/mc'", "mysql://user:password@host/database"),
        ("url: 'mysql://user:hunter2@db/mc', table-prefix: 'a\"b'", "use only letters"),
        ("url: 'mysql://user:hunter2@db/mc', poll-interval: 0s", "at least 1s"),
        ("table-prefix: lp_", "no effect without `url`"),
    ];
    for (keys, cause) in cases {
        let folder = Setup::new(&format!("permissions: {{ luckperms: {{ {keys} }} }}")).write("http://127.0.0.1:1");
        let (code, output) = run(folder.path(), &["check"]);
        assert!(code == Some(1) && output.contains(cause) && !output.contains("hunter2"), "{output}");
    }
}

#[test]
fn luckperms_command_forms_work_on_the_proxy_s_own_database() {
    let network = Network::start(Setup::rules(RULES).and("permissions: { ladders: { staff: [vip, admin] } }"));
    let (client, _) = network.player("Alex", NEWEST);
    let perm = |line: &str| network.proxy.ctl(&format!("perm {line}"));
    for line in [
        "creategroup vip",
        "creategroup admin",
        "group vip meta setprefix 10 \"[V] \"",
        "group admin meta setprefix 5 \"[A] \"",
        "group vip permission set kit.fly false",
        "group admin permission set kit.fly",
        "user Alex parent add vip",
        "user Alex parent add admin",
    ] {
        perm(line);
    }
    client.asks("fly", "Grounded");
    perm("group admin setweight 100");
    client.asks("fly", "Flying");
    client.asks("rank", "You are [V] admin");
    perm("group admin meta addprefix 20 \"[A+] \"");
    client.asks("rank", "You are [A+] admin");
    perm("group admin meta removeprefix 20");
    let meta = perm("group admin meta info");
    assert!(meta.contains("\"[A] \" priority 5") && !meta.contains("[A+]") && !meta.contains("kit.fly"), "{meta}");
    says(&perm("group vip listmembers"), &["Players in vip: Alex"]);

    says(&network.proxy.try_ctl("perm user Alex promote staff").unwrap_err(), &["several groups"]);
    perm("user Alex parent settrack staff vip");
    says(&perm("user Alex demote"), &["Removed Alex from vip"]);
    says(&perm("user Alex promote staff"), &["Added Alex to vip"]);
    says(&perm("user Alex showtracks"), &["staff: vip, admin"]);
    perm("user Alex parent cleartrack staff");
    client.asks("rank", "You are default");
    says(&network.proxy.try_ctl("perm createtrack other").unwrap_err(), &["permissions.ladders"]);
    perm("group vip clear");
    says(&perm("group vip info"), &["No entries"]);
}
