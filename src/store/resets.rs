//! How far each world's reset has got, and where players were before they went to such a world.

use jiff::Timestamp;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{OptionalExtension, Row, params};
use uuid::Uuid;

use super::{Store, Stored};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Precheck,
    Teleport,
    Unload,
    Delete,
    Recreate,
    Verify,
    Complete,
}

impl Phase {
    pub fn name(self) -> &'static str {
        ["PRECHECK", "TELEPORT", "UNLOAD", "DELETE", "RECREATE", "VERIFY", "COMPLETE"][self as usize]
    }
}

impl FromSql for Phase {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        use Phase::*;
        let name = value.as_str()?;
        let phases = [Precheck, Teleport, Unload, Delete, Recreate, Verify, Complete];
        phases.into_iter().find(|phase| phase.name() == name).ok_or(FromSqlError::InvalidType)
    }
}

#[derive(Clone, Debug)]
pub struct ResetRecord {
    pub world: String,
    pub at: Timestamp,
    pub phase: Phase,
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
    pub async fn resets(&self) -> Stored<Vec<ResetRecord>> {
        let record = |row: &Row| {
            let invalid = |error: serde_json::Error| FromSqlError::Other(error.into());
            let regions = serde_json::from_str(row.get_ref(3)?.as_str()?).map_err(invalid)?;
            let at = super::timestamp(row, 1)?.unwrap_or_default();
            Ok(ResetRecord { world: row.get(0)?, at, phase: row.get(2)?, regions, failure: row.get(4)? })
        };
        let query = "SELECT world, at, phase, regions, failure FROM resets";
        self.read(move |connection| connection.prepare_cached(query)?.query_map([], record)?.collect()).await
    }

    pub async fn record_reset(&self, ResetRecord { world, at, phase, regions, failure }: ResetRecord) -> Stored<()> {
        let row = (world, at.as_millisecond(), phase.name(), serde_json::Value::from(regions).to_string(), failure);
        self.write(|transaction| {
            transaction.execute("INSERT OR REPLACE INTO resets VALUES (?1, ?2, ?3, ?4, ?5)", row).map(drop)
        })
        .await
    }

    pub async fn forget_reset(&self, world: String) -> Stored<()> {
        self.write(|transaction| transaction.execute("DELETE FROM resets WHERE world = ?1", [world]).map(drop)).await
    }

    pub async fn set_return_point(&self, player: Uuid, point: ReturnPoint) -> Stored<()> {
        let ReturnPoint { server, dimension, pose: [x, y, z, yaw, pitch] } = point;
        let insert = "INSERT OR REPLACE INTO return_points VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)";
        self.write(move |transaction| {
            transaction.execute(insert, params![player.to_string(), server, dimension, x, y, z, yaw, pitch]).map(drop)
        })
        .await
    }

    pub async fn return_point(&self, player: Uuid) -> Stored<Option<ReturnPoint>> {
        let point = |row: &Row| {
            let pose = [row.get(2)?, row.get(3)?, row.get(4)?, row.get(5)?, row.get(6)?];
            Ok(ReturnPoint { server: row.get(0)?, dimension: row.get(1)?, pose })
        };
        let query = "SELECT server, dimension, x, y, z, yaw, pitch FROM return_points WHERE player = ?1";
        self.read(move |connection| connection.query_row(query, [player.to_string()], point).optional()).await
    }

    pub async fn spend_return_point(&self, player: Uuid) -> Stored<()> {
        let delete = "DELETE FROM return_points WHERE player = ?1";
        self.write(move |transaction| transaction.execute(delete, [player.to_string()]).map(drop)).await
    }

    /// Those in one dimension of a server, or in any.
    pub async fn forget_return_points(&self, server: String, dimension: Option<String>) -> Stored<()> {
        let delete = "DELETE FROM return_points WHERE server = ?1 AND dimension = coalesce(?2, dimension)";
        self.write(move |transaction| transaction.execute(delete, (server, dimension)).map(drop)).await
    }
}
