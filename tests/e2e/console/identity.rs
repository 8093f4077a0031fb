//! The proxy detects a server's software and uses only the commands that it supports.

use super::{SHOP, has_coins};
use crate::harness::*;

/// Makes a backup and a trade on a managed server that has no RCON.
fn works_through_the_log(noise: &[&'static str]) {
    let backend = Backend::start(Behaviour::default());
    let console = Console::of(&backend);
    console.state.lock().noise = noise.into();
    let proxy = Setup::rules(SHOP)
        .and("backups: { save-timeout: 20s }")
        .server_with("mine", &console.process_settings(&backend))
        .file("servers/mine/world/level.dat", "level")
        .file("servers/mine/world/region/r.0.0.mca", "terrain")
        .start();
    proxy.logs("server mine is ready");
    let client = proxy.join("Alex", NEWEST);
    client.arrives_on(&backend);
    client.sync();
    console.stock("levels", 8);
    for (command, answer) in [("gift", "given"), ("cash", "cashed"), ("sell", "sold")] {
        client.command(command);
        assert_eq!(client.is_told(""), answer);
    }
    assert_eq!((console.count("minecraft:diamond"), console.count("levels")), (1, 3));
    has_coins(&proxy, 57);

    proxy.ctl("backup make");
    console.expect_received("save-off");
    if console.state.lock().server_kind.is_folia() {
        proxy.logs("Folia has no save-all");
    } else {
        console.expect_received("save-all flush");
    }
    console.expect_received("save-on");
    assert!(run(proxy.folder.path(), &["doctor", "--no-login"]).1.contains("The console can: give and take items"));
}

#[test]
fn a_managed_server_is_backed_up_and_trades_through_its_log() {
    on_every_console(|_| works_through_the_log(&[]));
}

#[test]
fn other_lines_of_the_log_mislead_neither_the_probe_nor_a_trade() {
    on_every_console(|_| {
        works_through_the_log(&[
            "Bob[/127.0.0.1:5000] logged in with entity id 7 at (0.5, 64.0, 0.5)",
            "Can't keep up! Is the server overloaded? Running 2000ms or 40 ticks behind",
            "Bob issued server command: /x There are 0/20 players online",
            "Bob was slain by Eve using [Found 0 matching item(s) on player Alex]",
        ])
    });
}

#[test]
fn a_player_reaches_a_spawn_in_the_nether() {
    on_every_console(|_| {
        let world = "server: lobby\ndimension: the_nether\nspawn: { x: 0, y: 64, z: 0 }";
        let (network, console) = Network::with_console(Setup::default().world("hell", world));
        console.state.lock().moves_players = true;
        let _player = network.player("Alex", NEWEST);
        network.proxy.ctl("world tp hell Alex");
        eventually("they are in the Nether", || network.proxy.ctl("world info hell").contains("1 online"));
    });
}

#[test]
fn a_dimension_without_a_spawn_is_refused_where_no_safe_spot_can_be_found() {
    on_every_console(|server_kind| {
        let setup = Setup::rules("\n/visit: { actions: [take-money: 5, connect: hell] }");
        let (network, console) = Network::with_console(setup.world("hell", "server: lobby\ndimension: the_nether"));
        console.state.lock().moves_players = true;
        let (client, _) = network.player("Alex", NEWEST);
        network.proxy.ctl("world tp hell Alex");
        if server_kind.is_folia() || server_kind == ServerKind::VANILLA_1_13 {
            client.is_told("You could not be moved to hell");
            network.proxy.logs("give the world a spawn");
            // The player has no money, so any attempt to charge them would get a different answer.
            client.command("visit");
            assert!(client.is_told("").contains("give the world a spawn"));
            assert_eq!(console.state.lock().received, [""; 0]);
        } else {
            eventually("they are in the Nether", || network.proxy.ctl("world info hell").contains("1 online"));
        }
    });
}

#[test]
fn nothing_is_charged_on_a_server_that_cannot_deliver_until_it_is_updated() {
    on_consoles(&[ServerKind::vanilla(340)], |_| {
        let (network, console) = Network::with_console(Setup::rules(SHOP));
        let (client, _) = network.player("Alex", NEWEST);
        network.proxy.ctl("eco give Alex 10");
        client.command("buy");
        assert!(client.is_told("").contains("because the server is older than 1.13"));

        console.restart_as(ServerKind::FOLIA);
        client.command("buy");
        assert_eq!(client.is_told(""), "bought", "a refund means that the first try was charged");
        assert!(network.proxy.ctl("probe info lobby").contains("Folia"));
        has_coins(&network.proxy, 0);
    });
}

#[test]
fn an_item_is_written_for_the_server_s_version_and_not_the_player_s() {
    on_consoles(&[ServerKind::VANILLA_1_13, ServerKind::VANILLA_26_3], |server_kind| {
        let rules = "\n/wand: { actions: [{ give-item: { item: stick, model-data: 7 } }] }";
        let (network, console) = Network::with_console(Setup::rules(rules));
        let (client, _) = network.player("Alex", 767);
        client.command("wand");
        let details =
            if server_kind.protocol < 766 { "{CustomModelData:7}" } else { "[custom_model_data={floats:[7f]}]" };
        assert_eq!(console.expect_received("give"), format!("give Alex minecraft:stick{details} 1"));
    });
}
