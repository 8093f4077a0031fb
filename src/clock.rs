//! The clock of the queues, actions, menus, cooldowns and permissions. A test in memory replaces it with a virtual one.

use std::time::{Duration, Instant};

use jiff::Timestamp;

/// Returns the monotonic time, for timers.
pub fn now() -> Instant {
    #[cfg(test)]
    if let Some(clock) = crate::testing::VirtualClock::current() {
        return clock.now();
    }
    Instant::now()
}

/// Returns the wall-clock time, for stored data.
pub fn wall() -> Timestamp {
    #[cfg(test)]
    if let Some(clock) = crate::testing::VirtualClock::current() {
        return clock.wall();
    }
    Timestamp::now()
}

pub async fn sleep_until(deadline: Instant) {
    #[cfg(test)]
    if let Some(clock) = crate::testing::VirtualClock::current() {
        return clock.sleep_until(deadline).await;
    }
    tokio::time::sleep_until(deadline.into()).await;
}

pub async fn sleep(duration: Duration) {
    sleep_until(now() + duration).await;
}
