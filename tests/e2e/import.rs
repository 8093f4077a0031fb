//! Other tools' permissions. Each test asks the running proxy what the other tool would have answered.

use std::fs;

use serde_json::json;

use crate::harness::*;

const ID: &str = "00000000-0000-4000-8000-000000000001";
/// The UUID that Alex has in offline mode.
pub const OFFLINE_ALEX: &str = "36532b5e-c442-3dbb-a24c-c7e55d0f979a";

/// Imports what is under `in/`, and returns what was printed.
#[track_caller]
pub fn import(proxy: &Proxy, kind: &str) -> String {
    let (code, output) = run(proxy.folder.path(), &["import", kind, "in"]);
    assert!(code == Some(0) && run(proxy.folder.path(), &["check"]).0 == Some(0), "{output}");
    output
}

/// Each check is a user, a node and any options. A minus before the node means that it must be false.
#[track_caller]
fn answers(proxy: &Proxy, questions: &[&str]) {
    for question in questions {
        let (user, node) = question.split_once(' ').unwrap();
        let answer = proxy.ctl(&format!("perm user {user} check {}", node.trim_start_matches('-')));
        assert!(
            answer.contains(if node.starts_with('-') { " is false " } else { " is true " }),
            "{question}: {answer}"
        );
    }
}

#[track_caller]
pub fn says(output: &str, notes: &[&str]) {
    notes.iter().for_each(|note| assert!(output.contains(note), "{note} is not in {output}"));
}

#[test]
fn pex_keeps_its_order_patterns_worlds_and_ranks() {
    let file = "groups:
  Guest:
    options: { default: true, rank: '1000', prefix: '&7' }
    permissions: [-kit.gold, kit.*, 'home.(set|del)', plots.(1-3), 'bad node']
  Staff:
    inheritance: [Guest, Missing]
    options: { rank: 10 }
    worlds: { survival: { permissions: [-kit.iron] }, skyblock: { permissions: [fly] } }
users:
  Alex: { group: [Staff], permissions: [a.*, -a.b] }";
    let Network { proxy, .. } = Network::start(Setup::new("# mine").file("in/permissions.yml", file));
    proxy.ctl("perm user Alex permission set plots.1 false");
    says(
        &import(&proxy, "pex"),
        &[
            "permissions.yml:4: left out: \"bad node\"",
            "permissions.yml:8: the entries for `skyblock`",
            "group missing is used as a parent but is not defined",
        ],
    );
    answers(
        &proxy,
        &[
            "New kit.iron",
            "New -kit.gold",
            "New home.del",
            "New plots.3",
            "New -plots.4",
            "Alex a.b",
            "Alex -plots.1",
            "Alex -kit.iron world=survival",
        ],
    );
    let settings = proxy.read("proxy.yml");
    says(&settings, &["# mine\n", "    default: [guest, staff]\n"]);
    let backup = proxy.folder.path().join("data/backups").read_dir().unwrap().next().unwrap().unwrap().path();
    assert!(
        backup.join("data/gatehouse.db").exists()
            && settings.starts_with(&fs::read_to_string(backup.join("proxy.yml")).unwrap())
    );
    says(&import(&proxy, "pex"), &["Added 0 entries and 0 settings"]);
}

#[test]
fn group_manager_keeps_exceptions_global_groups_and_worlds() {
    let setup = Setup::default()
        .file("in/globalgroups.yml", "groups: { 'g:basics': { permissions: [spawn] } }")
        .file("in/worlds/world/groups.yml", "groups: { Owner: { permissions: ['*', -hide.*, +hide.me] }, Guest: { default: true, inheritance: ['g:basics'], info: { build: true } } }")
        .file("in/worlds/world/users.yml", format!("users: {{ {ID}: {{ lastname: Alex, group: Owner }} }}"))
        .file("in/worlds/survival/groups.yml", "groups: { Guest: { info: { build: false } } }");
    let Network { proxy, .. } = Network::start(setup);
    import(&proxy, "GroupManager");
    answers(
        &proxy,
        &[
            "Alex any",
            "Alex -hide.all",
            "Alex hide.me",
            "New spawn",
            "New yapp.build",
            "New -yapp.build world=survival",
        ],
    );
}

#[test]
fn permissions_bukkit_lets_the_later_group_win() {
    let file = "
groups:
  a: { permissions: { x.*: true, x.y: false, z: true, permissions.build: true } }
  b: { permissions: { z: false, deep: { node: true } }, worlds: { lobby: { z: true } }, inheritance: [c] }
  c: { inheritance: [b] }
users: { Alex: { groups: [a, b] } }";
    let Network { proxy, .. } = Network::start(Setup::default().file("in/config.yml", file));
    says(&import(&proxy, "permissionsbukkit"), &["group c would inherit from itself through b"]);
    answers(&proxy, &["Alex x.a", "Alex -x.y", "Alex -z", "Alex z world=lobby", "Alex deep.node", "Alex yapp.build"]);
}

#[test]
fn luckperms_files_and_its_export_give_the_same_answers() {
    let vip =
        "name: vip\nparents: [default]\nprefixes: ['&7low': { priority: 1 }, '&6V.I.P': { priority: 9 }]\npermissions:
- weight.10
- kit.*
- home.{1-2}
- fly: { value: false, world: survival }
- fly
- old: { expiry: 1000 }
- creative: { context: { gamemode: creative } }";
    let files = Setup::default()
        .file("in/groups/default.yml", "name: default\npermissions: [kit.op: { value: false }]")
        .file("in/groups/muted.yml", "name: muted\npermissions: [fly: { value: false }]")
        .file("in/groups/vip.yml", vip)
        .file(&format!("in/users/{ID}.yml"), format!("uuid: {ID}\nname: Alex\nparents: [muted, vip]"));
    let nodes = |keys: &[&str]| {
        keys.iter()
            .map(|key| json!({ "key": key.trim_start_matches('-'), "value": !key.starts_with('-') }))
            .collect::<Vec<_>>()
    };
    let mut vip =
        nodes(&["group.default", "prefix.1.&7low", r"prefix.9.&6V\.I\.P", "weight.10", "kit.*", "home.{1-2}", "fly"]);
    vip.push(json!({ "key": "fly", "value": false, "context": { "world": ["survival"] } }));
    vip.extend([
        json!({ "key": "old", "expiry": 1000 }),
        json!({ "key": "creative", "context": { "gamemode": "creative" } }),
    ]);
    let groups = json!({ "default": { "nodes": nodes(&["-kit.op"]) }, "muted": { "nodes": nodes(&["-fly"]) }, "vip": { "nodes": vip } });
    let export = json!({ "groups": groups, "users": { ID: { "username": "Alex", "nodes": nodes(&["group.muted", "group.vip"]) } } }).to_string();
    let mut packed = vec![0; 4096];
    let length = libdeflater::Compressor::default().gzip_compress(export.as_bytes(), &mut packed).unwrap();
    for setup in [files, Setup::default().file("in/export.json.gz", &packed[..length])] {
        let Network { proxy, .. } = Network::start(setup);
        says(&import(&proxy, "luckperms"), &["`creative` depends on the context `gamemode`"]);
        answers(
            &proxy,
            &[
                "Alex kit.a",
                "Alex -kit.op",
                "Alex home.2",
                "Alex fly",
                "Alex -fly world=survival",
                "Alex -old",
                "Alex -creative",
            ],
        );
        says(&proxy.ctl("perm group vip info"), &["prefix \"&6V.I.P\""]);
    }
}

#[test]
fn luckperms_answers_hold_after_the_import_and_after_later_edits() {
    let group = |name: &str, lines: &str| (format!("in/groups/{name}.yml"), format!("name: {name}\n{lines}"));
    let groups = [
        group("default", "permissions: [a.*: { value: false }, tie: { value: false }, on.proxy: { server: proxy }]"),
        group(
            "member",
            "permissions: [m.n: { value: false }, m.*: { server: lobby }]\nprefixes: ['[M]': { priority: 1 }]",
        ),
        group("vip", "permissions: [a.b.*, a.b.c: { value: false }, tie]\nprefixes: ['[V]': { priority: 4 }]"),
        group("light", "permissions: [weight.10]\nprefixes: ['[L]': { priority: 10 }]"),
        group("admin", "permissions: [weight.100]\nprefixes: ['[A]': { priority: 10 }]"),
    ];
    let user = format!("uuid: {OFFLINE_ALEX}\nname: Alex\nprimary-group: vip\nparents: [default, member, vip]");
    let setup = Setup::rules("\n/rank: { actions: [tell: 'You are {prefix}'] }").file("in/users/alex.yml", user);
    let network = Network::start(groups.iter().fold(setup, |setup, (path, text)| setup.file(path, text)));
    let proxy = &network.proxy;
    for line in ["group default permission set old.node false", "user Alex permission set old.* true"] {
        proxy.ctl(&format!("perm {line}"));
    }
    let (alex, _) = network.player("Alex", NEWEST);
    assert!(!import(proxy, "luckperms").contains("entries for `proxy`"));
    answers(
        proxy,
        &["Alex -a.b.c", "Alex a.b.d", "Alex -m.n", "Alex m.o", "Alex on.proxy", "Alex tie", "Alex old.node"],
    );
    answers(proxy, &["Alex group.vip", "Alex -group.admin", "Bob -tie", "Bob on.proxy"]);
    assert!(!proxy.ctl("perm user Alex info").contains("a.b"));
    alex.asks("rank", "You are [V]");
    proxy.ctl("perm user Alex parent add light");
    proxy.ctl("perm user Alex parent add admin");
    alex.asks("rank", "You are [A]");
}

#[test]
fn yapp_s_lenient_files_import_and_an_export_reads_back_the_same() {
    let setup = Setup::default()
        .file("in/config.txt", "== GENERAL ==\ndefault group : guests\nuse build perm: true\n== LADDERS ==\nmain : guests, vips\n== DENY PERMISSIONS ==\nplace : true\nbreak : false")
        .file("in/groups/guests.txt", "\u{feff}= = = info = = =\r\n\tprefix: \"[&bG&f] \"\r\n=== perms==\r\n-test.node\r\n   test.***\r\n + yapp.deny.place.46")
        .file("in/groups/vips.txt", "==Groups\n  guests")
        .file("in/players/Bob.txt", "== GROUPS ==\nvips")
        .file("in/worlds/survival/players/bob.txt", "== PERMISSIONS ==\n + test.node\n - two words");
    let Network { proxy, .. } = Network::start(setup);
    says(&import(&proxy, "yapp"), &["bob.txt:3: left out: \"two words\""]);
    let copy = Network::start(Setup::default()).proxy;
    assert_eq!(
        run(proxy.folder.path(), &["export", "yapp", copy.folder.path().join("in").to_str().unwrap()]).0,
        Some(0)
    );
    import(&copy, "yapp");
    for proxy in [&proxy, &copy] {
        answers(proxy, &["New test.a", "Bob -test.node", "Bob test.node world=survival", "Bob yapp.deny.place.tnt"]);
        says(&proxy.ctl("perm group guests info"), &["prefix \"[&bG&f] \""]);
        says(&proxy.read("proxy.yml"), &["build: true", "main: [guests, vips]", "deny: [place]"]);
    }
}

#[test]
fn a_file_that_cannot_be_read_changes_nothing_and_names_its_line() {
    let folder = Setup::default()
        .file("a.yml", "groups:\n  a:\n    permissions:\n    - x\n    -y.*\n    options: {}")
        .file("b.yml", "other: 1")
        .write("http://127.0.0.1");
    for (file, error) in
        [("a.yml", "a.yml:5: a key needs a colon"), ("b.yml", "data was found here"), ("c.yml", "no such file")]
    {
        let (code, output) = run(folder.path(), &["import", "pex", file]);
        assert!(code == Some(1) && output.contains(error), "{output}");
    }
    assert!(!folder.path().join("data").exists());
}

#[test]
fn museum_world_s_locked_worlds_become_museums_with_its_toggles() {
    let file = "locked-worlds: [Lobby, world_nether]
language: mk
messages: { cooldown-ms: 1500 }
block-item-drop: false
update-checker-enabled: true
readonly-blocks:
  - OAK_DOOR
  - NOT_A_BLOCK";
    let network = Network::start(Setup::default().world("lobby", "# mine\n").file("in/config.yml", file));
    let (client, session) = network.player("Alex", NEWEST);
    let notes = [
        "config.yml:8: left out: unknown block `not_a_block`",
        "config.yml:5: left out",
        "`world_nether` was imported as the dimension minecraft:the_nether",
    ];
    says(&import(&network.proxy, "museumworld"), &notes);
    says(
        &network.proxy.read("worlds/lobby.yml"),
        &["# mine\nmuseum:\n  message-cooldown: 1500ms\n", "readonly-blocks: [oak_door]"],
    );
    assert_eq!(network.proxy.ctl("museum list"), "Музеи: lobby, world_nether\n");
    assert_eq!(
        [0, 4].map(|status| client.gets_through(&session, "block_dig", json!({ "status": status }))),
        [false, true]
    );
}

#[test]
fn well_known_nodes_get_our_names_and_the_rest_are_listed() {
    let file = "groups:
  admin: { permissions: ['litebans.*', 'ajqueue.*', maintenance.bypass] }
  junior: { inheritance: [admin], permissions: ['#-litebans.unban', '-kit.(?!free).*', 'kit.*'] }
  helper: { permissions: [litebans.ban, litebans.kick, litebans.mute, ajqueue.priority.5, velocity.command.send] }
users: { Ann: { group: [admin] }, Jo: { group: [junior] }, Hal: { group: [helper] } }";
    let Network { proxy, .. } = Network::start(Setup::default().file("in/permissions.yml", file));
    let output = import(&proxy, "pex");
    says(
        &output,
        &["Read 3 groups and 3 users", "litebans.kick: gatehouse.players.kick", "  litebans.ban, litebans.mute\n"],
    );
    assert!(!output.contains("velocity.command.send"), "{output}");
    answers(
        &proxy,
        &[
            "Ann gatehouse.bans.edit",
            "Ann gatehouse.queue.bypass",
            "Ann gatehouse.maintenance.bypass",
            "Ann -gatehouse.maintenance.edit",
            "Jo -gatehouse.bans.edit",
            "Jo gatehouse.players.kick",
            "Jo -kit.diamond",
            "Hal -gatehouse.bans.edit",
            "Hal gatehouse.players.kick",
            "Hal gatehouse.queue.priority.5",
        ],
    );
}
