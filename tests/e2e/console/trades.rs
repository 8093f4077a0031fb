//! Payments are confirmed by a reply that names the player, and by the player's packets.

use serde_json::json;

use super::{SHOP, has_coins};
use crate::harness::*;

#[test]
fn a_player_is_paid_only_for_items_that_they_had() {
    on_every_console(|_| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let (client, _) = network.player("Alex", NEWEST);
        client.command("sell");
        assert!(client.is_told("").contains("You do not have enough"));
        has_coins(&network.proxy, 0);

        console.stock("minecraft:diamond", 2);
        (0..4).for_each(|_| client.command("sell"));
        let answers = [(); 4].map(|()| client.is_told(""));
        assert_eq!(answers.iter().filter(|answer| *answer == "sold").count(), 2, "{answers:?}");
        has_coins(&network.proxy, 100);
    });
}

#[test]
fn a_reply_about_another_player_decides_nothing() {
    on_consoles(&[ServerKind::VANILLA_1_13, ServerKind::VANILLA_26_3, ServerKind::FABRIC], |_| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let (client, _) = network.player("Alex", NEWEST);
        let sells = |mixed_replies: &[(&'static str, &'static str)], answer: &str| {
            console.state.lock().mixed_replies = mixed_replies.into();
            client.command("sell");
            let told = client.is_told("");
            assert!(told.contains(answer), "{mixed_replies:?}: {told}");
        };
        let count = "Found 9 matching item(s) on player Alexa";
        sells(&[("diamond 0", count), ("diamond 1", "Removed 1 item(s) from player Alexa")], "do not have enough");
        sells(&[("diamond 0", "{}Found 9 matching item(s) on player Bob")], "do not have enough");
        has_coins(&network.proxy, 0);

        console.stock("minecraft:diamond", 4);
        for buffer in
            ["No items were found on player Bob{}", "No items were found on player Bob", "No player was found", ""]
        {
            sells(&[("diamond 1", buffer)], "sold");
        }
        has_coins(&network.proxy, 200);

        console.state.lock().mixed_replies = vec![("give", "No player was found")];
        client.asks("buy", "bought");
        has_coins(&network.proxy, 190);
    });
}

#[test]
fn a_reply_that_the_packets_deny_is_left_to_an_admin() {
    on_consoles(&[ServerKind::PAPER, ServerKind::FOLIA], |_| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let (client, _) = network.player("Alex", NEWEST);
        console.stock("minecraft:diamond", 1);
        client.asks("gift", "given");
        console.answer("diamond 1", Some("Removed 1 item(s) from player Alex"));
        client.command("sell");
        assert!(client.is_told("").contains("The problem was logged"));
        has_coins(&network.proxy, 0);
    });
}

#[test]
fn on_folia_an_item_that_the_player_gets_rid_of_meanwhile_is_no_payment() {
    on_consoles(&[ServerKind::FOLIA], |_| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let (client, session) = network.player("Alex", NEWEST);
        console.stock("minecraft:diamond", 1);
        console.answer("diamond 1", Some("Removed 1 item(s) from player Alex"));
        client.command("sell");
        console.expect_received("clear Alex minecraft:diamond 1");
        client.command("auction hand");
        session.expect_received(&["/auction hand"]);
        console.stock("minecraft:diamond", 0);
        assert!(client.is_told("").contains("The problem was logged"));

        console.stock("minecraft:diamond", 1);
        session.open_window(1, 0, vec![json!(null); 9]);
        client.receives("open_window");
        client.asks("sell", "Close any chest");
        assert_eq!(console.state.lock().received, [""; 0]);
        has_coins(&network.proxy, 0);
    });
}
