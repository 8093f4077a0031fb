//! Replicates a queue across proxies. Each proxy has a full copy, and changes only its own players' entries.
//!
//! Leaving needs no agreement, so it takes effect at once and is published later. Ranks and slots are assigned only in
//! the proxy's sync round, when its copy is up to date. A player is told of a slot only after that round is committed.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::held_places::HeldPlace;
use super::{Owner, QueueEntry, QueuePriority, QueueState, Rank, TicketId};
use crate::model::ProxyId;

/// Identifies one replicated part of a queue's state.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
pub enum ReplicatedKey {
    Place(TicketId),
    Absence(Uuid),
    Pace,
    Pause,
    Hold(ProxyId),
}

/// The value of a key. Each duration is the time that remained when the value was written.
#[derive(Debug, Deserialize, Serialize)]
pub enum ReplicatedValue {
    Place { claim: QueuePriority, rank: Rank, is_inside: bool, proxy: ProxyId, kept_for: Option<Duration> },
    Absence { rank: Rank, weight: u32, kept_for: Duration },
    Pace { served: u64, wait: Duration, turn: Option<(TicketId, Duration)> },
    On,
}

type Timing = (Option<Instant>, Option<(TicketId, Instant)>);

pub(super) struct Replication {
    proxy: ProxyId,
    /// How long the queue waits for another proxy to admit its player.
    timeout: Duration,
    /// The players who have no rank yet.
    pub arriving: IndexMap<TicketId, QueuePriority>,
    /// The players who got a slot in a sync round that is not yet committed, with their entries from before that round.
    pub unconfirmed: HashMap<TicketId, QueueEntry>,
    pub dirty: HashSet<ReplicatedKey>,
    in_flight: HashSet<ReplicatedKey>,
    /// The pause flag, the hold flag and the timing, as the other proxies know them.
    published: (bool, bool, Timing),
    holders: HashSet<ProxyId>,
    awaited: Option<(TicketId, Instant)>,
    /// The proxies whose players are skipped until that proxy admits a player again.
    pub stalled: HashSet<ProxyId>,
}

impl QueueState {
    /// Starts replicating. Unless `brings` is set, the local held places are dropped in favour of the cluster's.
    pub fn share(&mut self, proxy: ProxyId, timeout: Duration, keeps_held_places: bool) {
        self.held_places.retain(|_, _| keeps_held_places);
        let (arriving, unconfirmed, in_flight, holders, stalled) = Default::default();
        let dirty = self.held_places.keys().map(|player| ReplicatedKey::Absence(*player)).collect();
        let published = (self.is_paused, false, self.rate.timing());
        self.replication = Some(
            Replication {
                proxy,
                timeout,
                arriving,
                unconfirmed,
                dirty,
                in_flight,
                published,
                holders,
                awaited: None,
                stalled,
            }
            .into(),
        );
    }

    /// Stops replicating. This is for the last remaining proxy.
    pub fn stop_replicating(&mut self, now: Instant) {
        if let Some(replication) = self.replication.take() {
            self.rate.holds -= replication.holders.len();
            replication.arriving.into_iter().for_each(|(ticket_id, claim)| self.arrive(ticket_id, claim, now));
        }
    }

    fn places(&self) -> impl Iterator<Item = &QueueEntry> {
        self.inside.values().chain(&self.waiting)
    }

    fn place(&self, ticket_id: TicketId) -> Option<(QueueEntry, bool)> {
        let waiting = || Some((self.waiting[self.index(ticket_id)?], false));
        self.inside.get(&ticket_id).map(|place| (*place, true)).or_else(waiting)
    }

    /// Drops all state that came from other proxies, before a proxy that lost contact reads everything again.
    pub fn clear_remote_state(&mut self) {
        let Some(mut replication) = self.replication.take() else { return };
        for place in self.places().copied().collect::<Vec<_>>() {
            match place.owner {
                Owner::Own => _ = replication.dirty.insert(ReplicatedKey::Place(place.ticket_id)),
                Owner::Nobody(_) if replication.dirty.contains(&ReplicatedKey::Place(place.ticket_id)) => {}
                _ => self.leave(place.ticket_id),
            }
        }
        self.held_places.retain(|player, _| replication.dirty.contains(&ReplicatedKey::Absence(*player)));
        self.rate.holds -= std::mem::take(&mut replication.holders).len();
        (replication.awaited, replication.published.1) = (None, false);
        self.replication = Some(replication);
    }

    /// Applies a change from the cluster. `written` is when the change was made, by this proxy's clock.
    pub fn apply_remote(&mut self, key: ReplicatedKey, value: Option<ReplicatedValue>, written: Instant, now: Instant) {
        // The replication state is taken out so that the changes below are not marked as local changes.
        let Some(mut replication) = self.replication.take() else { return };
        match (key, value) {
            (ReplicatedKey::Place(ticket_id), value) => {
                self.apply_remote_entry(&mut replication, ticket_id, value, written, now)
            }
            (ReplicatedKey::Absence(_), _) if replication.dirty.contains(&key) => {}
            (ReplicatedKey::Absence(player), Some(ReplicatedValue::Absence { rank, weight, kept_for })) => {
                self.held_places.insert(player, HeldPlace { rank, weight, ends: written + kept_for });
            }
            (ReplicatedKey::Absence(player), _) => _ = self.held_places.remove(&player),
            (ReplicatedKey::Pace, Some(ReplicatedValue::Pace { served, wait, turn })) => {
                self.served = self.served.max(served);
                self.rate
                    .apply_remote_timing(written + wait, turn.map(|(ticket_id, left)| (ticket_id, written + left)));
                replication.published.2 = self.rate.timing();
            }
            (ReplicatedKey::Pause, value)
                if self.is_paused == replication.published.0 && !replication.dirty.contains(&key) =>
            {
                (self.is_paused, replication.published.0) = (value.is_some(), value.is_some());
            }
            (ReplicatedKey::Hold(proxy), _) if proxy == replication.proxy => _ = replication.dirty.insert(key),
            (ReplicatedKey::Hold(proxy), Some(_)) => self.rate.holds += usize::from(replication.holders.insert(proxy)),
            (ReplicatedKey::Hold(proxy), None) => {
                if replication.holders.remove(&proxy) {
                    self.rate.holds -= 1;
                }
            }
            (ReplicatedKey::Pace | ReplicatedKey::Pause, _) => {}
        }
        self.replication = Some(replication);
    }

    fn apply_remote_entry(
        &mut self,
        replication: &mut Replication,
        ticket_id: TicketId,
        value: Option<ReplicatedValue>,
        written: Instant,
        now: Instant,
    ) {
        let (key, known) = (ReplicatedKey::Place(ticket_id), self.place(ticket_id));
        let published = match value {
            Some(ReplicatedValue::Place { claim, rank, is_inside, proxy, kept_for }) => {
                let owner = kept_for.map_or(Owner::Other(proxy), |left| Owner::Nobody(written + left));
                Some((QueueEntry { ticket_id, rank, claim, owner }, is_inside))
            }
            _ => None,
        };
        match (known, published) {
            // An admin on another proxy has moved this player.
            (Some((own @ QueueEntry { owner: Owner::Own, .. }, false)), Some((published, false)))
                if !replication.dirty.contains(&key) =>
            {
                self.leave(ticket_id);
                self.enqueue(QueueEntry { rank: published.rank, ..own }, now);
            }
            (Some((QueueEntry { owner: Owner::Own, .. }, _)), _) => _ = replication.dirty.insert(key),
            (_, Some((published, _))) if published.owner == Owner::Other(replication.proxy) => {
                _ = replication.dirty.insert(key)
            }
            (_, None) => self.leave(ticket_id),
            (known, Some((published, is_inside))) => {
                self.remove_from_slot(ticket_id).or_else(|| self.dequeue(ticket_id));
                self.serial = self.serial.max(published.rank.serial);
                if !is_inside {
                    return self.enqueue(published, now);
                }
                self.slot(published);
                if let (Some((_, false)), Owner::Other(proxy)) = (known, published.owner) {
                    self.rate.record_admission(now);
                    replication.stalled.remove(&proxy);
                }
            }
        }
    }

    /// Turns the entries of dead proxies into held places. Their players can return through another proxy, and do not
    /// block anyone meanwhile.
    pub fn abandon(&mut self, is_gone: impl Fn(ProxyId) -> bool, now: Instant) {
        let theirs = self.places().filter(|place| matches!(place.owner, Owner::Other(proxy) if is_gone(proxy)));
        theirs
            .map(|place| place.ticket_id)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|ticket_id| self.leave_and_hold_place(ticket_id, now));
        let holders =
            self.replication.iter().flat_map(|replication| &replication.holders).filter(|proxy| is_gone(**proxy));
        for key in holders.map(|proxy| ReplicatedKey::Hold(*proxy)).collect::<Vec<_>>() {
            self.apply_remote(key, None, now, now);
            self.mark_dirty(key);
        }
    }

    /// Holds places for this proxy's admitted players before the proxy stops.
    pub fn hold_own_places(&mut self, now: Instant) {
        for place in self.inside.values().filter(|place| place.owner == Owner::Own).copied().collect::<Vec<_>>() {
            self.hold_place(place, now + self.settings.hold.0);
        }
    }

    /// Returns the next ticket and its due time if it belongs to this proxy. Otherwise the error says when to check
    /// again.
    fn next_own(&mut self, now: Instant) -> Result<(TicketId, Instant), Option<Instant>> {
        loop {
            let next = self.next(now).and_then(|(ticket_id, due)| Some((self.place(ticket_id)?.0, due)));
            let replication = self.replication.as_mut().ok_or(None)?;
            let Some((QueueEntry { ticket_id, owner: Owner::Other(proxy), .. }, due)) = next else {
                replication.awaited = None;
                return next.map(|(place, due)| (place.ticket_id, due)).ok_or(None);
            };
            let (_, since) = *replication.awaited.insert(
                replication.awaited.filter(|(each, _)| *each == ticket_id).unwrap_or((ticket_id, due.max(now))),
            );
            if now < since + replication.timeout {
                return Err(Some(since + replication.timeout));
            }
            replication.stalled.insert(proxy);
        }
    }

    fn mark_local_changes(&mut self) {
        let (is_paused, holds, timing) = (self.is_paused, self.rate.holds, self.rate.timing());
        let Some(replication) = &mut self.replication else { return };
        let own = (is_paused, holds > replication.holders.len(), timing);
        let before = std::mem::replace(&mut replication.published, own);
        let changes = [
            (ReplicatedKey::Pause, before.0 != own.0),
            (ReplicatedKey::Hold(replication.proxy), before.1 != own.1),
            (ReplicatedKey::Pace, before.2 != own.2),
        ];
        replication.dirty.extend(changes.into_iter().filter(|(_, has_changed)| *has_changed).map(|(key, _)| key));
    }

    /// Returns when this proxy may next need a sync round.
    pub fn next_sync_at(&mut self, now: Instant) -> Option<Instant> {
        self.mark_local_changes();
        let has_changes = self
            .replication
            .as_ref()
            .is_some_and(|replication| replication.dirty.len() + replication.arriving.len() > 0);
        if has_changes { Some(now) } else { self.next_own(now).map_or_else(|later| later, |(_, due)| Some(due)) }
    }

    /// Ranks new arrivals, admits the next player if possible, and returns all unpublished changes.
    pub fn start_sync_round(&mut self, now: Instant) -> Vec<(ReplicatedKey, Option<ReplicatedValue>)> {
        let Some(replication) = &mut self.replication else { return Vec::new() };
        let mut before = Vec::new();
        for (ticket_id, claim) in std::mem::take(&mut replication.arriving) {
            let (place, has_held_slot) = self.place_for(ticket_id, claim, now);
            before.push(place);
            self.enter(place, has_held_slot, true, now);
        }
        if let Ok((ticket_id, _)) = self.next_own(now) {
            before.extend(self.place(ticket_id).map(|(place, _)| place));
            self.admit(now);
        }
        before.retain(|place| self.inside.contains_key(&place.ticket_id));
        self.mark_local_changes();
        let Some(replication) = &mut self.replication else { return Vec::new() };
        replication.unconfirmed = before.into_iter().rev().map(|place| (place.ticket_id, place)).collect();
        replication.in_flight = std::mem::take(&mut replication.dirty);
        let (keys, proxy, holds) = (replication.in_flight.clone(), replication.proxy, replication.published.1);
        keys.into_iter().map(|key| (key, self.value(key, proxy, holds, now))).collect()
    }

    fn value(&self, key: ReplicatedKey, own: ProxyId, holds: bool, now: Instant) -> Option<ReplicatedValue> {
        let left = |end: Instant| end.saturating_duration_since(now);
        match key {
            ReplicatedKey::Place(ticket_id) => {
                self.place(ticket_id).map(|(QueueEntry { claim, rank, owner, .. }, is_inside)| {
                    let (proxy, kept_for) = match owner {
                        Owner::Own => (own, None),
                        Owner::Other(proxy) => (proxy, None),
                        Owner::Nobody(ends) => (own, Some(left(ends))),
                    };
                    ReplicatedValue::Place { claim, rank, is_inside, proxy, kept_for }
                })
            }
            ReplicatedKey::Absence(player) => self.held_places.get(&player).map(|&HeldPlace { rank, weight, ends }| {
                ReplicatedValue::Absence { rank, weight, kept_for: left(ends) }
            }),
            ReplicatedKey::Pace => {
                let (not_before, turn) = self.rate.timing();
                let (wait, turn) =
                    (not_before.map(left).unwrap_or_default(), turn.map(|(ticket_id, ends)| (ticket_id, left(ends))));
                Some(ReplicatedValue::Pace { served: self.served, wait, turn })
            }
            ReplicatedKey::Pause => self.is_paused.then_some(ReplicatedValue::On),
            ReplicatedKey::Hold(proxy) => (proxy == own && holds).then_some(ReplicatedValue::On),
        }
    }

    /// Returns the tickets whose entries were in this round. If the round failed, its admissions are undone.
    pub fn finish_sync_round(&mut self, is_committed: bool, now: Instant) -> Vec<TicketId> {
        let Some(replication) = &mut self.replication else { return Vec::new() };
        let (published, admitted) =
            (std::mem::take(&mut replication.in_flight), std::mem::take(&mut replication.unconfirmed));
        if !is_committed {
            replication.dirty.extend(&published);
            for (ticket_id, before) in admitted {
                if self.release_slot(ticket_id).is_some() {
                    self.enqueue(before, now);
                }
            }
        }
        published
            .into_iter()
            .filter_map(|key| if let ReplicatedKey::Place(ticket_id) = key { Some(ticket_id) } else { None })
            .collect()
    }
}

#[cfg(test)]
mod tests;
