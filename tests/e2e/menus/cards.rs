use super::*;

const ONE_PRIZE: &str = "slots: 0-2\ncards: { a: { amount: 3, prices: [{ type: money, cost: 10 }], rewards: [{ material: apple, name: Apple }] } }";

fn at_the_table(menu: &str) -> (Network, Console, Client) {
    let (network, console) = Network::with_console(with_menu(menu));
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 100");
    client.command("m");
    (network, console, client)
}

#[test]
fn the_example_draw_previews_shuffles_hides_charges_and_reveals() {
    on_versions(&[393, NEWEST], |version| {
        let (network, console) = Network::with_console(with_examples(Setup::default()));
        let (client, _) = network.player("Alex", version);
        network.proxy.ctl("eco give Alex 70");
        client.command("cards");
        let places = [10, 12, 14, 16, 37, 39, 41, 43];
        let is_face_up =
            |window: &Window| places.iter().all(|slot| !window.shows(*slot, " card") && !window.is_empty(*slot));
        client.sees_window("the preview", is_face_up);
        client.click(10);

        let window = client.sees_in(4, "Time left");
        let plain: Vec<_> = places.into_iter().filter(|slot| window.shows(*slot, "Plain card")).collect();
        assert!(plain.len() == 6 && plain.iter().all(|slot| window.slots[*slot] == window.slots[plain[0]]));
        for (slot, price) in plain.iter().zip(["10", "20", "40"]) {
            client.sees_in(*slot, price);
            client.click(*slot as i16);
            client.sees_in(*slot, "Yours!");
        }
        client.sees_window("the reveal", is_face_up);
        client.sees_nothing_open();
        let gifts = console.state.lock().received.iter().filter(|line| line.starts_with("give Alex")).count() as i64;
        assert!((15 * (3 - gifts)..=30 * (3 - gifts)).contains(&balance(&network.proxy, "Alex")));
        assert!(network.proxy.ctl("rewards").contains("All rewards"));
    });
}

#[test]
fn plans_conditions_limits_and_announcements_are_as_flipcard_writes_them() {
    // Folia cannot count items, so a payment in items there may have to wait until the player is still.
    on_consoles(&ServerKind::EXCEPT_FOLIA, |_| {
        let (network, console, client) = at_the_table(
            "
option: { slots: [0, 1, 2, 3], title: Loot, timer: false, total_max: -1 }
card_1:
  front: card2
  max: 3
  amount: 4
  lore: ['Costs %price%']
  prices:
    2: { type: vanilla, apply: [2, 3], cost: [5], material: STONE }
    1: { type: vault, apply: [1, 2], cost: [60, 70] }
    3: { type: mmoitems, apply: [4], cost: [1], mi_type: MATERIAL }
  conditions:
    1: { type: permision, permission: draw, fail-message: Not yet }
    2: { type: placeholder, placeholder: '%player%', sign: '*=', value: Alexander }
  rewards:
    1: { type: command, command: ['say %player% won'], times: 2, material: GOLD_NUGGET, display_name: '&6Gold', rate: 5, edge: common, announcement: '%player% got %amount%-%display%' }
    2: { type: oraxen, id: bow, rate: 100 }",
        );
        network.proxy.logs("a reward of the type `oraxen` cannot be given");
        client.sees_in(0, "Costs 60");
        client.click(0);
        client.is_told("Not yet");
        network.proxy.ctl("perm user Alex permission set draw");
        console.stock("minecraft:stone", 12);
        for slot in 0..3 {
            client.click(slot);
            client.is_told("Alex got 1-Gold");
            client.sees_in(slot as usize, "Yours!");
        }
        client.sees_in(3, "not available");
        client.click(3);
        eventually("each command has run twice", || {
            console.state.lock().received.iter().filter(|line| *line == "say Alex won").count() == 6
        });
        assert_eq!((balance(&network.proxy, "Alex"), console.count("minecraft:stone")), (40, 2));
    });
}

#[test]
pub fn free_cards_are_claimed_when_time_runs_out_or_the_player_leaves() {
    let menu = "time: 2s\nauto-claim: true\ncards: { free: { amount: 3, max: 2, rewards: [{ material: apple }] }, dear: { prices: [{ type: money, cost: 1 }], rewards: [{ material: cake }] } }";
    let (network, console, client) = at_the_table(menu);
    client.sees_in(4, "Time left");
    client.sees_nothing_open();
    eventually("the free cards are given", || console.count("minecraft:apple") == 2);

    console.answer("give", Some("No player was found"));
    client.command("m");
    client.sees_in(4, "Time left");
    drop(client);
    eventually("two wait", || {
        network.proxy.ctl("rewards").matches("Waiting").count() == 2 && network.proxy.try_ctl("find Alex").is_err()
    });
    console.state.lock().reply_overrides.clear();
    let _back = network.player("Alex", NEWEST);
    eventually("they are given on return", || console.count("minecraft:apple") == 4);
    assert_eq!((balance(&network.proxy, "Alex"), console.count("minecraft:cake")), (100, 0));
}

#[test]
pub fn a_paid_reward_outlives_a_crash_and_is_given_once() {
    let (mut network, console, client) = at_the_table(ONE_PRIZE);
    console.answer("give", Some("No player was found"));
    client.click(0);
    console.expect_received("give Alex");
    eventually("it waits", || {
        network.proxy.ctl("rewards").contains("Waiting: #1 for Alex, from the menu m: give Alex minecraft:apple 1")
    });
    console.state.lock().reply_overrides.clear();
    for _ in 0..2 {
        network.proxy.crash_and_restart();
        let _back = network.player("Alex", NEWEST);
        eventually("it is given", || {
            console.count("minecraft:apple") > 0 && network.proxy.ctl("rewards").contains("All rewards")
        });
        // Writes are made in order, so the reward has been recorded once this write is done.
        network.proxy.ctl("variable Alex set settled yes");
    }
    assert_eq!((balance(&network.proxy, "Alex"), console.count("minecraft:apple")), (90, 1));
}

#[test]
fn a_reward_that_is_being_tried_as_its_player_comes_back_is_tried_again() {
    on_every_console(|_| {
        let (network, console, client) = at_the_table("slots: 0\ncards: { a: { rewards: [{ material: apple }] } }");
        console.answer("give", Some("No player was found"));
        // The console answers nothing while this lock is held.
        let state = console.state.lock();
        client.click(0);
        client.sees_in(0, "Yours!");
        eventually("it is being sent", || network.proxy.ctl("rewards").contains("All rewards"));
        drop(client);
        eventually("the name is free", || network.proxy.try_ctl("find Alex").is_err());
        let _back = network.player("Alex", NEWEST);
        drop(state);
        console.expect_received("give Alex");
        console.state.lock().reply_overrides.clear();
        eventually("it is given", || console.count("minecraft:apple") == 1);
    });
}

#[test]
pub fn a_reward_in_doubt_waits_for_an_admin() {
    let (mut network, console, client) = at_the_table(ONE_PRIZE);
    console.answer("give", Some("Something odd"));
    client.click(0);
    network.proxy.logs("an admin should check the reward 1");
    console.state.change(|state| (state.received, state.reply_overrides) = (Vec::new(), vec![("give", None)]));
    client.sees_in(0, "Yours!");
    client.click(1);
    console.expect_received("give Alex");
    network.proxy.crash_and_restart();
    network.proxy.logs("2 rewards may not have been delivered");

    console.state.lock().reply_overrides.clear();
    let _back = network.player("Alex", NEWEST);
    assert_eq!((network.proxy.ctl("rewards").matches("Unconfirmed").count(), console.count("minecraft:apple")), (2, 0));
    network.proxy.ctl("rewards dismiss 1");
    network.proxy.ctl("rewards retry 2");
    eventually("one is given", || console.count("minecraft:apple") == 1);
    assert!(network.proxy.try_ctl("rewards retry 2").is_err());
    assert_eq!(balance(&network.proxy, "Alex"), 80);
}

#[test]
fn nobody_pays_on_a_server_that_cannot_give() {
    let (network, _console, client) = at_the_table(ONE_PRIZE);
    client.sees_in(0, "Price");
    client.switch_to("survival", &network.survival);
    client.command("m");
    client.click(0);
    client.is_told("right now");
    assert_eq!(balance(&network.proxy, "Alex"), 100);
}
