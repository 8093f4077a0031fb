//! Makes the entries that an edit has added follow LuckPerms' rules, so that no editor has to know about them.

use std::collections::HashSet;

use jiff::Timestamp;

use super::{is_prefix_or_suffix, key_of, parse_entry};
use crate::model::{Entry, Grant, Rules};
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::{Context, DEFAULT_GROUP, PermissionData, PermissionResolver, edit};

/// `entries` is the result of an edit of the holder in `before`.
pub fn convert_new_entries(entries: &mut [Entry], before: &PermissionData, now: Timestamp) {
    let old: HashSet<&Entry> = before.own.entries().iter().collect();
    for index in 0..entries.len() {
        let entry = &entries[index];
        if entry.rules == Rules::LuckPerms || old.contains(entry) {
            continue;
        }
        let priority = entry.priority.or_else(|| default_priority(entries, index, before, now));
        let entry = Entry { priority, rules: Rules::LuckPerms, ..entry.clone() };
        // Going through the key gives `permission set group.vip` the meaning that it has in LuckPerms.
        let parsed = parse_entry(&key_of(&entry), entry.grant.value(), entry.scope.clone(), entry.expires);
        entries[index] = parsed.map_or(entry, |parsed| Entry { priority: parsed.priority.or(priority), ..parsed });
    }
    if !before.is_group {
        keep_primary_group(entries, before.own.entries());
    }
}

/// A new prefix or suffix outranks those that the holder already has, and is at least the group's weight.
fn default_priority(entries: &[Entry], index: usize, before: &PermissionData, now: Timestamp) -> Option<i32> {
    let Entry { grant: Grant::Meta { key, .. }, scope, .. } = &entries[index] else { return None };
    if !is_prefix_or_suffix(key) {
        return None;
    }
    let own = Holder::new([&entries[..index], &entries[index + 1..]].concat());
    let weight = own.weight(now).filter(|_| before.is_group);
    let resolver = PermissionResolver {
        grants: PermissionData { own: own.into(), ..before.clone() },
        context: Context { server: scope.server.clone(), worlds: scope.world.iter().cloned().collect() },
        now,
    };
    let existing = resolver.sources().into_iter().flat_map(|(_, holder)| holder.meta(key));
    let highest = existing.filter(|(_, entry)| resolver.applies(entry)).filter_map(|(_, entry)| entry.priority).max();
    Some(highest.unwrap_or(0).saturating_add(1)).max(weight)
}

/// The primary group stays unless the edit chose another. It is the default group for a user who had no group, or who
/// has left the primary one.
fn keep_primary_group(entries: &mut [Entry], before: &[Entry]) {
    if edit::primary_group(entries).is_some() {
        return;
    }
    let is_member = |group: &&str| entries.iter().any(|entry| entry.grant.parent() == Some(*group));
    let primary = match edit::primary_group(before) {
        None if before.iter().any(|entry| entry.grant.parent().is_some()) => return,
        previous => previous.filter(is_member).unwrap_or(DEFAULT_GROUP),
    };
    edit::mark_primary(entries, primary);
}
