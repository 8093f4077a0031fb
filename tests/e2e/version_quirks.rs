//! What only some versions do.

use serde_json::json;

use crate::harness::*;

#[test]
fn a_chat_key_counts_only_from_one_who_holds_it() {
    let network = Network::start(Setup::online());
    for version in [759, 760] {
        let mut joining = network.proxy.joining("Alex", version);
        joining.holds_key = false;
        assert!(joining.join().is_err());
    }
    assert_eq!(network.lobby.arrivals(), [""; 0]);
}

#[test]
fn modern_forwarding_tells_a_client_before_1_13_why_it_cannot_come() {
    let network = Network::start(Setup::default());
    let client = network.proxy.join("Alex", 340);
    client.is_kicked("You need Minecraft 1.13 or later to join lobby");
    assert_eq!(network.lobby.arrivals(), [""; 0]);
}

#[test]
fn from_26_2_a_client_is_told_whether_the_proxy_is_in_online_mode() {
    for (setup, is_online) in [(Setup::online(), true), (Setup::default(), false)] {
        let network = Network::start(setup);
        for version in [776, 777] {
            let (client, _) = network.player(&format!("Alex{version}"), version);
            assert_eq!(client.receives("login")["onlineMode"], is_online);
        }
    }
}

#[test]
fn a_command_in_chat_is_a_command_however_it_is_padded() {
    on_versions(&[47, 340, 758], |version| {
        let network = Network::start(Setup::rules("\n/kit: { cooldown: 1h }"));
        let (client, session) = network.player("Alex", version);
        client.command("kit");
        client.say("  /kit");
        client.is_told("before you use /kit again");
        client.say("done");
        session.expect_received(&["/kit", "done"]);
    });
}

#[test]
fn a_museum_stops_the_edits_that_old_clients_send_as_plugin_messages() {
    on_versions(&[47, 340], |version| {
        let network = Network::start(Setup::default().world("lobby", "museum: true"));
        let (client, session) = network.player("Alex", version);
        for (channel, passes) in
            [("MC|AdvCdm", false), ("MC|AdvCmd", false), ("MC|AutoCmd", false), ("MC|Struct", false), ("mod", true)]
        {
            assert_eq!(
                client.gets_through(&session, "custom_payload", json!({ "channel": channel, "data": "00" })),
                passes
            );
        }
    });
}

#[test]
fn a_partial_chunk_replaces_its_own_sections_and_no_others() {
    on_versions(&[47, 340, 578, 754], |version| {
        let network = Network::start(Setup::default().world("lobby", "museum: true"));
        let (client, session) = network.player("Alex", version);
        let low = [1, 1, 1];
        let high = [1, 40, 1];
        session.show_chunk(&[(low, "stone"), (high, "stone")]);
        session.set_block(high, "dirt");
        session.show_sections(&[(high, "cobblestone")]);
        client.sync();
        client.receives("block_change");
        for (position, block) in [(low, "stone"), (high, "cobblestone")] {
            client.forget_log();
            client.send("block_dig", json!({ "location": location(position) }));
            let resent = std::iter::repeat_with(|| client.receives("block_change"))
                .find(|change| change["location"] == location(position));
            assert_eq!(resent.unwrap().number("type"), session.state(block));
            client.sync();
        }
    });
}

#[test]
fn a_respawn_there_and_straight_back_is_no_trip_through_a_portal() {
    on_versions(&[47, 578], |version| {
        let network = Network::start(Setup::default().world("lobby", "portals: { nether: { world: survival } }"));
        let (client, session) = network.player("Alex", version);
        for dimension in [-1, 0] {
            session.send("respawn", json!({ "dimension": dimension, "levelType": "default" }));
        }
        session.teleport([0.0, 400.0, 0.0]);
        client.sync();
        client.asks("server", "You are on lobby");
        assert_eq!(network.survival.arrivals(), [""; 0]);

        session.change_dimension("minecraft:the_nether");
        client.arrives_on(&network.survival);
    });
}

#[test]
fn a_short_name_yields_to_a_backend_that_sends_no_command_tree() {
    on_versions(&[47, 340], |version| {
        let owning = Behaviour { commands: vec!["perm"], ..Behaviour::default() };
        let network = Network::with(Setup::default(), owning, Behaviour::default());
        network.proxy.ctl("perm user Alex permission set *");
        let (client, session) = network.player("Alex", version);
        client.sync();
        client.command("perm listgroups");
        session.expect_received(&["/perm listgroups"]);
        client.switch_to("survival", &network.survival);
        client.sync();
        client.asks("perm listgroups", "Groups: default");
    });
}

#[test]
fn a_colour_becomes_the_nearest_that_a_version_has() {
    on_versions(&[47, 578, 735], |version| {
        let network = Network::start(Setup::new("motd: '<#fe5050>Hello'"));
        let shown = crate::status::status(&network.proxy, version)["description"].to_string().to_lowercase();
        assert!(shown.contains(if version < 735 { r#""color":"red""# } else { r##""color":"#fe5050""## }), "{shown}");
    });
}
