//! Who may do what: users and groups, their entries, and the order in which those are read.

pub mod bench;
mod cache;
pub mod edit;
pub mod holder;
mod inheritance;
pub mod ladder;
pub mod nodes;
pub mod resolver;
mod settings;
#[cfg(test)]
pub mod testing;

pub use cache::Access;
pub use inheritance::lineage;
pub use resolver::{Context, Grants, Standing};
pub use settings::PermissionSettings;

/// The group of every player who is in no other.
pub const DEFAULT_GROUP: &str = "default";
