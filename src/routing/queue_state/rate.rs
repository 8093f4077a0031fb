//! When a line may next move, and how fast it has been moving.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::Number;
use crate::routing::QueueSettings;

/// Each login gets this head start on the next, unless it is done sooner, so that they reach the server in order.
const TURN: Duration = Duration::from_millis(25);
/// A server that is stopping still answers for a moment, and not all of its players have noticed yet.
const SETTLING: Duration = Duration::from_millis(500);
/// After an outage the slower rate holds until nobody has come for this long.
const QUIET: Duration = Duration::from_secs(2);
/// How many admissions the measured rate is taken over.
const SAMPLES: usize = 20;

#[derive(Default)]
pub struct Pace {
    /// How many reasons the proxy has to keep everyone out, each of which will pass.
    pub(in crate::routing) holds: usize,
    down_since: Option<Instant>,
    /// When the server was last seen not to answer.
    last_outage: Option<Instant>,
    recovering_until: Option<Instant>,
    not_before: Option<Instant>,
    turn: Option<(Number, Instant)>,
    /// When the line formed, and each admission since then that took the slot of a player who left.
    moves: VecDeque<Instant>,
    /// How many of those slots have not been taken yet.
    vacated: usize,
    is_refusing: bool,
}

impl Pace {
    pub fn is_down(&self) -> bool {
        self.down_since.is_some() || self.is_held()
    }

    pub fn is_held(&self) -> bool {
        self.holds > 0
    }

    /// Whether the line is closed because of a refusal, and not because of an outage.
    pub(super) fn is_refusing(&self) -> bool {
        self.is_refusing
    }

    pub(in crate::routing) fn note_refusal(&mut self) {
        self.is_refusing = true;
    }

    pub fn has_failed_since(&self, moment: Instant) -> bool {
        self.last_outage >= Some(moment)
    }

    pub(super) fn close(&mut self, now: Instant) {
        self.down_since.get_or_insert(now);
        self.is_refusing = false;
    }

    /// `has_line` if anyone waits.
    pub fn observe(&mut self, answers: bool, has_line: bool, now: Instant) {
        if !answers {
            self.close(now);
            self.last_outage = Some(now);
        } else if self.down_since.take_if(|since| !has_line || now >= *since + SETTLING).is_some() {
            self.recovering_until = Some(now + QUIET);
            self.start_measuring(now);
        }
    }

    /// `None` while the server is down.
    pub(super) fn due(&self, now: Instant) -> Option<Instant> {
        (!self.is_down()).then(|| self.not_before.max(self.turn.map(|(_, ends)| ends)).unwrap_or(now))
    }

    fn interval(&self, settings: &QueueSettings, now: Instant) -> Duration {
        let is_recovering = self.recovering_until > Some(now);
        settings.admit_every.0.max(if is_recovering { settings.return_every.0 } else { Duration::ZERO })
    }

    /// How long the rate alone holds back the player at this place, from 1.
    pub(super) fn time_to_admit(&self, place: usize, settings: &QueueSettings, now: Instant) -> Option<Duration> {
        let first = self.not_before.map_or(Duration::ZERO, |due| due.saturating_duration_since(now));
        self.interval(settings, now).checked_mul((place - 1).try_into().ok()?)?.checked_add(first)
    }

    fn count(&mut self, settings: &QueueSettings, now: Instant) {
        let is_recovering = self.recovering_until > Some(now);
        let interval = self.interval(settings, now);
        self.not_before = (!interval.is_zero()).then(|| now + interval);
        self.recovering_until = is_recovering.then(|| now + interval + QUIET);
    }

    /// Whether someone who finds no line can go straight in. If so, they are counted.
    pub(super) fn take_at_once(&mut self, settings: &QueueSettings, now: Instant) -> bool {
        self.due(now).filter(|due| *due <= now).map(|_| self.count(settings, now)).is_some()
    }

    pub(super) fn start_turn(&mut self, number: Number, settings: &QueueSettings, now: Instant) {
        self.count(settings, now);
        self.turn = Some((number, now + TURN));
        self.note_move(now);
    }

    /// When the rate lets the next one in, and whose turn it is until when.
    pub(super) fn timing(&self) -> (Option<Instant>, Option<(Number, Instant)>) {
        (self.not_before, self.turn)
    }

    /// Takes another proxy's [`timing`](Self::timing).
    pub(super) fn follow(&mut self, not_before: Instant, turn: Option<(Number, Instant)>) {
        (self.not_before, self.turn) = (Some(not_before), turn);
    }

    pub(super) fn note_departure(&mut self) {
        self.vacated += 1;
    }

    /// Filling slots that were free all along, as after a restart, says nothing about how fast players leave.
    pub(super) fn note_move(&mut self, now: Instant) {
        let Some(vacated) = self.vacated.checked_sub(1) else { return };
        self.vacated = vacated;
        if self.moves.len() > SAMPLES {
            self.moves.pop_front();
        }
        self.moves.push_back(now);
    }

    pub fn end_turn(&mut self, number: Number) {
        self.turn.take_if(|(own, _)| *own == number);
    }

    pub(super) fn start_measuring(&mut self, now: Instant) {
        self.moves = [now].into();
        self.vacated = 0;
    }

    /// The time for each place. It counts the wait since the last admission too, so a line that stalls says so.
    pub(super) fn measured(&self, now: Instant) -> Option<Duration> {
        now.duration_since(*self.moves.front()?).checked_div(self.moves.len() as u32 - 1)
    }
}
