//! The log of what admins changed, and of purchases that an admin should look into.

use jiff::Timestamp;

use super::db::{Db, cells};
use super::{Store, StoreResult};

#[derive(Clone, Debug)]
pub struct AuditRecord {
    pub at: Timestamp,
    pub actor: String,
    pub change: String,
}

impl AuditRecord {
    pub fn now(actor: &str, change: impl Into<String>) -> Self {
        Self { at: Timestamp::now(), actor: actor.to_owned(), change: change.into() }
    }

    pub(super) fn write(&self, db: &mut Db) -> StoreResult<()> {
        // PostgreSQL's text cannot hold a NUL, and a line that was typed can.
        let row = cells![self.at, self.actor, self.change.replace('\0', " ")];
        db.execute("INSERT INTO audit_log (at, actor, change) VALUES (?1, ?2, ?3)", row).map(drop)
    }
}

impl Store {
    pub async fn audit(&self, audit: AuditRecord) -> StoreResult<()> {
        self.write(move |db| audit.write(db)).await
    }

    /// Returns one page of the log, newest first.
    pub async fn audit_log(&self, skip: u32, count: u32) -> StoreResult<Vec<AuditRecord>> {
        let rows = self
            .all("SELECT at, actor, change FROM audit_log ORDER BY id DESC LIMIT ?1 OFFSET ?2", cells![count, skip])
            .await?;
        Ok(rows.into_iter().map(|(at, actor, change)| AuditRecord { at, actor, change }).collect())
    }

    /// Returns the newest entry's id, which rises with every change that an admin makes.
    pub async fn last_audit_id(&self) -> StoreResult<Option<i64>> {
        Ok(self.first("SELECT max(id) FROM audit_log", cells![]).await?.flatten())
    }
}
