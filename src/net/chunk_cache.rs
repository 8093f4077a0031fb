//! Applies the configured limit to the chunk cache, and logs when chunks do not fit.

use std::time::{Duration, Instant};

use bytesize::ByteSize;

use crate::protocol::tracking::CHUNK_CACHE;
use crate::services::Services;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);
const WARNING_INTERVAL: Duration = Duration::from_secs(300);

pub fn apply_limit(services: &Services) {
    let limit = services.config().settings.limits.chunk_cache.0;
    CHUNK_CACHE.set_limit(limit.as_u64().try_into().unwrap_or(usize::MAX));
}

/// Runs until it is dropped.
pub async fn watch(services: &Services) {
    let mut reported = 0;
    let mut warned_at = None::<Instant>;
    let mut was_full = false;
    loop {
        tokio::time::sleep(CHECK_INTERVAL).await;
        apply_limit(services);
        let usage = CHUNK_CACHE.usage();
        if usage.refused > reported && warned_at.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
            let cause = if usage.is_full() { "is full" } else { "has reached its limit for one player" };
            tracing::warn!(
                "the chunk cache {cause}, so rules deny actions in {} chunks: raise limits.chunk-cache above {}",
                usage.refused - reported,
                ByteSize(usage.limit as u64)
            );
            (reported, warned_at) = (usage.refused, Some(Instant::now()));
            was_full |= usage.is_full();
        }
        if was_full && !usage.is_full() {
            tracing::info!("the chunk cache has room again");
            was_full = false;
        }
    }
}
