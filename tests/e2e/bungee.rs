use serde_json::json;

use crate::harness::*;

pub fn utf(strings: &[&str]) -> Vec<u8> {
    strings.iter().flat_map(|text| (text.len() as u16).to_be_bytes().into_iter().chain(text.bytes())).collect()
}

pub fn send(session: &BackendSession, data: &[u8]) {
    session.send("custom_payload", json!({ "channel": "bungeecord:main", "data": hex(data) }));
}

pub fn next(session: &BackendSession) -> Vec<u8> {
    let message = std::iter::repeat_with(|| session.receives("custom_payload"))
        .find(|packet| packet["channel"] == "bungeecord:main");
    unhex(message.unwrap().text("data"))
}

#[test]
fn every_question_is_answered_as_bungeecord_answers_it() {
    on_versions(&[47, 393, 764, NEWEST], |version| {
        let [lobby, smp] = [(); 2].map(|()| Backend::start(Behaviour::default()));
        let proxy = Setup::default().server("lobby", &lobby).server("SMPLive", &smp).start();
        let [alex, steve] = ["Alex", "Steve"].map(|name| proxy.join(name, version));
        let [session, _] = [&alex, &steve].map(|client| client.arrives_on(&lobby));
        let steve_session = steve.switch_to("smplive", &smp).forwarded.uuid.simple().to_string();
        assert!(session.all("custom_payload").iter().any(|packet| packet["channel"] == "minecraft:register"
            && packet["data"] == hex(if version < 393 { b"BungeeCord" } else { b"bungeecord:main" })));

        let port = |client: &Client| {
            i32::from(client.game.lock().out.socket().local_addr().unwrap().port()).to_be_bytes().to_vec()
        };
        let own = session.forwarded.uuid.simple().to_string();
        let cases: [(&[&str], &[&str], Vec<u8>); 12] = [
            (&["IP"], &["127.0.0.1"], port(&alex)),
            (&["IPOther", "steve"], &["Steve", "127.0.0.1"], port(&steve)),
            (&["UUID"], &[&own], vec![]),
            (&["UUIDOther", "Steve"], &["Steve", &steve_session], vec![]),
            (&["GetServer"], &["lobby"], vec![]),
            (&["GetPlayerServer", "Steve"], &["Steve", "SMPLive"], vec![]),
            (&["GetPlayerServer", "Nobody"], &["Nobody", ""], vec![]),
            (&["GetServers"], &["lobby, SMPLive"], vec![]),
            (&["PlayerCount", "ALL"], &["ALL"], vec![0, 0, 0, 2]),
            (&["PlayerCount", "smplive"], &["SMPLive"], vec![0, 0, 0, 1]),
            (&["PlayerList", "lobby"], &["lobby", "Alex"], vec![]),
            (&["ServerIP", "SMPLive"], &["SMPLive", "127.0.0.1"], smp.address.port().to_be_bytes().into()),
        ];
        for unanswered in [utf(&["PlayerCount", "nowhere"]), utf(&["SomePlugin"]), utf(&["Connect"]), vec![0xff]] {
            send(&session, &unanswered);
        }
        for (question, strings, rest) in cases {
            send(&session, &utf(question));
            assert_eq!(next(&session), [utf(&question[..1]), utf(strings), rest].concat(), "{question:?}");
        }
        assert_eq!(alex.game.lock().log.iter().filter(|packet| packet["channel"] == "bungeecord:main").count(), 0);
    });
}

#[test]
fn backends_move_tell_and_kick_players_and_reach_one_another_and_clients_cannot() {
    let network = Network::start(Setup::default());
    let [(alex, session), (steve, _), (third, _)] = ["Alex", "Steve", "Third"].map(|name| network.player(name, NEWEST));
    alex.plugin_message("bungeecord:main", &utf(&["KickPlayer", "Steve", "forged"]));
    alex.sync();
    send(&session, &utf(&["ConnectOther", "Steve", "survival"]));
    let other = steve.arrives_on(&network.survival);

    let parcel = |number: u8| [utf(&["mine"]), vec![0, 1, number]].concat();
    let heads = [["Forward", "ALL"], ["Forward", "ONLINE"], ["Forward", "survival"], ["ForwardToPlayer", "Steve"]];
    (0..200).zip(heads.iter().cycle()).for_each(|(number, head)| send(&session, &[utf(head), parcel(number)].concat()));
    (0..200).for_each(|number| assert_eq!(next(&other), parcel(number)));
    assert!(session.all("custom_payload").iter().all(|packet| packet["channel"] != "bungeecord:main"));

    send(&session, &utf(&["Message", "ALL", "§c<red>{player}"]));
    [&alex, &steve].into_iter().for_each(|client| assert_eq!(client.is_told("{player}"), "<red>{player}"));
    send(
        &session,
        &utf(&["MessageRaw", "Steve", r#"{"text":"Go","clickEvent":{"action":"run_command","value":"/hub"}}"#]),
    );
    steve.until("the click", |game| {
        game.log.iter().find(|packet| packet["content"]["click_event"]["command"] == "/hub").map(drop)
    });
    send(&session, &utf(&["KickPlayer", "Steve", "§6Bye"]));
    send(&session, &utf(&["KickPlayerRaw", "Third", r#"{"text":"Out"}"#]));
    send(&session, &utf(&["Connect", "survival"]));
    steve.is_kicked("Bye");
    third.is_kicked("Out");
    alex.arrives_on(&network.survival);
}
