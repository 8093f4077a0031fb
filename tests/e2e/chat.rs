//! Signed chat survives commands that the proxy takes out, holds back or puts in.

use crate::harness::*;

fn others_chat(session: &BackendSession, client: &Client, messages: usize) {
    (0..messages).for_each(|_| session.relay_chat());
    (0..messages).for_each(|_| drop(client.receives("player_chat")));
}

#[test]
fn consumed_refused_and_delayed_commands_leave_the_window_and_the_chain_whole() {
    on_every_version(|version| {
        let rules = "online-mode: true\ncommands: { default: { /home: { warmup: 500ms }, /fly: { permission: fly }, /kit: { cooldown: 1ms } } }";
        let network = Network::start(Setup::new(rules));
        let (client, session) = network.player("Alex", version);
        let mut expected = Vec::new();
        // Above 64, the client acknowledges by itself in the middle of the warm-up.
        for burst in [3, 70] {
            others_chat(&session, &client, 5);
            client.command("server");
            others_chat(&session, &client, 2);
            client.command("fly");
            client.command("kit");
            client.command("msg Steve psst");
            client.command("home");
            client.say("during");
            others_chat(&session, &client, burst);
            expected.extend(["/kit", "/msg Steve psst", "during", "/home"]);
            session.expect_received(&expected);
            client.say("after");
            expected.push("after");
            session.expect_received(&expected);
        }
        assert_eq!(
            session.all("chat_message").iter().filter(|message| message["signature"].is_string()).count(),
            if version >= 759 { 4 } else { 0 }
        );

        let session = client.switch_to("survival", &network.survival);
        others_chat(&session, &client, 1);
        client.say("anew");
        session.expect_received(&["anew"]);
    });
}

const MSG_COOLDOWN: &str = "online-mode: true\ncommands: { default: { /msg: { cooldown: 1h } } }";

#[test]
fn a_message_command_under_a_rule_is_declared_so_that_the_client_does_not_sign_it() {
    let network = Network::start(Setup::new(MSG_COOLDOWN));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("msg Steve one");
    client.command("msg Steve two");
    client.is_told("before you use /msg again");
    client.say("my chat works");
    session.expect_received(&["/msg Steve one", "my chat works"]);
}

#[test]
fn where_it_must_be_signed_it_goes_unsigned_only_while_it_would_be_refused() {
    on_versions(&[760, 761, 764, 765, 766, NEWEST], |version| {
        let enforcing = Behaviour { enforces_secure_chat: true, ..Behaviour::default() };
        let network = Network::with(Setup::new(&MSG_COOLDOWN.replace("1h", "4s")), enforcing, Behaviour::default());
        let (client, session) = network.player("Alex", version);
        let is_signed = |wanted| client.until("the tree", |game| (game.signs("tell Steve hi") == wanted).then_some(()));
        client.command("msg Steve one");
        is_signed(false);
        client.asks("tell Steve two", "before you use /msg again");
        client.say("my chat works");
        is_signed(true);
        client.command("tell Steve three");
        session.expect_received(&["/msg Steve one", "my chat works", "/tell Steve three"]);
        assert!(
            session
                .received
                .lock()
                .log
                .iter()
                .filter(|packet| packet["command"].is_string())
                .all(|packet| packet["argumentSignatures"][0].is_object())
        );
    });
}

#[test]
fn a_signed_one_that_must_be_refused_still_never_arrives() {
    let enforcing = Behaviour { enforces_secure_chat: true, ..Behaviour::default() };
    let network = Network::with(
        Setup::new(&MSG_COOLDOWN.replace("cooldown: 1h", "condition: op")),
        enforcing,
        Behaviour::default(),
    );
    network.proxy.logs("/msg can carry a signature");
    let (client, session) = network.player("Alex", NEWEST);
    client.command("msg Steve one");
    client.is_kicked("Your command was blocked");
    session.expect_received(&[]);
}
