use crate::harness::*;

#[test]
fn admins_find_send_alert_kick_and_shut_down() {
    let mut network = Network::start(Setup::default());
    network.proxy.ctl("perm user Alex permission set bungeecord.command.*");
    let [(alex, _), (steve, session)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    steve.command("send Alex survival");
    session.expect_received(&["/send Alex survival"]);

    alex.command("send steve survival");
    steve.arrives_on(&network.survival);
    alex.asks("find STEVE", "Steve is on survival");
    assert_eq!(network.proxy.ctl("glist survival"), "survival (1): Steve\nPlayers online: 1.\n");
    steve.command("hub");
    steve.arrives_on(&network.lobby);
    for (players, name, backend) in [
        ("current", "survival", &network.survival),
        ("survival", "lobby", &network.lobby),
        ("all", "survival", &network.survival),
    ] {
        alex.command(&format!("send {players} {name}"));
        [&alex, &steve].into_iter().for_each(|client| drop(client.arrives_on(backend)));
    }
    alex.command("alert <red>Soon  {player}");
    steve.is_told("[Alert] <red>Soon  {player}");
    alex.command("kick Steve Be kind");
    steve.is_kicked("Be kind");
    alex.command("shutdown Back at six");
    alex.is_kicked("Back at six");
    assert!(network.proxy.process.wait().unwrap().success());
}

#[test]
fn a_player_reconnects_to_their_last_server_unless_their_host_says_otherwise() {
    let mut network = Network::start(Setup::new("reconnect: true\nforced-hosts: { hub.example.org: lobby }"));
    network.player("Alex", NEWEST).0.switch_to("survival", &network.survival);
    network.proxy.terminate();
    network.proxy.crash_and_restart();
    network.proxy.join("Alex", NEWEST).arrives_on(&network.survival);
    network.proxy.logs("Alex leaves");
    let mut joining = network.proxy.joining("Alex", NEWEST);
    joining.host = "hub.example.org".into();
    let mut client = None;
    eventually("the name is free", || client.insert(joining.join()).is_ok());
    client.unwrap().unwrap().arrives_on(&network.lobby);
}
