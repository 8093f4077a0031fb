//! Small files and commands that would expand to something huge.

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use crate::harness::*;

/// The proxy is aborted if it allocates more than this.
const MEMORY_CAP: u64 = 500_000_000;
const MENU: &str = "command: m\nitems: { a: { slot: 0, material: stone, name: Before } }";

fn capped(setup: Setup) -> Network {
    let network = Network::start(setup.and("watch-files: false").file("menus/m.yml", MENU));
    let cap = Rlimit { current: Some(MEMORY_CAP), maximum: Some(MEMORY_CAP) };
    prlimit(Some(Pid::from_child(&network.proxy.process)), Resource::Data, cap).unwrap();
    network
}

/// Checks that the reload names the file and the cause, and that the old menu still opens.
#[track_caller]
fn is_refused(path: &str, content: &str, cause: &str) {
    let network = capped(Setup::default());
    network.proxy.write(path, content);
    let error = network.proxy.try_ctl("reload").unwrap_err();
    assert!(error.contains(&format!("{path}:")) && error.contains(cause), "{error:.500}");
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_in(0, "Before");
}

fn list_of(item: &str, count: usize) -> String {
    format!("[{}]", vec![item; count].join(","))
}

#[test]
fn menu_variables_that_repeat_each_other_are_refused() {
    let variables: String =
        (1..=9).rev().map(|n| format!("  v{n}: '{}'\n", format!("{{v{}}}", n - 1).repeat(10))).collect();
    is_refused("menus/m.yml", &format!("title: '{{v9}}'\nvariables:\n{variables}  v0: laugh"), "longer than 64 KiB");
}

#[test]
fn a_long_list_of_long_items_is_refused() {
    let entries = list_of("{}", 5000);
    let lore = list_of("a", 5000);
    let menu = format!("items: {{ a: {{ slots: 0-8, material: stone, list: {entries}, lore: {lore} }} }}");
    is_refused("menus/m.yml", &menu, "variables and lists add more than");
}

#[test]
fn aliases_of_a_long_list_a_long_text_or_a_long_key_are_refused() {
    let text = "x".repeat(200_000);
    for anchored in [list_of("a", 5000), text.clone(), format!("{{ ? {text} : 1 }}")] {
        let file = format!("a: &a {anchored}\nb: {}", list_of("*a", 5000));
        is_refused("worlds/lobby.yml", &file, "aliases (*name) add more than");
    }
}

#[test]
fn an_environment_variable_that_is_repeated_too_often_is_refused() {
    let folder = Setup::new(&format!("motd: '{}'", "${LONG}".repeat(100))).write("http://127.0.0.1:1");
    let output = gatehouse(folder.path()).arg("check").env("LONG", "x".repeat(100_000)).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(error.contains("proxy.yml:1: environment variables add more than"), "{error:.500}");
}

#[test]
fn a_large_menu_with_aliases_variables_and_a_list_loads() {
    let entries: Vec<_> = (0..1000).map(|number| format!("{{ number: {number} }}")).collect();
    let menu = format!(
        "command: m\nvariables: {{ label: '{{word}} {{number}}', word: Item }}\nitems:\n  \
         a: {{ slots: 0-8, material: stone, name: '{{label}}', list: [{}], lore: [&line '{}', *line, *line] }}",
        entries.join(","),
        "{word} {number} is described here. ".repeat(10),
    );
    let network = capped(Setup::default());
    network.proxy.write("menus/m.yml", &menu);
    network.proxy.ctl("reload");
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_in(8, "Item 8");
}

#[test]
fn many_large_regular_expressions_are_refused() {
    let condition = |number| format!("{{ type: regex, input: a, regex: 'x{{20000}}{number}' }}");
    let conditions: Vec<_> = (0..1000).map(condition).collect();
    is_refused("menus/m.yml", &format!("open-condition: [{}]", conditions.join(",")), "take more than 64 MiB");
}

#[test]
fn a_command_alias_with_too_many_variables_is_refused() {
    let folder = Setup::new(&format!("aliases: {{ /a: '/b {}' }}", "$* ".repeat(65))).write("http://127.0.0.1:1");
    let (code, error) = run(folder.path(), &["check"]);
    assert!(code == Some(1) && error.contains("at most 64 variables"), "{error}");
}

#[test]
fn placeholders_that_repeat_a_long_value_are_cut_off() {
    let repeated = "{args}".repeat(20_000);
    let rules = format!(
        "\n/text: {{ actions: [tell: '{repeated}', tell: over] }}\n/run: {{ actions: [player: 'say {repeated}'] }}"
    );
    let network = capped(Setup::rules(&rules));
    let (client, _) = network.player("Alex", NEWEST);
    client.command(&format!("text {}", "a".repeat(30_000)));
    client.is_told("over");
    client.asks(&format!("run {}", "a".repeat(30_000)), "a value is missing or not valid");
}

#[test]
fn rules_that_each_run_many_more_commands_are_stopped() {
    let rule =
        |level: usize| format!("\n/c{level}: {{ actions: [player: {}] }}", list_of(&format!("c{}", level + 1), 10));
    let network = capped(Setup::rules(&(0..12).map(rule).collect::<String>()));
    let (client, _) = network.player("Alex", NEWEST);
    client.asks("c0", "Too many commands ran for you");
}

#[test]
fn shorthand_for_billions_of_nodes_is_imported_as_one_entry() {
    let node = format!("n{}", ".{1-250}".repeat(20));
    let export = format!(r#"{{"groups":{{"default":{{"nodes":[{{"key":"{node}","value":true}}]}}}},"users":{{}}}}"#);
    let Network { proxy, .. } = capped(Setup::default().file("in/export.json", export));
    crate::import::import(&proxy, "luckperms");
    let check = |last| proxy.ctl(&format!("perm user Alex check n{}.{last}", ".77".repeat(19)));
    assert!(check(250).contains(" is true ") && check(251).contains(" is false "));
}

#[test]
fn a_text_of_many_long_lines_is_refused() {
    let menu = format!("variables: {{ a: {} }}\ntitle: {}", "x".repeat(1000), list_of("'{a}'", 200));
    is_refused("menus/m.yml", &menu, "longer than 128 KiB");
}

#[test]
fn long_gradients_in_every_slot_are_left_out() {
    let menu = format!(
        "command: m\nrows: 6\nvariables: {{ a: '{}', b: {} }}\n\
         items: {{ a: {{ slots: 0-53, material: stone, name: Big, lore: {} }} }}",
        "{b}".repeat(200),
        "x".repeat(200),
        list_of("'<gradient:red:blue>{a}'", 80),
    );
    let network = capped(Setup::default());
    network.proxy.write("menus/m.yml", &menu);
    network.proxy.ctl("reload");
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    client.sees_window("the menu", |window| !window.is_empty(53) && !window.shows(53, "xxx"));
}
