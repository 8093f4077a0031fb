use crate::harness::*;

#[test]
fn online_players_get_their_profile_and_offline_ones_the_game_s_uuid() {
    let online = Network::start(Setup::new("online-mode: true\nprevent-proxy-connections: true"));
    let success = online.player("Notch", NEWEST).0.receives("success");
    assert_eq!(success.text("uuid"), SessionServer::uuid_of("Notch").to_string());
    assert_eq!(success["properties"][0]["signature"], "c2lnbmVk");
    assert!(online.proxy.sessions.requests()[0].ends_with("&ip=127.0.0.1"));

    let offline = Network::start(Setup::default());
    assert_eq!(offline.player("Notch", NEWEST).0.receives("success")["uuid"], "b50ad385-829d-3141-a216-7e7d7539ba7f");
    assert!(offline.proxy.sessions.requests().is_empty());
}

#[test]
fn an_outage_is_told_apart_from_a_refusal() {
    let network = Network::start(Setup::new("online-mode: true\nlimits: { session-timeout: 2s }"));
    let mut impostor = network.proxy.joining("Alex", NEWEST);
    impostor.authenticates = false;
    assert!(impostor.join().err().unwrap().contains("Your session is not valid"));
    assert!(!network.proxy.sessions.requests()[0].contains("ip="));
    for (status, logged) in
        [(503, "the status 503"), (429, "the status 429"), (200, "not a player profile"), (0, "timed out")]
    {
        network.proxy.sessions.fail_with(status);
        assert!(network.proxy.joining("Alex", NEWEST).join().err().unwrap().contains("login service is not answering"));
        network.proxy.logs(logged);
    }
    assert!(network.lobby.arrivals().is_empty());
}

#[test]
fn a_second_login_is_refused_unless_it_is_set_to_replace_the_first() {
    let network = Network::start(Setup::new("kick-existing-players: true"));
    let (first, _) = network.player("Alex", NEWEST);
    for name in ["Alex", "aLEX"] {
        assert!(network.proxy.joining(name, NEWEST).join().err().unwrap().contains("already connected"));
    }
    first.sync();

    let network = Network::start(Setup::new("online-mode: true\nkick-existing-players: true"));
    let (first, _) = network.player("Alex", NEWEST);
    let (second, _) = network.player("Alex", NEWEST);
    first.is_kicked("You logged in from another location");
    second.sync();
}

#[test]
fn other_versions_odd_names_and_transfers_get_a_clear_refusal() {
    let network = Network::start(Setup::default());
    let refusal = |joining: JoinOptions| joining.join().err().unwrap();
    for version in [5, 106, 778] {
        assert_eq!(
            refusal(network.proxy.joining("Alex", version)),
            "This network supports Minecraft 1.8 to 26.3. Switch to one of these versions to join."
        );
    }
    for name in ["@a", "a\nb", ""] {
        assert!(refusal(network.proxy.joining(name, NEWEST)).contains("Your username is not valid"));
    }
    let mut transferred = network.proxy.joining("Alex", NEWEST);
    transferred.intent = 3;
    assert!(refusal(transferred).contains("does not accept transfers"));

    let network = Network::start(Setup::new("accept-transfers: true"));
    let mut transferred = network.proxy.joining("Alex", NEWEST);
    transferred.intent = 3;
    transferred.join().unwrap().arrives_on(&network.lobby);
}
