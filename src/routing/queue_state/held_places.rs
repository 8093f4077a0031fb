//! Places that are held for absent players: after a disconnect or a restart, or during a transfer to another proxy.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::{Claim, FRONT, Key, Line, Number, Owner, Place, Rank};

/// How long a place is held for a player who is being transferred to another proxy.
const HANDOVER: Duration = Duration::from_secs(30);

pub(super) struct Absence {
    pub rank: Rank,
    pub weight: u32,
    pub ends: Instant,
}

/// An admitted player's rank and priority, saved so that the player can rejoin after giving up the ticket.
#[derive(Clone, Copy, Debug)]
pub struct SavedPlace {
    rank: Rank,
    claim: Claim,
}

impl Line {
    pub fn saved_place(&self, number: Number) -> Option<SavedPlace> {
        self.inside.get(&number).map(|&Place { rank, claim, .. }| SavedPlace { rank, claim })
    }

    /// Puts the player ahead of everyone who has never been admitted.
    pub fn rejoin(&mut self, SavedPlace { rank, claim }: SavedPlace, now: Instant) -> Number {
        let number = Number(fastrand::u64(..));
        self.enqueue(Place { number, rank, claim, owner: Owner::Own }, now);
        number
    }

    /// Creates the player's entry, using any place or slot that is held for them. Also returns whether a slot was held.
    pub(super) fn place_for(&mut self, number: Number, claim: Claim, now: Instant) -> (Place, bool) {
        let seat = self.kept.get(&claim.player).copied().and_then(|kept| self.unseat(kept));
        let absence = self.absent.remove(&claim.player).inspect(|_| self.touch(Key::Absence(claim.player)));
        let kept =
            seat.map(|seat| seat.rank).or(absence.filter(|absence| absence.ends > now).map(|absence| absence.rank));
        let rank = kept.unwrap_or_else(|| self.last_rank(claim.weight));
        (Place { number, rank, claim, owner: Owner::Own }, seat.is_some())
    }

    pub(super) fn keep_place(&mut self, Place { rank, claim, .. }: Place, ends: Instant) {
        self.touch(Key::Absence(claim.player));
        self.absent.insert(claim.player, Absence { rank, weight: claim.weight, ends });
    }

    /// Removes the player and holds their place for the `hold` time. Other players can pass them meanwhile.
    pub fn step_away(&mut self, number: Number, now: Instant) {
        if let Some(place) = self.remove(number) {
            self.keep_place(place, now + self.settings.hold.0);
        }
    }

    /// Removes a player who is being transferred to another proxy. If they had a slot, it is held until they arrive.
    pub fn hand_over(&mut self, number: Number, now: Instant) {
        let is_seated = self.inside.contains_key(&number) && !self.is_undecided(number);
        match self.remove(number) {
            Some(seat) if is_seated => {
                self.seat(Place { number: Number(fastrand::u64(..)), owner: Owner::Nobody(now + HANDOVER), ..seat })
            }
            Some(place) => self.keep_place(place, now + self.settings.hold.0.max(HANDOVER)),
            None => {}
        }
    }

    pub fn is_kept_for(&self, player: Uuid, now: Instant) -> bool {
        self.kept.contains_key(&player) || self.absent.get(&player).is_some_and(|absence| absence.ends > now)
    }

    /// Releases the expired places and slots, and any that are held for `player`. Returns whether any was released.
    pub fn forget_absent(&mut self, player: Option<Uuid>, now: Instant) -> bool {
        let is_over = |each: Uuid, ends: Instant| ends <= now || Some(each) == player;
        let seats = self.kept.values().filter_map(|number| self.inside.get(number));
        let seats = seats.filter(|seat| matches!(seat.owner, Owner::Nobody(ends) if is_over(seat.claim.player, ends)));
        let seats: Vec<_> = seats.map(|seat| seat.number).collect();
        let players: Vec<_> =
            self.absent.extract_if(|each, absence| is_over(*each, absence.ends)).map(|(player, _)| player).collect();
        seats.iter().for_each(|number| self.leave(*number));
        players.iter().for_each(|player| self.touch(Key::Absence(*player)));
        seats.len() + players.len() > 0
    }

    /// Returns all players in the order in which they would be admitted after a restart.
    pub fn order(&self) -> Vec<Uuid> {
        let present = self.inside.values().chain(&self.waiting).map(|place| (place.rank, place.claim.player));
        let mut everyone: Vec<_> =
            present.chain(self.absent.iter().map(|(player, absence)| (absence.rank, *player))).collect();
        everyone.sort_unstable();
        everyone.into_iter().map(|(_, player)| player).collect()
    }

    /// Holds places for the players saved by an earlier run, ahead of new arrivals of any tier.
    pub fn restore(&mut self, order: Vec<Uuid>, now: Instant) {
        for player in order {
            let rank = Rank { stamp: FRONT, serial: self.next_serial() };
            self.absent.entry(player).or_insert(Absence { rank, weight: 1, ends: now + self.settings.hold.0 });
        }
    }
}
