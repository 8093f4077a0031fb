//! Who may do what: users and groups, their entries, and the order in which those are read.

mod access;
pub mod edit;
mod holder;
pub mod nodes;
mod service;
mod standing;
#[cfg(test)]
pub mod testing;

pub use access::Access;
pub use service::{Permissions, Subscription};
pub use standing::{Context, Grants, Standing};

/// The group of every player who is in no other.
pub const DEFAULT_GROUP: &str = "default";
