//! State that one thread changes and a test waits on.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The deadline for a wait, which only a failing test reaches. `PATIENCE=5` in the environment shortens it to five
/// seconds.
fn deadline() -> Instant {
    Instant::now() + Duration::from_secs(std::env::var("PATIENCE").map_or(40, |seconds| seconds.parse().unwrap()))
}

#[derive(Default)]
pub struct Watched<T> {
    state: Mutex<T>,
    changed: Condvar,
}

impl<T> Watched<T> {
    pub fn new(state: T) -> Self {
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn change<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    /// Waits until `found` returns a value. Returns `None` on a timeout.
    pub fn wait<R>(&self, mut found: impl FnMut(&mut T) -> Option<R>) -> Option<R> {
        let deadline = deadline();
        let mut state = self.lock();
        loop {
            if let Some(result) = found(&mut state) {
                return Some(result);
            }
            let left = deadline.checked_duration_since(Instant::now())?;
            state = self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = deadline();
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
