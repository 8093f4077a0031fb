//! Publishes events to subscribers.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::broadcast;

use super::SettingsHandle;
use crate::lang::events::{Event, EventKind, Topics};
use crate::player::PlayerHandle;

/// The maximum number of events queued for a subscriber. A slower subscriber misses the oldest events and is told so.
const BACKLOG: usize = 4096;

#[derive(Clone)]
pub struct EventBus {
    sender: broadcast::Sender<Arc<Event>>,
    /// The settings list the topics that have subscribers, so that players create no other events.
    settings: SettingsHandle,
}

impl EventBus {
    pub fn new(settings: SettingsHandle) -> Self {
        Self { sender: broadcast::Sender::new(BACKLOG), settings }
    }

    /// Receives the events that are published, without turning on any further topic.
    pub fn subscribe(&self) -> broadcast::Receiver<Arc<Event>> {
        self.sender.subscribe()
    }

    pub fn publish(&self, player: Option<&PlayerHandle>, kind: EventKind) {
        if self.has_subscribers(kind.topic()) {
            _ = self.sender.send(Event { at: Timestamp::now(), player: player.map(PlayerHandle::who), kind }.into());
        }
    }

    pub fn has_subscribers(&self, topic: Topics) -> bool {
        self.settings.current().subscriptions.includes(topic)
    }

    /// Starts publishing these topics. The receiver also gets any other events that plugins listen for.
    pub fn follow(&self, topics: Topics) -> broadcast::Receiver<Arc<Event>> {
        self.settings.update_if(|settings| {
            let before = settings.subscriptions.streamed;
            settings.subscriptions.streamed |= topics;
            settings.subscriptions.streamed != before
        });
        self.subscribe()
    }
}
