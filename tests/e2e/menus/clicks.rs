//! Clicks that are forged, replayed, stale or simply too many.

use serde_json::json;

use super::*;

const MARKET: &str = "
rows: 1
items:
  gift:
    slots: [0, 1]
    material: cake
    name: Gift
    condition: '{var_gifted} != yes'
    actions: [give-item: cake, { set-variable: gifted yes, delay: 2 }]
  buy: { slot: 2, material: diamond, name: Buy, actions: [take-money: 10, give-item: diamond] }
  sell: { slot: 3, material: emerald, actions: [take-item: emerald, give-money: 7] }
  secret: { slot: 4, material: bedrock, condition: permission('secret'), actions: [give-item: bedrock] }
  again: { slot: 5, material: arrow, actions: 'open: m' }
  cards: { slot: 6, material: map, actions: 'open: draw' }
  out: { slot: 7, material: barrier, actions: close }";

const DRAW: &str = "
slots: 0-8
cards: { a: { amount: 9, max: 4, prices: [{ type: money, cost: 1000 }], rewards: [{ material: apple }] } }";

#[test]
fn random_clicks_gain_no_item_and_nothing_is_paid_twice() {
    const START: i64 = 1_000_000;
    const EMERALDS: i64 = 5;
    on_versions(&[47, 754, 756, 766, NEWEST], |version| {
        let (network, console) = Network::with_console(with_menu(MARKET).file("menus/draw.yml", DRAW));
        let (client, session) = network.player("Alex", version);
        network.proxy.ctl(&format!("eco give Alex {START}"));
        console.stock("minecraft:emerald", EMERALDS);
        let mut random = fastrand::Rng::with_seed(version as u64);
        let mut seen = Vec::new();

        let mut click_about = || {
            client.sync();
            let open = client.game.lock().foreground.window.clone().filter(|window| !window.slots.is_empty());
            match (open, random.u8(..12)) {
                (None, _) | (_, 0) => client.command("m"),
                (Some(_), 1) => client.send("close_window", json!({ "windowId": 113 })),
                (Some(window), _) => seen.push(window),
            }
            for _ in 0..random.u8(..6).min(seen.len().min(9) as u8) {
                let window = &seen[if random.u8(..4) == 0 { random.usize(..seen.len()) } else { seen.len() - 1 }];
                let slot = if random.u8(..5) == 0 {
                    random.choice([-999, -1, 9, 20, 44, 90, i16::MAX]).unwrap()
                } else {
                    random.i16(0..9)
                };
                let gesture =
                    if random.bool() { [0, 0] } else { [random.u8(..8), random.choice([0, 1, 2, 6, 40]).unwrap()] };
                client.click_on(window, slot, gesture);
            }
            std::thread::sleep(std::time::Duration::from_millis(15));
        };
        (0..150).for_each(|_| click_about());

        let count = |item| console.count(&format!("minecraft:{item}"));
        // Which clicks count depends on how soon each redraw arrives.
        eventually("every kind of trade has been made", || {
            click_about();
            ["cake", "diamond", "apple"].into_iter().all(|item| count(item) > 0) && count("emerald") < EMERALDS
        });
        eventually("the books balance", || {
            balance(&network.proxy, "Alex")
                == START - 10 * count("diamond") - 1000 * count("apple") + 7 * (EMERALDS - count("emerald"))
        });
        assert_eq!((count("cake"), count("bedrock")), (1, 0));
        assert!((0..EMERALDS).contains(&count("emerald")));
        assert!(
            session.all("window_click").iter().all(|click| click["slot"] == -1)
                && session.all("close_window").is_empty()
        );
    });
}

#[test]
fn a_payment_for_any_click_holds_back_what_one_click_gives() {
    on_every_console(|_| {
        let menu = "items: { a: { slot: 2, material: diamond, name: Buy, actions: [take-money: 10], right-actions: [give-item: diamond] } }";
        let (network, console) = Network::with_console(with_menu(menu));
        let (client, _) = network.player("Alex", NEWEST);
        network.proxy.ctl("eco give Alex 10");
        client.command("m");
        client.sees_in(2, "Buy");
        (0..2).for_each(|_| client.click_as(2, RIGHT));
        client.is_told("10");
        assert_eq!((console.count("minecraft:diamond"), balance(&network.proxy, "Alex")), (1, 0));
    });
}
