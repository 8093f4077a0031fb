//! An online player's permissions, with the answers so far remembered.

use std::cell::RefCell;
use std::collections::HashMap;

use jiff::Timestamp;

use super::Standing;

/// Rules ask for a few dozen nodes. The limit is for those that are built from what a player sends.
const MAX_REMEMBERED: usize = 1024;

/// Valid until the grants or the context change, or [`Access::expires`] passes; then it is made anew.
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
        if let Some(&answer) = self.answers.borrow().get(node) {
            return answer;
        }
        let (answer, mut answers) = (self.standing.has(node), self.answers.borrow_mut());
        if answers.len() == MAX_REMEMBERED {
            answers.clear();
        }
        answers.insert(node.into(), answer);
        answer
    }

    /// From the primary group to the most distant.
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
