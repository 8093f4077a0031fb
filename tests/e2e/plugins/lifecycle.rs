use std::io::Write;

use super::*;

fn counter(step: u32) -> String {
    plugin(&format!(
        "let count
        export const onLoad = async (before = 0) => {{ await g.sleep(50); count = before }}
        export const onUnload = () => count
        export const onChat = ({{ cancel }}) => cancel(`count ${{count += {step}}}.`)"
    ))
}

#[test]
fn a_reload_hands_state_over_and_lets_no_event_slip_through() {
    let network = Network::start(Setup::default().file("plugins/p.js", counter(1)));
    let proxy = &network.proxy;
    let (client, session) = network.player("Alex", NEWEST);
    std::thread::scope(|scope| {
        let reloading = scope.spawn(|| (0..3).for_each(|_| drop(proxy.ctl("plugin reload p"))));
        for count in (1..).take_while(|_| !reloading.is_finished()) {
            client.say("hi");
            assert_eq!(client.is_told(""), format!("count {count}."));
        }
    });
    let next = || {
        client.say("hi");
        client.is_told("count").trim_matches(|c: char| !c.is_ascii_digit()).parse::<u32>().unwrap()
    };
    let before = next();

    proxy.write("plugins/p.js", "\n\nlet let");
    assert!(proxy.try_ctl("plugin reload p").unwrap_err().contains("plugins/p.js:3: SyntaxError"));
    assert_eq!(next(), before + 1);
    proxy.write("plugins/p.js", "export function onLoad() { throw new Error('no') }");
    assert!(proxy.try_ctl("plugin reload p").unwrap_err().contains("plugins/p.js:1: Error: no"));
    client.say("hi");
    client.is_told("cannot be done");
    proxy.write("plugins/p.js", &counter(100));
    proxy.ctl("plugin reload");
    assert_eq!((next(), proxy.ctl("plugin reload").trim()), (before + 101, "No plugin has changed."));

    proxy.ctl("plugin unload P");
    client.say("free");
    session.expect_received(&["free"]);
    proxy.ctl("plugin load p");
    assert_eq!(next(), 100);
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_file_a_folder_and_a_zip_load_in_the_order_of_their_dependencies_and_import_each_other() {
    let utf16: Vec<u8> = "\u{feff}ID: Base\r\nVersion: 1.4\r\nentrypoint: src/main.js\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let base = zipped(&[
        ("z/plugin.yml", &utf16),
        ("z/src/main.js", b"import data from '../data.json'\nlet n = data.start\nexport const next = (by) => (n += by), UNIT = 'coins'"),
        ("z/data.json", b"\xef\xbb\xbf{ \"start\": 40 }"),
        ("__MACOSX/z/._plugin.yml", b"\0\x05"),
    ]);
    let setup = Setup::default()
        .file("plugins/z.ZIP", base)
        .file("plugins/middle/plugin.json", r#"{ "dependencies": { "base": ">=1.2 <2", "gatehouse": "*" } }"#)
        .file("plugins/middle/index.js", "export * from './lib'")
        .file("plugins/middle/lib/index.js", "import { next } from 'base'\nexport const bump = () => next(1)");
    let script = format!(
        "import * as base from 'base'\nimport {{ bump }} from 'middle'\nexport const metadata = {{ id: 'A', dependencies: {{ middle: '*', base: '^1' }} }}\n{SHELL}"
    );
    let network = Network::start(with_plugin(setup, &script));
    let proxy = &network.proxy;
    let ids = |reply: String| reply.lines().map(|line| line.split(' ').next().unwrap().to_owned()).collect::<Vec<_>>();
    let changed = |reply: String| ids(reply.replace("Loaded ", "").replace("Unloaded ", "").replace('.', " "));
    assert_eq!(ids(proxy.ctl("plugin list")), ["base", "middle", "a"]);
    assert_eq!(proxy.ctl("js return [await bump(), await base.next(1), base.UNIT]").trim(), r#"[41,42,"coins"]"#);
    assert_eq!(changed(proxy.ctl("plugin reload middle")), ["middle", "a"]);
    assert_eq!(changed(proxy.ctl("plugin unload base")), ["a", "middle", "base"]);
    assert!(proxy.try_ctl("plugin load middle").unwrap_err().contains("needs base, which is not running"));
}

#[test]
fn check_names_each_plugin_s_mistake_and_the_proxy_runs_without_them() {
    let cases = [
        (
            "old.js",
            "\nexport const metadata = { dependencies: { good: '>=2' } }",
            "old.js:2: this plugin needs good >=2, but the installed version is 1.0.0",
        ),
        ("hen.js", "export const metadata = { dependencies: { egg: '*' } }", "hen.js:1: this plugin needs egg"),
        (
            "egg.js",
            "export const metadata = { dependencies: { hen: '*' } }",
            "egg.js:1: these plugins depend on each other",
        ),
        ("typo/plugin.yml", "id: typo\nversion: one", "plugin.yml:2: `one` is not a version"),
        ("twin.js", "export const metadata = { id: 'good' }", "has the same id"),
        ("syntax.js", "\n\nif (", "syntax.js:3: SyntaxError"),
        ("imports.js", "\nimport './missing.js'", "imports.js:2: Error: `./missing.js` cannot be imported"),
        (
            "taken.js",
            "export const metadata = { provides: { actions: ['message'] } }",
            "gatehouse has the action `message` already",
        ),
        ("broken.zip", "PK", "broken.zip: this cannot be read"),
    ];
    let good = Setup::default().file("plugins/good.js", "export const metadata = { version: '1' }");
    let network =
        Network::start(cases.iter().fold(good, |setup, (path, text, _)| setup.file(&format!("plugins/{path}"), text)));
    let (code, checked) = run(network.proxy.folder.path(), &["check"]);
    let listed = network.proxy.ctl("plugin list");
    assert!(code == Some(1) && listed.contains("good 1.0.0 is running"), "{listed}");
    for (.., expected) in cases {
        assert!(checked.contains(expected) && listed.contains(expected), "{expected}\n{checked}\n{listed}");
    }
    network.player("Alex", NEWEST);
}

#[test]
fn another_proxy_s_plugins_are_only_a_warning() {
    let setup = Setup::default().file("plugins/LuckPerms.jar", "").file("plugins/luckperms/config.yml", "server: [");
    let (code, printed) = run(Network::start(setup).proxy.folder.path(), &["check"]);
    assert_eq!((code, printed.matches("this is not loaded as a plugin").count()), (Some(0), 2), "{printed}");
}

#[test]
fn a_new_plugin_works_as_it_is_written_and_its_data_outlives_a_crash() {
    let mut network = Network::start(Setup::default());
    let create = |name| run(network.proxy.folder.path(), &["plugin", "new", name]).0;
    assert_eq!([create("Visits"), create("visits"), create("../up"), create("server")], [0, 1, 1, 1].map(Some));
    network.proxy.ctl("plugin load visits");
    network.player("Alex", NEWEST).0.is_told("Welcome, Alex! This is visit number 1.");
    network.proxy.crash_and_restart();
    let (client, _session) = network.player("Alex", NEWEST);
    client.is_told("number 2.");
    client.asks("visits alex", "Alex has visited 2 times.");
}
