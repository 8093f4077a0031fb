//! Replicates a queue across proxies. Each proxy has a full copy, and changes only its own players' entries.
//!
//! Leaving needs no agreement, so it takes effect at once and is published later. Ranks and slots are assigned only in
//! the proxy's sync round, when its copy is up to date. A player is told of a slot only after that round is committed.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::held_places::Absence;
use super::{Claim, Line, Number, Owner, Place, Rank};
use crate::model::ProxyId;

/// Identifies one replicated part of a queue's state.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
pub enum Key {
    Place(Number),
    Absence(Uuid),
    Pace,
    Pause,
    Hold(ProxyId),
}

/// The value of a key. Each duration is the time that remained when the value was written.
#[derive(Debug, Deserialize, Serialize)]
pub enum Value {
    Place { claim: Claim, rank: Rank, is_inside: bool, proxy: ProxyId, kept_for: Option<Duration> },
    Absence { rank: Rank, weight: u32, kept_for: Duration },
    Pace { served: u64, wait: Duration, turn: Option<(Number, Duration)> },
    On,
}

type Timing = (Option<Instant>, Option<(Number, Instant)>);

pub(super) struct Sharing {
    proxy: ProxyId,
    /// How long the queue waits for another proxy to admit its player.
    patience: Duration,
    /// The players who have no rank yet.
    pub arriving: IndexMap<Number, Claim>,
    /// The players who got a slot in a sync round that is not yet committed, with their entries from before that round.
    pub unconfirmed: HashMap<Number, Place>,
    pub untold: HashSet<Key>,
    being_told: HashSet<Key>,
    /// The pause flag, the hold flag and the timing, as the other proxies know them.
    told: (bool, bool, Timing),
    holders: HashSet<ProxyId>,
    awaited: Option<(Number, Instant)>,
    /// The proxies whose players are skipped until that proxy admits a player again.
    pub stalled: HashSet<ProxyId>,
}

impl Line {
    /// Starts replicating. Unless `brings` is set, the local held places are dropped in favour of the cluster's.
    pub fn share(&mut self, proxy: ProxyId, patience: Duration, brings: bool) {
        self.absent.retain(|_, _| brings);
        let (arriving, unconfirmed, being_told, holders, stalled) = Default::default();
        let untold = self.absent.keys().map(|player| Key::Absence(*player)).collect();
        let told = (self.is_paused, false, self.pace.timing());
        self.sharing = Some(
            Sharing {
                proxy,
                patience,
                arriving,
                unconfirmed,
                untold,
                being_told,
                told,
                holders,
                awaited: None,
                stalled,
            }
            .into(),
        );
    }

    /// Stops replicating. This is for the last remaining proxy.
    pub fn stop_sharing(&mut self, now: Instant) {
        if let Some(sharing) = self.sharing.take() {
            self.pace.holds -= sharing.holders.len();
            sharing.arriving.into_iter().for_each(|(number, claim)| self.arrive(number, claim, now));
        }
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        self.inside.values().chain(&self.waiting)
    }

    fn place(&self, number: Number) -> Option<(Place, bool)> {
        let waiting = || Some((self.waiting[self.index(number)?], false));
        self.inside.get(&number).map(|place| (*place, true)).or_else(waiting)
    }

    /// Drops all state that came from other proxies, before a proxy that lost contact reads everything again.
    pub fn forget_others(&mut self) {
        let Some(mut sharing) = self.sharing.take() else { return };
        for place in self.places().copied().collect::<Vec<_>>() {
            match place.owner {
                Owner::Own => _ = sharing.untold.insert(Key::Place(place.number)),
                Owner::Nobody(_) if sharing.untold.contains(&Key::Place(place.number)) => {}
                _ => self.leave(place.number),
            }
        }
        self.absent.retain(|player, _| sharing.untold.contains(&Key::Absence(*player)));
        self.pace.holds -= std::mem::take(&mut sharing.holders).len();
        (sharing.awaited, sharing.told.1) = (None, false);
        self.sharing = Some(sharing);
    }

    /// Applies a change from the cluster. `written` is when the change was made, by this proxy's clock.
    pub fn learn(&mut self, key: Key, value: Option<Value>, written: Instant, now: Instant) {
        // The replication state is taken out so that the changes below are not marked as local changes.
        let Some(mut sharing) = self.sharing.take() else { return };
        match (key, value) {
            (Key::Place(number), value) => self.learn_place(&mut sharing, number, value, written, now),
            (Key::Absence(_), _) if sharing.untold.contains(&key) => {}
            (Key::Absence(player), Some(Value::Absence { rank, weight, kept_for })) => {
                self.absent.insert(player, Absence { rank, weight, ends: written + kept_for });
            }
            (Key::Absence(player), _) => _ = self.absent.remove(&player),
            (Key::Pace, Some(Value::Pace { served, wait, turn })) => {
                self.served = self.served.max(served);
                self.pace.follow(written + wait, turn.map(|(number, left)| (number, written + left)));
                sharing.told.2 = self.pace.timing();
            }
            (Key::Pause, value) if self.is_paused == sharing.told.0 && !sharing.untold.contains(&key) => {
                (self.is_paused, sharing.told.0) = (value.is_some(), value.is_some());
            }
            (Key::Hold(proxy), _) if proxy == sharing.proxy => _ = sharing.untold.insert(key),
            (Key::Hold(proxy), Some(_)) => self.pace.holds += usize::from(sharing.holders.insert(proxy)),
            (Key::Hold(proxy), None) => {
                if sharing.holders.remove(&proxy) {
                    self.pace.holds -= 1;
                }
            }
            (Key::Pace | Key::Pause, _) => {}
        }
        self.sharing = Some(sharing);
    }

    fn learn_place(
        &mut self,
        sharing: &mut Sharing,
        number: Number,
        value: Option<Value>,
        written: Instant,
        now: Instant,
    ) {
        let (key, known) = (Key::Place(number), self.place(number));
        let told = match value {
            Some(Value::Place { claim, rank, is_inside, proxy, kept_for }) => {
                let owner = kept_for.map_or(Owner::Other(proxy), |left| Owner::Nobody(written + left));
                Some((Place { number, rank, claim, owner }, is_inside))
            }
            _ => None,
        };
        match (known, told) {
            // An admin on another proxy has moved this player.
            (Some((own @ Place { owner: Owner::Own, .. }, false)), Some((told, false)))
                if !sharing.untold.contains(&key) =>
            {
                self.leave(number);
                self.enqueue(Place { rank: told.rank, ..own }, now);
            }
            (Some((Place { owner: Owner::Own, .. }, _)), _) => _ = sharing.untold.insert(key),
            (_, Some((told, _))) if told.owner == Owner::Other(sharing.proxy) => _ = sharing.untold.insert(key),
            (_, None) => self.leave(number),
            (known, Some((told, is_inside))) => {
                self.unseat_quietly(number).or_else(|| self.dequeue(number));
                self.serial = self.serial.max(told.rank.serial);
                if !is_inside {
                    return self.enqueue(told, now);
                }
                self.seat(told);
                if let (Some((_, false)), Owner::Other(proxy)) = (known, told.owner) {
                    self.pace.note_move(now);
                    sharing.stalled.remove(&proxy);
                }
            }
        }
    }

    /// Turns the entries of dead proxies into held places. Their players can return through another proxy, and do not
    /// block anyone meanwhile.
    pub fn abandon(&mut self, is_gone: impl Fn(ProxyId) -> bool, now: Instant) {
        let theirs = self.places().filter(|place| matches!(place.owner, Owner::Other(proxy) if is_gone(proxy)));
        theirs.map(|place| place.number).collect::<Vec<_>>().into_iter().for_each(|number| self.step_away(number, now));
        let holders = self.sharing.iter().flat_map(|sharing| &sharing.holders).filter(|proxy| is_gone(**proxy));
        for key in holders.map(|proxy| Key::Hold(*proxy)).collect::<Vec<_>>() {
            self.learn(key, None, now, now);
            self.touch(key);
        }
    }

    /// Holds places for this proxy's admitted players before the proxy stops.
    pub fn keep_own_places(&mut self, now: Instant) {
        for place in self.inside.values().filter(|place| place.owner == Owner::Own).copied().collect::<Vec<_>>() {
            self.keep_place(place, now + self.settings.hold.0);
        }
    }

    /// Returns the next ticket and its due time if it belongs to this proxy. Otherwise the error says when to check
    /// again.
    fn next_own(&mut self, now: Instant) -> Result<(Number, Instant), Option<Instant>> {
        loop {
            let next = self.next(now).and_then(|(number, due)| Some((self.place(number)?.0, due)));
            let sharing = self.sharing.as_mut().ok_or(None)?;
            let Some((Place { number, owner: Owner::Other(proxy), .. }, due)) = next else {
                sharing.awaited = None;
                return next.map(|(place, due)| (place.number, due)).ok_or(None);
            };
            let (_, since) = *sharing
                .awaited
                .insert(sharing.awaited.filter(|(each, _)| *each == number).unwrap_or((number, due.max(now))));
            if now < since + sharing.patience {
                return Err(Some(since + sharing.patience));
            }
            sharing.stalled.insert(proxy);
        }
    }

    fn note_own_news(&mut self) {
        let (is_paused, holds, timing) = (self.is_paused, self.pace.holds, self.pace.timing());
        let Some(sharing) = &mut self.sharing else { return };
        let own = (is_paused, holds > sharing.holders.len(), timing);
        let before = std::mem::replace(&mut sharing.told, own);
        let changes = [
            (Key::Pause, before.0 != own.0),
            (Key::Hold(sharing.proxy), before.1 != own.1),
            (Key::Pace, before.2 != own.2),
        ];
        sharing.untold.extend(changes.into_iter().filter(|(_, has_changed)| *has_changed).map(|(key, _)| key));
    }

    /// Returns when this proxy may next need a sync round.
    pub fn wants_turn(&mut self, now: Instant) -> Option<Instant> {
        self.note_own_news();
        let has_news = self.sharing.as_ref().is_some_and(|sharing| sharing.untold.len() + sharing.arriving.len() > 0);
        if has_news { Some(now) } else { self.next_own(now).map_or_else(|later| later, |(_, due)| Some(due)) }
    }

    /// Ranks new arrivals, admits the next player if possible, and returns all unpublished changes.
    pub fn take_turn(&mut self, now: Instant) -> Vec<(Key, Option<Value>)> {
        let Some(sharing) = &mut self.sharing else { return Vec::new() };
        let mut before = Vec::new();
        for (number, claim) in std::mem::take(&mut sharing.arriving) {
            let (place, has_seat) = self.place_for(number, claim, now);
            before.push(place);
            self.enter(place, has_seat, true, now);
        }
        if let Ok((number, _)) = self.next_own(now) {
            before.extend(self.place(number).map(|(place, _)| place));
            self.admit(now);
        }
        before.retain(|place| self.inside.contains_key(&place.number));
        self.note_own_news();
        let Some(sharing) = &mut self.sharing else { return Vec::new() };
        sharing.unconfirmed = before.into_iter().rev().map(|place| (place.number, place)).collect();
        sharing.being_told = std::mem::take(&mut sharing.untold);
        let (keys, proxy, holds) = (sharing.being_told.clone(), sharing.proxy, sharing.told.1);
        keys.into_iter().map(|key| (key, self.value(key, proxy, holds, now))).collect()
    }

    fn value(&self, key: Key, own: ProxyId, holds: bool, now: Instant) -> Option<Value> {
        let left = |end: Instant| end.saturating_duration_since(now);
        match key {
            Key::Place(number) => self.place(number).map(|(Place { claim, rank, owner, .. }, is_inside)| {
                let (proxy, kept_for) = match owner {
                    Owner::Own => (own, None),
                    Owner::Other(proxy) => (proxy, None),
                    Owner::Nobody(ends) => (own, Some(left(ends))),
                };
                Value::Place { claim, rank, is_inside, proxy, kept_for }
            }),
            Key::Absence(player) => self.absent.get(&player).map(|&Absence { rank, weight, ends }| Value::Absence {
                rank,
                weight,
                kept_for: left(ends),
            }),
            Key::Pace => {
                let (not_before, turn) = self.pace.timing();
                let (wait, turn) =
                    (not_before.map(left).unwrap_or_default(), turn.map(|(number, ends)| (number, left(ends))));
                Some(Value::Pace { served: self.served, wait, turn })
            }
            Key::Pause => self.is_paused.then_some(Value::On),
            Key::Hold(proxy) => (proxy == own && holds).then_some(Value::On),
        }
    }

    /// Returns the tickets whose entries were in this round. If the round failed, its admissions are undone.
    pub fn end_own_turn(&mut self, is_committed: bool, now: Instant) -> Vec<Number> {
        let Some(sharing) = &mut self.sharing else { return Vec::new() };
        let (told, seated) = (std::mem::take(&mut sharing.being_told), std::mem::take(&mut sharing.unconfirmed));
        if !is_committed {
            sharing.untold.extend(&told);
            for (number, before) in seated {
                if self.unseat(number).is_some() {
                    self.enqueue(before, now);
                }
            }
        }
        told.into_iter().filter_map(|key| if let Key::Place(number) = key { Some(number) } else { None }).collect()
    }
}

#[cfg(test)]
mod tests;
