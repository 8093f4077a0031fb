use crate::harness::*;

const BOTH: &str = "try: [lobby, survival]";

#[test]
fn with_no_backend_up_a_player_waits_in_limbo_and_is_sent_on() {
    on_every_version(|version| {
        let lobby = Backend::down(Behaviour::default());
        let proxy = Setup::new("limits: { idle-timeout: 4s }").server("lobby", &lobby).start();
        let mut bot = proxy.joining("Bot", version);
        bot.knows_core = false;
        let clients = [proxy.join("Alex", version), bot.join().unwrap()];
        for client in &clients {
            client.arrives_in_limbo();
            client.is_told("lobby is not answering");
            client.is_told("You will be connected");
            client.receives("keep_alive");
            client.sees_command("server", true);
        }
        lobby.listen();
        clients.iter().for_each(|client| drop(client.arrives_on(&lobby)));
        assert_eq!(proxy.lines_with("the server is not answering"), 1);
    });
}

#[test]
fn a_backend_that_dies_at_any_point_of_a_switch_sends_the_player_back() {
    on_versions(&[764, 766, NEWEST], |version| {
        let network = Network::start(Setup::default());
        let (client, _) = network.player("Alex", version);
        for point in ["custom_payload", "registry_data", "tags", "finish_configuration", "login"] {
            network.survival.set_behaviour(|survival| survival.crashes_at = Some(point));
            client.command("server survival");
            client.is_told("The connection to survival was lost");
            client.arrives_on(&network.lobby);
        }
        assert_eq!(network.lobby.arrivals().len(), 6);
    });
}

#[test]
fn a_kick_or_a_crash_falls_back_along_try_and_then_to_limbo() {
    on_versions(&[47, 754, 764, 765, NEWEST], |version| {
        let network = Network::start(Setup::new(BOTH));
        let (client, session) = network.player("Alex", version);
        session.kick("<red>Flying is not enabled");
        client.arrives_on(&network.survival);
        client.is_told("You were disconnected from lobby: <red>Flying is not enabled");

        network.survival.crash();
        client.arrives_in_limbo();
        client.is_told("The connection to survival was lost");
        network.survival.listen();
        client.arrives_on(&network.survival);
        assert_eq!(network.lobby.arrivals().len(), 1, "the kick did not hold");
    });
}

#[test]
fn a_kicked_player_returns_by_asking_and_a_shut_out_one_by_themselves() {
    let network = Network::start(Setup::default());
    let (client, session) = network.player("Alex", NEWEST);
    session.kick("Idle for too long");
    client.arrives_in_limbo();
    (0..3).for_each(|_| drop(client.is_told("Waiting for a server")));
    assert_eq!(network.lobby.arrivals().len(), 1);

    client.switch_to("lobby", &network.lobby).kick("Server closed");
    client.is_told("Server closed");
    client.arrives_on(&network.lobby);
}

#[test]
fn a_backend_that_sends_rubbish_or_falls_silent_is_left() {
    let network = Network::start(Setup::new("try: [lobby, survival]\nlimits: { idle-timeout: 3s }"));
    let (client, session) = network.player("Alex", NEWEST);
    session.out.lock().send_bytes(vec![0xff; 8]);
    client.arrives_on(&network.survival);
    network.proxy.logs("Alex's server sent a malformed packet");
    eventually("the silent backend is left", || {
        let mut game = client.game.lock();
        if game.level.is_some() {
            game.out.send("tick_end", serde_json::json!({}));
        }
        game.told.iter().any(|told| told.contains("The connection to survival was lost"))
    });
}
