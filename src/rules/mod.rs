//! The rules that decide what a player may do. They do not depend on packets or protocol versions.

pub mod access_lists;
pub mod access_messages;
pub mod commands;
pub mod display_names;
pub mod museum;
pub mod permissions;
pub mod portals;
pub mod restrictions;
pub mod signs;

use crate::text::messages::Message;

/// A check of a player's actions in the world. Checks run in this order, and the first denial wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ActionCheck {
    Signs,
    WarmupContainers,
    Museums,
    Permissions,
}

/// Why an action is not forwarded.
#[derive(Default)]
pub struct Denial {
    /// The name of the rule and its reason, for the denial log. A denial that is not worth reporting has none.
    pub report: Option<(String, Message)>,
    /// Whether the player is shown the reason.
    pub is_shown: bool,
}

impl Denial {
    pub fn new(rule: impl Into<String>, reason: Option<Message>) -> Self {
        Self { report: reason.map(|reason| (rule.into(), reason)), is_shown: true }
    }

    pub fn silent() -> Self {
        Self::default()
    }
}

/// The result of checking a command.
#[derive(Debug)]
pub enum Verdict {
    Allow,
    /// If there is no reason, the player gets no message.
    Deny(Option<Message>),
    /// The command waits until its conditions, confirmation, warm-up and price have been handled.
    Hold(Box<commands::CommandCost>),
}
