//! Noticing that the system clock has jumped.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::Housekeeping;
use crate::store::StoreResult;
use crate::yaml::duration::Period;

const INTERVAL: Duration = Duration::from_secs(1);
const MIN_JUMP: SignedDuration = SignedDuration::from_secs(5);

impl Housekeeping<'_> {
    pub(super) async fn watch_clock(&self) {
        let mut last = (Instant::now(), Timestamp::now());
        let mut must_correct = false;
        loop {
            tokio::time::sleep(INTERVAL).await;
            let now = (Instant::now(), Timestamp::now());
            let jump = now.1.duration_since(Period(now.0 - last.0).after(last.1));
            last = now;
            if jump.abs() > MIN_JUMP {
                let direction = if jump.is_negative() { "back" } else { "ahead" };
                tracing::warn!("the system clock jumped {direction} by {}", Period(jump.unsigned_abs()));
                must_correct |= jump.is_negative();
            }
            if must_correct {
                must_correct = self.correct_for_earlier_time().await.is_err();
            }
        }
    }

    /// Online players get back the permissions and bans that had looked expired.
    async fn correct_for_earlier_time(&self) -> StoreResult<()> {
        self.accounts.correct_future_uses(None).await?;
        self.permissions.reload().await?;
        self.access_lists.reload().await
    }
}
