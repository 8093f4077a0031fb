//! Clicks that are forged, replayed or stale, or that cannot be carried out.

use super::*;

#[test]
fn a_stale_replayed_or_forged_click_does_nothing() {
    on_versions(&[756, NEWEST], |version| {
        let menu = "items: { buy: { slot: 0, material: diamond, name: Buy, condition: '{var_shut} != yes', actions: [give-money: 1, tell: paid] } }";
        let network = Network::start(with_menu(&format!("open-condition: '{{var_barred}} != yes'\n{menu}")));
        let (client, _) = network.player("Alex", version);
        client.command("m");
        let first = client.sees_in(0, "Buy");
        client.click(0);
        client.is_told("paid");
        for state in [first.state, first.state + 1000, -1] {
            client.click_on(&Window { state, ..first.clone() }, 0, [0, 0]);
            client.sync();
        }

        // The item is still on the screen, and its condition no longer holds.
        network.ctl("variable Alex set shut yes");
        client.click(0);
        client.sees_window("the item gone", |window| window.is_empty(0));
        network.ctl("variable Alex unset shut");
        client.command("m");
        client.sees_in(0, "Buy");
        network.ctl("variable Alex set barred yes");
        client.click(0);
        client.sees_nothing_open();
        assert_eq!(balance(&network, "Alex"), 1);
    });
}

#[test]
fn an_old_client_s_click_on_the_last_page_does_not_count_for_the_next() {
    on_versions(&[47, 754, 755], |version| {
        let network = Network::start(with_menu(
            "items: { a: { slot: 0, material: stone, name: Pay, actions: [give-money: 1, tell: paid] } }",
        ));
        let (client, _) = network.player("Alex", version);
        client.command("m");
        let window = client.sees_in(0, "Pay");
        // The client handles no packets between these clicks.
        for _ in 0..3 {
            client.click_on(&window, 0, [0, 0]);
        }
        client.is_told("paid");
        client.sync();
        client.click(0);
        client.is_told("paid");
        assert_eq!(balance(&network, "Alex"), 2);
    });
}

#[test]
fn a_branch_that_cannot_be_decided_runs_neither_list_and_refunds_what_was_paid_for_it() {
    let branch = "{ condition: '{rank} == 1', allow: [give-money: 1], deny: [give-money: 2] }";
    let menu =
        format!("stand-ins: rank\nitems: {{ a: {{ slot: 0, material: stone, actions: [take-money: 10, {branch}] }} }}");
    let network = Network::start(with_menu(&menu));
    let (client, _) = network.player("Alex", NEWEST);
    network.ctl("eco give Alex 10");
    client.command("m");
    client.click(0);
    client.is_told("being refunded");
    network.eventually("it is refunded", || balance(&network, "Alex") == 10);
}
