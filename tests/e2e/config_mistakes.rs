//! The mistakes that owners make in config files, and the short forms that they expect to work.

use crate::harness::*;

/// A config with the servers `lobby` and `survival`. `lines` are the first lines of `proxy.yml`.
fn setup(lines: &str) -> Setup {
    Setup::new(lines)
        .and("online-mode: true")
        .server_with("lobby", "address: '127.0.0.1:1'")
        .server_with("survival", "address: '127.0.0.1:2'")
}

fn menu(text: &str) -> Setup {
    setup("").file("menus/shop.yml", text)
}

/// Runs `check` on each config. Each problem that it prints must contain the expected text at the same position.
#[track_caller]
fn check_prints<const N: usize>(code: i32, cases: impl IntoIterator<Item = (Setup, [&'static str; N])>) {
    let mut failures = Vec::new();
    for (setup, expected) in cases {
        let (actual_code, output) = run(setup.write("http://127.0.0.1").path(), &["check"]);
        let problems: Vec<_> = output.lines().filter(|line| !line.contains("is valid.")).collect();
        let is_expected = problems.len() == N && problems.iter().zip(expected).all(|(line, text)| line.contains(text));
        if actual_code != Some(code) || !is_expected {
            failures.push(format!("expected {expected:?}, but got:\n{output}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn text_that_needs_quotes_gets_a_warning_in_every_kind_of_file() {
    let plugin = || setup("").file("plugins/a/index.js", "");
    check_prints(
        0,
        [
            (setup("motd: &6Oak Network"), ["warning: proxy.yml:1: the first word of this text is lost"]),
            (setup("\nmotd: #ff8800 Oak"), ["warning: proxy.yml:2: the text from # to the end of this line is lost"]),
            (setup("motd: The #1 network"), ["proxy.yml:1: the text from #"]),
            (
                setup("").world("lobby", "commands:\n  default:\n    /a:\n      message: &aWell done"),
                ["lobby.yml:4: the first word"],
            ),
            (
                menu("items:\n  a:\n    slot: 0\n    material: stone\n    lore:\n      - &7Click here"),
                ["shop.yml:6: the first word"],
            ),
            (setup("").file("messages/en.yml", "stop.stopping: &cGood night"), ["en.yml:1: the first word"]),
            (plugin().file("plugins/a/lang/en.yml", "hi: &eHello there"), ["en.yml:1: the first word"]),
        ],
    );
    check_prints(0, [(setup("motd: '&6Oak #1' # a comment\ntry: &first lobby\nhub: *first"), [])]);
}

#[test]
fn text_that_cannot_be_parsed_without_quotes_says_to_add_them() {
    check_prints(
        1,
        [
            (setup("\nmotd: {prefix}Oak"), ["proxy.yml:2: a text that starts with { needs quotes"]),
            (setup("motd: &6&lOak"), ["proxy.yml:1: a text that starts with & needs quotes"]),
            (setup("motd: {online}"), ["needs quotes"]),
            (menu("open-actions:\n  - [connect] survival"), ["shop.yml:2: a text that starts with [ needs quotes"]),
            (menu("open-actions:\n  - [close]"), ["put it in quotes"]),
            (menu("title: %player%'s shop"), ["shop.yml:1: a text that starts with % needs quotes"]),
        ],
    );
}

#[test]
fn a_misspelled_tag_gets_a_warning_with_the_likely_tag() {
    let plugin = || setup("").file("plugins/a/index.js", "");
    check_prints(
        0,
        [
            (
                setup("\nmotd: '<gradiant:red:blue>Oak'"),
                [
                    "proxy.yml:2: <gradiant:red:blue>: this is not a tag, so it is shown as text. Did you mean `gradient`?",
                ],
            ),
            (menu("rows: 1\ntitle: <gren>Shop"), ["shop.yml:2: <gren>: this is not a tag"]),
            (setup("permissions: { chat-format: '<yelow>{player}: {message}' }"), ["Did you mean `yellow`?"]),
            (setup("").file("messages/en.yml", "stop.stopping: <blod>Bye"), ["en.yml:1: <blod>"]),
            (plugin().file("plugins/a/lang/en.yml", "hi: <itallic>Hi"), ["en.yml:1: <itallic>"]),
        ],
    );
    check_prints(0, [(menu("title: Use /pay <player> <amount>"), [])]);
}

#[test]
fn a_misplaced_key_says_where_it_belongs() {
    let world = |text| setup("").world("lobby", text);
    check_prints(
        1,
        [
            (
                setup("queue: { max-players: 5 }"),
                ["proxy.yml:1: unknown key `queue` here. It belongs in worlds/<name>.yml."],
            ),
            (setup("museum: true"), ["It belongs in worlds/<name>.yml."]),
            (setup("").server_with("pvp", "address: a, portals: {}"), ["It belongs in worlds/<name>.yml."]),
            (setup("max-players: 5"), ["It belongs in worlds/<name>.yml, under `queue`."]),
            (setup("login-timeout: 5s"), ["It belongs under `limits`."]),
            (setup("limits: { motd: hi }"), ["It belongs at the top level of this file"]),
            (
                Setup::new("online-mode: true\nservers:\n  a: 127.0.0.1:1\n  try: [a]"),
                ["proxy.yml:4: unknown key `try` here. It belongs at the top"],
            ),
            (world("\nmotd: hi"), ["lobby.yml:2: unknown key `motd` here. It belongs in proxy.yml."]),
            (world("rcon: { password: a }"), ["It belongs in proxy.yml, under `servers.<name>`."]),
            (world("max-players: 5"), ["It belongs under `queue`."]),
            (world("rows: 3"), ["It belongs in menus/<name>.yml."]),
            (menu("portals: {}"), ["It belongs in worlds/<name>.yml."]),
            (setup("permission: {}"), ["did you mean `permissions`? If not, `permission` belongs"]),
        ],
    );
}

#[test]
fn a_rule_without_a_group_shows_the_group() {
    let expected = [
        "needs a group name first. The group `default` has every player, for example: `commands: { default: { /kit: … } }`",
    ];
    check_prints(
        1,
        [
            (setup("commands: { /kit: { cooldown: 1h } }"), expected),
            (setup("commands: { kit: { cooldown: 1h } }"), expected),
            (setup("").world("lobby", "commands:\n  /kit: { price: { money: 5 } }"), expected),
            (setup("commands: { default: { /kit: 1h } }"), ["for example: `/kit: { cooldown: 1h }`"]),
        ],
    );
}

#[test]
fn settings_that_load_but_cannot_be_meant_get_a_warning() {
    let listening = |bind: &str| setup(&format!("listeners: [{{ bind: '{bind}' }}]"));
    check_prints(
        0,
        [
            (listening("0.0.0.0:1"), ["`lobby` has the proxy's own address"]),
            (listening("localhost:2"), ["`survival` has the proxy's own address"]),
            (setup("").server_with("pvp", "address: 'localhost:1'"), ["`pvp` has the same address as `lobby`"]),
            (setup("").server_with("pvp", "address: 25566"), ["`pvp` has a port but no host"]),
            (setup("commands:\n  vpi: { /kit: {} }"), ["proxy.yml:2: the permission group `vpi` does not exist"]),
            (menu("rows: 1\nopen-condition: group('vpi')"), ["shop.yml:2: the permission group `vpi` does not exist"]),
            (setup("").file("worlds/survival.yml.txt", "museum: true"), ["survival.yml.txt: this file is not loaded"]),
            (setup("").file("worlds/survival.txt", "museum: true"), ["Rename it to survival.yml."]),
            (setup("").file("menus/shop.ylm", "rows: 1"), ["Rename it to shop.yml."]),
        ],
    );
    check_prints(0, [(listening("127.0.0.2:1").file("worlds/notes.txt", "").file("worlds/lobby.yml.bak", ""), [])]);
}

#[test]
fn a_group_that_exists_gets_no_warning() {
    let proxy = setup("commands:\n  vip: { /kit: {} }").start();
    proxy.logs("proxy.yml:2: the permission group `vip` does not exist");
    let warns = || run(proxy.folder.path(), &["check"]).1.contains("`vip`");
    assert!(warns());
    proxy.ctl("perm creategroup vip");
    assert!(!warns());
}

#[test]
fn all_mistakes_in_all_files_are_listed_and_none_that_only_follow_from_them() {
    let item = |slot, material| format!("  {material}: {{ slot: {slot}, material: {material} }}\n");
    let broken = setup("motdd: hi\nlease: soon\ntry: [loby]\ncurrencies: { gems: { decimal: 0 } }")
        .world("lobby", "queue: { max-player: 5, hold: long }\nportals: { end: { world: survivl } }")
        .world("survival", "regions: [oops")
        .file("menus/a.yml", format!("items:\n{}{}", item(0, "stnoe"), item(99, "dirt")))
        .file("menus/b.yml", "open-actions: [connect: survival, give-money: 5 gems]\nopen-condition: region('plaza')")
        .file("messages/en.yml", "stop.stoping: a\nstop.stopping: '{nobody}'");
    let expected = [
        "proxy.yml:1: unknown key `motdd`",
        "proxy.yml:2: `soon` is not a length of time",
        "proxy.yml:3: unknown server `loby`",
        "proxy.yml:4: unknown key `decimal`",
        "lobby.yml:1: unknown key `max-player`",
        "lobby.yml:1: `long` is not a length of time",
        "lobby.yml:2: unknown world `survivl`",
        "survival.yml:1: a [ is never closed",
        "a.yml:2: unknown item `stnoe`",
        "a.yml:3: `99` is not a slot",
        "en.yml:1: unknown message `stop.stoping`",
        "en.yml:2: unknown placeholder `nobody`",
    ];
    check_prints(1, [(broken, expected)]);

    let others =
        |setup: Setup| setup.world("lobby", "musuem: true").file("menus/a.yml", "open-actions: [connect: survival]");
    check_prints(
        1,
        [
            (
                others(setup("motd: 'It's open'")),
                ["proxy.yml:1: there is more text after a closing quote", "lobby.yml:1: "],
            ),
            (
                others(Setup::new("server:\n  lobby: 127.0.0.1:1\ntry: lobby")),
                ["did you mean `servers`?", "lobby.yml:1: "],
            ),
            (others(setup("try: pvp").server_with("pvp", "adress: a")), ["did you mean `address`?", "lobby.yml:1: "]),
        ],
    );
}

#[test]
fn a_server_can_be_only_an_address_and_a_command_can_have_several_names() {
    let (lobby, survival) = (Backend::start(Behaviour::default()), Backend::start(Behaviour::default()));
    let servers = format!("servers:\n  lobby: {}\n  survival: {}", lobby.address, survival.address);
    let proxy = Setup::new(&servers).and("command-names: { hub: [hub, /Spawn] }").start();
    let client = proxy.join("Alex", NEWEST);
    client.arrives_on(&lobby);
    for name in ["hub", "spawn"] {
        client.switch_to("survival", &survival);
        client.command(name);
        client.arrives_on(&lobby);
    }
    check_prints(
        1,
        [
            (setup("command-names: { hub: [a, off] }"), ["or only `off`"]),
            (setup("command-names: { hub: [a, b], glist: b }"), ["`b` is the name of another command"]),
        ],
    );
}

#[test]
fn the_names_of_one_rule_share_its_cooldown_and_its_limit() {
    let network = Network::start(Setup::rules("\n/kit, /ekit: { cooldown: 1h }\n/heal,/eheal all: { limit: 2 }"));
    let (client, session) = network.player("Alex", NEWEST);
    for line in ["ekit", "heal", "eheal all"] {
        client.command(line);
    }
    session.expect_received(&["/ekit", "/heal", "/eheal all"]);
    client.asks("kit", "/kit again");
    client.asks("heal", "no uses of /heal");
    client.asks("eheal all", "no uses of /eheal");

    network.proxy.ctl("bcd clearcooldowns Alex /ekit");
    network.proxy.ctl("bcd set cooldown /ekit 2h");
    assert!(network.proxy.read("proxy.yml").contains("/kit, /ekit: { cooldown: 2h }"));
    client.command("kit");
    client.asks("ekit", "/ekit again");
    session.expect_received(&["/ekit", "/heal", "/eheal all", "/kit"]);
}

#[test]
fn a_world_on_a_server_group_applies_to_every_member() {
    let groups = "server-groups: { hubs: { servers: [lobby, survival], balance: round-robin } }";
    let rules = "museum: true\nqueue: { max-players: 7 }\njoin-commands: { /play: {} }\n\
                 commands: { default: { /kit: { limit: 0 } } }";
    for (name, server) in [("hubs", ""), ("spawn", "server: Hubs\n")] {
        let setup = Setup::new(groups).and(&format!("try: {name}")).world(name, &format!("{server}{rules}"));
        let network = Network::start(setup.world("survival", "commands: { default: { /fly: { limit: 0 } } }"));
        for (player, backend, member) in [("Alex", &network.lobby, "lobby"), ("Steve", &network.survival, "survival")] {
            let client = network.proxy.join(player, NEWEST);
            client.arrives_on(backend);
            client.asks("kit", "no uses of");
            client.send("block_dig", serde_json::json!({ "status": 0 }));
            client.is_told("museum");
            client.asks("play", "already");
            assert!(network.proxy.ctl(&format!("queue status {member}")).contains("1/7"));
            if member == "survival" {
                client.asks("fly", "no uses of /fly");
            }
        }
    }
    let world = |name, text| setup(groups).world(name, text);
    check_prints(
        1,
        [
            (world("hubs", "reset: {}"), ["hubs.yml:1: `reset` cannot apply to the server group `hubs`"]),
            (world("a", "server: hubz"), ["did you mean `hubs`?"]),
            (world("hubs", "server: lobby"), ["`hubs` is already the name of a server or a world"]),
        ],
    );
}

#[test]
fn the_first_start_prints_the_steps_for_each_forwarding_mode_in_use() {
    let start = |default: &str, own: &str| {
        let setup = Setup::new(&format!("forwarding-secret:\nforwarding: {default}"));
        let setup = setup.server_with("lobby", "address: '127.0.0.1:1'");
        let proxy = setup.server_with("pvp", &format!("address: '127.0.0.1:2', forwarding: {own}")).start();
        proxy.logs("To make yourself admin");
        ["paper-global.yml", "spigot.yml", "allowed-tokens"].map(|step| proxy.lines_with(step))
    };
    assert_eq!(start("modern", "modern"), [1, 0, 0]);
    assert_eq!(start("bungeeguard", "bungeeguard"), [0, 1, 1]);
    assert_eq!(start("legacy", "none"), [0, 1, 0]);
    assert_eq!(start("none", "modern"), [1, 0, 0]);
}
