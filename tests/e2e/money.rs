use crate::harness::*;

const SHOP: &str = "
currencies:
  coins: { symbol: $, starting: 100 }
  gems: { decimals: 0, payable: false }
commands:
  default:
    /buy: { actions: [take-money: 30, take-item: emerald 2, take-xp: 5L, give-item: elytra, tell: bought] }";

fn balance(network: &Network, player: &str) -> f64 {
    network
        .proxy
        .ctl(&format!("balance {player}"))
        .split_once('$')
        .unwrap()
        .1
        .split_once(".\n")
        .unwrap()
        .0
        .parse()
        .unwrap()
}

#[test]
fn a_kill_in_the_middle_of_many_payments_neither_makes_nor_loses_money() {
    let mut network = Network::start(Setup::new(SHOP));
    let names = ["P0", "P1", "P2", "P3"];
    for round in 0..4 {
        let clients = names.map(|name| network.player(name, NEWEST).0);
        for turn in 0..40 {
            for (payer, client) in clients.iter().enumerate() {
                client.command(&format!("pay {} {}", names[(payer + 1 + turn % 3) % 4], 17 + 23 * payer));
            }
        }
        (0..=round * 2).for_each(|_| drop(clients[0].is_told("You paid")));
        network.proxy.crash_and_restart();
        let balances = names.map(|name| balance(&network, name));
        assert!(balances.iter().sum::<f64>() == 400.0 && balances.iter().all(|each| *each >= 0.0), "{balances:?}");
    }
}

#[test]
pub fn a_purchase_is_paid_in_full_or_not_at_all() {
    let (network, console) = Network::with_console(Setup::new(SHOP));
    let (client, _) = network.player("Alex", NEWEST);
    let wealth = || {
        (
            balance(&network, "Alex"),
            ["minecraft:emerald", "levels", "minecraft:elytra"].map(|goods| console.count(goods)),
        )
    };
    let is_refunded = |why: &str, expected| {
        client.command("buy");
        client.is_told(why);
        client.is_told("is being refunded");
        eventually("all is given back", || wealth() == expected);
    };
    console.stock("levels", 0);
    console.stock("minecraft:emerald", 1);
    is_refunded("You do not have enough", (100.0, [1, 0, 0]));
    console.stock("minecraft:emerald", 9);
    is_refunded("You do not have enough", (100.0, [9, 0, 0]));
    console.stock("levels", 50);
    console.answer("elytra", Some("Unknown item 'minecraft:elytra'"));
    is_refunded("cannot be done right now", (100.0, [9, 50, 0]));
    console.state.lock().reply_overrides.clear();

    (0..10).for_each(|_| client.command("buy"));
    let answers = [(); 10].map(|()| client.is_told(""));
    assert_eq!(answers.iter().filter(|answer| *answer == "bought").count(), 3, "{answers:?}");
    assert_eq!(wealth(), (10.0, [3, 35, 3]));
}

#[test]
fn money_taken_before_a_kill_is_refunded_unless_the_thing_may_have_been_handed_over() {
    // Folia cannot count items, and this player is not sent an inventory before the payment.
    on_consoles(&ServerKind::EXCEPT_FOLIA, |_| {
        let (mut network, console) = Network::with_console(Setup::new(SHOP));
        console.stock("levels", 5);
        console.stock("minecraft:emerald", 2);
        for (stalls_at, left) in [("clear", 100.0), ("give", 70.0)] {
            console.state.lock().reply_overrides = vec![(stalls_at, None)];
            let (client, _) = network.player("Alex", NEWEST);
            client.command("buy");
            console.expect_received(stalls_at);
            assert_eq!(balance(&network, "Alex"), 70.0);
            network.proxy.crash_and_restart();
            assert_eq!(balance(&network, "Alex"), left);
        }
    });
}

#[test]
pub fn a_refund_that_cannot_be_made_now_is_made_on_the_next_visit() {
    let (network, console) = Network::with_console(Setup::new(SHOP));
    console.answer("give", Some("No player was found"));
    let (client, _) = network.player("Alex", NEWEST);
    console.stock("levels", 0);
    console.stock("minecraft:emerald", 2);
    client.command("buy");
    console.expect_received("give Alex minecraft:emerald 2");
    client.switch_to("survival", &network.survival);
    console.state.lock().reply_overrides.clear();
    client.switch_to("lobby", &network.lobby);
    eventually("the emeralds are back", || console.count("minecraft:emerald") == 2);
}
