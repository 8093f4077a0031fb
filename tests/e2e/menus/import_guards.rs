//! Imported menus guard what the originals guarded.

use serde_json::json;

use super::imports::{import, lists};
use super::*;

fn deluxe_menu(network: &Network, items: &str) -> String {
    import(network, "deluxemenus", &[("gui_menus/m.yml", &format!("menu_title: M\nopen_command: m\nsize: 9\n{items}"))])
}

#[test]
fn kamenu_s_return_ends_the_click_and_keeps_the_menu_closed() {
    let menu = "Type: CHEST
Title: Shop
Layout: ['#`gift``slow``stock`#']
Events:
  Open: [{ condition: hasPerm.shop.use, deny: ['tell: members only', return] }]
  Click:
    once: [{ condition: '{data:gifts} == null || {data:gifts} < {arg:0}', deny: ['tell: no more', return] }]
Buttons:
  '#': { display: { material: GLASS, name: Filler } }
  gift:
    variants:
      - { display: { material: STONE, name: Never }, condition: 'hasPerm.never' }
      - priority: 0
        display: { material: CAKE, name: Gift, lore: ['secret {condition: hasPerm.admin}', 'taken {data:gifts}'] }
        actions:
          all: ['actions: once,2']
          left: ['data: type=add;key=gifts;var=`1`', 'money: type=add;num=5', 'tell: gift {data:gifts}']
  slow:
    display: { material: CLOCK }
    actions: { left: ['wait: 2', { condition: 'hasMoney.10', allow: ['money: type=take;num=3'] }, 'tell: waited'] }
  stock:
    display: { material: CHEST }
    actions: { left: [{ condition: '{gdata:stock} != 0', deny: [return] }, 'money: type=add;num=100'] }";
    let network = Network::start(Setup::default());
    let output = import(&network, "kamenu", &[("menus/shop.yml", menu)]);
    lists(&output, &["the unknown placeholder `kamenu_gdata_stock`", "keeps its data in variables"]);

    let (client, _) = network.player("Alex", NEWEST);
    client.sync();
    let shown = client.windows_shown();
    run(network.proxy.folder.path(), &["ctl", "menu", "open", "shop", "Alex"]);
    client.is_told("members only");
    client.sync();
    assert_eq!(client.windows_shown(), shown);

    network.proxy.ctl("perm user Alex permission set shop.use true");
    network.proxy.ctl("menu open shop Alex");
    let window = client.sees_in(1, "Gift");
    assert!(window.shows(0, "Filler") && window.shows(4, "Filler") && !window.shows(1, "secret"));
    for gift in 1..=2 {
        client.click(1);
        client.is_told(&format!("gift {gift}"));
        client.sees_in(1, &format!("taken {gift}"));
    }
    for (slot, told) in [(1, "no more"), (3, "not available"), (2, "waited")] {
        client.click(slot);
        client.is_told(told);
    }
    assert_eq!(balance(&network.proxy, "Alex"), 7);
}

#[test]
fn a_guard_that_cannot_be_evaluated_stops_the_list_and_refunds() {
    let menu = "stand-ins: [town_size]
items:
  a: { slot: 0, material: stone, name: A, actions: [take-money: 1, { condition: town_size > 3, allow: [stop] }, give-money: 50] }
  b: { slot: 1, material: stone, actions: [{ tell: late, delay: 2 }, stop, give-money: 50] }";
    let network = Network::start(with_menu(menu));
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 5");
    client.command("m");
    client.sees_in(0, "A");
    for (slot, told) in [(0, "requirements"), (1, "late")] {
        client.click(slot);
        client.is_told(told);
    }
    assert_eq!(balance(&network.proxy, "Alex"), 5);
}

#[test]
fn placeholders_have_placeholderapi_s_values() {
    let items = "items:
  info:
    material: paper
    slot: 0
    display_name: '%player_has_permission_a.b% %player_has_permission_c% %player_gamemode% %player_item_in_hand% %player_exp% %player_health%'
    lore:
      - '%luckperms_prefix%/%vault_prefix% %luckperms_primary_group_name% %vault_rank% %server_online% %player_time%'
      - 'ping%player_ping%ms max%server_max_players%.'";
    let network = Network::start(Setup::default());
    lists(&deluxe_menu(&network, items), &["`papi_player_time` is not a placeholder"]);
    let (client, session) = network.player("Alex", NEWEST);
    for command in ["creategroup vip", "group vip meta set prefix [V]", "user Alex parent set vip"] {
        network.proxy.ctl(&format!("perm {command}"));
    }
    network.proxy.ctl("perm user Alex permission set a.b true");
    session.set_game_mode(1);
    session.hold("diamond_sword");
    session.send("experience", json!({ "experienceBar": 0.5, "level": 3, "totalExperience": 33 }));
    session.send("update_health", json!({ "health": 20.0, "food": 20, "foodSaturation": 5.0 }));
    client.sync();
    client.command("m");
    let window = client.sees_in(0, "yes no CREATIVE DIAMOND_SWORD 0.5 20.0");
    assert!(window.shows(0, "[V]/[V] vip vip 1 ?") && !window.shows(0, "ping?") && !window.shows(0, "max?"));
}

#[test]
fn the_later_item_of_a_priority_replaces_the_earlier() {
    let deluxe = "items:
  filler: { material: glass, slots: [0-20], display_name: Filler }
  button: { material: cake, slot: 1, display_name: Button }
  hidden: { material: cake, slot: 2, view_requirement: { requirements: { permission: { type: has perm, permission: x } } } }
  behind: { material: cake, slot: 3, priority: 2, display_name: Behind }";
    let skies = json!({ "size": 1, "items": {
        "a": { "item": "glass", "slots": [0, 1, 2, 3], "name": "Filler" },
        "b": { "item": "cake", "slots": [1], "name": "Button" },
        "c": { "item": "cake", "slots": 2, "view_requirements": { "requirements": { "x": { "type": "PERMISSION", "permission": "x" } } } },
        "d": { "item": "cake", "slots": [3], "priority": 1, "name": "Behind" },
    } });
    for (kind, file) in [("deluxemenus", format!("menu_title: M\nsize: 9\n{deluxe}")), ("skiesguis", skies.to_string())]
    {
        let network = Network::start(Setup::default());
        import(&network, kind, &[("m.yml", &file)]);
        let (client, _) = network.player("Alex", NEWEST);
        network.proxy.ctl("menu open m Alex");
        let window = client.sees_in(1, "Button");
        assert!(window.shows(0, "Filler") && window.is_empty(2) && window.shows(3, "Filler"), "{kind}");
    }
}

#[test]
fn nothing_that_deluxemenus_guarded_is_free() {
    let free = "'[givemoney] 100'";
    let lacks = "{ type: has permission, permission: lacks }";
    let holds = "type: '!has permission', permission: lacks";
    let guarded = [
        // Every requirement that is not optional is needed, whatever the minimum.
        format!(
            "click_commands: [{free}], click_requirement: {{ minimum_requirements: 1, requirements: {{ a: {lacks}, b: {{ {holds} }} }} }}"
        ),
        // The requirements after a failed one are not looked at.
        format!(
            "click_commands: ['[refresh]'], click_requirement: {{ requirements: {{ a: {lacks}, b: {{ {holds}, success_commands: [{free}] }} }} }}"
        ),
        format!(
            "click_commands: [{free}], click_requirement: {{ requirements: {{ a: {{ {holds}, success_commands: ['[takepoints] 5'] }} }} }}"
        ),
        format!(
            "click_commands: [{free}], click_requirement: {{ requirements: {{ a: {{ type: '!equals', input: '%player_world%', output: world }} }} }}"
        ),
        format!(
            "click_commands: [{free}], click_requirement: {{ requirements: {{ a: {{ type: has meta, key: k, meta_type: INTEGER, value: 0 }} }} }}"
        ),
        format!("click_commands: ['[console] tokens take %player_name% %shop_price%', {free}]"),
        format!("click_commands: ['[message] %checkitem_remove_mat:DIAMOND%', {free}]"),
        // This server has no console.
        format!("click_commands: [{free}, '[console] clear %player_name% diamond 1']"),
    ];
    let items = guarded
        .iter()
        .enumerate()
        .map(|(slot, keys)| format!("  i{slot}: {{ material: stone, slot: {slot}, {keys} }}\n"));
    let covered = format!(
        "  claimed: {{ material: stone, slot: 8, priority: 0, view_requirement: {{ requirements: {{ a: {{ type: has town }} }} }} }}
  claim: {{ material: cake, slot: 8, display_name: Claim, click_commands: [{free}] }}"
    );
    let network = Network::start(Setup::default());
    deluxe_menu(&network, &format!("items:\n{}{covered}", items.collect::<String>()));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_in(8, "Claim");
    client.click(8);
    client.sync();
    for (slot, told) in
        (0..).zip(["requirements"; 5].into_iter().chain(["not available", "not available", "cannot be done"]))
    {
        client.click(slot);
        client.is_told(told);
    }
    client.sync();
    assert_eq!(balance(&network.proxy, "Alex"), 0);
}

#[test]
fn nothing_that_skiesguis_guarded_is_free() {
    let gift = json!({ "type": "CURRENCY_DEPOSIT", "amount": 100 });
    let requires = |slot: u8, requirement| {
        json!({ "item": "stone", "name": "Gift", "slots": [slot], "click_actions": { "gift": gift },
            "click_requirements": { "requirements": { "r": requirement } } })
    };
    let costs =
        |slot: u8, cost| json!({ "item": "stone", "slots": [slot], "click_actions": { "cost": cost, "gift": gift } });
    let gui = json!({ "size": 1, "items": {
        "levels": requires(0, json!({ "type": "XP", "amount": 10 })),
        "both": requires(1, json!({ "type": "PERMISSION", "permission": ["a", "b"] })),
        "none": requires(2, json!({ "type": "ITEM", "item": "diamond", "comparison": "!=" })),
        "gems": costs(3, json!({ "type": "CURRENCY_WITHDRAW", "currency": "mod:gems", "amount": 1 })),
        "level": costs(4, json!({ "type": "COMMAND_PLAYER", "commands": ["clear"], "permission_level": 4 })),
        "always": costs(5, json!({ "type": "CURRENCY_WITHDRAW", "amount": 500, "chance": 0.0 })),
    } });
    let network = Network::start(Setup::default());
    import(&network, "skiesguis", &[("m.json", &gui.to_string())]);
    let (client, session) = network.player("Alex", NEWEST);
    network.proxy.ctl("perm user Alex permission set a true");
    network.proxy.ctl("eco give Alex 5");
    session.send("experience", json!({ "experienceBar": 0.0, "level": 3, "totalExperience": 27 }));
    session.put(HAND, session.item("diamond", 2));
    client.sync();
    network.proxy.ctl("menu open m Alex");
    client.sees_in(0, "Gift");
    for (slot, told) in
        (0..).zip(["requirements", "requirements", "requirements", "not available", "not available", "500"])
    {
        client.click(slot);
        client.is_told(told);
    }
    assert_eq!(balance(&network.proxy, "Alex"), 5);
}

#[test]
fn deluxemenus_chat_log_meta_and_potions_work_on_every_version() {
    let items = "args: { who: { requirements: { a: { type: equals, input: '{who}', output: me } } } }
items:
  potion:
    material: POTION
    slot: 0
    rgb: 255, 0, 128
    potion_effects: ['SPEED;600;1']
    display_name: 'n=%deluxemenus_meta_n_INTEGER_0% on=%deluxemenus_meta_on_BOOLEAN_false%'
    click_commands:
      - '[meta] add n INTEGER 5'
      - '[meta] subtract n INTEGER 2'
      - '[meta] switch on'
      - '[log] WARNING %player_name% drank'
      - '[chat] cheers'
      - '[chat] /spawn'
  boots: { material: LEATHER_BOOTS, slot: 1, rgb: '0, 255, 0', hide_attributes: true }";
    on_every_version(|version| {
        let network = Network::start(Setup::default());
        let output = deluxe_menu(&network, items);
        assert!(!output.contains(": left out") && !output.contains("not available"), "{output}");
        let (client, session) = network.player("Alex", version);
        client.command("m you");
        client.is_told("requirements");
        client.command("m me");
        client.sees_in(0, "n=0 on=false");
        client.click(0);
        client.sees_in(0, "n=3 on=true");
        network.proxy.logs("Alex drank");
        // The proxy cannot send chat for a player on 1.19 to 1.19.2.
        if (759..761).contains(&version) {
            client.is_told("cheers");
            session.expect_received(&["/spawn"]);
        } else {
            session.expect_received(&["cheers", "/spawn"]);
        }
    });
}
