//! Each plugin's own keys and values.

use rusqlite::{Connection, OptionalExtension};

use super::{Store, Stored};

/// A key, with its value if it has one.
pub type Pair = (String, Option<String>);

fn value(connection: &Connection, plugin: &str, key: &str) -> rusqlite::Result<Option<String>> {
    let mut query = connection.prepare_cached("SELECT value FROM plugin_data WHERE plugin = ?1 AND key = ?2")?;
    query.query_row([plugin, key], |row| row.get(0)).optional()
}

impl Store {
    pub async fn plugin_values(&self, plugin: String, keys: Vec<String>) -> Stored<Vec<Option<String>>> {
        self.read(move |connection| keys.iter().map(|key| value(connection, &plugin, key)).collect()).await
    }

    /// One page of those whose keys start so, in their order.
    pub async fn plugin_entries(
        &self,
        plugin: String,
        prefix: String,
        after: String,
        most: u32,
    ) -> Stored<Vec<(String, String)>> {
        let query =
            "SELECT key, value FROM plugin_data WHERE plugin = ?1 AND key >= ?2 AND key > ?3 ORDER BY key LIMIT ?4";
        self.read(move |connection| {
            let mut query = connection.prepare_cached(query)?;
            let mut page: Vec<(String, String)> =
                query.query_map((plugin, &prefix, after, most), |row| row.try_into())?.collect::<Result<_, _>>()?;
            page.retain(|(key, _)| key.starts_with(&prefix));
            Ok(page)
        })
        .await
    }

    /// Changes nothing, and says so, unless all is as expected.
    pub async fn change_plugin_values(&self, plugin: String, expected: Vec<Pair>, changes: Vec<Pair>) -> Stored<bool> {
        self.write(move |transaction| {
            for (key, expected) in expected {
                if value(transaction, &plugin, &key)? != expected {
                    return Ok(false);
                }
            }
            for (key, value) in changes {
                match value {
                    Some(value) => transaction
                        .execute("INSERT OR REPLACE INTO plugin_data VALUES (?1, ?2, ?3)", (&plugin, key, value)),
                    None => {
                        transaction.execute("DELETE FROM plugin_data WHERE plugin = ?1 AND key = ?2", (&plugin, key))
                    }
                }?;
            }
            Ok(true)
        })
        .await
    }
}
