//! A snapshot of all groups.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::holder::Holder;
use super::luckperms;
use crate::model::Rules;

#[derive(Clone, Debug)]
pub struct Groups {
    by_name: BTreeMap<String, Arc<Holder>>,
    rules: Rules,
    /// The `server` context that a player always has under LuckPerms' rules, beside the backend's name.
    proxy_name: String,
}

impl Default for Groups {
    fn default() -> Self {
        Self::new(Rules::default(), luckperms::DEFAULT_PROXY_NAME)
    }
}

impl Groups {
    pub fn new(rules: Rules, proxy_name: &str) -> Self {
        Self { by_name: BTreeMap::new(), rules, proxy_name: proxy_name.to_lowercase() }
    }

    pub fn insert(&mut self, name: String, group: Arc<Holder>) {
        if group.has_luckperms_entries() {
            self.rules = Rules::LuckPerms;
        }
        self.by_name.insert(name, group);
    }

    pub fn get(&self, name: &str) -> Option<&Arc<Holder>> {
        self.by_name.get(name)
    }

    /// Lists the groups in alphabetical order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Arc<Holder>)> {
        self.by_name.iter().map(|(name, group)| (name.as_str(), group))
    }

    pub fn names(&self) -> Vec<String> {
        self.by_name.keys().cloned().collect()
    }

    /// A network follows LuckPerms' rules once any of its groups has entries from LuckPerms.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    pub fn proxy_name(&self) -> &str {
        &self.proxy_name
    }

    /// The groups that are not the same as in `old`, and all that inherit from them in any scope.
    pub fn affected_since<'a>(&'a self, old: &'a Self) -> HashSet<&'a str> {
        let is_same = |name| self.get(name).zip(old.get(name)).is_some_and(|(new, old)| Arc::ptr_eq(new, old));
        let mut affected: HashSet<_> = self.iter().chain(old.iter()).map(|(name, _)| name).collect();
        affected.retain(|name| !is_same(*name));
        loop {
            let count = affected.len();
            for (name, group) in self.iter() {
                if group.memberships().any(|(parent, ..)| affected.contains(parent)) {
                    affected.insert(name);
                }
            }
            if affected.len() == count {
                return affected;
            }
        }
    }
}

impl FromIterator<(String, Arc<Holder>)> for Groups {
    fn from_iter<I: IntoIterator<Item = (String, Arc<Holder>)>>(named: I) -> Self {
        let mut groups = Self::default();
        for (name, group) in named {
            groups.insert(name, group);
        }
        groups
    }
}
