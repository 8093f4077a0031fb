//! Players' uses of commands, the clock of global resets, and signs that may use a console.

use std::collections::HashMap;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::{Store, Stored, timestamp};

/// Monday 5 January 1970, so that until an owner says otherwise days start at midnight UTC and weeks on Monday.
const FIRST_MONDAY: Timestamp = Timestamp::constant(4 * 86_400, 0);

/// By the rule's key. The use is stored rather than the end, so a changed rule applies at once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Uses {
    pub cooldowns: HashMap<String, Timestamp>,
    /// With the time of the last.
    pub counts: HashMap<String, (u32, Timestamp)>,
}

impl Uses {
    pub fn count_since(&self, key: &str, reset: Timestamp) -> u32 {
        self.counts
            .get(key)
            .filter(|(_, last)| last.as_millisecond() >= reset.as_millisecond())
            .map_or(0, |(count, _)| *count)
    }

    pub(super) fn load(connection: &Connection, player: &str) -> rusqlite::Result<Self> {
        let mut cooldowns = connection.prepare_cached("SELECT rule, used_at FROM command_uses WHERE player = ?1")?;
        let mut counts =
            connection.prepare_cached("SELECT rule, count, used_at FROM command_counts WHERE player = ?1")?;
        Ok(Self {
            cooldowns: cooldowns
                .query_map([player], |row| Ok((row.get(0)?, timestamp(row, 1)?.unwrap_or_default())))?
                .collect::<Result<_, _>>()?,
            counts: counts
                .query_map([player], |row| Ok((row.get(0)?, (row.get(1)?, timestamp(row, 2)?.unwrap_or_default()))))?
                .collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn save(&self, connection: &Connection, player: &str) -> rusqlite::Result<()> {
        connection.execute("DELETE FROM command_uses WHERE player = ?1", [player])?;
        connection.execute("DELETE FROM command_counts WHERE player = ?1", [player])?;
        for (rule, at) in &self.cooldowns {
            connection.prepare_cached("INSERT INTO command_uses VALUES (?1, ?2, ?3)")?.execute(params![
                player,
                rule,
                at.as_millisecond()
            ])?;
        }
        for (rule, (count, at)) in &self.counts {
            connection.prepare_cached("INSERT INTO command_counts VALUES (?1, ?2, ?3, ?4)")?.execute(params![
                player,
                rule,
                count,
                at.as_millisecond()
            ])?;
        }
        Ok(())
    }
}

impl Store {
    pub async fn reset_epoch(&self) -> Stored<Timestamp> {
        let started = self.read(|connection| {
            connection.query_row("SELECT max(started_at) FROM global_resets", [], |row| timestamp(row, 0))
        });
        Ok(started.await?.unwrap_or(FIRST_MONDAY))
    }

    pub async fn start_resets(&self, at: Timestamp) -> Stored<()> {
        self.write(move |transaction| {
            transaction.execute("INSERT INTO global_resets VALUES (?1)", [at.as_millisecond()]).map(drop)
        })
        .await
    }

    pub async fn approve_sign(&self, place: String, command: String) -> Stored<()> {
        self.write(|transaction| {
            transaction.execute("INSERT OR REPLACE INTO console_signs VALUES (?1, ?2)", [place, command]).map(drop)
        })
        .await
    }

    pub async fn approved_sign(&self, place: String) -> Stored<Option<String>> {
        self.read(|connection| {
            connection
                .query_row("SELECT command FROM console_signs WHERE place = ?1", [place], |row| row.get(0))
                .optional()
        })
        .await
    }
}
