//! Resolves a node for one holder, in one place, at one time.
//!
//! Each entry follows either Gatehouse's rules, which are in `listed.rs`, or those of LuckPerms, which are in
//! `luckperms/precedence.rs`. Where both kinds exist, Gatehouse's rules first choose among their own entries, and only
//! that entry competes with the others. So an import does not change how the existing entries rank among themselves.

use std::cmp::Reverse;
use std::sync::Arc;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::holder::{Coverage, Holder, Match};
use super::{Groups, luckperms, nodes};
use crate::model::{Entry, Grant, Rules, Scope};

/// A holder's entries, with a snapshot of all groups from the same moment.
#[derive(Clone, Debug, Default)]
pub struct PermissionData {
    pub own: Arc<Holder>,
    pub groups: Arc<Groups>,
    /// A user with no group is put in the default group, but a group with no parent is not.
    pub is_group: bool,
}

impl PermissionData {
    /// Builds data that has only these nodes, with no groups, scope or expiry.
    pub fn of_nodes(nodes: impl IntoIterator<Item = (String, bool)>) -> Self {
        let entry = |(node, value)| Entry::new(Grant::Node { node, value }, Scope::default(), None);
        Self { own: Holder::new(nodes.into_iter().map(entry).collect()).into(), ..Self::default() }
    }

    /// The rules that order this holder's groups, and that its new entries follow.
    pub fn rules(&self) -> Rules {
        if self.own.has_luckperms_entries() { Rules::LuckPerms } else { self.groups.rules() }
    }
}

/// Where a player is. A player can be in two worlds at once: the dimension's world and the whole server's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub server: Option<String>,
    pub worlds: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct PermissionResolver {
    pub grants: PermissionData,
    pub context: Context,
    pub now: Timestamp,
}

/// The entry that decided a permission check.
#[derive(Clone, Copy, Debug)]
pub struct Decision<'a> {
    pub entry: &'a Entry,
    /// The group that the entry came from, or `None` if it is the holder's own.
    pub group: Option<&'a str>,
}

impl Decision<'_> {
    pub fn allows(&self) -> bool {
        self.entry.grant.value()
    }
}

/// A holder whose entries count, with its name if it is an inherited group.
pub(super) type Source<'a> = (Option<&'a str>, &'a Holder);

/// A node that is being checked.
pub(super) struct Question {
    spellings: Vec<String>,
    family: Option<&'static str>,
}

impl Question {
    fn new(node: &str) -> Self {
        let spellings = nodes::spellings(node);
        Self { family: nodes::family(&spellings[0]), spellings }
    }

    /// The holder's entries that cover the node under any of its names, wherever they apply.
    pub(super) fn matches<'a>(&self, holder: &'a Holder) -> impl Iterator<Item = Match<'a>> {
        // An admin's `*` must not take away their right to break blocks.
        let counts = |found: &Match| {
            self.family.is_none()
                || matches!(&found.entry.grant, Grant::Node { node, .. } if nodes::family(node) == self.family)
        };
        self.spellings.iter().flat_map(|node| holder.covering(node)).filter(counts)
    }
}

impl PermissionResolver {
    pub fn has(&self, node: &str) -> bool {
        self.decide(node).map_or_else(|| nodes::default_value(node), |decision| decision.allows())
    }

    pub fn decide(&self, node: &str) -> Option<Decision<'_>> {
        let question = Question::new(node);
        let listed = self.first_listed(|holder| question.matches(holder).map(|found| (found.position, found.entry)));
        match self.grants.rules() {
            Rules::Gatehouse => listed,
            Rules::LuckPerms => self.closest_match(&question, listed),
        }
    }

    pub fn meta(&self, key: &str) -> Option<&str> {
        match self.meta_entry(key).map(|entry| &entry.grant) {
            Some(Grant::Meta { value, .. }) => Some(value),
            _ if key == luckperms::PRIMARY_GROUP && self.grants.rules() == Rules::LuckPerms => self.primary_group(),
            _ => None,
        }
    }

    /// Of the entries with a priority, the highest wins. It is compared with those that have none by nearness.
    pub(super) fn meta_entry(&self, key: &str) -> Option<&Entry> {
        let listed = self.first_listed(|holder| holder.meta(key).filter(|(_, entry)| entry.priority.is_none()));
        let counts = |entry: &Entry| match (entry.priority, entry.rules) {
            (Some(_), _) => true,
            (None, Rules::Gatehouse) => listed.is_some_and(|listed| std::ptr::eq(listed.entry, entry)),
            // To LuckPerms, `meta.prefix.text` is not a prefix.
            (None, Rules::LuckPerms) => !luckperms::is_prefix_or_suffix(key),
        };
        let sources = self.sources();
        let mut candidates = Vec::new();
        for (distance, (_, holder)) in sources.iter().enumerate() {
            for (position, entry) in holder.meta(key) {
                if counts(entry) && self.applies(entry) && !self.is_cancelled(entry, &sources) {
                    candidates.push((distance, holder.rank(position), entry));
                }
            }
        }
        let (ranked, plain): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|(.., entry)| entry.priority.is_some());
        let plain = plain.into_iter().min_by_key(|&(distance, rank, _)| (distance, rank));
        let ranked =
            ranked.into_iter().min_by_key(|&(distance, rank, entry)| (Reverse(entry.priority), distance, rank));
        plain.into_iter().chain(ranked).min_by_key(|&(distance, ..)| distance).map(|(.., entry)| entry)
    }

    /// Whether any denial node that starts with `prefix` could apply.
    pub fn has_any_under(&self, prefix: &str) -> bool {
        let spellings = nodes::spellings(prefix);
        let overlaps = |node| match Coverage::of(node) {
            Coverage::Exact(stem) | Coverage::Prefix(stem) => {
                let stem = luckperms::Shorthand::fixed_start(stem);
                spellings.iter().any(|prefix| stem.starts_with(prefix) || prefix.starts_with(stem))
            }
            Coverage::Regex(_) => true,
        };
        let mut denials = self.sources().into_iter().flat_map(|(_, holder)| holder.denials());
        denials.any(|(node, entry)| self.applies(entry) && overlaps(node))
    }

    /// An entry applies if, for each key of its scope, the holder is in one of the values.
    pub(super) fn applies(&self, entry: &Entry) -> bool {
        let holds = |key| {
            entry.scope.contexts().any(|(other, value)| other == key && self.is_in_context(key, value, entry.rules))
        };
        entry.is_current(self.now) && entry.scope.contexts().all(|(key, _)| holds(key))
    }

    fn is_in_context(&self, key: &str, value: &str, rules: Rules) -> bool {
        let is_backend = self.context.server.as_deref() == Some(value);
        // LuckPerms on a proxy calls the proxy the server, and the player's backend the world.
        let is_luckperms = rules == Rules::LuckPerms;
        match key {
            "server" => is_backend || (is_luckperms && value == self.grants.groups.proxy_name()),
            "world" => self.context.worlds.iter().any(|world| world == value) || (is_luckperms && is_backend),
            _ => false,
        }
    }

    /// The holder itself and then its groups, in the order in which their entries count.
    pub(super) fn sources(&self) -> Vec<Source<'_>> {
        let own = [Some(&*self.grants.own), self.implied_membership()].into_iter().flatten();
        let groups = self.inherited().into_iter().map(|(name, group)| (Some(name), group));
        own.map(|holder| (None, holder)).chain(groups).collect()
    }

    /// Walks the inherited groups depth first.
    fn inherited(&self) -> IndexMap<&str, &Holder> {
        let rules = self.grants.rules();
        let parents = |group, holder| match rules {
            Rules::Gatehouse => {
                self.listed_parents(group, holder).into_iter().map(|(name, of, _)| (name, of)).collect()
            }
            Rules::LuckPerms => self.parents_by_weight(group, holder),
        };
        let mut groups = IndexMap::new();
        let mut pending: Vec<(&str, &Holder)> = parents(None, &self.grants.own);
        pending.reverse();
        while let Some((name, holder)) = pending.pop() {
            if groups.insert(name, holder).is_none() {
                pending.extend(parents(Some(name), holder).into_iter().rev());
            }
        }
        groups
    }

    /// Every group that applies, from the primary one to the most distant.
    pub fn groups(&self) -> Vec<&str> {
        let mut groups: Vec<_> = self.inherited().into_keys().collect();
        if self.grants.rules() == Rules::LuckPerms {
            let primary = self.primary_group();
            groups.sort_by_key(|group| Some(*group) != primary);
        }
        groups
    }

    /// Returns the next time that an entry expires, which could change a result.
    pub fn next_expiry(&self) -> Option<Timestamp> {
        let expiring = self.sources().into_iter().flat_map(|(_, holder)| holder.expiring());
        expiring.filter(|entry| self.applies(entry)).filter_map(|entry| entry.expires).min()
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::resolver;
    use super::*;

    #[test]
    fn a_world_s_negation_beats_the_same_holder_s_grant() {
        assert!(!resolver(&["test.node", "-test.node world=here"], &[]).has("test.node"));
        assert!(resolver(&["test.node", "-test.node world=elsewhere"], &[]).has("test.node"));
        assert!(resolver(&["-test.node server=host", "test.node world=here"], &[]).has("test.node"));
    }

    #[test]
    fn a_player_s_entry_beats_any_of_their_group_s() {
        let negated = resolver(&["-test.node", "parent a"], &[("a", &["test.***"])]);
        assert!(!negated.has("test.node") && negated.has("test.other"));
        assert!(resolver(&["test.***", "parent a"], &[("a", &["-test.node world=here"])]).has("test.node"));
    }

    #[test]
    fn at_one_level_the_first_listed_wins() {
        assert!(!resolver(&["-test.node", "test.***"], &[]).has("test.node"));
        assert!(resolver(&["test.***", "-test.node"], &[]).has("test.node"));
    }

    #[test]
    fn groups_go_in_order_with_a_world_s_entries_first() {
        let groups: &[(&str, &[&str])] = &[("yes", &["x.y"]), ("no", &["-x.y"]), ("not-here", &["-x.y world=here"])];
        assert!(resolver(&["parent yes", "parent no"], groups).has("x.y"));
        assert!(!resolver(&["parent no", "parent yes"], groups).has("x.y"));
        assert!(!resolver(&["parent yes", "parent not-here"], groups).has("x.y"));
        assert!(!resolver(&["parent yes", "parent no world=here"], groups).has("x.y"));
    }

    #[test]
    fn a_group_overrides_what_it_inherits() {
        let groups: &[(&str, &[&str])] = &[("admin", &["x.y", "parent member"]), ("member", &["-x.y world=here", "z"])];
        let admin = resolver(&["parent admin"], groups);
        assert!(admin.has("x.y") && admin.has("z"));
        assert_eq!(admin.decide("z").unwrap().group, Some("member"));
        assert_eq!(admin.groups(), ["admin", "member"]);
    }

    #[test]
    fn the_default_group_catches_players_in_no_other() {
        let groups: &[(&str, &[&str])] = &[("default", &["x"]), ("jailed", &[])];
        assert!(resolver(&[], groups).has("x"));
        assert!(resolver(&["parent jailed world=here"], groups).has("x"));
        assert!(resolver(&["parent jailed until=0"], groups).has("x"));
        assert!(!resolver(&["parent jailed"], groups).has("x"));
    }

    #[test]
    fn wildcards_cover_whole_segments() {
        for node in ["kit.*", "kit.***", "*", "***", r"regex:kit\.(fly|tools\..+)"] {
            let holder = resolver(&[node], &[]);
            assert!(holder.has("kit.fly") && holder.has("KIT.tools.iron"), "{node}");
        }
        for node in ["kit.*", "kit", r"regex:kit"] {
            assert!(!resolver(&[node], &[]).has("kitchen.sink"), "{node}");
        }
    }

    #[test]
    fn other_plugins_names_work_for_our_nodes() {
        assert!(resolver(&["museumworld.*"], &[]).has(nodes::MUSEUM_BYPASS));
        assert!(resolver(&[], &[]).has(nodes::SERVER_SWITCH));
        assert!(!resolver(&["-velocity.command.server"], &[]).has(nodes::SERVER_SWITCH));
    }

    #[test]
    fn only_a_wildcard_about_denials_covers_them() {
        let tnt = "gatehouse.deny.place.tnt";
        for node in ["*", "***", "yapp.*", "gatehouse.*", "regex:.*"] {
            assert!(
                !resolver(&[node], &[]).has(tnt) && !resolver(&[node], &[]).has_any_under("gatehouse.deny.place."),
                "{node}"
            );
        }
        for node in ["yapp.deny.place.tnt", "yapp.deny.place.*", "gatehouse.deny.*", r"regex:yapp\.deny\.place\.t.t"] {
            assert!(
                resolver(&[node], &[]).has(tnt) && resolver(&[node], &[]).has_any_under("gatehouse.deny.place."),
                "{node}"
            );
        }
        assert!(!resolver(&["yapp.deny.break.*"], &[]).has_any_under("gatehouse.deny.place."));
    }

    #[test]
    fn meta_is_inherited_as_nodes_are() {
        let groups: &[(&str, &[&str])] =
            &[("vip", &["meta prefix [V]", "meta color gold", "meta color red world=here"])];
        let player = resolver(&["meta prefix [P]", "parent vip"], groups);
        assert_eq!(["prefix", "color", "suffix"].map(|key| player.meta(key)), [Some("[P]"), Some("red"), None]);
    }

    #[test]
    fn a_heavier_group_comes_first_but_a_meta_value_named_weight_changes_nothing() {
        let with = |weight| resolver(&["parent a", "parent b"], &[("a", &["x"]), ("b", &["-x", weight])]).has("x");
        assert!(!with("meta weight 5 priority=5"));
        assert!(with("meta weight 5"));
    }

    #[test]
    fn the_highest_priority_wins_unless_a_nearer_prefix_has_none() {
        let groups: &[(&str, &[&str])] =
            &[("a", &["meta prefix [A] priority=1", "parent b"]), ("b", &["meta prefix [B] priority=2"])];
        assert_eq!(resolver(&["parent a"], groups).meta("prefix"), Some("[B]"));
        assert_eq!(resolver(&["parent a", "meta prefix [Own]"], groups).meta("prefix"), Some("[Own]"));
    }

    #[test]
    fn entries_expire() {
        let holder = resolver(&["a until=0", "b until=20", "parent g"], &[("g", &["c until=10"])]);
        assert!(!holder.has("a") && holder.has("b") && holder.has("c"));
        assert_eq!(holder.next_expiry(), Timestamp::from_second(10).ok());
    }
}
