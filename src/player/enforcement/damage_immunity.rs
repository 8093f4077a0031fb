//! Protects a player from damage and hunger. Only the server can do that, so its console gives the player effects.
//!
//! Each effect is short and is renewed, so that it ends by itself if the proxy stops.

use std::time::{Duration, Instant};

use super::upkeep::{UpkeepState, UpkeepTask};
use crate::player::Player;
use crate::rules::restrictions::{Category, FALL, IMMUNITY_EFFECTS, SATURATION};

const RENEWAL_INTERVAL: Duration = Duration::from_secs(10);
pub const EFFECT_SECONDS: u32 = 30;

#[derive(Default)]
pub struct DamageImmunity {
    /// The effects that were given, each with its amplifier.
    given: Vec<(&'static str, u8)>,
    is_immune_to_falls: bool,
    next_renewal: Option<Instant>,
    pub(in crate::player) upkeep: UpkeepState,
}

impl DamageImmunity {
    pub fn deadline(&self) -> Option<Instant> {
        self.next_renewal.into_iter().chain(self.upkeep.next_check).min()
    }

    /// A player has none of the effects after changing world or respawning.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

impl Player {
    fn is_immune_to(&self, cause: &str) -> bool {
        self.config.settings.permissions.deny.contains(&Category::Damage)
            && self.subject().tracker.is_some()
            && self.access.has(&format!("{}{cause}", Category::Damage.prefix()))
    }

    /// The effect for `*` stops fall damage already.
    pub(in crate::player) fn is_immune_to_falls(&self) -> bool {
        self.is_immune_to(FALL) && !self.is_immune_to("*")
    }

    fn wanted_effects(&self) -> Vec<(&'static str, u8)> {
        let immunity = IMMUNITY_EFFECTS.iter().filter(|(cause, ..)| self.is_immune_to(cause));
        let mut wanted: Vec<_> = immunity.map(|&(_, effect, amplifier)| (effect, amplifier)).collect();
        if self.visited_museums().iter().any(|museum| museum.feeds_visitors) {
            wanted.push((SATURATION, 0));
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted
    }

    pub(in crate::player) fn refresh_immunity(&mut self) {
        self.refresh_upkeep();
        self.apply_changed_effects();
    }

    pub(in crate::player) fn renew_immunity(&mut self) {
        self.check_upkeep();
        if self.immunity.next_renewal.is_some_and(|due| due <= self.now.instant) {
            self.apply_effects();
        } else if self.immunity.upkeep.next_check.is_some() {
            // The player may have walked into a region, or out of one.
            self.apply_changed_effects();
        }
    }

    fn apply_changed_effects(&mut self) {
        if self.wanted_effects() != self.immunity.given || self.is_immune_to_falls() != self.immunity.is_immune_to_falls
        {
            self.apply_effects();
        }
    }

    fn apply_effects(&mut self) {
        let name = self.name();
        let wanted = self.wanted_effects();
        let is_immune_to_falls = self.is_immune_to_falls();
        let ended = self
            .immunity
            .given
            .iter()
            .filter(|active| !wanted.contains(active))
            .map(|(effect, _)| format!("effect clear {name} minecraft:{effect}"));
        let given = wanted.iter().map(|(effect, amplifier)| {
            format!("effect give {name} minecraft:{effect} {EFFECT_SECONDS} {amplifier} true")
        });
        self.run_on_console(ended.chain(given).collect());
        if is_immune_to_falls {
            self.request_upkeep(UpkeepTask::FallEffect);
        }
        self.immunity.next_renewal =
            (is_immune_to_falls || !wanted.is_empty()).then(|| self.now.instant + RENEWAL_INTERVAL);
        (self.immunity.given, self.immunity.is_immune_to_falls) = (wanted, is_immune_to_falls);
    }
}
