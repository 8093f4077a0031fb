use serde_json::json;

use crate::harness::*;

pub const FORMATS: &str =
    "permissions: { chat-format: '{prefix}{color}{name}&7: &f{message}', tab-list-format: '{prefix}{name}' }";

#[test]
fn chat_and_the_tab_list_show_ranks_and_signatures_stay_as_they_were() {
    on_every_version(|version| {
        let network = Network::start(Setup::new(&format!("online-mode: true\n{FORMATS}")));
        network.proxy.ctl(r#"yapp o:Steve | prefix = "&6[VIP] " | color = red"#);
        let (client, session) = network.player("Alex", version);
        let _steve = network.player("Steve", version);
        let steve = SessionServer::uuid_of("Steve");
        session.relay_chat_from("Steve");
        session.relay_chat();
        let formatted = client.receives("player_chat");
        let plain = client.receives("player_chat");
        if version < 759 {
            assert_eq!(
                [&formatted, &plain].map(|chat| words(&chat["message"])),
                ["[VIP] Steve: hi", "chat.type.textOtherhi"]
            );
            assert_eq!(formatted["sender"].is_string(), version >= 735);
        } else {
            let name = if version == 759 { "senderName" } else { "networkName" };
            assert_eq!((words(&formatted[name]), formatted.number("type")), ("[VIP] Steve: ".into(), 1));
            assert_eq!((words(&plain[name]), plain.number("type")), ("Other".into(), 0));
            assert_eq!(
                (&formatted["signature"], &formatted["plainMessage"]),
                (&plain["signature"], &plain["plainMessage"])
            );
            assert!(
                client.game.lock().log.iter().any(|packet| packet.fields.to_string().contains("gatehouse:formatted"))
            );
        }
        client.say("still signed");
        session.expect_received(&["still signed"]);

        let is_listed_as =
            |name: &str| while words(&client.receives("player_info")["data"][0]["displayName"]) != name {};
        is_listed_as("[VIP] Steve");
        let add = if version >= 761 { json!({ "add_player": true }) } else { json!("add_player") };
        session
            .send("player_info", json!({ "action": add, "data": [{ "uuid": steve, "player": { "name": "Steve" } }] }));
        is_listed_as("[VIP] Steve");
        network.proxy.ctl("perm user Steve meta setprefix [MVP]");
        is_listed_as("[MVP]Steve");
    });
}
