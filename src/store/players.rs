//! The players who have logged in, and their latest names.

use jiff::Timestamp;
use rusqlite::{OptionalExtension, params};
use uuid::Uuid;

use super::{Store, Stored, permissions};

impl Store {
    /// Records a login, and gives the player whatever was granted to their name before it.
    pub async fn record_login(&self, player: Uuid, name: &str, now: Timestamp) -> Stored<()> {
        let (id, name) = (player.to_string(), name.to_owned());
        self.write(move |transaction| {
            transaction.execute("UPDATE players SET name = NULL WHERE name = ?2 AND id != ?1", [&id, &name])?;
            transaction.execute(
                "INSERT INTO players (id, name, first_seen, last_seen) VALUES (?1, ?2, ?3, ?3)
                 ON CONFLICT (id) DO UPDATE SET name = ?2, last_seen = ?3",
                params![id, name, now.as_millisecond()],
            )?;
            permissions::bind_name(transaction, &name, player)
        })
        .await
    }

    /// The player who last logged in with this name, in any letter case.
    pub async fn player_named(&self, name: &str) -> Stored<Option<Uuid>> {
        let name = name.to_owned();
        let query = "SELECT id FROM players WHERE name = ?1";
        self.read(move |connection| connection.query_row(query, [name], |row| super::uuid(row, 0)).optional()).await
    }

    pub async fn last_server(&self, player: Uuid) -> Stored<Option<String>> {
        let query = "SELECT last_server FROM players WHERE id = ?1";
        self.read(move |connection| connection.query_row(query, [player.to_string()], |row| row.get(0))).await
    }

    pub async fn set_last_server(&self, player: Uuid, server: String) -> Stored<()> {
        let statement = "UPDATE players SET last_server = ?2 WHERE id = ?1";
        self.write(move |transaction| transaction.execute(statement, (player.to_string(), server)).map(drop)).await
    }

    /// Notes the names that another tool knew, where neither the player nor the name is known here.
    pub async fn learn_names(&self, players: Vec<(Uuid, String)>) -> Stored<()> {
        let statement = "INSERT OR IGNORE INTO players (id, name, first_seen, last_seen) VALUES (?1, ?2, 0, 0)";
        self.write(move |transaction| {
            players.iter().try_for_each(|(id, name)| transaction.execute(statement, (id.to_string(), name)).map(drop))
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_name_follows_its_latest_owner() {
        let (store, first, second) = (Store::in_memory(), Uuid::from_u128(1), Uuid::from_u128(2));
        store.record_login(first, "Alex", Timestamp::UNIX_EPOCH).await.unwrap();
        assert_eq!(store.player_named("aLEX").await.unwrap(), Some(first));
        store.record_login(second, "alex", Timestamp::UNIX_EPOCH).await.unwrap();
        assert_eq!(store.player_named("Alex").await.unwrap(), Some(second));
        assert_eq!(store.player_named("' OR 1=1 --").await.unwrap(), None);
    }
}
