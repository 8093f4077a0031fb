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

use self::held_places::Absence;
pub use self::held_places::SavedPlace;
use self::rate::Pace;
pub use self::replication::Key;
use self::replication::Sharing;
use super::QueueSettings;
use crate::model::ProxyId;
use crate::text::messages::{Message, message};

/// The step for players who have no priority tier.
const STEP: u64 = 1 << 24;
/// The stamp of players who have already been admitted, which puts them first if they must wait again.
const FRONT: u64 = 0;

/// What a player's permissions give them in a queue.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct Claim {
    pub player: Uuid,
    /// The weight of the player's priority tier, or 1 if they have no tier.
    pub weight: u32,
    pub has_reservation: bool,
    pub bypasses: bool,
}

/// Identifies a ticket. It is random, so that proxies need not coordinate to assign it.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Number(u64);

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Rank {
    stamp: u64,
    serial: u64,
}

#[derive(Clone, Copy)]
struct Place {
    number: Number,
    rank: Rank,
    claim: Claim,
    owner: Owner,
}

impl Place {
    /// Returns the sort key. The ticket id breaks ties, because two proxies can assign the same rank.
    fn order(&self) -> (Rank, Number) {
        (self.rank, self.number)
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
pub enum Flow {
    Open,
    Paused,
    /// The server is asleep, starting or being worked on.
    Preparing,
    Down,
    /// The server is up, and refuses every login.
    Refusing,
}

impl Flow {
    pub fn remark(self) -> Option<Message> {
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
pub struct Position {
    /// The position in the queue, starting at 1.
    pub place: usize,
    pub length: usize,
    pub flow: Flow,
    pub wait: Option<Duration>,
}

pub struct Line {
    pub settings: Arc<QueueSettings>,
    pub is_paused: bool,
    pub pace: Pace,
    inside: HashMap<Number, Place>,
    reservations_inside: usize,
    /// The waiting players, sorted by rank.
    waiting: VecDeque<Place>,
    ranks: HashMap<Number, Rank>,
    absent: HashMap<Uuid, Absence>,
    /// The slots that are held for [transferring](Owner::Nobody) players, by player.
    kept: HashMap<Uuid, Number>,
    sharing: Option<Box<Sharing>>,
    /// The stamp that the front of the queue has reached.
    served: u64,
    serial: u64,
}

impl Line {
    pub fn new(settings: Arc<QueueSettings>) -> Self {
        let (pace, inside, waiting, ranks, absent) = Default::default();
        Self {
            settings,
            is_paused: false,
            pace,
            inside,
            reservations_inside: 0,
            waiting,
            ranks,
            absent,
            kept: HashMap::new(),
            sharing: None,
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
        let absent = self.absent.values().filter(|absence| absence.weight == weight).map(|absence| absence.rank);
        let last = absent.chain(present).fold(self.served, |last, rank| last.max(rank.stamp));
        Rank { stamp: last + STEP / u64::from(weight), serial: self.next_serial() }
    }

    fn index(&self, number: Number) -> Option<usize> {
        self.waiting.binary_search_by_key(&(*self.ranks.get(&number)?, number), Place::order).ok()
    }

    /// Marks a key as changed, so that the next sync round publishes it.
    fn touch(&mut self, key: Key) {
        if let Some(sharing) = &mut self.sharing {
            sharing.untold.insert(key);
        }
    }

    fn enqueue(&mut self, place: Place, now: Instant) {
        if self.waiting.is_empty() {
            self.pace.start_measuring(now);
        }
        self.touch(Key::Place(place.number));
        self.ranks.insert(place.number, place.rank);
        self.waiting.insert(self.waiting.partition_point(|other| other.order() < place.order()), place);
    }

    fn dequeue(&mut self, number: Number) -> Option<Place> {
        let place = self.waiting.remove(self.index(number)?);
        self.touch(Key::Place(number));
        self.ranks.remove(&number);
        place
    }

    fn seat(&mut self, mut place: Place) {
        if place.rank.stamp != FRONT {
            place.rank = Rank { stamp: FRONT, serial: self.next_serial() };
        }
        if let Owner::Nobody(_) = place.owner {
            self.kept.insert(place.claim.player, place.number);
        }
        self.touch(Key::Place(place.number));
        self.reservations_inside += usize::from(place.claim.has_reservation);
        self.inside.insert(place.number, place);
    }

    fn unseat(&mut self, number: Number) -> Option<Place> {
        self.pace.end_turn(number);
        self.unseat_quietly(number)
    }

    /// Frees a slot without ending the player's head start.
    fn unseat_quietly(&mut self, number: Number) -> Option<Place> {
        let place = self.inside.remove(&number)?;
        if self.kept.get(&place.claim.player) == Some(&number) {
            self.kept.remove(&place.claim.player);
        }
        self.touch(Key::Place(number));
        self.reservations_inside -= usize::from(place.claim.has_reservation);
        Some(place)
    }

    /// Gives the player a slot if possible, and queues them otherwise. `has_seat` means that a slot was held for them.
    fn enter(&mut self, place: Place, has_seat: bool, may_walk_in: bool, now: Instant) {
        let is_owed = (has_seat || place.claim.bypasses) && !self.pace.is_down();
        let mut walks_in =
            || self.waiting.is_empty() && self.has_room_for(place.claim) && self.pace.take_at_once(&self.settings, now);
        if (may_walk_in && !has_seat && walks_in()) || is_owed { self.seat(place) } else { self.enqueue(place, now) }
    }

    fn arrive(&mut self, number: Number, claim: Claim, now: Instant) {
        let (place, has_seat) = self.place_for(number, claim, now);
        self.enter(place, has_seat, true, now);
    }

    /// Adds a player. In a cluster, the player waits for a sync round only if the queue limits anything or earlier
    /// arrivals are still waiting for one.
    pub fn join(&mut self, claim: Claim, now: Instant) -> Number {
        let number = Number(fastrand::u64(..));
        let is_limited = self.can_hold_back() || !self.settings.admit_every.0.is_zero();
        match &mut self.sharing {
            Some(sharing) if is_limited || !sharing.arriving.is_empty() => _ = sharing.arriving.insert(number, claim),
            _ => self.arrive(number, claim, now),
        }
        number
    }

    /// Whether this ticket's rank or slot still has to be confirmed by a sync round.
    pub fn is_undecided(&self, number: Number) -> bool {
        self.sharing
            .as_ref()
            .is_some_and(|sharing| sharing.arriving.contains_key(&number) || sharing.unconfirmed.contains_key(&number))
    }

    /// Updates a waiting player's priority. A higher tier moves them up, but a lower tier does not move them down.
    pub fn reclaim(&mut self, number: Number, claim: Claim, now: Instant) {
        if let Some(place) = self.dequeue(number) {
            let rank = if claim.weight > place.claim.weight {
                place.rank.min(self.last_rank(claim.weight))
            } else {
                place.rank
            };
            self.enter(Place { rank, claim, ..place }, false, self.sharing.is_none(), now);
        }
    }

    fn remove(&mut self, number: Number) -> Option<Place> {
        if let Some(sharing) = &mut self.sharing {
            sharing.arriving.shift_remove(&number);
        }
        self.unseat(number).inspect(|_| self.pace.note_departure()).or_else(|| self.dequeue(number))
    }

    pub fn leave(&mut self, number: Number) {
        self.remove(number);
    }

    /// Closes the queue and requeues an admitted player after the server has failed. Requeued players go first, in the
    /// order in which they were admitted.
    pub fn turn_back(&mut self, number: Number, now: Instant) {
        self.pace.close(now);
        if let Some(place) = self.unseat(number) {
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
            self.ranks.insert(self.waiting[index].number, rank);
            self.touch(Key::Place(self.waiting[index].number));
        }
        self.waiting.make_contiguous().sort_by_key(Place::order);
        Some(to + 1)
    }

    /// Players with a reservation fill the reserved slots first, so that they cannot crowd out other players.
    fn free_slots(&self, has_reservation: bool) -> usize {
        let capacity = self.settings.max_players.map_or(usize::MAX, NonZeroUsize::get);
        let kept_free =
            if has_reservation { 0 } else { self.settings.reserved.saturating_sub(self.reservations_inside) };
        capacity.saturating_sub(self.inside.len() + kept_free)
    }

    pub fn has_room_for(&self, claim: Claim) -> bool {
        claim.bypasses || (!self.is_paused && self.free_slots(claim.has_reservation) > 0)
    }

    /// Returns the next ticket that can be admitted, and when it is due.
    pub fn next(&self, now: Instant) -> Option<(Number, Instant)> {
        let due = self.pace.due(now)?;
        let is_stalled = |place: &Place| matches!((place.owner, &self.sharing), (Owner::Other(proxy), Some(sharing)) if sharing.stalled.contains(&proxy));
        self.waiting
            .iter()
            .find(|place| self.has_room_for(place.claim) && !is_stalled(place))
            .map(|place| (place.number, due))
    }

    /// Admits the next player if they are due.
    pub fn admit(&mut self, now: Instant) -> Option<Number> {
        let (number, _) = self.next(now).filter(|(_, due)| *due <= now)?;
        let is_head = self.index(number) == Some(0);
        let place = self.dequeue(number)?;
        if is_head {
            self.served = self.served.max(place.rank.stamp);
        }
        self.seat(place);
        self.pace.start_turn(number, &self.settings, now);
        Some(number)
    }

    /// Whether the queue is paused, has a player limit or has anyone waiting.
    pub fn can_hold_back(&self) -> bool {
        self.is_paused || self.settings.max_players.is_some() || !self.waiting.is_empty()
    }

    pub fn flow(&self) -> Flow {
        match (self.is_paused, self.pace.is_down()) {
            (true, _) => Flow::Paused,
            (_, true) if self.pace.is_held() => Flow::Preparing,
            (_, true) if self.pace.is_refusing() => Flow::Refusing,
            (_, true) => Flow::Down,
            _ => Flow::Open,
        }
    }

    /// Returns `None` once the player has been admitted.
    pub fn position(&self, number: Number, now: Instant) -> Option<Position> {
        let undecided =
            self.is_undecided(number).then(|| if self.inside.contains_key(&number) { 0 } else { self.waiting.len() });
        let (place, flow) = (undecided.or_else(|| self.index(number))? + 1, self.flow());
        let has_reservation = self.index(number).is_some_and(|index| self.waiting[index].claim.has_reservation);
        let wait = self.expected_wait(place, has_reservation, now).filter(|wait| flow == Flow::Open && !wait.is_zero());
        Some(Position { place, length: self.waiting.len().max(place), flow, wait })
    }

    /// The wait for a free slot depends only on the admission rate. For any other slot, a player has to leave first.
    fn expected_wait(&self, place: usize, has_reservation: bool, now: Instant) -> Option<Duration> {
        let by_rate = self.pace.time_to_admit(place, &self.settings, now)?;
        let departures = place.saturating_sub(self.free_slots(has_reservation));
        if departures == 0 {
            return Some(by_rate);
        }
        let each = self.pace.measured(now).or(self.settings.estimate.map(|estimate| estimate.0))?;
        Some(each.checked_mul(departures.try_into().ok()?)?.max(by_rate))
    }

    pub fn inside(&self) -> usize {
        self.inside.len()
    }

    pub fn waiting(&self) -> impl ExactSizeIterator<Item = Uuid> {
        self.waiting.iter().map(|place| place.claim.player)
    }
}
