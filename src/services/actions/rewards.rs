//! Delivers the rewards that a player is owed. Each command runs once, or is reported to an admin.

use std::time::Duration;

use super::Performance;
use super::purchase::Purchase;
use super::trader::Customer;
use crate::hosting::{Capability, ConsoleError, Delivery, reads_as_absence, reads_as_failure};
use crate::menus::cards::PROXY_COMMAND;
use crate::model::Handover;
use crate::store::Stage;
use crate::text::messages::Message;

const RETRY: Duration = Duration::from_secs(15);

enum Attempt {
    Done,
    /// Nothing happened, and a retry may work.
    Later,
    Doubt(String),
}

impl Performance {
    /// Delivers the rewards, and keeps retrying for as long as the player stays on the same server.
    pub async fn deliver_rewards(mut self) {
        let id = self.player.identity.profile.id;
        let server = self.player.server();
        while self.deliver_due(server.as_deref()).await.map_err(Message::from) == Ok(true) {
            tokio::select! {
                () = tokio::time::sleep(RETRY) => {}
                () = self.player.gone() => {}
            }
            // The player may have rejoined already, and found no pending reward because this task was trying it.
            match self.network.roster.with_id(id).filter(|player| player.server() == server) {
                Some(player) => self.player = player,
                None => return,
            }
        }
    }

    /// Returns whether any reward is left to retry.
    async fn deliver_due(&self, server: Option<&str>) -> crate::store::Stored<bool> {
        let store = &self.network.store;
        let player = self.player.identity.profile.id;
        let mut last = 0;
        let mut has_more = false;
        while !self.network.stopping.is_cancelled()
            && let Some((id, handover)) = store.take_reward(player, server.unwrap_or_default().into(), last).await?
        {
            let stage = match self.hand_over(server, &handover).await {
                Attempt::Done => None,
                Attempt::Later => Some(Stage::Due),
                Attempt::Doubt(why) => {
                    let about = Self::new(self.network.clone(), self.player.clone(), format!("the reward {id}").into());
                    Purchase::new(&about).report(format!("{:?}: {why}", handover.command)).await;
                    Some(Stage::Doubt)
                }
            };
            store.mark_rewards(vec![id], stage).await?;
            (last, has_more) = (id, has_more || stage == Some(Stage::Due));
        }
        Ok(has_more)
    }

    async fn hand_over(&self, server: Option<&str>, Handover { command, is_give }: &Handover) -> Attempt {
        if command.starts_with(PROXY_COMMAND) {
            let printed = self.network.commands.run_on_console(self.network.clone(), command).await;
            return if printed.succeeded { Attempt::Done } else { Attempt::Doubt(printed.lines.join(" ")) };
        }
        let Some(console) = server.and_then(|server| self.network.console(server)) else { return Attempt::Later };
        if let (true, Some(server)) = (*is_give, server) {
            let customer = Customer { player: &self.player, server, console: &console };
            return match customer.give_stored(command).await {
                Delivery::Done => Attempt::Done,
                Delivery::Failed(why) | Delivery::InDoubt(why) if !reads_as_absence(&why) => Attempt::Doubt(why),
                _ => Attempt::Later,
            };
        }
        match console.run(command).await {
            Ok(reply) if reads_as_absence(&reply) => Attempt::Later,
            Ok(reply) if !reads_as_failure(&reply) => Attempt::Done,
            Ok(reply) => Attempt::Doubt(format!("the reply was {reply:?}")),
            Err(ConsoleError::NotSent(_)) => Attempt::Later,
            Err(error) => Attempt::Doubt(error.to_string()),
        }
    }

    /// Returns whether the console that a reward needs is reachable and new enough. Check this before charging the
    /// player.
    pub(super) async fn can_hand_over(&self, server: Option<&str>, handovers: &[Handover]) -> bool {
        if server.is_none() || !needs_console(handovers) {
            return true;
        }
        let Some(console) = self.console(server) else { return false };
        let gives_items = handovers.iter().any(|handover| handover.is_give);
        match console.dialect().await {
            Ok(dialect) => !gives_items || self.require(dialect, Capability::Items).is_ok(),
            Err(error) => {
                tracing::warn!("{} cannot give a reward: {error}", self.origin());
                false
            }
        }
    }
}

pub fn needs_console(handovers: &[Handover]) -> bool {
    handovers.iter().any(|handover| !handover.command.starts_with(PROXY_COMMAND))
}
