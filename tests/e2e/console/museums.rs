//! What museums and denials do through a console.

use serde_json::json;

use super::V26_1;
use crate::harness::*;
use crate::import::says;

const GALLERY: &str =
    "regions:\n  gallery: { from: [9, 90, 9], to: [2, 0, 2], museum: { gamemode: ADVENTURE, hunger: false } }";

pub fn drop_item(guest: &Guest, id: i64) {
    guest.send("spawn_entity", json!({ "entityId": id, "type": guest.look_up("entities", "item")["id"] }));
}

fn remove_worlds(proxy: &Proxy, worlds: &[&str]) {
    for world in worlds {
        std::fs::remove_file(proxy.folder.path().join(format!("worlds/{world}.yml"))).unwrap();
    }
}

#[test]
fn game_rules_are_switched_off_and_put_back_even_after_a_crash() {
    on_every_console(|personality| {
        let (mut network, console) =
            Network::with_console(Setup::default().world("end", "server: lobby\ndimension: the_end"));
        let [growth, keep, griefing] = match personality.protocol {
            774.. => ["random_tick_speed", "keep_inventory", "mob_griefing"],
            _ => ["randomTickSpeed", "keepInventory", "mobGriefing"],
        };
        console.desk.lock().game_rules.extend([(growth.into(), "7".into()), (griefing.into(), "false".into())]);
        let original = console.desk.lock().game_rules.clone();
        let is = |name: &str, value: &str| console.desk.lock().game_rules[name] == value;

        network.proxy.ctl("museum add end");
        eventually("growth is off, and death drops only where the End has its own rules", || {
            is(growth, "0") && is(keep, &personality.is_bukkit().to_string())
        });
        network.proxy.ctl("museum add lobby");
        console.hears(&format!("in minecraft:the_nether run gamerule {keep} true"));
        let lacks_some = personality.protocol < 770;
        eventually("the status is known", || {
            let status = network.proxy.ctl("museum status");
            status.contains("are switched off") && status.contains("does not have: tnt_explodes") == lacks_some
        });
        network.proxy.crash();
        remove_worlds(&network.proxy, &["end", "lobby"]);
        network.proxy.crash_and_restart();
        eventually("all are back", || console.desk.lock().game_rules == original);
    });
}

#[test]
fn items_and_hoppers_are_held_where_the_server_can_and_released_on_unlock() {
    on_every_console(|personality| {
        let (network, console) = Network::with_console(Setup::default().world("lobby", "museum: true"));
        let (_client, guest) = network.player("Alex", V26_1);
        guest.show_chunk(&[([3, 5, 7], "hopper"), ([3, 6, 7], "chest")]);
        if personality.is_folia() {
            network.proxy.logs("item pickup and hoppers go on in the museums of lobby: Folia has no data command");
            says(&network.proxy.ctl("museum status"), &["Folia has no data", "Item pickup goes on", "Hoppers keep"]);
            return;
        }
        console.hears("store result block 3 5 7 TransferCooldown int 24000");
        guest.set_block([1, 2, 3], "hopper");
        assert!(console.hears("TransferCooldown").contains("block 1 2 3 "), "each hopper is held once");
        drop_item(&guest, 50);
        let items = "in minecraft:overworld as @e[type=minecraft:item,distance=0..,nbt=!{PickupDelay:32767s}]";
        assert!(console.hears("PickupDelay short 600").contains(items));
        assert!(!network.proxy.ctl("museum status").contains("Hoppers keep"));

        network.proxy.ctl("museum remove lobby");
        (0..2).for_each(|_| drop(console.hears("TransferCooldown int 0 ")));
    });
}

#[test]
fn a_region_holds_only_its_own_hoppers_and_items_on_every_version() {
    on_versions(&versions().filter(|version| (477..=V26_1).contains(version)).collect::<Vec<_>>(), |version| {
        let (network, console) = Network::with_console(Setup::default().world("lobby", GALLERY));
        let (_client, guest) = network.player("Alex", version);
        guest.show_chunk(&[([1, 5, 1], "hopper"), ([4, 20, 9], "stone"), ([4, 70, 9], "hopper")]);
        assert!(console.hears("TransferCooldown").contains("block 4 70 9 "));
        drop_item(&guest, 50);
        console.hears("type=minecraft:item,x=2,y=0,z=2,dx=7,dy=90,dz=7,");
    });
}

#[test]
fn a_visitor_s_game_mode_is_put_back_when_they_walk_out_and_after_a_crash() {
    on_every_console(|_| {
        let (mut network, console) = Network::with_console(Setup::default().world("lobby", GALLERY));
        let (client, guest) = network.player("Alex", NEWEST);
        guest.set_game_mode(1);
        client.sync();
        client.move_to([5.0, 64.0, 5.0], [0.0; 2]);
        eventually("they are fed", || {
            console.desk.lock().heard.iter().any(|line| line.contains("minecraft:saturation"))
        });
        console.hears("gamemode adventure Alex");
        client.move_to([20.0, 64.0, 5.0], [0.0; 2]);
        console.hears("gamemode creative Alex");
        client.move_to([5.0, 64.0, 5.0], [0.0; 2]);
        console.hears("gamemode adventure Alex");

        network.proxy.crash();
        remove_worlds(&network.proxy, &["lobby"]);
        network.proxy.crash_and_restart();
        let _player = network.player("Alex", NEWEST);
        console.hears("gamemode creative Alex");
    });
}

#[test]
fn fall_and_lava_damage_are_stopped_and_come_back_after_a_crash() {
    on_every_console(|personality| {
        let (mut network, console) = Network::with_console(Setup::new("permissions: { deny: [damage] }"));
        let _player = network.player("Alex", NEWEST);
        network.proxy.ctl("yapp Alex | + yapp.deny.damage.lava");
        console.hears("effect give Alex minecraft:fire_resistance");
        network.proxy.ctl("yapp Alex | + yapp.deny.damage.fall");
        if personality == Personality::VANILLA_1_13 {
            console.hears("effect give Alex minecraft:slow_falling");
            return;
        }
        eventually("the modifier is added", || console.desk.lock().modified == ["Alex"]);
        network.proxy.crash_and_restart();
        network.proxy.ctl("perm user Alex permission unset yapp.deny.damage.fall");
        let _player = network.player("Alex", NEWEST);
        eventually("the modifier is removed", || console.desk.lock().modified.is_empty());
    });
}

#[test]
fn setting_a_node_that_cannot_be_enforced_says_so() {
    let network = Network::start(Setup::new("permissions: { deny: [damage, pickup] }"));
    let set = |node: &str| network.proxy.ctl(&format!("perm group default permission set {node}"));
    says(&set("yapp.deny.damage.lightning"), &["will have no effect", "lava"]);
    says(&set("gatehouse.deny.pickup.diamond"), &["a proxy cannot stop it"]);
    says(&network.proxy.ctl("yapp g:default | + yapp.deny.place.tnt"), &["Add place to permissions.deny"]);
    for node in ["yapp.deny.damage.FALL", "yapp.deny.damage.*", "yapp.deny.pickup.dirt false", "kit.use"] {
        assert!(!set(node).contains("effect"), "{node}");
    }
}
