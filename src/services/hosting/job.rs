//! Long-running jobs. A server has one job at a time across all processes, and the sender is shown its progress.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use uuid::Uuid;

use super::job_summary;
use super::job_summary::JobState;
use super::{Hosting, JobError, JobRefusal, JobResult};
use crate::hosting::disk::{FileLock, JobProgress, run_blocking};
use crate::player::PlayerRequest;
use crate::services::Sender;
use crate::store::AuditRecord;
use crate::text::errors::OrLog;
use crate::text::messages::{Message, message};

const REPORT_INTERVAL: Duration = Duration::from_millis(250);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Progress {
    pub step: String,
    pub share: f32,
}

/// Sends progress to a command-line caller, whose command only returns when the job ends.
pub type ProgressSender = watch::Sender<Progress>;

/// What the sender of a job is told when it ends.
pub type JobOutcome = Result<Vec<Message>, Message>;

pub struct Job {
    pub hosting: Arc<Hosting>,
    pub sender: Sender,
    pub progress: Arc<JobProgress>,
    /// Whether a stopping proxy waits for this job to finish.
    pub blocks_shutdown: AtomicBool,
    pub(super) key: String,
    pub title: Message,
    began: Timestamp,
    step: ArcSwap<Option<Message>>,
    aborted_by: OnceLock<String>,
    /// What the sender has been told so far, for a command line that prints only when the job ends.
    notices: Mutex<Vec<Message>>,
}

impl Job {
    /// Takes the lock for a new job. `key` names what the job needs exclusively, which is usually a server.
    pub async fn begin(
        hosting: &Arc<Hosting>,
        key: &str,
        title: Message,
        sender: Sender,
    ) -> Result<LockedJob, JobRefusal> {
        let config = hosting.settings.config();
        let signature = title.to_string();
        let path = config.lock_file(&format!("{key}.lock"));
        let taking = run_blocking(move || match FileLock::try_take(&path)? {
            // A full disk must not keep anyone from deleting a backup.
            Some(mut lock) => {
                _ = lock.write_note(&signature);
                Ok(Ok(lock))
            }
            None => Ok(Err(fs_err::read_to_string(&path).unwrap_or_default())),
        });
        let lock = taking.await.map_err(JobError::from)?.map_err(JobRefusal::Busy)?;
        if hosting.stopping.is_cancelled() {
            return Err(JobRefusal::ProxyStopping);
        }
        let job = Arc::new(Self {
            hosting: hosting.clone(),
            sender,
            progress: JobProgress::new(config.settings.hosting.keep_free.0).into(),
            blocks_shutdown: false.into(),
            key: key.to_owned(),
            title,
            began: Timestamp::now(),
            step: ArcSwap::default(),
            aborted_by: OnceLock::new(),
            notices: Mutex::default(),
        });
        hosting.jobs.running.insert(job.key.clone(), job.clone());
        Ok(LockedJob { job, _lock: lock })
    }

    pub fn enter(&self, step: Message) {
        self.progress.begin(1);
        self.step.store(Some(step).into());
    }

    pub fn description(&self) -> Message {
        self.step.load().iter().cloned().fold(self.title.clone(), Message::then)
    }

    fn failure(&self, problem: Message) -> Message {
        let older = self.title.clone().then(message!("job.failed")).then(problem.clone());
        message!("job.failure")
            .with_message("job", self.title.clone())
            .with_message("problem", problem)
            .replacing(older)
    }

    fn summary(&self, state: JobState, detail: &[Message]) -> job_summary::Job {
        let config = self.hosting.settings.config();
        job_summary::Job {
            subject: self.key.clone(),
            title: config.plain(&self.title),
            by: self.sender.name().into(),
            began: self.began,
            state,
            share: self.progress.share(),
            detail: detail.iter().map(|line| config.plain(line)).collect(),
        }
    }

    pub(super) fn running_summary(&self) -> job_summary::Job {
        self.summary(JobState::Running, self.step.load().as_slice())
    }

    fn record(&self, outcome: &JobOutcome) {
        let summary = match outcome {
            Ok(lines) => self.summary(JobState::Done, lines),
            Err(why) => self.summary(JobState::Failed, std::slice::from_ref(why)),
        };
        self.hosting.jobs.add_ended(&summary);
    }

    /// Sends a notice to the sender and the log while the job is running.
    pub fn notify(&self, notice: Message) {
        tracing::info!("{}", printable(&notice));
        if let Sender::Player(player, _) = &self.sender {
            super::announce([player.clone()], &notice);
        }
        self.notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
    }

    /// A failure to write the entry is logged, and does not fail the job.
    pub async fn audit(&self, entry: String) {
        let auditing = self.hosting.store.audit(AuditRecord::now(self.sender.name(), entry)).await;
        auditing.or_log(format_args!("add a job of {} to the audit log", self.sender.name()));
    }

    async fn audit_outcome(&self, outcome: &JobOutcome) {
        let ending = match (outcome, self.aborted_by.get()) {
            (Ok(_), None) => "succeeded".into(),
            (Ok(_), Some(name)) => format!("succeeded, because the abort by {name} came too late"),
            (Err(_), Some(name)) => format!("aborted by {name}"),
            (Err(why), None) => format!("failed: {}", printable(why)),
        };
        self.audit(format!("{}: {ending}", printable(&self.title))).await;
    }

    fn with_notices(&self, outcome: JobOutcome) -> JobOutcome {
        let notices = std::mem::take(&mut *self.notices.lock().unwrap_or_else(PoisonError::into_inner));
        match outcome {
            Ok(lines) => Ok([notices, lines].concat()),
            Err(failure) => Err(Message::lines([notices, vec![failure]].concat())),
        }
    }

    pub fn abort(&self, by: &str) {
        self.aborted_by.get_or_init(|| by.to_owned());
        self.progress.aborted.cancel();
    }

    /// Awaits `wait` unless the job is aborted first. The future must be safe to drop at any point.
    pub async fn unless_aborted<T>(&self, wait: impl Future<Output = T>) -> JobResult<T> {
        tokio::select! {
            biased;
            () = self.progress.aborted.cancelled() => Err(JobError::Aborted),
            value = wait => Ok(value),
        }
    }

    pub async fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Arc<JobProgress>) -> io::Result<T> + Send + 'static,
    ) -> JobResult<T> {
        let progress = self.progress.clone();
        Ok(run_blocking(move || work(&progress)).await?)
    }

    /// Reports the job's progress until the future is dropped.
    async fn report(&self, progress_sender: Option<&ProgressSender>) {
        let bar = Uuid::from_u128(fastrand::u128(..));
        let mut logged = Instant::now();
        loop {
            let description = self.description();
            let share = self.progress.share();
            let step = self.hosting.settings.config().messages.render_default(&description).to_string();
            if logged.elapsed() >= LOG_INTERVAL {
                tracing::info!("{step}: {:.0}%", share * 100.0);
                logged = Instant::now();
            }
            if let Sender::Player(player, _) = &self.sender {
                player.offer(PlayerRequest::ShowProgress(bar, description, share));
            }
            if let Some(progress_sender) = progress_sender {
                drop(progress_sender.send(Progress { step: step.clone(), share }));
            }
            tokio::time::sleep(REPORT_INTERVAL).await;
        }
    }
}

/// A job that holds its lock. The job is listed as running until this is dropped.
pub struct LockedJob {
    job: Arc<Job>,
    _lock: FileLock,
}

impl Drop for LockedJob {
    fn drop(&mut self) {
        self.job.hosting.jobs.running.remove(&self.job.key);
    }
}

impl LockedJob {
    /// Runs the job, even if the returned future is dropped. A player who started the job is told the result.
    pub fn run<F>(
        self,
        progress_sender: Option<ProgressSender>,
        work: impl FnOnce(Arc<Job>) -> F,
    ) -> impl Future<Output = JobOutcome> + 'static
    where
        F: Future<Output = JobOutcome> + Send + 'static,
    {
        let (job, work) = (self.job.clone(), work(self.job.clone()));
        tracing::info!("{} (started by {})", job.title, job.sender.name());
        let task = job.hosting.jobs.tasks.clone().spawn(async move {
            let outcome = tokio::select! {
                outcome = work => outcome,
                () = job.report(progress_sender.as_ref()) => Ok(Vec::new()),
            };
            job.audit_outcome(&outcome).await;
            drop(self);
            job.record(&outcome);
            let outcome = outcome.map_err(|problem| job.failure(problem));
            match &outcome {
                Ok(lines) => lines.iter().for_each(|line| tracing::info!("{}", printable(line))),
                Err(failure) => tracing::error!("{} (started by {})", printable(failure), job.sender.name()),
            }
            if let Sender::Player(player, _) = &job.sender {
                let lines = outcome.clone().unwrap_or_else(|failure| vec![failure]);
                lines.iter().for_each(|line| super::announce([player.clone()], line));
            }
            job.with_notices(outcome)
        });
        async { task.await.unwrap_or_else(|_| Err(message!("command.unavailable"))) }
    }
}

/// Removes control characters, because backup comments and file names come from players.
pub(super) fn printable(message: &Message) -> String {
    message.to_string().replace(char::is_control, " ")
}
