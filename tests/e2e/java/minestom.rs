//! The real binary between the strict client and real Minestom servers.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::actions::SHOP;
use crate::harness::java::MINESTOM_VERSIONS;
use crate::harness::*;
use crate::portals::PORTALS;

/// Runs a test on each release, with a `lobby` that uses modern forwarding and a `survival` that uses legacy.
fn on_each_release(test: impl Fn(i32, &Minestom, &Minestom) + Sync) {
    on_versions(&MINESTOM_VERSIONS, |version| {
        let servers = ["modern", "legacy"].map(|forwarding| Minestom::shared(version, forwarding));
        test(version, servers[0], servers[1]);
        for server in servers {
            // Minestom throws this after it has refused a login without forwarding, which another test causes.
            let is_unexpected = |trace: &&Value| !trace.as_str().unwrap().contains("\"bungeeProfile\" is null");
            assert_eq!(server.ask("exceptions").as_array().unwrap().iter().find(is_unexpected), None);
        }
    });
}

fn start(setup: Setup, lobby: &Minestom, survival: &Minestom) -> Proxy {
    setup.minestom("lobby", lobby).minestom("survival", survival).start()
}

#[track_caller]
fn join(proxy: &Proxy, name: &str, version: i32, server: &Minestom) -> Client {
    let client = proxy.join(name, version);
    client.spawns_on(server);
    client
}

#[test]
fn each_forwarding_mode_gives_minestom_the_uuid_the_skin_and_the_address() {
    on_versions(&MINESTOM_VERSIONS, |version| {
        for forwarding in ["modern", "legacy", "bungeeguard"] {
            let server = Minestom::shared(version, forwarding);
            let listener = "listeners: [{ bind: '127.0.0.1:0', proxy-protocol: [127.0.0.1] }]";
            let proxy = Setup::online().and(listener).minestom("lobby", server).start();
            // The header gives the player an address that Minestom cannot learn from its socket.
            let mut joining = proxy.joining("Forwarded", version);
            joining.preamble = "PROXY TCP4 198.51.100.7 127.0.0.1 7 8\r\n".into();
            let client = joining.join().unwrap();
            client.spawns_on(server);

            let player = server.player("Forwarded");
            assert_eq!(player["uuid"], json!(SessionServer::uuid_of("Forwarded")));
            assert_eq!(player["skin"], json!({ "textures": "c2tpbg==", "signature": "c2lnbmVk" }));
            assert_eq!([&player["address"], &player["host"]], ["198.51.100.7", "mc.example.org"]);
            client.say("hello");
            client.is_told("hello");
            assert!(client.game.lock().log.iter().all(|packet| !packet.fields.to_string().contains(SECRET)));
        }
    });
}

#[test]
fn a_wrong_secret_is_named_by_the_log_and_by_doctor() {
    on_versions(&MINESTOM_VERSIONS, |version| {
        for (forwarding, fix) in [("modern", "Auth.Velocity"), ("bungeeguard", "Auth.Bungee")] {
            let server = Minestom::shared(version, forwarding);
            let doctor = |proxy: &Proxy| run(proxy.folder.path(), &["doctor"]);
            let (code, output) = doctor(&Setup::default().minestom("lobby", server).start());
            assert!(
                code == Some(0) && output.contains("the server accepts a login") && !output.contains("advice"),
                "{output}"
            );

            let proxy = Setup::new("forwarding-secret: the wrong secret").minestom("lobby", server).start();
            let (code, output) = doctor(&proxy);
            assert!(code == Some(1) && output.contains("secret") && output.contains(fix), "{output}");
            proxy.join("WrongSecret", version).arrives_in_limbo();
            assert!(proxy.logs(fix).contains("server lobby"));
        }
    });
}

#[test]
fn doctor_names_each_mismatch_of_forwarding_modes() {
    let version = MINESTOM_VERSIONS[2];
    let offline = Minestom::start(version, "none", free_address());
    let [modern, legacy, guarded] = ["modern", "legacy", "bungeeguard"].map(|mode| Minestom::shared(version, mode));
    let cases = [
        ("none", modern, "give this server `forwarding: modern`"),
        ("legacy", modern, "give this server `forwarding: modern`"),
        ("none", legacy, "`forwarding: legacy`"),
        ("modern", legacy, "`forwarding: legacy`"),
        ("legacy", guarded, "`forwarding: bungeeguard`"),
        ("modern", &offline, "the server did not ask for modern forwarding"),
        ("legacy", &offline, "the server does not accept legacy forwarding"),
    ];
    for (ours, server, fix) in cases {
        let setup =
            Setup::default().server_with("lobby", &format!("address: '{}', forwarding: {ours}", server.address));
        let (code, output) = run(setup.start().folder.path(), &["doctor"]);
        assert!(code == Some(1) && output.contains(fix), "{ours} against {}: {output}", server.forwarding);
    }
}

#[test]
fn a_player_switches_between_two_minestom_servers_100_times() {
    on_each_release(|version, lobby, survival| {
        let proxy = start(Setup::online(), lobby, survival);
        let client = join(&proxy, "Switcher", version, lobby);
        for (name, server) in [("survival", survival), ("lobby", lobby)].into_iter().cycle().take(100) {
            client.forget_log();
            client.command(&format!("server {name}"));
            client.spawns_on(server);
        }
        client.say("still here");
        client.is_told("still here");
        eventually("only the last connection is left", || {
            [lobby, survival].map(|server| server.players_named("Switcher").len()) == [1, 0]
        });
    });
}

#[test]
fn a_player_waits_in_limbo_while_minestom_restarts() {
    on_versions(&MINESTOM_VERSIONS, |version| {
        let server = Minestom::start(version, "modern", free_address());
        let proxy = Setup::online().minestom("lobby", &server).start();
        let client = join(&proxy, "Patient", version, &server);
        let address = server.address;
        server.ask("stop");
        client.arrives_in_limbo();
        drop(server);

        let server = Minestom::start(version, "modern", address);
        client.spawns_on(&server);
        client.sync_with_minestom();
    });
}

/// Breaks a block of the floor and the door, places a gold block, and takes diamonds from the creative inventory.
fn vandalize(client: &Client) {
    for (sequence, block) in [(1, [8, 0, 10]), (2, [10, 1, 8])] {
        client.game.lock().ghost_blocks.push(sequence);
        client.send("block_dig", json!({ "status": 0, "location": location(block), "face": 1, "sequence": sequence }));
    }
    client.game.lock().ghost_blocks.push(3);
    client.send("block_place", json!({ "location": location([8, 0, 6]), "direction": 1, "sequence": 3 }));
    client.send("set_creative_slot", json!({ "slot": 36 }));
    client.sync_with_minestom();
    assert_eq!(client.game.lock().ghost_blocks, [0; 0], "every action is acknowledged");
}

/// Waits for the whole inventory, with the gold blocks that the server gave.
#[track_caller]
fn gets_inventory_back(client: &Client) {
    while let contents = client.receives("window_items")
        && (contents["windowId"] != 0 || contents["items"][HAND]["itemCount"] != 5)
    {}
}

#[test]
fn a_visitor_changes_no_block_of_a_minestom_museum() {
    on_each_release(|version, lobby, survival| {
        let proxy = start(Setup::default().world("lobby", "museum: true"), lobby, survival);
        let client = join(&proxy, "Visitor", version, lobby);
        client.sync_with_minestom();
        client.forget_log();
        vandalize(&client);
        assert!(words(&client.receives("action_bar")["text"]).contains("This world is a museum"));
        assert_eq!(lobby.ask("blocks Visitor"), json!({ "10 1 8": "oak_door", "5 1 8": "nether_portal" }));
        assert_eq!(lobby.player("Visitor")["items"], json!(["5 gold_block"]));
        gets_inventory_back(&client);

        // The same actions do change a server that is not a museum.
        client.command("server survival");
        client.spawns_on(survival);
        vandalize(&client);
        let changed = json!({ "5 1 8": "nether_portal", "8 0 10": "air", "8 1 6": "gold_block" });
        assert_eq!(survival.ask("blocks Visitor"), changed);
        assert_eq!(survival.player("Visitor")["items"], json!([]));
    });
}

#[test]
fn a_visitor_looks_into_a_minestom_chest_and_takes_nothing() {
    on_each_release(|version, lobby, survival| {
        let proxy = start(Setup::default().world("lobby", "museum: true"), lobby, survival);
        let client = join(&proxy, "Thief", version, lobby);
        let shift_click = [1, 0];
        let open_chest = || {
            client.command("chest");
            client.sees_window("the chest", |chest| chest.title == "Treasure" && !chest.is_empty(0))
        };
        open_chest();
        // This waits for the chest's contents to be sent again.
        client.click_as(0, shift_click);
        assert_eq!(client.sees_window("the chest", |_| true).slots[0]["itemCount"], 7);
        assert_eq!(lobby.player("Thief")["items"], json!(["5 gold_block"]));

        client.command("server survival");
        client.spawns_on(survival);
        client.click_on(&open_chest(), 0, shift_click);
        client.sync_with_minestom();
        assert_eq!(survival.player("Thief")["items"], json!(["5 gold_block", "7 emerald"]));
    });
}

#[test]
fn a_menu_opens_over_a_minestom_chest_and_the_inventory_is_restored_afterwards() {
    on_each_release(|version, lobby, survival| {
        let setup = Setup::rules("\n/shop: { actions: { open-menu: shop } }").file("menus/shop.yml", SHOP);
        let proxy = start(setup, lobby, survival);
        let client = join(&proxy, "Shopper", version, lobby);
        client.command("chest");
        client.sees_window("the chest", |window| window.title == "Treasure");
        client.command("shop");
        client.sees_in(2, "Click me");
        client.click(2);
        client.sees_in(2, "Clicks: once");
        client.sync_with_minestom();
        client.forget_log();
        client.click_on(&client.sees_in(2, "Clicks: once"), 8, [0, 0]);
        client.sees_nothing_open();
        gets_inventory_back(&client);
        assert_eq!(lobby.player("Shopper")["items"], json!(["5 gold_block"]));

        client.command("chest");
        client.sees_window("the chest again", |window| window.title == "Treasure" && !window.is_empty(0));
    });
}

/// The names along the only path from a node, such as a command's arguments in order.
fn path_from<'a>(tree: &'a Packet, node: &'a Value) -> Vec<&'a str> {
    let child = |node: &&Value| tree["nodes"].get(node["children"][0].as_u64()? as usize);
    std::iter::successors(Some(node), child).map(|node| node["extraNodeData"]["name"].as_str().unwrap()).collect()
}

#[test]
fn the_command_tree_has_minestom_s_commands_and_the_proxy_s_and_both_complete() {
    on_each_release(|version, lobby, survival| {
        let proxy = start(Setup::default(), lobby, survival);
        let client = join(&proxy, "Typist", version, lobby);
        for command in ["server", "echo", "kit", "arguments"] {
            client.sees_command(command, true);
        }
        let tree = client.game.lock().log.iter().rfind(|packet| packet.name == "declare_commands").unwrap().clone();
        let arguments = client.game.lock().tree_node("arguments").unwrap().clone();
        assert_eq!(
            path_from(&tree, &arguments).join(" "),
            "arguments boolean integer long float double string entity position block item component compound range \
             time resource tag uuid"
        );

        assert_eq!(BTreeSet::from_iter(client.complete("/server ")), ["lobby", "survival"].map(String::from).into());
        client.send("tab_complete", json!({ "transactionId": 4, "text": "/kit a" }));
        let answer = client.receives("tab_complete");
        assert_eq!((answer.number("transactionId"), &answer["matches"][0]["match"]), (4, &json!("archer")));
        client.asks("kit archer", "Kit: archer");
    });
}

#[test]
fn a_portal_block_and_a_change_of_dimension_on_minestom_both_lead_to_another_server() {
    on_each_release(|version, lobby, survival| {
        let proxy = start(Setup::default().world("lobby", PORTALS), lobby, survival);
        let client = join(&proxy, "Walker", version, lobby);
        for x in [7.5, 6.5] {
            client.move_to([x, 1.0, 8.5], [0.0; 2]);
        }
        client.sync_with_minestom();
        assert_eq!(lobby.player("Walker")["x"], 6.5);
        client.move_to([5.5, 1.0, 8.5], [0.0; 2]);
        client.spawns_on(survival);

        client.command("server lobby");
        client.spawns_on(lobby);
        client.command("nether");
        client.spawns_on(survival);
    });
}

#[test]
fn a_player_is_transferred_from_one_proxy_s_minestom_to_another_s() {
    on_each_release(|version, lobby, survival| {
        let secret = "transfer-secret: shared by both proxies";
        let rules = Setup::rules("\n/go: { actions: [transfer: 'pvp.example.org/survival'] }");
        let here = start(rules.and(secret), lobby, survival);
        let there = start(Setup::new(secret).and("accept-transfers: true"), lobby, survival);
        let client = join(&here, "Traveler", version, lobby);
        client.command("go");
        let cookie = client.receives("store_cookie")["value"].clone();
        assert_eq!(client.receives("transfer")["host"], "pvp.example.org");
        eventually("the lobby is left", || lobby.players_named("Traveler").is_empty());

        // Minestom refuses transfers by default, so this also shows that the proxy logs in to it as usual.
        let mut joining = there.joining("Traveler", version);
        (joining.intent, joining.cookie) = (3, cookie);
        let client = joining.join().unwrap();
        client.spawns_on(survival);

        // A transfer that the server itself sends reaches the client too.
        client.command("leave");
        let transfer = client.receives("transfer");
        assert_eq!((transfer.text("host"), transfer.number("port")), ("other.example.org", 25570));
    });
}
