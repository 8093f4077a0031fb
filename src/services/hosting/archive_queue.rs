//! The queue of archive jobs, and the paths that each sender has chosen.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::DashMap;
use tokio::sync::watch;
use uuid::Uuid;

use super::JobRefusal;
use super::job::Job;
use crate::text::messages::message;

#[derive(Default)]
pub struct ArchiveQueue {
    /// Each player's selected paths. The console's key is `None`.
    pub choices: DashMap<Option<Uuid>, PathSelection>,
    /// The jobs in order of arrival. Only the first `threads` jobs run.
    pub queue: watch::Sender<Vec<Arc<Job>>>,
    pub is_closed: AtomicBool,
}

#[derive(Clone, Default)]
pub struct PathSelection {
    /// The source and the destination, as they were typed.
    pub paths: [Option<String>; 2],
    pub conflicts: Vec<PathBuf>,
}

impl ArchiveQueue {
    pub fn forget(&self, player: Uuid) {
        self.choices.remove(&Some(player));
    }
}

/// A job's slot in the queue. Dropping it frees the slot.
pub struct QueueSlot(Arc<Job>);

impl QueueSlot {
    pub async fn take(job: &Arc<Job>) -> Result<Self, JobRefusal> {
        let config = job.hosting.settings.config();
        let queue = &job.hosting.archives.queue;
        let threads = config.settings.archives.threads.get();
        let most = config.settings.archives.max_queue;
        if !queue.send_if_modified(|jobs| {
            (jobs.len() < threads.saturating_add(most)).then(|| jobs.push(job.clone())).is_some()
        }) {
            return Err(JobRefusal::ArchiveQueueFull(most));
        }
        let slot = Self(job.clone());
        let mut changes = queue.subscribe();
        job.blocks_shutdown.store(config.settings.archives.wait_on_shutdown, Relaxed);
        job.enter(message!("job.queued"));
        let turn =
            async { drop(changes.wait_for(|jobs| jobs.iter().take(threads).any(|each| Arc::ptr_eq(each, job))).await) };
        job.unless_aborted(turn).await?;
        job.enter(message!("job.copying"));
        Ok(slot)
    }
}

impl Drop for QueueSlot {
    fn drop(&mut self) {
        self.0.hosting.archives.queue.send_modify(|jobs| jobs.retain(|job| !Arc::ptr_eq(job, &self.0)));
    }
}
