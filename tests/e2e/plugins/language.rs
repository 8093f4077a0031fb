//! What plugins add: commands, conditions, actions, placeholders and translations.

use serde_json::json;

use super::*;

const WARP: &str = "g.command({ name: 'warp', aliases: ['w'], subcommands: {
    go: { description: 'Goes', playersOnly: true, arguments: [{ name: 'to', type: 'world' }], run: ({ player, args }) => player.connect(args.to) },
    set: { permission: 'warp.set', subcommands: { price: {
        arguments: [{ name: 'who', type: 'player' }, { name: 'price', type: 'number', min: 0, max: 9 }, { name: 'on', type: 'boolean' },
            { name: 'kind', choices: ['Day', 'night'] }, { name: 'note', type: 'text', optional: true }],
        run: ({ args }) => JSON.stringify({ ...args, who: args.who.name }) } } } } })
    g.command({ name: 'kit', run: () => 'mine' })
    g.command({ name: 'fly', takesOver: true, run() { throw new g.Refusal('Grounded.') } })
    g.help('/rules', g.text`<red>Read them`)";

#[test]
fn a_command_tree_has_types_permissions_completion_and_help() {
    on_versions(&[47, NEWEST], |version| {
        let network = start(WARP);
        let proxy = &network.proxy;
        let (client, session) = network.player("Alex", version);
        assert_eq!([client.complete("/warp "), client.complete("/w go s")], [["go"], ["survival"]]);
        assert_eq!(client.asks("warp set price Alex 1 on day", "Usage"), "Usage: /warp go <to>");
        client.asks("gatehouse help", "/warp go <to> - Goes");
        client.is_told("/rules - Read them");

        proxy.ctl("perm user Alex permission set warp.set");
        assert_eq!(
            [client.complete("/warp set price a"), client.complete("/warp set price Alex 1 on d")],
            [["Alex"], ["Day"]]
        );
        client.asks(
            "W SET price alex 1.5 off day a  \"b\"",
            r#"{"who":"Alex","price":1.5,"on":false,"kind":"Day","note":"a  \"b\""}"#,
        );
        client.asks("warp set price Alex 10 on day", "\"10\" is not a valid value for <price 0..9>.");
        client.asks("warp set price Nobody 1 on day", "\"Nobody\" is not a valid value for <who>.");
        client.asks("warp set price Alex", "Usage: /warp set price <who> <price 0..9> <on> <Day|night> [note...]");
        assert!(proxy.try_ctl("warp go lobby").unwrap_err().contains("Only a player"));

        client.asks("fly", "Grounded.");
        client.asks("gatehouse kit", "mine");
        client.command("kit");
        session.expect_received(&["/kit"]);
        client.command("warp go Survival");
        client.arrives_on(&network.survival);
    });
}

const LUCK: &str = "export const metadata = { provides: { conditions: ['lucky'], actions: ['bless'], placeholders: ['luck'] } }
    g.condition('lucky', (player, [word]) => word == 'broken' ? 'yes' : word == 'clover')
    g.action('bless', async (player, args) => { if (args[0] == 'refuse') throw new g.Refusal('Not today.'); await g.setPlaceholder('luck', args.join('+'), player) })
    g.setPlaceholder('luck', 'none')";

#[test]
fn conditions_actions_and_placeholders_serve_the_files_and_fail_closed() {
    let rules = "\n/kit: { condition: \"not lucky('{arg1}')\" }\n/pray: { actions: [take-money: 5, bless: '{arg1} x', message: 'Luck: {luck}'] }\n/luck: { actions: [message: 'Have {luck}, {balance}'] }";
    let network = Network::start(with_plugin(Setup::rules(rules), LUCK));
    let proxy = &network.proxy;
    let (client, session) = network.player("Alex", NEWEST);
    proxy.ctl("eco give Alex 20");
    client.asks("luck", "Have none, 20");
    client.asks("pray <red>7", "Luck: <red>7+x");
    client.asks("pray refuse", "Not today.");
    eventually("the refund", || proxy.ctl("balance Alex").contains("15"));
    network.player("Steve", NEWEST).0.asks("luck", "Have none");
    ["kit clover", "kit broken", "kit stone"].into_iter().for_each(|line| client.command(line));
    session.expect_received(&["/kit stone"]);

    proxy.ctl("plugin unload p");
    client.command("kit stone");
    client.asks("luck", "Have ?, 15");
    session.expect_received(&["/kit stone"]);

    proxy.write("menus/m.yml", "items:\n  a: { slot: 0, material: stone, condition: 'lukcy()' }");
    assert!(
        run(proxy.folder.path(), &["check"]).1.contains("m.yml:2: unknown condition `lukcy`; did you mean `lucky`?")
    );
}

#[test]
fn text_is_in_each_player_s_language_and_a_plugin_can_use_the_rule_language() {
    let setup = Setup::default()
        .file("plugins/p/index.js", plugin(&format!("export const metadata = {{ uses: ['y'] }}\n{SHELL}")))
        .file("plugins/p/lang/en.yml", "greet: { hi: '<green>Hello, {name}' }")
        .file("plugins/p/lang/de-DE.yml", "greet.hi: 'Hallo, {name}'");
    let network = Network::start(setup);
    let [(alex, _a), (steve, _s)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    steve.send("settings", json!({ "locale": "de_de" }));
    alex.move_to([0.0, 70.0, 0.0], [0.0; 2]);
    [&alex, &steve].iter().for_each(|client| drop(client.asks("js return 1", "1")));
    network.proxy.ctl("js await g.broadcast(g.tr('greet.hi', { name: '<b>&c{name}' }))");
    alex.is_told("Hello, <b>&c{name}");
    steve.is_told("Hallo, <b>&c{name}");
    alex.asks("js return [await player.value('y'), await player.test('y > {low}', { low: 60 }), await player.perform('take-money: 5')]", r#"["70",true,false]"#);
}

#[test]
fn updates_of_the_store_are_whole_and_scans_are_paged() {
    let network = Network::start(with_plugin(
        Setup::default().file("plugins/q.js", plugin("await g.store.set('k 1', 'theirs')")),
        SHELL,
    ));
    let js = |code: &str| network.proxy.ctl(&format!("js {code}")).trim().to_owned();
    js(
        "await Promise.all(Array.from({ length: 70 }, (_, n) => g.store.update(['sum', `k ${n}`], ([sum = 0]) => [sum + 1, n])))",
    );
    js("await g.store.update(['sum', 'k 0'], () => { throw 1 }).catch(() => {}); await g.store.set('k 69', undefined)");
    assert_eq!(
        js("return [await g.store.get('sum'), await g.store.get('k 1'), (await g.store.entries('k ')).length]"),
        "[70,1,69]"
    );
}
