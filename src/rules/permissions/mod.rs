//! Who may do what: users and groups, their entries, and the order in which those are read.

pub mod bench;
mod cache;
pub mod edit;
mod error;
mod groups;
pub mod holder;
mod inheritance;
pub mod ladder;
mod listed;
pub mod luckperms;
pub mod nodes;
pub mod resolver;
mod settings;
#[cfg(test)]
pub mod testing;

pub use cache::PermissionCache;
pub use error::EntryError;
pub use groups::Groups;
pub use inheritance::group_with_ancestors;
pub use resolver::{Context, PermissionData, PermissionResolver};
pub use settings::{LuckPermsSettings, PermissionSettings};

/// The group of every player who is in no other.
pub const DEFAULT_GROUP: &str = "default";
