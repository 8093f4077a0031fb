//! Saves the queues, and restores them after a restart.

use std::time::Duration;

use super::Network;
use crate::store::{SavedQueue, StoreResult};
use crate::text::messages::Message;

/// A crash loses at most this much of a queue's changes.
const SAVE_INTERVAL: Duration = Duration::from_millis(250);

impl Network {
    pub async fn restore_queues(&self) -> StoreResult<()> {
        let config = self.config();
        for (name, saved) in self.store.queues().await?.into_iter().filter(|(name, _)| config.queues.contains_key(name))
        {
            self.queues.get(&name).change(|line, now| {
                line.is_paused = saved.is_paused;
                line.restore(saved.players.clone(), now);
            });
            self.saved_queues.lock().await.insert(name, saved);
        }
        Ok(())
    }

    /// Saves the queue positions. Call this before the proxy stops, while players are still in their queues.
    pub async fn save_queue_positions(&self) {
        self.save_queues().await;
        if self.is_in_cluster() {
            self.queues.all().iter().for_each(|queue| queue.change(|line, now| line.hold_own_places(now)));
        }
    }

    /// On PostgreSQL the cluster state already stores the queue order, so only pauses are saved here.
    pub async fn save_queues(&self) {
        let mut saved = self.saved_queues.lock().await;
        for queue in self.queues.all().into_iter().filter(|_| !self.drain.is_begun()) {
            let (is_paused, players) = match self.store.location.is_shared() {
                true => (queue.with_state(|line| line.is_paused), Vec::new()),
                false => queue.snapshot(),
            };
            let now = SavedQueue { is_paused, players };
            let before = saved.entry(queue.name.clone()).or_default();
            if now != *before && self.store.save_queue(&queue.name, &now).await.map_err(Message::from).is_ok() {
                *before = now;
            }
        }
    }

    /// Runs until it is dropped.
    pub async fn save_queues_periodically(&self) {
        loop {
            tokio::time::sleep(SAVE_INTERVAL).await;
            if self.queues.all().iter().filter(|queue| queue.take_changed()).count() > 0 {
                self.save_queues().await;
            }
        }
    }
}
