//! Tracks which proxies are running. Each sends heartbeats, and is declared dead if none arrives for a whole lease.
//!
//! The other proxies time each lease, and only while they can reach the database. Clocks therefore need not agree, and
//! a database outage does not make any proxy look dead.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::model::{ClusterEntry, ClusterUpdate, ProxyId};
use crate::store::PROXY_KEY;

const HEARTBEATS_PER_LEASE: u32 = 10;
/// A proxy is late once it has missed this many heartbeats.
const LATE_HEARTBEATS: u32 = 3;

#[derive(Clone, Deserialize, Serialize)]
pub struct Heartbeat {
    pub name: String,
    count: u64,
    lease: Duration,
    pub is_draining: bool,
}

pub struct Peers {
    pub lease: Duration,
    pub is_leaving: bool,
    /// Whether a proxy may have left, cleanly or not. Its players and queue positions may then need to be removed.
    pub may_have_lost_peer: bool,
    pub own: Heartbeat,
    next_heartbeat: Instant,
    /// The other proxies, each with its last heartbeat and the time at which that arrived.
    pub others: HashMap<ProxyId, (Heartbeat, Instant)>,
}

fn own_name() -> String {
    let host = ["HOSTNAME", "COMPUTERNAME"].iter().find_map(|name| std::env::var(name).ok());
    let host = host.or_else(|| std::fs::read_to_string("/etc/hostname").ok()).unwrap_or_default();
    format!("{}/{}", host.trim(), std::process::id())
}

impl Peers {
    pub fn new(lease: Duration) -> Self {
        let own = Heartbeat { name: own_name(), count: 0, lease, is_draining: false };
        Self {
            lease,
            is_leaving: false,
            may_have_lost_peer: false,
            own,
            next_heartbeat: Instant::now(),
            others: HashMap::new(),
        }
    }

    pub fn is_alone(&self) -> bool {
        self.others.is_empty() && !self.may_have_lost_peer
    }

    pub fn has_successor(&self) -> bool {
        self.others.values().any(|(heartbeat, last_seen)| {
            !heartbeat.is_draining && last_seen.elapsed() < LATE_HEARTBEATS * heartbeat.lease / HEARTBEATS_PER_LEASE
        })
    }

    pub fn heartbeat_count(&self, proxy: ProxyId) -> Option<u64> {
        self.others.get(&proxy).map(|(heartbeat, _)| heartbeat.count)
    }

    pub fn apply_remote(&mut self, facts: &[ClusterEntry], is_full_reload: bool, own: ProxyId) {
        let before: Vec<_> = self.others.keys().copied().collect();
        if is_full_reload {
            self.others.clear();
            self.next_heartbeat = Instant::now();
        }
        for (proxy, fact) in
            facts.iter().filter_map(|fact| Some((fact.key.strip_prefix(PROXY_KEY)?.parse().ok()?, fact)))
        {
            match fact.value.as_ref().and_then(|heartbeat| serde_json::from_str::<Heartbeat>(heartbeat).ok()) {
                None if proxy == own => {
                    tracing::warn!(
                        "the other proxies got no heartbeat from this proxy in time, and have freed its players' slots"
                    );
                    self.next_heartbeat = Instant::now();
                }
                Some(_) if proxy == own => {}
                Some(heartbeat) => {
                    if !before.contains(&proxy) && !self.others.contains_key(&proxy) {
                        tracing::info!("the proxy {:?} joined the cluster", heartbeat.name);
                    }
                    self.others.insert(proxy, (heartbeat, Instant::now()));
                }
                None => {
                    if let Some((heartbeat, _)) = self.others.remove(&proxy) {
                        tracing::info!("the proxy {:?} left the cluster", heartbeat.name);
                    }
                }
            }
        }
        self.may_have_lost_peer |= is_full_reload || before.iter().any(|proxy| !self.others.contains_key(proxy));
    }

    /// Restarts the other proxies' leases if this proxy has stalled, because the same cause may have stalled them too.
    pub fn extend_leases_if_stalled(&mut self, last_sync: Option<Instant>) {
        if last_sync.is_none_or(|at| at.elapsed() > LATE_HEARTBEATS * self.lease / HEARTBEATS_PER_LEASE) {
            self.others.values_mut().for_each(|(_, last_seen)| *last_seen = Instant::now());
        }
    }

    pub fn next_sync(&self, is_draining: bool) -> Instant {
        let ends = self.others.values().map(|(heartbeat, last_seen)| *last_seen + heartbeat.lease);
        if self.is_leaving || self.may_have_lost_peer || is_draining != self.own.is_draining {
            Instant::now()
        } else {
            ends.fold(self.next_heartbeat, Instant::min)
        }
    }

    pub fn start_sync_round(&mut self, own: ProxyId, is_draining: bool) -> Vec<ClusterUpdate> {
        let now = Instant::now();
        let key = |proxy: ProxyId| format!("{PROXY_KEY}{proxy}");
        let dead = self.others.extract_if(|_, (heartbeat, last_seen)| now >= *last_seen + heartbeat.lease).map(
            |(proxy, (heartbeat, _))| {
                tracing::warn!(
                    "the proxy {:?} stopped sending heartbeats, so its players' slots were freed",
                    heartbeat.name
                );
                (key(proxy), None)
            },
        );
        let mut statements: Vec<_> = dead.collect();
        self.may_have_lost_peer |= !statements.is_empty();
        if self.is_leaving {
            statements.push((key(own), None));
        } else if now >= self.next_heartbeat || is_draining != self.own.is_draining {
            (self.own.count, self.own.is_draining) = (self.own.count + 1, is_draining);
            self.next_heartbeat = now + self.lease / HEARTBEATS_PER_LEASE;
            statements.push((key(own), serde_json::to_string(&self.own).ok()));
        }
        statements
    }
}
