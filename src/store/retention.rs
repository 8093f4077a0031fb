//! Deleting old rows.

use std::time::Duration;

use jiff::Timestamp;

use super::db::cells;
use super::operations::OPERATION_LIFETIME;
use super::{Change, Store, StoreResult, permissions};

/// The most rows that one transaction deletes, so that other writes do not wait long.
const BATCH: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RetentionTarget {
    Ledger,
    AuditLog,
    ExpiredPermissions,
    ExpiredListings,
}

impl RetentionTarget {
    /// The newest row of a log is kept, since SQLite would otherwise reuse its id.
    fn deletion(self) -> &'static str {
        match self {
            Self::Ledger => {
                "DELETE FROM ledger WHERE id IN (SELECT id FROM ledger WHERE at < ?1
                 AND id < (SELECT max(id) FROM ledger) AND id NOT IN (SELECT payment FROM escrow) LIMIT ?2)"
            }
            Self::AuditLog => {
                "DELETE FROM audit_log WHERE id IN (SELECT id FROM audit_log WHERE at < ?1
                 AND id < (SELECT max(id) FROM audit_log) LIMIT ?2)"
            }
            Self::ExpiredPermissions => {
                "DELETE FROM permission_entries WHERE (holder_kind, holder, position) IN
                 (SELECT holder_kind, holder, position FROM permission_entries WHERE expires_at < ?1 LIMIT ?2)"
            }
            Self::ExpiredListings => {
                "DELETE FROM listings WHERE (list, world, subject) IN
                 (SELECT list, world, subject FROM listings WHERE expires_at < ?1 LIMIT ?2)"
            }
        }
    }
}

impl Store {
    /// The time from which ages are counted. It is `now`, but at most `step` later than at the last call, so a clock
    /// that jumps ahead does not make everything old.
    pub async fn advance_retention_clock(&self, now: Timestamp, step: Duration) -> StoreResult<Timestamp> {
        self.write(move |db| {
            db.lock("retention")?;
            let last: Timestamp = db.first("SELECT at FROM retention_clock", cells![])?.unwrap_or(now);
            let trusted = now.min(last.checked_add(step).unwrap_or(now));
            let upsert = "INSERT INTO retention_clock VALUES (1, ?1) ON CONFLICT (id) DO UPDATE SET at = ?1";
            db.execute(upsert, cells![trusted.max(last)])?;
            Ok(trusted)
        })
        .await
    }

    /// Returns how many rows it deleted.
    pub async fn delete_before(&self, history: RetentionTarget, cutoff: Timestamp) -> StoreResult<u64> {
        let mut total = 0;
        loop {
            let deleting = self.write(move |db| {
                match history {
                    RetentionTarget::ExpiredPermissions => db.lock(permissions::LOCK)?,
                    RetentionTarget::ExpiredListings => db.lock("listings")?,
                    RetentionTarget::Ledger | RetentionTarget::AuditLog => db.lock("retention")?,
                }
                let deleted = db.execute(history.deletion(), cells![cutoff, BATCH])?;
                if deleted > 0 && history == RetentionTarget::ExpiredListings {
                    db.announce(Change::Lists)?;
                }
                Ok(deleted)
            });
            let deleted = deleting.await?;
            total += deleted;
            if deleted < u64::from(BATCH) {
                return Ok(total);
            }
            self.let_others_write().await;
        }
    }

    pub async fn delete_old_operations(&self, now: Timestamp) -> StoreResult<()> {
        let cutoff = now.checked_sub(OPERATION_LIFETIME).unwrap_or(Timestamp::UNIX_EPOCH);
        let deletion = "DELETE FROM operations WHERE id IN (SELECT id FROM operations WHERE at < ?1 LIMIT ?2)";
        while self.write(move |db| db.execute(deletion, cells![cutoff, BATCH])).await? == u64::from(BATCH) {}
        Ok(())
    }
}
