//! Snapshots of the network's state. The doc comments on these types become the HTTP API's reference.

mod backups;
mod network;
mod permissions;
mod screen;

pub use backups::{BackupList, backups};
pub use network::{Overview, Player, Queue, Server, ServerState, Waiter, World, overview, player, players, waiters};
pub use permissions::{AuditEntry, Explanation, Granted, Holder, HolderKind, audit_log, explain, holder};
pub use screen::Screen;
