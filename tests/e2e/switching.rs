use serde_json::json;

use crate::harness::*;

#[test]
fn every_version_logs_in_encrypted_switches_again_and_again_and_waits_in_limbo() {
    on_every_version(|version| {
        let rounds = if [47, 763, 764, NEWEST].contains(&version) { 50 } else { test_size(3, 50) };
        let streaming = |threshold| Behaviour { streams: true, threshold, ..Behaviour::default() };
        let network = Network::with(Setup::online(), streaming(Some(256)), streaming(Some(64)));
        let (client, _) = network.player("Alex", version);
        assert_eq!(client.count("encryption_begin"), 1);
        for (name, backend) in [("survival", &network.survival), ("lobby", &network.lobby)].repeat(rounds) {
            let before = client.game.lock().streamed;
            client.until("the stream", |game| (game.streamed > before).then_some(()));
            let session = client.switch_to(name, backend);
            assert_eq!((session.receives("settings").number("viewDistance"), session.all("settings").len()), (7, 1));
            let first = if version >= 764 { "configuration" } else { "play" };
            let payloads = [(); 2]
                .map(|()| session.receives("custom_payload"))
                .map(|packet| (packet.state, unhex(packet.text("data"))));
            assert_eq!(payloads, [(first, b"\x06strict".to_vec()), ("play", b"mod:one\0mod:two".to_vec())]);
        }
        assert_eq!(client.count("login"), 2 * rounds + 1);

        network.survival.crash();
        network.lobby.crash();
        client.arrives_in_limbo();
        client.is_told("No server is available");
        network.lobby.listen();
        client.arrives_on(&network.lobby);
    });
}

#[test]
fn frames_pass_as_they_came_where_thresholds_agree_and_are_reframed_where_not() {
    let data: Vec<u8> = (0..40_000_u32).map(|n| (n * n / 7 % 23) as u8).collect();
    for (proxy, backend) in
        [(256, Some(256)), (256, Some(16)), (16, Some(256)), (256, None), (-1, Some(256)), (0, Some(0))]
    {
        let behaviour = Behaviour { threshold: backend, ..Behaviour::default() };
        let network =
            Network::with(Setup::new(&format!("compression-threshold: {proxy}")), behaviour, Behaviour::default());
        let (client, session) = network.player("Alex", NEWEST);
        client.receives("custom_payload");
        (0..3).for_each(|_| drop(session.receives("custom_payload")));
        for size in [1, 100, 30_000] {
            let fields = json!({ "channel": "test:data", "data": hex(&data[..size]) });
            let sent = (
                session.send("custom_payload", fields.clone()),
                client.game.lock().out.send("custom_payload", fields.clone()),
            );
            let received = (client.receives("custom_payload"), session.receives("custom_payload"));
            assert_eq!((&received.0.fields, &received.1.fields), (&fields, &fields));
            if backend.is_some() && proxy >= 0 && size > 256 {
                assert_eq!((received.0.wire, received.1.wire), sent, "a frame was deflated again");
            }
        }
    }
}

#[test]
fn changed_settings_and_channels_reach_the_next_backend() {
    let network = Network::start(Setup::default());
    let (client, _) = network.player("Alex", NEWEST);
    client.send("settings", json!({ "locale": "de_de", "viewDistance": 12 }));
    client.plugin_message("minecraft:unregister", b"mod:one");
    let session = client.switch_to("survival", &network.survival);
    client.sync();
    assert_eq!(session.receives("settings")["viewDistance"], 12);
    assert_eq!(unhex(session.all("custom_payload")[1].text("data")), b"mod:two");
}

#[test]
fn the_bungeecord_channel_crosses_in_neither_direction() {
    let network = Network::start(Setup::default());
    let (client, session) = network.player("Alex", NEWEST);
    for channel in ["bungeecord:main", "BungeeCord", "test:other"] {
        client.plugin_message(channel, b"Connect");
    }
    session.send("custom_payload", json!({ "channel": "bungeecord:main" }));
    client.sync();
    let channels: Vec<_> =
        session.all("custom_payload").iter().map(|packet| packet.text("channel").to_owned()).collect();
    assert_eq!(channels, ["minecraft:brand", "minecraft:register", "minecraft:register", "test:other"]);
    assert_eq!(client.count("custom_payload"), 1);
}

#[test]
fn a_backend_can_reconfigure_the_client_by_itself() {
    on_versions(&[764, NEWEST], |version| {
        let network = Network::start(Setup::online());
        let (client, session) = network.player("Alex", version);
        client.sync();
        session.reconfigure();
        (0..2).for_each(|_| drop(client.receives("login")));
        client.arrives_on(&network.lobby);
        client.say("back");
        session.expect_received(&["back"]);
        client.switch_to("survival", &network.survival);
    });
}

#[test]
fn forced_hosts_choose_the_first_server() {
    let network =
        Network::start(Setup::new("forced-hosts: { '*.pvp.example.org': [survival], hub.pvp.example.org: lobby }"));
    let hosts = [
        ("EU.pvp.example.org.\0FORGE", &network.survival),
        ("hub.pvp.example.org", &network.lobby),
        ("example.org", &network.lobby),
    ];
    for (index, (host, backend)) in hosts.into_iter().enumerate() {
        let mut joining = network.proxy.joining(&format!("Player{index}"), NEWEST);
        joining.host = host.into();
        assert_eq!(joining.join().unwrap().arrives_on(backend).forwarded.host, host.replace(".\0", "\0"));
    }
}
