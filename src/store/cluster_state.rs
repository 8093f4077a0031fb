//! The cluster state: a key-value map that running proxies share, and of which each keeps a copy.
//!
//! Writes are serialized, and each gets the next revision. A proxy that has read up to one revision has therefore
//! missed nothing before it, and a writer sees all earlier writes before it decides what to write.

use std::time::Duration;

use super::db::{Cell, Db, cells};
use super::{Change, Store, StoreResult};
use crate::model::{ClusterEntry, ClusterUpdate, ProxyId, Revision};

/// The prefix of the key under which a proxy records that it is running.
pub const PROXY_KEY: &str = "proxy ";
/// A deleted entry is kept this long, so that other proxies can read that it was deleted.
const TOMBSTONE_LIFETIME: Duration = Duration::from_secs(300);

/// SQL for whether the column `proxy` names a proxy that is no longer running, and not the one in `?1`.
pub(super) const IS_ORPHANED: &str = "proxy != ?1 AND NOT EXISTS (SELECT 1 FROM facts WHERE key = 'proxy ' || CAST(proxy AS TEXT) AND value IS NOT NULL)";

fn since(db: &mut Db, known: Revision) -> StoreResult<Vec<ClusterEntry>> {
    let query = format!(
        "SELECT key, value, revision, {} - at FROM facts WHERE revision > ?1 ORDER BY revision",
        db.dialect().now
    );
    let entry = |(key, value, revision, age): (_, _, _, i64)| ClusterEntry {
        key,
        value,
        revision,
        age: Duration::from_millis(age.max(0) as u64),
    };
    Ok(db.all(&query, cells![known])?.into_iter().map(entry).collect())
}

impl Store {
    /// Passes the entries after revision `known` to `apply`. It runs on the store's thread, since there may be very
    /// many.
    pub async fn cluster_state_since<T: Send + 'static>(
        &self,
        known: Revision,
        apply: impl FnOnce(Vec<ClusterEntry>) -> T + Send + 'static,
    ) -> StoreResult<T> {
        self.read(move |db| since(db, known).map(apply)).await
    }

    /// Runs one sync round: `decide` gets the new entries and returns what to write. Returns the latest revision.
    pub async fn sync_cluster_state(
        &self,
        known: Revision,
        decide: impl FnOnce(Vec<ClusterEntry>) -> Vec<ClusterUpdate> + Send + 'static,
    ) -> StoreResult<Revision> {
        self.write(move |db| {
            db.lock("facts")?;
            let new_entries = since(db, known)?;
            let latest = new_entries.last().map_or(known, |entry| entry.revision);
            let updates = decide(new_entries);
            if updates.is_empty() {
                return Ok(latest);
            }
            // The clock keeps revisions rising even where the table has been emptied, or restored from a backup.
            let now: i64 = db.one(&format!("SELECT {}", db.dialect().now), cells![])?;
            let revision = (latest + 1).max(now.saturating_mul(1000));
            let rows: Vec<Vec<Cell>> = updates.iter().map(|(key, value)| cells![key, value, revision, now].to_vec()).collect();
            let upsert = "INSERT INTO facts VALUES {} ON CONFLICT (key) DO UPDATE
                SET value = excluded.value, revision = excluded.revision, at = excluded.at WHERE facts.value IS DISTINCT FROM excluded.value";
            // A revision that no row has could be given out again, and its rows would then be missed.
            if db.insert_all(upsert, &rows)? == 0 {
                return Ok(latest);
            }
            db.announce(Change::Facts).map(|()| revision)
        })
        .await
    }

    /// Removes old deleted entries, and equally old entries whose keys start with `transient_prefix`.
    pub async fn prune_cluster_state(&self, transient_prefix: &'static str) -> StoreResult<()> {
        self.write(move |db| {
            let sweep =
                format!("DELETE FROM facts WHERE at < {} - ?1 AND (value IS NULL OR key LIKE ?2)", db.dialect().now);
            db.lock("facts")?;
            db.execute(&sweep, cells![TOMBSTONE_LIFETIME.as_millis() as i64, format!("{transient_prefix}%")]).map(drop)
        })
        .await
    }

    pub async fn clear_cluster_state(&self) -> StoreResult<()> {
        self.execute("DELETE FROM facts", cells![]).await
    }

    /// Lists the proxies that have registered as running, and have not been found dead.
    pub async fn proxies(&self) -> StoreResult<Vec<ProxyId>> {
        let keys: Vec<String> =
            self.all("SELECT key FROM facts WHERE key LIKE 'proxy %' AND value IS NOT NULL", cells![]).await?;
        Ok(keys.iter().filter_map(|key| key.strip_prefix(PROXY_KEY)?.parse().ok()).collect())
    }
}
