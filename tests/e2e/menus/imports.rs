use serde_json::json;

use super::*;

/// Runs an import, and returns its output once the proxy has loaded the result.
pub(super) fn import(network: &Network, kind: &str, files: &[(&str, &str)]) -> String {
    files.iter().for_each(|(path, content)| network.proxy.write(&format!("old/{path}"), content));
    let (code, output) = run(network.proxy.folder.path(), &["import", kind, "old"]);
    assert_eq!(code, Some(0), "{output}");
    network.proxy.ctl("reload");
    output
}

#[track_caller]
pub(super) fn lists(output: &str, notes: &[&str]) {
    notes.iter().for_each(|note| assert!(output.contains(note), "{note}\n{output}"));
}

#[test]
fn deluxemenus_files_open_with_stand_ins_and_nothing_is_given_away() {
    let hub = "menu_title: '&8Hub'
open_command: [hub-menu, 'not a name']
register_command: true
size: 20
items:
  custom:
    material: oraxen-ruby
    slot: 0
    display_name: first
    display_name: 'Kills %statistic_player_kills%, online %bungee_lobby%'
    click_commands: ['[sound] NO_SUCH_SOUND', '[openguimenu] store', '[commandevent] spawn']
  points:
    material: head-%player_name%
    slots: [1-2]
    hide_attributes: true
    click_commands: ['[takepoints] 5', '[givemoney] 100']
  guarded:
    material: texture-abc123
    slot: 3
    banner_meta: [RED;BASE]
    left_click_requirement:
      requirements: { town: { type: has town } }
    left_click_commands: ['[givemoney] 100']
  once:
    material: STAINED_CLAY
    data: 5
    slot: 4
    view_requirement: { requirements: { new: { type: '!has meta', key: seen, meta_type: STRING, value: 'yes' } } }
    click_commands: ['[meta] set seen STRING yes', '[givemoney] 1', '[refresh]']";
    let network = Network::start(Setup::default());
    let config = "gui_menus: { store: { file: shop.yml } }";
    let output = import(
        &network,
        "deluxemenus",
        &[("config.yml", config), ("gui_menus/hub.yml", hub), ("gui_menus/shop.yml", "menu_title: Store")],
    );
    lists(
        &output,
        &[
            "Imported 2 menus.",
            "hub.yml:7: replaced with a barrier: unknown item",
            "`statistic_player_kills` is not a placeholder here",
            "hub.yml:16: all actions in this list were replaced with a \"not available\" message: unknown action `takepoints`",
            "hub.yml:20: left out: unknown key `banner_meta`",
            "hub.yml:22: this condition will always deny",
        ],
    );

    let (client, session) = network.player("Alex", NEWEST);
    client.command("hub-menu");
    assert_eq!(client.sees_in(0, "Kills ?, online 1").slots.len(), 27);
    for (slot, told) in [(2, "not available"), (3, "requirements")] {
        client.click(slot);
        client.is_told(told);
    }
    client.click(4);
    client.sees_window("the gift gone", |window| window.is_empty(4));
    assert_eq!(balance(&network.proxy, "Alex"), 1);
    client.click(0);
    client.sees_window("the store", |window| window.title == "Store" && window.slots.len() == 54);
    session.expect_received(&["/spawn"]);
}

#[test]
fn a_skiesguis_shop_sells_for_the_proxy_s_money() {
    let pay =
        json!({ "type": "CURRENCY_WITHDRAW", "economy": "IMPACTOR", "currency": "impactor:dollars", "amount": 5 });
    let give = json!({ "type": "GIVE_ITEM", "item": "minecraft:apple", "strict": true, "click": "ANY_LEFT_CLICK" });
    let script = json!({ "type": "MOLANG", "script": ["q.gui.player.tell('x');"] });
    // `json!` sorts keys, and actions run in the file's order, so "charge" comes before "give".
    let gui = json!({ "title": "<red>Mart", "size": 1, "alias_commands": ["mart"], "items": {
        "apple": { "item": "somemod:apple", "slots": [0], "name": "%crates:keys rare% keys", "click_actions": { "charge": pay, "give": give } },
        "heal": { "item": "minecraft:potion", "slots": [1], "click_actions": { "pay": pay, "heal": script } },
    } });
    let (network, console) = Network::with_console(Setup::default());
    let output =
        import(&network, "skiesguis", &[("guis/mart.json", &format!("\u{feff}{gui:#}").replace('\n', "\r\n"))]);
    lists(
        &output,
        &["no currency `impactor:dollars`", "`crates_keys_rare` is not a placeholder here", "unknown action `MOLANG`"],
    );

    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 12");
    client.sees_command("mart", false);
    network.proxy.ctl("perm user Alex permission set skiesguis.open.mart true");
    client.sees_command("mart", true);
    client.command("mart");
    client.sees_in(0, "? keys");
    client.click(1);
    client.is_told("not available");
    client.click(0);
    eventually("it is given", || console.count("minecraft:apple") == 1);
    assert_eq!(balance(&network.proxy, "Alex"), 7);
}

#[test]
fn kamenu_s_folders_inputs_and_conditions_carry_over() {
    let menu = "Title: Nick
Events: { Open: ['tell: welcome'], Click: {} }
Inputs:
  nick: { type: input, text: Name }
  color: { type: dropdown, text: Colour, options: ['c => Red', 'a => Green'], default_id: a }
Bottom:
  type: confirmation
  confirm:
    actions:
      - { condition: '%player_world% == lobby', allow: ['command: nick &$(color)$(nick)', 'open: shop/main'], deny: ['tell: not here'] }";
    let network = Network::start(Setup::default());
    import(
        &network,
        "kamenu",
        &[
            ("config.yml", "language: en"),
            ("menus/nick.yml", menu),
            ("menus/shop/main.yml", "Title: Shop\nBody: { a: { type: message, text: Hi } }"),
        ],
    );

    let (client, session) = network.player("Alex", NEWEST);
    network.proxy.ctl("menu open nick Alex");
    client.is_told("welcome");
    client.press(&client.takes_dialog()["yes"], json!({ "nick": "King", "color": "0" }));
    session.expect_received(&["/nick &cKing"]);
    assert_eq!(words(&client.takes_dialog()["title"]), "Shop");
    assert!(
        run(network.proxy.folder.path(), &["import", "kamenu", "old"]).1.contains("a menu named `nick` already exists")
    );
}
