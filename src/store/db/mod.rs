//! One connection to SQLite or PostgreSQL. Statements use the SQL that both support, with `?1` for a parameter.

pub mod cells;
mod location;
mod postgres;
mod sqlite;
mod tls;
mod x509;

use std::sync::Arc;

pub(super) use self::cells::cells;
pub use self::cells::{Cell, FromCell, FromRow, ToCell};
pub use self::location::{DbLocation, PostgresServer};
pub use self::postgres::error_chain;
use super::{Change, ChangeInbox, StoreResult};
use crate::model::ProxyId;

/// The most rows in one `INSERT`. Every batch size is a power of two, so that there are few statements to prepare.
const MAX_BATCH: usize = 256;

type EachRow<'a> = &'a mut dyn FnMut(Vec<Cell>) -> StoreResult<()>;

trait Driver: Send {
    /// Returns how many rows it changed.
    fn run(&mut self, sql: &str, parameters: &[Cell], each: EachRow) -> StoreResult<u64>;
    fn begin(&mut self, purpose: TransactionKind) -> StoreResult<()>;
    fn commit(&mut self) -> StoreResult<()>;
    fn roll_back(&mut self);
    fn lock(&mut self, name: &str) -> StoreResult<()>;
    fn announce(&mut self, change: Change) -> StoreResult<()>;
    fn dialect(&self) -> &'static SqlDialect;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TransactionKind {
    Change,
    /// A change whose caller finds out the outcome of an unanswered commit, so the commit does not wait to learn it.
    Operation,
    /// Reads a consistent snapshot of the whole database, or fills an empty database, with no statement timeout.
    Snapshot,
}

/// The SQL that differs between the two databases.
pub struct SqlDialect {
    pub is_postgres: bool,
    /// The database's own clock, in milliseconds.
    pub now: &'static str,
    /// The columns of the table `?1`, in their order.
    pub columns: &'static str,
}

pub struct Db {
    driver: Box<dyn Driver>,
    /// The proxy that owns this connection.
    pub proxy: ProxyId,
}

impl Db {
    /// Opens and migrates the database. Other proxies' announcements go to `inbox`, if there is one.
    pub fn open(location: &DbLocation, proxy: ProxyId, inbox: Option<Arc<ChangeInbox>>) -> StoreResult<Self> {
        let driver: Box<dyn Driver> = match location {
            DbLocation::Sqlite(path) => Box::new(sqlite::Sqlite::open(path)?),
            DbLocation::Postgres(server) => Box::new(postgres::Postgres::open(server, proxy, inbox)?),
        };
        Ok(Self { driver, proxy })
    }

    pub fn dialect(&self) -> &'static SqlDialect {
        self.driver.dialect()
    }

    pub fn execute(&mut self, sql: &str, parameters: &[Cell]) -> StoreResult<u64> {
        self.driver.run(sql, parameters, &mut |_| Ok(()))
    }

    pub fn for_each(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        mut each: impl FnMut(Vec<Cell>) -> StoreResult<()>,
    ) -> StoreResult<()> {
        self.driver.run(sql, parameters, &mut each).map(drop)
    }

    pub fn all<T: FromRow>(&mut self, sql: &str, parameters: &[Cell]) -> StoreResult<Vec<T>> {
        let mut rows = Vec::new();
        self.for_each(sql, parameters, |row| T::from_row(row).map(|row| rows.push(row))).map(|()| rows)
    }

    pub fn first<T: FromRow>(&mut self, sql: &str, parameters: &[Cell]) -> StoreResult<Option<T>> {
        Ok(self.all(sql, parameters)?.into_iter().next())
    }

    /// Runs a statement that always returns a row.
    pub fn one<T: FromRow>(&mut self, sql: &str, parameters: &[Cell]) -> StoreResult<T> {
        self.first(sql, parameters)?.ok_or(super::StoreError::Unreadable("a row"))
    }

    /// Inserts rows in batches, and returns how many changed. `statement` has `{}` where the rows go.
    pub fn insert_all(&mut self, statement: &str, mut rows: &[Vec<Cell>]) -> StoreResult<u64> {
        let mut changed = 0;
        while let Some(width) = rows.first().map(Vec::len) {
            let batch;
            (batch, rows) = rows.split_at(MAX_BATCH.min(1 << rows.len().ilog2()));
            let marks = |row: usize| (1..=width).map(|column| format!("?{}", row * width + column)).collect::<Vec<_>>();
            let values: Vec<_> = (0..batch.len()).map(|row| format!("({})", marks(row).join(", "))).collect();
            changed += self.execute(&statement.replace("{}", &values.join(", ")), &batch.concat())?;
        }
        Ok(changed)
    }

    /// Runs `work` atomically. An error means that nothing changed, unless the error is `InDoubt`.
    pub fn transaction<T>(
        &mut self,
        purpose: TransactionKind,
        work: impl FnOnce(&mut Self) -> StoreResult<T>,
    ) -> StoreResult<T> {
        self.driver.begin(purpose)?;
        work(self).and_then(|value| self.driver.commit().map(|()| value)).inspect_err(|_| self.roll_back())
    }

    pub fn roll_back(&mut self) {
        self.driver.roll_back();
    }

    /// Waits for any other transaction that has locked this name. Later reads see that transaction's changes.
    pub fn lock(&mut self, name: impl std::fmt::Display) -> StoreResult<()> {
        self.driver.lock(&name.to_string())
    }

    /// Notifies other proxies of the change if the transaction commits.
    pub fn announce(&mut self, change: Change) -> StoreResult<()> {
        self.driver.announce(change)
    }
}
