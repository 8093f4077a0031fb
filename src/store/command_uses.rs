//! Players' cooldowns and use counts, the start time of global resets, and signs that may use a console.

use jiff::Timestamp;
use uuid::Uuid;

use super::db::{Db, cells};
use super::{Change, Store, StoreResult};
use crate::model::CommandUses;

/// Monday 5 January 1970, so that until an owner says otherwise days start at midnight UTC and weeks on Monday.
const FIRST_MONDAY: Timestamp = Timestamp::constant(4 * 86_400, 0);

impl CommandUses {
    pub(super) fn load(db: &mut Db, player: Uuid) -> StoreResult<Self> {
        let cooldowns = db.all("SELECT rule, used_at FROM command_uses WHERE player = ?1", cells![player])?;
        let counts = db.all("SELECT rule, count, used_at FROM command_counts WHERE player = ?1", cells![player])?;
        Ok(Self {
            cooldowns: cooldowns.into_iter().collect(),
            counts: counts.into_iter().map(|(rule, count, at)| (rule, (count, at))).collect(),
        })
    }

    pub(super) fn save(&self, db: &mut Db, player: Uuid) -> StoreResult<()> {
        db.execute("DELETE FROM command_uses WHERE player = ?1", cells![player])?;
        db.execute("DELETE FROM command_counts WHERE player = ?1", cells![player])?;
        let cooldowns: Vec<_> = self.cooldowns.iter().map(|(rule, at)| cells![player, rule, at].to_vec()).collect();
        let counts: Vec<_> =
            self.counts.iter().map(|(rule, (count, at))| cells![player, rule, count, at].to_vec()).collect();
        db.insert_all("INSERT INTO command_uses VALUES {}", &cooldowns)?;
        db.insert_all("INSERT INTO command_counts VALUES {}", &counts).map(drop)
    }
}

impl Store {
    pub async fn reset_epoch(&self) -> StoreResult<Timestamp> {
        Ok(self.first("SELECT max(started_at) FROM global_resets", cells![]).await?.flatten().unwrap_or(FIRST_MONDAY))
    }

    pub async fn start_resets(&self, at: Timestamp) -> StoreResult<()> {
        self.write(move |db| {
            db.execute("INSERT INTO global_resets VALUES (?1)", cells![at]).and_then(|_| db.announce(Change::Lists))
        })
        .await
    }

    pub async fn approve_sign(&self, place: String, command: String) -> StoreResult<()> {
        self.execute(
            "INSERT INTO console_signs VALUES (?1, ?2) ON CONFLICT (place) DO UPDATE SET command = ?2",
            cells![place, command],
        )
        .await
    }

    pub async fn approved_sign(&self, place: String) -> StoreResult<Option<String>> {
        self.first("SELECT command FROM console_signs WHERE place = ?1", cells![place]).await
    }
}
