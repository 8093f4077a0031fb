//! Measures a player's ping from the backend's keep-alives.

use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Ping {
    sent: Option<Instant>,
    /// The time that the client took to answer the last keep-alive. It is zero until the first answer.
    pub round_trip: Duration,
}

impl Ping {
    pub fn on_keep_alive(&mut self, now: Instant) {
        self.sent.get_or_insert(now);
    }

    pub fn on_answer(&mut self, now: Instant) {
        if let Some(sent) = self.sent.take() {
            self.round_trip = now.saturating_duration_since(sent);
        }
    }
}
