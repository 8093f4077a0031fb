//! That azalea has seen every kind of packet that the proxy builds.

use std::collections::BTreeSet;
use std::path::Path;

use azalea_protocol::packets::PROTOCOL_VERSION;

use crate::actions::{SHOP, SHOWS, go_shopping};
use crate::harness::azalea::check;
use crate::harness::*;
use crate::labels::FORMATS;
use crate::menus::dialogs::{SURVEY, fill_in_survey};

/// Never built for the one version that azalea speaks.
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

/// The kinds of packet that the source builds, as "Clientbound::KeepAlive".
fn built_kinds(path: &Path) -> BTreeSet<String> {
    if let Ok(entries) = path.read_dir() {
        return entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| !path.ends_with("tests.rs"))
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

fn kind(direction: &str, packet: &Packet) -> String {
    let words = packet.name.trim_start_matches("kick_").split('_');
    format!("{direction}::{}", words.map(|word| word[..1].to_uppercase() + &word[1..]).collect::<String>())
}

#[test]
fn azalea_refuses_a_packet_with_a_byte_too_many() {
    assert_eq!(release(PROTOCOL_VERSION), "26.1");
    assert!(
        check(PROTOCOL_VERSION, "login", "toClient", &[3, 1]).is_ok()
            && check(PROTOCOL_VERSION, "login", "toClient", &[3, 1, 0]).is_err()
    );
}

#[test]
fn azalea_decodes_every_kind_of_packet_that_the_proxy_builds() {
    let with_pack = || Behaviour { pack: Some(1), ..Behaviour::default() };
    let rules = format!(
        "online-mode: true\nlimits: {{ idle-timeout: 6s }}\ntransfer-secret: sixteen characters\n{FORMATS}{SHOWS}\n    /home: {{ warmup: 1ms }}"
    );
    let setup = Setup::new(&rules)
        .file("menus/shop.yml", SHOP)
        .file("menus/survey.yml", SURVEY)
        .world("lobby", &format!("museum: true\n{}", crate::portals::PORTALS));
    let mut network = Network::with(setup, with_pack(), with_pack());
    crate::status::status(&network.proxy, PROTOCOL_VERSION);
    assert!(network.proxy.joining("@", PROTOCOL_VERSION).join().is_err());

    network.lobby.crash();
    let mut bot = network.proxy.joining("Bot", PROTOCOL_VERSION);
    bot.knows_core = false;
    let (bot, client) = (bot.join().unwrap(), network.proxy.join("Alex", PROTOCOL_VERSION));
    client.arrives_in_limbo();
    client.receives("keep_alive");
    network.lobby.come_up();
    let guest = client.arrives_on(&network.lobby);
    client.complete("/server ");
    client.command("server");
    client.command("home");
    guest.hears(&["/home"]);
    client.command("show");
    (0..2).for_each(|_| drop(client.receives("boss_bar")));
    go_shopping(&client, &guest);
    fill_in_survey(&client);
    (0..65).for_each(|_| guest.relay_chat_from("Alex"));
    crate::museum::furnish(&guest);
    guest.set_sign([2, 2, 2], ["Welcome", "", "", ""]);
    client.sync();
    client.send("use_entity", serde_json::json!({ "sneaking": true, "target": crate::museum::id_of("player") }));
    guest.send(
        "player_info",
        serde_json::json!({ "action": { "add_player": true }, "data": [{ "uuid": SessionServer::uuid_of("Alex") }] }),
    );
    for block in [[2, 2, 2], crate::museum::place_of("oak_door")] {
        client.send("block_place", serde_json::json!({ "sequence": 1, "location": location(block) }));
    }
    client.sync();
    guest.set_block([8, 1, 8], "nether_portal");
    client.sync();
    guest.send("bundle_delimiter", serde_json::json!({}));
    [7.5, 8.5].into_iter().for_each(|x| client.move_to([x, 1.0, 8.5], [0.0; 2]));
    client.arrives_on(&network.survival);
    network.lobby.behave(|lobby| lobby.pack = None);
    client.switch_to("lobby", &network.lobby).change_dimension("minecraft:the_end");
    client.receives("transfer");
    network.proxy.terminate();
    bot.is_kicked("shutting down");

    // The strict client does not log the delimiters that it acts on.
    let mut seen = BTreeSet::from(["Clientbound::BundleDelimiter".to_owned()]);
    seen.extend(FOR_OLDER_VERSIONS.map(String::from));
    for client in [&client, &bot] {
        seen.extend(client.game.lock().log.iter().map(|packet| kind("Clientbound", packet)));
    }
    for register in [&network.lobby, &network.survival].map(|backend| backend.register.lock()) {
        let heard = register.guests.iter().flat_map(|guest| guest.heard.lock().log.clone());
        seen.extend(heard.chain(register.logins.clone()).map(|packet| kind("Serverbound", &packet)));
    }
    let built = built_kinds(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(built.len() > 30, "{built:?}");
    assert_eq!(built.difference(&seen).collect::<Vec<_>>(), [&""; 0], "this test must come to exercise these");
}
