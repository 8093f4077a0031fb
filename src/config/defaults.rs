//! The files of a new set-up.

pub const PROXY: &str = include_str!("../../proxy.yml");
pub const LOBBY: &str = include_str!("../../worlds/lobby.yml");
pub const LOBBY_PATH: &str = "worlds/lobby.yml";
