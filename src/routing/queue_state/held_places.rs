//! Places that are held for absent players: after a disconnect or a restart, or during a transfer to another proxy.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::{FRONT, Owner, QueueEntry, QueuePriority, QueueState, Rank, ReplicatedKey, TicketId};

/// How long a place is held for a player who is being transferred to another proxy.
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct HeldPlace {
    pub rank: Rank,
    pub weight: u32,
    pub ends: Instant,
}

/// An admitted player's rank and priority, saved so that the player can rejoin after giving up the ticket.
#[derive(Clone, Copy, Debug)]
pub struct SavedPlace {
    rank: Rank,
    claim: QueuePriority,
}

impl QueueState {
    pub fn saved_place(&self, ticket_id: TicketId) -> Option<SavedPlace> {
        self.inside.get(&ticket_id).map(|&QueueEntry { rank, claim, .. }| SavedPlace { rank, claim })
    }

    /// Puts the player ahead of everyone who has never been admitted.
    pub fn rejoin(&mut self, SavedPlace { rank, claim }: SavedPlace, now: Instant) -> TicketId {
        let ticket_id = TicketId(fastrand::u64(..));
        self.enqueue(QueueEntry { ticket_id, rank, claim, owner: Owner::Own }, now);
        ticket_id
    }

    /// Creates the player's entry, using any place or slot that is held for them. Also returns whether a slot was held.
    pub(super) fn place_for(&mut self, ticket_id: TicketId, claim: QueuePriority, now: Instant) -> (QueueEntry, bool) {
        let slot = self.kept.get(&claim.player).copied().and_then(|kept| self.release_slot(kept));
        let held_place =
            self.held_places.remove(&claim.player).inspect(|_| self.mark_dirty(ReplicatedKey::Absence(claim.player)));
        let kept = slot
            .map(|slot| slot.rank)
            .or(held_place.filter(|held_place| held_place.ends > now).map(|held_place| held_place.rank));
        let rank = kept.unwrap_or_else(|| self.last_rank(claim.weight));
        (QueueEntry { ticket_id, rank, claim, owner: Owner::Own }, slot.is_some())
    }

    pub(super) fn hold_place(&mut self, QueueEntry { rank, claim, .. }: QueueEntry, ends: Instant) {
        self.mark_dirty(ReplicatedKey::Absence(claim.player));
        self.held_places.insert(claim.player, HeldPlace { rank, weight: claim.weight, ends });
    }

    /// Removes the player and holds their place for the `hold` time. Other players can pass them meanwhile.
    pub fn leave_and_hold_place(&mut self, ticket_id: TicketId, now: Instant) {
        if let Some(place) = self.remove(ticket_id) {
            self.hold_place(place, now + self.settings.hold.0);
        }
    }

    /// Removes a player who is being transferred to another proxy. If they had a slot, it is held until they arrive.
    pub fn hand_over(&mut self, ticket_id: TicketId, now: Instant) {
        let has_slot = self.inside.contains_key(&ticket_id) && !self.is_undecided(ticket_id);
        match self.remove(ticket_id) {
            Some(slot) if has_slot => self.slot(QueueEntry {
                ticket_id: TicketId(fastrand::u64(..)),
                owner: Owner::Nobody(now + HANDOVER_TIMEOUT),
                ..slot
            }),
            Some(place) => self.hold_place(place, now + self.settings.hold.0.max(HANDOVER_TIMEOUT)),
            None => {}
        }
    }

    pub fn is_held_for(&self, player: Uuid, now: Instant) -> bool {
        self.kept.contains_key(&player) || self.held_places.get(&player).is_some_and(|held_place| held_place.ends > now)
    }

    /// Releases the expired places and slots, and any that are held for `player`. Returns whether any was released.
    pub fn release_held_places(&mut self, player: Option<Uuid>, now: Instant) -> bool {
        let is_over = |each: Uuid, ends: Instant| ends <= now || Some(each) == player;
        let slots = self.kept.values().filter_map(|ticket_id| self.inside.get(ticket_id));
        let slots = slots.filter(|slot| matches!(slot.owner, Owner::Nobody(ends) if is_over(slot.claim.player, ends)));
        let slots: Vec<_> = slots.map(|slot| slot.ticket_id).collect();
        let players: Vec<_> = self
            .held_places
            .extract_if(|each, held_place| is_over(*each, held_place.ends))
            .map(|(player, _)| player)
            .collect();
        slots.iter().for_each(|ticket_id| self.leave(*ticket_id));
        players.iter().for_each(|player| self.mark_dirty(ReplicatedKey::Absence(*player)));
        slots.len() + players.len() > 0
    }

    /// Returns all players in the order in which they would be admitted after a restart.
    pub fn order(&self) -> Vec<Uuid> {
        let present = self.inside.values().chain(&self.waiting).map(|place| (place.rank, place.claim.player));
        let mut everyone: Vec<_> =
            present.chain(self.held_places.iter().map(|(player, held_place)| (held_place.rank, *player))).collect();
        everyone.sort_unstable();
        everyone.into_iter().map(|(_, player)| player).collect()
    }

    /// Holds places for the players saved by an earlier run, ahead of new arrivals of any tier.
    pub fn restore(&mut self, order: Vec<Uuid>, now: Instant) {
        for player in order {
            let rank = Rank { stamp: FRONT, serial: self.next_serial() };
            self.held_places.entry(player).or_insert(HeldPlace { rank, weight: 1, ends: now + self.settings.hold.0 });
        }
    }
}
