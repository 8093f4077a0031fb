//! Converts the state of all queues to and from the facts that the proxies of a cluster share.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::Queues;
use super::queue_state::Key;
use crate::model::{Fact, ProxyId, Statement};

const PREFIX: &str = "line ";

/// Connects this proxy's queues to those of the other proxies.
pub struct Tie {
    pub proxy: ProxyId,
    pub patience: Duration,
    /// Notified when a queue may need a sync round.
    pub bell: Arc<Notify>,
    pub is_cut_off: AtomicBool,
}

impl Tie {
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off.load(Ordering::Relaxed)
    }
}

fn read_key(key: &str) -> Option<(&str, Key)> {
    let (queue, key) = key.strip_prefix(PREFIX)?.split_once(' ')?;
    Some((queue, serde_json::from_str(key).ok()?))
}

impl Queues {
    /// Applies facts from the cluster. If `afresh` is set, they are a full snapshot and replace the remote state.
    pub fn learn(&self, facts: &[Fact], afresh: bool) {
        let mut by_queue: HashMap<_, Vec<_>> = HashMap::new();
        let own = self.all();
        by_queue.extend(own.iter().filter(|_| afresh).map(|queue| (queue.name.as_str(), Vec::new())));
        for (fact, (queue, key)) in facts.iter().filter_map(|fact| Some((fact, read_key(&fact.key)?))) {
            by_queue.entry(queue).or_default().push((key, fact));
        }
        for (name, facts) in by_queue {
            self.get(name).change_quietly(|line, now| {
                if afresh {
                    line.forget_others();
                }
                for (key, Fact { value, age, .. }) in facts {
                    let value = value.as_ref().and_then(|value| serde_json::from_str(value).ok());
                    line.learn(key, value, now.checked_sub(*age).unwrap_or(now), now);
                }
            });
        }
    }

    pub fn wants_turn(&self) -> Option<Instant> {
        self.all().iter().filter_map(|queue| queue.change_quietly(|line, now| line.wants_turn(now))).min()
    }

    pub fn take_turn(&self) -> Vec<Statement> {
        let mut statements = Vec::new();
        for queue in self.all() {
            statements.extend(queue.change_quietly(|line, now| line.take_turn(now)).into_iter().map(|(key, value)| {
                let key = format!("{PREFIX}{} {}", queue.name, serde_json::json!(key));
                (key, value.and_then(|value| serde_json::to_string(&value).ok()))
            }));
        }
        statements
    }

    pub fn end_turn(&self, is_committed: bool) {
        self.all()
            .iter()
            .for_each(|queue| queue.ring(&queue.change_quietly(|line, now| line.end_own_turn(is_committed, now))));
    }

    pub fn abandon(&self, is_gone: impl Fn(ProxyId) -> bool) {
        self.all().iter().for_each(|queue| queue.change_quietly(|line, now| line.abandon(&is_gone, now)));
    }
}
