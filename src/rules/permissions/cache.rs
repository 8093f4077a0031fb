//! An online player's permissions, with a cache of the results.

use std::cell::RefCell;
use std::collections::HashMap;

use jiff::Timestamp;

use super::PermissionResolver;
use super::edit::MAX_NODE;
use crate::lang::player_context::PermissionView;

/// Rules check only a few dozen nodes. The limit is for nodes that are built from a player's input.
const MAX_CACHED: usize = 1024;

/// The cache is valid until the permission data or the context changes, or [`PermissionCache::expires`] passes. It must
/// then be rebuilt.
pub struct PermissionCache {
    resolver: PermissionResolver,
    groups: Vec<String>,
    expires: Option<Timestamp>,
    answers: RefCell<HashMap<Box<str>, bool>>,
}

impl PermissionCache {
    pub fn new(resolver: PermissionResolver) -> Self {
        let groups = resolver.groups().into_iter().map(str::to_owned).collect();
        Self { groups, expires: resolver.next_expiry(), resolver, answers: RefCell::default() }
    }

    pub fn has(&self, node: &str) -> bool {
        self.cached(node, PermissionResolver::has)
    }

    /// `prefix` must end in a dot. No node does, so prefixes and nodes can share the cache.
    pub fn has_any_under(&self, prefix: &str) -> bool {
        self.cached(prefix, PermissionResolver::has_any_under)
    }

    fn cached(&self, question: &str, answer: fn(&PermissionResolver, &str) -> bool) -> bool {
        if let Some(&answer) = self.answers.borrow().get(question) {
            return answer;
        }
        let answer = answer(&self.resolver, question);
        let mut answers = self.answers.borrow_mut();
        if answers.len() == MAX_CACHED {
            answers.clear();
        }
        if question.len() <= MAX_NODE {
            answers.insert(question.into(), answer);
        }
        answer
    }

    /// The player's groups, from the primary group to the most distant ancestor.
    pub fn groups(&self) -> &[String] {
        &self.groups
    }

    pub fn expires(&self) -> Option<Timestamp> {
        self.expires
    }

    pub fn resolver(&self) -> &PermissionResolver {
        &self.resolver
    }
}

impl PermissionView for PermissionCache {
    fn has(&self, node: &str) -> bool {
        // A node built from a player's input must not be mistaken for a cached prefix.
        !node.ends_with('.') && self.has(node)
    }

    fn groups(&self) -> &[String] {
        &self.groups
    }

    fn meta(&self, key: &str) -> Option<&str> {
        self.resolver.meta(key)
    }
}
