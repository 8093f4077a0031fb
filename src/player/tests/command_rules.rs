//! Aliases, limits, cooldowns, warm-ups and confirmations.

use std::time::Duration;

use crate::testing::*;

fn says(output: &str, notes: &[&str]) {
    notes.iter().for_each(|note| assert!(output.contains(note), "{note} is not in {output}"));
}

#[test]
fn a_cooldown_ends_on_time() {
    let network = Network::start(Setup::rules("\n/kit: { cooldown: 5m }"));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("kit");
    network.wait(Duration::from_secs(299));
    client.asks("kit", "Wait 1s");
    network.wait(Duration::from_secs(1));
    client.command("kit");
    session.expect_received(&["/kit", "/kit"]);
}

#[test]
fn no_spelling_gets_round_a_rule() {
    let setup = Setup::rules("\n/kit: { limit: 0 }\n/msg: { limit: 0 }");
    let network = Network::start(setup.and("aliases: { /k: /kit $* }"));
    let (client, session) = network.player("Alex", NEWEST);
    for line in
        ["KIT", "  kit  a", "plugin:kit", "k", "execute as @s run k", "return run minecraft:kit", "tell Steve hi"]
    {
        client.asks(line, "You have no uses of");
    }
    client.say("/kit");
    client.is_told("You have no uses of");
    client.command("kitchen");
    session.expect_received(&["/kitchen"]);

    let network =
        Network::start(Setup::rules("\n/server survival: { limit: 0 }").and("aliases: { /pvp: /server survival }"));
    let (client, _) = network.player("Alex", NEWEST);
    for line in ["server \"survival\"", "gatehouse  SERVER survival", "pvp"] {
        client.asks(line, "You have no uses of");
    }
    for line in ["gatehouse gatehouse server survival", "gatehouse /server survival"] {
        client.asks(line, "There is no command");
    }
}

#[test]
fn aliases_fill_in_arguments_and_rules_have_their_own_words() {
    let rules =
        "\n/fly: { permission: fly, denied-message: '&cBuy it, {player}' }\n/warp: { message: 'Off to {arg1}' }";
    let setup = Setup::rules(rules).and("aliases: { /tp to *: /teleport $player $1 $2, /base: /warp $world $* }\ncommand-rules: { block-namespaces: true, log: true }");
    let network = Network::start(setup);
    let (client, session) = network.player("Stan", NEWEST);
    client.sees_command("base", true);
    client.command("tp to Bruce");
    client.asks("base a b", "Off to lobby");
    client.asks("fly", "Buy it, Stan");
    client.asks("minecraft:tp", "without the plugin's name");
    session.expect_received(&["/teleport Stan to Bruce", "/warp lobby a b"]);
    network.logs("Stan runs \"warp lobby a b\"");
}

#[test]
fn a_death_resets_clears_and_starts_what_the_rules_say() {
    let network = Network::start(Setup::rules(
        "
/repair: { limit: 1, on-death: reset-limit }
/kit: { cooldown: 1h, on-death: clear-cooldown }
/back: { cooldown: 1h, on-death: start-cooldown }
/daily: { cooldown: 1h }",
    ));
    let (client, session) = network.player("Alex", NEWEST);
    ["repair", "kit", "daily", "repair", "kit", "end"].iter().for_each(|line| client.command(line));
    session.expect_received(&["/repair", "/kit", "/daily", "/end"]);
    session.kill();
    ["back", "daily", "repair", "kit"].iter().for_each(|line| client.command(line));
    session.expect_received(&["/repair", "/kit", "/daily", "/end", "/repair", "/kit"]);
}

#[test]
fn a_world_s_rule_holds_there_alone_with_its_own_count() {
    let network = Network::start(
        Setup::rules("\n/kit: { limit: 1 }").world("survival", "commands: { default: { /kit: { limit: 2 } } }"),
    );
    let (client, lobby) = network.player("Alex", NEWEST);
    let use_up = |session: &BackendSession, uses| {
        (0..uses).for_each(|_| client.command("kit"));
        client.asks("kit", "You have no uses of");
        session.expect_received(&vec!["/kit"; uses]);
    };
    use_up(&lobby, 1);
    use_up(&client.switch_to("survival", &network.survival), 2);
}

#[test]
fn a_priced_command_waits_for_a_yes() {
    let network = Network::start(
        Setup::rules("\n/kit: { price: 5, limit: 2 }\n/free: { cooldown: 1h }").and("command-rules: { confirm: true }"),
    );
    let (client, session) = network.player("Alex", NEWEST);
    network.ctl("eco give Alex 20");
    says(&client.asks("kit a", "Do you want to use /kit?"), &["It costs: 5 coins", "Uses left: 2", "[Yes]"]);
    client.asks("gatehouse cancel", "/kit was cancelled");
    client.asks("gatehouse confirm", "no command to confirm");
    client.asks("kit b", "Do you want");
    client.command("free");
    client.asks("gatehouse confirm", "you paid");
    client.asks("gatehouse confirm", "no command to confirm");
    session.expect_received(&["/free", "/kit b"]);
}

#[test]
fn bcd_set_edits_the_file_and_refuses_what_would_break_it() {
    let network = Network::start(Setup::rules("\n# paid\n/Kit: { price: 5 } # five"));
    for line in ["xpcost /kit 3", "limit /home_set 0 vip", "cooldown * 5m", "cooldown * 0"] {
        network.ctl(&format!("bcd set {line}"));
    }
    let file = network.read("proxy.yml");
    says(
        &file,
        &["# paid\n    /Kit: { price: { money: 5, xp: 3L } } # five\n", "  vip:\n    /home set:\n      limit: 0\n"],
    );
    for (line, error) in [
        ("cooldown /kit soon", "not a length of time"),
        ("message /kit ${HOME}", "environment variable"),
        ("itemcost /kit STOEN,1", "`stone`"),
    ] {
        says(&network.try_ctl(&format!("bcd set {line}")).unwrap_err(), &[error]);
    }
    assert_eq!(network.read("proxy.yml"), file);
    network.ctl("perm user Alex permission set booscooldowns.vip");
    network.player("Alex", NEWEST).0.asks("home set a", "You have no uses of");
}

const RULES: &str = "
commands:
  default:
    /kit:  { cooldown: 1h }
    /home: { warmup: 1 second, cooldown: 5m }
    /fly:  { permission: kit.fly }
  vip:
    /kit: {}";

#[test]
fn a_warm_up_delays_its_command_and_ends_with_a_switch() {
    let network = Network::start(Setup::new(&RULES.replace("/fly:  { permission: kit.fly }", "/tpa: { warmup: 1h }")));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("home base");
    client.command("home again");
    client.is_told("/home will run in 1s");
    client.is_told("/home is still warming up");
    session.expect_received(&["/home base"]);
    assert_eq!(network.elapsed(), Duration::from_secs(1));
    client.command("home");
    client.is_told("before you use /home again");

    client.command("tpa Steve");
    let next = client.switch_to("survival", &network.survival);
    client.is_told("/tpa was cancelled");
    client.sync();
    next.expect_received(&[]);
}

#[test]
fn a_command_that_the_server_would_kick_for_is_not_sent() {
    let long = format!("say {}", "x".repeat(300));
    let rules = format!("\n/long: {{ actions: [player: {long}, player: done] }}");
    let paper = Behaviour { brand: "Paper", ..Behaviour::default() };
    let network = Network::with(Setup::rules(&rules), paper, Behaviour::default());
    let (client, session) = network.player("Alex", NEWEST);
    client.command("long");
    session.expect_received(&["/done"]);
    let session = client.switch_to("survival", &network.survival);
    client.command("long");
    session.expect_received(&[&format!("/{long}"), "/done"]);
}

#[test]
fn a_short_name_yields_to_the_backend_unless_velocity_takes_it_or_the_owner_chose_it() {
    let owning = Behaviour { commands: vec!["perm", "server", "who"], ..Behaviour::default() };
    let network = Network::with(Setup::new("command-names: { glist: who, trace: off }"), owning, Behaviour::default());
    network.ctl("perm user Alex permission set *");
    let (client, session) = network.player("Alex", NEWEST);
    for line in ["perm listgroups", "glist", "server", "who", "gatehouse perm listgroups"] {
        client.command(line);
    }
    for answer in ["You are on lobby", "lobby (1): Alex", "Groups: default"] {
        client.is_told(answer);
    }
    session.expect_received(&["/perm listgroups", "/glist"]);

    client.switch_to("survival", &network.survival);
    client.command("perm listgroups");
    client.is_told("Groups: default");
}
