//! Changes to one holder's list of entries.

use std::fmt;

use super::holder::{Coverage, compile_regex};
use super::{DEFAULT_GROUP, nodes};
use crate::store::{Entry, Grant, Scope, StoreError};

const MAX_NODE: usize = 200;
const MAX_GROUP_NAME: usize = 36;

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error("{0}")]
    Invalid(String),
    #[error("there is no such entry")]
    NoSuchEntry,
    #[error("{0} would inherit from itself")]
    Cycle(String),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// A node as it is stored.
pub fn parse_node(text: &str) -> Result<String, EditError> {
    let invalid = |why: &dyn fmt::Display| {
        EditError::Invalid(format!("`{text}` is not a permission node: {why}"))
    };
    if text.is_empty() || text.len() > MAX_NODE {
        return Err(invalid(&format_args!("it must have 1 to {MAX_NODE} characters")));
    }
    match Coverage::of(text) {
        Coverage::Regex(expression) => {
            compile_regex(expression).map(|_| text.to_owned()).map_err(|error| invalid(&error))
        }
        _ if text.contains(|c: char| c.is_whitespace() || c.is_control()) => {
            Err(invalid(&"it holds a space"))
        }
        Coverage::Exact(stem) | Coverage::Prefix(stem) if stem.contains('*') => {
            Err(invalid(&"a wildcard can only be the last part, as in kit.*"))
        }
        _ => Ok(text.to_lowercase()),
    }
}

pub fn parse_group(text: &str) -> Result<String, EditError> {
    let allowed = |c: char| c.is_alphanumeric() || "_-+.".contains(c);
    if (1..=MAX_GROUP_NAME).contains(&text.chars().count()) && text.chars().all(allowed) {
        return Ok(text.to_lowercase());
    }
    Err(EditError::Invalid(format!(
        "`{text}` is not a group name: use up to {MAX_GROUP_NAME} letters, digits, _ - + or ."
    )))
}

impl Grant {
    /// Whether both answer the same question, so that one replaces the other.
    pub fn rivals(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Node { node: a, .. }, Self::Node { node: b, .. })
            | (Self::Parent(a), Self::Parent(b))
            | (Self::Meta { key: a, .. }, Self::Meta { key: b, .. }) => a == b,
            _ => false,
        }
    }
}

/// Puts an entry in place of its rival. A node goes ahead of every broader wildcard, and a group ahead of the
/// default one. A temporary entry goes ahead of a lasting rival, which applies again when it ends.
pub fn set(entries: &mut Vec<Entry>, new: Entry) {
    let is_rival = |old: &Entry| old.scope == new.scope && old.grant.rivals(&new.grant);
    let is_replaced =
        |old: &Entry| is_rival(old) && (old.expires.is_some() || new.expires.is_none());
    let must_follow = |old: &Entry| match (&old.grant, &new.grant) {
        _ if is_rival(old) => true,
        (Grant::Node { node: old, .. }, Grant::Node { node: new, .. }) => is_broader(old, new),
        (Grant::Parent(old), Grant::Parent(_)) => old == DEFAULT_GROUP,
        _ => false,
    };
    let position = entries.iter().position(must_follow).unwrap_or(entries.len());
    entries.retain(|old| !is_replaced(old));
    entries.insert(position, new);
}

fn is_broader(wildcard: &str, node: &str) -> bool {
    nodes::spellings(node).iter().any(|node| match (Coverage::of(wildcard), Coverage::of(node)) {
        (Coverage::Exact(_), _) => false,
        (Coverage::Prefix(prefix), Coverage::Regex(expression)) => {
            expression.replace('\\', "").starts_with(prefix)
        }
        (Coverage::Prefix(prefix), _) => node.starts_with(prefix),
        (Coverage::Regex(expression), _) => {
            compile_regex(expression).is_ok_and(|regex| regex.is_match(node))
        }
    })
}

pub fn unset(entries: &mut Vec<Entry>, grant: &Grant, scope: &Scope) -> Result<(), EditError> {
    let before = entries.len();
    entries.retain(|old| !(old.scope == *scope && old.grant.rivals(grant)));
    if entries.len() < before { Ok(()) } else { Err(EditError::NoSuchEntry) }
}

/// Makes a user's place in the default group explicit, so that joining another does not take them out of it.
pub fn keep_default_group(entries: &mut Vec<Entry>) {
    let is_membership =
        |entry: &Entry| matches!(entry.grant, Grant::Parent(_)) && entry.scope == Scope::default();
    if !entries.iter().any(is_membership) {
        entries.push(Entry {
            grant: Grant::Parent(DEFAULT_GROUP.into()),
            scope: Scope::default(),
            expires: None,
        });
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.grant {
            Grant::Node { node, value } => write!(f, "{node} {value}"),
            Grant::Parent(group) => write!(f, "parent {group}"),
            Grant::Meta { key, value } => write!(f, "{key} {value:?}"),
        }?;
        write!(f, "{}", self.scope)?;
        self.expires
            .map_or(Ok(()), |end| write!(f, " until {}", end.strftime("%Y-%m-%d %H:%M:%S UTC")))
    }
}

/// Each part with a space before it.
impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [("server", &self.server), ("world", &self.world)];
        parts.iter().try_for_each(|(name, value)| {
            value.as_ref().map_or(Ok(()), |value| write!(f, " {name}={value}"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::entry;
    use super::*;

    fn after(lines: &[&str]) -> Vec<Entry> {
        let mut entries = Vec::new();
        lines.iter().for_each(|line| set(&mut entries, entry(line)));
        entries
    }

    #[test]
    fn a_node_goes_ahead_of_broader_wildcards_whichever_was_set_first() {
        let expected = ["-kit.fly", "kit.*", "-*"].map(entry);
        assert_eq!(after(&["kit.*", "-kit.fly", "-*"]), expected);
        assert_eq!(after(&["-*", "-kit.fly", "kit.*"]), expected);
        assert_eq!(after(&["regex:kit.+", "-kit.fly"])[0], entry("-kit.fly"));
        assert_eq!(after(&["gatehouse.*", "-museumworld.bypass"])[0], entry("-museumworld.bypass"));
    }

    #[test]
    fn setting_again_replaces_within_the_same_scope() {
        assert_eq!(after(&["a", "a world=w", "-a"]), ["-a", "a world=w"].map(entry));
    }

    #[test]
    fn a_temporary_entry_masks_a_lasting_one() {
        assert_eq!(after(&["a", "-a until=5", "-a until=9"]), ["-a until=9", "a"].map(entry));
        assert_eq!(after(&["-a until=5", "a"]), [entry("a")]);
    }

    #[test]
    fn the_default_group_stays_last() {
        assert_eq!(
            after(&["parent default", "parent a", "parent b"]),
            ["parent a", "parent b", "parent default"].map(entry)
        );
    }

    #[test]
    fn a_node_that_could_never_match_is_refused() {
        assert_eq!(parse_node("Kit.FLY").unwrap(), "kit.fly");
        for node in ["", "a b", "kit*", "a.*.b", "regex:(", "regex:a)|(b"] {
            assert!(parse_node(node).is_err(), "{node}");
        }
    }
}
