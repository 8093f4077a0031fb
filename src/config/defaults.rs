//! The default config files for a new installation.

pub const PROXY: &str = include_str!("../../proxy.yml");
pub const LOBBY: &str = include_str!("../../worlds/lobby.yml");
pub const LOBBY_PATH: &str = "worlds/lobby.yml";
