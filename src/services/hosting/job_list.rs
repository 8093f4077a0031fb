//! The running jobs, and the ones that ended most recently.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use arc_swap::ArcSwap;
use dashmap::DashMap;
use tokio_util::task::TaskTracker;

use super::job::Job;
use super::job_summary;

const MAX_ENDED_JOBS: usize = 20;

#[derive(Default)]
pub struct JobList {
    /// The running jobs, by the key that each has locked.
    pub(super) running: DashMap<String, Arc<Job>>,
    /// The most recently ended jobs, newest first.
    ended: ArcSwap<Vec<job_summary::Job>>,
    pub(super) tasks: TaskTracker,
}

impl JobList {
    pub fn get(&self, key: &str) -> Option<Arc<Job>> {
        self.running.get(key).map(|job| job.clone())
    }

    pub fn is_running(&self, key: &str) -> bool {
        self.running.contains_key(key)
    }

    /// Returns the running jobs, followed by the most recently ended ones.
    pub fn summaries(&self) -> Vec<job_summary::Job> {
        self.running.iter().map(|job| job.running_summary()).chain(self.ended.load().iter().cloned()).collect()
    }

    pub(super) fn add_ended(&self, summary: &job_summary::Job) {
        self.ended
            .rcu::<Vec<_>, _>(|ended| [summary].into_iter().chain(&**ended).take(MAX_ENDED_JOBS).cloned().collect());
    }

    pub fn abort_all(&self, by: &str) {
        for job in &self.running {
            job.abort(by);
        }
    }

    /// Aborts or waits for every job when the proxy stops. An aborted job leaves its server's files intact.
    pub(super) async fn finish(&self) {
        for job in self.running.iter().filter(|job| !job.blocks_shutdown.load(Ordering::Relaxed)) {
            job.abort("the proxy's shutdown");
        }
        self.tasks.close();
        self.tasks.wait().await;
    }
}
