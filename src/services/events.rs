//! Telling whoever listens what has happened.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::broadcast;

use super::Network;
use crate::lang::events::{Event, Happening, Topics};
use crate::player::Handle;

/// Events that may wait for a listener. One that falls further behind misses the oldest, and is told so.
pub const BACKLOG: usize = 4096;

impl Network {
    pub fn publish(&self, player: Option<&Handle>, happening: Happening) {
        if self.heeds(happening.topic()) {
            _ = self.events.send(Event { at: Timestamp::now(), player: player.map(Handle::who), happening }.into());
        }
    }

    pub fn heeds(&self, topic: Topics) -> bool {
        self.rulebook.borrow().heed.includes(topic)
    }

    /// These are made from now on. The receiver also gets any others that plugins listen for.
    pub fn follow(&self, topics: Topics) -> broadcast::Receiver<Arc<Event>> {
        self.rulebook.send_if_modified(|rulebook| {
            let before = rulebook.heed.streamed;
            rulebook.heed.streamed |= topics;
            rulebook.heed.streamed != before
        });
        self.events.subscribe()
    }
}
