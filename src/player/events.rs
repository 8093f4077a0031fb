//! The events that a player's state machine publishes to listeners.

use std::time::{Duration, Instant};

use super::{Output, Player};
use crate::lang::events::{EventKind, Topics};
use crate::text::messages::Message;

/// A held mouse button is denied twenty times a second.
const DENIAL_INTERVAL: Duration = Duration::from_secs(1);

/// The rule of the last reported denial, and the time of the report.
pub type LastDenial = Option<Box<(String, Instant)>>;

impl Player {
    pub(super) fn report(&mut self, topic: Topics, event: impl FnOnce() -> EventKind) {
        if self.shared_settings.subscriptions.includes(topic) {
            self.outbox.push(Output::Event(event().into()));
        }
    }

    pub(super) fn report_denial(&mut self, rule: impl FnOnce(&Self) -> String, action: &str, reason: Option<&Message>) {
        let Some(rule) = self.shared_settings.subscriptions.includes(Topics::DENIAL).then(|| rule(self)) else {
            return;
        };
        let now = self.now.instant;
        if self.last_denial.as_deref().is_none_or(|(last, at)| *last != rule || now >= *at + DENIAL_INTERVAL) {
            self.last_denial = Some((rule.clone(), now).into());
            self.outbox.push(Output::Event(EventKind::denial(rule, action, reason).into()));
        }
    }
}
