use serde_json::json;

use crate::harness::*;

fn proxy_for(forwarding: &str, backend: &Backend) -> Proxy {
    Setup::online().server_with("lobby", &format!("address: '{}', forwarding: {forwarding}", backend.address)).start()
}

#[test]
fn each_mode_tells_the_backend_who_the_player_is() {
    for forwarding in ["none", "legacy", "bungeeguard", "modern"] {
        let backend = Backend::start(Behaviour { forwarding, ..Behaviour::default() });
        let proxy = proxy_for(forwarding, &backend);
        let mut joining = proxy.joining("Alex", NEWEST);
        joining.host = "mc.example.org\x00192.0.2.1\x0000000000000000000000000000000001\x00[]".into();
        let client = joining.join().unwrap();
        let session = client.arrives_on(&backend);
        client.say("hello");
        session.expect_received(&["hello"]);

        let forwarded = &session.forwarded;
        let is_forwarded = forwarding != "none";
        assert_eq!(forwarded.host, "mc.example.org");
        assert_eq!(forwarded.address.as_deref(), is_forwarded.then_some("127.0.0.1"));
        assert_eq!(forwarded.uuid == SessionServer::uuid_of("Alex"), is_forwarded);
        assert_eq!(forwarded.properties.first().is_some_and(|skin| skin["signature"] == "c2lnbmVk"), is_forwarded);
        assert_eq!(session.all("chat_session_update").len(), usize::from(is_forwarded));
        assert!(client.game.lock().log.iter().all(|packet| !packet.fields.to_string().contains(SECRET)));
    }
}

#[test]
fn a_misconfigured_backend_gets_a_log_line_that_names_the_fix() {
    let expecting = |forwarding| Behaviour { forwarding, ..Behaviour::default() };
    let cases = [
        (
            "modern",
            Behaviour { online_mode: true, ..Behaviour::default() },
            "set online-mode=false in its server.properties",
        ),
        ("modern", expecting("none"), "set proxies.velocity.enabled"),
        (
            "modern",
            Behaviour { secret: "another", ..Behaviour::default() },
            "the server has a different forwarding secret",
        ),
        ("modern", expecting("legacy"), "give this server `forwarding: legacy`"),
        ("none", expecting("modern"), "give this server `forwarding: modern`"),
        ("legacy", expecting("none"), "set settings.bungeecord to true"),
        ("legacy", expecting("bungeeguard"), "add the forwarding secret to allowed-tokens"),
    ];
    for (forwarding, behaviour, fix) in cases {
        let backend = Backend::start(behaviour);
        let proxy = proxy_for(forwarding, &backend);
        proxy.join("Alex", NEWEST).arrives_in_limbo();
        assert!(proxy.logs(fix).contains("server lobby"));
    }
}

#[test]
fn a_player_keeps_their_uuid_and_skin_on_a_server_without_forwarding() {
    on_versions(&[47, 340, 760, 763, NEWEST], |version| {
        let [lobby, plain] =
            ["legacy", "none"].map(|forwarding| Backend::start(Behaviour { forwarding, ..Behaviour::default() }));
        let keys = format!("address: '{}', forwarding: none", plain.address);
        let proxy =
            Setup::online().and("forwarding: legacy").server("lobby", &lobby).server_with("plain", &keys).start();
        let client = proxy.join("Alex", version);
        let id = SessionServer::uuid_of("Alex");
        client.arrives_on(&lobby);
        let session = client.switch_to("plain", &plain);
        assert_ne!(session.forwarded.uuid, id);

        let list = |action: &str, mut entry: serde_json::Value| {
            entry["uuid"] = json!(session.forwarded.uuid);
            let action = if version >= 761 { json!({ action: true }) } else { json!(action) };
            session.send("player_info", json!({ "action": action, "data": [entry] }));
            client.sync();
            client.game.lock().log.iter().rfind(|packet| packet.name == "player_info").unwrap()["data"][0].clone()
        };
        let entry = list("add_player", json!({ "name": "Alex", "player": { "name": "Alex" } }));
        assert!(entry["uuid"] == json!(id) && entry.to_string().contains("c2tpbg=="), "{entry}");
        assert_eq!(list("update_game_mode", json!({ "gamemode": 3 }))["uuid"], json!(id));
    });
}

#[test]
fn a_cookie_that_a_backend_asks_for_during_login_comes_from_the_client() {
    on_versions(&[766, NEWEST], |version| {
        let asking = || Behaviour { wants_cookie: true, ..Behaviour::default() };
        let network = Network::with(Setup::default(), asking(), asking());
        let (client, on_join) = network.player("Alex", version);
        let on_switch = client.switch_to("survival", &network.survival);
        assert_eq!([on_join, on_switch].map(|session| session.forwarded.login_cookie.clone()), ["c0", "c0"]);
        assert_eq!(run(network.proxy.folder.path(), &["doctor"]).0, Some(0), "doctor has no cookie, and says so");
    });
}
