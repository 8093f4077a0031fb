//! Every kind of action, and the rules that decide which of them run.

use serde_json::json;

use crate::harness::*;

pub const SHOWS: &str = "
commands:
  default:
    /show:
      actions:
        - '[message] <gold>Hello, %player%'
        - action-bar: Above the hotbar
        - { title: Big, subtitle: small, stay: 2s }
        - { boss-bar: Bar, color: red, progress: 50%, duration: 100ms }
        - '[sound] UI_BUTTON_CLICK 0.5 2'
        - broadcast: '{player} is showing off'
    /shop: { actions: { open-menu: shop } }";

pub const SHOP: &str = "
title: Shop
rows: 1
items:
  counter:
    slot: 2
    material: diamond
    name: 'Clicks: {var_clicks}'
    lore: [Click me]
    actions: [{ set-variable: clicks once, click: left }, refresh-menu]
  hidden: { slot: 3, material: barrier, condition: op, actions: 'tell: found' }
  exit: { slot: 8, material: oak_door, actions: ['[close]'] }";

#[test]
fn text_bars_and_sounds_reach_the_client() {
    on_every_version(|version| {
        let network = Network::start(Setup::new(SHOWS).file("menus/shop.yml", SHOP));
        let (client, session) = network.player("Alex", version);
        let (other, _) = network.player("Steve", version);
        client.command("show");
        client.is_told("Hello, Alex");
        client.is_told("Above the hotbar");
        assert_eq!(
            ["set_title_text", "set_title_subtitle"].map(|name| words(&client.receives(name)["text"])),
            ["Big", "small"]
        );
        assert_eq!(client.receives("set_title_time")["stay"], 40);
        if version == 47 {
            client.is_told("Bar");
        } else {
            let added = client.receives("boss_bar");
            let removed = client.receives("boss_bar");
            assert_eq!(
                (words(&added["title"]), &added["health"], &added["color"]),
                ("Bar".into(), &json!(0.5), &json!(2))
            );
            assert_eq!((&removed["entityUUID"], removed.number("action")), (&added["entityUUID"], 1));
        }
        let sound = client.receives(if version >= 761 { "entity_sound_effect" } else { "named_sound_effect" });
        assert!(if version >= 761 { sound["entityId"] == session.entity } else { sound["y"] == 400 * 8 });
        assert_eq!(sound["pitch"].as_f64(), Some(if version >= 210 { 2.0 } else { 126.0 }));
        assert!(sound.fields.to_string().contains("minecraft:ui.button.click"));
        assert_eq!(other.is_told(""), "Alex is showing off");
        session.expect_received(&[]);
    });
}

/// Opens the shop over a chest of the backend's, clicks it, and leaves it.
pub fn go_shopping(client: &Client, session: &BackendSession) {
    session.open_window(1, 0, vec![json!(null); 9]);
    client.receives("open_window");
    client.command("shop");
    assert_eq!(words(&client.receives("open_window")["windowTitle"]), "Shop");
    assert_eq!(
        [client.receives("close_window"), session.receives("close_window")].map(|packet| packet.number("windowId")),
        [1, 1]
    );
    let first = client.sees_in(2, "Click me");
    let id = if client.version < 393 { "blockId" } else { "itemId" };
    assert_eq!(first.slots[2][id], session.item("diamond", 1)[id]);
    assert!(first.is_empty(3));
    [3, 2].into_iter().for_each(|slot| client.click(slot));
    client.sees_in(2, "Clicks: once");
    client.click(8);
    assert_eq!(client.receives("close_window")["windowId"], first.id);
    assert!(session.all("window_click").iter().all(|click| click["slot"] == -1));
    assert!(!client.game.lock().told.contains(&"found".to_owned()));
}

#[test]
fn a_menu_opens_refreshes_and_closes_and_its_clicks_stay_in_the_proxy() {
    on_every_version(|version| {
        let network = Network::start(Setup::new(SHOWS).file("menus/shop.yml", SHOP));
        let (client, session) = network.player("Alex", version);
        go_shopping(&client, &session);
    });
}

#[test]
pub fn commands_run_as_the_player_or_on_a_console_and_players_are_sent_on() {
    let (network, console) = Network::with_console(Setup::rules(
        "
/go: { actions: ['PLAYER;spawn {arg1}', 'player: fly', 'CONSOLE;say {player} went to {args}'] }
/fly: { permission: fly }
/pvp: { actions: '[connect] survival' }
/away: { actions: { transfer: 'example.org:7' } }",
    ));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("go east side");
    assert_eq!(console.expect_received("say"), "say Alex went to east side");
    client.is_told("You do not have permission to use that command");
    session.expect_received(&["/spawn east"]);
    client.command("pvp");
    client.arrives_on(&network.survival);
    client.command("away");
    assert_eq!(client.receives("transfer")["host"], "example.org");
}

#[test]
fn what_a_player_types_stays_text() {
    let (network, console) = Network::with_console(Setup::rules(
        r#"
/echo: { actions: ['tell: <{args}>', 'console: say {args}', { script: 'tell("%args%")' }] }"#,
    ));
    let (client, _) = network.player("Alex", NEWEST);
    for typed in ["<red>&c%ip%{player}", "@a", "a;op Alex", "\"+1+\""] {
        client.command(&format!("echo {typed}"));
        assert_eq!(
            [(); 3].map(|()| client.is_told("")),
            [
                &format!("<{typed}>"),
                "That did not work, because a value is missing or not valid. Check what you typed and try again.",
                typed
            ]
        );
    }
    assert_eq!(console.state.lock().received, [""; 0]);
}

#[test]
fn a_kick_counts_as_done_however_soon_its_player_is_gone() {
    let (network, console) = Network::with_console(Setup::rules(
        "
/bye:
  actions:
    - { kick: So long, id: kick }
    - { console: 'say kicked', delay: 1, skip-if-fail: kick }
    - { console: 'say missed', delay: 1, skip-if-success: kick }",
    ));
    for number in 0..20 {
        let (client, _) = network.player(&format!("Player{number}"), NEWEST);
        client.command("bye");
        client.is_kicked("So long");
        assert_eq!(console.expect_received("say"), "say kicked");
    }
}

#[test]
fn delay_chance_permission_condition_and_flow_choose_what_runs() {
    let (network, console) = Network::with_console(Setup::rules(
        "
/run:
  actions:
    - { tell: last, delay: 4 }
    - { tell: never, chance: 0 }
    - { tell: always, chance: 100% }
    - { tell: never, permission: secret }
    - { tell: never, condition: op }
    - { script: 'setVariable(\"n\", 6 * 7)' }
    - { console: broken, id: attempt }
    - { tell: never, skip-if-fail: attempt }
    - { tell: 'it failed at {var_n}', skip-if-success: attempt }
    - { tell: never, delay: 5, stop-if-any-fail: true }
    - { tell: never, delay: 6 }
/later: { actions: { tell: done, delay: 10 } }
/coin: { actions: [{ tell: heads, chance: 0.5 }, tell: tossed] }",
    ));
    console.answer("broken", Some("Unknown command"));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("run");
    assert_eq!([(); 3].map(|()| client.is_told("")), ["always", "it failed at 42", "last"]);
    client.command("later");
    assert_eq!(client.is_told(""), "done");
    let toss = |_: &_| {
        client.command("coin");
        client.is_told("") == "heads" && client.is_told("") == "tossed"
    };
    assert!((1..60).contains(&(0..60).filter(toss).count()));
}

#[test]
pub fn items_experience_and_money_are_given_and_taken() {
    let (network, console) = Network::with_console(Setup::rules(
        "
/gift: { actions: [give-item: diamond 5, give-xp: 3L, give-xp: 40, give-money: 9, tell: given] }
/toll: { actions: [take-item: diamond 2, take-xp: 1L, take-xp: 15, take-money: 0.25, tell: taken] }
/fine: { actions: [set-money: 1, tell: fined] }",
    ));
    let (client, _) = network.player("Alex", NEWEST);
    for (command, answer, goods, money) in
        [("gift", "given", [5, 5, 12], "9 "), ("toll", "taken", [3, 3, 9], "8.75 "), ("fine", "fined", [3, 3, 9], "1 ")]
    {
        client.command(command);
        assert_eq!(client.is_told(""), answer);
        assert_eq!(["minecraft:diamond", "levels", "points"].map(|name| console.count(name)), goods);
        assert!(network.proxy.ctl("balance Alex").starts_with(&format!("Alex has {money}")));
    }
}
