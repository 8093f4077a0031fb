//! A watched value for each online player. The player's task reads it without waiting, and is notified of changes.

use std::sync::Arc;

use dashmap::DashMap;
use tokio::sync::watch;
use uuid::Uuid;

pub struct PlayerWatchers<T>(Arc<DashMap<Uuid, watch::Sender<T>>>);

/// One player's value, which is kept up to date until this is dropped.
pub struct PlayerWatch<T> {
    receiver: watch::Receiver<T>,
    player: Uuid,
    watchers: PlayerWatchers<T>,
}

impl<T> Default for PlayerWatchers<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> PlayerWatchers<T> {
    pub fn open(&self, player: Uuid, value: T) -> PlayerWatch<T> {
        let (sender, receiver) = watch::channel(value);
        self.0.insert(player, sender);
        PlayerWatch { receiver, player, watchers: Self(self.0.clone()) }
    }

    /// Does nothing for a player who is not online.
    pub fn change(&self, player: Uuid, change: impl FnOnce(&mut T)) {
        if let Some(sender) = self.0.get(&player) {
            sender.send_modify(change);
        }
    }

    pub fn get(&self, player: Uuid) -> Option<T>
    where
        T: Clone,
    {
        self.0.get(&player).map(|sender| sender.borrow().clone())
    }

    pub fn players(&self) -> Vec<Uuid> {
        self.0.iter().map(|entry| *entry.key()).collect()
    }
}

impl<T: Clone> PlayerWatch<T> {
    pub fn current(&self) -> T {
        self.receiver.borrow().clone()
    }

    pub fn watch(&self) -> watch::Receiver<T> {
        self.receiver.clone()
    }
}

impl<T> Drop for PlayerWatch<T> {
    fn drop(&mut self) {
        self.watchers.0.remove_if(&self.player, |_, sender| sender.subscribe().same_channel(&self.receiver));
    }
}
