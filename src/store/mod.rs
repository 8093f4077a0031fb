//! The database. One thread owns the connection, and runs requests in the order that they were made.

mod access_lists;
mod accounts;
mod audit;
mod changes;
mod cluster_state;
mod command_uses;
mod copy;
mod db;
mod game_rules;
mod ledger;
pub mod luckperms;
#[cfg(test)]
mod manual;
mod messages;
mod once;
mod operations;
mod permissions;
mod players;
mod plugin_data;
mod queues;
mod refunds;
mod resets;
mod retention;
mod rewards;
#[cfg(test)]
mod tests;
mod watchers;
mod write_limit;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use accounts::Accounts;
pub use audit::AuditRecord;
pub use changes::{Change, ChangeInbox};
pub use cluster_state::PROXY_KEY;
pub use copy::copy;
pub use db::DbLocation;
pub use game_rules::OverriddenRule;
pub use ledger::{Movement, PaymentId, Transfer, TransferRefusal};
#[cfg(test)]
pub use manual::ManualStore;
pub use permissions::PermissionTables;
pub use queues::SavedQueue;
pub use resets::{ResetPhase, ResetRecord, ReturnPoint};
pub use retention::RetentionTarget;
pub use rewards::{PendingReward, RewardStage};
use tokio::sync::{mpsc, oneshot, watch};
pub use watchers::{PlayerWatch, PlayerWatchers};

use self::db::{Db, TransactionKind, cells};
use crate::model::ProxyId;

/// How many requests may be queued for the store's thread. Beyond this, callers wait.
const BACKLOG: usize = 1024;
/// How long one transaction of a long job may keep others from writing.
pub const BATCH_TIME: Duration = Duration::from_millis(50);

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error("the database failed: {0}")]
    Postgres(String),
    #[error("LuckPerms' database failed: {0}")]
    LuckPerms(String),
    #[error("the database is not answering")]
    TimedOut,
    #[error("the database connection was lost during a change, so the change may or may not be saved")]
    InDoubt,
    #[error("the database has a damaged value where {0} was expected")]
    Unreadable(&'static str),
    #[error("another proxy changed the same data at the same time")]
    Conflict,
    #[error("the database was written by a newer Gatehouse")]
    TooNew,
    #[error("the database could not be upgraded: {0}")]
    Migration(rusqlite_migration::Error),
    #[error("the database could not be opened: {0}")]
    Io(#[from] std::io::Error),
    #[error("{0}")]
    Unusable(String),
    #[error("the database is closed")]
    Closed,
}

impl StoreError {
    fn cause(&self) -> String {
        if let Self::Postgres(why) = self { why.clone() } else { self.to_string() }
    }
}

pub type StoreResult<T> = Result<T, StoreError>;

type Job = Box<dyn FnOnce(&mut Db) + Send>;

#[derive(Clone)]
pub struct Store {
    pub proxy: ProxyId,
    pub location: Arc<DbLocation>,
    jobs: mpsc::Sender<Job>,
    in_doubt: watch::Sender<Vec<uuid::Uuid>>,
}

impl Store {
    /// Opens the database, and blocks until it is ready.
    pub fn open(location: &DbLocation) -> StoreResult<Self> {
        location.check_not_truncated().map_err(|error| StoreError::Unusable(error.to_string()))?;
        Self::start(location.clone().into(), fastrand::i64(1..), None)
    }

    /// Opens a second connection for this proxy, with its own request queue. It receives other proxies' announcements.
    pub async fn open_another(&self, inbox: Arc<ChangeInbox>) -> StoreResult<Self> {
        let (location, proxy) = (self.location.clone(), self.proxy);
        tokio::task::spawn_blocking(move || Self::start(location, proxy, Some(inbox)))
            .await
            .map_err(|_| StoreError::Closed)?
    }

    fn start(location: Arc<DbLocation>, proxy: ProxyId, inbox: Option<Arc<ChangeInbox>>) -> StoreResult<Self> {
        let ((jobs, mut queue), (opening, opened)) = (mpsc::channel::<Job>(BACKLOG), std::sync::mpsc::channel());
        let store = Self { proxy, location: location.clone(), jobs, in_doubt: watch::Sender::default() };
        std::thread::Builder::new().name("store".into()).spawn(move || {
            let mut db = match Db::open(&location, proxy, inbox) {
                Ok(db) => db,
                Err(error) => return drop(opening.send(error)),
            };
            drop(opening);
            while let Some(job) = queue.blocking_recv() {
                // After a panic the job's caller gets an error, and the thread keeps serving other requests.
                if catch_unwind(AssertUnwindSafe(|| job(&mut db))).is_err() {
                    db.roll_back();
                }
            }
        })?;
        opened.recv().map_or(Ok(store), Err)
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Db) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |db| drop(reply.send(query(db))));
        self.jobs.send(job).await.map_err(|_| StoreError::Closed)?;
        answer.await.map_err(|_| StoreError::Closed)?
    }

    /// All of the change is on disk when this returns `Ok`.
    async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Db) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.read(|db| db.transaction(TransactionKind::Change, change)).await
    }

    /// Runs a change that is a single statement.
    async fn execute(&self, statement: &'static str, parameters: &[db::Cell]) -> StoreResult<()> {
        let parameters = parameters.to_vec();
        self.write(move |db| db.execute(statement, &parameters).map(drop)).await
    }

    async fn all<T: db::FromRow + Send + 'static>(
        &self,
        query: &'static str,
        parameters: &[db::Cell],
    ) -> StoreResult<Vec<T>> {
        let parameters = parameters.to_vec();
        self.read(move |db| db.all(query, &parameters)).await
    }

    async fn first<T: db::FromRow + Send + 'static>(
        &self,
        query: &'static str,
        parameters: &[db::Cell],
    ) -> StoreResult<Option<T>> {
        Ok(self.all(query, parameters).await?.into_iter().next())
    }

    /// A long job calls this between its transactions. SQLite has no queue for its write lock, so a running proxy
    /// gets the lock only if it stays free for a while.
    pub async fn let_others_write(&self) {
        if !self.location.is_shared() {
            tokio::time::sleep(BATCH_TIME).await;
        }
    }

    /// Writes a whole copy to a new SQLite file.
    pub async fn back_up(&self, to: &Path) -> StoreResult<()> {
        let to = DbLocation::Sqlite(to.into());
        self.read(move |db| copy::between(db, &mut Db::open(&to, db.proxy, None)?).map(drop)).await
    }

    /// Waits for every earlier request, and folds SQLite's write-ahead log into its file.
    pub async fn checkpoint(&self) -> StoreResult<()> {
        self.read(|db| match db.dialect().is_postgres {
            true => Ok(()),
            false => db.execute("PRAGMA wal_checkpoint(TRUNCATE)", cells![]).map(drop),
        })
        .await
    }
}
