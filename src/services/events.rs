//! Publishes events to subscribers.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::broadcast;

use super::Network;
use crate::lang::events::{Event, EventKind, Topics};
use crate::player::PlayerHandle;

/// The maximum number of events queued for a subscriber. A slower subscriber misses the oldest events and is told so.
pub const BACKLOG: usize = 4096;

impl Network {
    pub fn publish(&self, player: Option<&PlayerHandle>, happening: EventKind) {
        if self.has_subscribers(happening.topic()) {
            _ = self
                .events
                .send(Event { at: Timestamp::now(), player: player.map(PlayerHandle::who), happening }.into());
        }
    }

    pub fn has_subscribers(&self, topic: Topics) -> bool {
        self.shared_settings.borrow().subscriptions.includes(topic)
    }

    /// Starts publishing these topics. The receiver also gets any other events that plugins listen for.
    pub fn follow(&self, topics: Topics) -> broadcast::Receiver<Arc<Event>> {
        self.shared_settings.send_if_modified(|shared_settings| {
            let before = shared_settings.subscriptions.streamed;
            shared_settings.subscriptions.streamed |= topics;
            shared_settings.subscriptions.streamed != before
        });
        self.events.subscribe()
    }
}
