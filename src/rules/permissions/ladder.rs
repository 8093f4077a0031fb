//! Promotion ladders.

use super::{DEFAULT_GROUP, PermissionSettings, edit};
use crate::model::{Entry, Grant, Scope};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ladder {
    pub name: String,
    /// The groups, from lowest to highest.
    pub groups: Vec<String>,
}

impl PermissionSettings {
    pub fn ladders(&self) -> Vec<Ladder> {
        let groups = |raw: &[String]| {
            raw.iter().flat_map(|each| each.split(',')).map(|group| group.trim().to_lowercase()).collect()
        };
        self.ladders.iter().map(|(name, raw)| Ladder { name: name.to_lowercase(), groups: groups(raw) }).collect()
    }
}

impl Ladder {
    /// Returns the ladder index of the highest of these groups.
    pub fn highest_index(&self, groups: &[impl AsRef<str>]) -> Option<usize> {
        self.groups.iter().rposition(|highest_index| groups.iter().any(|group| group.as_ref() == highest_index))
    }
}

/// Returns a user's permanent groups in exactly this scope, with the primary group first.
pub fn memberships(entries: &[Entry], scope: &Scope) -> Vec<String> {
    let group = |entry: &Entry| match &entry.grant {
        Grant::Parent(group) if entry.scope == *scope && entry.expires.is_none() => Some(group.clone()),
        _ => None,
    };
    let groups: Vec<_> = entries.iter().filter_map(group).collect();
    if groups.is_empty() && *scope == Scope::default() { vec![DEFAULT_GROUP.to_owned()] } else { groups }
}

/// Returns the ladder of the first group that is on one, and the index of the highest group held on it.
pub fn place<'a>(ladders: &'a [Ladder], groups: &[String]) -> Option<(&'a Ladder, usize)> {
    let ladder = groups.iter().find_map(|group| ladders.iter().find(|ladder| ladder.groups.contains(group)))?;
    Some((ladder, ladder.highest_index(groups)?))
}

/// Replaces one permanent membership with another. If there is none to replace, the new one goes first.
pub fn replace(entries: &mut Vec<Entry>, scope: &Scope, from: &str, to: &str) {
    entries.retain(|entry| !entry.is_membership(to, scope));
    match entries.iter_mut().find(|entry| entry.is_membership(from, scope)) {
        Some(old) => old.grant = Grant::Parent(to.into()),
        None => edit::make_primary(entries, to, scope),
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::entry;
    use super::*;

    #[test]
    fn a_step_keeps_the_other_groups_and_their_order() {
        let ladders = [Ladder { name: "main".into(), groups: ["default", "vip", "mod"].map(String::from).into() }];
        let mut entries = ["parent builder", "parent mod until=9", "parent vip", "parent default"].map(entry).to_vec();
        assert_eq!(place(&ladders, &memberships(&entries, &Scope::default())), Some((&ladders[0], 1)));
        replace(&mut entries, &Scope::default(), "vip", "default");
        assert_eq!(entries, ["parent builder", "parent mod until=9", "parent default"].map(entry));
    }
}
