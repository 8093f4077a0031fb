//! Keeps the game rules that museums need set on their servers.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;

use super::Upkeep;
use crate::config::museums;
use crate::hosting::{Console, GameRule, GameRuleError};

/// How often game rules are checked, normally and after a failure. A server can lose its game rules in a crash.
const GAME_RULE_INTERVALS: [Duration; 2] = [Duration::from_secs(60), Duration::from_secs(5)];

impl Upkeep {
    /// Runs until it is dropped.
    pub async fn enforce_game_rules(self: &Arc<Self>) {
        let mut changes = self.settings.subscribe();
        loop {
            let config = self.settings.config();
            let servers = config.logic.known_names.consoles.clone();
            let outcomes = servers
                .into_iter()
                .map(|server| self.clone().override_game_rules(server))
                .collect::<JoinSet<_>>()
                .join_all()
                .await;
            // Only a config reload matters here. Other changes to the shared settings, such as bans, do not.
            let reloaded = async {
                changes.wait_for(|shared_settings| !Arc::ptr_eq(&shared_settings.config, &config)).await.is_ok()
            };
            _ = tokio::time::timeout(GAME_RULE_INTERVALS[usize::from(outcomes.contains(&false))], reloaded).await;
        }
    }

    async fn override_game_rules(self: Arc<Self>, server: String) -> bool {
        let Some(console) = self.consoles.get(&server) else { return true };
        let state = self.set_game_rules(&server, &console).await;
        let is_set = state.is_ok();
        let new_warnings = warnings(&server, &state);
        let old_warnings = self.game_rules.insert(server.clone(), state).map(|old| warnings(&server, &old));
        if old_warnings.as_ref() != Some(&new_warnings) {
            for warning in new_warnings {
                tracing::warn!("{warning}");
            }
        }
        self.release_hoppers(&server, &console).await;
        is_set
    }

    /// Returns the rules that the server does not have.
    async fn set_game_rules(&self, server: &str, console: &Console) -> Result<Vec<GameRule>, GameRuleError> {
        let config = self.settings.config();
        let is_shared = config.worlds.on(server).any(|world| world.museum().is_some())
            && !console.dialect().await?.has_namespaces();
        let wanted = museums::game_rules(&config.worlds, server, is_shared);
        console.override_game_rules(&self.store, server, &wanted).await
    }
}

fn warnings(server: &str, state: &Result<Vec<GameRule>, GameRuleError>) -> Vec<String> {
    let is_missing = |rule: &GameRule| {
        format!("{server} has no game rule {}, so a museum cannot switch that off", rule.spellings()[0].0)
    };
    match state {
        Ok(missing) => missing.iter().map(is_missing).collect(),
        Err(error) => vec![format!("could not set the game rules of {server} yet: {error}")],
    }
}
