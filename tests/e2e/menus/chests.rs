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
fn a_mistake_in_a_menu_is_named_with_its_line() {
    for (menu, words) in [
        ("rows: 7", "m.yml:2: this value must be a number from 1 to 6"),
        (
            "items:\n  a:\n    slot: 20-27\n    material: stone",
            "m.yml:4: `20-27` is not a slot of this menu. The slots are 0 to 26",
        ),
        ("items:\n  a:\n    slot: 0\n    material: stonne", "m.yml:5: unknown item `stonne`; did you mean `stone`?"),
        ("items:\n  a:\n    slot: 0\n    material: stone\n    list: guilds", "m.yml:6: "),
        ("layout:\n  - '#'\n  - '##########'", "m.yml:4: the layout is too large. This menu has room for 2 lines of 9"),
        ("type: hoper", "did you mean `hopper`?"),
        ("refresh: 1", "at most every 250ms"),
        ("inputs: { who: {} }\nconfirm:\n  actions: 'console: {who} x'", "m.yml:4: a player controls `who`"),
        ("inputs:\n  n:\n    type: slider\n    max: 0", "m.yml:3: a slider needs"),
        ("bottom:\n  confirm:\n    width: 2000", "m.yml:4: this value must be a number from 1 to 1024"),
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
