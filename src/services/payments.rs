//! Tells players the outcome of payments that were in doubt.

use std::collections::HashSet;

use uuid::Uuid;

use super::Services;
use crate::player::{PlayerRequest, RemoteRequest};
use crate::text::messages::{Message, message};

impl Services {
    pub async fn tell_player(&self, player: Uuid, message: Message) {
        self.deliver(self.players.find_id(player).as_slice(), RemoteRequest::Tell(message)).await;
    }

    /// Tells players when their payment starts to wait for the database. Runs until it is dropped.
    pub async fn announce_pending_payments(&self) {
        let mut in_doubt = self.store.players_in_doubt();
        let mut told = HashSet::new();
        while in_doubt.changed().await.is_ok() {
            let waiting: HashSet<Uuid> = in_doubt.borrow_and_update().iter().copied().collect();
            for player in waiting.difference(&told).filter_map(|id| self.players.with_id(*id)) {
                player.offer(PlayerRequest::Tell(message!("money.pending")));
            }
            told = waiting;
        }
    }
}
