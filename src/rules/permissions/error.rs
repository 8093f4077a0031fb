//! Why a permission entry cannot be added or removed.

use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.message())]
pub enum EntryError {
    BadNode(String),
    BadRegex(String),
    /// A denial names a kind of action, a block, an item or an entity that does not exist.
    BadDenial {
        node: String,
        problem: String,
    },
    BadGroup(String),
    BadMeta {
        key: String,
        problem: String,
    },
    NoSuchEntry,
}

impl UserError for EntryError {
    fn message(&self) -> Message {
        match self {
            Self::BadNode(node) => message!("perm.bad-node", node = node),
            Self::BadRegex(node) => message!("perm.bad-regex", node = node),
            Self::BadDenial { node, problem } => message!("perm.bad-denial", node = node, problem = problem),
            Self::BadGroup(group) => message!("perm.bad-group", group = group),
            Self::BadMeta { key, problem } => message!("perm.bad-meta", key = key, problem = problem),
            Self::NoSuchEntry => message!("perm.no-such-entry"),
        }
    }
}
