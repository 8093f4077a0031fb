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
        let guest = client.arrives_on(&backend);
        client.say("hello");
        guest.hears(&["hello"]);

        let (forwarded, is_forwarded) = (&guest.forwarded, forwarding != "none");
        assert_eq!(forwarded.host, "mc.example.org");
        assert_eq!(forwarded.address.as_deref(), is_forwarded.then_some("127.0.0.1"));
        assert_eq!(forwarded.uuid == SessionServer::uuid_of("Alex"), is_forwarded);
        assert_eq!(forwarded.properties.first().is_some_and(|skin| skin["signature"] == "c2lnbmVk"), is_forwarded);
        assert_eq!(guest.all("chat_session_update").len(), usize::from(is_forwarded));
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
        ("modern", Behaviour { secret: "another", ..Behaviour::default() }, "it has another forwarding secret"),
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
