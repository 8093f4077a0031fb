//! Gatehouse's own rules for choosing between entries.
//!
//! A holder's own entries come before those of its groups. At each level, a world's entry overrides a server's, which
//! overrides a global one. If two entries are equally specific, the heavier group wins, and then the first listed.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::holder::Holder;
use super::resolver::Decision;
use super::{DEFAULT_GROUP, PermissionResolver};
use crate::model::{Entry, Rules, Scope};

type Specificity = u8;

fn specificity(scope: &Scope) -> Specificity {
    2 * u8::from(scope.world.is_some()) + u8::from(scope.server.is_some())
}

impl PermissionResolver {
    /// Chooses among the entries that follow these rules. `candidates` gives one holder's, with their positions.
    pub(super) fn first_listed<'a, I: Iterator<Item = (usize, &'a Entry)>>(
        &'a self,
        candidates: impl Fn(&'a Holder) -> I,
    ) -> Option<Decision<'a>> {
        let own = |holder| {
            candidates(holder)
                .filter(|(_, entry)| entry.rules == Rules::Gatehouse && self.applies(entry))
                .min_by_key(|(position, entry)| (Reverse(specificity(&entry.scope)), *position))
                .map(|(_, entry)| entry)
        };
        self.search(None, &self.grants.own, &own, &mut HashMap::new()).map(|(decision, _)| decision)
    }

    /// `visited` caches each group's result, so that a group inherited along several paths is searched only once.
    fn search<'a>(
        &'a self,
        group: Option<&'a str>,
        holder: &'a Holder,
        own: &impl Fn(&'a Holder) -> Option<&'a Entry>,
        visited: &mut HashMap<&'a str, Option<(Decision<'a>, Specificity)>>,
    ) -> Option<(Decision<'a>, Specificity)> {
        if let Some(entry) = own(holder) {
            return Some((Decision { entry, group }, specificity(&entry.scope)));
        }
        let inherited = self.listed_parents(group, holder).into_iter().filter_map(|(name, parent, membership)| {
            if !visited.contains_key(name) {
                visited.insert(name, None);
                let found = self.search(Some(name), parent, own, visited);
                visited.insert(name, found);
            }
            visited[name].map(|(decision, specificity)| (decision, specificity.max(membership)))
        });
        inherited.min_by_key(|(_, specificity)| Reverse(*specificity))
    }

    /// The groups that a holder inherits from directly, each with the specificity of the membership's scope.
    pub(super) fn listed_parents<'a>(
        &'a self,
        group: Option<&str>,
        holder: &'a Holder,
    ) -> Vec<(&'a str, &'a Holder, Specificity)> {
        let find = |name, membership| self.grants.groups.get(name).map(|parent| (name, &**parent, membership));
        let memberships = holder.memberships().filter(|(.., entry)| self.applies(entry));
        let mut parents: Vec<_> =
            memberships.filter_map(|(name, _, entry)| find(name, specificity(&entry.scope))).collect();
        let is_user = group.is_none() && !self.grants.is_group;
        if is_user && parents.iter().all(|&(.., membership)| membership > 0) {
            parents.extend(find(DEFAULT_GROUP, 0));
        }
        // An imported weight must not reorder the entries that were there before the import.
        let weight = |parent: &Holder| {
            let weights = parent.weights(self.now).filter(|(_, rules)| *rules == Rules::Gatehouse);
            weights.map(|(weight, _)| weight).max().unwrap_or(0)
        };
        parents.sort_by_key(|&(_, parent, membership)| Reverse((membership, weight(parent))));
        parents
    }
}
