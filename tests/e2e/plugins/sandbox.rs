use super::*;

#[test]
fn a_guard_that_throws_denies_and_is_named_and_the_plugin_goes_on() {
    let network = start("g.on('chat', async ({ message }) => {\nawait g.sleep(1)\nif (message == 'boom') null.x })");
    let (client, session) = network.player("Alex", NEWEST);
    client.say("boom");
    client.is_told("cannot be done");
    client.say("fine");
    session.expect_received(&["fine"]);
    assert!(network.proxy.logs("plugins/p.js:4: TypeError").contains("[p]"));
}

#[test]
fn one_that_loops_or_leaks_is_stopped_and_named_and_denies_until_it_is_mended() {
    let runaways = [
        ("for (;;) try { for (;;); } catch {}", "time-limit"),
        ("for (;;) await null", "time-limit"),
        ("await g.sleep(1); /(a+)+b/.test('a'.repeat(64))", "time-limit"),
        (
            "for (globalThis.all = []; ; ) all.push('x'.repeat(1 << 16) + all.length, new Uint8Array(1 << 16))",
            "memory-limit",
        ),
        ("for (let chain; ; ) globalThis.all = chain = { chain }", "memory-limit"),
    ];
    for (code, limit) in runaways {
        let time = if limit == "time-limit" { "500ms" } else { "30s" };
        let setup = Setup::new(&format!("plugins: {{ p: {{ time-limit: {time}, memory-limit: 4 MiB }} }}"));
        let script = format!("\ng.on('command', async ({{ line }}) => {{ if (line == 'go') {{ {code} }} }})");
        let network = Network::start(with_plugin(setup, &script));
        network.proxy.ctl("perm user Alex permission set gatehouse.plugins.admin");
        let (client, session) = network.player("Alex", NEWEST);
        client.asks("go", "cannot be done");
        let logged = network.proxy.logs("the plugin p was stopped");
        assert!(logged.contains("plugins/p.js:3: ") && logged.contains(limit), "{code}: {logged}");
        client.asks("kit", "cannot be done");
        client.asks("gatehouse plugin list", limit);
        client.asks("gatehouse plugin reload p", "Loaded p");
        client.command("fly");
        session.expect_received(&["/fly"]);
    }
}

#[test]
fn faults_outside_any_call_are_named_too() {
    let script = "setTimeout(() => { throw new RangeError('late\\nforged') })\ng.store.set('k'.repeat(300), 1)\nsetTimeout(function deeper() { deeper() })";
    let network = start(script);
    for words in
        ["p.js:2: RangeError: late forged", "p.js:3: Error: a key must have 1 to 256 bytes", "p.js:4: RangeError"]
    {
        network.proxy.logs(words);
    }
    assert!(network.proxy.ctl("plugin list").contains("is running"));
}

#[test]
fn nobody_logs_in_while_a_required_plugin_is_down() {
    let network = Network::start(with_plugin(Setup::new("plugins: { p: { required: true } }"), "syntax error"));
    assert!(network.proxy.joining("Alex", NEWEST).join().is_err());
    network.proxy.write("plugins/p.js", "");
    network.proxy.ctl("plugin reload");
    network.player("Alex", NEWEST);
}

#[test]
fn files_hosts_and_the_console_need_a_grant() {
    let site = SessionServer::start();
    let url = &site.url;
    let host = site.url.trim_start_matches("http://");
    let setup = Setup::default().file("notes/a.txt", b"\xff\xfeh\0i\0");
    let network = Network::start(with_plugin(setup, SHELL));
    let js = |code: &str| network.proxy.try_ctl(&format!("js return {code}")).unwrap_or_else(|error| error);
    let uses = [
        ("g.files.read('notes/a.txt')", "among `files`", "\"hi\""),
        ("g.files.write('notes/b/c.txt', 'x').then(() => g.files.list('notes'))", "among `files`", "[\"a.txt\",\"b\"]"),
        (&format!("g.fetch('{url}/x')"), "among `hosts`", "204"),
        ("g.run('glist')", "console: true", "\"succeeded\":true"),
    ];
    uses.iter().for_each(|(code, refusal, _)| assert!(js(code).contains(refusal), "{code}: {}", js(code)));
    assert!(site.requests().is_empty());
    assert!(
        js("import('fs')").contains("add it to the plugin's `dependencies`")
            && js("import('../proxy.yml')").contains("no such file")
    );
    assert!(
        js("[typeof require, typeof std, typeof os, typeof fetch, typeof gatehouseHost].join('')")
            .contains(&"undefined".repeat(5))
    );

    let grants = format!("\nplugins: {{ p: {{ files: notes, hosts: '{host}', console: true }} }}");
    network.proxy.write("proxy.yml", &(network.proxy.read("proxy.yml") + &grants));
    network.proxy.ctl("plugin reload");
    uses.iter().for_each(|(code, _, result)| assert!(js(code).contains(result), "{code}: {}", js(code)));
    let other = SessionServer::start();
    assert!(js("g.files.read('notes/../proxy.yml')").contains("among `files`"));
    assert!(js(&format!("g.fetch('{}')", other.url)).contains("among `hosts`") && other.requests().is_empty());
}
