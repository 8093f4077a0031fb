//! Runs scheduled backups and resets, and resumes the jobs that a crash interrupted.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use jiff::Timestamp;

use super::job::Job;
use super::reset_job::Reset;
use super::{Hosting, JobRefusal, JobResult};
use super::{announce, backups};
use crate::config::{Config, World};
use crate::hosting::Schedule;
use crate::hosting::backup::BackupCause;
use crate::services::Sender;
use crate::store::ResetPhase;
use crate::text::errors::{OrLog, UserError};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// How long a claim is stored. This is longer than any proxy keeps trying to claim a job.
const CLAIM_RETENTION: Period = Period::seconds(30 * 86_400);
const TICK: Duration = Duration::from_millis(250);

/// Each variant holds a world or server name. Jobs are started in the order of the variants.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ScheduledJob {
    /// Finishes an interrupted file swap on a server that has no wrapper process to do so.
    FinishSwap(String),
    Resume(String),
    Reset(String),
    Backup(String),
}

impl Hosting {
    /// Runs until it is dropped. A scheduled job waits while its server has another job.
    pub(super) async fn run_schedules(self: &Arc<Self>) {
        let mut due_jobs = self.interrupted_jobs().await;
        let mut last = Timestamp::now();
        let mut unclaimed = Vec::new();
        // A draining proxy leaves the jobs to its successor.
        while !self.cluster.is_draining() {
            // After a large jump back, waiting for the clock to catch up would stop every schedule. Claims prevent repeats.
            if last.duration_since(Timestamp::now()).as_hours() >= 1 {
                last = Timestamp::now();
            }
            // Setting the clock back must not run a job twice.
            let config = self.settings.config();
            let now = Timestamp::now().max(last);
            let due_time = |schedule: &Option<Schedule>, ahead: Period| {
                schedule.as_ref()?.next_after(ahead.after(last)).filter(|due| *due <= ahead.after(now))
            };
            for local_server in config.local_servers.values() {
                unclaimed.extend(
                    due_time(&local_server.backup_store.settings.schedule, Period::default())
                        .map(|due| (ScheduledJob::Backup(local_server.name.clone()), due)),
                );
            }
            for (world, reset) in config.worlds.all().filter_map(|world| Some((world, world.reset.as_ref()?))) {
                if let Some(due) = due_time(&reset.schedule, Period::default()) {
                    unclaimed.push((ScheduledJob::Reset(world.name.clone()), due));
                } else if let Some(left) =
                    reset.warnings.iter().filter(|ahead| due_time(&reset.schedule, **ahead).is_some()).min()
                {
                    self.warn_of_reset(&config, world, *left);
                }
            }
            last = now;
            // While the database is unreachable, only the latest due time of each job is kept.
            for (scheduled, due) in std::mem::take(&mut unclaimed).into_iter().collect::<BTreeMap<_, _>>() {
                match self.store.claim(format!("{scheduled:?} at {due}"), CLAIM_RETENTION.after(due)).await {
                    Ok(is_ours) => due_jobs.extend(is_ours.then_some(scheduled)),
                    Err(_) => unclaimed.push((scheduled, due)),
                }
            }
            for scheduled in std::mem::take(&mut due_jobs) {
                match self.start_scheduled_job(&config, &scheduled).await {
                    Err(JobRefusal::Busy(_)) => _ = due_jobs.insert(scheduled),
                    Err(error) => tracing::error!("skipped a scheduled job: {}", error.report("start a scheduled job")),
                    Ok(()) => {}
                }
            }
            if tokio::time::timeout(TICK, self.cluster.departures.notified()).await.is_ok() {
                due_jobs.extend(self.orphaned_resets().await);
            }
        }
    }

    fn warn_of_reset(&self, config: &Config, world: &Arc<World>, left: Period) {
        if let Ok(reset) = Reset::from_config(config, world) {
            announce(reset.audience(self), &message!("reset.warning", world = world.name, time = left));
        }
    }

    async fn interrupted_jobs(&self) -> BTreeSet<ScheduledJob> {
        let config = self.settings.config();
        let mut due_jobs = BTreeSet::new();
        for local_server in config.local_servers.values().filter(|local_server| local_server.process.is_none()) {
            if self.has_half_done_swap(local_server).await.unwrap_or(false) {
                due_jobs.insert(ScheduledJob::FinishSwap(local_server.name.clone()));
            }
        }
        due_jobs.extend(self.orphaned_resets().await);
        due_jobs
    }

    /// Adopts the unfinished resets of proxies that have stopped, and returns those that should be resumed.
    async fn orphaned_resets(&self) -> Vec<ScheduledJob> {
        let config = self.settings.config();
        let mut due_jobs = Vec::new();
        let records = self.store.resets().await.or_log("look for unfinished resets").unwrap_or_default();
        for record in records.into_iter().filter(|record| record.phase != ResetPhase::Complete) {
            let Some(world) =
                config.worlds.named(&record.world).filter(|world| config.local_servers.contains_key(&world.server))
            else {
                continue;
            };
            let adopting = self.store.adopt_reset(record.world.clone()).await;
            if adopting.or_log(format_args!("take over the reset of {}", record.world)) != Some(true) {
                continue;
            }
            if world.reset.as_ref().is_some_and(|reset| reset.auto_resume) && record.failure.is_none() {
                due_jobs.push(ScheduledJob::Resume(record.world));
            } else {
                tracing::warn!(
                    "the reset of {} stopped at the phase {}. Run `rwr status` for details.",
                    record.world,
                    record.phase.name()
                );
            }
        }
        due_jobs
    }

    async fn start_scheduled_job(
        self: &Arc<Self>,
        config: &Config,
        scheduled: &ScheduledJob,
    ) -> Result<(), JobRefusal> {
        let world = |name: &str| config.worlds.named(name).ok_or_else(|| JobRefusal::UnknownWorld(name.into()));
        let reset = match scheduled {
            ScheduledJob::FinishSwap(server) => {
                let local_server = config.local_server(server)?.clone();
                let work = async move |job: Arc<Job>| job.clean_up(&local_server).await.map(|()| Vec::new());
                return self.spawn_job(server, message!("job.mending", server = server), work).await;
            }
            ScheduledJob::Backup(server) => {
                let local_server = config.local_server(server)?.clone();
                let work = |job| backups::make_backup(job, local_server, BackupCause::Scheduled, "scheduled".into());
                return self.spawn_job(server, message!("backup.making", server = server), work).await;
            }
            ScheduledJob::Reset(name) => Reset::from_config(config, world(name)?)?,
            ScheduledJob::Resume(name) => Reset::resumed(config, world(name)?, &self.unfinished_reset(name).await?)?,
        };
        let server = reset.local_server.name.clone();
        self.spawn_job(&server, reset.title(), |job| reset.run(job)).await
    }

    async fn spawn_job<F>(
        self: &Arc<Self>,
        server: &str,
        title: Message,
        work: impl FnOnce(Arc<Job>) -> F,
    ) -> Result<(), JobRefusal>
    where
        F: Future<Output = JobResult<Vec<Message>>> + Send + 'static,
    {
        let locked_job = Job::begin(self, server, title, Sender::Console).await?;
        drop(locked_job.run(None, |job| work(job).map_err(|error| error.message())));
        Ok(())
    }
}
