//! Protects a player from damage and hunger. Only the server can do that, so its console gives the player effects.
//!
//! Each effect is short and is renewed, so that it ends by itself if the proxy stops.

use std::time::{Duration, Instant};

use super::upkeep::{Upkeep, UpkeepState};
use crate::player::Player;
use crate::rules::restrictions::{Category, FALL, SATURATION, WARDS};

const RENEWAL: Duration = Duration::from_secs(10);
pub const EFFECT_SECONDS: u32 = 30;

#[derive(Default)]
pub struct Wards {
    /// The effects that were given, each with its amplifier.
    given: Vec<(&'static str, u8)>,
    is_spared_falls: bool,
    next_renewal: Option<Instant>,
    pub(in crate::player) upkeep: UpkeepState,
}

impl Wards {
    pub fn deadline(&self) -> Option<Instant> {
        self.next_renewal.into_iter().chain(self.upkeep.next_check).min()
    }

    /// A player has none of the effects after changing world or respawning.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

impl Player {
    fn is_spared(&self, cause: &str) -> bool {
        self.config.settings.permissions.deny.contains(&Category::Damage)
            && self.subject().senses.is_some()
            && self.access.has(&format!("{}{cause}", Category::Damage.prefix()))
    }

    /// The effect for `*` stops fall damage already.
    pub(in crate::player) fn is_spared_falls(&self) -> bool {
        self.is_spared(FALL) && !self.is_spared("*")
    }

    fn wanted_wards(&self) -> Vec<(&'static str, u8)> {
        let wards = WARDS.iter().filter(|(cause, ..)| self.is_spared(cause));
        let mut wanted: Vec<_> = wards.map(|&(_, effect, amplifier)| (effect, amplifier)).collect();
        if self.visited_museums().iter().any(|museum| museum.feeds_visitors) {
            wanted.push((SATURATION, 0));
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted
    }

    pub(in crate::player) fn review_wards(&mut self) {
        self.review_upkeep();
        self.give_changed_wards();
    }

    pub(in crate::player) fn renew_wards(&mut self) {
        self.check_upkeep();
        if self.wards.next_renewal.is_some_and(|due| due <= self.now.instant) {
            self.give_wards();
        } else if self.wards.upkeep.next_check.is_some() {
            // The player may have walked into a region, or out of one.
            self.give_changed_wards();
        }
    }

    fn give_changed_wards(&mut self) {
        if self.wanted_wards() != self.wards.given || self.is_spared_falls() != self.wards.is_spared_falls {
            self.give_wards();
        }
    }

    fn give_wards(&mut self) {
        let name = self.name();
        let wanted = self.wanted_wards();
        let is_spared_falls = self.is_spared_falls();
        let ended = self
            .wards
            .given
            .iter()
            .filter(|ward| !wanted.contains(ward))
            .map(|(effect, _)| format!("effect clear {name} minecraft:{effect}"));
        let given = wanted.iter().map(|(effect, amplifier)| {
            format!("effect give {name} minecraft:{effect} {EFFECT_SECONDS} {amplifier} true")
        });
        self.run_on_console(ended.chain(given).collect());
        if is_spared_falls {
            self.request_upkeep(Upkeep::FallEffect);
        }
        self.wards.next_renewal = (is_spared_falls || !wanted.is_empty()).then(|| self.now.instant + RENEWAL);
        (self.wards.given, self.wards.is_spared_falls) = (wanted, is_spared_falls);
    }
}
