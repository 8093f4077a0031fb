//! Lines, as they are kept across a restart.

use uuid::Uuid;

use super::{Store, Stored};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SavedQueue {
    pub is_paused: bool,
    pub players: Vec<Uuid>,
}

impl Store {
    pub async fn queues(&self) -> Stored<Vec<(String, SavedQueue)>> {
        let saved = |row: &rusqlite::Row| {
            let players = row.get_ref(2)?.as_blob()?.as_chunks().0.iter().copied().map(Uuid::from_bytes).collect();
            Ok((row.get(0)?, SavedQueue { is_paused: row.get(1)?, players }))
        };
        self.read(move |connection| {
            connection.prepare("SELECT name, paused, players FROM queues")?.query_map([], saved)?.collect()
        })
        .await
    }

    pub async fn save_queue(&self, name: &str, queue: &SavedQueue) -> Stored<()> {
        let players: Vec<u8> = queue.players.iter().flat_map(Uuid::as_bytes).copied().collect();
        let row = (name.to_owned(), queue.is_paused, players);
        self.write(|transaction| {
            transaction.execute("INSERT OR REPLACE INTO queues VALUES (?1, ?2, ?3)", row).map(drop)
        })
        .await
    }
}
