//! A first-come line for a limited number of places.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Deserialize;
use tokio::sync::Notify;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct QueueSettings {
    pub max_players: NonZeroUsize,
}

pub struct Queue(Mutex<Line>);

struct Line {
    capacity: usize,
    inside: usize,
    next_number: u64,
    /// In the order of their numbers.
    waiting: VecDeque<(u64, Arc<Notify>)>,
}

/// A place in the line, and then the place inside. Dropping it gives either up.
pub struct Ticket {
    queue: Arc<Queue>,
    number: u64,
    called: Arc<Notify>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// From 1.
    pub place: usize,
    pub length: usize,
}

impl Queue {
    pub fn new(capacity: Option<usize>) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Line {
            capacity: capacity.unwrap_or(usize::MAX),
            inside: 0,
            next_number: 0,
            waiting: VecDeque::new(),
        })))
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those inside stay, even if they are now too many.
    pub fn resize(&self, capacity: Option<usize>) {
        let mut line = self.line();
        line.capacity = capacity.unwrap_or(usize::MAX);
        line.admit();
    }

    pub fn join(self: &Arc<Self>) -> Ticket {
        let mut line = self.line();
        let ticket = Ticket { queue: self.clone(), number: line.next_number, called: Arc::default() };
        line.next_number += 1;
        line.waiting.push_back((ticket.number, ticket.called.clone()));
        line.admit();
        ticket
    }
}

impl Line {
    fn admit(&mut self) {
        while self.inside < self.capacity
            && let Some((_, next)) = self.waiting.pop_front()
        {
            self.inside += 1;
            next.notify_one();
        }
    }

    fn index(&self, number: u64) -> Option<usize> {
        self.waiting.binary_search_by_key(&number, |(each, _)| *each).ok()
    }
}

impl Ticket {
    /// `None` once admitted.
    pub fn position(&self) -> Option<Position> {
        let line = self.queue.line();
        line.index(self.number).map(|index| Position { place: index + 1, length: line.waiting.len() })
    }

    pub async fn admitted(&self) {
        while self.position().is_some() {
            self.called.notified().await;
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut line = self.queue.line();
        if let Some(index) = line.index(self.number) {
            line.waiting.remove(index);
        } else {
            line.inside -= 1;
            line.admit();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[tokio::test]
    async fn a_freed_place_wakes_the_head_of_the_line() {
        let queue = Queue::new(Some(1));
        let (inside, next, last) = (queue.join(), queue.join(), queue.join());
        let waiting = tokio::spawn(async move {
            next.admitted().await;
            next
        });
        tokio::task::yield_now().await;
        assert!(!waiting.is_finished());
        drop(inside);
        let _admitted = waiting.await.unwrap();
        assert_eq!(last.position(), Some(Position { place: 1, length: 1 }));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_earliest_arrivals_are_inside_and_no_more(
            capacity in 1..5usize,
            leavers in prop::collection::vec(prop::option::weighted(0.4, any::<prop::sample::Index>()), 0..80),
        ) {
            let (queue, mut tickets) = (Queue::new(Some(capacity)), Vec::new());
            for leaver in leavers {
                match leaver {
                    Some(leaver) if !tickets.is_empty() => drop(tickets.remove(leaver.index(tickets.len()))),
                    _ => tickets.push(queue.join()),
                }
                for (index, ticket) in tickets.iter().enumerate() {
                    let place = ticket.position().map(|position| position.place);
                    prop_assert_eq!(place, index.checked_sub(capacity).map(|ahead| ahead + 1));
                }
            }
        }
    }
}
