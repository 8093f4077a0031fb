use serde_json::json;

use super::*;

#[test]
fn the_example_shop_pages_buys_and_sells_on_every_version() {
    on_every_version(|version| {
        let (network, console) = Network::with_console(with_examples(Setup::default()));
        let (client, session) = network.player("Alex", version);
        network.proxy.ctl("eco give Alex 150");
        client.command("shop");
        assert!(client.sees_in(17, "Next page").is_empty(9));
        client.click(17);
        client.sees_window("the last page", |window| window.shows(9, "Previous page") && window.is_empty(17));
        client.click(0);
        client.is_told("Bought for 100.");
        client.sees_in(13, "You have 50");
        client.click(0);
        client.is_told("100");
        assert_eq!(console.count("minecraft:diamond"), 1);
        client.click_as(0, RIGHT);
        client.is_told("Sold for 40.");
        assert_eq!((balance(&network.proxy, "Alex"), console.count("minecraft:diamond")), (90, 0));

        let before = session.all("window_click").len();
        client.close_window();
        eventually("the inventory is asked for", || session.all("window_click").len() > before);
        assert!(
            session.all("window_click").iter().all(|click| click["slot"] == -1)
                && session.all("close_window").is_empty()
        );
    });
}

#[test]
fn the_selector_sends_only_the_counts_that_change_and_leads_to_a_server() {
    on_versions(&[47, NEWEST], |version| {
        let network = Network::start(with_examples(Setup::default()).file(
            "menus/servers.yml",
            include_str!("../../../examples/menus/servers.yml").replace("({online} online)", ""),
        ));
        let (client, _) = network.player("Alex", version);
        client.command("servers");
        client.sees_in(11, "0/∞");
        let slots_set = || {
            client
                .game
                .lock()
                .log
                .iter()
                .filter(|packet| packet.name == "set_slot" && packet["windowId"] == 113)
                .count()
        };
        let windows = client.count("window_items");
        let (other, _) = network.player("Steve", version);
        client.sees_in(10, "2/∞");
        assert_eq!((slots_set(), client.count("window_items"), client.count("open_window")), (1, windows, 1));
        client.click(11);
        client.arrives_on(&network.survival);
        network.survival.crash();
        other.command("servers");
        other.sees_in(11, "offline");
    });
}

#[test]
fn the_queue_menu_joins_and_leaves_a_line_and_works_in_limbo() {
    on_versions(&[340, NEWEST], |version| {
        let network =
            Network::start(with_examples(Setup::new("try: [lobby]")).world("survival", "queue: { max-players: 1 }"));
        let (inside, _) = network.player("Steve", version);
        let (client, _) = network.player("Alex", version);
        inside.switch_to("survival", &network.survival);
        network.lobby.crash();
        client.arrives_in_limbo();
        client.command("queues");
        assert!(client.sees_in(0, "1/1").is_empty(1));
        client.click(0);
        eventually("Alex is in the queue", || network.proxy.ctl("queue list survival").contains("Alex"));
        client.click(13);
        eventually("Alex has left the line", || !network.proxy.ctl("queue list survival").contains("Alex"));
    });
}

#[test]
fn every_container_and_every_part_of_an_item_reaches_every_version() {
    const ITEMS: &str = "
items:
  a: { slot: 0, material: diamond_sword, name: Blade, lore: [Sharp], enchantments: [sharpness 5], model-data: 7, item-model: 'pack:blade' }
  b: { slot: 1, head: '{player}', glow: true, amount: 99 }
  c: { slot: 2, skin: eyJ0ZXh0dXJlcyI6e319, hide-details: true }";
    let types = [
        ("hopper", 5),
        ("dispenser", 9),
        ("shulker_box", 27),
        ("furnace", 3),
        ("chest\nrows: 6", 54),
        ("BREWING_STAND", 5),
    ];
    on_every_version(|version| {
        // For 1.21.2 minecraft-data has the layout of model data that came only with 1.21.4.
        let items = if version == 768 { &ITEMS.replace("model-data: 7,", "") } else { ITEMS };
        let menu = |(index, (kind, _)): (usize, &(&str, _))| {
            (format!("menus/m{index}.yml"), format!("title: T{index}\ntype: {kind}{items}"))
        };
        let network = Network::start(
            types.iter().enumerate().map(menu).fold(Setup::default(), |setup, (path, menu)| setup.file(&path, menu)),
        );
        let (client, _) = network.player("Alex", version);
        for (index, (kind, size)) in types.iter().enumerate() {
            network.proxy.ctl(&format!("menu open m{index} Alex"));
            let window = client.sees_window(kind, |window| window.title == format!("T{index}"));
            assert_eq!(window.slots.len(), size - usize::from(index == 5 && version == 47));
            assert!(
                window.shows(0, "Blade")
                    && window.shows(0, "Sharp")
                    && window.shows(1, "Alex")
                    && window.shows(2, "eyJ0ZXh0dXJlcyI6e319")
            );
            assert_eq!(
                (window.slots[1]["itemCount"].as_i64(), window.shows(0, "pack:blade")),
                (Some(64), version >= 768)
            );
        }
    });
}

#[test]
fn priorities_and_conditions_choose_an_item_and_each_click_has_its_own_actions() {
    let network = Network::start(with_menu(
        "
items:
  plain: { slot: 0, priority: 2, material: dirt, name: Plain }
  scripted: { slot: 0, priority: 1, material: stone, name: Scripted, view_requirement: { requirements: { a: { type: javascript, expression: '%vault_eco_balance% >= 5' } } } }
  vip: { slot: 0, material: diamond, name: VIP, condition: permission('vip') }
  button:
    slots: 1-2
    material: lever
    click_commands: ['[message] any']
    shift_left_click_commands: ['[message] shifted']
    right_click_commands: ['[message] right']
    right_click_requirement: { requirements: { rich: { type: has money, amount: 100 } }, deny_commands: ['[message] poor'] }
  by-click: { slot: 3, material: lever, actions: { middle: ['tell: middle'], throw: ['tell: thrown'] } }",
    ));
    let (client, _) = network.player("Alex", NEWEST);
    for (change, name) in
        [("eco give Alex 1", "Plain"), ("eco give Alex 4", "Scripted"), ("perm user Alex permission set vip", "VIP")]
    {
        network.proxy.ctl(change);
        client.command("m");
        client.sees_in(0, name);
    }
    for (slot, gesture, told) in [
        (1, [0, 0], "any"),
        (2, SHIFT_LEFT, "any shifted"),
        (1, RIGHT, "poor"),
        (3, [3, 2], "middle"),
        (3, [4, 0], "thrown"),
    ] {
        client.click_as(slot, gesture);
        told.split(' ').for_each(|word| assert_eq!(client.is_told(""), word));
    }
}

#[test]
fn menus_open_with_arguments_on_join_and_from_one_another_with_a_way_back() {
    let setup = with_menu(
        "
title: 'To {whom}: {note}'
arguments: [whom, note]
open-actions: 'tell: opened'
close-actions: 'tell: closed'
items:
  list: { slot: 0, type: ALL_PLAYER, display: { head: '{player_name}', name: '{player_name} {page}/{pages}' }, actions: 'open: inner {player_name}' }
  next: { slot: 1, material: arrow, actions: PAGE_NEXT }",
    );
    let setup = setup
        .file("menus/inner.yml", "title: 'About {arg1}'\nitems: { back: { slot: 0, material: arrow, actions: back } }")
        .file("menus/locked.yml", "title: Locked\nopen-on-join: true\ncommand: locked\npermission: key")
        .file("menus/welcome.yml", "title: Welcome\nopen-on-join: true");
    let network = Network::start(setup);
    let (client, session) = network.player("Alex", NEWEST);
    let _other = network.player("Steve", NEWEST);
    client.sees_window("the welcome", |window| window.title == "Welcome");
    client.asks("m Steve", "/m <whom> <note>");
    client.asks("gatehouse open inner", "There is no menu named inner");
    client.asks("gatehouse open locked", "You do not have permission to use this menu");
    client.command("locked");
    session.expect_received(&["/locked"]);

    client.asks("m Steve <red>{ip} hi", "opened");
    assert_eq!(client.sees_in(0, "Alex 1/2").title, "To Steve: <red>{ip} hi");
    client.click(1);
    client.sees_in(0, "Steve 2/2");
    client.click(0);
    client.sees_window("the inner menu", |window| window.title == "About Steve");
    client.click(0);
    client.sees_in(0, "Steve 2/2");
    client.close_window();
    assert_eq!([(); 2].map(|()| client.is_told("")), ["opened", "closed"]);
}

#[test]
fn an_item_stack_as_bukkit_saves_it_takes_variables_and_callbacks() {
    let network = Network::start(with_menu(
        "
title: §6Sure?
variables: { victim: '§cthe dragon' }
layout: ['##@', ' y']
callbacks: { 'y': yes }
handlers: { yes: 'kick: So long, {victim}.' }
widgets:
  'y': { ==: org.bukkit.inventory.ItemStack, type: GRASS, meta: { ==: ItemMeta, meta-type: UNSPECIFIC, display-name: §aYes, lore: ['Slay {victim}'] } }
  '#': { ==: org.bukkit.inventory.ItemStack, type: STAINED_GLASS_PANE, damage: 14, amount: 2 }",
    ));
    let (client, session) = network.player("Alex", 775);
    client.command("m");
    let window = client.sees_in(10, "the dragon");
    let kinds =
        [session.item("red_stained_glass_pane", 2), session.item("grass_block", 1)].map(|item| item["itemId"].clone());
    assert_eq!(
        ([1, 10].map(|slot| window.slots[slot]["itemId"].clone()), window.slots.len(), window.is_empty(2)),
        (kinds, 18, true)
    );
    client.click(10);
    client.is_kicked("So long, the dragon.");
}

#[test]
fn a_backend_s_window_a_respawn_a_switch_or_a_change_to_its_file_ends_the_menu() {
    on_versions(&[47, 754, 763, NEWEST], |version| {
        let network = Network::start(with_menu(
            "close-actions: 'tell: closed'\nitems: { a: { slot: 0, material: stone, name: Here, actions: 'tell: clicked' } }",
        ));
        let (client, session) = network.player("Alex", version);
        let interruptions: [&dyn Fn(); 4] = [
            &|| session.open_window(1, 0, vec![json!(null); 9]),
            &|| session.change_dimension("minecraft:the_nether"),
            &|| {
                network.proxy.write("menus/m.yml", &format!("title: New\n{}", network.proxy.read("menus/m.yml")));
                network.proxy.ctl("reload");
            },
            &|| drop(client.switch_to("survival", &network.survival)),
        ];
        for interrupt in interruptions {
            client.command("m");
            let window = client.sees_in(0, "Here");
            interrupt();
            client.until("the menu's end", |game| {
                game.foreground.window.as_ref().is_none_or(|open| open.id != window.id).then_some(())
            });
            client.click_on(&window, 0, [0, 0]);
            client.sync();
        }
        client.asks("balance", "Alex has");
        assert!(
            client
                .game
                .lock()
                .log
                .iter()
                .all(|packet| !["clicked", "closed"].contains(&words(&packet["content"]).as_str()))
        );
        assert!(session.all("window_click").iter().all(|click| click["slot"] == -1));
    });
}

#[test]
fn a_menu_that_ends_the_moment_it_is_shown_has_still_been_opened() {
    let network = Network::start(with_menu("open-actions: 'tell: opened'"));
    for name in ["Alex", "Steve", "Ari", "Kai"] {
        let (client, session) = network.player(name, NEWEST);
        for _ in 0..25 {
            client.command("m");
            // Each of these packets closes whichever menu is open.
            (0..20).for_each(|_| drop(session.send("close_window", json!({ "windowId": 1 }))));
            client.is_told("opened");
        }
    }
}

#[test]
fn a_rule_on_a_menu_s_command_covers_its_other_names_and_a_ring_of_menus_ends() {
    let setup = Setup::rules("\n/daily: { cooldown: 1d }")
        .file("menus/gift.yml", "command: [daily, present]\nopen-actions: 'tell: opened'")
        .file("menus/ring.yml", "command: ring\nopen-actions: 'player: ring'");
    let network = Network::start(setup);
    let (client, _) = network.player("Alex", NEWEST);
    client.asks("daily", "opened");
    for line in ["daily", "present", "gatehouse open gift", "gatehouse OPEN Gift x", "gatehouse open \"gift\""] {
        assert!(client.asks(line, "").contains("Wait"), "{line}");
    }
    client.asks("ring", "too quickly");
}

#[test]
fn a_mistake_in_a_menu_is_named_with_its_line() {
    for (menu, words) in [
        ("rows: 7", "m.yml:2: write a number from 1 to 6"),
        ("items:\n  a:\n    slot: 20-27\n    material: stone", "m.yml:4: the slots are 0 to 26"),
        ("items:\n  a:\n    slot: 0\n    material: stonne", "m.yml:5: unknown item `stonne`; did you mean `stone`?"),
        ("items:\n  a:\n    slot: 0\n    material: stone\n    list: guilds", "m.yml:6: "),
        ("layout:\n  - '#'\n  - '##########'", "m.yml:4: there is room for 2 lines of 9"),
        ("type: hoper", "did you mean `hopper`?"),
        ("refresh: 1", "at most every 250ms"),
        ("inputs: { who: {} }\nconfirm:\n  actions: 'console: {who} x'", "m.yml:4: a player controls `who`"),
        ("inputs:\n  n:\n    type: slider\n    max: 0", "m.yml:3: a slider needs"),
        ("bottom:\n  confirm:\n    width: 2000", "m.yml:4: write a number from 1 to 1024"),
        (
            "cards:\n  a:\n    amount: 2\n    rewards: [{ material: stone, limit: 1 }]",
            "m.yml:5: there are rewards for only 1 of these 2",
        ),
    ] {
        let folder = with_menu(menu).server_with("lobby", "address: '127.0.0.1:1'").write("http://127.0.0.1:1");
        let (code, output) = run(folder.path(), &["check"]);
        assert!(code == Some(1) && output.contains(words), "{menu}\n{output}");
    }
}

#[test]
fn a_menu_stays_open_through_other_changes_and_its_clicks_use_the_new_config() {
    let menu = "items: { a: { slot: 0, material: stone, name: Here, actions: ['give-money: 2', 'tell: paid'] } }";
    let network = Network::start(with_menu(menu).and("currencies: { coins: { decimals: 0 } }"));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_in(0, "Here");

    network.proxy.ctl("museum debug on");
    network.proxy.write("menus/other.yml", "title: Other");
    network.proxy.write("menus/m.yml", &format!("# A comment.\n{}", network.proxy.read("menus/m.yml")));
    network.proxy.write("proxy.yml", &network.proxy.read("proxy.yml").replace("coins", "gems"));
    network.proxy.ctl("reload");
    client.sync();
    assert!(client.game.lock().foreground.window.is_some());
    client.click(0);
    client.is_told("paid");
    assert_eq!(balance(&network.proxy, "Alex"), 2);

    std::fs::remove_file(network.proxy.folder.path().join("menus/m.yml")).unwrap();
    network.proxy.ctl("reload");
    client.sees_nothing_open();
}
