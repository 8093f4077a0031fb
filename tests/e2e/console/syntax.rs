//! Every command that the proxy builds, read by mecha, a parser that other people wrote from the game's command trees.

use std::process::Command;

use serde_json::json;

use super::V26_1;
use super::museums::drop_item;
use crate::harness::*;

/// Each version that mecha knows, with the protocol of the release that its command tree is from.
const VERSIONS: [(&str, i32); 6] =
    [("1.16", 754), ("1.17", 756), ("1.18", 758), ("1.19", 762), ("1.20", 766), ("1.21", 774)];

const RULES: &str = r#"
/all:
  actions:
    - give-item: { item: stick, amount: 2, name: 'A "wand"', lore: [Old], model-data: 7, enchantments: [sharpness 2] }
    - take-item: { item: stick, amount: 2, name: 'A "wand"', lore: [Old], model-data: 7, enchantments: [sharpness 2] }
    - give-xp: 3L
    - give-xp: 9
    - take-xp: 1L
    - take-xp: 2
    - tell: traded
/home: { warmup: 1h, effects: [slowness 3], clear-effects-on-cancel: true }"#;

/// Makes the proxy send each kind of command.
fn exercise(network: &Network, console: &Console, protocol: i32) {
    let has_heard = |words: &str| {
        eventually(words, || console.state.lock().parsed.keys().any(|command| command.contains(words)));
    };
    let (client, session) = network.player("Alex", V26_1);
    client.asks("all", "traded");
    client.asks("home", "/home in");
    client.sneak();
    network.proxy.ctl("probe test Alex");
    session.show_chunk(&[([3, 5, 7], "hopper")]);
    drop_item(&session, 50);
    network.proxy.ctl("yapp Alex | + yapp.deny.damage.fall");
    has_heard(if protocol >= 767 { "modifier add" } else { "slow_falling" });
    network.proxy.ctl("yapp Alex | - yapp.deny.damage.fall");
    has_heard(if protocol >= 767 { "remove gatehouse:no_fall" } else { "slow_falling" });
    ["effect clear", "gamemode", "TransferCooldown", "distance=0..", "dx=", "run gamerule"]
        .into_iter()
        .for_each(has_heard);
    console.state.lock().moves_players = true;
    for (world, words) in
        [("hell", "under 120"), ("end", "64 false"), ("arena", "teleport Alex -1.500"), ("main", "~0.5")]
    {
        network.proxy.ctl(&format!("world spawn {world} Alex"));
        has_heard(words);
        eventually("they have arrived", || network.proxy.ctl(&format!("world info {world}")).contains("1 online"));
    }
    network.proxy.ctl("backup make");
    has_heard("save-all flush");
}

#[test]
fn an_outside_parser_agrees_on_every_command() {
    on_consoles(&VERSIONS.map(|(_, protocol)| ServerKind::vanilla(protocol)), |ServerKind { protocol, .. }| {
        let [lobby, survival] = [(); 2].map(|()| Backend::start(Behaviour::default()));
        let console = Console::of(&lobby);
        let proxy = Setup::rules(RULES)
            .and("permissions: { deny: [damage] }")
            .server_with("lobby", &format!("address: '{}', folder: lobby, {}", lobby.address, console.settings()))
            .file("lobby/world/level.dat", "level")
            .world(
                "lobby",
                "museum: { gamemode: adventure }\nregions:\n  hall: { from: [-5, 0, 0], to: [5, 9, 9], museum: true }",
            )
            .world("main", "server: lobby\ndimension: overworld")
            .world("hell", "server: lobby\ndimension: the_nether")
            .world("end", "server: lobby\ndimension: the_end")
            .world("arena", "server: lobby\ndimension: 'pack:arena'\nspawn: { x: -1.5, y: 64, z: 2 }")
            .start();
        exercise(&Network { proxy, lobby, survival }, &console, protocol);

        let mut parsed = console.state.lock().parsed.clone();
        // This probe tests an attribute's name, which mecha cannot check because it has no registries.
        parsed.retain(|command, _| !command.contains("Gatehouse.Probe"));
        let refused: Vec<_> = parsed.iter().filter(|(_, parses)| !**parses).map(|(command, _)| command).collect();
        assert!(refused.iter().all(|command| command.contains("gamerule")), "{refused:?}");
        let (version, _) = VERSIONS.iter().find(|(_, each)| *each == protocol).unwrap();
        let output = Command::new(peers_folder().join("venv/bin/python"))
            .arg(peers_folder().join("parse_commands.py"))
            .args([(*version).to_owned(), json!(parsed.keys().collect::<Vec<_>>()).to_string()])
            .output()
            .expect("use tests/run");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(String::from_utf8(output.stdout).unwrap().lines().collect::<Vec<_>>(), refused);
    });
}
