//! Saves queues across a restart.

use uuid::Uuid;

use super::db::cells;
use super::{Store, StoreResult};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SavedQueue {
    pub is_paused: bool,
    pub players: Vec<Uuid>,
}

impl Store {
    pub async fn queues(&self) -> StoreResult<Vec<(String, SavedQueue)>> {
        let saved = |(name, is_paused, players): (_, _, Vec<u8>)| {
            (
                name,
                SavedQueue {
                    is_paused,
                    players: players.as_chunks().0.iter().copied().map(Uuid::from_bytes).collect(),
                },
            )
        };
        Ok(self.all("SELECT name, paused, players FROM queues", cells![]).await?.into_iter().map(saved).collect())
    }

    pub async fn save_queue(&self, name: &str, queue: &SavedQueue) -> StoreResult<()> {
        let players: Vec<u8> = queue.players.iter().flat_map(Uuid::as_bytes).copied().collect();
        let upsert =
            "INSERT INTO queues VALUES (?1, ?2, ?3) ON CONFLICT (name) DO UPDATE SET paused = ?2, players = ?3";
        self.execute(upsert, cells![name, queue.is_paused, players]).await
    }
}
