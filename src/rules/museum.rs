//! Worlds that visitors cannot change.

use super::Verdict;
use super::permissions::{Access, nodes};
use crate::logic::messages::message;
use crate::protocol::intent::Intent;

pub fn judge(intent: Intent, access: &Access) -> Verdict {
    match intent {
        _ if !intent.changes_world() || access.has(nodes::MUSEUM_BYPASS) => Verdict::Allow,
        // The backend never saw it start, and would log a warning.
        Intent::StopBreaking => Verdict::Deny(None),
        _ => Verdict::Deny(Some(message!("museum.denied"))),
    }
}
