//! `/gatehouse help`, and the answer to a line that fits no form.

use serde_json::{Value, json};

use crate::harness::*;

const SHOP: &str =
    "{ title: Shop, command: [shop, store], arguments: [aisle], rows: 1, items: { a: { slot: 0, material: stone } } }";
const SECRET: &str =
    "{ title: Secret, command: secret, permission: see.secret, rows: 1, items: { a: { slot: 0, material: stone } } }";

/// Runs a command, and returns the components that the player is sent, up to the first that has the `last` words.
fn answer(client: &Client, line: &str, last: &str) -> Vec<Value> {
    client.sync();
    client.forget_log();
    client.command(line);
    let mut lines = Vec::new();
    while lines.last().is_none_or(|line| !words(line).contains(last)) {
        lines.push(client.receives("system_chat")["content"].clone());
    }
    // The lines are taken, so that a later `asks` cannot match one of them.
    client.is_told(last);
    lines
}

fn plain(lines: &[Value]) -> Vec<String> {
    lines.iter().map(words).collect()
}

/// Returns the command of the last click event in a component.
fn click(component: &Value) -> Option<String> {
    match component {
        Value::Array(parts) => parts.iter().rev().find_map(click),
        Value::Object(fields) => fields
            .get("extra")
            .and_then(click)
            .or_else(|| Some(fields.get("click_event")?["command"].as_str()?.to_owned())),
        _ => None,
    }
}

#[test]
fn clicking_through_the_pages_shows_every_command_once_under_its_topic() {
    let network = Network::start(Setup::default());
    network.proxy.ctl("perm user Alex permission set gatehouse.*");
    let (client, _) = network.player("Alex", NEWEST);
    let mut listed = Vec::new();
    let mut line = "/gatehouse".to_owned();
    for number in 1.. {
        let page = answer(&client, &line[1..], &format!("Page {number} of "));
        let text = plain(&page);
        assert!(text.len() <= 16 && !text[0].starts_with(' '), "a page is short and starts with its topic: {text:?}");
        for (entry, text) in page.iter().zip(&text) {
            let Some((name, description)) = text.strip_prefix("  /gatehouse ").and_then(|rest| rest.split_once(" - "))
            else {
                continue;
            };
            assert!(description.ends_with('.'), "{text}");
            assert_eq!(click(entry), Some(format!("/gatehouse help {name}")));
            listed.push(name.to_owned());
        }
        if !text.last().unwrap().contains("[Next]") {
            break;
        }
        line = click(page.last().unwrap()).unwrap();
    }
    listed.sort();
    assert_eq!(listed, client.complete("/gatehouse "));
    for page in ["0", "99", "-1", "99999999999999999999999"] {
        client.asks(&format!("gatehouse help {page}"), "That page does not exist");
    }
}

#[test]
fn help_on_a_command_shows_what_the_player_may_use_in_their_language() {
    let network = Network::start(Setup::new("command-names: { pay: send-money }"));
    let (client, _) = network.player("Alex", NEWEST);
    for name in ["pay", "/PAY", "send-money"] {
        assert_eq!(
            plain(&answer(&client, &format!("gatehouse help {name}"), "Example")),
            [
                "/gatehouse pay <player> <amount> [currency] - Gives some of your money to another player.",
                "  <player>: The name of a player who has joined before.",
                "  <amount>: An amount of money, such as 10.",
                "  [currency]: The name of a currency. The default is the network's first currency.",
                "  Permission: gatehouse.money.pay",
                "  Example: /gatehouse pay Alex 10",
            ]
        );
    }
    client.asks("gatehouse help ban", "There is no command ban");
    client.asks("gatehouse help balanse", "Did you mean balance?");
    client.asks("gatehouse help queue pause", "queue has no subcommand pause");
    assert_eq!(client.complete("/gatehouse help b"), ["balance", "bcd"]);
    assert_eq!(client.complete("/gatehouse help queue "), ["leave", "status"]);

    client.send("settings", json!({ "locale": "mk_mk" }));
    client.asks("gatehouse help hub", "/gatehouse hub - Ве носи во главното лоби.");
}

#[test]
fn a_command_with_many_forms_gets_a_paged_list_with_tooltips() {
    let network = Network::start(Setup::default());
    network.proxy.ctl("perm user Alex permission set gatehouse.*");
    let (client, _) = network.player("Alex", NEWEST);
    let page = answer(&client, "gatehouse help world", "Page 1 of 3");
    let info = page.iter().find(|line| words(line).starts_with("  /gatehouse world info <world> - ")).unwrap();
    assert_eq!(click(info).unwrap(), "/gatehouse world info ");
    for detail in ["gatehouse.world.info", "/gatehouse world info survival", "The name of a world or a server."] {
        assert!(info.to_string().contains(detail), "{info}");
    }
    assert_eq!(click(page.last().unwrap()).unwrap(), "/gatehouse help world 2");

    let lines = plain(&answer(&client, "gatehouse help world delete", "Example"));
    assert!(lines[0].starts_with("/gatehouse world delete <world> [save] [--yes] - "), "{lines:?}");
    assert!(lines.contains(&"  [--yes]: Skips the confirmation.".into()), "{lines:?}");
}

#[test]
fn the_network_s_own_commands_come_first() {
    let setup = Setup::default().file("menus/shop.yml", SHOP).file("menus/secret.yml", SECRET);
    let network = Network::start(setup.world("survival", "join-commands: { /smp: {} }"));
    let (client, _) = network.player("Alex", NEWEST);
    assert_eq!(
        plain(&answer(&client, "gatehouse help", "Servers and queues")),
        [
            "This network",
            "  /smp - Takes you to survival, or puts you in its queue.",
            "  /shop <aisle> - Opens the menu shop.",
            "Servers and queues"
        ]
    );
    client.asks("gatehouse help store", "/shop <aisle> - Opens the menu shop.");
    client.asks("gatehouse help secret", "There is no command secret");
    assert!(network.proxy.ctl("help secret").contains("Permission: gatehouse.menu.use, see.secret"));
}

#[test]
fn the_console_gets_everything_at_once_and_no_slashes() {
    let network = Network::start(Setup::default());
    let proxy = &network.proxy;
    let help = proxy.ctl("help");
    assert!(help.starts_with("Servers and queues\n  server - Lists the servers"), "{help}");
    assert!(help.contains("\nThe proxy\n") && help.contains("\n  shutdown - ") && !help.contains("Page "), "{help}");
    assert!(proxy.ctl("help ban").ends_with("  Permission: gatehouse.bans.edit\n  Example: ban Alex 7d Griefing\n"));
    assert_eq!(proxy.ctl("help world").matches("Example: world ").count(), 22);
    assert_eq!(proxy.ctl("rwr help"), proxy.ctl("help rwr"));
    assert_eq!(proxy.ctl("ze help comp"), proxy.ctl("help zipextractor compress"));
    assert!(proxy.try_ctl("help bna").unwrap_err().contains("There is no command bna"));

    let error = proxy.try_ctl("world delte").unwrap_err();
    assert!(error.ends_with("Usage: world delete <world> [save] [--yes]\nFor details, type help world\n"), "{error}");
    assert_eq!(error.matches("Usage").count(), 1, "{error}");
}
