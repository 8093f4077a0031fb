//! A buffer of the latest events. They are numbered, so that a stream can start with the events that it has missed.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Mutex, broadcast, watch};

use super::metrics::Counters;
use crate::lang::events::{Event, Topics};
use crate::services::Services;

/// Each group has its own buffer, so that a flood of one kind does not evict the others. Commands and server logs are
/// left out, because they may contain passwords.
const TOPIC_GROUPS: [Topics; 3] = [
    Topics::CHAT,
    Topics::DENIAL,
    Topics::JOIN
        .union(Topics::SWITCH)
        .union(Topics::LEAVE)
        .union(Topics::QUEUE)
        .union(Topics::SERVER_START)
        .union(Topics::SERVER_STOP),
];
const BUFFER_SIZE: usize = 4096;

/// An event with its sequence number, which starts at 1.
pub type NumberedEvent = (u64, Arc<Event>);

#[derive(Default)]
pub struct RecentEvents {
    last: u64,
    buffers: [TopicBuffer; TOPIC_GROUPS.len()],
}

#[derive(Default)]
struct TopicBuffer {
    entries: VecDeque<NumberedEvent>,
    /// The number of the last event that was evicted.
    last_evicted: u64,
}

impl RecentEvents {
    fn add(&mut self, event: Arc<Event>) -> bool {
        let Some(index) = TOPIC_GROUPS.iter().position(|topics| topics.contains(event.kind.topic())) else {
            return false;
        };
        let buffer = &mut self.buffers[index];
        if buffer.entries.len() == BUFFER_SIZE
            && let Some((number, _)) = buffer.entries.pop_front()
        {
            buffer.last_evicted = number;
        }
        self.last += 1;
        buffer.entries.push_back((self.last, event));
        true
    }

    pub fn last(&self) -> u64 {
        self.last
    }

    /// Returns the events after `seen`, in order. At most the newest `limit` events of each buffer are included.
    pub fn after(&self, seen: u64, limit: usize) -> Vec<NumberedEvent> {
        let unseen = |buffer: &TopicBuffer| -> Vec<_> {
            buffer.entries.iter().rev().take_while(|(number, _)| *number > seen).take(limit).cloned().collect()
        };
        let mut entries: Vec<_> = self.buffers.iter().flat_map(unseen).collect();
        entries.sort_unstable_by_key(|(number, _)| *number);
        entries
    }

    pub fn has_evicted_since(&self, seen: u64) -> bool {
        self.buffers.iter().any(|buffer| buffer.last_evicted > seen)
    }
}

pub struct EventBuffer {
    events: Mutex<broadcast::Receiver<Arc<Event>>>,
    recent: watch::Sender<RecentEvents>,
}

impl EventBuffer {
    pub fn new(services: &Services) -> Self {
        Self {
            events: services.events.follow(TOPIC_GROUPS.into_iter().collect()).into(),
            recent: watch::Sender::default(),
        }
    }

    pub fn follow(&self) -> watch::Receiver<RecentEvents> {
        self.recent.subscribe()
    }

    /// Runs until it is dropped.
    pub async fn run(&self, counters: &Counters) {
        let mut events = self.events.lock().await;
        loop {
            match events.recv().await {
                Ok(event) => {
                    counters.count_event(&event);
                    self.recent.send_if_modified(|recent| recent.add(event));
                }
                Err(RecvError::Lagged(count)) => counters.count_missed(count),
                Err(RecvError::Closed) => return,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::events::EventKind;

    fn event(kind: EventKind) -> Arc<Event> {
        Event { at: jiff::Timestamp::UNIX_EPOCH, player: None, kind }.into()
    }

    #[test]
    fn a_flood_pushes_out_only_its_own_kind_and_commands_are_never_kept() {
        let mut recent = RecentEvents::default();
        assert!(!recent.add(event(EventKind::Command { line: "login hunter2".into() })));
        assert!(recent.add(event(EventKind::denial("museum", "dig", None))));
        (0..=BUFFER_SIZE).for_each(|_| assert!(recent.add(event(EventKind::Join))));
        let numbers: Vec<_> = recent.after(0, 2).iter().map(|(number, _)| *number).collect();
        assert_eq!(numbers, [1, recent.last() - 1, recent.last()]);
        assert!(recent.has_evicted_since(1) && !recent.has_evicted_since(2));
    }
}
