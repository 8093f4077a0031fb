//! The progress of each world's reset, and the points that players return to when they leave a resettable world.

use jiff::Timestamp;
use uuid::Uuid;

use super::cluster_state::IS_ORPHANED;
use super::db::{Cell, FromCell, cells};
use super::{Store, StoreError, StoreResult};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ResetPhase {
    Precheck,
    Teleport,
    Unload,
    Delete,
    Recreate,
    Verify,
    Complete,
}

impl ResetPhase {
    pub fn name(self) -> &'static str {
        ["PRECHECK", "TELEPORT", "UNLOAD", "DELETE", "RECREATE", "VERIFY", "COMPLETE"][self as usize]
    }
}

impl FromCell for ResetPhase {
    fn from_cell(cell: Cell) -> Option<Self> {
        use ResetPhase::*;
        let name = String::from_cell(cell)?;
        [Precheck, Teleport, Unload, Delete, Recreate, Verify, Complete].into_iter().find(|phase| phase.name() == name)
    }
}

#[derive(Clone, Debug)]
pub struct ResetRecord {
    pub world: String,
    pub at: Timestamp,
    pub phase: ResetPhase,
    pub regions: Vec<String>,
    pub failure: Option<String>,
}

#[derive(Clone, Debug)]
pub struct ReturnPoint {
    pub server: String,
    pub dimension: String,
    /// x, y, z, yaw and pitch.
    pub pose: [f64; 5],
}

impl Store {
    pub async fn resets(&self) -> StoreResult<Vec<ResetRecord>> {
        let record = |(world, at, phase, regions, failure): (_, _, _, String, _)| {
            let regions = serde_json::from_str(&regions).map_err(|_| StoreError::Unreadable("a list of regions"))?;
            Ok(ResetRecord { world, at, phase, regions, failure })
        };
        self.all("SELECT world, at, phase, regions, failure FROM resets", cells![])
            .await?
            .into_iter()
            .map(record)
            .collect()
    }

    pub async fn record_reset(
        &self,
        ResetRecord { world, at, phase, regions, failure }: ResetRecord,
    ) -> StoreResult<()> {
        let upsert = "INSERT INTO resets VALUES (?1, ?2, ?3, ?4, ?5, ?6)
            ON CONFLICT (world) DO UPDATE SET at = ?2, phase = ?3, regions = ?4, failure = ?5, proxy = ?6";
        self.execute(
            upsert,
            cells![world, at, phase.name(), serde_json::Value::from(regions).to_string(), failure, self.proxy],
        )
        .await
    }

    /// Takes over a world's last reset if the proxy that ran it has ended. Returns whether it did.
    pub async fn adopt_reset(&self, world: String) -> StoreResult<bool> {
        let adopt = format!("UPDATE resets SET proxy = ?1 WHERE world = ?2 AND {IS_ORPHANED}");
        self.write(move |db| Ok(db.execute(&adopt, cells![db.proxy, world])? == 1)).await
    }

    pub async fn delete_reset(&self, world: String) -> StoreResult<()> {
        self.execute("DELETE FROM resets WHERE world = ?1", cells![world]).await
    }

    pub async fn set_return_point(&self, player: Uuid, point: ReturnPoint) -> StoreResult<()> {
        let ReturnPoint { server, dimension, pose: [x, y, z, yaw, pitch] } = point;
        let upsert = "INSERT INTO return_points VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)
            ON CONFLICT (player) DO UPDATE SET server = ?2, dimension = ?3, x = ?4, y = ?5, z = ?6, yaw = ?7, pitch = ?8";
        self.execute(upsert, cells![player, server, dimension, x, y, z, yaw, pitch]).await
    }

    pub async fn return_point(&self, player: Uuid) -> StoreResult<Option<ReturnPoint>> {
        let query = "SELECT server, dimension, x, y, z, yaw, pitch FROM return_points WHERE player = ?1";
        let point =
            |(server, dimension, x, y, z, yaw, pitch)| ReturnPoint { server, dimension, pose: [x, y, z, yaw, pitch] };
        Ok(self.first(query, cells![player]).await?.map(point))
    }

    pub async fn delete_return_point(&self, player: Uuid) -> StoreResult<()> {
        self.execute("DELETE FROM return_points WHERE player = ?1", cells![player]).await
    }

    /// Deletes the return points in one dimension of a server, or with `None` in all of its dimensions.
    pub async fn delete_return_points(&self, server: String, dimension: Option<String>) -> StoreResult<()> {
        self.execute(
            "DELETE FROM return_points WHERE server = ?1 AND dimension = coalesce(?2, dimension)",
            cells![server, dimension],
        )
        .await
    }
}
