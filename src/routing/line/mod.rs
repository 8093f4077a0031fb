//! Who is inside, who waits, and who goes next. It has no clock and wakes nobody.
//!
//! The order is a weighted fair queue's. An arrival is stamped a step after the last of its own tier, and a heavier
//! tier's steps are shorter. So tiers interleave, and only so many can ever get ahead of anyone.

mod pace;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use uuid::Uuid;

use self::pace::Pace;
use super::QueueSettings;
use crate::logic::messages::{Message, message};

/// The step of those in no tier.
const STEP: u64 = 1 << 24;
/// The stamp of those who have been inside, and so come first if they must wait again.
const FRONT: u64 = 0;

/// What a player's permissions entitle them to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    pub player: Uuid,
    /// 1 for those in no tier.
    pub weight: u32,
    pub has_reservation: bool,
    pub bypasses: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    stamp: u64,
    serial: u64,
}

#[derive(Clone, Copy)]
struct Place {
    number: Number,
    rank: Rank,
    claim: Claim,
}

struct Absence {
    rank: Rank,
    weight: u32,
    ends: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Open,
    Paused,
    /// It is asleep, starting, or being worked on.
    Preparing,
    Down,
}

impl Flow {
    pub fn remark(self) -> Option<Message> {
        match self {
            Self::Open => None,
            Self::Paused => Some(message!("queue.is-paused")),
            Self::Preparing => Some(message!("queue.is-preparing")),
            Self::Down => Some(message!("queue.is-down")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// From 1.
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
    /// By rank.
    waiting: VecDeque<Place>,
    ranks: HashMap<Number, Rank>,
    absent: HashMap<Uuid, Absence>,
    /// The stamp that the head of the line has reached.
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
        self.waiting.binary_search_by_key(self.ranks.get(&number)?, |place| place.rank).ok()
    }

    fn enqueue(&mut self, place: Place, now: Instant) {
        if self.waiting.is_empty() {
            self.pace.start_measuring(now);
        }
        self.ranks.insert(place.number, place.rank);
        self.waiting.insert(self.waiting.partition_point(|other| other.rank < place.rank), place);
    }

    fn dequeue(&mut self, number: Number) -> Option<Place> {
        let place = self.waiting.remove(self.index(number)?);
        self.ranks.remove(&number);
        place
    }

    fn seat(&mut self, mut place: Place) {
        if place.rank.stamp != FRONT {
            place.rank = Rank { stamp: FRONT, serial: self.next_serial() };
        }
        self.reservations_inside += usize::from(place.claim.has_reservation);
        self.inside.insert(place.number, place);
    }

    fn unseat(&mut self, number: Number) -> Option<Place> {
        self.pace.end_turn(number);
        self.inside
            .remove(&number)
            .inspect(|place| self.reservations_inside -= usize::from(place.claim.has_reservation))
    }

    fn enter(&mut self, place: Place, now: Instant) {
        let walks_in =
            self.waiting.is_empty() && self.has_room_for(place.claim) && self.pace.take_at_once(&self.settings, now);
        if walks_in || (place.claim.bypasses && !self.pace.is_down()) {
            self.seat(place)
        } else {
            self.enqueue(place, now)
        }
    }

    pub fn join(&mut self, claim: Claim, now: Instant) -> Number {
        let kept = self.absent.remove(&claim.player).filter(|absence| absence.ends > now);
        let rank = kept.map_or_else(|| self.last_rank(claim.weight), |absence| absence.rank);
        let number = Number(self.next_serial());
        self.enter(Place { number, rank, claim }, now);
        number
    }

    /// A player who has gained a tier moves up, and one who has lost it stays where they are.
    pub fn reclaim(&mut self, number: Number, claim: Claim, now: Instant) {
        if let Some(place) = self.dequeue(number) {
            let rank = if claim.weight > place.claim.weight {
                place.rank.min(self.last_rank(claim.weight))
            } else {
                place.rank
            };
            self.enter(Place { number, rank, claim }, now);
        }
    }

    pub fn leave(&mut self, number: Number) {
        self.unseat(number).or_else(|| self.dequeue(number));
    }

    /// Leaves, and keeps the place in line for a while. Others go past it meanwhile.
    pub fn step_away(&mut self, number: Number, now: Instant) {
        if let Some(Place { rank, claim, .. }) = self.unseat(number).or_else(|| self.dequeue(number)) {
            self.absent.insert(claim.player, Absence { rank, weight: claim.weight, ends: now + self.settings.hold.0 });
        }
    }

    pub fn is_kept_for(&self, player: Uuid, now: Instant) -> bool {
        self.absent.get(&player).is_some_and(|absence| absence.ends > now)
    }

    /// Whether any place was given up.
    pub fn forget_absent(&mut self, player: Option<Uuid>, now: Instant) -> bool {
        self.absent.extract_if(|each, absence| absence.ends <= now || Some(*each) == player).count() > 0
    }

    /// The server has failed someone who was let in. They wait again, with the others who were, in the order that they came.
    pub fn turn_back(&mut self, number: Number, now: Instant) {
        self.pace.close(now);
        self.unseat(number).into_iter().for_each(|place| self.enqueue(place, now));
    }

    /// Returns the place that they now have, from 1.
    pub fn move_to(&mut self, player: Uuid, place: NonZeroUsize) -> Option<usize> {
        let from = self.waiting.iter().position(|place| place.claim.player == player)?;
        let (to, ranks): (_, Vec<_>) =
            (place.get().min(self.waiting.len()) - 1, self.waiting.iter().map(|place| place.rank).collect());
        let moved = self.waiting.remove(from)?;
        self.waiting.insert(to, moved);
        for (place, rank) in self.waiting.iter_mut().zip(ranks) {
            place.rank = rank;
            self.ranks.insert(place.number, rank);
        }
        Some(to + 1)
    }

    /// Those with a reservation fill the reserved places first, so that they cannot crowd the others out.
    pub fn has_room_for(&self, claim: Claim) -> bool {
        let (capacity, reserved) =
            (self.settings.max_players.map_or(usize::MAX, NonZeroUsize::get), self.settings.reserved);
        let kept_free = if claim.has_reservation { 0 } else { reserved.saturating_sub(self.reservations_inside) };
        claim.bypasses || (!self.is_paused && self.inside.len() + kept_free < capacity)
    }

    /// Who goes next, if anyone can, and when.
    pub fn next(&self, now: Instant) -> Option<(Number, Instant)> {
        let due = self.pace.due(now)?;
        self.waiting.iter().find(|place| self.has_room_for(place.claim)).map(|place| (place.number, due))
    }

    /// Lets the next one in, if it is time.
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

    /// Whether it limits anything, or has anyone waiting.
    pub fn can_hold_back(&self) -> bool {
        self.is_paused || self.settings.max_players.is_some() || !self.waiting.is_empty()
    }

    pub fn flow(&self) -> Flow {
        match (self.is_paused, self.pace.is_down()) {
            (true, _) => Flow::Paused,
            (_, true) if self.pace.is_held() => Flow::Preparing,
            (_, true) => Flow::Down,
            _ => Flow::Open,
        }
    }

    /// `None` once inside.
    pub fn position(&self, number: Number, now: Instant) -> Option<Position> {
        let (place, flow) = (self.index(number)? + 1, self.flow());
        let each = self.pace.measured(now).or(self.settings.estimate.map(|estimate| estimate.0));
        let wait = each.filter(|_| flow == Flow::Open).and_then(|each| each.checked_mul(place.try_into().ok()?));
        Some(Position { place, length: self.waiting.len(), flow, wait })
    }

    pub fn inside(&self) -> usize {
        self.inside.len()
    }

    pub fn waiting(&self) -> impl ExactSizeIterator<Item = Uuid> {
        self.waiting.iter().map(|place| place.claim.player)
    }

    /// Everyone, in the order that they would go in after a restart.
    pub fn order(&self) -> Vec<Uuid> {
        let present = self.inside.values().chain(&self.waiting).map(|place| (place.rank, place.claim.player));
        let mut everyone: Vec<_> =
            present.chain(self.absent.iter().map(|(player, absence)| (absence.rank, *player))).collect();
        everyone.sort_unstable();
        everyone.into_iter().map(|(_, player)| player).collect()
    }

    /// Keeps places for those of an earlier run, ahead of any tier's new arrivals.
    pub fn restore(&mut self, order: Vec<Uuid>, now: Instant) {
        for player in order {
            let rank = Rank { stamp: FRONT, serial: self.next_serial() };
            self.absent.entry(player).or_insert(Absence { rank, weight: 1, ends: now + self.settings.hold.0 });
        }
    }
}
