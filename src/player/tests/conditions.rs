//! Conditions about what the proxy itself knows of a player.

use crate::testing::*;

struct Scene {
    network: Network,
    client: Client,
}

/// Builds rules for `/c0`, `/c1` and so on. Each command says "met" if its condition holds.
fn rules(conditions: &[&str]) -> String {
    let rule =
        |(index, condition)| format!("    /c{index}:\n      condition: {condition}\n      actions: 'tell: met'\n");
    format!("commands:\n  default:\n{}", conditions.iter().enumerate().map(rule).collect::<String>())
}

impl Scene {
    fn new(conditions: &[&str]) -> Self {
        let network = Network::start(Setup::new(&rules(conditions)));
        let (client, _) = network.player("Alex", NEWEST);
        Self { network, client }
    }

    fn holds(&self, command: &str) -> bool {
        self.client.asks(command, "").starts_with("met")
    }
}

/// Conditions, and the action that changes them from false to true.
type Step = (&'static [&'static str], fn(&Scene));

fn walk_through(steps: &[Step]) {
    let all: Vec<_> = steps.iter().flat_map(|(conditions, _)| conditions.iter().copied()).collect();
    let scene = Scene::new(&all);
    let mut numbers = 0..;
    for (conditions, step) in steps {
        let numbered: Vec<_> = conditions.iter().zip(&mut numbers).collect();
        for expected in [false, true] {
            for (condition, number) in &numbered {
                assert_eq!(scene.holds(&format!("c{number}")), expected, "{condition}");
            }
            if !expected {
                step(&scene);
            }
        }
    }
}

#[test]
fn permissions_money_variables_texts_scripts_and_their_combinations() {
    let steps: &[Step] = &[
        (
            &[
                "permission('a')",
                "permission('a') xor permission('b')",
                "{ any: [op, permission('a')] }",
                "{ type: has permissions, permissions: [a, b], minimum: 1 }",
            ],
            |s| drop(s.network.ctl("perm user Alex permission set a")),
        ),
        (
            &[
                "permissions('a', 'b')",
                "not (permission('a') xor permission('b'))",
                "{ at-least: 2, conditions: [op, permission('a'), permission('b')] }",
                "{ requirements: { x: { type: has permission, permission: b } } }",
            ],
            |s| drop(s.network.ctl("perm user Alex permission set b")),
        ),
        (&["{ none: [op, permission('a')] }"], |s| drop(s.network.ctl("perm user Alex permission unset a"))),
        (&["group('vip')", "meta('rank') == 3"], |s| drop(s.network.ctl("yapp g:vip | rank = 3 | Alex | + vip"))),
        (&["money(2.5)", "balance > 2", "{ javascript: '%balance% * 2 === 5' }"], |s| {
            drop(s.network.ctl("eco give Alex 2.50"))
        }),
        (
            &[
                "variable('clan')",
                "{ type: has meta, key: clan, meta_type: STRING, value: Red Fox }",
                "{ string-equals: ['%var_clan%', Red Fox] }",
                "{ string-equals-ignorecase: ['%var_clan%', red fox] }",
                "{ type: placeholder, input: '%var_clan%', output: RED FOX }",
                "var_clan contains 'Fox'",
                "var_clan matches '^R.d '",
                "string_length('%var_clan%', 7, 7)",
            ],
            |s| drop(s.network.ctl("variable Alex set clan Red Fox")),
        ),
        (&["is_object('%var_clan%', 'int')", "{ type: '>=', input: '%var_clan%', output: 12 }"], |s| {
            drop(s.network.ctl("variable Alex set clan 12"))
        }),
    ];
    walk_through(steps);
}

#[test]
fn play_time_adds_up_across_logins() {
    let Scene { network, client } = Scene::new(&["playtime('1s')", "playtime('1h')"]);
    network.eventually("a second is played", || {
        client.command("c0");
        client.is_told("") == "met"
    });
    drop(client);
    network.eventually("Alex has left", || network.ctl("glist") == "Players online: 0.\n");
    let (client, _) = network.player("Alex", NEWEST);
    let scene = Scene { network, client };
    assert!(scene.holds("c0") && !scene.holds("c1"));
}

#[test]
fn a_script_that_runs_away_denies_and_success_and_deny_actions_run() {
    let guarded = "{ type: has permission, permission: a, deny_commands: ['[message] buy it'], success_commands: ['[message] welcome'] }";
    let Scene { network, client } = Scene::new(&["{ javascript: 'for (;;);' }", guarded]);
    client.command("c0");
    client.is_told("You do not meet the requirements");
    network.logs("a script failed for Alex, in /c0");
    client.command("c1");
    assert_eq!(client.is_told(""), "buy it");
    network.ctl("perm user Alex permission set a");
    client.command("c1");
    client.is_told("welcome");
}
