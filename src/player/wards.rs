//! Keeping damage from a player, which only the server can do, through effects that its console gives.
//!
//! Each effect is short and renewed, so that it ends by itself if the proxy does.

use std::time::{Duration, Instant};

use super::Player;
use crate::rules::restrictions::{Category, WARDS};

const RENEWAL: Duration = Duration::from_secs(10);
const EFFECT_SECONDS: u32 = 30;

#[derive(Default)]
pub struct Wards {
    /// Each effect and its amplifier.
    given: Vec<(&'static str, u8)>,
    next_renewal: Option<Instant>,
}

impl Wards {
    pub fn deadline(&self) -> Option<Instant> {
        self.next_renewal
    }

    /// A new world, or a new life, has none of them.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

impl Player {
    fn wanted_wards(&self) -> Vec<(&'static str, u8)> {
        if self.subject().senses.is_none() || !self.config.settings.permissions.deny.contains(&Category::Damage) {
            return Vec::new();
        }
        let wanted =
            WARDS.iter().filter(|(cause, ..)| self.access.has(&format!("{}{cause}", Category::Damage.prefix())));
        wanted.map(|&(_, effect, amplifier)| (effect, amplifier)).collect()
    }

    pub(super) fn review_wards(&mut self) {
        if self.wanted_wards() != self.wards.given {
            self.give_wards();
        }
    }

    pub(super) fn renew_wards(&mut self) {
        if self.wards.next_renewal.is_some_and(|due| due <= self.now.instant) {
            self.give_wards();
        }
    }

    fn give_wards(&mut self) {
        let (name, wanted) = (self.name(), self.wanted_wards());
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
        self.wards = Wards { next_renewal: (!wanted.is_empty()).then(|| self.now.instant + RENEWAL), given: wanted };
    }
}
