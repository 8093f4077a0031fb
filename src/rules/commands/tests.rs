use super::*;
use crate::rules::permissions::testing::access;

const RULES: &str = "
default:
  /kit: { cooldown: 1h }
  /kit * gold: { cooldown: 2h }
  /kit starter gold: { cooldown: 3h }
  /fly: { permission: kit.fly }
  /warp: { permission: warp }
  /warp spawn: {}
  /tell: { limit: 2, limit-reset: 100s, global-reset: 1000s }
  /execute: { cooldown: 1s }
VIP:
  /kit: { cooldown: 1m }
jailed:
  inherit: false
  /home: { limit: 0 }";

fn with<T>(
    entries: &[&str],
    uses: &CommandUses,
    second: i64,
    ask: impl FnOnce(&CommandRules, &CommandCaller) -> T,
) -> T {
    let mut rules = CommandRules::default();
    rules.add(None, &Tree::parse(RULES).unwrap(), &mut Compiler::new(&Default::default())).unwrap();
    rules.add_aliases(&Tree::parse("/k: /kit $*").unwrap()).unwrap();
    let synonyms = CommandSynonyms::new([
        ("tell", vec!["msg"]),
        ("w", vec!["msg"]),
        ("gold", vec!["kit", "starter", "gold"]),
        ("do", vec![]),
    ]);
    let access = access(entries, &[("vip", &[])]);
    let now = Timestamp::from_second(second).unwrap();
    ask(
        &rules,
        &CommandCaller { name: "Alex", access: &access, synonyms: &synonyms, uses, now, epoch: Timestamp::UNIX_EPOCH },
    )
}

fn matched(line: &str, entries: &[&str]) -> String {
    let keys =
        |matched: Vec<(Arc<Rule>, _)>| matched.iter().map(|(rule, _)| rule.key.clone()).collect::<Vec<_>>().join(",");
    with(entries, &CommandUses::default(), 0, |rules, caller| {
        rules.matching_rules(line, caller).map_or("refused".into(), keys)
    })
}

#[test]
fn no_spelling_gets_round_the_most_specific_rule() {
    for line in ["kit", "KIT tools", "  kit   a", "essentials:kit", "k a", "Plugin:K", "do kit", "do do k"] {
        assert_eq!(matched(line, &[]), "/kit", "{line}");
    }
    for line in ["kit starter gold 2", "kit 'starter' \"GOLD\"", "gold", "k starter gold"] {
        assert_eq!(matched(line, &[]), "/kit starter gold", "{line}");
    }
    assert_eq!(
        ["kit tools gold", "kitchen", "", "say run kit"].map(|line| matched(line, &[])),
        ["/kit <any> gold", "", "", ""]
    );
    assert_eq!(["msg a", "W a"].map(|line| matched(line, &[])), ["/tell"; 2]);
    assert_eq!(matched("minecraft:execute as @s run execute run return run k", &[]), "/execute,/kit");
    assert_eq!(matched(&"execute run ".repeat(17), &[]), "refused");
}

#[test]
fn a_group_is_had_by_membership_or_by_its_own_node_and_can_stand_alone() {
    assert_eq!([matched("kit", &["booscooldowns.jailed"]), matched("home", &["booscooldowns.jailed"])], ["", "/home"]);
    assert_eq!([matched("kit", &["*"]), matched("home", &["gatehouse.*"])], ["/kit", ""]);
}

fn wait(command: &str, entries: &[&str], uses: &CommandUses, second: i64) -> Option<i64> {
    with(entries, uses, second, |rules, caller| {
        CommandVisibility::new(rules, caller).wait(command)?.1.map(|end| end.as_second())
    })
}

#[test]
fn a_cooldown_ends_on_time_and_only_its_own_bypass_spares_it() {
    let uses = CommandUses { cooldowns: [("/kit".to_owned(), Timestamp::UNIX_EPOCH)].into(), ..CommandUses::default() };
    assert_eq!(
        [wait("kit", &[], &uses, 3599), wait("kit", &[], &uses, 3600), wait("kit", &["parent vip"], &uses, 59)],
        [Some(3600), None, Some(60)]
    );
    for (node, has_bypass) in [
        ("*", false),
        ("booscooldowns.nocooldown./home", false),
        ("booscooldowns.nocooldown./kit", true),
        ("booscooldowns.exception", true),
        ("gatehouse.commands.bypass.*", true),
    ] {
        assert_eq!(wait("kit", &[node], &uses, 1).is_none(), has_bypass, "{node}");
    }
}

#[test]
fn a_limit_ends_at_the_earlier_of_its_resets() {
    let last_used = |second| CommandUses {
        counts: [("/tell".to_owned(), (2, Timestamp::from_second(second).unwrap()))].into(),
        ..CommandUses::default()
    };
    assert_eq!([99, 100].map(|now| wait("msg", &[], &last_used(0), now)), [Some(100), None]);
    assert_eq!([999, 1000].map(|now| wait("msg", &[], &last_used(990), now)), [Some(1000), None]);
    assert_eq!(wait("msg", &[], &last_used(1000), 1000), Some(1100));
}

#[test]
fn a_command_is_hidden_only_if_no_form_of_it_is_allowed() {
    let hides = |command, entries: &[&str]| {
        with(entries, &CommandUses::default(), 0, |rules, caller| CommandVisibility::new(rules, caller).hides(command))
    };
    assert!(hides("fly", &[]) && hides("essentials:fly", &[]));
    assert!(!hides("fly", &["kit.fly"]) && !hides("warp", &[]) && !hides("kit", &[]));
}
