//! Minestom's and BungeeCord's codecs read the packets that the proxy builds, to the last byte.

use std::collections::BTreeSet;
use std::sync::Mutex;

use crate::built_packets::{assert_has_every_kind, record};
use crate::harness::java::{self, MINESTOM_VERSIONS, minestom_module};
use crate::harness::*;

/// The newest protocol that bungeecord-protocol knows.
const BUNGEECORD_NEWEST: i32 = 772;

/// Returns `ok`, or the reason for a refusal, for each line.
fn decode(module: &str, lines: &[String]) -> Vec<String> {
    let verdicts: Vec<_> = java::run(module, "Decode", &lines.join("\n")).lines().map(String::from).collect();
    assert_eq!(verdicts.len(), lines.len());
    verdicts
}

fn line(packet: &Recorded) -> String {
    format!("{} {} {}", packet.state, packet.direction, hex(&packet.bytes))
}

fn describe(version: i32, packet: &Recorded, verdict: &str) -> String {
    let Recorded { state, direction, name, bytes } = packet;
    format!("{version} {state} {direction} {name} {}: {verdict}", hex(&bytes[..bytes.len().min(64)]))
}

#[test]
fn minestom_decodes_every_kind_of_packet_that_the_proxy_builds() {
    on_versions(&MINESTOM_VERSIONS, |version| {
        let transcript = record(version);
        let packets = BTreeSet::from_iter(transcript.received());
        let mut lines: Vec<_> = packets.iter().map(line).collect();
        // A compression packet with a byte too many, and one with a byte too few, show that the check can fail.
        lines.extend(["login toClient 030100".into(), "login toClient 03".into()]);
        let verdicts = decode(&minestom_module(version), &lines);
        assert!(verdicts[packets.len()..].iter().all(|verdict| verdict != "ok"));

        // This one release reads the whole rest of a chat message as its signature.
        let is_excused = |packet: &Recorded| version == 774 && packet.name == "player_chat";
        let (decoded, refused): (Vec<_>, Vec<_>) =
            packets.iter().zip(&verdicts).partition(|(packet, verdict)| *verdict == "ok" || is_excused(packet));
        // The strict peers fill their own packets with zeros, and the proxy is right to pass those on as they are.
        let faults = refused.iter().filter(|(packet, _)| !transcript.was_sent(packet));
        let faults: Vec<_> = faults.map(|(packet, verdict)| describe(version, packet, verdict)).collect();
        assert!(faults.is_empty(), "{faults:#?}");
        assert_has_every_kind(decoded.into_iter().map(|(packet, _)| packet));
    });
}

/// BungeeCord's class for each packet that the proxy builds and BungeeCord can read, keyed by minecraft-data's name.
/// BungeeCord can write dialogs, but fails to read their inputs and bodies.
const CLIENTBOUND_CLASSES: [(&str, &str); 32] = [
    ("boss_bar", "BossBar"),
    ("bundle_delimiter", "BundleDelimiter"),
    ("chat", "Chat"),
    ("clear_dialog", "ClearDialog"),
    ("clear_titles", "ClearTitles"),
    ("compress", "SetCompression"),
    ("custom_payload", "PluginMessage"),
    ("disconnect", "Kick"),
    ("encryption_begin", "EncryptionRequest"),
    ("finish_configuration", "FinishConfiguration"),
    ("keep_alive", "KeepAlive"),
    ("kick_disconnect", "Kick"),
    ("login", "Login"),
    ("player_info", "PlayerListItem"),
    ("player_remove", "PlayerListItemRemove"),
    ("playerlist_header", "PlayerListHeaderFooter"),
    ("respawn", "Respawn"),
    ("scoreboard_objective", "ScoreboardObjective"),
    ("scoreboard_team", "Team"),
    ("server_info", "StatusResponse"),
    ("set_title_subtitle", "Subtitle"),
    ("set_title_text", "Title"),
    ("set_title_time", "TitleTimes"),
    ("start_configuration", "StartConfiguration"),
    ("store_cookie", "StoreCookie"),
    ("success", "LoginSuccess"),
    ("system_chat", "SystemChat"),
    ("teams", "Team"),
    ("title", "Title"),
    ("transfer", "Transfer"),
    ("game_state_change", "GameState"),
    ("cookie_request", "CookieRequest"),
];
const SERVERBOUND_CLASSES: [(&str, &str); 9] = [
    ("chat", "Chat"),
    ("chat_command", "ClientCommand"),
    ("cookie_response", "CookieResponse"),
    ("custom_payload", "PluginMessage"),
    ("login_acknowledged", "LoginAcknowledged"),
    ("login_plugin_response", "LoginPayloadResponse"),
    ("login_start", "LoginRequest"),
    ("set_protocol", "Handshake"),
    ("settings", "ClientSettings"),
];

fn bungeecord_class(version: i32, packet: &Recorded) -> Option<&'static str> {
    let classes = if packet.direction == "toClient" { &CLIENTBOUND_CLASSES[..] } else { &SERVERBOUND_CLASSES };
    match classes.iter().find(|(name, _)| *name == packet.name)?.1 {
        "PlayerListItem" if version >= 761 => Some("PlayerListItemUpdate"),
        "ClientCommand" if version >= 766 => Some("UnsignedClientCommand"),
        "GameState" if version < 573 => None,
        class => Some(class),
    }
}

#[test]
fn bungeecord_decodes_the_packets_that_the_proxy_builds_on_every_version_that_it_knows() {
    let transcripts = Mutex::new(Vec::new());
    on_versions(&versions().filter(|version| *version <= BUNGEECORD_NEWEST).collect::<Vec<_>>(), |version| {
        let transcript = record(version);
        transcripts.lock().unwrap().push((version, transcript));
    });
    let transcripts = transcripts.into_inner().unwrap();

    let mut packets = Vec::new();
    let mut lines = Vec::new();
    for (version, transcript) in &transcripts {
        for packet in BTreeSet::from_iter(transcript.received()) {
            if let Some(class) = bungeecord_class(*version, &packet) {
                lines.push(format!("{version} {class} {}", line(&packet)));
                packets.push((*version, class, transcript.was_sent(&packet), packet));
            }
        }
    }
    // A byte too many, a byte too few and a wrong id show that the check can fail.
    lines.extend(["030100", "03", "0401"].map(|bytes| format!("47 SetCompression login toClient {bytes}")));
    let verdicts = decode("bungeecord", &lines);
    assert!(verdicts[packets.len()..].iter().all(|verdict| verdict != "ok"));

    let mut decoded = BTreeSet::new();
    let mut faults = Vec::new();
    for ((version, class, was_sent, packet), verdict) in packets.iter().zip(&verdicts) {
        if verdict == "ok" {
            decoded.insert((*version, *class));
        } else if !was_sent {
            faults.push(describe(*version, packet, verdict));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    for (_, class) in CLIENTBOUND_CLASSES.iter().chain(&SERVERBOUND_CLASSES) {
        assert!(decoded.iter().any(|(_, each)| each == class), "no version had a {class}");
    }
    for (version, _) in transcripts {
        for class in ["Handshake", "LoginRequest", "LoginSuccess", "Login", "KeepAlive", "Title", "Kick"] {
            assert!(decoded.contains(&(version, class)), "{version} had no {class}");
        }
    }
}
