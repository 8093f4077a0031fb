//! How often one player may make the proxy write to the database.

use std::num::NonZeroU32;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use uuid::Uuid;

/// A rate limit that is keyed by UUID, so reconnecting does not reset it. There is no limit until one is set.
#[derive(Default)]
pub struct WriteLimit(ArcSwapOption<(NonZeroU32, DefaultKeyedRateLimiter<Uuid>)>);

impl WriteLimit {
    pub fn set(&self, per_minute: NonZeroU32) {
        if self.0.load().as_ref().is_none_or(|limit| limit.0 != per_minute) {
            self.0.store(Some(Arc::new((per_minute, RateLimiter::keyed(Quota::per_minute(per_minute))))));
        }
    }

    /// Counts one write, if it is allowed.
    pub fn allows(&self, player: Uuid) -> bool {
        self.0.load().as_ref().is_none_or(|limit| limit.1.check_key(&player).is_ok())
    }

    /// Waits until the limit allows a write that must not be refused.
    pub(super) async fn wait(&self, player: Uuid) {
        if let Some(limit) = self.0.load_full() {
            limit.1.until_key_ready(&player).await;
        }
    }

    pub fn forget_idle_players(&self) {
        if let Some(limit) = &*self.0.load() {
            limit.1.retain_recent();
        }
    }
}
