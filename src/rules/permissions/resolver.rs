//! Resolves a node for one holder, in one place, at one time.
//!
//! A holder's own entries come before those of its groups. At each level, a world's entry overrides a server's, which
//! overrides a global one. If two entries are equally specific, the first listed wins.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use jiff::Timestamp;

use super::holder::{Coverage, Holder};
use super::{DEFAULT_GROUP, nodes};
use crate::model::{Entry, Grant, Scope};

pub type Groups = BTreeMap<String, Arc<Holder>>;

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
        let entry =
            |(node, value)| Entry { grant: Grant::Node { node, value }, scope: Scope::default(), expires: None };
        Self { own: Holder::new(nodes.into_iter().map(entry).collect()).into(), ..Self::default() }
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
    specificity: u8,
}

impl Decision<'_> {
    pub fn allows(&self) -> bool {
        matches!(self.entry.grant, Grant::Node { value: true, .. })
    }
}

fn specificity(scope: &Scope) -> u8 {
    2 * u8::from(scope.world.is_some()) + u8::from(scope.server.is_some())
}

impl PermissionResolver {
    pub fn has(&self, node: &str) -> bool {
        self.decide(node).map_or_else(|| nodes::default_value(node), |decision| decision.allows())
    }

    pub fn decide(&self, node: &str) -> Option<Decision<'_>> {
        let spellings = nodes::spellings(node);
        // An admin's `*` must not take away their right to break blocks.
        let family = nodes::family(&spellings[0]);
        let counts = |(_, entry): &(usize, &Entry)| {
            family.is_none() || matches!(&entry.grant, Grant::Node { node, .. } if nodes::family(node) == family)
        };
        let own = |holder| self.first(spellings.iter().flat_map(|node| Holder::covering(holder, node)).filter(counts));
        self.search(None, &self.grants.own, &own, &mut HashMap::new())
    }

    pub fn meta(&self, key: &str) -> Option<&str> {
        let own = |holder| self.first(Holder::meta(holder, key));
        match &self.search(None, &self.grants.own, &own, &mut HashMap::new())?.entry.grant {
            Grant::Meta { value, .. } => Some(value),
            _ => None,
        }
    }

    /// Whether any denial node that starts with `prefix` could apply.
    pub fn has_any_under(&self, prefix: &str) -> bool {
        let spellings = nodes::spellings(prefix);
        let overlaps = |node| match Coverage::of(node) {
            Coverage::Exact(stem) | Coverage::Prefix(stem) => {
                spellings.iter().any(|prefix| stem.starts_with(prefix) || prefix.starts_with(stem))
            }
            Coverage::Regex(_) => true,
        };
        self.holders().flat_map(Holder::denials).any(|(node, entry)| self.applies(entry) && overlaps(node))
    }

    fn holders(&self) -> impl Iterator<Item = &Holder> {
        self.groups()
            .into_iter()
            .filter_map(|name| self.grants.groups.get(name))
            .chain([&self.grants.own])
            .map(|holder| &**holder)
    }

    fn applies(&self, Entry { scope, expires, .. }: &Entry) -> bool {
        expires.is_none_or(|end| end > self.now)
            && scope.server.as_ref().is_none_or(|server| self.context.server.as_ref() == Some(server))
            && scope.world.as_ref().is_none_or(|world| self.context.worlds.contains(world))
    }

    fn first<'a>(&self, candidates: impl Iterator<Item = (usize, &'a Entry)>) -> Option<&'a Entry> {
        let candidates = candidates.filter(|(_, entry)| self.applies(entry));
        candidates
            .min_by_key(|(position, entry)| (Reverse(specificity(&entry.scope)), *position))
            .map(|(_, entry)| entry)
    }

    /// `visited` caches each group's result, so that a group inherited along several paths is searched only once.
    fn search<'a>(
        &'a self,
        group: Option<&'a str>,
        holder: &'a Holder,
        own: &impl Fn(&'a Holder) -> Option<&'a Entry>,
        visited: &mut HashMap<&'a str, Option<Decision<'a>>>,
    ) -> Option<Decision<'a>> {
        if let Some(entry) = own(holder) {
            return Some(Decision { entry, group, specificity: specificity(&entry.scope) });
        }
        let inherited = self.parents(group, holder).into_iter().filter_map(|(name, parent, membership)| {
            if !visited.contains_key(name) {
                visited.insert(name, None);
                let decision = self.search(Some(name), parent, own, visited);
                visited.insert(name, decision);
            }
            visited[name].map(|decision| Decision { specificity: decision.specificity.max(membership), ..decision })
        });
        inherited.min_by_key(|decision| Reverse(decision.specificity))
    }

    /// The groups that a holder inherits from directly, each with the specificity of the membership's scope.
    fn parents<'a>(&'a self, group: Option<&str>, holder: &'a Holder) -> Vec<(&'a str, &'a Holder, u8)> {
        let find = |name, membership| self.grants.groups.get(name).map(|parent| (name, &**parent, membership));
        let memberships = holder.parents().filter(|(_, entry)| self.applies(entry));
        let mut parents: Vec<_> =
            memberships.filter_map(|(name, entry)| find(name, specificity(&entry.scope))).collect();
        let is_user = group.is_none() && !self.grants.is_group;
        if is_user && parents.iter().all(|&(.., membership)| membership > 0) {
            parents.extend(find(DEFAULT_GROUP, 0));
        }
        parents.sort_by_key(|&(.., membership)| Reverse(membership));
        parents
    }

    /// Every group that applies, from the primary one to the most distant.
    pub fn groups(&self) -> Vec<&str> {
        let mut groups = Vec::new();
        let mut pending = self.parents(None, &self.grants.own);
        pending.reverse();
        while let Some((name, holder, _)) = pending.pop() {
            if !groups.contains(&name) {
                groups.push(name);
                pending.extend(self.parents(Some(name), holder).into_iter().rev());
            }
        }
        groups
    }

    /// Returns the next time that an entry expires, which could change a result.
    pub fn next_expiry(&self) -> Option<Timestamp> {
        self.holders()
            .flat_map(Holder::expiring)
            .filter(|entry| self.applies(entry))
            .filter_map(|entry| entry.expires)
            .min()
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
    fn entries_expire() {
        let holder = resolver(&["a until=0", "b until=20", "parent g"], &[("g", &["c until=10"])]);
        assert!(!holder.has("a") && holder.has("b") && holder.has("c"));
        assert_eq!(holder.next_expiry(), Timestamp::from_second(10).ok());
    }
}
