//! What a chest menu shows, and how it opens and ends.

use super::*;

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
        let windows = client.count(Clientbound::WindowItems);
        let (other, _) = network.player("Steve", version);
        let window = client.sees_in(10, "2/∞");
        assert_eq!(
            (window.slot_updates, client.count(Clientbound::WindowItems), client.count(Clientbound::OpenWindow)),
            (1, windows, 1)
        );
        client.click(11);
        client.arrives_on(&network.survival);
        network.survival.crash();
        other.command("servers");
        other.sees_in(11, "offline");
    });
}

#[test]
fn the_queue_menu_joins_and_leaves_a_queue_and_works_in_limbo() {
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
        network.eventually("Alex is in the queue", || network.ctl("queue list survival").contains("Alex"));
        client.click(13);
        network.eventually("Alex has left the line", || !network.ctl("queue list survival").contains("Alex"));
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
        network.ctl(change);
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
    let (client, _) = network.player("Alex", 775);
    client.command("m");
    let window = client.sees_in(10, "the dragon");
    let kinds = ["red_stained_glass_pane", "grass_block"];
    assert_eq!(
        ([1, 10].map(|slot| window.slots[slot].kind), window.slots.len(), window.is_empty(2)),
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
            &|| session.open_window(1),
            &|| session.change_dimension("minecraft:the_nether"),
            &|| {
                network.write("menus/m.yml", &format!("title: New\n{}", network.read("menus/m.yml")));
                network.ctl("reload");
            },
            &|| drop(client.switch_to("survival", &network.survival)),
        ];
        for interrupt in interruptions {
            client.command("m");
            let window = client.sees_in(0, "Here");
            interrupt();
            client.until("the menu's end", |screen| {
                screen.window.as_ref().is_none_or(|open| open.id != window.id).then_some(())
            });
            client.click_on(&window, 0, [0, 0]);
            client.sync();
        }
        assert!(client.screen().told.iter().all(|told| !["clicked", "closed"].contains(&told.as_str())));
        client.asks("balance", "Alex has");
        assert_eq!(session.count(Serverbound::WindowClick), 0);
    });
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
fn a_menu_stays_open_through_other_changes_and_its_clicks_use_the_new_config() {
    let menu = "items: { a: { slot: 0, material: stone, name: Here, actions: ['give-money: 2', 'tell: paid'] } }";
    let network = Network::start(with_menu(menu).and("currencies: { coins: { decimals: 0 } }"));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_in(0, "Here");

    network.ctl("museum debug on");
    network.write("menus/other.yml", "title: Other");
    network.write("menus/m.yml", &format!("# A comment.\n{}", network.read("menus/m.yml")));
    network.write("proxy.yml", &network.read("proxy.yml").replace("coins", "gems"));
    network.ctl("reload");
    assert!(client.screen().window.is_some());
    client.click(0);
    client.is_told("paid");
    assert_eq!(balance(&network, "Alex"), 2);

    network.remove("menus/m.yml");
    network.ctl("reload");
    client.sees_nothing_open();
}
