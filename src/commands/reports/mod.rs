//! What the network looks like just now, as data. The comments on these types are the HTTP API's reference.

mod backups;
mod network;
mod permissions;
mod screen;

pub use backups::{Job, JobState, Shelf};
pub use network::{Overview, Player, Queue, Server, ServerState, Waiter, World};
pub use permissions::{AuditEntry, Explanation, Granted, Holder, HolderKind};
pub use screen::Screen;

use crate::config::Config;
use crate::text::messages::Message;

impl Config {
    /// In the network's own language, without colours.
    pub fn plain(&self, message: &Message) -> String {
        self.messages.render_default(message).to_string()
    }
}
