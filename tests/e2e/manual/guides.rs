//! Each test follows one guide, and checks what the guide says that players will see.

use serde_json::json;

use super::reader::Reader;
use crate::harness::*;
use crate::hosting::multiverse::{KINDS, PaperServer};

const RCON: &str = "rcon: { address: 127.0.0.1:25575, password: choose-a-long-password }";

pub fn two_backends() -> [Backend; 2] {
    [(); 2].map(|()| Backend::start(Behaviour::default()))
}

pub fn can_dig(client: &Client, session: &BackendSession) -> bool {
    client.gets_through(session, "block_dig", json!({ "status": 0 }))
}

/// The backend opens a chest with this title, and the player clicks in it.
pub fn can_click_in(title: &str, client: &Client, session: &BackendSession) -> bool {
    session.open_titled_window(1, 2, title, vec![session.item("diamond", 1); 27]);
    client.gets_through(session, "window_click", json!({ "windowId": 1 }))
}

#[test]
fn a_lobby_with_a_server_selector() {
    let [lobby, survival] = two_backends();
    let mut reader = Reader::of("lobby", [&lobby, &survival]);
    reader.follow("Start the proxy");

    reader.follow("Add the selector");
    let (alex, _) = reader.join("Alex");
    let menu = alex.sees_in(13, "Survival");
    alex.click_on(&menu, 13, [0, 0]);
    alex.arrives_on(&survival);
    reader.types(&alex, "/hub");
    let session = alex.arrives_on(&lobby);
    reader.types(&alex, "/play");
    alex.sees_in(13, "Survival");
    alex.close_window();
    assert!(can_dig(&alex, &session));

    reader.follow("Protect the lobby");
    eventually("the lobby is locked", || !can_dig(&alex, &session));
    reader.next_message().is_seen_by(&alex);
    assert!(!can_click_in("Your Cosmetics", &alex, &session));

    reader.follow("Allow your other plugins' menus");
    eventually("the menu works", || can_click_in("Your Cosmetics", &alex, &session));
    assert!(!can_click_in("Chest", &alex, &session) && !can_dig(&alex, &session));
    alex.close_window();
    reader.types(&alex, "/play");
    alex.click_on(&alex.sees_in(13, "Survival"), 13, [0, 0]);
    alex.arrives_on(&survival);
    reader.finish();
}

#[test]
fn a_queue_with_vip_priority() {
    let [lobby, survival] = two_backends();
    let mut reader = Reader::of("queue", [&lobby, &survival]);
    reader.follow("Start the proxy");
    reader.follow("Add the queue");
    reader.follow("Make a VIP");

    let [owner, friend, alex, quitter] = ["Owner", "Friend", "Alex", "Quitter"].map(|name| reader.join(name).0);
    reader.types(&owner, "/server survival");
    owner.arrives_on(&survival);
    reader.types(&friend, "/server survival");
    reader.next_message().is_seen_by(&friend);
    friend.arrives_on(&lobby);
    reader.types(&alex, "/server survival");
    reader.next_message().is_seen_by(&friend);
    reader.types(&owner, "/hub");
    alex.arrives_on(&survival);
    quitter.asks("server survival", "in the queue");
    reader.types(&quitter, "/queue leave");
    quitter.is_told("You left the queue");
    reader.proxy().ctl("perm user Owner permission set gatehouse.* true");
    owner.arrives_on(&lobby);
    owner.switch_to("survival", &survival);

    reader.follow("Set the real limit");
    friend.arrives_on(&survival);
    assert_eq!(survival.arrivals(), ["Owner", "Alex", "Owner", "Friend"]);
    reader.finish();
}

#[test]
fn last_season_s_map_as_a_museum() {
    let [lobby, season1] = two_backends();
    let console = Console::of(&season1);
    let mut reader = Reader::of("museum", [&lobby, &season1]).replacing(RCON, &console.settings());
    reader.follow("Start the proxy");

    reader.follow("Lock the map");
    let (alex, _) = reader.join("Alex");
    reader.types(&alex, "/season1");
    let session = alex.arrives_on(&season1);
    session.set_game_mode(0);
    console.expect_received("gamemode adventure Alex");
    assert!(!can_click_in("Chest", &alex, &session));
    reader.next_message().is_seen_by(&alex);
    alex.close_window();
    assert!(!can_dig(&alex, &session));

    reader.follow("Block commands");
    alex.sees_command("kit", false);
    reader.types(&alex, "/sethome");
    reader.next_message().is_seen_by(&alex);
    alex.sync();
    assert_eq!(session.chat(), [""; 0]);
    alex.command("hub");
    alex.arrives_on(&lobby);
    reader.types(&alex, "/season1");
    let session = alex.arrives_on(&season1);

    reader.follow("Let a builder make changes");
    eventually("Alex can build", || can_dig(&alex, &session));
    alex.sees_command("kit", true);
    reader.types(&alex, "/sethome");
    session.expect_received(&["/sethome"]);
    reader.finish();
}

#[test]
fn kits_with_cooldowns_and_prices() {
    let [lobby, survival] = two_backends();
    let mut reader = Reader::of("kits", [&lobby, &survival]);
    reader.follow("Start the proxy");
    reader.follow("Give players some money");

    reader.follow("Add the rules");
    let (steve, in_lobby) = reader.join("Steve");
    reader.types(&steve, "/kit tools");
    in_lobby.expect_received(&["/kit tools"]);
    let session = steve.switch_to("survival", &survival);
    reader.types(&steve, "/kit tools");
    reader.next_message().is_seen_by(&steve);
    reader.types(&steve, "/kit tools");
    let cooldown = reader.next_message();
    cooldown.is_seen_by(&steve);
    reader.types(&steve, "/kit starter");
    reader.types(&steve, "/kit starter");
    reader.next_message().is_seen_by(&steve);
    reader.types(&steve, "/kit tols");
    reader.next_message().is_seen_by(&steve);

    reader.follow("Cover the command's other names");
    steve.sees_command("ekit", true);
    reader.types(&steve, "/ekit tools");
    cooldown.is_seen_by(&steve);
    steve.command("essentials:kit tools");
    cooldown.is_seen_by(&steve);
    reader.types(&steve, "/gatehouse balance");
    steve.is_told("$150");
    session.expect_received(&["/kit tools", "/kit starter"]);

    reader.follow("Make a VIP");
    let (alex, _) = reader.join("Alex");
    alex.switch_to("survival", &survival);
    alex.asks("kit tools", "$100");
    let wait = alex.asks("kit tools", "before you use");
    assert!(["Wait 9m", "Wait 10m"].iter().any(|start| wait.starts_with(start)), "{wait}");
    reader.finish();
}

#[test]
fn a_weekly_resource_world() {
    let [lobby, survival] = two_backends();
    let paper = PaperServer::start(KINDS[2]);
    let mut reader = Reader::of("resource-world", [&lobby, &survival])
        .replacing(RCON, &paper.rcon)
        .replacing("/srv/survival", &paper.folder.path().display().to_string());
    reader.follow("Start the proxy");
    reader.follow("Create the world");
    let report = reader.follow("Set the schedule");
    assert!(["Mon", "04:00", "minecraft:resources"].iter().all(|words| report.contains(words)), "{report}");

    reader.follow("Let players in");
    let [(miner, _), (builder, builder_session)] = ["Miner", "Builder"].map(|name| {
        let (client, _) = reader.join(name);
        let session = client.switch_to("survival", &survival);
        paper.server.lock().players.insert(name.into(), (session.clone(), "minecraft:overworld".into()));
        client.sync();
        (client, session)
    });
    let miner_arrives_in = |dimension: &str| {
        eventually(dimension, || paper.server.lock().players["Miner"].1 == dimension);
        // The client answers the teleport during the first round trip.
        miner.sync();
        miner.sync();
    };
    reader.types(&miner, "/mine");
    miner_arrives_in("minecraft:resources");
    reader.types(&miner, "/unmine");
    miner_arrives_in("minecraft:overworld");
    reader.types(&miner, "/mine");
    miner_arrives_in("minecraft:resources");
    paper.server.lock().add("resources", "quarry");

    let respawns = builder.count("respawn");
    reader.follow("Try a reset");
    reader.next_message().is_seen_by(&miner);
    miner_arrives_in("minecraft:resources");
    assert_eq!(["resources", "world"].map(|world| paper.server.lock().loaded[world].clone()), ["fresh", "town"]);
    assert!(builder_session.is_present() && builder.count("respawn") == respawns);
    assert!(reader.proxy().ctl("backup on survival list").contains("resources"));
    assert!(!reader.run("gatehouse check").contains("warning:"));
    reader.finish();
}
