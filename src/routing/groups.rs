//! Groups of interchangeable servers, and load balancing between them.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Deserialize;

use super::{QueuePriority, QueueStatus, Queues};
use crate::yaml::duration::Period;

#[derive(Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Group {
    pub servers: Vec<String>,
    pub balance: Balance,
    pub health_check: Period,
    #[serde(skip)]
    turns: AtomicUsize,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Balance {
    LeastPlayers,
    RoundRobin,
}

impl Default for Group {
    fn default() -> Self {
        Self {
            servers: Vec::new(),
            balance: Balance::LeastPlayers,
            health_check: Period::seconds(5),
            turns: AtomicUsize::new(0),
        }
    }
}

impl Group {
    /// Chooses among the servers for which `priority_on` returns `Some`. It prefers a server that is not down, then one
    /// that has room, then one that is awake.
    pub fn choose(&self, queues: &Queues, priority_on: impl Fn(&str) -> Option<QueuePriority>) -> Option<&str> {
        let score = |server: &str| {
            let priority = priority_on(server)?;
            Some(queues.get(server).with_state(|state| {
                let (waiting, is_full) = (state.waiting().len(), !state.has_room_for(priority));
                let load = if self.balance == Balance::LeastPlayers { state.inside() } else { 0 };
                (
                    matches!(state.queue_status(), QueueStatus::Down | QueueStatus::Refusing),
                    is_full,
                    state.rate.is_held(),
                    waiting,
                    load,
                )
            }))
        };
        let candidates: Vec<_> =
            self.servers.iter().filter_map(|server| Some((score(server)?, server.as_str()))).collect();
        let best = candidates.iter().map(|(score, _)| score).min()?;
        let equals: Vec<_> = candidates.iter().filter(|(score, _)| score == best).collect();
        // Ties are broken round-robin in both modes, which also spreads out players who join at the same time.
        Some(equals[self.turns.fetch_add(1, Ordering::Relaxed) % equals.len()].1)
    }
}
