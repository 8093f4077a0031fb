//! Which proxies are running. Each counts beats, and is dead once the others have heard none for its lease.
//!
//! A lease is timed by those who watch, and only while they can hear. So no clocks need agree, and an outage of the
//! database kills nobody.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::model::{Fact, ProxyId, Statement};
use crate::store::PROXY_KEY;

const BEATS_PER_LEASE: u32 = 10;
/// After so many beats' time with none, something is wrong.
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
    /// However it went, it may have left players and places behind.
    pub may_have_lost_one: bool,
    pub own: Beat,
    next_beat: Instant,
    /// With when each was last heard.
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
                None => self
                    .others
                    .remove(&proxy)
                    .into_iter()
                    .for_each(|(beat, _)| tracing::info!("the proxy {:?} has gone", beat.name)),
            }
        }
        self.may_have_lost_one |= afresh || before.iter().any(|proxy| !self.others.contains_key(proxy));
    }

    /// Whatever has kept this proxy from its turns may have kept the others from theirs.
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
        let (now, key) = (Instant::now(), |proxy: ProxyId| format!("{PROXY_KEY}{proxy}"));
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
