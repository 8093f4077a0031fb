//! Imported menus change the same money and permissions that their conditions read.

use serde_json::json;

use super::*;

const SHOP: &str = "menu_title: Shop
open_command: shop
size: 9
items:
  sword:
    material: diamond_sword
    slot: 0
    click_requirement:
      requirements: { money: { type: has money, amount: 10 } }
      deny_commands: ['[message] too poor']
    click_commands: ['[console] minecraft:give %player_name% sword 1', '[console] essentials:eco take %player_name% 10', '[message] bought']
  gift:
    material: chest
    slot: 1
    click_requirement:
      requirements: { new: { type: '!has permission', permission: gift.taken } }
      deny_commands: ['[message] come back tomorrow']
    click_commands:
      - '[console] eco give %player_name% 1,000'
      - '[console] lp user %player_name% permission settemp gift.taken true 24h'
      - '[message] enjoy'
  starter:
    material: bread
    slot: 2
    click_requirement:
      requirements: { new: { type: '!has permission', permission: starter.taken } }
      deny_commands: ['[message] only once']
    click_commands: ['[givemoney] 5', '[givepermission] starter.taken', '[message] welcome']
  key:
    material: tripwire_hook
    slot: 3
    click_requirement:
      requirements: { points: { type: '>=', input: '%playerpoints_points%', output: '3' } }
      deny_commands: ['[message] too few points']
    click_commands: ['[console] points take %player_name% 3', '[console] minecraft:give %player_name% key 1', '[message] a key']
  rank:
    material: emerald
    slot: 4
    click_commands: ['[takemoney] 1', '[console] lp user %player_name% promote ranks']
  share:
    material: gold_ingot
    slot: 5
    click_commands: ['[console] eco take %player_name% 50%', '[console] minecraft:give %player_name% sword 1']";

fn import(network: &Network, kind: &str, file: &str, content: &str) -> String {
    network.proxy.write(&format!("old/{file}"), content);
    let (code, output) = run(network.proxy.folder.path(), &["import", kind, "old"]);
    assert_eq!(code, Some(0), "{output}");
    network.proxy.ctl("reload");
    output
}

/// Clicks once for each answer, and expects that answer.
#[track_caller]
fn clicks(client: &Client, slot: i16, answers: &[&str]) {
    let window = client.sees_window("the menu", |window| !window.is_empty(slot as usize));
    for answer in answers {
        client.click(slot);
        let told = client.is_told("");
        assert!(told.contains(answer), "slot {slot} of {}: {told:?} is not {answer:?}", window.title);
    }
}

#[test]
fn a_shop_charges_and_a_gift_pays_exactly_once() {
    let (network, console) = Network::with_console(Setup::default());
    console.restart_as(ServerKind::PAPER);
    let output = import(&network, "deluxemenus", "shop.yml", SHOP);
    for note in ["give that currency a `backend`", "no action does what `lp user %player_name% promote ranks` does"] {
        assert!(output.contains(note), "{note}\n{output}");
    }
    let (_, checked) = run(network.proxy.folder.path(), &["check"]);
    assert!(!checked.contains("on the backend, but"), "{checked}");

    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 15");
    network.proxy.ctl("eco give Alex 4 points");
    client.command("shop");
    clicks(&client, 0, &["bought", "too poor"]);
    clicks(&client, 1, &["enjoy", "come back tomorrow"]);
    clicks(&client, 2, &["welcome", "only once"]);
    clicks(&client, 3, &["a key", "too few points"]);
    clicks(&client, 4, &["not available"]);
    clicks(&client, 5, &["not available"]);
    assert_eq!(network.proxy.ctl("balance Alex"), "Alex has 1010 coins.\nAlex has 1 points.\n");
    assert_eq!([console.count("sword"), console.count("key")], [1, 1]);
    assert!(network.proxy.ctl("perm user Alex info").contains("gift.taken true until"));
    assert!(!console.state.lock().received.iter().any(|line| line.contains("eco ") || line.contains("points ")));
    console.expect_received("lp user Alex permission settemp gift.taken true 24h");
}

#[test]
fn an_imported_shop_uses_the_backend_s_money_when_the_currency_lives_there() {
    let currency = "currencies: { money: { symbol: $, backend: { preset: essentialsx, server: lobby } } }";
    let (network, console) = Network::with_console(Setup::new(currency));
    console.restart_as(ServerKind::ESSENTIALS);
    import(&network, "deluxemenus", "shop.yml", SHOP);
    let (client, session) = network.player("Alex", NEWEST);
    console.open_account(&session, 1500);
    client.command("shop");
    clicks(&client, 0, &["bought", "too poor"]);

    // A gift that cannot be paid is not used up.
    console.answer("balance", Some(""));
    clicks(&client, 1, &["does not understand"]);
    console.state.lock().reply_overrides.clear();
    clicks(&client, 1, &["enjoy", "come back tomorrow"]);
    assert_eq!((console.cents("Alex"), console.count("sword")), (100_500, 1));
}

#[test]
fn a_rank_is_sold_once_and_only_if_its_group_exists() {
    let gui = json!({ "title": "Ranks", "size": 1, "alias_commands": ["ranks"], "items": { "knight": {
        "item": "minecraft:iron_sword",
        "slots": [0],
        "click_requirements": {
            "requirements": { "new": { "type": "PERMISSION", "permission": "group.knight", "comparison": "!=" } },
            "deny_actions": { "no": { "type": "MESSAGE", "message": ["already a knight"] } },
        },
        "click_actions": {
            "give_item": { "type": "COMMAND_CONSOLE", "commands": ["lp user %player% parent set knight", "team join knights %player%"] },
            "pay": { "type": "CURRENCY_WITHDRAW", "amount": 40 },
            "tell": { "type": "MESSAGE", "message": ["arise"] },
        },
    } } });
    let (network, console) = Network::with_console(Setup::default());
    import(&network, "skiesguis", "guis/ranks.json", &gui.to_string());
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 100");
    network.proxy.ctl("perm user Alex permission set skiesguis.open.ranks");
    client.command("ranks");
    clicks(&client, 0, &["knight"]);
    assert_eq!((balance(&network.proxy, "Alex"), console.state.lock().received.len()), (100, 0));

    network.proxy.ctl("perm creategroup knight");
    clicks(&client, 0, &["arise", "already a knight"]);
    assert_eq!(balance(&network.proxy, "Alex"), 60);
    assert_eq!(console.state.lock().received, ["lp user Alex parent set knight", "team join knights Alex"]);
}

#[test]
fn kamenu_s_branches_are_translated() {
    let menu = "Title: Daily
Bottom:
  type: confirmation
  confirm:
    actions:
      - condition: 'hasPerm.daily.taken'
        allow: ['tell: already taken']
        deny: ['console: cmi money give %player_name% 7', 'console: manuaddp %player_name% daily.taken', 'tell: paid']";
    let (network, _console) = Network::with_console(Setup::default());
    import(&network, "kamenu", "menus/daily.yml", menu);
    let (client, _) = network.player("Alex", NEWEST);
    for answer in ["paid", "already taken"] {
        network.proxy.ctl("menu open daily Alex");
        client.press(&client.takes_dialog()["yes"], json!({}));
        client.is_told(answer);
    }
    assert_eq!(balance(&network.proxy, "Alex"), 7);
}

#[test]
fn a_flipcard_file_s_rewards_change_the_proxy_s_money_and_permissions() {
    let cards = "
option: { slots: [0, 1] }
card_1:
  amount: 2
  prices: { 1: { type: vault, cost: [10] } }
  conditions: { 1: { type: permision, permission: ticket, fail-message: No ticket } }
  rewards: { 1: { type: command, material: paper, command: ['eco give %player% 25', 'lp user %player% permission unset ticket'] } }";
    let (network, console) = Network::with_console(with_menu(cards));
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 10");
    network.proxy.ctl("perm user Alex permission set ticket");
    client.command("m");
    client.sees_in(0, "10");
    client.click(0);
    console.expect_received("lp user Alex permission unset ticket");
    client.click(1);
    client.is_told("No ticket");
    assert_eq!(balance(&network.proxy, "Alex"), 25);
}
