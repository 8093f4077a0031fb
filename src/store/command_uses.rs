//! When each player last used each command that has a cooldown.

use std::collections::HashMap;

use jiff::Timestamp;
use rusqlite::params;
use uuid::Uuid;

use super::{Store, Stored, timestamp};

/// By the rule's pattern. The use is stored rather than the end, so a changed cooldown applies at once.
pub type CommandUses = HashMap<String, Timestamp>;

impl Store {
    pub async fn command_uses(&self, player: Uuid) -> Stored<CommandUses> {
        self.read(move |connection| {
            let mut query = connection.prepare_cached("SELECT rule, used_at FROM command_uses WHERE player = ?1")?;
            query
                .query_map([player.to_string()], |row| Ok((row.get(0)?, timestamp(row, 1)?.unwrap_or_default())))?
                .collect()
        })
        .await
    }

    pub async fn record_command_use(&self, player: Uuid, rule: String, at: Timestamp) -> Stored<()> {
        let statement = "INSERT OR REPLACE INTO command_uses (player, rule, used_at) VALUES (?1, ?2, ?3)";
        self.write(move |transaction| {
            transaction.execute(statement, params![player.to_string(), rule, at.as_millisecond()]).map(drop)
        })
        .await
    }
}
