//! Limits, prices, confirmations, aliases and signs.

use serde_json::json;

use crate::harness::*;
use crate::import::{import, says};

#[test]
fn limits_and_cooldowns_are_shared_outlast_a_kill_and_can_be_cleared() {
    let mut network = Network::start(Setup::rules(
        "
/day: { limit: 3, shared-limit: /night, global-reset: 5000d }
/night: { limit: 3, shared-limit: /day }
/spawn: { cooldown: 1h, shared-cooldown: [/home] }
/home: { cooldown: 2h }",
    ));
    let (client, session) = network.player("Alex", NEWEST);
    ["day", "night", "day", "night", "day", "spawn"].iter().for_each(|line| client.command(line));
    session.expect_received(&["/day", "/night", "/day", "/spawn"]);
    network.proxy.crash_and_restart();

    let (client, session) = network.player("Alex", NEWEST);
    client.asks("night", "You have no uses of /night left");
    client.asks("day", "You can use it again in");
    client.asks("bcd checkcooldown /home", "before you use /home again");
    network.proxy.ctl("bcd startglobalreset");
    client.asks("bcd limits", "/day: 3 of 3");
    client.is_told("/night: 0 of 3");
    network.proxy.ctl("bcd clearuses Alex");
    network.proxy.ctl("bcd clearcooldowns Alex /home");
    ["spawn", "home", "night"].iter().for_each(|line| client.command(line));
    session.expect_received(&["/home", "/night"]);
}

const PRICED: &str = "\n/heal: { price: { money: 10, items: [diamond 2], xp: 5L }, level: 20, cooldown: 1h }";

#[test]
pub fn a_price_is_paid_all_or_nothing_and_a_refusal_starts_no_cooldown() {
    let (network, console) = Network::with_console(Setup::rules(PRICED));
    let (client, session) = network.player("Alex", NEWEST);
    client.asks("heal", "You need level 20 to use /heal");
    session.send("experience", json!({ "level": 20 }));
    client.sync();
    client.asks("heal", "You need 10 coins");
    network.proxy.ctl("eco give Alex 15");
    console.stock("minecraft:diamond", 3);
    client.asks("heal", "You do not have enough");
    console.stock("levels", 20);
    client.asks("heal", "For /heal you paid: 10 coins, 2 × diamond, 5 levels");
    session.expect_received(&["/heal"]);
    assert_eq!(
        (network.proxy.ctl("balance Alex"), console.count("minecraft:diamond"), console.count("levels")),
        ("Alex has 5 coins.\n".into(), 1, 15)
    );
}

#[test]
fn a_command_that_never_goes_is_refunded_and_movement_does_not_wait_for_it() {
    // Folia confirms a payment only by the player's packets, and this player leaves before those arrive.
    on_consoles(&ServerKind::EXCEPT_FOLIA, |_| {
        let (network, console) =
            Network::with_console(Setup::rules("\n/heal: { price: { money: 10, items: diamond }, cooldown: 1h }"));
        let (client, session) = network.player("Alex", NEWEST);
        network.proxy.ctl("eco give Alex 10");
        console.stock("minecraft:diamond", 1);
        // Nothing is charged until the server is known.
        network.proxy.ctl("probe info lobby");
        let stalled = console.state.lock();
        client.command("heal");
        eventually("the money is taken", || network.proxy.ctl("balance Alex").contains(" 0 "));
        assert!(client.gets_through(&session, "position", json!({})));
        session.kick("Gone");
        client.arrives_in_limbo();
        drop(stalled);
        console.expect_received("give Alex minecraft:diamond 1");
        assert_eq!(network.proxy.ctl("balance Alex"), "Alex has 10 coins.\n");
        client.asks("bcd checkcooldown heal", "heal is available");
    });
}

#[test]
fn signs_run_commands_for_those_who_may_and_the_console_s_only_as_they_were_approved() {
    on_versions(&[764, 769, NEWEST], |version| {
        let (network, console) =
            Network::with_console(Setup::rules("\n/kit: { limit: 1 }").and("command-rules: { signs: true }"));
        let (client, session) = network.player("Alex", version);
        let own = ["[boosCooldowns]", "player", "/kit+", "gold"];
        let server = ["[command]", "server", "time set day", ""];
        session.show_chunk(&[]);
        session.set_sign([1, 1, 1], own);
        session.set_sign([2, 1, 1], server);
        client.move_to([1.0; 3], [0.0; 2]);
        let click =
            |x| assert!(!client.gets_through(&session, "block_place", json!({ "location": location([x, 1, 1]) })));
        let write = || {
            client.gets_through(&session, "update_sign", json!({ "location": location([2, 1, 1]), "text1": "&r[command]", "text2": server[1], "text3": server[2] }))
        };
        click(1);
        client.is_told("You do not have permission to use this sign");
        network.proxy.ctl("yapp Alex | + booscooldowns.signs.player.use | + booscooldowns.signs.server.use");
        [1, 1, 2].into_iter().for_each(click);
        client.is_told("is not active yet");
        session.expect_received(&["/kit gold"]);
        assert!(!write());
        network.proxy.ctl("yapp + booscooldowns.signs.server.place");
        assert!(write());
        click(2);
        console.expect_received("time set day");
    });
}

#[test]
fn boos_cooldowns_patterns_groups_and_messages_keep_their_meaning() {
    let file = "
options:
  options: { prices_enabled: false, player_points_prices_enabled: true }
  messages: { limit_achieved: '&6No more &command&!', paid_error: '%s' }
commands:
  groups:
    default:
      /home: { limit: 0, price: 5 }
      /warp *: { limit: 0 }
      /warp shop: { limit: 9 }
      /tpa*: { limit: 0 }
      /points: { playerpoints: 3 }
    vip:
      /fly: { limit: 0 }
  aliases:
    /ja *: /me $1 and $*";
    let network = Network::start(Setup::default().file("in/config.yml", file));
    says(
        &import(&network.proxy, "booscooldowns"),
        &[
            "config.yml:8: left out: `price` is switched off",
            "config.yml:10: left out: `/warp shop` never applied",
            "paid_error",
        ],
    );
    let (client, session) = network.player("Alex", NEWEST);
    ["home", "home base", "warp", "warp shop", "tpahere Steve", "fly", "ja a b c d"]
        .iter()
        .for_each(|line| client.command(line));
    client.is_told("No more /home!");
    client.asks("points", "You need 3 points");
    network.proxy.ctl("perm user Alex permission set booscooldowns.vip");
    ["fly", "home"].iter().for_each(|line| client.command(line));
    session.expect_received(&["/home base", "/warp", "/fly", "/me a and c d", "/home"]);
}
