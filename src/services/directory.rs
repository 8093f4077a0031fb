//! Finds players by the names that people type.

use std::sync::Arc;

use uuid::Uuid;

use crate::model::HolderId;
use crate::player::{PlayerHandle, PlayerRegistry};
use crate::protocol::profile::is_valid_name;
use crate::store::{Store, StoreError};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum LookupError {
    InvalidName(String),
    NeverJoined(String),
    NotOnline(String),
    OnAnotherProxy(String),
    Store(#[from] StoreError),
}

impl UserError for LookupError {
    fn message(&self) -> Message {
        match self {
            Self::InvalidName(name) => message!("perm.bad-player", player = name),
            Self::NeverJoined(name) => message!("command.unknown-player", player = name),
            Self::NotOnline(name) => message!("command.not-online", player = name),
            Self::OnAnotherProxy(name) => message!("cluster.elsewhere", player = name),
            Self::Store(error) => error.message(),
        }
    }
}

pub struct PlayerDirectory {
    players: PlayerRegistry,
    store: Store,
}

impl PlayerDirectory {
    pub fn new(players: PlayerRegistry, store: Store) -> Self {
        Self { players, store }
    }

    /// Returns the UUID of a player who has logged in before.
    pub async fn known(&self, name: &str) -> Result<Uuid, LookupError> {
        self.store.player_named(name).await?.ok_or_else(|| LookupError::NeverJoined(name.into()))
    }

    /// Finds a permission holder by UUID or name. An unknown name refers to the first player who logs in with it.
    pub async fn holder(&self, name: &str) -> Result<HolderId, LookupError> {
        if let Ok(id) = name.parse() {
            return Ok(HolderId::User(id));
        }
        if !is_valid_name(name) {
            return Err(LookupError::InvalidName(name.into()));
        }
        let known = self.store.player_named(name).await?;
        Ok(known.map_or_else(|| HolderId::Name(name.to_ascii_lowercase()), HolderId::User))
    }

    /// Finds an online player by name or UUID, on any proxy.
    pub fn online(&self, name: &str) -> Result<Arc<PlayerHandle>, LookupError> {
        self.players.find(name).ok_or_else(|| LookupError::NotOnline(name.into()))
    }

    /// Finds an online player by name or UUID, on this proxy only.
    pub fn local(&self, name: &str) -> Result<Arc<PlayerHandle>, LookupError> {
        let player = self.online(name)?;
        if player.proxy.is_none() { Ok(player) } else { Err(LookupError::OnAnotherProxy(player.name().into())) }
    }
}
