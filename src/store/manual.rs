//! A database in memory that runs its requests only when a test tells it to.

use tokio::sync::{mpsc, watch};

use super::{BACKLOG, Db, DbLocation, Job, Store};

pub struct ManualStore {
    db: Db,
    jobs: mpsc::Receiver<Job>,
}

impl ManualStore {
    pub fn new() -> (Self, Store) {
        let location = DbLocation::Sqlite(":memory:".into());
        let proxy = 1;
        let db = Db::open(&location, proxy, None).unwrap();
        let (sender, jobs) = mpsc::channel(BACKLOG);
        (
            Self { db, jobs },
            Store { proxy, location: location.into(), jobs: sender, in_doubt: watch::Sender::default() },
        )
    }

    pub fn run_pending_jobs(&mut self) {
        while let Ok(job) = self.jobs.try_recv() {
            job(&mut self.db);
        }
    }
}
