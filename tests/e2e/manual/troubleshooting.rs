//! Causes each problem on the troubleshooting page, checks the symptom, and applies the page's fix.

use super::guides::{can_click_in, can_dig, two_backends};
use super::page::paste;
use super::reader::Reader;
use crate::harness::*;

#[test]
fn each_symptom_appears_and_its_fix_works() {
    let [lobby, survival] = two_backends();
    let mut reader = Reader::of("troubleshooting", [&lobby, &survival]);
    reader.run("gatehouse init");
    let servers = format!(
        "servers: {{ lobby: {{ address: {} }}, survival: {{ address: {} }} }}",
        lobby.address, survival.address
    );
    reader.save("proxy.yml", &servers);
    reader.run("gatehouse");
    reader.follow("Troubleshooting");

    port_is_in_use(&mut reader);
    config_has_an_error(&mut reader);
    backend_is_down(&mut reader, &lobby);
    backend_is_in_online_mode(&mut reader, &lobby);
    let (alex, session) = reader.join("Alex");
    admin_commands_are_hidden(&mut reader, &alex);
    museum_problems(&mut reader, &alex, &session);
    kit_problems(&mut reader, &alex);
    console_is_missing(&mut reader);
    reader.finish();
}

fn port_is_in_use(reader: &mut Reader) {
    let second = Setup::new(&format!("listeners: {{ bind: {} }}", reader.proxy().address))
        .server_with("lobby", &format!("address: {}", free_address()))
        .write(&reader.proxy().sessions.url);
    reader.next_message().is_in(&run(second.path(), &[]).1);
}

fn config_has_an_error(reader: &mut Reader) {
    paste(&reader.folder().join("worlds/survival.yml"), "queue: { max-player: 100 }");
    reader.next_message().is_in(&reader.proxy().logs("max-player"));
    reader.follow("A config change does nothing");
    assert!(reader.proxy().ctl("queue status survival").contains("/100"));
}

fn backend_is_down(reader: &mut Reader, lobby: &Backend) {
    lobby.crash();
    let client = reader.proxy().join("Steve", NEWEST);
    client.arrives_in_limbo();
    reader.next_message().is_seen_by(&client);
    assert_eq!(run(reader.folder(), &["doctor"]).0, Some(1));
    lobby.listen();
    client.arrives_on(lobby);
}

fn backend_is_in_online_mode(reader: &mut Reader, lobby: &Backend) {
    lobby.set_behaviour(|behaviour| behaviour.online_mode = true);
    let message = reader.next_message();
    message.is_in(&run(reader.folder(), &["doctor"]).1);
    let _client = reader.proxy().join("Sam", NEWEST);
    message.is_in(&reader.proxy().logs("is in online mode"));
    lobby.set_behaviour(|behaviour| behaviour.online_mode = false);
}

fn admin_commands_are_hidden(reader: &mut Reader, alex: &Client) {
    alex.sees_command("glist", false);
    reader.follow("I cannot use the admin commands");
    alex.sees_command("glist", true);
}

fn museum_problems(reader: &mut Reader, alex: &Client, session: &BackendSession) {
    reader.save("worlds/lobby.yml", "museum: true");
    assert!(can_dig(alex, session));
    reader.follow("I can still build in a museum");
    eventually("Alex cannot build", || !can_dig(alex, session));
    reader.next_message().is_seen_by(alex);

    assert!(!can_click_in("Server Selector", alex, session));
    reader.follow("A plugin's menu opens, but clicks do nothing");
    eventually("the menu works", || can_click_in("Server Selector", alex, session));
    alex.close_window();
}

fn kit_problems(reader: &mut Reader, alex: &Client) {
    let has_paid = |reader: &Reader| reader.proxy().ctl("balance Alex").contains("has 0");
    let rules = "commands: { default: { /kit: { cooldown: 1h, price: 100 } }, vip: { /kit: { cooldown: 10m } } }";
    reader.proxy().ctl("perm creategroup vip");
    reader.save("proxy.yml", rules);
    reader.proxy().ctl("eco give Alex 100");
    alex.asks("kit misspelled", "you paid");
    assert!(has_paid(reader));
    reader.follow("A player paid for a command and got nothing");
    assert!(!has_paid(reader));

    reader.proxy().ctl("perm user Alex parent add vip");
    alex.command("kit");
    alex.asks("kit", "before you use");
    assert!(!has_paid(reader));
    reader.follow("A command is free for VIPs");
    reader.proxy().ctl("bcd clearcooldowns Alex");
    alex.asks("kit", "you paid");
    assert!(has_paid(reader));

    reader.follow("Players avoid a cooldown");
    alex.sees_command("ekit", true);
    reader.types(alex, "/ekit");
    reader.next_message().is_seen_by(alex);
}

fn console_is_missing(reader: &mut Reader) {
    reader.save("worlds/lobby.yml", "museum: false");
    reader.save("proxy.yml", "commands: { default: { /bread: { actions: [give-item: bread] } } }");
    let printed = reader.run("gatehouse check");
    reader.next_message().is_in(&printed);
}
