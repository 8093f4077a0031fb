//! Copying one database into another, of either kind.

use super::db::{Cell, Db, TransactionKind, cells};
use super::{DbLocation, StoreError, StoreResult};

/// The tables to copy, each after any that it refers to. `facts`, `operations` and `retention_clock` only serve running
/// proxies, and are left out.
pub(super) const TABLES: [&str; 22] = [
    "audit_log",
    "balances",
    "claims",
    "command_counts",
    "command_uses",
    "console_signs",
    "ledger",
    "escrow",
    "global_resets",
    "held_game_rules",
    "listings",
    "owed_commands",
    "permission_entries",
    "permission_groups",
    "players",
    "plugin_data",
    "queues",
    "resets",
    "return_points",
    "rewards",
    "secrets",
    "variables",
];
/// The tables whose ids come from a PostgreSQL sequence.
const SERIAL_ID_TABLES: [&str; 4] = ["audit_log", "ledger", "owed_commands", "rewards"];
const BATCH: usize = 1024;

/// A checksum of a table's rows that does not depend on their order.
#[derive(Default, PartialEq, Eq)]
struct Digest {
    rows: u64,
    sum: u128,
}

impl Digest {
    fn add(&mut self, row: &[Cell]) {
        let hash = blake3::hash(format!("{row:?}").as_bytes());
        self.sum = self.sum.wrapping_add(u128::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index])));
        self.rows += 1;
    }
}

#[derive(Debug, thiserror::Error)]
pub enum CopyError {
    #[error("there is no database at {0}")]
    NoSource(String),
    #[error("{location}: {error}")]
    Open { location: String, error: StoreError },
    #[error("nothing was copied to {location}: {error}")]
    Copy { location: String, error: StoreError },
}

/// Copies a database, blocking, and returns each table's row count. Nothing is committed unless every row verifies.
pub fn copy(from: &DbLocation, to: &DbLocation) -> Result<Vec<(&'static str, u64)>, CopyError> {
    let cannot_open = |location: &DbLocation, error| CopyError::Open { location: location.to_string(), error };
    let open = |location| Db::open(location, 1, None).map_err(|error| cannot_open(location, error));
    if !from.may_exist() {
        return Err(CopyError::NoSource(from.to_string()));
    }
    from.check_not_truncated().map_err(|why| cannot_open(from, StoreError::Unusable(why.to_string())))?;
    between(&mut open(from)?, &mut open(to)?).map_err(|error| CopyError::Copy { location: to.to_string(), error })
}

pub(super) fn between(from: &mut Db, to: &mut Db) -> StoreResult<Vec<(&'static str, u64)>> {
    from.transaction(TransactionKind::Snapshot, |from| {
        to.transaction(TransactionKind::Snapshot, |to| {
            for table in TABLES {
                if to.first::<i64>(&format!("SELECT 1 FROM {table} LIMIT 1"), cells![])?.is_some() {
                    return Err(StoreError::Unusable(format!(
                        "the target database is not empty: its table {table} has rows"
                    )));
                }
            }
            TABLES.into_iter().map(|table| Ok((table, copy_table(from, to, table)?))).collect()
        })
    })
}

fn copy_table(from: &mut Db, to: &mut Db, table: &str) -> StoreResult<u64> {
    let columns = from.all::<String>(from.dialect().columns, cells![table])?.join(", ");
    let select = format!("SELECT {columns} FROM {table}");
    let insert = format!("INSERT INTO {table} ({columns}) VALUES {{}}");
    let (mut read, mut written, mut batch) = (Digest::default(), Digest::default(), Vec::new());
    let naming_table = |error: StoreError| StoreError::Unusable(format!("in {table}, {error}"));
    from.for_each(&select, cells![], |row| {
        read.add(&row);
        batch.push(row);
        if batch.len() < BATCH {
            Ok(())
        } else {
            to.insert_all(&insert, &std::mem::take(&mut batch)).map(drop).map_err(naming_table)
        }
    })?;
    to.insert_all(&insert, &batch).map_err(naming_table)?;
    if to.dialect().is_postgres && SERIAL_ID_TABLES.contains(&table) {
        to.execute(&format!("SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}"), cells![])?;
    }

    to.for_each(&select, cells![], |row| {
        written.add(&row);
        Ok(())
    })?;
    if read == written {
        Ok(read.rows)
    } else {
        Err(StoreError::Unusable(format!("the copy of the table {table} does not match the original")))
    }
}
