//! The state of one queue: who has a slot, who is waiting and who is next. It reads no clock and wakes no tasks.
//!
//! Players are ordered by weighted fair queueing. A new player's stamp is one step after the last stamp in their tier,
//! and a tier with a higher weight has shorter steps. Tiers therefore interleave, and only a limited number of players
//! can overtake anyone.

mod held_places;
mod rate;
mod replication;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use self::held_places::HeldPlace;
pub use self::held_places::SavedPlace;
use self::rate::AdmissionRate;
pub use self::replication::ReplicatedKey;
use self::replication::Replication;
use super::QueueSettings;
use crate::model::ProxyId;
use crate::text::messages::{Message, message};

/// The step for players who have no priority tier.
const STEP: u64 = 1 << 24;
/// The stamp of players who have already been admitted, which puts them first if they must wait again.
const FRONT: u64 = 0;

/// What a player's permissions give them in a queue.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct QueuePriority {
    pub player: Uuid,
    /// The weight of the player's priority tier, or 1 if they have no tier.
    pub weight: u32,
    pub has_reservation: bool,
    pub bypasses: bool,
}

/// Identifies a ticket. It is random, so that proxies need not coordinate to assign it.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct TicketId(u64);

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Rank {
    stamp: u64,
    serial: u64,
}

#[derive(Clone, Copy)]
struct QueueEntry {
    ticket_id: TicketId,
    rank: Rank,
    claim: QueuePriority,
    owner: Owner,
}

impl QueueEntry {
    /// Returns the sort key. The ticket id breaks ties, because two proxies can assign the same rank.
    fn order(&self) -> (Rank, TicketId) {
        (self.rank, self.ticket_id)
    }
}

/// The proxy that an entry's player is connected to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Own,
    Other(ProxyId),
    /// The player is between two proxies, and their slot is held until this time.
    Nobody(Instant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueStatus {
    Open,
    Paused,
    /// The server is stopped until a player needs it, is starting, or has a job running.
    Preparing,
    Down,
    /// The server is up, and refuses every login.
    Refusing,
}

impl QueueStatus {
    pub fn status_message(self) -> Option<Message> {
        match self {
            Self::Open => None,
            Self::Paused => Some(message!("queue.is-paused")),
            Self::Preparing => Some(message!("queue.is-preparing")),
            Self::Down => Some(message!("queue.is-down")),
            Self::Refusing => Some(message!("queue.is-refusing")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QueuePosition {
    /// The position in the queue, starting at 1.
    pub place: usize,
    pub length: usize,
    pub queue_status: QueueStatus,
    pub wait: Option<Duration>,
}

pub struct QueueState {
    pub settings: Arc<QueueSettings>,
    pub is_paused: bool,
    pub rate: AdmissionRate,
    inside: HashMap<TicketId, QueueEntry>,
    reservations_inside: usize,
    /// The waiting players, sorted by rank.
    waiting: VecDeque<QueueEntry>,
    ranks: HashMap<TicketId, Rank>,
    held_places: HashMap<Uuid, HeldPlace>,
    /// The slots that are held for [transferring](Owner::Nobody) players, by player.
    kept: HashMap<Uuid, TicketId>,
    replication: Option<Box<Replication>>,
    /// The stamp that the front of the queue has reached.
    served: u64,
    serial: u64,
}

impl QueueState {
    pub fn new(settings: Arc<QueueSettings>) -> Self {
        let (rate, inside, waiting, ranks, held_places) = Default::default();
        Self {
            settings,
            is_paused: false,
            rate,
            inside,
            reservations_inside: 0,
            waiting,
            ranks,
            held_places,
            kept: HashMap::new(),
            replication: None,
            served: FRONT,
            serial: 0,
        }
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    fn last_rank(&mut self, weight: u32) -> Rank {
        let present = self.waiting.iter().rfind(|place| place.claim.weight == weight).map(|place| place.rank);
        let held_places = self
            .held_places
            .values()
            .filter(|held_place| held_place.weight == weight)
            .map(|held_place| held_place.rank);
        let last = held_places.chain(present).fold(self.served, |last, rank| last.max(rank.stamp));
        Rank { stamp: last + STEP / u64::from(weight), serial: self.next_serial() }
    }

    fn index(&self, ticket_id: TicketId) -> Option<usize> {
        self.waiting.binary_search_by_key(&(*self.ranks.get(&ticket_id)?, ticket_id), QueueEntry::order).ok()
    }

    /// Marks a key as changed, so that the next sync round publishes it.
    fn mark_dirty(&mut self, key: ReplicatedKey) {
        if let Some(replication) = &mut self.replication {
            replication.dirty.insert(key);
        }
    }

    fn enqueue(&mut self, place: QueueEntry, now: Instant) {
        if self.waiting.is_empty() {
            self.rate.start_measuring(now);
        }
        self.mark_dirty(ReplicatedKey::Place(place.ticket_id));
        self.ranks.insert(place.ticket_id, place.rank);
        self.waiting.insert(self.waiting.partition_point(|other| other.order() < place.order()), place);
    }

    fn dequeue(&mut self, ticket_id: TicketId) -> Option<QueueEntry> {
        let place = self.waiting.remove(self.index(ticket_id)?);
        self.mark_dirty(ReplicatedKey::Place(ticket_id));
        self.ranks.remove(&ticket_id);
        place
    }

    fn slot(&mut self, mut place: QueueEntry) {
        if place.rank.stamp != FRONT {
            place.rank = Rank { stamp: FRONT, serial: self.next_serial() };
        }
        if let Owner::Nobody(_) = place.owner {
            self.kept.insert(place.claim.player, place.ticket_id);
        }
        self.mark_dirty(ReplicatedKey::Place(place.ticket_id));
        self.reservations_inside += usize::from(place.claim.has_reservation);
        self.inside.insert(place.ticket_id, place);
    }

    fn release_slot(&mut self, ticket_id: TicketId) -> Option<QueueEntry> {
        self.rate.end_head_start(ticket_id);
        self.remove_from_slot(ticket_id)
    }

    /// Frees a slot without ending the player's head start.
    fn remove_from_slot(&mut self, ticket_id: TicketId) -> Option<QueueEntry> {
        let place = self.inside.remove(&ticket_id)?;
        if self.kept.get(&place.claim.player) == Some(&ticket_id) {
            self.kept.remove(&place.claim.player);
        }
        self.mark_dirty(ReplicatedKey::Place(ticket_id));
        self.reservations_inside -= usize::from(place.claim.has_reservation);
        Some(place)
    }

    /// Gives the player a slot if possible, and queues them otherwise. `has_held_slot` means that a slot was held for them.
    fn enter(&mut self, place: QueueEntry, has_held_slot: bool, may_enter_directly: bool, now: Instant) {
        let is_guaranteed = (has_held_slot || place.claim.bypasses) && !self.rate.is_down();
        let mut try_enter_directly = || {
            self.waiting.is_empty() && self.has_room_for(place.claim) && self.rate.try_admit_now(&self.settings, now)
        };
        if (may_enter_directly && !has_held_slot && try_enter_directly()) || is_guaranteed {
            self.slot(place)
        } else {
            self.enqueue(place, now)
        }
    }

    fn arrive(&mut self, ticket_id: TicketId, claim: QueuePriority, now: Instant) {
        let (place, has_held_slot) = self.place_for(ticket_id, claim, now);
        self.enter(place, has_held_slot, true, now);
    }

    /// Adds a player. In a cluster, the player waits for a sync round only if the queue limits anything or earlier
    /// arrivals are still waiting for one.
    pub fn join(&mut self, claim: QueuePriority, now: Instant) -> TicketId {
        let ticket_id = TicketId(fastrand::u64(..));
        let is_limited = self.is_limiting() || !self.settings.admit_every.0.is_zero();
        match &mut self.replication {
            Some(replication) if is_limited || !replication.arriving.is_empty() => {
                _ = replication.arriving.insert(ticket_id, claim)
            }
            _ => self.arrive(ticket_id, claim, now),
        }
        ticket_id
    }

    /// Whether this ticket's rank or slot still has to be confirmed by a sync round.
    pub fn is_undecided(&self, ticket_id: TicketId) -> bool {
        self.replication.as_ref().is_some_and(|replication| {
            replication.arriving.contains_key(&ticket_id) || replication.unconfirmed.contains_key(&ticket_id)
        })
    }

    /// Updates a waiting player's priority. A higher tier moves them up, but a lower tier does not move them down.
    pub fn update_priority(&mut self, ticket_id: TicketId, claim: QueuePriority, now: Instant) {
        if let Some(place) = self.dequeue(ticket_id) {
            let rank = if claim.weight > place.claim.weight {
                place.rank.min(self.last_rank(claim.weight))
            } else {
                place.rank
            };
            self.enter(QueueEntry { rank, claim, ..place }, false, self.replication.is_none(), now);
        }
    }

    fn remove(&mut self, ticket_id: TicketId) -> Option<QueueEntry> {
        if let Some(replication) = &mut self.replication {
            replication.arriving.shift_remove(&ticket_id);
        }
        self.release_slot(ticket_id).inspect(|_| self.rate.record_departure()).or_else(|| self.dequeue(ticket_id))
    }

    pub fn leave(&mut self, ticket_id: TicketId) {
        self.remove(ticket_id);
    }

    /// Closes the queue and requeues an admitted player after the server has failed. Requeued players go first, in the
    /// order in which they were admitted.
    pub fn requeue(&mut self, ticket_id: TicketId, now: Instant) {
        self.rate.close(now);
        if let Some(place) = self.release_slot(ticket_id) {
            self.enqueue(place, now);
        }
    }

    /// Moves a waiting player, and returns their new position, starting at 1.
    pub fn move_to(&mut self, player: Uuid, place: NonZeroUsize) -> Option<usize> {
        let from = self.waiting.iter().position(|place| place.claim.player == player)?;
        let to = place.get().min(self.waiting.len()) - 1;
        let ranks: Vec<_> = self.waiting.iter().map(|place| place.rank).collect();
        let moved = self.waiting.remove(from)?;
        self.waiting.insert(to, moved);
        for (index, rank) in ranks.into_iter().enumerate().take(from.max(to) + 1).skip(from.min(to)) {
            self.waiting[index].rank = rank;
            self.ranks.insert(self.waiting[index].ticket_id, rank);
            self.mark_dirty(ReplicatedKey::Place(self.waiting[index].ticket_id));
        }
        self.waiting.make_contiguous().sort_by_key(QueueEntry::order);
        Some(to + 1)
    }

    /// Players with a reservation fill the reserved slots first, so that they cannot crowd out other players.
    fn free_slots(&self, has_reservation: bool) -> usize {
        let capacity = self.settings.max_players.map_or(usize::MAX, NonZeroUsize::get);
        let kept_free =
            if has_reservation { 0 } else { self.settings.reserved.saturating_sub(self.reservations_inside) };
        capacity.saturating_sub(self.inside.len() + kept_free)
    }

    pub fn has_room_for(&self, claim: QueuePriority) -> bool {
        claim.bypasses || (!self.is_paused && self.free_slots(claim.has_reservation) > 0)
    }

    /// Returns the next ticket that can be admitted, and when it is due.
    pub fn next(&self, now: Instant) -> Option<(TicketId, Instant)> {
        let due = self.rate.due(now)?;
        let is_stalled = |place: &QueueEntry| matches!((place.owner, &self.replication), (Owner::Other(proxy), Some(replication)) if replication.stalled.contains(&proxy));
        self.waiting
            .iter()
            .find(|place| self.has_room_for(place.claim) && !is_stalled(place))
            .map(|place| (place.ticket_id, due))
    }

    /// Admits the next player if they are due.
    pub fn admit(&mut self, now: Instant) -> Option<TicketId> {
        let (ticket_id, _) = self.next(now).filter(|(_, due)| *due <= now)?;
        let is_head = self.index(ticket_id) == Some(0);
        let place = self.dequeue(ticket_id)?;
        if is_head {
            self.served = self.served.max(place.rank.stamp);
        }
        self.slot(place);
        self.rate.start_head_start(ticket_id, &self.settings, now);
        Some(ticket_id)
    }

    /// Whether the queue is paused, has a player limit or has anyone waiting.
    pub fn is_limiting(&self) -> bool {
        self.is_paused || self.settings.max_players.is_some() || !self.waiting.is_empty()
    }

    pub fn queue_status(&self) -> QueueStatus {
        match (self.is_paused, self.rate.is_down()) {
            (true, _) => QueueStatus::Paused,
            (_, true) if self.rate.is_held() => QueueStatus::Preparing,
            (_, true) if self.rate.is_refusing() => QueueStatus::Refusing,
            (_, true) => QueueStatus::Down,
            _ => QueueStatus::Open,
        }
    }

    /// Returns `None` once the player has been admitted.
    pub fn position(&self, ticket_id: TicketId, now: Instant) -> Option<QueuePosition> {
        let undecided = self
            .is_undecided(ticket_id)
            .then(|| if self.inside.contains_key(&ticket_id) { 0 } else { self.waiting.len() });
        let (place, queue_status) = (undecided.or_else(|| self.index(ticket_id))? + 1, self.queue_status());
        let has_reservation = self.index(ticket_id).is_some_and(|index| self.waiting[index].claim.has_reservation);
        let wait = self
            .expected_wait(place, has_reservation, now)
            .filter(|wait| queue_status == QueueStatus::Open && !wait.is_zero());
        Some(QueuePosition { place, length: self.waiting.len().max(place), queue_status, wait })
    }

    /// The wait for a free slot depends only on the admission rate. For any other slot, a player has to leave first.
    fn expected_wait(&self, place: usize, has_reservation: bool, now: Instant) -> Option<Duration> {
        let by_rate = self.rate.time_to_admit(place, &self.settings, now)?;
        let departures = place.saturating_sub(self.free_slots(has_reservation));
        if departures == 0 {
            return Some(by_rate);
        }
        let each = self.rate.measured_interval(now).or(self.settings.estimate.map(|estimate| estimate.0))?;
        Some(each.checked_mul(departures.try_into().ok()?)?.max(by_rate))
    }

    pub fn inside(&self) -> usize {
        self.inside.len()
    }

    pub fn waiting(&self) -> impl ExactSizeIterator<Item = Uuid> {
        self.waiting.iter().map(|place| place.claim.player)
    }
}
