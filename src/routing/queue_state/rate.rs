//! When a queue may next admit a player, and how fast it has been moving.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::TicketId;
use crate::routing::QueueSettings;

/// The next login waits this long for the previous one to finish, so that logins reach the server in order.
const HEAD_START: Duration = Duration::from_millis(25);
/// How long a queue stays closed after a failure. A stopping server still answers for a moment, and not all of its
/// players have been disconnected yet.
const SETTLE_TIME: Duration = Duration::from_millis(500);
/// After an outage, the slower rate applies until nobody has been admitted for this long.
const RECOVERY_IDLE_TIME: Duration = Duration::from_secs(2);
/// How many admissions the measured rate is taken over.
const SAMPLES: usize = 20;

#[derive(Default)]
pub struct AdmissionRate {
    /// The number of active pause guards, plus the other proxies that have one. Nobody is admitted unless it is zero.
    pub(in crate::routing) holds: usize,
    down_since: Option<Instant>,
    /// When the server was last seen not to answer.
    last_outage: Option<Instant>,
    recovering_until: Option<Instant>,
    not_before: Option<Instant>,
    turn: Option<(TicketId, Instant)>,
    /// The time when the queue formed, and the time of each later admission into a slot that a player had vacated.
    admissions: VecDeque<Instant>,
    /// The number of vacated slots that have not been filled yet.
    vacated: usize,
    is_refusing: bool,
}

impl AdmissionRate {
    pub fn is_down(&self) -> bool {
        self.down_since.is_some() || self.is_held()
    }

    pub fn is_held(&self) -> bool {
        self.holds > 0
    }

    /// Whether the queue is closed because of a refusal, and not because of an outage.
    pub(super) fn is_refusing(&self) -> bool {
        self.is_refusing
    }

    pub(in crate::routing) fn record_refusal(&mut self) {
        self.is_refusing = true;
    }

    pub fn has_failed_since(&self, moment: Instant) -> bool {
        self.last_outage >= Some(moment)
    }

    pub(super) fn close(&mut self, now: Instant) {
        self.down_since.get_or_insert(now);
        self.is_refusing = false;
    }

    /// Records whether the server answers. `has_waiting` says whether any player is waiting.
    pub fn observe(&mut self, answers: bool, has_waiting: bool, now: Instant) {
        if !answers {
            self.close(now);
            self.last_outage = Some(now);
        } else if self.down_since.take_if(|since| !has_waiting || now >= *since + SETTLE_TIME).is_some() {
            self.recovering_until = Some(now + RECOVERY_IDLE_TIME);
            self.start_measuring(now);
        }
    }

    /// Returns when the next player may be admitted, or `None` while the server is down.
    pub(super) fn due(&self, now: Instant) -> Option<Instant> {
        (!self.is_down()).then(|| self.not_before.max(self.turn.map(|(_, ends)| ends)).unwrap_or(now))
    }

    fn interval(&self, settings: &QueueSettings, now: Instant) -> Duration {
        let is_recovering = self.recovering_until > Some(now);
        settings.admit_every.0.max(if is_recovering { settings.return_every.0 } else { Duration::ZERO })
    }

    /// Returns how long the rate limit alone delays the player at this position, starting at 1.
    pub(super) fn time_to_admit(&self, place: usize, settings: &QueueSettings, now: Instant) -> Option<Duration> {
        let first = self.not_before.map_or(Duration::ZERO, |due| due.saturating_duration_since(now));
        self.interval(settings, now).checked_mul((place - 1).try_into().ok()?)?.checked_add(first)
    }

    fn record_for_rate_limit(&mut self, settings: &QueueSettings, now: Instant) {
        let is_recovering = self.recovering_until > Some(now);
        let interval = self.interval(settings, now);
        self.not_before = (!interval.is_zero()).then(|| now + interval);
        self.recovering_until = is_recovering.then(|| now + interval + RECOVERY_IDLE_TIME);
    }

    /// Returns whether a player can be admitted right now. If so, the admission counts against the rate limit.
    pub(super) fn try_admit_now(&mut self, settings: &QueueSettings, now: Instant) -> bool {
        self.due(now).filter(|due| *due <= now).map(|_| self.record_for_rate_limit(settings, now)).is_some()
    }

    pub(super) fn start_head_start(&mut self, ticket_id: TicketId, settings: &QueueSettings, now: Instant) {
        self.record_for_rate_limit(settings, now);
        self.turn = Some((ticket_id, now + HEAD_START));
        self.record_admission(now);
    }

    /// Returns when the rate limit allows the next admission, and which ticket has a head start until when.
    pub(super) fn timing(&self) -> (Option<Instant>, Option<(TicketId, Instant)>) {
        (self.not_before, self.turn)
    }

    /// Adopts another proxy's [`timing`](Self::timing).
    pub(super) fn apply_remote_timing(&mut self, not_before: Instant, turn: Option<(TicketId, Instant)>) {
        (self.not_before, self.turn) = (Some(not_before), turn);
    }

    pub(super) fn record_departure(&mut self) {
        self.vacated += 1;
    }

    /// Filling slots that were free all along, as after a restart, says nothing about how fast players leave.
    pub(super) fn record_admission(&mut self, now: Instant) {
        let Some(vacated) = self.vacated.checked_sub(1) else { return };
        self.vacated = vacated;
        if self.admissions.len() > SAMPLES {
            self.admissions.pop_front();
        }
        self.admissions.push_back(now);
    }

    pub fn end_head_start(&mut self, ticket_id: TicketId) {
        self.turn.take_if(|(own, _)| *own == ticket_id);
    }

    pub(super) fn start_measuring(&mut self, now: Instant) {
        self.admissions = [now].into();
        self.vacated = 0;
    }

    /// Returns the average time per admission. It includes the time since the last one, so it grows if the queue
    /// stalls.
    pub(super) fn measured_interval(&self, now: Instant) -> Option<Duration> {
        now.duration_since(*self.admissions.front()?).checked_div(self.admissions.len() as u32 - 1)
    }
}
