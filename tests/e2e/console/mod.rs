//! Backends' consoles, on each kind of server.

mod doctor;
mod identity;
mod museums;
mod syntax;
mod trades;

use crate::harness::*;

/// The newest version for which the test backend knows every item and block.
const V26_1: i32 = 775;

const SHOP: &str = "
/gift: { actions: [give-item: diamond 2, tell: given] }
/sell: { actions: [take-item: diamond 1, give-money: 50, tell: sold] }
/cash: { actions: [take-xp: 5L, give-money: 7, tell: cashed] }
/buy: { actions: [take-money: 10, give-item: diamond 1, tell: bought] }";

#[track_caller]
fn has_coins(proxy: &Proxy, coins: u32) {
    assert_eq!(proxy.ctl("balance Alex"), format!("Alex has {coins} coins.\n"));
}

/// Runs tests of other modules again, on each kind of console.
macro_rules! on_every_console {
    ($($name:ident: $test:path,)*) => {$(
        #[test]
        fn $name() {
            on_every_console(|_| $test());
        }
    )*};
}

on_every_console! {
    everywhere_goods_are_given_and_taken: crate::actions::items_experience_and_money_are_given_and_taken,
    everywhere_actions_run_commands: crate::actions::commands_run_as_the_player_or_on_a_console_and_players_are_sent_on,
    everywhere_prices_are_paid: crate::command_rules::a_price_is_paid_all_or_nothing_and_a_refusal_starts_no_cooldown,
    everywhere_purchases_are_whole: crate::money::a_purchase_is_paid_in_full_or_not_at_all,
    everywhere_refunds_wait: crate::money::a_refund_that_cannot_be_made_now_is_made_on_the_next_visit,
    everywhere_effects_are_given: crate::warmups::a_warm_up_counts_down_gives_its_effects_and_keeps_containers_shut,
    everywhere_spawns_are_reached: crate::worlds::spawns_are_set_and_reached_through_the_console,
    everywhere_cards_are_claimed: crate::menus::cards::free_cards_are_claimed_when_time_runs_out_or_the_player_leaves,
    everywhere_rewards_are_given_once: crate::menus::cards::a_paid_reward_outlives_a_crash_and_is_given_once,
    everywhere_doubts_are_kept: crate::menus::cards::a_reward_in_doubt_waits_for_an_admin,
    everywhere_damage_is_stopped: crate::restrictions::damage_is_kept_off_through_the_console_and_what_cannot_be_enforced_is_named,
    everywhere_replies_are_joined: a_reply_in_pieces_is_joined_whatever_its_length,
}

fn a_reply_in_pieces_is_joined_whatever_its_length() {
    let (network, console) = Network::with_console(Setup::default());
    for length in [1, 4095, 4096, 4097, 8192, 50_000] {
        console.state.lock().reply_overrides = vec![("report", Some("ж".repeat(length)))];
        assert_eq!(network.proxy.ctl("console lobby report").trim().chars().count(), length);
    }
    console.state.lock().reply_overrides = vec![("report", Some("x".repeat(2 << 20)))];
    assert!(network.proxy.try_ctl("console lobby report").unwrap_err().contains("over 1 MiB"));
    assert!(network.proxy.try_ctl("console survival list").unwrap_err().contains("cannot use the console of survival"));
}
