//! When a player last used each limited command, and how often.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};

/// Another proxy's clock may be this far ahead without being wrong.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_secs(5);

/// A player's command uses, by rule key. The time of use is stored, not the expiry, so a changed rule applies at once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CommandUses {
    pub cooldowns: HashMap<String, Timestamp>,
    /// Each count, with the time of the last use.
    pub counts: HashMap<String, (u32, Timestamp)>,
}

impl CommandUses {
    pub fn count_since(&self, key: &str, reset: Timestamp) -> u32 {
        self.counts
            .get(key)
            .filter(|(_, last)| last.as_millisecond() >= reset.as_millisecond())
            .map_or(0, |(count, _)| *count)
    }

    /// Whether a use was recorded by a clock that was ahead.
    pub fn has_future_use(&self, now: Timestamp) -> bool {
        let mut times = self.cooldowns.values().chain(self.counts.values().map(|(_, at)| at));
        times.any(|at| at.duration_since(now) > CLOCK_SKEW)
    }

    /// Moves future uses back to `now`, so that each cooldown lasts at most its own length from now.
    pub fn move_future_uses_to(&mut self, now: Timestamp) {
        for at in self.cooldowns.values_mut().chain(self.counts.values_mut().map(|(_, at)| at)) {
            *at = now.min(*at);
        }
    }
}
