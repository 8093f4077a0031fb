//! The card draw in a menu session: dealing, paying for a card, and claiming the free cards at the end.

use std::time::Instant;

use tokio::sync::oneshot;

use super::session::{MenuSession, ScreenUpdate};
use crate::clock;
use crate::lang::actions::Goods;
use crate::menus::ScriptResults;
use crate::menus::cards::{CardOffer, CardTable, Phase, Prize};
use crate::player::ClickLock;
use crate::services::actions::purchase::Purchase;
use crate::services::actions::rewards::needs_console;
use crate::services::actions::{ActionError, ActionRunner};
use crate::store::{PendingReward, RewardStage};

/// Uses the system's random generator, so that earlier draws do not predict the next one.
fn random_below(below: u64) -> u64 {
    let mut bytes = [0; 16];
    if aws_lc_rs::rand::fill(&mut bytes).is_err() {
        return fastrand::u64(..below);
    }
    (u128::from_le_bytes(bytes) % u128::from(below)) as u64
}

impl MenuSession {
    /// Deals the cards, if the menu has a deck. Returns `None` if the player has left.
    pub async fn deal(&mut self) -> Option<()> {
        if let Some(deck) = self.menu.deck().cloned() {
            let dealing = self
                .with_viewer(ScriptResults::default(), move |viewer| CardTable::deal(&deck, viewer, &mut random_below));
            self.progress.table = Some(dealing.await?.0);
            self.schedule_next_step(clock::now());
        }
        Some(())
    }

    fn schedule_next_step(&mut self, from: Instant) {
        self.step_at = self.progress.table.as_ref().and_then(CardTable::pause).map(|pause| from + pause);
    }

    pub async fn step_draw(&mut self) {
        let Some(table) = &mut self.progress.table else { return };
        table.advance(&mut random_below);
        match table.phase {
            Phase::Closing => self.claim_free_cards().await,
            Phase::Over => self.next = ScreenUpdate::Close,
            _ => {}
        }
        self.schedule_next_step(self.step_at.unwrap_or_else(clock::now));
    }

    pub async fn turn_card(&mut self, place: usize, turn: ClickLock) {
        let Some(CardOffer { prize, conditions, prices }) =
            self.progress.table.as_ref().and_then(|table| table.offer(place))
        else {
            return;
        };
        let (sender, verdict) = oneshot::channel();
        self.runner
            .start(self.runner_for_click(None, Vec::new(), turn.clone()).check_conditions(conditions, true, sender))
            .await;
        if verdict.await != Ok(true) {
            return;
        }
        match self.runner.buy_prize(&prize, prices).await {
            Ok(()) => self.mark_turned(place),
            Err(error) => self.runner.tell_error(&error).await,
        }
    }

    fn mark_turned(&mut self, place: usize) {
        let Some(table) = &mut self.progress.table else { return };
        let phase = table.phase;
        table.turn(place);
        if table.phase != phase {
            self.schedule_next_step(clock::now());
        }
    }

    pub async fn end_draw(&mut self) {
        if let Some(table) = &mut self.progress.table {
            table.close(&mut random_below);
            self.claim_free_cards().await;
        }
    }

    /// Claims the remaining free cards. A player who has left only gets the cards that have no condition.
    async fn claim_free_cards(&mut self) {
        let _turn = self.turn().await;
        'cards: for place in self.progress.table.as_ref().map(CardTable::to_claim).unwrap_or_default() {
            let offer = self.progress.table.as_ref().and_then(|table| table.offer(place));
            let Some(offer) = offer.filter(|offer| offer.prices.iter().any(Option::is_none)) else { continue };
            for condition in &offer.conditions {
                if self.runner.evaluate_condition(condition).await.truth != Some(true) {
                    continue 'cards;
                }
            }
            match self.runner.buy_prize(&offer.prize, vec![None]).await {
                Ok(()) => self.mark_turned(place),
                Err(error) => self.runner.log_fault(&error),
            }
        }
    }
}

impl ActionRunner {
    /// Pays the first price that the player can afford, and starts delivering the prize.
    async fn buy_prize(&self, prize: &Prize, prices: Vec<Option<Goods>>) -> Result<(), ActionError> {
        let reward_commands = prize.reward_commands.clone().ok_or(ActionError::InvalidValue)?;
        let server = prize.server.clone().filter(|_| needs_console(&reward_commands));
        let mut outcome = Err(ActionError::NoPriceLeft);
        for price in prices {
            if price.is_some() && !self.can_deliver(server.as_deref(), &reward_commands).await {
                return Err(ActionError::Unavailable);
            }
            let reward = PendingReward {
                player: self.player.identity.profile.id,
                name: self.player.name().into(),
                server: server.clone(),
                origin: self.origin().into(),
                reward_commands: reward_commands.clone(),
                stage: RewardStage::Due,
            };
            outcome = Purchase::new(self).buy(price, reward).await;
            // A silent error is a payment in doubt, after which the player must not pay another price too.
            if matches!(outcome, Ok(()) | Err(ActionError::Silent)) {
                break;
            }
        }
        outcome?;
        self.services.tasks.spawn(self.clone().deliver_rewards());
        if let Some(text) = &prize.announcement {
            self.announce(text).await;
        }
        Ok(())
    }
}
