//! Bans, the whitelist and maintenance.

use jiff::Timestamp;
use uuid::Uuid;

use super::db::cells;
use super::{AuditRecord, Change, Store, StoreResult};
use crate::model::{AccessEntry, AccessEntryKey, AccessListKind};

impl AccessListKind {
    fn name(self) -> &'static str {
        ["ban", "whitelist", "maintenance"][self as usize]
    }
}

impl Store {
    pub async fn access_entries(&self) -> StoreResult<Vec<(AccessEntryKey, AccessEntry)>> {
        let entry = |(name, world, subject, label, reason, expires): (String, _, _, _, _, _)| {
            let list = [AccessListKind::Whitelist, AccessListKind::Maintenance]
                .into_iter()
                .find(|list| list.name() == name)
                .unwrap_or(AccessListKind::Ban);
            (AccessEntryKey { list, world, subject }, AccessEntry { label, reason, expires })
        };
        Ok(self
            .all("SELECT list, world, subject, label, reason, expires_at FROM listings", cells![])
            .await?
            .into_iter()
            .map(entry)
            .collect())
    }

    /// Sets an entry, or with `None` removes it. Returns whether there was an unexpired entry before.
    pub async fn set_access_entry(
        &self,
        key: AccessEntryKey,
        entry: Option<AccessEntry>,
        audit: AuditRecord,
    ) -> StoreResult<bool> {
        self.write(move |db| {
            let (list, world, subject) = (key.list.name(), key.world, key.subject);
            db.lock("listings")?;
            // Other expired entries stay, since they may only look expired because the clock is wrong.
            let removed: Option<Option<Timestamp>> = db.first(
                "DELETE FROM listings WHERE list = ?1 AND world = ?2 AND subject = ?3 RETURNING expires_at",
                cells![list, world, subject],
            )?;
            if let Some(AccessEntry { label, reason, expires }) = entry {
                db.execute(
                    "INSERT INTO listings VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                    cells![list, world, subject, label, reason, expires],
                )?;
            }
            db.announce(Change::Lists)?;
            audit.write(db).map(|()| removed.is_some_and(|expires| expires.is_none_or(|end| end > audit.at)))
        })
        .await
    }

    /// Moves the entries under a player's name to their UUID, so that the entries no longer follow the name.
    pub async fn bind_access_entries(&self, name: &str, player: Uuid) -> StoreResult<()> {
        let row = cells![name.to_ascii_lowercase(), player].clone();
        // If both the name and the UUID are listed, the entry that lasts longer stays.
        let outlasted = "DELETE FROM listings WHERE subject = ?1 AND EXISTS (SELECT 1 FROM listings own
            WHERE own.subject = ?2 AND own.list = listings.list AND own.world = listings.world
            AND listings.expires_at IS NOT NULL AND (own.expires_at IS NULL OR own.expires_at > listings.expires_at))";
        let replaced = "DELETE FROM listings WHERE subject = ?2 AND (list, world) IN (SELECT list, world FROM listings WHERE subject = ?1)";
        self.write(move |db| {
            db.lock("listings")?;
            db.execute(outlasted, &row)?;
            db.execute(replaced, &row)?;
            db.execute("UPDATE listings SET subject = ?2 WHERE subject = ?1", &row)?;
            db.announce(Change::Lists)
        })
        .await
    }
}
