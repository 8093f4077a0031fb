//! Gatehouse, a Minecraft Java proxy that enforces a network's rules on the wire.
//!
//! The program's interface is its command line and its files; `docs/architecture.md` describes the inside.

// In the order of their layers: each imports only from those before it.
mod clock;
mod protocol;

mod model;

mod yaml;

mod text;

mod lang;

mod store;

mod rules;

mod hosting;
mod menus;
mod routing;

mod config;

mod player;

mod services;

mod commands;

mod admin;
mod cli;
mod import;
mod net;

#[cfg(any(test, fuzzing))]
pub mod fuzzing;
#[cfg(test)]
mod testing;

pub use cli::main;
#[doc(hidden)]
pub use rules::permissions::bench::PermissionBench;
