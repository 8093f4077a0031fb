//! Finds players by the names that people type.

use std::sync::Arc;

use uuid::Uuid;

use crate::model::HolderId;
use crate::player::{PlayerHandle, PlayerRegistry};
use crate::protocol::profile::is_valid_name;
use crate::store::Store;
use crate::text::messages::{Message, message};

pub struct PlayerDirectory {
    players: PlayerRegistry,
    store: Store,
}

impl PlayerDirectory {
    pub fn new(players: PlayerRegistry, store: Store) -> Self {
        Self { players, store }
    }

    /// Returns the UUID of a player who has logged in before.
    pub async fn known(&self, name: &str) -> Result<Uuid, Message> {
        self.store.player_named(name).await?.ok_or_else(|| message!("command.unknown-player", player = name))
    }

    /// Finds a permission holder by UUID or name. An unknown name refers to the first player who logs in with it.
    pub async fn holder(&self, name: &str) -> Result<HolderId, Message> {
        if let Ok(id) = name.parse() {
            return Ok(HolderId::User(id));
        }
        if !is_valid_name(name) {
            return Err(message!("perm.bad-player", player = name));
        }
        let known = self.store.player_named(name).await?;
        Ok(known.map_or_else(|| HolderId::Name(name.to_ascii_lowercase()), HolderId::User))
    }

    /// Finds an online player by name or UUID, on any proxy.
    pub fn online(&self, name: &str) -> Result<Arc<PlayerHandle>, Message> {
        self.players.find(name).ok_or_else(|| message!("command.not-online", player = name))
    }

    /// Finds an online player by name or UUID, on this proxy only.
    pub fn local(&self, name: &str) -> Result<Arc<PlayerHandle>, Message> {
        let player = self.online(name)?;
        if player.proxy.is_none() { Ok(player) } else { Err(message!("cluster.elsewhere", player = player.name())) }
    }
}
