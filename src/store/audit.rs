//! The log of what admins changed, and of purchases that an admin should look into.

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::{Store, Stored, timestamp};

#[derive(Clone, Debug)]
pub struct Audit {
    pub at: Timestamp,
    pub actor: String,
    pub change: String,
}

impl Audit {
    pub fn now(actor: &str, change: impl Into<String>) -> Self {
        Self { at: Timestamp::now(), actor: actor.to_owned(), change: change.into() }
    }

    pub(super) fn write(&self, connection: &Connection) -> rusqlite::Result<()> {
        let statement = "INSERT INTO audit_log (at, actor, change) VALUES (?1, ?2, ?3)";
        connection.execute(statement, params![self.at.as_millisecond(), self.actor, self.change]).map(drop)
    }
}

impl Store {
    pub async fn audit(&self, audit: Audit) -> Stored<()> {
        self.write(move |transaction| audit.write(transaction)).await
    }

    /// The newest first.
    pub async fn audit_log(&self, skip: u32, count: u32) -> Stored<Vec<Audit>> {
        self.read(move |connection| {
            let mut query =
                connection.prepare("SELECT at, actor, change FROM audit_log ORDER BY id DESC LIMIT ?1 OFFSET ?2")?;
            let audit = |row: &rusqlite::Row| {
                Ok(Audit { at: timestamp(row, 0)?.unwrap_or_default(), actor: row.get(1)?, change: row.get(2)? })
            };
            query.query_map([count, skip], audit)?.collect()
        })
        .await
    }
}
