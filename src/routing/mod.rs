//! Servers, which of them a player is sent to, and the lines in front of the full ones.

mod forced_hosts;
mod queue;

use std::sync::Arc;

pub use forced_hosts::HostPattern;
pub use queue::{Position, Queue, QueueSettings, Ticket};

use crate::logic::address::Address;
use crate::protocol::forwarding::Forwarding;

/// A backend.
#[derive(Debug)]
pub struct Server {
    pub name: String,
    pub address: Address,
    pub forwarding: Forwarding,
    /// How many players it takes before the rest wait.
    pub capacity: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Routes {
    pub fallbacks: Vec<Arc<Server>>,
    pub forced_hosts: Vec<(HostPattern, Vec<Arc<Server>>)>,
}

impl Routes {
    /// The servers to try, in order, for a player who came by this host.
    pub fn for_host(&self, host: &str) -> Vec<Arc<Server>> {
        let matching = self.forced_hosts.iter().filter(|(pattern, _)| pattern.matches(host));
        let forced = matching.rev().max_by_key(|(pattern, _)| pattern.specificity()).map(|(_, servers)| servers);
        distinct(forced.into_iter().flatten().chain(&self.fallbacks).cloned())
    }
}

/// Each server once, where it first appears.
pub fn distinct(servers: impl IntoIterator<Item = Arc<Server>>) -> Vec<Arc<Server>> {
    let mut seen = std::collections::HashSet::new();
    servers.into_iter().filter(|server| seen.insert(server.name.clone())).collect()
}
