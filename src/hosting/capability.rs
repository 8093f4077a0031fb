//! The features that a server's console supports, and why others are unavailable.

use super::dialect::{ConsoleDialect, ReleaseRange, Software};

/// The protocol version of 1.16, which added `under` to `spreadplayers`.
const SPREADPLAYERS_UNDER_PROTOCOL: i32 = 735;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    Items,
    Experience,
    Teleports,
    SafeSpots,
    NetherSpots,
    Saving,
    DataEdits,
}

impl Capability {
    pub const ALL: [Self; 7] = [
        Self::Items,
        Self::Experience,
        Self::Teleports,
        Self::SafeSpots,
        Self::NetherSpots,
        Self::Saving,
        Self::DataEdits,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Items => "give and take items",
            Self::Experience => "give and take experience",
            Self::Teleports => "teleport to a spawn",
            Self::SafeSpots => "find a safe spot in a dimension",
            Self::NetherSpots => "find a safe spot in the Nether",
            Self::Saving => "save before a backup",
            Self::DataEdits => "stop item pickup and hoppers",
        }
    }

    /// Returns the capability that a command built by the proxy depends on.
    pub fn needed_by(command: &str) -> Option<Self> {
        let nested = command.strip_prefix("execute ").and_then(|rest| rest.split_once(" run "));
        let command = nested.map_or(command, |(_, nested)| nested);
        Some(match command.split(' ').next()? {
            "give" | "clear" => Self::Items,
            "xp" => Self::Experience,
            "teleport" => Self::Teleports,
            "spreadplayers" if command.contains(" under 1") => Self::NetherSpots,
            "spreadplayers" => Self::SafeSpots,
            "execute" if command.contains(" store result ") => Self::DataEdits,
            _ => return None,
        })
    }
}

/// Why a server is not known to have a capability.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unsupported {
    #[error("Folia has no save-all, so a backup holds the world as of its last autosave")]
    NoSaveAll,
    #[error("the server is older than 1.13")]
    TooOld,
    #[error("the server's console does not answer like a Minecraft server")]
    UnknownSoftware,
    #[error("Folia has no spreadplayers, so give the world a spawn with /world setspawn")]
    NoSpreadPlayers,
    #[error("before 1.16 players would land on the Nether's roof, so give the world a spawn with /world setspawn")]
    NetherRoof,
    #[error("Folia has no data command")]
    NoDataCommand,
}

impl ConsoleDialect {
    pub fn check(self, capability: Capability) -> Result<(), Unsupported> {
        use Capability::*;
        match capability {
            Saving if !self.has_save_all => Err(Unsupported::NoSaveAll),
            Saving => Ok(()),
            _ if self.releases == ReleaseRange::BEFORE_1_13 => Err(Unsupported::TooOld),
            // A teleport is confirmed by the player's packets, so trying one risks nothing.
            Items | Experience | DataEdits if self.software == Software::Unknown => Err(Unsupported::UnknownSoftware),
            SafeSpots | NetherSpots if !self.has_spreadplayers => Err(Unsupported::NoSpreadPlayers),
            NetherSpots if self.releases.newest < SPREADPLAYERS_UNDER_PROTOCOL => Err(Unsupported::NetherRoof),
            DataEdits if !self.has_data => Err(Unsupported::NoDataCommand),
            _ => Ok(()),
        }
    }
}
