//! Snapshots of the network's state. The doc comments on these types become the HTTP API's reference.

mod backups;
mod network;
mod permissions;
mod screen;

pub use backups::Shelf;
pub use network::{Overview, Player, Queue, Server, ServerState, Waiter, World};
pub use permissions::{AuditEntry, Explanation, Granted, Holder, HolderKind};
pub use screen::Screen;
