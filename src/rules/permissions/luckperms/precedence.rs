//! LuckPerms' rules for choosing between entries.
//!
//! The entry that names a node most closely wins, however distant its group is. Only between equally close entries do
//! the order of the groups and then the order within a holder matter.

use std::cmp::Reverse;
use std::sync::LazyLock;

use super::key_of;
use crate::model::{Entry, Grant, Rules, Scope};
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::resolver::{Decision, Question, Source};
use crate::rules::permissions::{DEFAULT_GROUP, PermissionResolver, edit};

/// The membership that LuckPerms gives to a user who has no global one.
static IMPLIED_MEMBERSHIP: LazyLock<Holder> = LazyLock::new(|| {
    let membership = Entry::new(Grant::Parent(DEFAULT_GROUP.into()), Scope::default(), None);
    Holder::new(vec![Entry { priority: edit::PRIMARY, rules: Rules::LuckPerms, ..membership }])
});

/// A sort key for one holder's entries. A narrower scope comes first, then a temporary entry, and then `false`.
pub fn order(entry: &Entry) -> impl Ord + use<> {
    let scope = &entry.scope;
    let mut contexts: Vec<_> = scope.contexts().map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
    contexts.sort();
    let narrowness = (scope.server.is_some(), scope.world.is_some(), contexts.len(), contexts);
    (Reverse(narrowness), entry.expires.is_none(), entry.expires, key_of(entry).to_lowercase(), entry.grant.value())
}

/// Returns each entry's place in [`order`].
pub fn ranks(entries: &[Entry]) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..entries.len()).collect();
    positions.sort_by_cached_key(|position| order(&entries[*position]));
    let mut ranks = vec![0; entries.len()];
    for (rank, position) in positions.into_iter().enumerate() {
        ranks[position] = rank;
    }
    ranks
}

impl PermissionResolver {
    /// `listed` is the only one of the entries under Gatehouse's rules that takes part.
    pub(in crate::rules::permissions) fn closest_match(
        &self,
        question: &Question,
        listed: Option<Decision>,
    ) -> Option<Decision<'_>> {
        let takes_part = |entry: &Entry| match entry.rules {
            Rules::LuckPerms => self.applies(entry),
            Rules::Gatehouse => listed.is_some_and(|listed| std::ptr::eq(listed.entry, entry)),
        };
        let mut candidates = Vec::new();
        for (distance, (group, holder)) in self.sources().into_iter().enumerate() {
            for found in question.matches(holder).filter(|found| takes_part(found.entry)) {
                let precedence = (found.closeness, found.is_shorthand, distance, holder.rank(found.position));
                candidates.push((precedence, Decision { entry: found.entry, group }));
            }
        }
        candidates.into_iter().min_by_key(|(precedence, _)| *precedence).map(|(_, decision)| decision)
    }

    /// Whether a nearer entry sets the key of this prefix, suffix or meta value to `false`.
    pub(in crate::rules::permissions) fn is_cancelled(&self, entry: &Entry, sources: &[Source]) -> bool {
        if entry.rules != Rules::LuckPerms {
            return false;
        }
        let key = key_of(entry).to_lowercase();
        let nearest = sources.iter().find_map(|(_, holder)| {
            let applying = holder.named(&key).filter(|(_, entry)| self.applies(entry));
            applying.min_by_key(|(position, _)| holder.rank(*position))
        });
        nearest.is_some_and(|(_, entry)| !entry.grant.value())
    }

    pub(in crate::rules::permissions) fn implied_membership(&self) -> Option<&'static Holder> {
        let is_global = |entry: &Entry| entry.scope.is_global() && entry.is_current(self.now);
        let is_implied = self.grants.rules() == Rules::LuckPerms
            && !self.grants.is_group
            && !self.grants.own.memberships().any(|(.., entry)| is_global(entry));
        is_implied.then(|| &*IMPLIED_MEMBERSHIP)
    }

    /// The groups that a holder inherits from directly, heaviest first and otherwise in the order of its entries.
    /// `group` is `None` for the holder that is being checked.
    fn heaviest_parents<'a>(&'a self, group: Option<&str>, holder: &'a Holder) -> Vec<(&'a str, &'a Holder)> {
        let mut memberships: Vec<_> = holder.memberships().filter(|(.., entry)| self.applies(entry)).collect();
        memberships.sort_by_key(|&(_, position, entry)| match entry.rules {
            Rules::Gatehouse => (false, entry.scope.is_global(), position),
            Rules::LuckPerms => (true, false, holder.rank(position)),
        });
        let implied = self.implied_membership().filter(|_| group.is_none()).map(|_| DEFAULT_GROUP);
        let names = memberships.into_iter().map(|(name, ..)| name).chain(implied);
        let mut parents: Vec<_> = names.filter_map(|name| Some((name, &**self.grants.groups.get(name)?))).collect();
        parents.sort_by_key(|(_, parent)| Reverse(self.weight_of(parent)));
        parents
    }

    /// Like `heaviest_parents`, but a user's stored primary group comes before others of the same weight.
    pub(in crate::rules::permissions) fn parents_by_weight<'a>(
        &'a self,
        group: Option<&str>,
        holder: &'a Holder,
    ) -> Vec<(&'a str, &'a Holder)> {
        let mut parents = self.heaviest_parents(group, holder);
        if group.is_none() && !self.grants.is_group {
            let stored = edit::primary_group(self.implied_membership().unwrap_or(holder).entries());
            parents.sort_by_key(|&(name, parent)| (Reverse(self.weight_of(parent)), Some(name) != stored));
        }
        parents
    }

    /// The primary group that LuckPerms shows. It does not depend on the stored one.
    pub(in crate::rules::permissions) fn primary_group(&self) -> Option<&str> {
        self.heaviest_parents(None, &self.grants.own).first().map(|(name, _)| *name)
    }

    fn weight_of(&self, group: &Holder) -> i32 {
        group.weight(self.now).unwrap_or(0)
    }
}
