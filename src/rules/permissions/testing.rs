//! Permissions written in a line, for tests. The player is in world `here` on server `host`, at time zero.

use std::sync::Arc;

use jiff::Timestamp;

use super::holder::Holder;
use super::{Context, PermissionCache, PermissionData, PermissionResolver};
use crate::model::{Entry, Grant, Scope};

/// Parses `node`, `-node`, `parent group` or `meta key value`, followed by any of `world=`, `server=`, `priority=` and
/// `until=` (in seconds).
pub fn entry(line: &str) -> Entry {
    let words: Vec<&str> = line.split(' ').collect();
    let option = |name| words.iter().find_map(|word| word.strip_prefix(name)).map(str::to_owned);
    let grant = match words[..] {
        ["parent", group, ..] => Grant::Parent(group.into()),
        ["meta", key, value, ..] => Grant::Meta { key: key.into(), value: value.into() },
        _ => Grant::Node { node: words[0].trim_start_matches('-').into(), value: !line.starts_with('-') },
    };
    let expires = option("until=").map(|second| Timestamp::from_second(second.parse().unwrap()).unwrap());
    let priority = option("priority=").map(|priority| priority.parse().unwrap());
    Entry { priority, ..Entry::new(grant, Scope::new(option("server="), option("world=")), expires) }
}

pub fn resolver(own: &[&str], groups: &[(&str, &[&str])]) -> PermissionResolver {
    let holder = |lines: &[&str]| Arc::new(Holder::new(lines.iter().copied().map(entry).collect()));
    let groups = groups.iter().map(|(name, lines)| ((*name).to_owned(), holder(lines))).collect();
    PermissionResolver {
        grants: PermissionData { own: holder(own), groups: Arc::new(groups), is_group: false },
        context: Context { server: Some("host".into()), worlds: vec!["here".into()] },
        now: Timestamp::UNIX_EPOCH,
    }
}

pub fn access(own: &[&str], groups: &[(&str, &[&str])]) -> PermissionCache {
    PermissionCache::new(resolver(own, groups))
}
