//! The running proxy: its players, permissions, actions, menus, plugins, jobs and cluster.
//!
//! Commands, sockets and the HTTP API all call into this folder.

mod access_lists;
pub mod actions;
pub mod backend_money;
pub mod cluster;
mod consoles;
mod container;
pub mod directory;
mod dispatcher;
mod events;
pub mod hosting;
mod housekeeping;
mod managed_servers;
mod payments;
pub mod permissions;
pub mod plugins;
pub mod poll;
mod queues;
pub mod reload;
pub mod scripting;
pub mod selection;
pub mod sender;
mod settings;
#[cfg(test)]
mod tests;
mod upkeep;
pub mod web;

pub use container::Services;
pub use dispatcher::{ConsoleOutput, Dispatcher, Pending, Reply};
pub use hosting::{Progress, ProgressSender};
pub use sender::Sender;
pub use settings::SettingsHandle;
