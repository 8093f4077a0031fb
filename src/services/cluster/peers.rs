//! Tracks which proxies are running. Each sends heartbeats, and is declared dead if none arrives for a whole lease.
//!
//! The other proxies time each lease, and only while they can reach the database. Clocks therefore need not agree, and
//! a database outage does not make any proxy look dead.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::model::{Fact, ProxyId, Statement};
use crate::store::PROXY_KEY;

const BEATS_PER_LEASE: u32 = 10;
/// A proxy is late once it has missed this many heartbeats.
const LATE: u32 = 3;

#[derive(Clone, Deserialize, Serialize)]
pub struct Beat {
    pub name: String,
    count: u64,
    lease: Duration,
    pub is_draining: bool,
}

pub struct Peers {
    pub lease: Duration,
    pub is_leaving: bool,
    /// Whether a proxy may have left, cleanly or not. Its players and queue positions may then need to be removed.
    pub may_have_lost_one: bool,
    pub own: Beat,
    next_beat: Instant,
    /// The other proxies, each with its last heartbeat and the time at which that arrived.
    pub others: HashMap<ProxyId, (Beat, Instant)>,
}

fn own_name() -> String {
    let host = ["HOSTNAME", "COMPUTERNAME"].iter().find_map(|name| std::env::var(name).ok());
    let host = host.or_else(|| std::fs::read_to_string("/etc/hostname").ok()).unwrap_or_default();
    format!("{}/{}", host.trim(), std::process::id())
}

impl Peers {
    pub fn new(lease: Duration) -> Self {
        let own = Beat { name: own_name(), count: 0, lease, is_draining: false };
        Self {
            lease,
            is_leaving: false,
            may_have_lost_one: false,
            own,
            next_beat: Instant::now(),
            others: HashMap::new(),
        }
    }

    pub fn is_alone(&self) -> bool {
        self.others.is_empty() && !self.may_have_lost_one
    }

    pub fn has_successor(&self) -> bool {
        self.others
            .values()
            .any(|(beat, heard)| !beat.is_draining && heard.elapsed() < LATE * beat.lease / BEATS_PER_LEASE)
    }

    pub fn beats_of(&self, proxy: ProxyId) -> Option<u64> {
        self.others.get(&proxy).map(|(beat, _)| beat.count)
    }

    pub fn learn(&mut self, facts: &[Fact], afresh: bool, own: ProxyId) {
        let before: Vec<_> = self.others.keys().copied().collect();
        if afresh {
            self.others.clear();
            self.next_beat = Instant::now();
        }
        for (proxy, fact) in
            facts.iter().filter_map(|fact| Some((fact.key.strip_prefix(PROXY_KEY)?.parse().ok()?, fact)))
        {
            match fact.value.as_ref().and_then(|beat| serde_json::from_str::<Beat>(beat).ok()) {
                None if proxy == own => {
                    tracing::warn!("the other proxies took this one for dead, and have given its places away");
                    self.next_beat = Instant::now();
                }
                Some(_) if proxy == own => {}
                Some(beat) => {
                    if !before.contains(&proxy) && !self.others.contains_key(&proxy) {
                        tracing::info!("the proxy {:?} is in the network", beat.name);
                    }
                    self.others.insert(proxy, (beat, Instant::now()));
                }
                None => {
                    if let Some((beat, _)) = self.others.remove(&proxy) {
                        tracing::info!("the proxy {:?} has gone", beat.name);
                    }
                }
            }
        }
        self.may_have_lost_one |= afresh || before.iter().any(|proxy| !self.others.contains_key(proxy));
    }

    /// Restarts the other proxies' leases if this proxy has stalled, because the same cause may have stalled them too.
    pub fn excuse_if_deaf_since(&mut self, last_turn: Option<Instant>) {
        if last_turn.is_none_or(|at| at.elapsed() > LATE * self.lease / BEATS_PER_LEASE) {
            self.others.values_mut().for_each(|(_, heard)| *heard = Instant::now());
        }
    }

    pub fn next_turn(&self, is_draining: bool) -> Instant {
        let ends = self.others.values().map(|(beat, heard)| *heard + beat.lease);
        if self.is_leaving || self.may_have_lost_one || is_draining != self.own.is_draining {
            Instant::now()
        } else {
            ends.fold(self.next_beat, Instant::min)
        }
    }

    pub fn take_turn(&mut self, own: ProxyId, is_draining: bool) -> Vec<Statement> {
        let now = Instant::now();
        let key = |proxy: ProxyId| format!("{PROXY_KEY}{proxy}");
        let dead = self.others.extract_if(|_, (beat, heard)| now >= *heard + beat.lease).map(|(proxy, (beat, _))| {
            tracing::warn!("the lease of the proxy {:?} has ended, so its places are freed", beat.name);
            (key(proxy), None)
        });
        let mut statements: Vec<_> = dead.collect();
        self.may_have_lost_one |= !statements.is_empty();
        if self.is_leaving {
            statements.push((key(own), None));
        } else if now >= self.next_beat || is_draining != self.own.is_draining {
            (self.own.count, self.own.is_draining) = (self.own.count + 1, is_draining);
            self.next_beat = now + self.lease / BEATS_PER_LEASE;
            statements.push((key(own), serde_json::to_string(&self.own).ok()));
        }
        statements
    }
}
