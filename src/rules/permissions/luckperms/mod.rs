//! LuckPerms' way of writing and ranking entries, as it behaves with its default config.

mod keys;
#[cfg(test)]
mod model;
mod new_entries;
mod precedence;
mod shorthand;
#[cfg(test)]
mod tests;
pub mod track;

pub use keys::{key_for, key_of, meta_key, parse_entry};
pub use new_entries::convert_new_entries;
pub use precedence::{order, ranks};
pub use shorthand::Shorthand;

/// The `server` setting that LuckPerms has on a proxy, unless it is changed.
pub const DEFAULT_PROXY_NAME: &str = "proxy";

/// The meta key of a group's weight. The entry's priority is the weight too.
pub const WEIGHT: &str = "weight";
/// The meta key of a group's display name.
pub const DISPLAY_NAME: &str = "displayname";
/// The meta key under which LuckPerms reports a user's primary group.
pub const PRIMARY_GROUP: &str = "primarygroup";

pub fn is_prefix_or_suffix(key: &str) -> bool {
    matches!(key, "prefix" | "suffix")
}
