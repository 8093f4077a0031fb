//! What staff are told about bans, the whitelist and maintenance.

use super::access_lists::{LIST_ENABLED, NETWORK};
use crate::model::{AccessEntry, AccessEntryKey, AccessListKind};
use crate::text::messages::{Message, message};

/// What has happened to an access list entry.
#[derive(Clone, Copy)]
pub enum EntryEvent {
    Added,
    Removed,
    /// Someone tried to remove an entry that does not exist.
    NotFound,
    Listed,
}

pub fn describe(event: EntryEvent, key: &AccessEntryKey, entry: &AccessEntry) -> Message {
    let (on_network, in_world) = match key.list {
        AccessListKind::Ban => ban(event, entry),
        AccessListKind::Whitelist if key.subject == LIST_ENABLED => whitelist_switch(event),
        AccessListKind::Whitelist => whitelist_member(event),
        AccessListKind::Maintenance => maintenance(event),
    };
    let sentence = if key.world == NETWORK { on_network } else { in_world };
    sentence.with("player", &entry.label).with("world", &key.world).replacing(older_wording(event, key, entry))
}

fn ban(event: EntryEvent, entry: &AccessEntry) -> (Message, Message) {
    match event {
        EntryEvent::Added if entry.expires.is_none() => (message!("ban.added"), message!("ban.added-in")),
        EntryEvent::Added => (message!("ban.added-temporary"), message!("ban.added-temporary-in")),
        EntryEvent::Removed => (message!("ban.removed"), message!("ban.removed-in")),
        EntryEvent::NotFound => (message!("ban.not-found"), message!("ban.not-found-in")),
        EntryEvent::Listed => (message!("ban.listed"), message!("ban.listed-in")),
    }
}

fn whitelist_member(event: EntryEvent) -> (Message, Message) {
    match event {
        EntryEvent::Added => (message!("whitelist.added"), message!("whitelist.added-in")),
        EntryEvent::Removed => (message!("whitelist.removed"), message!("whitelist.removed-in")),
        EntryEvent::NotFound => (message!("whitelist.not-found"), message!("whitelist.not-found-in")),
        EntryEvent::Listed => (message!("whitelist.listed"), message!("whitelist.listed-in")),
    }
}

fn whitelist_switch(event: EntryEvent) -> (Message, Message) {
    match event {
        EntryEvent::Added => (message!("whitelist.turned-on"), message!("whitelist.turned-on-in")),
        EntryEvent::Removed => (message!("whitelist.turned-off"), message!("whitelist.turned-off-in")),
        EntryEvent::NotFound => (message!("whitelist.already-off"), message!("whitelist.already-off-in")),
        EntryEvent::Listed => (message!("whitelist.is-on"), message!("whitelist.is-on-in")),
    }
}

fn maintenance(event: EntryEvent) -> (Message, Message) {
    match event {
        EntryEvent::Added => (message!("maintenance.turned-on"), message!("maintenance.turned-on-in")),
        EntryEvent::Removed => (message!("maintenance.turned-off"), message!("maintenance.turned-off-in")),
        EntryEvent::NotFound => (message!("maintenance.already-off"), message!("maintenance.already-off-in")),
        EntryEvent::Listed => (message!("maintenance.is-on"), message!("maintenance.is-on-in")),
    }
}

/// Joins the fragments that owners may have overridden in an earlier release.
fn older_wording(event: EntryEvent, key: &AccessEntryKey, entry: &AccessEntry) -> Message {
    let fact = match key.list {
        AccessListKind::Ban => message!("entry.is-banned", player = entry.label),
        AccessListKind::Whitelist if key.subject == LIST_ENABLED => message!("entry.whitelist-on"),
        AccessListKind::Whitelist => message!("entry.is-listed", player = entry.label),
        AccessListKind::Maintenance => message!("entry.maintenance-on"),
    };
    let place =
        if key.world == NETWORK { message!("entry.on-network") } else { message!("entry.in-world", world = key.world) };
    match event {
        EntryEvent::Added | EntryEvent::Listed => fact.then(place),
        EntryEvent::Removed => message!("entry.lifted").then(fact).then(place),
        EntryEvent::NotFound => message!("entry.not-so").then(fact).then(place),
    }
}
