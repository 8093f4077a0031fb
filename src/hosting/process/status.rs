//! Decides whether a managed server should be running. The caller supplies the time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::settings::{LaunchSpec, ProcessSettings, StartMode};

/// The first and the longest delay before a restart. The delay doubles after each failure.
const RESTART_DELAYS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(300));
/// After a run this long, earlier failures no longer count.
const STABLE_RUN: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProcessState {
    Stopped,
    Starting,
    Running,
    Stopping,
    /// The server failed for this reason, and waits for its next restart.
    Failed(String),
}

pub struct ProcessStatus {
    pub state: ProcessState,
    pub settings: Arc<ProcessSettings>,
    pub launch: LaunchSpec,
    /// When the server was last needed, or `None` if it has since gone to sleep.
    pub last_use: Option<Instant>,
    /// How many jobs need the server to stay stopped.
    pub stop_guards: usize,
    /// Whether the next stop kills the server without saving.
    pub skips_saving: bool,
    pub is_retired: bool,
    failures: u32,
}

impl ProcessStatus {
    pub fn new(settings: Arc<ProcessSettings>, launch: LaunchSpec) -> Self {
        let state = ProcessState::Stopped;
        Self {
            state,
            settings,
            launch,
            last_use: None,
            stop_guards: 0,
            skips_saving: false,
            is_retired: false,
            failures: 0,
        }
    }

    pub fn should_run(&self) -> bool {
        self.last_use.is_some() && self.stop_guards == 0 && !self.is_retired
    }

    pub fn is_stopped(&self) -> bool {
        matches!(self.state, ProcessState::Stopped | ProcessState::Failed(_))
    }

    /// `in_use` is true if a player is on the server or in its queue. An unloaded server runs until they have all left.
    pub fn update_usage(&mut self, in_use: bool, now: Instant) {
        let ProcessSettings { loaded, start, sleep_after, .. } = *self.settings;
        self.last_use = match self.last_use {
            last_use if !loaded => last_use.filter(|_| in_use),
            _ if in_use || start == StartMode::Always => Some(now),
            Some(_) if self.state == ProcessState::Starting => Some(now),
            last_use => last_use.filter(|last| now < *last + sleep_after.0),
        };
    }

    /// Records a run that ended unexpectedly, and returns the delay before the next start.
    pub fn back_off(&mut self, ran_for: Duration) -> Duration {
        self.failures = if ran_for >= STABLE_RUN { 1 } else { self.failures.saturating_add(1) };
        RESTART_DELAYS.0.saturating_mul(2_u32.saturating_pow(self.failures - 1)).min(RESTART_DELAYS.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_demand() -> ProcessStatus {
        let settings = ProcessSettings { start: StartMode::OnDemand, ..ProcessSettings::default() };
        ProcessStatus::new(settings.clone().into(), settings.launch("server".into(), 1))
    }

    #[test]
    fn it_wakes_for_a_player_and_sleeps_when_it_has_been_empty_for_long_enough() {
        let (mut status, start) = (on_demand(), Instant::now());
        let runs = [(0, false), (1, true), (600, false), (601, false), (602, true)].map(|(second, in_use)| {
            status.update_usage(in_use, start + Duration::from_secs(second));
            status.should_run()
        });
        assert_eq!(runs, [false, true, true, false, true]);
    }

    #[test]
    fn the_wait_doubles_up_to_five_minutes_and_a_long_run_clears_it() {
        let mut status = on_demand();
        let waits: Vec<_> = (0..40).map(|_| status.back_off(Duration::ZERO).as_secs()).collect();
        assert_eq!((&waits[..4], waits[39]), (&[1, 2, 4, 8][..], 300));
        assert_eq!(status.back_off(STABLE_RUN).as_secs(), 1);
    }
}
