use std::process::Stdio;

use serde_json::{Map, Value, json};

use crate::harness::*;

fn id(number: usize) -> String {
    format!("00000000-0000-4000-8000-{number:012}")
}

fn export(users: usize) -> String {
    let nodes = json!([{ "key": "group.vip", "value": true }, { "key": "imported.node", "value": true }]);
    let users: Map<String, Value> =
        (0..users).map(|number| (id(number), json!({ "username": format!("U{number}"), "nodes": nodes }))).collect();
    let groups = json!({ "vip": { "nodes": [{ "key": "kit.vip", "value": true }] } });
    json!({ "groups": groups, "tracks": { "main": { "groups": ["default", "vip"] } }, "users": users }).to_string()
}

fn edits_and_logins_go_on(setup: Setup) {
    const REVOKED: usize = 40;
    let users = test_size(4000, 20_000);
    let network = Network::start(setup.file("in/export.json", export(users)));
    let proxy = &network.proxy;
    let user = format!("user {}", id(0));
    proxy.ctl("perm creategroup staff");
    for number in 0..REVOKED {
        proxy.ctl(&format!("perm group staff permission set old.{number}.x"));
    }

    let mut command = gatehouse(proxy.folder.path());
    let mut import = command.args(["import", "luckperms", "in"]).stdout(Stdio::null()).spawn().unwrap();
    let mut rounds = 0;
    let mut granted = Vec::new();
    while import.try_wait().unwrap().is_none() {
        proxy.ctl(&format!("perm group staff permission set new.{rounds}.x"));
        if rounds < REVOKED {
            proxy.ctl(&format!("perm group staff permission unset old.{rounds}.x"));
        }
        // This is refused if it meets the import's own change to the same user.
        if proxy.try_ctl(&format!("perm {user} permission set new.{rounds}.x")).is_ok() {
            granted.push(rounds);
        }
        proxy.ctl(&format!("bcd set cooldown /c{rounds}x 5m"));
        network.player(&format!("P{rounds}"), NEWEST);
        rounds += 1;
    }
    assert!(import.wait().unwrap().success() && rounds > 0 && granted.len() + 1 >= rounds);

    let staff = proxy.ctl("perm group staff info");
    let own = proxy.ctl(&format!("perm {user} info"));
    let config = proxy.read("proxy.yml");
    for round in 0..rounds {
        assert!(staff.contains(&format!("new.{round}.x")) && !staff.contains(&format!("old.{round}.x")), "{staff}");
        assert!(config.contains(&format!("/c{round}x")), "{config}");
    }
    assert!(granted.iter().all(|round| own.contains(&format!("new.{round}.x"))), "{own}");
    assert!(own.contains("imported.node") && config.contains("ladders"));
    assert!(proxy.ctl(&format!("perm user U{} check kit.vip", users - 1)).contains("is true"));
}

#[test]
fn an_import_keeps_edits_and_lets_players_in_on_sqlite() {
    edits_and_logins_go_on(Setup::default());
}

#[test]
fn an_import_keeps_edits_and_lets_players_in_on_postgres() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    edits_and_logins_go_on(Setup::new(&format!("storage: {}", postgres.url("postgres"))));
}
