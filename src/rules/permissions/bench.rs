//! The public entry point for `benches/permissions.rs`, which can only use what the library exports.

use std::sync::Arc;

use jiff::Timestamp;

use super::holder::Holder;
use super::{Context, PermissionCache, PermissionData, PermissionResolver};
use crate::model::{Entry, Grant, Scope};

/// A player at the top of a chain of groups, each of which has its own nodes.
pub struct PermissionBench(PermissionCache);

impl PermissionBench {
    /// `groups` holds each group's nodes, starting with the player's own group.
    pub fn new(groups: &[Vec<String>]) -> Self {
        let entry = |grant| Entry::new(grant, Scope::default(), None);
        let holder = |nodes: &[String], parent: usize| {
            let nodes = nodes.iter().map(|node| Grant::Node { node: node.clone(), value: true });
            Arc::new(Holder::new(nodes.chain([Grant::Parent(parent.to_string())]).map(entry).collect()))
        };
        let groups =
            groups.iter().enumerate().map(|(index, nodes)| (index.to_string(), holder(nodes, index + 1))).collect();
        let grants = PermissionData { own: holder(&[], 0), groups: Arc::new(groups), is_group: false };
        Self(PermissionCache::new(PermissionResolver {
            grants,
            context: Context::default(),
            now: Timestamp::UNIX_EPOCH,
        }))
    }

    /// Checks a node through the cache, as a rule does.
    pub fn warm(&self, node: &str) -> bool {
        self.0.has(node)
    }

    /// Checks a node without the cache, like the first check after a change.
    pub fn cold(&self, node: &str) -> bool {
        self.0.resolver().has(node)
    }
}
