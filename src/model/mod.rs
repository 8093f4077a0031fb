//! Plain data that several layers share. The store reads and writes it, and the rules judge by it.

mod access_lists;
mod accounts;
mod cluster;
mod command_uses;
mod permissions;
mod rewards;

pub use access_lists::{AccessEntry, AccessEntryKey, AccessListKind};
pub use accounts::{Account, InvalidVariableKey, Wallet, variable_key};
pub use cluster::{ClusterEntry, ClusterUpdate, ProxyId, Revision};
pub use command_uses::CommandUses;
pub use permissions::{Entry, Grant, HolderId, Rules, Scope};
pub use rewards::RewardCommand;
