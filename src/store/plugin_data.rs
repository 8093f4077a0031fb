//! Each plugin's own keys and values.

use super::db::{Db, cells};
use super::{Store, StoreResult};

/// A key, with its value if it has one.
pub type Pair = (String, Option<String>);

fn value(db: &mut Db, plugin: &str, key: &str) -> StoreResult<Option<String>> {
    db.first("SELECT value FROM plugin_data WHERE plugin = ?1 AND key = ?2", cells![plugin, key])
}

impl Store {
    pub async fn plugin_values(&self, plugin: String, keys: Vec<String>) -> StoreResult<Vec<Option<String>>> {
        self.read(move |db| keys.iter().map(|key| value(db, &plugin, key)).collect()).await
    }

    /// Returns one page of the entries whose keys start with `prefix`, in key order.
    pub async fn plugin_entries(
        &self,
        plugin: String,
        prefix: String,
        after: String,
        limit: u32,
    ) -> StoreResult<Vec<(String, String)>> {
        let query =
            "SELECT key, value FROM plugin_data WHERE plugin = ?1 AND key >= ?2 AND key > ?3 ORDER BY key LIMIT ?4";
        let mut page: Vec<(String, String)> = self.all(query, cells![plugin, prefix, after, limit]).await?;
        page.retain(|(key, _)| key.starts_with(&prefix));
        Ok(page)
    }

    /// Applies the changes only if every `expected` value matches. Otherwise returns `false`.
    pub async fn change_plugin_values(
        &self,
        plugin: String,
        expected: Vec<Pair>,
        changes: Vec<Pair>,
    ) -> StoreResult<bool> {
        let upsert = "INSERT INTO plugin_data VALUES (?1, ?2, ?3) ON CONFLICT (plugin, key) DO UPDATE SET value = ?3";
        self.write(move |db| {
            db.lock(format_args!("plugin {plugin}"))?;
            for (key, expected) in expected {
                if value(db, &plugin, &key)? != expected {
                    return Ok(false);
                }
            }
            for (key, value) in changes {
                match value {
                    Some(value) => db.execute(upsert, cells![plugin, key, value]),
                    None => db.execute("DELETE FROM plugin_data WHERE plugin = ?1 AND key = ?2", cells![plugin, key]),
                }?;
            }
            Ok(true)
        })
        .await
    }
}
