use serde_json::json;

use crate::harness::*;

#[test]
fn a_saved_file_is_taken_up_and_a_bad_one_leaves_the_old_rules_running() {
    let network = Network::start(Setup::default());
    let (client, session) = network.player("Alex", NEWEST);
    network.proxy.write("worlds/lobby.yml", "museum: true");
    eventually("the museum holds", || !client.gets_through(&session, "block_dig", json!({})));
    network.proxy.write("worlds/lobby.yml", "museum: false\nqueu: 1");
    network.proxy.logs("lobby.yml:2: unknown key `queu`");
    assert!(network.proxy.try_ctl("reload").unwrap_err().contains("lobby.yml:2"));
    assert!(
        network.proxy.try_ctl("museum add survival").is_err()
            && !network.proxy.folder.path().join("worlds/survival.yml").exists()
    );
    assert!(!client.gets_through(&session, "block_dig", json!({})));
}

#[test]
fn a_command_s_own_edit_is_not_taken_up_a_second_time() {
    // With this many rules, the proxy polls the files while the edit is still being validated.
    let rules: String = (0..6000).map(|number| format!("\n/kit{number}: {{ cooldown: 1h }}")).collect();
    let network = Network::start(Setup::rules(&rules));
    network.proxy.ctl("museum add lobby");
    // This reload waits for any that has begun, so the error is logged after that reload's line.
    network.proxy.ctl("reload");
    network.proxy.write("worlds/survival.yml", "queu: 1");
    network.proxy.logs("survival.yml:1: unknown key `queu`");
    assert_eq!(network.proxy.lines_with("Reloaded the config"), 0);
}

#[test]
fn a_refused_edit_does_not_hide_a_file_that_was_saved_just_before() {
    let network = Network::start(Setup::default());
    network.proxy.write("worlds/survival.yml", "museum: true");
    assert!(network.proxy.try_ctl("world set portal lobby end lobby").unwrap_err().contains("this same server"));
    eventually("it is taken up", || network.proxy.ctl("museum list").contains("survival"));
}

#[test]
fn servers_capacities_and_commands_change_under_players_who_stay_connected() {
    let network = Network::start(Setup::new("watch-files: false").world("lobby", "queue: { max-players: 1 }"));
    let (inside, session) = network.player("Inside", NEWEST);
    let waiting = network.proxy.join("Waiting", NEWEST);
    session.hold("stick");
    waiting.is_told("number 1 in the queue");
    inside.sync();

    let arena = Backend::start(Behaviour::default());
    let settings = network.proxy.read("proxy.yml");
    let added = format!(
        "  arena: {{ address: '{}' }}\ncommands: {{ default: {{ /wand: {{ condition: holding('stick'), actions: 'tell: zap' }} }} }}",
        arena.address
    );
    network.proxy.write("proxy.yml", &(settings.replace("online-mode: false", "online-mode: true") + &added));
    network.proxy.write("worlds/lobby.yml", "queue: { max-players: 2 }");
    assert!(network.proxy.ctl("reload").contains("the change to `online-mode` needs a restart"));
    waiting.arrives_on(&network.lobby);
    inside.sees_command("wand", true);
    inside.sync();
    inside.command("wand");
    inside.is_told("zap");
    inside.switch_to("arena", &arena);
}

#[test]
fn a_file_of_a_newer_format_is_refused() {
    let (code, output) = run(Setup::new("\nconfig-version: 2").write("http://127.0.0.1").path(), &["check"]);
    assert!(
        code == Some(1)
            && output.contains(
                "proxy.yml:2: this file is for a newer Gatehouse. This release reads config versions up to 1"
            ),
        "{output}"
    );
}
