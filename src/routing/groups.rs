//! Groups of interchangeable servers, and load balancing between them.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Deserialize;

use super::{Claim, Flow, Queues};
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
    /// Chooses among the servers for which `claim_on` returns `Some`. It prefers a server that is not down, then one
    /// that has room, then one that is awake.
    pub fn choose(&self, queues: &Queues, claim_on: impl Fn(&str) -> Option<Claim>) -> Option<&str> {
        let standing = |server: &str| {
            let claim = claim_on(server)?;
            Some(queues.get(server).look(|line| {
                let (waiting, is_full) = (line.waiting().len(), !line.has_room_for(claim));
                let load = if self.balance == Balance::LeastPlayers { line.inside() } else { 0 };
                (matches!(line.flow(), Flow::Down | Flow::Refusing), is_full, line.pace.is_held(), waiting, load)
            }))
        };
        let candidates: Vec<_> =
            self.servers.iter().filter_map(|server| Some((standing(server)?, server.as_str()))).collect();
        let best = candidates.iter().map(|(standing, _)| standing).min()?;
        let equals: Vec<_> = candidates.iter().filter(|(standing, _)| standing == best).collect();
        // Ties are broken round-robin in both modes, which also spreads out players who join at the same time.
        Some(equals[self.turns.fetch_add(1, Ordering::Relaxed) % equals.len()].1)
    }
}
