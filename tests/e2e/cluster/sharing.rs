use serde_json::json;

use super::*;
use crate::bungee::{next, send, utf};
use crate::status::status;

#[test]
fn players_are_seen_reached_and_counted_from_every_proxy() {
    let cluster = Cluster::<2>::start(|| Setup::new(LEASE));
    let [first, second] = &cluster.proxies;
    let (alex, alex_session) = cluster.player(0, "Alex", NEWEST);
    let (steve, _) = cluster.player(1, "Steve", 393);
    steve.send("settings", json!({ "locale": "mk_mk" }));
    wait_for_output(first, "glist", "Alex, Steve");
    assert!(first.ctl("proxies").matches("1 online").count() == 2 && status(first, NEWEST)["players"]["online"] == 2);
    assert!(second.joining("ALEX", NEWEST).join().err().unwrap().contains("already"));
    assert!(first.try_ctl("trace Steve").unwrap_err().contains("on another proxy"));

    first.ctl("send steve survival");
    let steve_session = steve.arrives_on(&cluster.survival);
    wait_for_output(first, "find Steve", "survival");
    first.ctl("alert <red>hello");
    [&alex, &steve].iter().for_each(|client| drop(client.is_told("<red>hello")));
    first.ctl("eco give Alex 5");
    alex.command("pay Steve 2");
    steve.is_told("Alex ви плати");

    send(&alex_session, &utf(&["PlayerList", "ALL"]));
    assert_eq!(next(&alex_session), utf(&["PlayerList", "ALL", "Alex, Steve"]));
    send(&alex_session, &utf(&["Forward", "ALL", "news", "hi"]));
    assert_eq!(next(&steve_session), utf(&["news", "hi"]));
    send(
        &alex_session,
        &utf(&["MessageRaw", "Steve", r#"{"text":"raw","clickEvent":{"action":"run_command","value":"/x"}}"#]),
    );
    steve.is_told("raw");
    assert!(
        steve
            .game
            .lock()
            .log
            .iter()
            .any(|packet| packet.name == "system_chat" && packet["content"].to_string().contains("/x"))
    );
    send(&alex_session, &utf(&["KickPlayer", "Steve", "bye"]));
    steve.is_kicked("bye");

    drop(alex);
    let (alex, _) = cluster.player(1, "Alex", NEWEST);
    first.ctl("ban Alex cheating");
    alex.is_kicked("cheating");
}

#[test]
fn a_second_login_can_replace_one_on_another_proxy() {
    let cluster = Cluster::<2>::start(|| Setup::online().and("kick-existing-players: true"));
    let (before, _) = cluster.player(0, "Alex", NEWEST);
    let _after = cluster.player(1, "Alex", NEWEST);
    before.is_kicked("");
    wait_for_output(&cluster.proxies[0], "proxies", ": 0 online (this proxy)");
}

#[test]
fn rules_follow_a_player_and_hold_through_an_outage_after_which_all_catches_up() {
    let rules = "\n/kit: { cooldown: 1h }\n/fly: { permission: fly }\n/tp: { price: 5 }";
    let mut cluster =
        Cluster::<2>::start(|| Setup::rules(rules).and(LEASE).world("survival", "queue: { max-players: 5 }"));
    let (alex, session) = cluster.player(0, "Alex", NEWEST);
    alex.command("kit");
    session.expect_received(&["/kit"]);
    drop(alex);
    let (alex, session) = cluster.player(1, "Alex", NEWEST);
    alex.asks("kit", "before you use /kit again");
    for line in [
        "perm creategroup vip",
        "perm user Alex parent add vip",
        "eco give Alex 5",
        "perm group vip permission set fly",
    ] {
        cluster.proxies[0].ctl(line);
    }
    alex.sees_command("fly", true);

    cluster.postgres.crash();
    cluster.proxies.iter().for_each(|proxy| drop(proxy.logs("players can keep playing")));
    alex.command("fly");
    alex.asks("tp", "cannot be done right now");
    alex.asks("server survival", "cannot be done right now");
    assert!(cluster.proxies[1].joining("Steve", NEWEST).join().is_err());
    session.expect_received(&["/fly"]);

    // While it is frozen, this proxy misses the notification and its lease expires.
    cluster.proxies[1].signal("STOP");
    cluster.postgres.come_up();
    wait_for_output(&cluster.proxies[0], "perm group vip permission unset fly", "fly");
    wait_for_output(&cluster.proxies[0], "find Alex", "not online");
    cluster.proxies[1].signal("CONT");
    alex.sees_command("fly", false);
    wait_for_output(&cluster.proxies[0], "find Alex", "lobby");
    alex.command("tp");
    session.expect_received(&["/fly", "/tp"]);
    alex.switch_to("survival", &cluster.survival);
}

#[test]
fn a_refund_that_an_outage_prevents_is_made_afterwards() {
    let rules = "\n/go: { actions: [take-money: 5, connect: survival] }";
    let mut cluster =
        Cluster::<1>::start(|| Setup::rules(rules).and(LEASE).world("survival", "queue: { max-players: 1 }"));
    let (alex, _) = cluster.player(0, "Alex", NEWEST);
    ["eco give Alex 7", "queue pause survival"].into_iter().for_each(|line| drop(cluster.proxies[0].ctl(line)));
    alex.asks("go", "number 1 ");
    wait_for_output(&cluster.proxies[0], "balance Alex", "has 2");
    cluster.postgres.crash();
    alex.asks("queue leave", "being refunded");
    cluster.postgres.come_up();
    wait_for_output(&cluster.proxies[0], "balance Alex", "has 7");
}

#[test]
fn a_scheduled_job_runs_once() {
    let console = Console::start();
    let site = tempfile::tempdir().unwrap();
    std::fs::create_dir(site.path().join("world")).unwrap();
    std::fs::write(site.path().join("world/level.dat"), "a world").unwrap();
    let mine = format!(
        "address: '{}', folder: {:?}, {}, backups: {{ schedule: {{ every: 1s }} }}",
        free_address(),
        site.path(),
        console.settings()
    );
    let mut cluster = Cluster::<2>::start(|| Setup::default().server_with("mine", &mine));
    let claims = || cluster.postgres.sql("SELECT count(*) FROM claims").parse::<usize>().unwrap();
    eventually("it has come round four times", || claims() >= 4);
    cluster.proxies.iter_mut().for_each(|proxy| assert!(proxy.terminate().success()));
    let begun: usize = cluster.proxies.iter().map(|proxy| proxy.lines_with("Backing up mine (started by")).sum();
    assert!((2..=claims()).contains(&begun), "{begun} jobs for {} times", claims());
}
