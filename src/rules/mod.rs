//! The rules: an intent goes in, and a verdict comes out. None of them knows a packet or a version.

pub mod commands;
pub mod museum;
pub mod permissions;
pub mod portals;

use crate::logic::address::Address;
use crate::logic::duration::Period;
use crate::logic::messages::Message;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Allow,
    /// With no reason, the player is not told.
    Deny(Option<Message>),
    Hold(Hold),
    Redirect(Destination),
}

/// What must happen before a command may go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hold {
    /// The pattern of the rule that holds it.
    pub rule: String,
    pub warmup: Option<Period>,
    /// Whether its use must be stored first.
    pub recorded: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    World(String),
    /// Another network, reached by the transfer packet.
    Host(Address),
}
