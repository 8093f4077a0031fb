//! The card draw in a menu session: dealing, paying for a card, and claiming the free cards at the end.

use tokio::sync::oneshot;
use tokio::time::Instant;

use super::session::{Next, Sitting};
use crate::lang::actions::Goods;
use crate::menus::Verdicts;
use crate::menus::cards::{Offer, Phase, Prize, Table};
use crate::player::{Order, Turn};
use crate::services::actions::Performance;
use crate::services::actions::purchase::Purchase;
use crate::services::actions::rewards::needs_console;
use crate::store::{Promise, Stage};
use crate::text::messages::{Message, message};

/// Uses the system's random generator, so that earlier draws do not predict the next one.
fn chance(below: u64) -> u64 {
    let mut bytes = [0; 16];
    if aws_lc_rs::rand::fill(&mut bytes).is_err() {
        return fastrand::u64(..below);
    }
    (u128::from_le_bytes(bytes) % u128::from(below)) as u64
}

impl Sitting {
    /// Deals the cards, if the menu has a deck. Returns `None` if the player has left.
    pub async fn deal(&mut self) -> Option<()> {
        if let Some(deck) = self.menu.deck().cloned() {
            let dealing = self.with_viewer(Verdicts::default(), move |viewer| Table::deal(&deck, viewer, &mut chance));
            self.progress.table = Some(dealing.await?.0);
            self.wind_clock(Instant::now());
        }
        Some(())
    }

    fn wind_clock(&mut self, from: Instant) {
        self.step_at = self.progress.table.as_ref().and_then(Table::pause).map(|pause| from + pause);
    }

    pub async fn step_draw(&mut self) {
        let Some(table) = &mut self.progress.table else { return };
        table.advance(&mut chance);
        match table.phase {
            Phase::Closing => self.claim_free_cards().await,
            Phase::Over => self.next = Next::Close,
            _ => {}
        }
        self.wind_clock(self.step_at.unwrap_or_else(Instant::now));
    }

    pub async fn turn_card(&mut self, place: usize, turn: Turn) {
        let Some(Offer { prize, conditions, prices }) =
            self.progress.table.as_ref().and_then(|table| table.offer(place))
        else {
            return;
        };
        let (sender, verdict) = oneshot::channel();
        self.performance.start(self.on_behalf(None, Vec::new(), turn.clone()).vet(conditions, true, sender)).await;
        if verdict.await != Ok(true) {
            return;
        }
        match self.performance.win(&prize, prices).await {
            Ok(()) => self.mark_turned(place),
            Err(reason) => self.performance.player.send(Order::Tell(reason)).await,
        }
    }

    fn mark_turned(&mut self, place: usize) {
        let Some(table) = &mut self.progress.table else { return };
        let phase = table.phase;
        table.turn(place);
        if table.phase != phase {
            self.wind_clock(Instant::now());
        }
    }

    pub async fn end_draw(&mut self) {
        if let Some(table) = &mut self.progress.table {
            table.close(&mut chance);
            self.claim_free_cards().await;
        }
    }

    /// Claims the remaining free cards. A player who has left only gets the cards that have no condition.
    async fn claim_free_cards(&mut self) {
        let _turn = self.turn().await;
        'cards: for place in self.progress.table.as_ref().map(Table::to_claim).unwrap_or_default() {
            let offer = self.progress.table.as_ref().and_then(|table| table.offer(place));
            let Some(offer) = offer.filter(|offer| offer.prices.iter().any(Option::is_none)) else { continue };
            for condition in &offer.conditions {
                if self.performance.ask(condition).await.truth != Some(true) {
                    continue 'cards;
                }
            }
            if self.performance.win(&offer.prize, vec![None]).await.is_ok() {
                self.mark_turned(place);
            }
        }
    }
}

impl Performance {
    /// Pays the first price that the player can afford, and starts delivering the prize.
    async fn win(&self, prize: &Prize, prices: Vec<Option<Goods>>) -> Result<(), Message> {
        let handovers = prize.handovers.clone().ok_or_else(|| message!("action.unfit"))?;
        let server = prize.server.clone().filter(|_| needs_console(&handovers));
        let mut outcome = Err(message!("cards.spent"));
        for price in prices {
            if price.is_some() && !self.can_hand_over(server.as_deref(), &handovers).await {
                return Err(message!("command.unavailable"));
            }
            let promise = Promise {
                player: self.player.identity.profile.id,
                name: self.player.name().into(),
                server: server.clone(),
                origin: self.origin().into(),
                handovers: handovers.clone(),
                stage: Stage::Due,
            };
            outcome = Purchase::new(self).buy(price, promise).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome?;
        self.network.tasks.spawn(self.clone().deliver_rewards());
        if let Some(text) = &prize.announcement {
            self.announce(text).await;
        }
        Ok(())
    }
}
