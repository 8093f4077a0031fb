//! What all proxies must agree on at once: who does something that is done only once, and their common secret.

use jiff::Timestamp;

use super::db::cells;
use super::{Store, StoreError, Stored};

/// Claims are kept this long past their end, for a proxy whose clock is behind.
const GRACE_MS: i64 = 3_600_000;

impl Store {
    /// `true` for the first to ask, among all proxies, until the claim has expired.
    pub async fn claim(&self, name: String, expires: Timestamp) -> Stored<bool> {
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

    /// The first that any proxy has proposed under this name.
    pub async fn common_secret(&self, name: &str, proposal: String) -> Stored<String> {
        self.execute("INSERT INTO secrets VALUES (?1, ?2) ON CONFLICT DO NOTHING", cells![name, proposal]).await?;
        self.first("SELECT value FROM secrets WHERE name = ?1", cells![name])
            .await?
            .ok_or(StoreError::Unreadable("a secret"))
    }
}
