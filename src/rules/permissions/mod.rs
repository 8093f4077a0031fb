//! Who may do what: users and groups, their entries, and the order in which those are read.

mod access;
pub mod bench;
pub mod edit;
pub mod holder;
mod inheritance;
pub mod ladder;
pub mod nodes;
mod settings;
pub mod standing;
#[cfg(test)]
pub mod testing;

pub use access::Access;
pub use inheritance::lineage;
pub use settings::PermissionSettings;
pub use standing::{Context, Grants, Standing};

/// The group of every player who is in no other.
pub const DEFAULT_GROUP: &str = "default";
