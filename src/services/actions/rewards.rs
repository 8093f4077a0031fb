//! Delivers the rewards that a player is owed. Each command runs once, or is reported to an admin.

use std::time::Duration;

use super::ActionRunner;
use super::purchase::Purchase;
use super::trader::ConsoleTrader;
use crate::clock;
use crate::hosting::{Capability, ConsoleError, TradeOutcome, is_failure_reply, is_player_missing_reply};
use crate::menus::cards::PROXY_COMMAND;
use crate::model::RewardCommand;
use crate::player::Trigger;
use crate::services::backend_money::BackendMoneyError;
use crate::store::RewardStage;
use crate::text::errors::OrLog;

const RETRY_INTERVAL: Duration = Duration::from_secs(15);

enum RewardOutcome {
    Done,
    /// Nothing happened, and a retry may work.
    Later,
    InDoubt(String),
}

impl ActionRunner {
    /// Delivers the rewards, and keeps retrying for as long as the player stays on the same server.
    pub async fn deliver_rewards(mut self) {
        let id = self.player.identity.profile.id;
        let server = self.player.server();
        let operation = format!("deliver the rewards of {}", self.player.name());
        while self.deliver_due(server.as_deref()).await.or_log(&operation) == Some(true) {
            tokio::select! {
                () = clock::sleep(RETRY_INTERVAL) => {}
                () = self.player.disconnected() => {}
            }
            // The player may have rejoined already, and found no pending reward because this task was trying it.
            match self.services.players.with_id(id).filter(|player| player.server() == server) {
                Some(player) => self.player = player,
                None => return,
            }
        }
    }

    /// Delivers the rewards in their own task, which holds no click lock.
    pub(super) fn spawn_reward_delivery(&self) {
        let runner = Self::new(self.services.clone(), self.player.clone(), Trigger::default());
        self.services.tasks.spawn(runner.deliver_rewards());
    }

    /// Returns whether any reward is left to retry.
    async fn deliver_due(&self, server: Option<&str>) -> crate::store::StoreResult<bool> {
        let store = &self.services.store;
        let player = self.player.identity.profile.id;
        let mut last = 0;
        let mut has_more = false;
        while !self.services.stopping.is_cancelled()
            && let Some((id, reward_command)) =
                store.take_reward(player, server.unwrap_or_default().into(), last).await?
        {
            let stage = match self.deliver(server, &reward_command).await {
                RewardOutcome::Done => None,
                RewardOutcome::Later => Some(RewardStage::Due),
                RewardOutcome::InDoubt(why) => {
                    let about =
                        Self::new(self.services.clone(), self.player.clone(), format!("the reward {id}").into());
                    Purchase::new(&about).report(format!("{:?}: {why}", reward_command.command)).await;
                    Some(RewardStage::InDoubt)
                }
            };
            store.mark_rewards(vec![id], stage).await?;
            (last, has_more) = (id, has_more || stage == Some(RewardStage::Due));
        }
        Ok(has_more)
    }

    async fn deliver(&self, server: Option<&str>, RewardCommand { command, is_give }: &RewardCommand) -> RewardOutcome {
        if let Some(money) = self.backend_deposit_in(command) {
            return match self.deposit(&money).await {
                Ok(()) => RewardOutcome::Done,
                Err(error @ BackendMoneyError::InDoubt { .. }) => RewardOutcome::InDoubt(error.to_string()),
                Err(_) => RewardOutcome::Later,
            };
        }
        if command.starts_with(PROXY_COMMAND) {
            let printed = self.services.commands.run_on_console(self.services.clone(), command).await;
            return if printed.succeeded {
                RewardOutcome::Done
            } else {
                RewardOutcome::InDoubt(printed.lines.join(" "))
            };
        }
        let Some(console) = server.and_then(|server| self.services.consoles.get(server)) else {
            return RewardOutcome::Later;
        };
        if let (true, Some(server)) = (*is_give, server) {
            let trader = ConsoleTrader { player: &self.player, server, console: &console };
            return match trader.give_stored(command).await {
                TradeOutcome::Done => RewardOutcome::Done,
                TradeOutcome::Failed(why) | TradeOutcome::InDoubt(why) if !is_player_missing_reply(&why) => {
                    RewardOutcome::InDoubt(why)
                }
                _ => RewardOutcome::Later,
            };
        }
        match console.run(command).await {
            Ok(reply) if is_player_missing_reply(&reply) => RewardOutcome::Later,
            Ok(reply) if !is_failure_reply(&reply) => RewardOutcome::Done,
            Ok(reply) => RewardOutcome::InDoubt(format!("the reply was {reply:?}")),
            Err(ConsoleError::NotSent(_)) => RewardOutcome::Later,
            Err(error) => RewardOutcome::InDoubt(error.to_string()),
        }
    }

    /// Returns whether the console that a reward needs is reachable and new enough. Check this before charging the
    /// player.
    pub(super) async fn can_deliver(&self, server: Option<&str>, reward_commands: &[RewardCommand]) -> bool {
        if server.is_none() || !needs_console(reward_commands) {
            return true;
        }
        let Some(console) = self.console(server) else { return false };
        let gives_items = reward_commands.iter().any(|reward_command| reward_command.is_give);
        match console.dialect().await {
            Ok(dialect) => !gives_items || self.require(dialect, Capability::Items).is_ok(),
            Err(error) => {
                tracing::warn!("{} cannot give {} a reward: {error}", self.origin(), self.player.name());
                false
            }
        }
    }
}

pub fn needs_console(reward_commands: &[RewardCommand]) -> bool {
    reward_commands.iter().any(|reward_command| !reward_command.command.starts_with(PROXY_COMMAND))
}
