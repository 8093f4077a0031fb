use super::*;

#[test]
fn players_are_sent_queued_and_kicked_and_no_value_becomes_another_argument() {
    let (network, api) = start(setup().world("survival", "queue: { max-players: 5 }"));
    let (alex, session) = network.player("Alex", NEWEST);
    let (all, _) = network.player("all", NEWEST);
    let send = |player: &str, to: &str| api.post(&format!("players/{player}/send"), json!({ "destination": to }));
    send("lobby", "survival").refused(404, "command.not-online");
    send("Alex", "survival now").refused(404, "server.unknown");
    api.post("players/Alex/kick", json!({ "reason": "a\nstop" })).refused(422, "command.invalid");

    api.put("queues/survival/paused", json!({ "paused": true })).ok();
    assert!(send("all", "survival").ok()["lines"][0].as_str().unwrap().contains('1'));
    eventually("one waits", || api.get("queues/survival/players").ok()[0]["name"] == "all");
    let queue = json!({ "name": "survival", "inside": 0, "capacity": 5, "waiting": 1, "is_paused": true });
    assert_eq!(api.get("queues").ok()[1], queue);
    api.put("queues/survival/paused", json!({ "paused": false })).ok();
    all.arrives_on(&network.survival);
    assert!(session.is_present());

    api.put("worlds/lobby/museum", json!({ "locked": true })).ok();
    assert!(network.proxy.read("worlds/lobby.yml").contains("museum: true"));
    assert!(api.get("worlds").ok().as_array().unwrap().iter().any(|world| world["is_museum"] == true));
    api.post("alerts", json!({ "message": "<bold>{player}" })).ok();
    alex.is_told("<bold>{player}");
    api.post("players/alex/kick", json!({ "reason": "<red>\"no\"  &cway" })).ok();
    alex.is_kicked("<red>");
    assert_eq!(api.audit()[0], "the token owner: kick Alex <red>\"no\"  &cway");
}

#[test]
fn permissions_are_edited_and_explained() {
    let (_network, api) = start(setup());
    let why = |query: &str| api.get(&format!("permissions/users/Alex/why?node=kit.fly{query}")).ok();
    let node = |node: &str| json!({ "type": "node", "node": node, "value": true });
    api.post("groups/pilots", json!({})).ok();
    api.post("groups/pilots", json!({})).refused(409, "perm.group-exists");
    api.post("permissions/groups/pilots/set", json!({ "grant": node("kit.*"), "world": "survival" })).ok();
    let membership = json!({ "grant": { "type": "parent", "group": "pilots" }, "seconds": 3600 });
    api.post("permissions/users/Alex/set", membership.clone()).ok();
    let prefix = json!({ "type": "meta", "key": "prefix", "value": "[A b] world=lobby " });
    api.post("permissions/users/Alex/set", json!({ "grant": prefix })).ok();
    api.post("permissions/users/Alex/set", json!({ "grant": node("kit.fly false") })).refused(422, "perm.bad-node");

    let entries = api.get("permissions/users/Alex").ok()["entries"].as_array().unwrap().clone();
    assert!(entries.iter().any(|entry| entry["grant"] == prefix && entry["world"].is_null()), "{entries:?}");
    assert!(entries.iter().any(|entry| entry["grant"] == membership["grant"] && entry["expires"].is_string()));
    assert_eq!((&why("")["allowed"], &why("")["entry"]), (&json!(false), &Value::Null));
    let there = why("&world=survival");
    assert_eq!(
        json!([there["allowed"], there["group"], there["entry"]["grant"]]),
        json!([true, "pilots", node("kit.*")])
    );
    let grant = &membership["grant"];
    api.post("permissions/users/Steve/set", json!({ "grant": grant })).ok();
    api.post("permissions/users/Steve/set", json!({ "grant": grant, "seconds": 600 })).ok();
    api.post("permissions/users/Steve/unset", json!({ "grant": grant, "temporary": true })).ok();
    let left = api.get("permissions/users/Steve").ok()["entries"].clone();
    let left: Vec<_> = left.as_array().unwrap().iter().filter(|entry| entry["grant"] == *grant).collect();
    assert!(left.len() == 1 && left[0]["expires"].is_null(), "{left:?}");
    api.post("permissions/users/Alex/unset", membership).ok();
    assert_eq!(why("&world=survival")["allowed"], false);
    api.raw("DELETE", "groups/pilots", "").ok();
    assert_eq!(api.get("groups").ok(), json!(["default"]));
}

#[test]
fn a_backup_is_restored_by_its_id_whichever_slot_it_has_by_then() {
    let keys = format!("address: '{}', folder: mine", free_address());
    let setup = setup().and("backups: { pause-saving: false }").server_with("mine", &keys);
    let (network, api) = start(setup.file("mine/world/level.dat", "first"));
    let ends = |count: usize| {
        let has_ended = |job: &Value| job["state"] != "running";
        eventually("the job ends", || {
            api.get("jobs").ok().as_array().unwrap().iter().filter(|job| has_ended(job)).count() == count
        });
        api.get("jobs").ok()[0].clone()
    };
    assert_eq!(api.post("backups/mine", json!({ "comment": "before --yes" })).status, 202);
    assert_eq!(ends(1)["state"], "done", "{}", ends(1));
    let backup = api.get("backups").ok()[0]["backups"][0].clone();
    assert_eq!(json!([backup["by"], backup["comment"]]), json!(["the token owner", "before --yes"]));

    network.proxy.write("mine/world/level.dat", "second");
    assert_eq!(api.post("commands", json!({ "line": "backup on mine make" })).ok()["succeeded"], true);
    api.post("backups/mine/0/restore", json!({})).refused(404, "backup.unknown");
    assert_eq!(api.post(&format!("backups/mine/{}/restore", backup["id"]), json!({})).status, 202);
    assert_eq!(ends(3)["state"], "done", "{}", ends(3));
    assert_eq!(network.proxy.read("mine/world/level.dat"), "first");
}

#[test]
fn a_server_s_console_gets_its_line_as_it_was_written() {
    on_every_console(|_| {
        let (network, console) = Network::with_console(setup());
        let api = Api::of(&network.proxy).with_token(OWNER);
        api.post("servers/lobby/commands", json!({ "line": "say \"a\"  b" })).ok();
        assert_eq!(console.expect_received("say"), "say \"a\"  b");
        api.post("servers/survival/commands", json!({ "line": "list" })).refused(422, "console.none");
        assert_eq!(api.get("completions?line=console%20l").ok(), json!(["lobby"]));
    });
}

#[test]
fn another_proxy_s_player_is_listed_and_kicked_and_readiness_follows_the_database() {
    let mut cluster = Cluster::<2>::start(setup);
    let api = Api::of(&cluster.proxies[0]).with_token(OWNER);
    let (alex, _) = cluster.player(1, "Alex", NEWEST);
    eventually("Alex is seen", || cluster.proxies[0].ctl("server").contains("lobby (1"));
    assert_eq!(api.get("players").ok()[0]["server"], "lobby");
    api.post("players/Alex/kick", json!({ "reason": "from afar" })).ok();
    alex.is_kicked("from afar");
    eventually("Alex is gone", || cluster.proxies[0].ctl("server").contains("lobby (0"));
    cluster.postgres.crash();
    eventually("it is not ready", || api.raw("GET", "/readyz", "").status == 503);
}
