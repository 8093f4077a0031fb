//! Console commands that enforce museums and restrictions while players are in a world.

mod game_rules;
mod museums;
mod overrides;

use std::sync::Arc;

use dashmap::DashMap;
use tokio_util::sync::CancellationToken;

use self::museums::FrozenObjects;
use super::SettingsHandle;
use super::consoles::Consoles;
use crate::hosting::{ConsoleError, GameRule, GameRuleError};
use crate::player::{EFFECT_SECONDS, PlayerHandle, UpkeepTask};
use crate::routing::Server;
use crate::store::{Store, StoreError};

#[derive(Debug, thiserror::Error)]
enum UpkeepError {
    #[error("the game mode did not change to {mode}, and the server answered {reply:?}")]
    GameModeUnchanged { mode: String, reply: String },
    #[error("fall damage will be turned back on at their next visit, because the server answered {0:?}")]
    FallDamageStillOff(String),
    #[error(transparent)]
    Console(#[from] ConsoleError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

pub struct Upkeep {
    settings: SettingsHandle,
    store: Store,
    consoles: Consoles,
    stopping: CancellationToken,

    /// For each server, the game rules that it lacks, or the reason why they could not be set.
    pub game_rules: DashMap<String, Result<Vec<GameRule>, GameRuleError>>,
    museums: FrozenObjects,
}

impl Upkeep {
    pub fn new(settings: SettingsHandle, store: Store, consoles: Consoles, stopping: CancellationToken) -> Self {
        Self { settings, store, consoles, stopping, game_rules: DashMap::new(), museums: FrozenObjects::default() }
    }

    pub async fn run(self: Arc<Self>, player: Arc<PlayerHandle>, server: Arc<Server>, upkeep: UpkeepTask) {
        let Some(console) = self.consoles.get(&server.name) else { return };
        let (server, console) = (server.name.as_str(), &*console);
        let outcome = match upkeep {
            UpkeepTask::Items { dimension, museum, is_renewal } => {
                self.freeze_items(server, console, dimension, &museum, is_renewal).await
            }
            UpkeepTask::Hoppers { dimension, positions } => {
                self.hold_hoppers(server, console, &dimension, positions).await
            }
            UpkeepTask::Overrides(wanted) => overrides::apply(&self.store, &player, server, console, wanted).await,
            UpkeepTask::FallEffect => match console.dialect().await {
                Ok(dialect) if dialect.fall_attribute().is_some() => Ok(()),
                _ => {
                    let command =
                        format!("effect give {} minecraft:slow_falling {EFFECT_SECONDS} 0 true", player.name());
                    console.run_vanilla(&command).await.map(drop).map_err(UpkeepError::from)
                }
            },
        };
        if let Err(error) = outcome {
            tracing::warn!("could not apply a museum or a restriction for {} on {server}: {error}", player.name());
        }
    }
}
