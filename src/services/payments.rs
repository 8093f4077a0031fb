//! Tells players when their payments wait for the database.

use std::collections::HashSet;

use uuid::Uuid;

use crate::player::{PlayerRegistry, PlayerRequest};
use crate::store::Store;
use crate::text::messages::message;

/// Runs until it is dropped.
pub async fn announce_pending(store: &Store, players: &PlayerRegistry) {
    let mut in_doubt = store.players_in_doubt();
    let mut told = HashSet::new();
    while in_doubt.changed().await.is_ok() {
        let waiting: HashSet<Uuid> = in_doubt.borrow_and_update().iter().copied().collect();
        for player in waiting.difference(&told).filter_map(|id| players.with_id(*id)) {
            player.offer(PlayerRequest::Tell(message!("money.pending")));
        }
        told = waiting;
    }
}
