//! The SQLite driver. Only one transaction writes at a time, so named locks are not needed.

use std::path::Path;
use std::time::Duration;

use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, ToSql};
use rusqlite_migration::{M, Migrations};

use super::{Cell, Driver, EachRow, SqlDialect, TransactionKind};
use crate::store::{Change, StoreError, StoreResult};

const MIGRATIONS: &[M] = &[
    M::up(include_str!("../../../migrations/0001_initial.sql")),
    M::up(include_str!("../../../migrations/0002_accounts.sql")),
    M::up(include_str!("../../../migrations/0003_game_rules.sql")),
    M::up(include_str!("../../../migrations/0004_command_limits.sql")),
    M::up(include_str!("../../../migrations/0005_routing.sql")),
    M::up(include_str!("../../../migrations/0006_rewards.sql")),
    M::up(include_str!("../../../migrations/0007_resets.sql")),
    M::up(include_str!("../../../migrations/0008_plugin_data.sql")),
    M::up(include_str!("../../../migrations/0009_many_proxies.sql")),
    M::up(include_str!("../../../migrations/0010_operations.sql")),
    M::up(include_str!("../../../migrations/0011_luckperms_rules.sql")),
];
/// How long another process may hold the file before a request fails.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// This exceeds the number of distinct statements that the store uses.
const STATEMENT_CACHE_SIZE: usize = 128;
const DIALECT: SqlDialect = SqlDialect {
    is_postgres: false,
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    columns: "SELECT name FROM pragma_table_info(?1) ORDER BY cid",
};

pub struct Sqlite(Connection);

impl Sqlite {
    pub fn open(path: &Path) -> StoreResult<Self> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)?;
        }
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.set_prepared_statement_cache_capacity(STATEMENT_CACHE_SIZE);
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version as usize > MIGRATIONS.len() {
            return Err(StoreError::TooNew);
        }
        Migrations::from_slice(MIGRATIONS).to_latest(&mut connection).map_err(StoreError::Migration)?;
        Ok(Self(connection))
    }
}

pub fn peek_group_names(path: &Path) -> rusqlite::Result<Vec<String>> {
    // A read-only connection could not delete the log files that opening creates.
    let connection = Connection::open_with_flags(path, rusqlite::OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.prepare("SELECT name FROM permission_groups")?.query_map([], |row| row.get(0))?.collect()
}

impl ToSql for Cell {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self {
            Self::Null => ValueRef::Null,
            Self::Int(number) => ValueRef::Integer(*number),
            Self::Real(number) => ValueRef::Real(*number),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Blob(bytes) => ValueRef::Blob(bytes),
        }))
    }
}

fn cell(value: ValueRef) -> Cell {
    match value {
        ValueRef::Null => Cell::Null,
        ValueRef::Integer(number) => Cell::Int(number),
        ValueRef::Real(number) => Cell::Real(number),
        ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into()),
        ValueRef::Blob(bytes) => Cell::Blob(bytes.into()),
    }
}

impl Driver for Sqlite {
    fn run(&mut self, sql: &str, parameters: &[Cell], each: EachRow) -> StoreResult<u64> {
        let mut statement = self.0.prepare_cached(sql)?;
        let (width, mut rows) = (statement.column_count(), statement.query(rusqlite::params_from_iter(parameters))?);
        while let Some(row) = rows.next()? {
            each((0..width).map(|column| row.get_ref(column).map(cell)).collect::<Result<_, _>>()?)?;
        }
        Ok(self.0.changes())
    }

    fn begin(&mut self, purpose: TransactionKind) -> StoreResult<()> {
        let begun =
            self.0.execute_batch(if purpose == TransactionKind::Snapshot { "BEGIN" } else { "BEGIN IMMEDIATE" });
        // After one request has timed out on the lock, later requests fail at once instead of each waiting again.
        self.0.busy_timeout(if begun.is_ok() { BUSY_TIMEOUT } else { Duration::ZERO })?;
        Ok(begun?)
    }

    fn commit(&mut self) -> StoreResult<()> {
        Ok(self.0.execute_batch("COMMIT")?)
    }

    fn roll_back(&mut self) {
        _ = self.0.execute_batch("ROLLBACK");
    }

    fn lock(&mut self, _: &str) -> StoreResult<()> {
        Ok(())
    }

    fn announce(&mut self, _: Change) -> StoreResult<()> {
        Ok(())
    }

    fn dialect(&self) -> &'static SqlDialect {
        &DIALECT
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Accounts, DbLocation, Store};

    fn file_of_format(version: usize, rows: &str) -> (tempfile::TempDir, DbLocation) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("old.db");
        let mut connection = Connection::open(&path).unwrap();
        Migrations::from_slice(MIGRATIONS).to_version(&mut connection, version).unwrap();
        connection.execute_batch(rows).unwrap();
        (folder, DbLocation::Sqlite(path))
    }

    #[tokio::test]
    async fn a_database_of_an_earlier_format_opens_whole() {
        let player = uuid::Uuid::from_u128(7);
        let (_folder, first) = file_of_format(1, &format!("INSERT INTO players VALUES ('{player}', 'Alex', 0, 0)"));
        assert_eq!(Store::open(&first).unwrap().player_named("alex").await.unwrap(), Some(player));

        let rows = format!(
            "INSERT INTO ledger VALUES (1, 0, '{player}', 'coins', -5, 0, 'a hat'); INSERT INTO escrow VALUES (1)"
        );
        let (_folder, seventh) = file_of_format(7, &rows);
        let accounts = Accounts::new(Store::open(&seventh).unwrap());
        assert_eq!(accounts.refund_escrow().await.unwrap(), 1);
        assert_eq!(accounts.load(player).await.unwrap().balances["coins"], 5);
    }

    #[test]
    fn a_newer_database_is_left_alone() {
        let (_folder, newer) = file_of_format(1, "PRAGMA user_version = 99");
        assert!(matches!(Store::open(&newer), Err(StoreError::TooNew)));
    }
}
