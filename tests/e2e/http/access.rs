use super::*;

/// Opens a login link as a browser does. Returns the code, and an API client with the new session's token.
fn open(api: &Api, told: &str) -> (String, Api) {
    let link = told.split_once("link=").unwrap().1.split(' ').next().unwrap();
    let invitation = api.post("session", json!({ "link": link })).ok();
    (invitation["code"].as_str().unwrap().into(), api.with_token(invitation["token"].as_str().unwrap()))
}

#[test]
fn every_route_but_three_needs_a_token_and_none_serves_another_site() {
    let (network, owner) = start(setup());
    let stranger = Api::of(&network.proxy);
    let mut open = Vec::new();
    for (route, methods) in stranger.get("/api/openapi.json").ok()["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let ask = |api: &Api| api.raw(&method, &route.replace(['{', '}'], ""), "");
            ask(&owner.with("Origin", "https://evil.example")).refused(403, "http.foreign-origin");
            ask(&owner.with("Host", "evil.example")).refused(403, "http.foreign-host");
            match (ask(&stranger).status, ask(&stranger.with_token(&OWNER[1..])).status) {
                (401, 401) => {}
                _ => open.push(format!("{method} {route}")),
            }
        }
    }
    open.sort();
    assert_eq!(open, ["GET /healthz", "GET /readyz", "POST /api/v1/session"]);

    for origin in ["null", "http://127.0.0.1:1"] {
        owner.with("Origin", origin).get("servers").refused(403, "http.foreign-origin");
    }
    owner.with("Host", "Gatehouse.internal:80").with("Origin", "https://gatehouse.internal:80").get("servers").ok();
    stranger.with("Host", "evil.example").get("/").refused(403, "http.foreign-host");
    assert!(stranger.get("/").head.contains("content-security-policy: default-src 'none'"));
}

#[test]
fn a_token_has_only_its_own_nodes_and_ends_with_a_reload() {
    let plugin = "import { command } from 'gatehouse'\ncommand({ name: 'wave', run: () => 'o/' })";
    let (network, owner) = start(setup().file("plugins/p.js", plugin));
    let viewer = owner.with_token(VIEWER);
    let moderator = owner.with_token(MODERATOR);
    let _alex = network.player("Alex", NEWEST);
    assert_eq!(viewer.get("overview").ok()["online"], 1);
    for path in ["players", "players/Alex", "queues/lobby/players", "groups", "audit", "backups", "jobs", "menus"] {
        assert!(viewer.get(path).refused(403, "command.no-permission").contains("gatehouse."));
    }
    assert_eq!(moderator.get("players/alex").ok()["address"], Value::Null);
    assert_eq!(owner.get("players").ok()[0]["address"], "127.0.0.1");
    moderator.post("players/Alex/kick", json!({})).refused(403, "command.no-permission");
    let succeeds = |api: &Api, line: &str| api.post("commands", json!({ "line": line })).ok()["succeeded"] == true;
    assert!(succeeds(&moderator, "/glist") && !succeeds(&moderator, "kick Alex") && !succeeds(&viewer, "stop"));
    assert!(!succeeds(&owner, "web"), "a token has started a session");
    assert!(succeeds(&owner, "wave") && !succeeds(&viewer, "wave"));

    let renewed = format!("{VIEWER}-renewed");
    network.proxy.write("proxy.yml", &network.proxy.read("proxy.yml").replace(VIEWER, &renewed));
    network.proxy.ctl("reload");
    viewer.get("overview").refused(401, "http.no-token");
    viewer.with_token(&renewed).get("overview").ok();
}

#[test]
fn a_browser_is_its_admin_as_they_are_now_and_only_they_can_let_it_in() {
    let (network, owner) = start(setup());
    let grant = |player: &str, node: &str| network.proxy.ctl(&format!("perm user {player} permission set {node}"));
    grant("Alex", "gatehouse.web.use");
    grant("Alex", "gatehouse.queue.admin");
    grant("Owner", "*");
    let (alex, _) = network.player("Alex", NEWEST);
    let (boss, _) = network.player("Owner", NEWEST);
    let (code, browser) = open(&owner, &alex.asks("bm editor", "link="));
    boss.asks(&format!("gatehouse web confirm {code}"), "That code is wrong");
    browser.get("session").refused(401, "http.unconfirmed");
    alex.asks(&format!("bm confirm {code}"), "signed in");
    browser.get("players").refused(403, "command.no-permission");

    network.proxy.ctl("kick Alex");
    alex.is_kicked("");
    browser.put("queues/survival/paused", json!({ "paused": true })).ok();
    assert_eq!(owner.audit()[0], "Alex (web): queue pause survival");
    grant("Alex", "gatehouse.queue.admin false");
    browser.put("queues/survival/paused", json!({ "paused": false })).refused(403, "command.no-permission");
    for (bar, lift) in [
        ("ban Alex", "unban Alex"),
        ("perm user Alex permission unset gatehouse.web.use", "perm user Alex permission set gatehouse.web.use"),
    ] {
        network.proxy.ctl(bar);
        browser.get("session").refused(401, "http.barred");
        network.proxy.ctl(lift);
    }
    assert_eq!(browser.raw("DELETE", "session", "").status, 204);
    browser.get("session").refused(401, "http.no-token");

    let (code, browser) = open(&owner, &network.proxy.ctl("web"));
    network.proxy.ctl(&format!("web confirm {code}"));
    assert_eq!(browser.get("session").ok()["name"], "the console (web)");
    assert!(network.proxy.ctl("web logout").contains("Signed out 1 browser"));
    browser.get("session").refused(401, "http.no-token");
}

#[test]
fn a_request_that_cannot_be_read_is_told_why() {
    let (_network, owner) = start(setup());
    for (body, status, why) in [
        ("{", 400, "EOF"),
        (r#"{"lien": "glist"}"#, 422, "unknown field `lien`"),
        (&"[".repeat(10_000), 422, "invalid type"),
        (&" ".repeat((1 << 20) + 1), 413, "length limit"),
    ] {
        assert!(owner.raw("POST", "commands", body).refused(status, "http.bad-request").contains(why), "{why}");
    }
    owner.raw("PATCH", "players", "").refused(405, "http.bad-request");
    owner.get("/../proxy.yml").refused(404, "http.no-route");
    assert_eq!(owner.with("Cookie", &"c".repeat(40 << 10)).get("players").status, 431);
}

#[test]
fn it_is_off_until_it_is_set_up_and_its_mistakes_are_named() {
    assert!(Network::start(Setup::default()).proxy.try_ctl("web").unwrap_err().contains("The dashboard is off"));
    for (http, code, words) in [
        ("{ tokens: { a: { secret: short } } }", 1, "proxy.yml:1: a token's secret must be at least 24"),
        (
            &format!("{{ tokens: {{ a: {{ secret: {OWNER} }}, b: {{ secret: {OWNER} }} }} }}"),
            1,
            "`a` has the same secret",
        ),
        ("{ url: admin.example.org }", 1, "is not a site's address"),
        ("{ bind: everywhere }", 1, "is not an IP address and a port"),
        ("{ bind: '0.0.0.0:80' }", 0, "tokens are sent without encryption"),
        ("", 0, "`http` is empty, so the dashboard stays off"),
    ] {
        let setup = Setup::new(&format!("http: {http}")).server_with("lobby", "address: '127.0.0.1:1'");
        let (status, output) = run(setup.write("http://127.0.0.1:1").path(), &["check"]);
        assert!(status == Some(code) && output.contains(words) && !output.contains(OWNER), "{http}: {output}");
    }
}
