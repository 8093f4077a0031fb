//! The players who have logged in, and their latest names.

use jiff::Timestamp;
use uuid::Uuid;

use super::db::{Db, cells};
use super::{Store, StoreResult, permissions};

const NAMES_PER_TRANSACTION: usize = 2048;

pub(super) fn named(db: &mut Db, name: &str) -> StoreResult<Option<Uuid>> {
    db.first("SELECT id FROM players WHERE lower(name) = ?1", cells![name.to_ascii_lowercase()])
}

impl Store {
    /// Records a login, and gives the player whatever was granted to their name before it.
    pub async fn record_login(&self, player: Uuid, name: &str, now: Timestamp) -> StoreResult<()> {
        let name = name.to_owned();
        self.write(move |db| {
            db.execute(
                "UPDATE players SET name = NULL WHERE lower(name) = lower(?2) AND id != ?1",
                cells![player, name],
            )?;
            db.execute(
                "INSERT INTO players (id, name, first_seen, last_seen) VALUES (?1, ?2, ?3, ?3)
                 ON CONFLICT (id) DO UPDATE SET name = excluded.name, last_seen = ?3",
                cells![player, name, now],
            )?;
            permissions::bind_name(db, &name, player)
        })
        .await
    }

    /// The player who last logged in with this name, in any letter case.
    pub async fn player_named(&self, name: &str) -> StoreResult<Option<Uuid>> {
        let name = name.to_owned();
        self.read(move |db| named(db, &name)).await
    }

    pub async fn last_server(&self, player: Uuid) -> StoreResult<Option<String>> {
        Ok(self.first("SELECT last_server FROM players WHERE id = ?1", cells![player]).await?.flatten())
    }

    pub async fn set_last_server(&self, player: Uuid, server: String) -> StoreResult<()> {
        self.execute("UPDATE players SET last_server = ?2 WHERE id = ?1", cells![player, server]).await
    }

    /// Stores names imported from another tool, unless the player or the name is already known.
    pub async fn import_names(&self, players: Vec<(Uuid, String)>) -> StoreResult<()> {
        let statement = "INSERT INTO players (id, name, first_seen, last_seen) VALUES {} ON CONFLICT DO NOTHING";
        for batch in players.chunks(NAMES_PER_TRANSACTION) {
            let rows: Vec<_> = batch.iter().map(|(id, name)| cells![id, name, 0_i64, 0_i64].to_vec()).collect();
            self.write(move |db| db.insert_all(statement, &rows)).await?;
            self.let_others_write().await;
        }
        Ok(())
    }
}
