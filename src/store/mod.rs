//! The database. One thread owns the connection, and runs requests in the order that they were made.

mod accounts;
mod audit;

mod feeds;
mod game_rules;
mod ledger;
mod listings;
mod permissions;
mod players;
mod plugin_data;
mod queues;
mod resets;
mod rewards;
mod uses;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::{Connection, Row, Transaction, TransactionBehavior};
use rusqlite_migration::{M, Migrations};
use tokio::sync::{mpsc, oneshot};

pub use accounts::{Account, Accounts, variable_key};
pub use audit::Audit;
pub use feeds::{Feed, Feeds};
pub use game_rules::HeldRule;
pub use ledger::{Movement, PaymentId, Refusal, Transfer, Wallet};
pub use listings::{List, Listing, ListingKey};
pub use permissions::{Entry, Grant, HolderId, Scope};
pub use queues::SavedQueue;
pub use resets::{Phase, ResetRecord, ReturnPoint};
pub use rewards::{Handover, Promise, Stage};
pub use uses::Uses;

const MIGRATIONS: &[M] = &[
    M::up(include_str!("../../migrations/0001_initial.sql")),
    M::up(include_str!("../../migrations/0002_accounts.sql")),
    M::up(include_str!("../../migrations/0003_game_rules.sql")),
    M::up(include_str!("../../migrations/0004_command_limits.sql")),
    M::up(include_str!("../../migrations/0005_routing.sql")),
    M::up(include_str!("../../migrations/0006_rewards.sql")),
    M::up(include_str!("../../migrations/0007_resets.sql")),
    M::up(include_str!("../../migrations/0008_plugin_data.sql")),
];
/// Requests that may wait for the thread before their callers do.
const BACKLOG: usize = 1024;
/// How long another process may hold the file before a request fails.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error("the database was written by a newer Gatehouse")]
    TooNew,
    #[error("the database could not be brought up to date: {0}")]
    Migration(rusqlite_migration::Error),
    #[error("the database could not be opened: {0}")]
    Io(#[from] std::io::Error),
    #[error("the database has closed")]
    Closed,
}

pub type Stored<T> = Result<T, StoreError>;

type Job = Box<dyn FnOnce(&mut Connection) + Send>;

#[derive(Clone)]
pub struct Store {
    jobs: mpsc::Sender<Job>,
}

impl Store {
    pub fn open(path: &Path) -> Stored<Self> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)?;
        }
        Self::start(Connection::open(path)?)
    }

    #[cfg(test)]
    pub fn in_memory() -> Self {
        Self::start(Connection::open_in_memory().unwrap()).unwrap()
    }

    fn start(mut connection: Connection) -> Stored<Self> {
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version as usize > MIGRATIONS.len() {
            return Err(StoreError::TooNew);
        }
        Migrations::from_slice(MIGRATIONS).to_latest(&mut connection).map_err(StoreError::Migration)?;

        let (jobs, mut inbox) = mpsc::channel::<Job>(BACKLOG);
        std::thread::Builder::new().name("store".into()).spawn(move || {
            while let Some(job) = inbox.blocking_recv() {
                // Its caller gets an error, and everyone else still has a database.
                _ = catch_unwind(AssertUnwindSafe(|| job(&mut connection)));
            }
        })?;
        Ok(Self { jobs })
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Stored<T> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |connection| drop(reply.send(query(connection))));
        self.jobs.send(job).await.map_err(|_| StoreError::Closed)?;
        Ok(answer.await.map_err(|_| StoreError::Closed)??)
    }

    /// All of the change is on disk when this returns `Ok`, and none of it otherwise.
    async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Transaction) -> rusqlite::Result<T> + Send + 'static,
    ) -> Stored<T> {
        self.read(|connection| {
            let begun = Transaction::new_unchecked(connection, TransactionBehavior::Immediate);
            // Once a lock has outlasted one wait, the requests in line do not each wait it out again.
            connection.busy_timeout(if begun.is_ok() { BUSY_TIMEOUT } else { Duration::ZERO })?;
            let transaction = begun?;
            let value = change(&transaction)?;
            transaction.commit().map(|()| value)
        })
        .await
    }

    /// Writes a whole copy to a new file.
    pub async fn back_up(&self, to: &Path) -> Stored<()> {
        let to = to.to_string_lossy().into_owned();
        self.read(move |connection| connection.execute("VACUUM INTO ?1", [to]).map(drop)).await
    }

    /// Waits for every earlier request, and folds the write-ahead log into the file.
    pub async fn settle(&self) -> Stored<()> {
        self.read(|connection| connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")).await
    }
}

fn uuid(row: &Row, column: usize) -> rusqlite::Result<uuid::Uuid> {
    let invalid = |error: uuid::Error| {
        rusqlite::Error::FromSqlConversionFailure(column, rusqlite::types::Type::Text, error.into())
    };
    row.get_ref(column)?.as_str()?.parse().map_err(invalid)
}

fn timestamp(row: &Row, column: usize) -> rusqlite::Result<Option<Timestamp>> {
    let convert =
        |ms| Timestamp::from_millisecond(ms).map_err(|_| rusqlite::Error::IntegralValueOutOfRange(column, ms));
    row.get::<_, Option<i64>>(column)?.map(convert).transpose()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_database_of_the_first_format_opens_whole() {
        let mut connection = Connection::open_in_memory().unwrap();
        Migrations::from_slice(MIGRATIONS).to_version(&mut connection, 1).unwrap();
        let player = uuid::Uuid::from_u128(7);
        connection.execute("INSERT INTO players VALUES (?1, 'Alex', 0, 0)", [player.to_string()]).unwrap();
        let store = Store::start(connection).unwrap();
        assert_eq!(store.player_named("alex").await.unwrap(), Some(player));
        assert!(Accounts::new(store).subscribe(player).await.unwrap().current().played.is_zero());
    }

    #[tokio::test]
    async fn a_request_that_panics_is_undone_and_the_next_is_served() {
        let store = Store::in_memory();
        let halfway = store.write::<()>(|transaction| {
            transaction
                .execute("INSERT INTO players (id, name, first_seen, last_seen) VALUES ('?', 'Alex', 0, 0)", [])?;
            panic!("on purpose")
        });
        assert!(halfway.await.is_err());
        assert_eq!(store.player_named("Alex").await.unwrap(), None);
    }

    #[test]
    fn a_newer_database_is_left_alone() {
        let connection = Connection::open_in_memory().unwrap();
        connection.pragma_update(None, "user_version", 99).unwrap();
        assert!(matches!(Store::start(connection), Err(StoreError::TooNew)));
    }
}
