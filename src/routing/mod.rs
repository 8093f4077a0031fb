//! Backend servers, their queues, and the choice of server for a player.

mod cluster_state;
mod forced_hosts;
mod groups;
mod queue;
mod queue_state;
mod refusals;
mod settings;

pub use cluster_state::ClusterLink;
pub use forced_hosts::HostPattern;
pub use groups::Group;
pub use queue::{Queue, QueuePauseGuard, Queues, Ticket, TicketWatch};
pub use queue_state::{QueuePosition, QueuePriority, QueueStatus, SavedPlace};
pub use refusals::{RefusalHistory, RefusalVerdict};
pub use settings::{QueueDisplay, QueueSettings, WaitingPlace};

use crate::lang::address::Address;
use crate::protocol::forwarding::Forwarding;
use crate::protocol::haproxy::HeaderVersion;

/// A backend.
#[derive(Debug)]
pub struct Server {
    pub name: String,
    /// The name in its original letter case, because backend plugins compare it exactly.
    pub label: String,
    pub address: Address,
    pub forwarding: Forwarding,
    pub proxy_protocol: Option<HeaderVersion>,
    pub accepts_relays: bool,
    pub has_floodgate: bool,
    pub is_loaded: bool,
}

/// Where players are sent by default. Each name is a world or a group.
#[derive(Debug, Default)]
pub struct Routes {
    pub fallbacks: Vec<String>,
    /// The fallbacks of each listener that has its own list.
    pub listeners: Vec<(Address, Vec<String>)>,
    pub forced_hosts: Vec<(HostPattern, Vec<String>)>,
    pub hub: Option<Vec<String>>,
}

impl Routes {
    pub fn forced(&self, host: &str) -> &[String] {
        let matching = self.forced_hosts.iter().filter(|(pattern, _)| pattern.matches(host));
        matching.rev().max_by_key(|(pattern, _)| pattern.specificity()).map_or(&[], |(_, names)| names)
    }

    pub fn fallbacks(&self, listener: &Address) -> &[String] {
        self.listeners.iter().find(|(bind, _)| bind == listener).map_or(&self.fallbacks, |(_, names)| names)
    }

    /// Returns the destinations to try, in order, for a player who joined through this listener and host.
    pub fn home(&self, listener: &Address, host: &str) -> Vec<String> {
        [self.forced(host), self.fallbacks(listener)].concat()
    }
}
