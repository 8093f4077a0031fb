//! Plain data that several layers share. The store reads and writes it, and the rules judge by it.

mod access_lists;
mod accounts;
mod cluster;
mod command_uses;
mod permissions;
mod rewards;

pub use access_lists::{List, Listing, ListingKey};
pub use accounts::{Account, Wallet, variable_key};
pub use cluster::{Fact, ProxyId, Revision, Statement};
pub use command_uses::Uses;
pub use permissions::{Entry, Grant, HolderId, Scope};
pub use rewards::Handover;
