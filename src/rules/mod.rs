//! The rules: an intent goes in, and a verdict comes out. None of them knows a packet or a version.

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
    /// With no reason, the player is not told.
    Deny(Option<Message>),
    /// Until the toll has been seen to.
    Hold(Box<commands::Toll>),
}
