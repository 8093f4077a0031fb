use crate::harness::*;

const RULES: &str = "
commands:
  default:
    /kit:  { cooldown: 1h }
    /home: { warmup: 1 second, cooldown: 5m }
    /fly:  { permission: kit.fly }
  vip:
    /kit: {}";

#[test]
fn the_proxy_s_commands_join_the_backend_s_tree_with_completion() {
    on_every_version(|version| {
        let network = Network::start(Setup::default());
        let (client, session) = network.player("Alex", version);
        for (command, shown) in [("tp", true), ("server", true), ("perm", false), ("glist", false)] {
            client.sees_command(command, shown);
        }
        assert_eq!(client.complete("/server s"), ["survival"]);
        assert_eq!(
            client.complete("/gatehouse "),
            [
                "answer", "balance", "bcd", "cancel", "confirm", "help", "hub", "join", "museum", "open", "pay",
                "queue", "rwr", "server"
            ]
        );
        client.command("perm listgroups");
        session.expect_received(&["/perm listgroups"]);

        network.proxy.ctl("perm user Alex permission set gatehouse.* true");
        client.sees_command("perm", true);
        assert_eq!(client.complete("/perm user A"), ["Alex"]);
        assert_eq!(client.complete("/perm user Alex permission set a.b world=s"), ["world=survival"]);
        client.command("perm listgroups");
        client.is_told("Groups: default");
        client.send("tab_complete", serde_json::json!({ "text": "/tp A" }));
        client.sync();
        assert_eq!(session.all("tab_complete").last().unwrap()["text"], "/tp A");
        session.expect_received(&["/perm listgroups"]);
    });
}

#[test]
fn a_permission_gates_a_command_through_users_groups_and_worlds() {
    let mut network = Network::start(Setup::new(RULES));
    let (client, session) = network.player("Alex", NEWEST);
    client.sees_command("fly", false);
    for spelling in ["fly", "FLY high", "essentials:fly"] {
        client.command(spelling);
        client.is_told("You do not have permission to use that command");
    }
    for line in [
        "creategroup pilots",
        "group pilots permission set kit.* true",
        "user Alex parent add pilots",
        "user Alex permission set kit.fly false world=survival",
    ] {
        network.proxy.ctl(&format!("perm {line}"));
    }
    client.sees_command("fly", true);
    client.command("fly");
    session.expect_received(&["/fly"]);
    assert!(network.proxy.ctl("perm user alex check kit.fly").contains("decided by kit.* true on group pilots"));

    let session = client.switch_to("survival", &network.survival);
    client.command("fly");
    client.is_told("You do not have permission to use that command");
    client.sync();
    session.expect_received(&[]);

    network.proxy.crash_and_restart();
    let (client, session) = network.player("Alex", NEWEST);
    client.command("fly");
    session.expect_received(&["/fly"]);
}

#[test]
fn mistaken_permission_commands_say_what_is_wrong() {
    let network = Network::start(Setup::default());
    let cases = [
        ("perm user Alex parent add vpi", "There is no group named vpi"),
        ("perm user Alex permission set a.b world=loby", "Did you mean lobby?"),
        ("perm user Alex permission set a.b maybe", "\"maybe\" is not a valid option here"),
        ("perm user Alex permission unset a.b", "There is no such entry"),
        ("perm user @a info", "\"@a\" is not a valid player name"),
        ("perm group default parent add default", "would inherit from itself"),
        ("perm user Alex permission", "Usage: perm user|group <name> permission check|set|settemp|unset"),
        ("prem", "Did you mean perm?"),
    ];
    for (line, error) in cases {
        let answer = network.proxy.try_ctl(line).unwrap_err();
        assert!(answer.contains(error), "{answer}");
    }
}

#[test]
fn a_cooldown_holds_against_a_burst_a_switch_and_a_crash_for_that_player_alone() {
    let mut network = Network::start(Setup::new(RULES));
    let (client, session) = network.player("Alex", NEWEST);
    for line in ["kit starter", "kit", "Kit tools", "kitchen"] {
        client.command(line);
    }
    session.expect_received(&["/kit starter", "/kitchen"]);
    client.is_told("before you use /kit again");

    network.proxy.crash_and_restart();
    let (client, _) = network.player("Alex", NEWEST);
    let session = client.switch_to("survival", &network.survival);
    client.command("kit");
    assert!(client.is_told("before you use /kit again").starts_with("Wait "));
    let (other, other_session) = network.player("Steve", NEWEST);
    other.command("kit");
    other_session.expect_received(&["/kit"]);

    network.proxy.ctl("perm creategroup vip");
    network.proxy.ctl("perm user Alex parent add vip");
    client.command("kit vip");
    session.expect_received(&["/kit vip"]);
}

#[test]
fn giving_something_to_a_name_that_has_never_joined_says_so() {
    let network = Network::start(Setup::new("permissions: { ladders: { staff: [default, vip] } }"));
    let proxy = &network.proxy;
    network.player("Alex", NEWEST).0.sync();
    proxy.ctl("perm creategroup vip");
    for line in [
        "promote NAME",
        "perm user NAME permission set kit.fly",
        "perm user NAME parent add vip",
        "perm user NAME parent set vip",
        "perm user NAME meta setprefix x",
        "yapp o:NAME | + kit.home",
        "vip add NAME",
        "whitelist add NAME",
        "ban NAME",
    ] {
        let [known, misspelt] = ["Alex", "Alxe"].map(|name| proxy.ctl(&line.replace("NAME", name)));
        assert!(!known.contains("No player named"), "{line}: {known}");
        assert!(misspelt.contains("No player named Alxe has joined this network yet"), "{line}: {misspelt}");
    }
    for line in ["unban Alxe", "vip remove Alxe", "ban 203.0.113.7", "perm group vip permission set kit.fly"] {
        assert!(!proxy.ctl(line).contains("No player named"), "{line}");
    }
}

#[test]
fn an_internal_error_is_logged_once_with_the_sender_and_the_command() {
    let network = Network::start(Setup::default());
    let proxy = &network.proxy;
    proxy.ctl("perm user Alex permission set gatehouse.*");
    let (client, _) = network.player("Alex", NEWEST);
    let database = rusqlite::Connection::open(proxy.folder.path().join("data/gatehouse.db")).unwrap();
    database.execute_batch("DROP TABLE audit_log").unwrap();

    client.asks("find Nobody", "Nobody");
    for line in ["alert hello", "perm user Alex permission set kit.fly", "perm log"] {
        let answer = client.asks(&format!("gatehouse {line}"), "Try again");
        assert!(!answer.contains("audit_log"), "{answer}");
        assert!(proxy.logs(&format!("could not run {line:?} for Alex")).contains("audit_log"));
    }
    assert_eq!([proxy.lines_with("could not run"), proxy.lines_with("no such table")], [3, 3]);
}

#[test]
fn perm_group_create_makes_the_named_group() {
    let network = Network::start(Setup::default());
    network.proxy.ctl("perm group pilots create");
    assert_eq!(network.proxy.ctl("perm listgroups"), "Groups: default, pilots\n");
}
