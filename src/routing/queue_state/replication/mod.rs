//! One line on many proxies. Each has a copy of all of it, and changes only its own players' places.
//!
//! To leave needs nobody's agreement, so it is done at once and told later. To get a rank or a seat is decided only in
//! the proxy's turn, when its copy is whole, and the player learns of a seat only once the others are sure to.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::held_places::Absence;
use super::{Claim, Line, Number, Owner, Place, Rank};
use crate::model::ProxyId;

/// What there is to know of a line.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
pub enum Key {
    Place(Number),
    Absence(Uuid),
    Pace,
    Pause,
    Hold(ProxyId),
}

/// Times are what was left of them when they were written.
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
    /// How long the line waits for another proxy to let its player in.
    patience: Duration,
    /// Those who have no rank yet.
    pub arriving: IndexMap<Number, Claim>,
    /// Seated in a turn that is not yet committed, each as they were before.
    pub unconfirmed: HashMap<Number, Place>,
    pub untold: HashSet<Key>,
    being_told: HashSet<Key>,
    /// As the others know them.
    told: (bool, bool, Timing),
    holders: HashSet<ProxyId>,
    awaited: Option<(Number, Instant)>,
    /// Proxies whose players are passed over, until they let one in again.
    pub stalled: HashSet<ProxyId>,
}

impl Line {
    /// Unless it `brings` them, the places that it keeps are forgotten, since the others know better.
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

    /// For the last proxy that is left.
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

    /// For a proxy that has been out of touch, and is about to read everything again.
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

    /// `written` is when, by this proxy's clock.
    pub fn learn(&mut self, key: Key, value: Option<Value>, written: Instant, now: Instant) {
        // While it is taken out, nothing counts as this proxy's own news.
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
            // An admin of another proxy has moved them.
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

    /// A dead proxy's players can come back to their places by another, and hold nobody up meanwhile.
    pub fn abandon(&mut self, is_gone: impl Fn(ProxyId) -> bool, now: Instant) {
        let theirs = self.places().filter(|place| matches!(place.owner, Owner::Other(proxy) if is_gone(proxy)));
        theirs.map(|place| place.number).collect::<Vec<_>>().into_iter().for_each(|number| self.step_away(number, now));
        let holders = self.sharing.iter().flat_map(|sharing| &sharing.holders).filter(|proxy| is_gone(**proxy));
        for key in holders.map(|proxy| Key::Hold(*proxy)).collect::<Vec<_>>() {
            self.learn(key, None, now, now);
            self.touch(key);
        }
    }

    /// For a proxy that is about to stop.
    pub fn keep_own_places(&mut self, now: Instant) {
        for place in self.inside.values().filter(|place| place.owner == Owner::Own).copied().collect::<Vec<_>>() {
            self.keep_place(place, now + self.settings.hold.0);
        }
    }

    /// The next to go if that is one of this proxy's, and when. Otherwise when to look again.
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

    /// When this proxy may next have something to tell or to decide.
    pub fn wants_turn(&mut self, now: Instant) -> Option<Instant> {
        self.note_own_news();
        let has_news = self.sharing.as_ref().is_some_and(|sharing| sharing.untold.len() + sharing.arriving.len() > 0);
        if has_news { Some(now) } else { self.next_own(now).map_or_else(|later| later, |(_, due)| Some(due)) }
    }

    /// Decides what it can, and returns all that the others have yet to be told.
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

    /// Returns those whose standing is now known. If the turn has failed, nobody was let in by it.
    pub fn end_own_turn(&mut self, is_committed: bool, now: Instant) -> Vec<Number> {
        let Some(sharing) = &mut self.sharing else { return Vec::new() };
        let (told, seated) = (std::mem::take(&mut sharing.being_told), std::mem::take(&mut sharing.unconfirmed));
        if !is_committed {
            sharing.untold.extend(&told);
            for (number, before) in seated {
                self.unseat(number).into_iter().for_each(|_| self.enqueue(before, now));
            }
        }
        told.into_iter().filter_map(|key| if let Key::Place(number) = key { Some(number) } else { None }).collect()
    }
}

#[cfg(test)]
mod tests;
