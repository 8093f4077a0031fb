//! Converts the state of all queues to and from the facts that the proxies of a cluster share.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::Queues;
use super::queue_state::ReplicatedKey;
use crate::model::{ClusterEntry, ClusterUpdate, ProxyId};

const PREFIX: &str = "line ";

/// Connects this proxy's queues to those of the other proxies.
pub struct ClusterLink {
    pub proxy: ProxyId,
    pub timeout: Duration,
    /// Notified when a queue may need a sync round.
    pub notify: Arc<Notify>,
    pub is_cut_off: AtomicBool,
}

impl ClusterLink {
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off.load(Ordering::Relaxed)
    }
}

fn read_key(key: &str) -> Option<(&str, ReplicatedKey)> {
    let (queue, key) = key.strip_prefix(PREFIX)?.split_once(' ')?;
    Some((queue, serde_json::from_str(key).ok()?))
}

impl Queues {
    /// Applies facts from the cluster. If `afresh` is set, they are a full snapshot and replace the remote state.
    pub fn apply_remote(&self, facts: &[ClusterEntry], is_full_reload: bool) {
        let mut by_queue: HashMap<_, Vec<_>> = HashMap::new();
        let own = self.all();
        by_queue.extend(own.iter().filter(|_| is_full_reload).map(|queue| (queue.name.as_str(), Vec::new())));
        for (fact, (queue, key)) in facts.iter().filter_map(|fact| Some((fact, read_key(&fact.key)?))) {
            by_queue.entry(queue).or_default().push((key, fact));
        }
        for (name, facts) in by_queue {
            self.get(name).change_without_notify(|state, now| {
                if is_full_reload {
                    state.clear_remote_state();
                }
                for (key, ClusterEntry { value, age, .. }) in facts {
                    let value = value.as_ref().and_then(|value| serde_json::from_str(value).ok());
                    state.apply_remote(key, value, now.checked_sub(*age).unwrap_or(now), now);
                }
            });
        }
    }

    pub fn next_sync_at(&self) -> Option<Instant> {
        self.all().iter().filter_map(|queue| queue.change_without_notify(|state, now| state.next_sync_at(now))).min()
    }

    pub fn start_sync_round(&self) -> Vec<ClusterUpdate> {
        let mut statements = Vec::new();
        for queue in self.all() {
            statements.extend(queue.change_without_notify(|state, now| state.start_sync_round(now)).into_iter().map(
                |(key, value)| {
                    let key = format!("{PREFIX}{} {}", queue.name, serde_json::json!(key));
                    (key, value.and_then(|value| serde_json::to_string(&value).ok()))
                },
            ));
        }
        statements
    }

    pub fn end_sync_round(&self, is_committed: bool) {
        self.all().iter().for_each(|queue| {
            queue.notify_tickets(&queue.change_without_notify(|state, now| state.finish_sync_round(is_committed, now)))
        });
    }

    pub fn abandon(&self, is_gone: impl Fn(ProxyId) -> bool) {
        self.all().iter().for_each(|queue| queue.change_without_notify(|state, now| state.abandon(&is_gone, now)));
    }
}
