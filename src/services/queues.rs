//! Saves the queues, and restores them after a restart.

use std::collections::HashMap;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;

use crate::config::Config;
use crate::routing::Queues;
use crate::store::{SavedQueue, Store, StoreResult};
use crate::text::errors::OrLog;

/// A crash loses at most this much of a queue's changes.
const SAVE_INTERVAL: Duration = Duration::from_millis(250);

pub struct QueueStorage {
    store: Store,
    queues: Queues,
    /// Once this proxy drains, the proxy that replaces it saves the queues.
    draining: CancellationToken,
    /// The queues as they are in the database. The lock is held while they are saved.
    saved: Mutex<HashMap<String, SavedQueue>>,
}

impl QueueStorage {
    pub fn new(store: Store, queues: Queues, draining: CancellationToken) -> Self {
        Self { store, queues, draining, saved: Mutex::default() }
    }

    pub async fn restore(&self, config: &Config) -> StoreResult<()> {
        for (name, saved) in self.store.queues().await?.into_iter().filter(|(name, _)| config.queues.contains_key(name))
        {
            self.queues.get(&name).change(|state, now| {
                state.is_paused = saved.is_paused;
                state.restore(saved.players.clone(), now);
            });
            self.saved.lock().await.insert(name, saved);
        }
        Ok(())
    }

    /// Call this before the proxy stops, while players are still in their queues.
    pub async fn save_before_stopping(&self, is_in_cluster: bool) {
        self.save().await;
        if is_in_cluster {
            self.queues.all().iter().for_each(|queue| queue.change(|state, now| state.hold_own_places(now)));
        }
    }

    /// On PostgreSQL the cluster state already stores the queue order, so only pauses are saved here.
    pub async fn save(&self) {
        let mut saved = self.saved.lock().await;
        for queue in self.queues.all().into_iter().filter(|_| !self.draining.is_cancelled()) {
            let (is_paused, players) = match self.store.location.is_shared() {
                true => (queue.with_state(|state| state.is_paused), Vec::new()),
                false => queue.snapshot(),
            };
            let now = SavedQueue { is_paused, players };
            let before = saved.entry(queue.name.clone()).or_default();
            if now == *before {
                continue;
            }
            let saving = self.store.save_queue(&queue.name, &now).await;
            if saving.or_log(format_args!("save the queue of {}", queue.name)).is_some() {
                *before = now;
            }
        }
    }

    /// Runs until it is dropped.
    pub async fn save_periodically(&self) {
        loop {
            tokio::time::sleep(SAVE_INTERVAL).await;
            if self.queues.all().iter().filter(|queue| queue.take_changed()).count() > 0 {
                self.save().await;
            }
        }
    }
}
