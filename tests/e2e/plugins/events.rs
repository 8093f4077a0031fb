use serde_json::json;

use super::*;
use crate::status::status;

#[test]
fn a_visit_is_a_series_of_events() {
    let script = "for (const type of ['login', 'join', 'choose', 'switch', 'chat', 'command', 'queue', 'denial', 'leave'])
        g.on(type, ({ at, player, cancel, redirect, ...rest }) => console.log(player.name, Object.values(rest).filter(Boolean).sort().join()), { monitor: true })";
    let setup = Setup::rules("\n/fly: { permission: fly }").world("survival", "queue: { max-players: 1 }");
    let network = Network::start(with_plugin(setup, script));
    let [(alex, _), (steve, _)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    alex.say("hello");
    alex.asks("fly secret", "do not have permission");
    alex.switch_to("survival", &network.survival);
    steve.command("server survival");
    network.proxy.logs("[p] Steve 1,queue,survival");
    drop(alex);
    let expected = [
        "26.3,login,mc.example.org",
        "join",
        "choose,lobby",
        "lobby,switch",
        "chat,hello",
        "command,fly secret",
        "/fly,You do not have permission to use that command.,command rule /fly,denial",
        "lobby,survival,switch",
        "leave",
    ];
    expected.into_iter().for_each(|event| drop(network.proxy.logs(&format!("[p] Alex {event}"))));
    network.proxy.logs("[p] Steve choose,survival,true");
}

#[test]
fn chat_and_commands_are_cancelled_and_redirected_in_order_and_signed_chat_survives() {
    let script = "export async function onChat({ message, cancel }) { await g.sleep(message == 'slow' ? 100 : 0); if (message.includes('bad')) cancel(g.text`<red>Not ${message}`) }
        g.on('command', ({ line, cancel, redirect }) => line.startsWith('msg Eve') ? cancel('No.') : line == 'k' ? redirect('/kit starter') : line.startsWith('loop') && redirect(line + 'p'))";
    on_versions(&[47, 340, 758, 761, 764, 766, NEWEST], |version| {
        let network = Network::start(with_plugin(Setup::online(), script));
        let (client, session) = network.player("Alex", version);
        session.relay_chat();
        client.say("slow");
        client.say("<bold>bad {player}");
        client.command("msg Eve hi");
        client.command("k");
        client.command("loop");
        client.say("fine");
        session.expect_received(&["slow", "/kit starter", "fine"]);
        ["Not <bold>bad {player}", "No.", "too many"].into_iter().for_each(|words| drop(client.is_told(words)));
    });
}

#[test]
fn a_cancelled_message_that_must_be_signed_never_arrives() {
    on_versions(&[763, NEWEST], |version| {
        let enforcing = Behaviour { enforces_secure_chat: true, ..Behaviour::default() };
        let setup = with_plugin(
            Setup::online(),
            "g.on('chat', (event) => event.signed && event.message == 'bad' && event.cancel())",
        );
        let network = Network::with(setup, enforcing, Behaviour::default());
        let (client, session) = network.player("Alex", version);
        session.send("server_data", json!({ "motd": session.text("hi"), "enforcesSecureChat": true }));
        session.receives("chat_session_update");
        client.say("fine");
        client.say("bad");
        client.is_kicked("chat message was blocked");
        session.expect_received(&["fine"]);
    });
}

#[test]
fn logins_and_choices_of_server_are_cancelled_and_redirected() {
    let script = "g.on('login', async ({ player, cancel, redirect }) => {
            if (player.name == 'Eve' && !(await player.has('eve.ok'))) cancel('Not you.')
            if (player.name == 'Steve') redirect('Survival')
            if (player.name == 'Lost') redirect('nowhere')
        })
        g.on('choose', ({ player, server, cancel, redirect }) => {
            if (player.name == 'Alex' && server == 'survival') cancel('Closed to you.')
            if (player.name == 'Kim') redirect(server == 'lobby' ? 'survival' : server)
        })";
    let network = start(script);
    let refusal = |name| network.proxy.joining(name, NEWEST).join().err().unwrap();
    assert!(refusal("Eve").contains("Not you.") && refusal("Lost").contains("cannot be done"));
    let _others = ["Steve", "Kim"].map(|name| {
        let client = network.proxy.join(name, NEWEST);
        client.arrives_on(&network.survival);
        client
    });
    network.player("Alex", NEWEST).0.asks("server survival", "Closed to you.");
    assert_eq!([network.lobby.arrivals(), network.survival.arrivals()], [vec!["Alex"], vec!["Steve", "Kim"]]);
}

#[test]
fn a_ping_is_amended_or_ignored_and_a_failure_changes_nothing() {
    let network = start(
        "g.on('ping', ({ protocol, host, max, show, cancel }) => { if (protocol == 47) throw 1; protocol == 340 ? cancel() : show({ motd: g.text`<red>${host}`, max: max + 1 }) })",
    );
    let shown = status(&network.proxy, NEWEST);
    assert!(shown["description"].to_string().contains("mc.example.org") && shown["players"]["max"] == 501, "{shown}");
    assert_eq!(status(&network.proxy, 47)["players"]["max"], 500);
    let mut pinging = network.proxy.joining("", 340);
    pinging.intent = 1;
    let mut conn = pinging.handshake();
    conn.send("ping_start", json!({}));
    assert!(conn.receive().is_none());
}

#[test]
fn plugin_messages_are_heard_taken_passed_on_and_sent() {
    let script = "g.on('message', ({ player, from, data, cancel }) => { if (data[0] == 1) { cancel(); player.send(from, 'p:chat', data.map((byte) => byte + 1)) } }, { channel: 'p:chat' })";
    on_versions(&[340, NEWEST], |version| {
        let network = start(script);
        let (client, session) = network.player("Alex", version);
        let is_ours = |packet: &Packet| packet["channel"] == "p:chat";
        let to_client =
            || std::iter::repeat_with(|| client.receives("custom_payload")).find(is_ours).unwrap()["data"].clone();
        let to_server =
            || std::iter::repeat_with(|| session.receives("custom_payload")).find(is_ours).unwrap()["data"].clone();
        [[1, 5], [7, 7]].iter().for_each(|data| client.plugin_message("p:chat", data));
        assert_eq!([to_client(), to_server()], ["0206", "0707"]);
        ["0109", "08"]
            .iter()
            .for_each(|data| drop(session.send("custom_payload", json!({ "channel": "p:chat", "data": data }))));
        assert_eq!([to_client(), to_server()], ["08", "020a"]);
        assert!(session.all("custom_payload").iter().any(|packet| packet["data"] == hex(b"p:chat")));
    });
}

#[test]
fn listeners_of_all_plugins_go_by_priority_and_a_custom_event_can_be_cancelled() {
    let listener = |priority: u32| {
        plugin(&format!(
            "g.on('p.sale', async ({{ data, cancel }}) => {{ await (await g.player('alex')).tell(`${{data}} {priority}`); if (data == {priority}) cancel() }}, {{ priority: {priority} }})"
        ))
    };
    let setup = Setup::default()
        .file("plugins/a.js", listener(30))
        .file("plugins/b.js", listener(10))
        .file("plugins/c.js", listener(20));
    let network = Network::start(with_plugin(setup, SHELL));
    let (client, _session) = network.player("Alex", NEWEST);
    assert_eq!(
        network.proxy.ctl("js return [await g.emit('p.sale', 20), await g.emit('p.sale', 0)]").trim(),
        "[false,true]"
    );
    let told: Vec<_> = (0..5).map(|_| client.is_told("0 ")).collect();
    assert_eq!(told, ["20 10", "20 20", "0 10", "0 20", "0 30"]);
}
