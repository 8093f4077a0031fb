//! The cluster state: a key-value map that running proxies share, and of which each keeps a copy.
//!
//! Writes are serialized, and each gets the next revision. A proxy that has read up to one revision has therefore
//! missed nothing before it, and a writer sees all earlier writes before it decides what to write.

use std::time::Duration;

use super::db::{Cell, Db, cells};
use super::{Change, Store, Stored};
use crate::model::{Fact, ProxyId, Revision, Statement};

/// The prefix of the key under which a proxy records that it is running.
pub const PROXY_KEY: &str = "proxy ";
/// A deleted entry is kept this long, so that other proxies can read that it was deleted.
const KEEP: Duration = Duration::from_secs(300);

/// SQL for whether the column `proxy` names a proxy that is no longer running, and not the one in `?1`.
pub(super) const IS_ORPHANED: &str = "proxy != ?1 AND NOT EXISTS (SELECT 1 FROM facts WHERE key = 'proxy ' || CAST(proxy AS TEXT) AND value IS NOT NULL)";

fn since(db: &mut Db, known: Revision) -> Stored<Vec<Fact>> {
    let query = format!(
        "SELECT key, value, revision, {} - at FROM facts WHERE revision > ?1 ORDER BY revision",
        db.dialect().now
    );
    let fact = |(key, value, revision, age): (_, _, _, i64)| Fact {
        key,
        value,
        revision,
        age: Duration::from_millis(age.max(0) as u64),
    };
    Ok(db.all(&query, cells![known])?.into_iter().map(fact).collect())
}

impl Store {
    /// Passes the entries after revision `known` to `apply`. It runs on the store's thread, since there may be very
    /// many.
    pub async fn facts_since<T: Send + 'static>(
        &self,
        known: Revision,
        learn: impl FnOnce(Vec<Fact>) -> T + Send + 'static,
    ) -> Stored<T> {
        self.read(move |db| since(db, known).map(learn)).await
    }

    /// Runs one sync round: `decide` gets the new entries and returns what to write. Returns the latest revision.
    pub async fn exchange_facts(
        &self,
        known: Revision,
        decide: impl FnOnce(Vec<Fact>) -> Vec<Statement> + Send + 'static,
    ) -> Stored<Revision> {
        self.write(move |db| {
            db.lock("facts")?;
            let news = since(db, known)?;
            let latest = news.last().map_or(known, |fact| fact.revision);
            let statements = decide(news);
            if statements.is_empty() {
                return Ok(latest);
            }
            // The clock keeps revisions rising even where the table has been emptied, or restored from a backup.
            let now: i64 = db.one(&format!("SELECT {}", db.dialect().now), cells![])?;
            let revision = (latest + 1).max(now.saturating_mul(1000));
            let rows: Vec<Vec<Cell>> = statements.iter().map(|(key, value)| cells![key, value, revision, now].to_vec()).collect();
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
    pub async fn sweep_facts(&self, fleeting: &'static str) -> Stored<()> {
        self.write(move |db| {
            let sweep =
                format!("DELETE FROM facts WHERE at < {} - ?1 AND (value IS NULL OR key LIKE ?2)", db.dialect().now);
            db.lock("facts")?;
            db.execute(&sweep, cells![KEEP.as_millis() as i64, format!("{fleeting}%")]).map(drop)
        })
        .await
    }

    pub async fn clear_facts(&self) -> Stored<()> {
        self.execute("DELETE FROM facts", cells![]).await
    }

    /// Lists the proxies that have registered as running, and have not been found dead.
    pub async fn proxies(&self) -> Stored<Vec<ProxyId>> {
        let keys: Vec<String> =
            self.all("SELECT key FROM facts WHERE key LIKE 'proxy %' AND value IS NOT NULL", cells![]).await?;
        Ok(keys.iter().filter_map(|key| key.strip_prefix(PROXY_KEY)?.parse().ok()).collect())
    }
}
