//! Changing a player's game mode and fall damage, and putting them back.
//!
//! The server saves both with the player. Each original value is therefore stored before it is changed, and only
//! deleted once it has been restored.

use std::collections::BTreeMap;

use tokio::sync::watch;

use super::UpkeepError;
use crate::hosting::{Console, is_failure_reply};
use crate::player::{PlayerHandle, PlayerOverrides};
use crate::protocol::tracking::GameMode;
use crate::services::poll::poll_for_effect;
use crate::store::Store;

const GAME_MODE: &str = "gamemode";
const MODIFIER: &str = "gatehouse:no_fall_damage";

struct Target<'a> {
    store: &'a Store,
    player: &'a PlayerHandle,
    server: &'a str,
    console: &'a Console,
    /// What the store holds for this player on this server.
    originals: BTreeMap<String, String>,
}

fn name_of(mode: GameMode) -> String {
    format!("{mode:?}").to_lowercase()
}

pub(super) async fn apply(
    store: &Store,
    player: &PlayerHandle,
    server: &str,
    console: &Console,
    latest: watch::Receiver<PlayerOverrides>,
) -> Result<(), UpkeepError> {
    let _guard = player.trade_lock.lock().await;
    let originals = store.overridden_settings(server, player.identity.profile.id).await?;
    if latest.has_changed().is_err() {
        return Ok(());
    }
    let wanted = *latest.borrow();
    let mut target = Target { store, player, server, console, originals };
    let game_mode = target.override_game_mode(wanted.game_mode).await;
    target.override_fall_damage(wanted.stops_fall_damage).await.and(game_mode)
}

impl Target<'_> {
    async fn save(&self) -> Result<(), UpkeepError> {
        Ok(self
            .store
            .set_overridden_settings(self.server, self.player.identity.profile.id, self.originals.clone())
            .await?)
    }

    async fn record(&mut self, name: &str, original: String) -> Result<(), UpkeepError> {
        if self.originals.contains_key(name) {
            return Ok(());
        }
        self.originals.insert(name.into(), original);
        self.save().await
    }

    async fn forget(&mut self, name: &str) -> Result<(), UpkeepError> {
        self.originals.remove(name);
        self.save().await
    }

    /// Returns the player's game mode, or `None` if the player has left the server.
    async fn game_mode(&self) -> Option<String> {
        let server = self.server.to_owned();
        let mode = self.player.inspect(move |subject| {
            subject.tracker.filter(|_| subject.server == Some(&*server)).and_then(|tracker| tracker.body.game_mode)
        });
        mode.await.flatten().map(name_of)
    }

    /// Returns `false` if the player left first. Folia sends no reply, so the player's packets confirm the change.
    async fn set_game_mode(&self, mode: &str) -> Result<bool, UpkeepError> {
        let reply = self.console.run_vanilla(&format!("gamemode {mode} {}", self.player.name())).await?;
        let outcome = poll_for_effect(|| async {
            match self.game_mode().await {
                Some(current) => (current == mode).then_some(true),
                None => Some(false),
            }
        });
        outcome.await.ok_or_else(|| UpkeepError::GameModeUnchanged { mode: mode.into(), reply })
    }

    async fn override_game_mode(&mut self, wanted: Option<GameMode>) -> Result<(), UpkeepError> {
        match (wanted.map(name_of), self.originals.get(GAME_MODE).cloned()) {
            (Some(wanted), _) => {
                if let Some(current) = self.game_mode().await.filter(|current| *current != wanted) {
                    self.record(GAME_MODE, current).await?;
                    self.set_game_mode(&wanted).await?;
                }
            }
            (None, Some(original)) if self.set_game_mode(&original).await? => self.forget(GAME_MODE).await?,
            (None, _) => {}
        }
        Ok(())
    }

    async fn override_fall_damage(&mut self, is_stopped: bool) -> Result<(), UpkeepError> {
        if !is_stopped && !self.originals.contains_key(MODIFIER) {
            return Ok(());
        }
        let Some(attribute) = self.console.dialect().await?.fall_attribute() else { return Ok(()) };
        let modifier = format!("attribute {} {attribute} modifier", self.player.name());
        if is_stopped {
            self.record(MODIFIER, "absent".into()).await?;
            self.console.run_vanilla(&format!("{modifier} add {MODIFIER} -1 add_multiplied_total")).await?;
            return Ok(());
        }
        let reply = self.console.run_vanilla(&format!("{modifier} remove {MODIFIER}")).await?;
        if is_failure_reply(&reply) || !self.player.is_on(self.server) {
            return Err(UpkeepError::FallDamageStillOff(reply));
        }
        self.forget(MODIFIER).await
    }
}
