//! Why permissions could not be read or changed.

use crate::store::StoreError;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum PermissionError {
    NoSuchGroup {
        name: String,
        known: Vec<String>,
    },
    DefaultGroupDeleted,
    /// The group would inherit from itself.
    Cycle(String),
    /// LuckPerms stores users only by UUID, and has not seen this name.
    UnknownPlayer(String),
    /// An entry's key does not fit LuckPerms' column.
    KeyTooLong {
        limit: usize,
    },
    /// Without LuckPerms' database, tracks are the ladders in the config.
    TracksInConfig,
    Store(#[from] StoreError),
}

impl UserError for PermissionError {
    fn message(&self) -> Message {
        match self {
            Self::NoSuchGroup { name, known } => {
                message!("perm.no-such-group", group = name).suggesting(name, known.iter().map(String::as_str))
            }
            Self::DefaultGroupDeleted => message!("perm.default-stays"),
            Self::Cycle(group) => message!("perm.cycle", group = group),
            Self::UnknownPlayer(name) => message!("perm.luckperms-unknown-player", player = name),
            Self::KeyTooLong { limit } => message!("perm.luckperms-too-long", limit = limit),
            Self::TracksInConfig => message!("track.in-config"),
            Self::Store(error) => error.message(),
        }
    }
}
