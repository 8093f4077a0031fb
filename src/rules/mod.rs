//! The rules that decide what a player may do. They do not depend on packets or protocol versions.

pub mod access_lists;
pub mod commands;
pub mod display_names;
pub mod museum;
pub mod permissions;
pub mod portals;
pub mod restrictions;
pub mod signs;

use crate::text::messages::Message;

#[derive(Debug)]
pub enum Verdict {
    Allow,
    /// If there is no reason, the player gets no message.
    Deny(Option<Message>),
    /// The command waits until its conditions, confirmation, warm-up and price have been handled.
    Hold(Box<commands::CommandCost>),
}
