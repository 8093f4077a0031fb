//! The language that every feature's settings are written in: conditions, actions and placeholders.
//!
//! All of it is compiled when the config is loaded, so a mistake is reported with its line and a suggestion.

pub mod accounts;
pub mod actions;
pub mod address;
pub mod command_line;
pub mod compiler;
pub mod conditions;
pub mod economy;
pub mod events;
pub mod expansions;
pub mod game_names;
pub mod money;
mod placeholders;
pub mod player_context;
pub mod plugin_extensions;
mod regexes;
pub mod region;
pub mod script;
