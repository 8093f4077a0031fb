//! Decisions that all proxies must agree on: which proxy runs a one-time job, and their shared secrets.

use jiff::Timestamp;

use super::db::cells;
use super::{Store, StoreError, StoreResult};

/// Claims are kept this long after they expire, for a proxy whose clock is behind.
const GRACE_MS: i64 = 3_600_000;

impl Store {
    /// Returns `true` only to the first proxy that asks for `name`, until the claim has expired.
    pub async fn claim(&self, name: String, expires: Timestamp) -> StoreResult<bool> {
        self.write(move |db| {
            db.lock("claims")?;
            db.execute(
                "DELETE FROM claims WHERE expires_at < ?1",
                cells![Timestamp::now().as_millisecond() - GRACE_MS],
            )?;
            Ok(db.execute("INSERT INTO claims VALUES (?1, ?2) ON CONFLICT DO NOTHING", cells![name, expires])? == 1)
        })
        .await
    }

    /// Returns the first secret that any proxy proposed under this name.
    pub async fn shared_secret(&self, name: &str, proposal: String) -> StoreResult<String> {
        self.execute("INSERT INTO secrets VALUES (?1, ?2) ON CONFLICT DO NOTHING", cells![name, proposal]).await?;
        self.first("SELECT value FROM secrets WHERE name = ?1", cells![name])
            .await?
            .ok_or(StoreError::Unreadable("a secret"))
    }
}
