//! Which groups a group inherits from.

use indexmap::IndexSet;

use crate::model::Entry;

/// Returns a group and every group that it inherits from, nearest first.
pub fn group_with_ancestors<'a>(group: &'a str, entries_of: impl Fn(&str) -> &'a [Entry]) -> IndexSet<&'a str> {
    let mut pending = vec![group];
    let mut seen = IndexSet::new();
    while let Some(group) = pending.pop() {
        if seen.insert(group) {
            pending.extend(entries_of(group).iter().rev().filter_map(|entry| entry.grant.parent()));
        }
    }
    seen
}
