//! Changes whose outcome must be known, such as payments.
//!
//! On PostgreSQL each one stores its id in its own transaction. If the connection is lost during the commit, the
//! caller waits for the database to come back, and the stored id then tells whether the change was made.

use std::time::{Duration, Instant};

use tokio::sync::watch;
use uuid::Uuid;

use super::db::{Db, TransactionKind, cells};
use super::{Store, StoreError, StoreResult};

/// How long an operation's id is stored, and so how long its outcome can be learned.
pub(super) const OPERATION_LIFETIME: Duration = Duration::from_secs(7 * 86_400);
const RETRY: Duration = Duration::from_millis(250);

pub(super) enum Attempt<T> {
    Done(T),
    /// The commit was not answered. The value holds only if the operation turns out to be done.
    InDoubt(Uuid, T),
}

/// Keeps a player among [`Store::players_in_doubt`] until it is dropped.
struct InDoubtGuard<'a>(&'a watch::Sender<Vec<Uuid>>, Uuid);

impl Drop for InDoubtGuard<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|players| {
            if let Some(index) = players.iter().position(|player| *player == self.1) {
                players.swap_remove(index);
            }
        });
    }
}

/// Stores an operation's id. This waits for the operation's open transaction, and then stops it from storing the id.
fn record(db: &mut Db, id: Uuid, is_done: bool) -> StoreResult<()> {
    let insert = format!("INSERT INTO operations VALUES (?1, {}, ?2)", db.dialect().now);
    let conflict = if is_done { "" } else { " ON CONFLICT DO NOTHING" };
    db.execute(&(insert + conflict), cells![id, is_done]).map(drop)
}

fn was_done(db: &mut Db, id: Uuid) -> StoreResult<bool> {
    db.transaction(TransactionKind::Operation, |db| {
        record(db, id, false)?;
        db.one("SELECT is_done FROM operations WHERE id = ?1", cells![id])
    })
}

impl Store {
    /// `change` is given the operation's id. An error means that nothing was changed.
    pub(super) async fn attempt<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Db, Uuid) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<Attempt<T>> {
        let id = uuid::Builder::from_random_bytes(fastrand::u128(..).to_le_bytes()).into_uuid();
        self.read(move |db| {
            let mut value = None;
            let committed = db.transaction(TransactionKind::Operation, |db| {
                if db.dialect().is_postgres {
                    record(db, id, true)?;
                }
                value = Some(change(db, id)?);
                Ok(())
            });
            match (committed, value) {
                (Ok(()), Some(value)) => Ok(Attempt::Done(value)),
                (Err(StoreError::InDoubt), Some(value)) => Ok(Attempt::InDoubt(id, value)),
                (committed, _) => Err(committed.err().unwrap_or(StoreError::Closed)),
            }
        })
        .await
    }

    /// Waits until the outcome is known, and returns `Ok` if the operation was done. `what` is for the log.
    pub(super) async fn resolve(&self, id: Uuid, what: &str, player: Option<Uuid>) -> StoreResult<()> {
        tracing::warn!(
            "the database connection was lost during operation {id} ({what}); waiting to learn whether it was saved"
        );
        let began = Instant::now();
        let mut waiting = None;
        while began.elapsed() < OPERATION_LIFETIME {
            match self.read(move |db| was_done(db, id)).await {
                Ok(true) => {
                    tracing::info!("operation {id} went through ({what})");
                    return Ok(());
                }
                Ok(false) => {
                    tracing::info!("operation {id} did not go through ({what})");
                    return Err(StoreError::Postgres("the connection was lost, and nothing was changed".into()));
                }
                Err(_) => {}
            }
            if let Some(player) = player.filter(|_| waiting.is_none()) {
                self.in_doubt.send_modify(|players| players.push(player));
                waiting = Some(InDoubtGuard(&self.in_doubt, player));
            }
            tokio::time::sleep(RETRY).await;
        }
        Err(StoreError::InDoubt)
    }

    /// Like `write`, but waits through an outage to learn the outcome of an unanswered commit.
    pub(super) async fn write_and_resolve<T: Send + 'static>(
        &self,
        what: String,
        change: impl FnOnce(&mut Db) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        match self.attempt(|db, _| change(db)).await? {
            Attempt::Done(value) => Ok(value),
            Attempt::InDoubt(id, value) => self.resolve(id, &what, None).await.map(|()| value),
        }
    }

    /// The players who have a payment or a command waiting for the database to come back.
    pub fn players_in_doubt(&self) -> watch::Receiver<Vec<Uuid>> {
        self.in_doubt.subscribe()
    }

    pub async fn until_in_doubt(&self, player: Uuid) {
        _ = self.players_in_doubt().wait_for(|players| players.contains(&player)).await;
    }
}
