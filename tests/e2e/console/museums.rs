//! What museums and denials do through a console.

use serde_json::json;

use super::V26_1;
use crate::harness::*;
use crate::import::says;

const GALLERY: &str =
    "regions:\n  gallery: { from: [9, 90, 9], to: [2, 0, 2], museum: { gamemode: ADVENTURE, hunger: false } }";

pub fn drop_item(session: &BackendSession, id: i64) {
    session.send("spawn_entity", json!({ "entityId": id, "type": session.look_up("entities", "item")["id"] }));
}

fn remove_worlds(proxy: &Proxy, worlds: &[&str]) {
    for world in worlds {
        std::fs::remove_file(proxy.folder.path().join(format!("worlds/{world}.yml"))).unwrap();
    }
}

#[test]
fn game_rules_are_switched_off_and_put_back_even_after_a_crash() {
    on_every_console(|server_kind| {
        let (mut network, console) =
            Network::with_console(Setup::default().world("end", "server: lobby\ndimension: the_end"));
        let [growth, keep, griefing] = match server_kind.protocol {
            774.. => ["random_tick_speed", "keep_inventory", "mob_griefing"],
            _ => ["randomTickSpeed", "keepInventory", "mobGriefing"],
        };
        console.state.lock().game_rules.extend([(growth.into(), "7".into()), (griefing.into(), "false".into())]);
        let original = console.state.lock().game_rules.clone();
        let is = |name: &str, value: &str| console.state.lock().game_rules[name] == value;

        network.proxy.ctl("museum add end");
        eventually("growth is off, and death drops only where the End has its own rules", || {
            is(growth, "0") && is(keep, &server_kind.is_bukkit().to_string())
        });
        network.proxy.ctl("museum add lobby");
        console.expect_received(&format!("in minecraft:the_nether run gamerule {keep} true"));
        let lacks_some = server_kind.protocol < 770;
        eventually("the status is known", || {
            let status = network.proxy.ctl("museum status");
            status.contains("protect this museum are set")
                && status.contains("does not have: tnt_explodes") == lacks_some
        });
        network.proxy.crash();
        remove_worlds(&network.proxy, &["end", "lobby"]);
        network.proxy.crash_and_restart();
        eventually("all are back", || console.state.lock().game_rules == original);
    });
}

#[test]
fn items_and_hoppers_are_held_where_the_server_can_and_released_on_unlock() {
    on_every_console(|server_kind| {
        let (network, console) = Network::with_console(Setup::default().world("lobby", "museum: true"));
        let (_client, session) = network.player("Alex", V26_1);
        session.show_chunk(&[([3, 5, 7], "hopper"), ([3, 6, 7], "chest")]);
        if server_kind.is_folia() {
            network.proxy.logs("the museums on lobby cannot stop item pickup or hoppers: Folia has no data command");
            says(
                &network.proxy.ctl("museum status"),
                &["Folia has no data", "Players can still pick up items", "Hoppers keep"],
            );
            return;
        }
        console.expect_received("store result block 3 5 7 TransferCooldown int 24000");
        session.set_block([1, 2, 3], "hopper");
        assert!(console.expect_received("TransferCooldown").contains("block 1 2 3 "), "each hopper is held once");
        drop_item(&session, 50);
        let items = "in minecraft:overworld as @e[type=minecraft:item,distance=0..,nbt=!{PickupDelay:32767s}]";
        assert!(console.expect_received("PickupDelay short 600").contains(items));
        assert!(!network.proxy.ctl("museum status").contains("Hoppers keep"));

        network.proxy.ctl("museum remove lobby");
        (0..2).for_each(|_| drop(console.expect_received("TransferCooldown int 0 ")));
    });
}

#[test]
fn a_region_holds_only_its_own_hoppers_and_items_on_every_version() {
    on_versions(&versions().filter(|version| (477..=V26_1).contains(version)).collect::<Vec<_>>(), |version| {
        let (network, console) = Network::with_console(Setup::default().world("lobby", GALLERY));
        let (_client, session) = network.player("Alex", version);
        session.show_chunk(&[([1, 5, 1], "hopper"), ([4, 20, 9], "stone"), ([4, 70, 9], "hopper")]);
        assert!(console.expect_received("TransferCooldown").contains("block 4 70 9 "));
        drop_item(&session, 50);
        console.expect_received("type=minecraft:item,x=2,y=0,z=2,dx=7,dy=90,dz=7,");
    });
}

#[test]
fn a_visitor_s_game_mode_is_put_back_when_they_walk_out_and_after_a_crash() {
    on_every_console(|_| {
        let (mut network, console) = Network::with_console(Setup::default().world("lobby", GALLERY));
        let (client, session) = network.player("Alex", NEWEST);
        session.set_game_mode(1);
        client.sync();
        client.move_to([5.0, 64.0, 5.0], [0.0; 2]);
        eventually("they are fed", || {
            console.state.lock().received.iter().any(|line| line.contains("minecraft:saturation"))
        });
        console.expect_received("gamemode adventure Alex");
        client.move_to([20.0, 64.0, 5.0], [0.0; 2]);
        console.expect_received("gamemode creative Alex");
        client.move_to([5.0, 64.0, 5.0], [0.0; 2]);
        console.expect_received("gamemode adventure Alex");

        network.proxy.crash();
        remove_worlds(&network.proxy, &["lobby"]);
        network.proxy.crash_and_restart();
        let _player = network.player("Alex", NEWEST);
        console.expect_received("gamemode creative Alex");
    });
}

#[test]
fn fall_and_lava_damage_are_stopped_and_come_back_after_a_crash() {
    on_every_console(|server_kind| {
        let (mut network, console) = Network::with_console(Setup::new("permissions: { deny: [damage] }"));
        let _player = network.player("Alex", NEWEST);
        network.proxy.ctl("yapp Alex | + yapp.deny.damage.lava");
        console.expect_received("effect give Alex minecraft:fire_resistance");
        network.proxy.ctl("yapp Alex | + yapp.deny.damage.fall");
        if server_kind == ServerKind::VANILLA_1_13 {
            console.expect_received("effect give Alex minecraft:slow_falling");
            return;
        }
        eventually("the modifier is added", || console.state.lock().modified == ["Alex"]);
        network.proxy.crash_and_restart();
        network.proxy.ctl("perm user Alex permission unset yapp.deny.damage.fall");
        let _player = network.player("Alex", NEWEST);
        eventually("the modifier is removed", || console.state.lock().modified.is_empty());
    });
}

#[test]
fn setting_a_node_that_cannot_be_enforced_says_so() {
    let network = Network::start(Setup::new("permissions: { deny: [damage, pickup] }"));
    let set = |node: &str| network.proxy.ctl(&format!("perm group default permission set {node}"));
    says(&set("yapp.deny.damage.lightning"), &["will have no effect", "lava"]);
    says(&set("gatehouse.deny.pickup.diamond"), &["the proxy cannot stop it"]);
    says(&network.proxy.ctl("yapp g:default | + yapp.deny.place.tnt"), &["Add place to permissions.deny"]);
    for node in ["yapp.deny.damage.FALL", "yapp.deny.damage.*", "yapp.deny.pickup.dirt false", "kit.use"] {
        assert!(!set(node).contains("effect"), "{node}");
    }
}
