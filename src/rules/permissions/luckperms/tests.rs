use std::sync::Arc;

use fastrand::Rng;
use jiff::Timestamp;

use super::model::{Contexts, Data, Model, Node};
use super::{convert_new_entries, key_of, parse_entry};
use crate::model::{Entry, Scope};
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::testing::{entry, resolver};
use crate::rules::permissions::{PermissionResolver, edit, nodes};

const GROUPS: [&str; 5] = ["default", "a", "b", "c", "d"];
/// The contexts of the player in `testing::resolver`, and then some that the player does not have.
const CONTEXTS: [(&str, &str); 7] = [
    ("server", "proxy"),
    ("server", "host"),
    ("world", "host"),
    ("world", "here"),
    ("server", "other"),
    ("world", "there"),
    ("gamemode", "creative"),
];
const PERMISSIONS: [&str; 13] = [
    "*",
    "x",
    "x.*",
    "x.y",
    "X.Y.z",
    "x.y.*",
    "x.y.w",
    "x.w",
    "x.{y,w}",
    "x.{y,w}.*",
    "x.y.{z,*}",
    r"r=x\.y.*",
    r"r=.*w",
];
const QUESTIONS: [&str; 10] =
    ["x", "x.y", "x.w", "x.y.z", "x.y.w", "x.w.z", "x.y.z.deep", "other", "group.a", "group.default"];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn random_node(rng: &mut Rng, is_group: bool, permissions: &[&str]) -> Node {
    let mut value = rng.u8(..5) > 0;
    let key = match rng.u8(..10) {
        0..3 => format!("group.{}", pick(rng, &["default", "a", "b", "c", "d", "deleted"])),
        3 => format!("prefix.{}.{}", rng.i32(-1..2), pick(rng, &["[P]", "[Q]"])),
        4 => format!("meta.k.{}", rng.u8(..3)),
        5 if is_group => format!("weight.{}", rng.i32(-1..3)),
        _ => {
            value = rng.bool();
            pick(rng, permissions).to_owned()
        }
    };
    // LuckPerms itself replaces a negated default group, and counts a negated weight.
    value |= key == "group.default" || key.starts_with("weight.");
    let contexts = (0..pick(rng, &[0, 0, 0, 1, 1, 2, 3])).map(|_| pick(rng, &CONTEXTS)).collect();
    Node { key, value, contexts, expiry: pick(rng, &[None, None, None, Some(-5), Some(10), Some(20)]) }
}

fn random_data(rng: &mut Rng) -> Data {
    // Regular expressions are slow to compile, so most cases have none.
    let has_regexes = rng.u8(..10) == 0;
    let permissions: Vec<_> = PERMISSIONS.into_iter().filter(|key| has_regexes || !key.starts_with("r=")).collect();
    let mut holder = |is_group| (0..rng.usize(..10)).map(|_| random_node(rng, is_group, &permissions)).collect();
    let groups = GROUPS.into_iter().map(|name| (name, holder(true))).collect();
    Data { groups, user: holder(false), stored_primary: pick(rng, &GROUPS) }
}

fn entries(nodes: &[Node]) -> Vec<Entry> {
    let entry = |Node { key, value, contexts, expiry }: &Node| {
        let expires = expiry.map(|second| Timestamp::from_second(second).unwrap());
        parse_entry(key, *value, Scope::of_contexts(contexts.iter().copied()), expires).unwrap()
    };
    nodes.iter().map(entry).collect()
}

/// Adds LuckPerms' data to the entries that a resolver already has.
fn add(mut resolver: PermissionResolver, data: &Data) -> PermissionResolver {
    let groups = Arc::make_mut(&mut resolver.grants.groups);
    for (name, nodes) in &data.groups {
        let existing = groups.get(name).map_or(&[][..], |group| group.entries());
        let all = [existing, &entries(nodes)].concat();
        groups.insert((*name).to_owned(), Holder::new(all).into());
    }
    let mut own = entries(&data.user);
    edit::mark_primary(&mut own, data.stored_primary);
    resolver.grants.own = Holder::new([resolver.grants.own.entries(), &own].concat()).into();
    resolver
}

/// Each line is a key, with a minus before it for `false`, and then any contexts.
fn data(user: &[&'static str], stored_primary: &'static str, groups: &[(&'static str, &[&'static str])]) -> Data {
    let node = |line: &&'static str| {
        let mut words = line.split(' ');
        let key = words.next().unwrap().trim_start_matches('-').to_owned();
        let contexts = words.map(|word| word.split_once('=').unwrap()).collect();
        Node { key, value: !line.starts_with('-'), contexts, expiry: None }
    };
    let groups = groups.iter().map(|(name, lines)| (*name, lines.iter().map(node).collect())).collect();
    Data { groups, user: user.iter().map(node).collect(), stored_primary }
}

fn imported(
    user: &[&'static str],
    primary: &'static str,
    groups: &[(&'static str, &[&'static str])],
) -> PermissionResolver {
    add(resolver(&[], &[]), &data(user, primary, groups))
}

/// Edits the resolver's own entries as the permission service does.
fn after_edit(resolver: &PermissionResolver, change: impl FnOnce(&mut Vec<Entry>)) -> PermissionResolver {
    let mut entries = resolver.grants.own.entries().to_vec();
    change(&mut entries);
    convert_new_entries(&mut entries, &resolver.grants, resolver.now);
    let mut edited = resolver.clone();
    edited.grants.own = Holder::new(entries).into();
    edited
}

#[test]
fn random_groups_give_the_answers_of_the_model() {
    for seed in 0..1500 {
        let data = random_data(&mut Rng::with_seed(seed));
        let resolver = add(resolver(&[], &[]), &data);
        let model = Model::new(data.clone(), Contexts::from_iter(CONTEXTS[..4].iter().copied()));
        for node in QUESTIONS {
            let answer = resolver.decide(node).map(|decision| decision.allows());
            assert_eq!(answer, model.check(node), "seed {seed}, {node}: {data:?}");
        }
        assert_eq!(resolver.meta("prefix"), model.prefix(), "seed {seed}: {data:?}");
        assert_eq!(resolver.meta("k"), model.meta("k"), "seed {seed}: {data:?}");
        assert_eq!(resolver.groups().first().copied(), model.primary_group(), "seed {seed}: {data:?}");
    }
}

#[test]
fn stored_entries_keep_their_answers_beside_an_import_about_other_nodes() {
    let lines =
        ["x.*", "-x.*", "x.y", "-x.y", "x.y.*", "-x.y.z", "-x.y world=here", "x.y server=host", "x server=proxy"];
    let import = data(&["z"], "", &[("default", &["z.*"]), ("b", &["weight.9", "-z"]), ("c", &["weight.20"])]);
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let mut holder = |parents: &[&'static str]| {
            let mut chosen: Vec<_> = parents.iter().chain(&lines).copied().filter(|_| rng.u8(..3) == 0).collect();
            rng.shuffle(&mut chosen);
            chosen
        };
        let own = holder(&["parent a", "parent b", "parent c world=here", "parent default"]);
        let [default, a, b, c] = [&[][..], &["parent b", "parent c"], &["parent default"], &[]].map(holder);
        let before = resolver(&own, &[("default", &default), ("a", &a), ("b", &b), ("c", &c)]);
        let after = add(before.clone(), &import);
        for node in QUESTIONS.into_iter().filter(|node| node.starts_with('x')) {
            assert_eq!(after.has(node), before.has(node), "seed {seed}, {node}");
        }
    }
}

#[test]
fn the_closest_node_wins_from_any_group() {
    let groups: &[(&str, &[&str])] = &[("default", &["-a.*"]), ("vip", &["a.b.*", "-a.b.c"])];
    let player = imported(&["group.default", "group.vip"], "default", groups);
    assert_eq!(["a.b.c", "a.b.d", "a.e"].map(|node| player.has(node)), [false, true, false]);
}

#[test]
fn a_global_node_beats_a_wildcard_for_the_server() {
    let player = imported(&[], "default", &[("default", &["-a.b", "a.* server=host"])]);
    assert!(!player.has("a.b") && player.has("a.c"));
}

#[test]
fn the_prefix_with_the_highest_priority_wins() {
    let groups: &[(&str, &[&str])] = &[("member", &["prefix.1.[M]", "weight.9"]), ("vip", &["prefix.4.[V]"])];
    let player = imported(&["group.member", "group.vip"], "member", groups);
    assert_eq!(["prefix", "weight", "primarygroup"].map(|key| player.meta(key)), ["[V]", "9", "member"].map(Some));
}

#[test]
fn a_grant_for_the_proxy_holds_on_every_backend_and_on_none() {
    let mut player = imported(&["a server=proxy", "b server=proxy world=host", "c server=other"], "default", &[]);
    assert_eq!(["a", "b", "c"].map(|node| player.has(node)), [true, true, false]);
    player.context = Default::default();
    assert_eq!(["a", "b", "c"].map(|node| player.has(node)), [true, false, false]);
}

#[test]
fn the_primary_group_wins_between_equal_weights() {
    let has = |primary| imported(&["group.a", "group.b"], primary, &[("a", &["x"]), ("b", &["-x"])]).has("x");
    assert!(has("a") && !has("b"));
}

#[test]
fn a_group_that_is_added_later_is_ranked_by_its_weight() {
    let groups: &[(&str, &[&str])] =
        &[("vip", &["weight.10", "prefix.1.[V]", "x"]), ("admin", &["weight.100", "prefix.1.[A]", "-x"])];
    let player = after_edit(&imported(&[], "default", groups), |entries| edit::set(entries, entry("parent vip")));
    let player = after_edit(&player, |entries| edit::set(entries, entry("parent admin")));
    assert_eq!((player.meta("prefix"), player.has("x"), player.groups()[0]), (Some("[A]"), false, "admin"));
}

#[test]
fn a_wildcard_still_does_not_cover_denials_but_shorthand_about_them_does() {
    let admin = imported(&["*", "gatehouse.deny.{place,break}.tnt"], "default", &[]);
    assert!(admin.has(nodes::PROXY_STOP) && !admin.has("gatehouse.deny.place.lava"));
    assert!(admin.has("gatehouse.deny.break.tnt") && admin.has_any_under("gatehouse.deny.break."));
}

#[test]
fn a_regular_expression_that_does_not_compile_grants_nothing_and_still_denies() {
    let player = imported(&["kit.*", r"-r=kit\.(?!food).*", "kit.food", r"r=home\.(?!x).*"], "default", &[]);
    assert_eq!(["kit.op", "kit.food", "home.a"].map(|node| player.has(node)), [false, true, false]);
}

#[test]
fn a_new_node_beats_a_wildcard_from_before_the_import() {
    let stored = resolver(&["kit.*"], &[]);
    let player = add(stored, &data(&[], "", &[("default", &["other"])]));
    let player = after_edit(&player, |entries| edit::set(entries, entry("-kit.fly")));
    assert!(!player.has("kit.fly") && player.has("kit.tools"));
}

#[test]
fn new_entries_get_the_keys_that_luckperms_would_write() {
    let player = imported(&["group.vip"], "vip", &[("vip", &["prefix.40.[V]"]), ("mod", &[])]);
    let player = after_edit(&player, |entries| {
        for line in ["meta prefix [Own]", "kit.***", "group.mod", "parent vip"] {
            edit::set(entries, entry(line));
        }
    });
    let entries = player.grants.own.entries();
    let keys: Vec<_> = entries.iter().map(key_of).collect();
    assert_eq!(keys, ["group.vip", "prefix.41.[Own]", "kit.*", "group.mod"]);
    assert_eq!((edit::primary_group(entries), player.groups()), (Some("vip"), vec!["mod", "vip"]));
}
