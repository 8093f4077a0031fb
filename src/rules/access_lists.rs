//! Decides who may join the network or enter a world.

use std::collections::{BTreeMap, HashSet};
use std::net::IpAddr;

use ipnet::IpNet;
use jiff::Timestamp;

use super::permissions::{PermissionResolver, nodes};
use crate::model::{AccessEntry, AccessEntryKey, AccessListKind};
use crate::protocol::forwarding::Identity;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// The world name of an entry that applies to the whole network.
pub const NETWORK: &str = "";
/// The subject of the entry that turns a whitelist or maintenance on.
pub const LIST_ENABLED: &str = "";

/// A snapshot of the bans, whitelists and maintenance settings.
#[derive(Debug, Default)]
pub struct AccessLists {
    listings: BTreeMap<AccessEntryKey, AccessEntry>,
    ranges: Vec<(IpNet, String)>,
    subjects: HashSet<String>,
}

impl AccessLists {
    pub fn new(listings: Vec<(AccessEntryKey, AccessEntry)>) -> Self {
        Self {
            ranges: listings
                .iter()
                .filter_map(|(key, _)| Some((key.subject.parse().ok()?, key.subject.clone())))
                .collect(),
            subjects: listings.iter().map(|(key, _)| key.subject.clone()).collect(),
            listings: listings.into_iter().collect(),
        }
    }

    pub fn all(&self, now: Timestamp) -> impl Iterator<Item = (&AccessEntryKey, &AccessEntry)> {
        self.listings.iter().filter(move |(_, listing)| is_current(listing, now))
    }

    pub fn get(&self, list: AccessListKind, world: &str, subject: &str, now: Timestamp) -> Option<&AccessEntry> {
        let key = AccessEntryKey { list, world: world.into(), subject: subject.into() };
        self.listings.get(&key).filter(|listing| is_current(listing, now))
    }

    /// Whether any entry is stored under this player name instead of a UUID.
    pub fn has_name(&self, name: &str) -> bool {
        self.subjects.contains(&name.to_ascii_lowercase())
    }

    /// Returns a list that could block a player of whom only the IP address is known.
    pub fn list_blocking_address(&self, world: &str, address: IpAddr, now: Timestamp) -> Option<AccessListKind> {
        let could_block = |key: &&AccessEntryKey| {
            key.world == world
                && match key.list {
                    AccessListKind::Ban => !key.subject.parse::<IpNet>().is_ok_and(|range| !range.contains(&address)),
                    AccessListKind::Whitelist | AccessListKind::Maintenance => key.subject == LIST_ENABLED,
                }
        };
        self.all(now).map(|(key, _)| key).find(could_block).map(|key| key.list)
    }

    /// Returns the reason why a player may not enter, or `None` if they may.
    pub fn denial_reason(&self, world: &str, identity: &Identity, resolver: &PermissionResolver) -> Option<Message> {
        if self.listings.is_empty() {
            return None;
        }
        let now = resolver.now;
        let own = [identity.profile.id.to_string(), identity.profile.name.to_ascii_lowercase()];
        let ranges =
            self.ranges.iter().filter(|(range, _)| range.contains(&identity.address.ip())).map(|(_, subject)| subject);
        if let Some(ban) =
            own.iter().chain(ranges).find_map(|subject| self.get(AccessListKind::Ban, world, subject, now))
        {
            let banned =
                if world == NETWORK { message!("entry.banned") } else { message!("entry.banned-from", world = world) };
            return Some(with_details(banned, ban, now));
        }
        if let Some(maintenance) = self
            .get(AccessListKind::Maintenance, world, LIST_ENABLED, now)
            .filter(|_| !resolver.has(nodes::MAINTENANCE_BYPASS))
        {
            let closed = if world == NETWORK {
                message!("entry.maintenance")
            } else {
                message!("entry.maintenance-in", world = world)
            };
            return Some(with_details(closed, maintenance, now));
        }
        let is_listed = |subject: &str| self.get(AccessListKind::Whitelist, world, subject, now).is_some();
        let is_shut_out = is_listed(LIST_ENABLED)
            && !own.iter().any(|subject| is_listed(subject))
            && !resolver.has(nodes::WHITELIST_BYPASS);
        is_shut_out.then(|| {
            if world == NETWORK { message!("entry.not-listed") } else { message!("entry.not-listed-in", world = world) }
        })
    }
}

fn is_current(listing: &AccessEntry, now: Timestamp) -> bool {
    listing.expires.is_none_or(|end| end > now)
}

/// Adds the reason and the time left, where there are any.
pub fn with_details(first: Message, listing: &AccessEntry, now: Timestamp) -> Message {
    let left =
        listing.expires.and_then(|end| Period::until(end, now)).map(|left| message!("entry.time-left", time = left));
    let reason = (!listing.reason.is_empty()).then(|| message!("entry.reason", reason = listing.reason));
    left.into_iter().chain(reason).fold(first, Message::then)
}
