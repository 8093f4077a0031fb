use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::Path;

use super::*;

fn with_example(setup: Setup, name: &str) -> Setup {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let files = walkdir::WalkDir::new(examples.join("plugins").join(name)).into_iter().flatten();
    files.filter(|file| file.file_type().is_file()).fold(setup, |setup, file| {
        setup.file(file.path().strip_prefix(&examples).unwrap().to_str().unwrap(), std::fs::read(file.path()).unwrap())
    })
}

#[test]
fn guilds_fill_every_list_and_keep_their_books() {
    let setup =
        Setup::new("plugins: { guilds: { settings: { vaultCommand: 'vault {player} {guild_id} {vault_num}' } } }");
    let (network, console) = Network::with_console(with_example(setup, "guilds"));
    let [(alex, _a), (steve, _s)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    for number in 10..30 {
        network.player(&format!("Lord{number}"), NEWEST).0.asks(&format!("g create Zed{number}"), "You are in");
    }
    alex.asks("guild create Stars", "You are in Stars.");
    steve.asks("guild create stars", "already exists");
    steve.asks("guild join Stars", "has not invited you");

    alex.command("guild");
    alex.sees_in(0, "Speed I");
    alex.click(22);
    alex.sees_in(1, "Steve");
    alex.click(1);
    steve.is_told("Stars invites you");
    steve.asks("guild join stars", "You are in Stars.");
    network.proxy.ctl("eco give Steve 20000");
    steve.asks("guild deposit 1000", "Done.");
    steve.asks("guild deposit 9500", "cannot hold");
    eventually("the refund", || network.proxy.ctl("balance Steve").replace(',', "").contains("19000"));
    steve.asks("guild upgrade", "rank is too low");

    alex.command("guild");
    let shown = [(1, "Locked"), (4, "Unlocked"), (10, "0/100"), (12, "1000/1000"), (14, "Can upgrade")];
    shown.into_iter().for_each(|(slot, words)| drop(alex.sees_in(slot, words)));
    alex.click(14);
    alex.is_told("level 2");
    alex.asks("guild buff haste", "Done.");
    console.expect_received("effect give Alex minecraft:haste 1800");
    alex.command("guild vault 2");
    console.expect_received("vault Alex stars 2");

    alex.command("guild");
    alex.sees_in(1, "Unlocked");
    alex.click(18);
    assert!(alex.sees_in(0, "Stars").shows(0, "750.00"));
    alex.click(26);
    alex.sees_in(0, "Zed27");
    alex.click(22);
    alex.sees_in(20, "Members");
    alex.click(20);
    alex.sees_in(1, "1000");
    alex.click_as(1, [0, 1]);
    alex.is_told("Done.");
    steve.asks("guild leave", "not in a guild");
    alex.asks("guild leave", "Done.");
    steve.asks("guild info Stars", "There is no guild");
}

#[test]
fn moderation_mutes_filters_and_slows() {
    let setup = Setup::new("plugins: { moderation: { settings: { words: [darn], perTenSeconds: 1 } } }");
    let network = Network::start(with_example(setup, "moderation.js"));
    let (client, session) = network.player("Alex", NEWEST);
    client.asks("msg Steve oh DARN!", "not welcome");
    network.proxy.ctl("mute alex 5 spam <b>");
    client.say("hello");
    client.is_told("muted for 5 more min: spam <b>");
    network.proxy.ctl("mute alex 0");
    ["one", "two"].into_iter().for_each(|message| client.say(message));
    client.is_told("slow down");
    session.expect_received(&["one"]);
}

#[test]
fn the_webhook_posts_and_tries_again() {
    let hook = TcpListener::bind("127.0.0.1:0").unwrap();
    let host = hook.local_addr().unwrap();
    let setup = Setup::new(&format!(
        "plugins: {{ webhook: {{ hosts: '{host}', settings: {{ url: 'http://{host}/', seconds: 0.1 }} }} }}"
    ));
    let network = Network::start(with_example(setup, "webhook.js"));
    let _player = network.player("_Alex_", NEWEST);
    for status in [429, 204] {
        let mut stream = BufReader::new(hook.accept().unwrap().0);
        let head: Vec<_> = stream.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()).unwrap();
        let body: serde_json::Value = serde_json::from_reader(stream.by_ref().take(length)).unwrap();
        assert_eq!(body["content"], r"\_Alex\_ joined");
        write!(stream.get_mut(), "HTTP/1.1 {status} -\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").unwrap();
    }
}
