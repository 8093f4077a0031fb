//! An online player's permissions, with a cache of the results.

use std::cell::RefCell;
use std::collections::HashMap;

use jiff::Timestamp;

use super::Standing;
use super::edit::MAX_NODE;
use crate::lang::player_context::Rank;

/// Rules check only a few dozen nodes. The limit is for nodes that are built from a player's input.
const MAX_REMEMBERED: usize = 1024;

/// The cache is valid until the permission data or the context changes, or [`PermissionCache::expires`] passes. It must
/// then be rebuilt.
pub struct Access {
    standing: Standing,
    groups: Vec<String>,
    expires: Option<Timestamp>,
    answers: RefCell<HashMap<Box<str>, bool>>,
}

impl Access {
    pub fn new(standing: Standing) -> Self {
        let groups = standing.groups().into_iter().map(str::to_owned).collect();
        Self { groups, expires: standing.next_expiry(), standing, answers: RefCell::default() }
    }

    pub fn has(&self, node: &str) -> bool {
        self.remembered(node, Standing::has)
    }

    /// `prefix` must end in a dot. No node does, so prefixes and nodes can share the cache.
    pub fn has_any_under(&self, prefix: &str) -> bool {
        self.remembered(prefix, Standing::has_any_under)
    }

    fn remembered(&self, question: &str, answer: fn(&Standing, &str) -> bool) -> bool {
        if let Some(&answer) = self.answers.borrow().get(question) {
            return answer;
        }
        let answer = answer(&self.standing, question);
        let mut answers = self.answers.borrow_mut();
        if answers.len() == MAX_REMEMBERED {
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

    pub fn standing(&self) -> &Standing {
        &self.standing
    }
}

impl Rank for Access {
    fn has(&self, node: &str) -> bool {
        // A node built from a player's input must not be mistaken for a cached prefix.
        !node.ends_with('.') && self.has(node)
    }

    fn groups(&self) -> &[String] {
        &self.groups
    }

    fn meta(&self, key: &str) -> Option<&str> {
        self.standing.meta(key)
    }
}
