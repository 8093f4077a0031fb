//! Waits for a console command to show in a player's packets.

use std::time::{Duration, Instant};

const TIMEOUT: Duration = Duration::from_secs(5);
const INTERVAL: Duration = Duration::from_millis(20);

/// Repeats `check` until it returns a value. Returns `None` if the server has had enough time, and nothing has changed.
pub async fn poll_for_effect<T, F: Future<Output = Option<T>>>(check: impl Fn() -> F) -> Option<T> {
    let deadline = Instant::now() + TIMEOUT;
    while Instant::now() < deadline {
        if let Some(value) = check().await {
            return Some(value);
        }
        tokio::time::sleep(INTERVAL).await;
    }
    None
}
