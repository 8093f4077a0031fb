//! Clients and servers that other people wrote. The scenarios are in `tests/peers`.

use std::process::Command;

use crate::harness::peers_folder;

/// `line` is a script and its arguments.
fn scenario(line: &str) {
    let folder = peers_folder();
    let mut node = Command::new(folder.join("node_modules/node/bin/node"));
    let output = node
        .args(line.split(' '))
        .current_dir(&folder)
        .env("GATEHOUSE", env!("CARGO_BIN_EXE_gatehouse"))
        .output()
        .expect("use tests/run");
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && stdout.contains("scenario passed"), "{line}: {stdout}\n{stderr}");
}

#[test]
fn mineflayer_digs_chats_meets_a_museum_and_queues_on_flying_squid() {
    for release in ["1.8.8", "1.12.2", "1.16.5", "1.18.2", "1.19.4", "1.20.1", "1.21.4"] {
        scenario(&format!("scenarios/mineflayer.mjs {release}"));
    }
}

#[test]
fn minecraft_protocol_joins_switches_and_waits_in_limbo_on_every_version() {
    scenario("scenarios/minecraft-protocol.mjs");
}

#[test]
fn a_bot_is_allowed_and_denied_by_what_it_holds_and_stands_on() {
    scenario("scenarios/conditions.mjs");
}

#[test]
fn the_console_client_speaks_to_another_s_rcon_server() {
    scenario("scenarios/rcon.mjs");
}

#[test]
fn a_bot_changes_a_flying_squid_museum_only_with_bypass() {
    scenario("scenarios/museum.mjs");
}

#[test]
fn a_bot_walks_into_a_portal_block_and_arrives_on_the_other_server() {
    scenario("scenarios/portal.mjs");
}

#[test]
fn mineflayer_opens_pages_and_buys_from_a_chest() {
    for release in ["1.8.8", "1.16.5", "1.20.6", "1.21.4", "26.1"] {
        scenario(&format!("scenarios/chest.mjs {release}"));
    }
}

#[test]
fn mineflayer_plays_in_the_lobby_of_the_guide() {
    scenario("scenarios/lobby-guide.mjs");
}

#[test]
fn minecraft_protocol_decodes_dialogs_that_fit_the_game_s_schema() {
    scenario("scenarios/dialogs.mjs");
}

#[cfg(unix)]
#[test]
fn a_bot_stays_connected_while_its_flying_squid_is_restored_and_reset() {
    scenario("scenarios/hosting.mjs 1.16.5");
}

#[test]
fn one_command_adds_a_version_from_its_server_s_reports() {
    scenario("scenarios/new-version.mjs");
}

#[test]
fn chromium_signs_in_to_the_dashboard_moves_a_bot_and_edits_a_menu_that_it_then_gets() {
    scenario("scenarios/dashboard.mjs");
}
