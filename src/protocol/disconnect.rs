//! Classifies a server's reason for a kick or a refused login.
//!
//! Owners and plugins change these texts freely, so most reasons are [`DisconnectCause::Unknown`]. The proxy then has to watch
//! what the server does.

use super::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisconnectCause {
    Shutdown,
    Full,
    /// The reason is about this player alone.
    Player,
    Unknown,
}

/// The default messages of vanilla, Spigot and Paper, in lower case.
const SHUTDOWN: [&str; 3] = ["multiplayer.disconnect.server_shutdown", "server closed", "server is restarting"];
const FULL: [&str; 4] = ["multiplayer.disconnect.server_full", "the server is full", "server is full", "server full"];
/// Parts of the game's texts and translation keys.
const PLAYER: [&str; 5] = ["banned", "outdated", "incompatible", "duplicate_login", "name_taken"];

impl DisconnectCause {
    pub fn of(reason: &Text) -> Self {
        let reason = reason.to_string().to_lowercase();
        match reason.trim().trim_end_matches(['.', '!']) {
            reason if SHUTDOWN.contains(&reason) => Self::Shutdown,
            reason if FULL.contains(&reason) => Self::Full,
            reason if PLAYER.iter().any(|word| reason.contains(word)) => Self::Player,
            _ => Self::Unknown,
        }
    }
}
