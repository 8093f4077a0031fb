//! Publishes events to subscribers.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::broadcast;

use super::Network;
use crate::lang::events::{Event, Happening, Topics};
use crate::player::Handle;

/// The maximum number of events queued for a subscriber. A slower subscriber misses the oldest events and is told so.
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

    /// Starts publishing these topics. The receiver also gets any other events that plugins listen for.
    pub fn follow(&self, topics: Topics) -> broadcast::Receiver<Arc<Event>> {
        self.rulebook.send_if_modified(|rulebook| {
            let before = rulebook.heed.streamed;
            rulebook.heed.streamed |= topics;
            rulebook.heed.streamed != before
        });
        self.events.subscribe()
    }
}
