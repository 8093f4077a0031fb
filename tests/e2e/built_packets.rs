//! Makes the proxy build every kind of packet that it can, so that other projects' decoders can check them.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use crate::actions::{SHOP, SHOWS, go_shopping};
use crate::harness::*;
use crate::labels::FORMATS;
use crate::menus::dialogs::{SURVEY, fill_in_survey};
use crate::museum::{id_of, place_fixtures, place_of};
use crate::portals::PORTALS;

/// These kinds are never built for 1.21.11 or later.
const FOR_OLDER_VERSIONS: [&str; 10] = [
    "Clientbound::ClearTitles",
    "Clientbound::NamedSoundEffect",
    "Clientbound::PlayerlistHeader",
    "Clientbound::Title",
    "Clientbound::Transaction",
    "Clientbound::UpdateSign",
    "Serverbound::ChatMessage",
    "Serverbound::EntityAction",
    "Serverbound::TabComplete",
    "Serverbound::Transaction",
];

/// Fails unless these packets, of 1.21.11 or later, include every kind that the proxy's source builds.
#[track_caller]
pub fn assert_has_every_kind<'a>(packets: impl IntoIterator<Item = &'a Recorded>) {
    let seen = packets.into_iter().map(kind).chain(FOR_OLDER_VERSIONS.map(String::from)).collect();
    let built = built_kinds(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(built.len() > 30, "{built:?}");
    assert_eq!(built.difference(&seen).collect::<Vec<_>>(), [&""; 0], "`record` must make the proxy build these too");
}

/// The kinds of packet that the source builds, such as "Clientbound::KeepAlive".
fn built_kinds(path: &Path) -> BTreeSet<String> {
    if let Ok(entries) = path.read_dir() {
        return entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| !["tests.rs", "tests", "testing"].iter().any(|name| path.ends_with(name)))
            .flat_map(|path| built_kinds(&path))
            .collect();
    }
    let source = std::fs::read_to_string(path).unwrap_or_default();
    let building = regex::Regex::new(r"(?:packet\(|Packet::empty\(|Packet \{ kind: )\s*(\w+bound::\w+)").unwrap();
    building
        .captures_iter(source.split("#[cfg(test)]\nmod tests {").next().unwrap())
        .map(|found| found[1].to_owned())
        .collect()
}

fn kind(packet: &Recorded) -> String {
    let direction = if packet.direction == "toClient" { "Clientbound" } else { "Serverbound" };
    let words = packet.name.trim_start_matches("kick_").split('_');
    format!("{direction}::{}", words.map(|word| word[..1].to_uppercase() + &word[1..]).collect::<String>())
}

/// Plays through the proxy's features on one version, and returns what the strict peers sent and received.
pub fn record(version: i32) -> Arc<Transcript> {
    let transcript = Arc::<Transcript>::default();

    // Limbo sends a keep-alive quickly only with a short idle timeout, so this check uses a separate proxy.
    let hasty =
        Setup::new("limits: { idle-timeout: 6s }").server("lobby", &Backend::down(Behaviour::default())).start();
    transcript.cover(hasty.address);
    let mut bot = hasty.joining("Bot", version);
    bot.knows_core = false;
    let bot = bot.join().unwrap();

    let with_pack = || Behaviour { pack: Some(1), ..Behaviour::default() };
    let rules = format!(
        "online-mode: true\ntransfer-secret: sixteen characters\n{FORMATS}{SHOWS}\n    /home: {{ warmup: 1ms }}"
    );
    let setup = Setup::new(&rules)
        .file("menus/shop.yml", SHOP)
        .file("menus/survey.yml", SURVEY)
        .world("lobby", &format!("museum: true\n{PORTALS}"));
    let mut network = Network::with(setup, Behaviour { wants_cookie: true, ..with_pack() }, with_pack());
    for listener in [network.proxy.address, network.lobby.address, network.survival.address] {
        transcript.cover(listener);
    }
    crate::status::status(&network.proxy, version);
    assert!(network.proxy.joining("@", version).join().is_err());

    network.lobby.crash();
    let client = network.proxy.join("Alex", version);
    client.arrives_in_limbo();
    network.lobby.listen();
    let session = client.arrives_on(&network.lobby);
    use_commands_and_menus(&client, &session);
    visit_museum(&client, &session);
    travel(&network, &client, &session);

    let last = network.proxy.join("Steve", version);
    last.arrives_on(&network.lobby);
    network.proxy.terminate();
    last.is_kicked("shutting down");
    bot.arrives_in_limbo();
    bot.receives("keep_alive");
    transcript.stop_covering();
    transcript
}

fn use_commands_and_menus(client: &Client, session: &BackendSession) {
    client.complete("/server ");
    client.command("server");
    client.command("home");
    session.expect_received(&["/home"]);
    client.command("show");
    client.is_told("Alex is showing off");
    if client.version > 47 {
        let _added_and_removed = [client.receives("boss_bar"), client.receives("boss_bar")];
    }
    go_shopping(client, session);
    if client.version >= 771 {
        fill_in_survey(client);
    }
    // The client acknowledges its messages after 64 of them.
    for _ in 0..65 {
        session.relay_chat_from("Alex");
    }
    let add = if client.version >= 761 { json!({ "add_player": true }) } else { json!("add_player") };
    let entry = json!({ "uuid": SessionServer::uuid_of("Alex"), "player": { "name": "Alex" } });
    session.send("player_info", json!({ "action": add, "data": [entry] }));
}

fn visit_museum(client: &Client, session: &BackendSession) {
    place_fixtures(session);
    session.set_sign([2, 2, 2], ["Welcome", "", "", ""]);
    client.sync();
    client.send("use_entity", json!({ "sneaking": true, "target": id_of("player") }));
    for block in [[2, 2, 2], place_of("oak_door")] {
        client.send("block_place", json!({ "sequence": 1, "location": location(block) }));
    }
    client.sync();
}

/// Takes a portal, switches back, and leaves by a transfer if the version has them.
fn travel(network: &Network, client: &Client, session: &BackendSession) {
    if client.version < 764 {
        // The proxy has to take these off an older client's screen at the switch.
        crate::versions::show_screen_elements(session);
    }
    session.set_block([8, 1, 8], "nether_portal");
    client.sync();
    session.send("bundle_delimiter", json!({}));
    for x in [7.5, 8.5] {
        client.move_to([x, 1.0, 8.5], [0.0; 2]);
    }
    client.arrives_on(&network.survival);
    network.lobby.set_behaviour(|lobby| lobby.pack = None);
    let session = client.switch_to("lobby", &network.lobby);
    if client.version >= 766 {
        session.change_dimension("minecraft:the_end");
        client.receives("transfer");
    }
}
