//! A buffer of the latest events. They are numbered, so that a stream can start with the events that it has missed.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Mutex, broadcast, watch};

use super::metrics::Counters;
use crate::lang::events::{Event, Topics};
use crate::services::Network;

/// Each group has its own buffer, so that a flood of one kind does not evict the others. Commands and server logs are
/// left out, because they may contain passwords.
const SHELVES: [Topics; 3] = [
    Topics::CHAT,
    Topics::DENIAL,
    Topics::JOIN
        .union(Topics::SWITCH)
        .union(Topics::LEAVE)
        .union(Topics::QUEUE)
        .union(Topics::SERVER_START)
        .union(Topics::SERVER_STOP),
];
const SHELF_SIZE: usize = 4096;

/// An event with its sequence number, which starts at 1.
pub type Entry = (u64, Arc<Event>);

#[derive(Default)]
pub struct Recent {
    last: u64,
    shelves: [Shelf; SHELVES.len()],
}

#[derive(Default)]
struct Shelf {
    entries: VecDeque<Entry>,
    /// The number of the last event that was evicted.
    forgotten: u64,
}

impl Recent {
    fn add(&mut self, event: Arc<Event>) -> bool {
        let Some(index) = SHELVES.iter().position(|topics| topics.contains(event.happening.topic())) else {
            return false;
        };
        let shelf = &mut self.shelves[index];
        if shelf.entries.len() == SHELF_SIZE
            && let Some((number, _)) = shelf.entries.pop_front()
        {
            shelf.forgotten = number;
        }
        self.last += 1;
        shelf.entries.push_back((self.last, event));
        true
    }

    pub fn last(&self) -> u64 {
        self.last
    }

    /// Returns the events after `seen`, in order. At most the newest `limit` events of each buffer are included.
    pub fn after(&self, seen: u64, most: usize) -> Vec<Entry> {
        let unseen = |shelf: &Shelf| -> Vec<_> {
            shelf.entries.iter().rev().take_while(|(number, _)| *number > seen).take(most).cloned().collect()
        };
        let mut entries: Vec<_> = self.shelves.iter().flat_map(unseen).collect();
        entries.sort_unstable_by_key(|(number, _)| *number);
        entries
    }

    pub fn has_forgotten_since(&self, seen: u64) -> bool {
        self.shelves.iter().any(|shelf| shelf.forgotten > seen)
    }
}

pub struct Journal {
    events: Mutex<broadcast::Receiver<Arc<Event>>>,
    recent: watch::Sender<Recent>,
}

impl Journal {
    pub fn new(network: &Network) -> Self {
        Self { events: network.follow(SHELVES.into_iter().collect()).into(), recent: watch::Sender::default() }
    }

    pub fn follow(&self) -> watch::Receiver<Recent> {
        self.recent.subscribe()
    }

    /// Runs until it is dropped.
    pub async fn keep(&self, counters: &Counters) {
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
    use crate::lang::events::Happening;

    fn event(happening: Happening) -> Arc<Event> {
        Event { at: jiff::Timestamp::UNIX_EPOCH, player: None, happening }.into()
    }

    #[test]
    fn a_flood_pushes_out_only_its_own_kind_and_commands_are_never_kept() {
        let mut recent = Recent::default();
        assert!(!recent.add(event(Happening::Command { line: "login hunter2".into() })));
        assert!(recent.add(event(Happening::denial("museum", "dig", None))));
        (0..=SHELF_SIZE).for_each(|_| assert!(recent.add(event(Happening::Join))));
        let numbers: Vec<_> = recent.after(0, 2).iter().map(|(number, _)| *number).collect();
        assert_eq!(numbers, [1, recent.last() - 1, recent.last()]);
        assert!(recent.has_forgotten_since(1) && !recent.has_forgotten_since(2));
    }
}
