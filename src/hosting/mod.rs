//! Backends' consoles, processes and files.

pub mod archive;
pub mod backup;
mod capability;
mod console;
pub mod data_packs;
mod dialect;
pub mod dimension_scan;
pub mod disk;
mod game_rules;
mod give_take;
pub mod layout;
pub mod level_data;
pub mod museum_commands;
pub mod new_server;
mod probe;
mod process;
pub mod properties;
mod rcon;
mod region_files;
pub mod removal;
mod replies;
pub mod reset;
pub mod reset_plan;
mod schedule;
mod teleport;
pub mod world_manager;

pub use capability::{Capability, Unsupported};
pub use console::{Console, ConsoleError};
pub use dialect::ConsoleDialect;
pub use game_rules::{GameRule, GameRuleError};
pub use give_take::{HeldAmount, ServerGoods, TradeOutcome, Trader};
pub use process::{
    FolderLock, LaunchSpec, ProcessSettings, ProcessState, StartMode, StoppedGuard, Supervisor, wrapper,
};
pub use rcon::{Rcon, RconSettings};
pub use region_files::RegionFiles;
pub use replies::{is_failure_reply, is_player_missing_reply, is_unknown_command_reply};
pub use schedule::{Recurrence, Schedule};
pub use teleport::{Spawn, TeleportError, teleport_command};

#[cfg(any(test, fuzzing))]
pub use rcon::fuzz_rcon_replies;
