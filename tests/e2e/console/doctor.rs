//! What `gatehouse doctor` reports about a console.

use super::{SHOP, V26_1};
use crate::harness::*;
use crate::import::says;

#[test]
fn it_names_each_server_and_proves_a_trade_and_a_teleport() {
    on_every_console(|server_kind| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let _player = network.player("Alex", V26_1);
        console.stock("levels", 3);
        let (code, output) = run(network.proxy.folder.path(), &["doctor", "lobby", "--no-login", "--player", "Alex"]);
        assert_eq!(code, Some(0), "{output}");
        let words: &[&str] = match server_kind {
            ServerKind::VANILLA_1_13 => {
                &["vanilla, Fabric or Forge, 1.13 to 1.15", "cannot find a safe spot in the Nether"]
            }
            ServerKind::VANILLA_1_21 => &["vanilla, Fabric or Forge, 1.21 to 1.21.1\n"],
            ServerKind::VANILLA_26_3 => &["vanilla, Fabric or Forge, 1.21.11 or later\n"],
            ServerKind::FABRIC => &["vanilla, Fabric or Forge, 1.21.5 to 1.21.10\n"],
            ServerKind::PAPER => &["Paper or Spigot, 1.21.11 or later\n"],
            ServerKind::ESSENTIALS => &["Paper or Spigot, 1.21.2 to 1.21.4, with a plugin that overrides"],
            _ => &["Folia, 1.21.11 or later", "cannot save before a backup", "cannot stop item pickup"],
        };
        says(&output, words);
        assert_eq!(output.matches("The proxy saw the test work for Alex").count(), 3, "{output}");
        assert_eq!((console.count("minecraft:structure_void"), console.count("levels")), (0, 3));
    });
}

#[test]
fn a_test_on_a_player_that_does_not_work_is_a_fault() {
    let (mut network, console) = Network::with_console(Setup::rules(SHOP));
    let _player = network.player("Alex", V26_1);
    let folder = network.proxy.folder.clone();
    let fails = |player: &str, words: &str| {
        let (code, output) = run(folder.path(), &["doctor", "lobby", "--no-login", "--player", player]);
        assert!(code == Some(1) && output.contains(words), "{output}");
    };
    fails("Nobody", "Nobody");
    console.answer("teleport", Some("Teleported Alex to 0.0, 0.0, 0.0"));
    fails("Alex", "the server did not move the player");
    console.answer("give", Some("Unknown item 'minecraft:structure_void'"));
    fails("Alex", "failed to give and take items for Alex: Unknown item");
    network.proxy.crash();
    fails("Alex", "needs the proxy to be running");
}
