//! Checks `gatehouse schema` with a third-party validator.

use std::fs;
use std::process::Command;

use super::{checkout, output_of, printed_by};
use crate::harness::*;

/// The first error in each document.
fn errors(kind: &str, documents: &[String]) -> Vec<Option<String>> {
    let folder = tempfile::tempdir().unwrap();
    let mut validator = Command::new(peers_folder().join("venv/bin/python"));
    validator.arg(checkout().join("tests/e2e/release/validate.py"));
    for (index, text) in [printed_by(&["schema", kind])].iter().chain(documents).enumerate() {
        let path = folder.path().join(index.to_string());
        fs::write(&path, text).unwrap();
        validator.arg(path);
    }
    serde_json::from_str(&output_of(&mut validator)).unwrap()
}

#[track_caller]
fn accepts(kind: &str, documents: &[String]) {
    assert!(!documents.is_empty());
    for (document, error) in documents.iter().zip(errors(kind, documents)) {
        assert_eq!(error, None, "in this {kind}:\n{document}");
    }
}

/// The files of the checkout that fit any of these patterns.
fn files(patterns: &[&str]) -> Vec<String> {
    let listed = output_of(Command::new("git").current_dir(checkout()).arg("ls-files").args(patterns));
    listed.lines().map(|path| fs::read_to_string(checkout().join(path)).unwrap()).collect()
}

/// Whether `check` accepts a file, in a config that has the server `lobby`.
fn is_read(kind: &str, document: &str) -> bool {
    let setup = match kind {
        "proxy" => Setup::new(document),
        "world" => Setup::default().world("lobby", document),
        "menu" => Setup::default().file("menus/sample.yml", document),
        _ => Setup::default().file("plugins/sample/plugin.yml", document).file("plugins/sample/index.js", ""),
    };
    let folder = setup.server_with("lobby", "address: '127.0.0.1:1'").write("http://127.0.0.1:1");
    run(folder.path(), &["check"]).0 == Some(0)
}

/// Each sample is a valid document and a replacement, from one text to another, that makes it invalid.
fn agrees_with_check(kind: &str, samples: &[(&str, &str, &str)]) {
    let both = |&(document, right, wrong): &(&str, &str, &str)| [document.into(), document.replace(right, wrong)];
    let documents: Vec<String> = samples.iter().flat_map(both).collect();
    for (index, (document, error)) in documents.iter().zip(errors(kind, &documents)).enumerate() {
        let is_right = index % 2 == 0;
        assert_eq!((is_read(kind, document), error.is_none()), (is_right, is_right), "{document}\n{error:?}");
    }
}

#[test]
fn the_shipped_files_and_the_examples_are_valid() {
    accepts("proxy", &files(&["proxy.yml", "*/proxy.yml"]));
    accepts("world", &files(&["worlds/*.yml"]));
    accepts("plugin", &files(&["*/plugin.yml"]));
    accepts("menu", &files(&["*menus/*.yml"]));
}

#[test]
fn so_are_the_manual_s_samples() {
    let pages = files(&["README.md", "docs/*.md"]);
    let blocks =
        pages.iter().flat_map(|page| page.split("```yaml\n").skip(1)).map(|rest| rest.split("```").next().unwrap());
    let starting =
        |start: &str| blocks.clone().filter(|block| block.starts_with(start)).map(String::from).collect::<Vec<_>>();
    accepts("world", &starting("# worlds/"));
    accepts("menu", &starting("# menus/"));
    accepts("proxy", &starting("# proxy.yml"));
}

#[test]
fn proxy_yml_is_judged_as_check_judges_it() {
    agrees_with_check(
        "proxy",
        &[
            ("show-max-players: 5", "players", "playres"),
            ("Show_Max_Players: '1_000'", "1_000", "many"),
            ("showMaxPlayers: ${SLOTS:-5}", "${SLOTS:-5}", "-5"),
            ("reconnect: 'Yes'", "Yes", "perhaps"),
            ("servers: { a: '127.0.0.1:1', b: { address: b } }", "address", "adress"),
            ("command-names: { hub: [hub, lobby] }", "lobby", "{ a: b }"),
            ("commands: { default: { /a: { actions: [{ tell: hi, delay: 1s }] } } }", "delay", "dealy"),
            ("motd:\ntry: lobby", "lobby", "{ lobby: 1 }"),
            ("forwarding: BungeeGuard", "Guard", "Cord"),
            ("ping-passthrough: true", "true", "most"),
            ("listeners: { bind: '127.0.0.1:0', query: 25565 }", "query", "qeury"),
            ("listeners: [{ bind: '127.0.0.1:0', TRY: [lobby] }]", "TRY", "TYR"),
            ("limits: { login-timeout: 90 }", "login", "logon"),
            ("backups: { schedule: { every: 1h } }", "every", "evry"),
            ("hosting: { keep-free: 1 GiB, new-server: { process: { command: a b } } }", "command", "comand"),
            ("http: { bind: 0, hosts: example.org }", "hosts", "host"),
            ("commands: { vip: { inherit: no, /kit: { cooldown: 1h }, /home: } }", "cooldown", "cooldwon"),
            ("commands: { default: { /a: { price: 5 }, /b: { price: { item: dirt } } } }", "item", "iten"),
            ("command-rules: { block_namespaces: on }", ": on", ": 7"),
        ],
    );
}

#[test]
fn so_are_worlds_plugins_and_menus() {
    agrees_with_check(
        "world",
        &[
            ("museum: yes", "museum", "musuem"),
            ("museum: { block-item-drop: false }", "drop", "dorp"),
            ("queue: { max-players: 5, display: Boss_Bar }", "max-players", "max-player"),
            ("spawn: { x: 0.5, y: '64', z: 0 }", "'64'", "high"),
            ("regions: { a: { first: [0, 0, 0], to: '1 1 1', museum: { enabled: on } } }", "enabled", "enabeld"),
            ("portals: { end: { transfer: 'example.org:1' } }", "transfer", "transfre"),
            ("join-commands: { /smp: { permission: a.b } }", "permission", "permision"),
        ],
    );
    agrees_with_check(
        "plugin",
        &[("version: 1.2\nauthors: Alex", "authors", "autors"), ("provides: { actions: [wave] }", "actions", "action")],
    );
    agrees_with_check(
        "menu",
        &[
            ("Title: Hi\nrows: 1\nvariables: { a: b }", "rows", "rwos"),
            ("type: notice\nbody: { a: Hello }\ncan_escape: no", "body", "bdoy"),
            ("card_1: { rewards: [material: stone] }\npreview: true", "preview", "preveiw"),
        ],
    );
}

#[test]
fn so_is_everything_inside_a_menu() {
    let item = |keys: &str| &*format!("items: {{ a: {{ slot: 0, material: stone, {keys} }} }}").leak();
    let card = |keys: &str| &*format!("cards: [{{ {keys} }}]").leak();
    agrees_with_check(
        "menu",
        &[
            ("rows: 6", "6", "7"),
            ("type: HOPPER", "HOPPER", "barrel"),
            (item("lore: [a, b]"), "lore", "lroe"),
            (item("glow: yes"), "yes", "bright"),
            (item("meta: { display_name: a }"), "display_name", "displayed"),
            (item("shift_left_click_commands: ['[close]']"), "shift_left", "shift_up"),
            (item("actions: { left: [close], right: [{ sound: ui.button.click, pitch: 2 }] }"), "pitch", "pich"),
            (item("actions: [{ boss-bar: a, color: red }]"), "red", "orange"),
            (
                item("actions: { pay: { type: MESSAGE, message: [a], flow: { stop_if_any_fail: true } } }"),
                "any_fail",
                "all_fail",
            ),
            (item("actions: [{ condition: op, allow: [{ tell: a, chance: 5% }] }]"), "chance", "chanse"),
            (
                item("view_requirement: { requirements: { money: { type: has item, material: dirt, amount: 2 } } }"),
                "amount",
                "amont",
            ),
            (item("condition: { any: [op, { holding: dirt, slot: off_hand }] }"), "off_hand", "pocket"),
            (item("condition: { permission: a, deny-actions: [{ tell: a, delay: 1 }] }"), "delay", "dealy"),
            ("body: { a: { text: { condition: op, allow: a, deny: b }, width: 200 } }", "200", "2000"),
            ("body: [{ material: stone, show-tooltip: no }]", "show-tooltip", "tooltips"),
            ("inputs: { a: { type: slider, max: 5, step: 1 } }", "slider", "slidre"),
            ("inputs: { a: { multiline: { max_lines: 3 } } }", "max_lines", "rows"),
            ("inputs: { a: { type: dropdown, options: [a, b], hide-text: on } }", "hide-text", "hide"),
            ("type: dialog\nsettings: { after_action: WAIT_FOR_RESPONSE }", "WAIT_FOR_RESPONSE", "stay"),
            ("bottom: { type: multi, buttons: { a: { text: a, tooltip: b } } }", "tooltip", "tip"),
            ("type: modal\nbuttons: { button1: { label: a } }", "label", "lable"),
            (card("rewards: [{ material: stone, weight: 2 }]"), "weight", "wieght"),
            (
                card("rewards: [material: stone], prices: { 1: { type: money, cost: [5], apply: [1] } }"),
                "apply",
                "aply",
            ),
            ("option: { auto_close: true }\ncard_2: { rewards: [material: stone], max: 1 }", "max", "most"),
        ],
    );
}
