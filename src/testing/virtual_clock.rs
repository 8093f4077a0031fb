//! A clock that moves only when a test moves it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::oneshot;

thread_local! {
    static CURRENT: RefCell<Option<Arc<VirtualClock>>> = const { RefCell::new(None) };
}

/// It starts at the real time, so that code which reads the real clock is not far off.
pub struct VirtualClock {
    start: Instant,
    wall_start: Timestamp,
    now: Mutex<Instant>,
    timers: Mutex<BTreeMap<Instant, Vec<oneshot::Sender<()>>>>,
}

impl VirtualClock {
    pub fn new() -> Arc<Self> {
        let start = Instant::now();
        Arc::new(Self { start, wall_start: Timestamp::now(), now: start.into(), timers: Mutex::default() })
    }

    pub fn current() -> Option<Arc<Self>> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Makes this the clock that `crate::clock` reads on this thread, while the function runs.
    pub fn enter<T>(self: &Arc<Self>, run: impl FnOnce() -> T) -> T {
        let previous = CURRENT.replace(Some(self.clone()));
        let result = run();
        CURRENT.set(previous);
        result
    }

    pub fn now(&self) -> Instant {
        *self.now.lock().unwrap()
    }

    pub fn wall(&self) -> Timestamp {
        self.wall_start + self.elapsed()
    }

    pub fn elapsed(&self) -> Duration {
        self.now() - self.start
    }

    pub async fn sleep_until(&self, deadline: Instant) {
        if deadline > self.now() {
            let (timer, expiry) = oneshot::channel();
            self.timers.lock().unwrap().entry(deadline).or_default().push(timer);
            _ = expiry.await;
        }
    }

    /// Moves to the next timer and wakes its tasks, or moves to `limit` if that comes first.
    pub fn advance(&self, limit: Instant) {
        let mut timers = self.timers.lock().unwrap();
        let next = timers.first_entry().filter(|next| *next.key() <= limit).map(|next| next.remove_entry());
        *self.now.lock().unwrap() = next.as_ref().map_or(limit, |(deadline, _)| *deadline);
        for timer in next.into_iter().flat_map(|(_, due)| due) {
            _ = timer.send(());
        }
    }
}
