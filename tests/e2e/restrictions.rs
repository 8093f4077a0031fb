//! Building, and the deny categories.

use serde_json::{Value, json};

use crate::harness::*;

pub fn attack(version: i32, entity: i64) -> (&'static str, Value) {
    if version >= 775 {
        ("attack", json!({ "entityId": entity }))
    } else {
        ("use_entity", json!({ "target": entity, "mouse": 1 }))
    }
}

#[test]
fn each_category_denies_what_it_names_and_nothing_else() {
    on_every_version(|version| {
        let network = Network::start(Setup::new(
            "permissions: { deny: [place, break, craft, drop, useitem, useblock, interact, attack] }",
        ));
        network.proxy.ctl("yapp g:default | +n * | + yapp.deny.place.46 | + yapp.deny.break.GOLD_BLOCK | + yapp.deny.craft.bread | + yapp.deny.drop.diamond");
        network.proxy.ctl("yapp + yapp.deny.useitem.ender_pearl | + yapp.deny.useblock.lever | + yapp.deny.interact.villager | + yapp.deny.attack.cow");
        let (client, session) = network.player("Alex", version);
        let stone = [0, 1, 0];
        let gold = [0, 2, 0];
        let lever = [0, 3, 0];
        session.show_chunk(&[(stone, "stone"), (gold, "gold_block"), (lever, "lever")]);
        session.show_entity(1, "villager", [0.0; 3]);
        session.show_entity(2, "cow", [0.0; 3]);
        let at = |name, block| (name, json!({ "location": location(block) }));
        let interact = |entity| ("use_entity", json!({ "target": entity }));
        for (denied, allowed) in [
            (at("block_dig", gold), at("block_dig", stone)),
            (at("block_dig", [99, 0, 99]), at("block_dig", stone)),
            (at("block_place", lever), at("block_place", gold)),
            (interact(1), interact(2)),
            (attack(version, 2), attack(version, 1)),
        ] {
            assert!(!client.gets_through(&session, denied.0, denied.1.clone()), "{denied:?}");
            assert!(client.gets_through(&session, allowed.0, allowed.1.clone()), "{allowed:?}");
        }
        for (slot, item, (name, fields)) in [
            (HAND, "tnt", at("block_place", stone)),
            (OFFHAND, "tnt", ("block_place", json!({ "hand": 1 }))),
            (HAND, "ender_pearl", ("use_item", json!({}))),
            (HAND, "diamond", ("block_dig", json!({ "status": 4 }))),
            (20, "diamond", ("window_click", json!({ "slot": 20, "mode": 4 }))),
            (0, "bread", ("window_click", json!({ "slot": 0 }))),
        ] {
            for (item, passes) in
                [(item, false), ("dirt", true)].into_iter().filter(|_| slot != OFFHAND || version > 47)
            {
                session.put(slot, session.item(item, 1));
                assert_eq!(client.gets_through(&session, name, fields.clone()), passes, "{name} with {item}");
            }
        }
    });
}

#[test]
pub fn damage_is_kept_off_through_the_console_and_what_cannot_be_enforced_is_named() {
    let (network, console) = Network::with_console(Setup::new("permissions: { deny: [damage, pickup, targeted] }"));
    network.proxy.logs("`pickup` cannot be enforced");
    network.proxy.logs("`targeted` cannot be enforced");
    let _player = network.player("Alex", NEWEST);
    network.proxy.ctl("yapp Alex | + yapp.deny.damage.fire");
    console.expect_received("effect give Alex minecraft:fire_resistance");
    network.proxy.ctl("yapp - yapp.deny.damage.fire");
    console.expect_received("effect clear Alex minecraft:fire_resistance");
}
