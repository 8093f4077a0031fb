//! Runs scheduled backups and resets, and resumes the jobs that a crash interrupted.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::job::Job;
use super::reset_job::Reset;
use super::{announce, backups};
use crate::config::{Config, World};
use crate::hosting::Schedule;
use crate::hosting::backup::Cause;
use crate::services::{Network, Sender};
use crate::store::Phase;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// How long a claim is stored. This is longer than any proxy keeps trying to claim a job.
const CLAIM_KEPT: Period = Period::seconds(30 * 86_400);
const TICK: Duration = Duration::from_millis(250);

/// Each variant holds a world or server name. Jobs are started in the order of the variants.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Duty {
    /// Finishes an interrupted file swap on a server that has no wrapper process to do so.
    Mend(String),
    Resume(String),
    Reset(String),
    Backup(String),
}

impl Network {
    /// Runs until it is dropped. A scheduled job waits while its server has another job.
    pub(super) async fn keep_schedules(self: &Arc<Self>) {
        let mut duties = self.interrupted_jobs().await;
        let mut last = Timestamp::now();
        let mut unclaimed = Vec::new();
        // A draining proxy leaves the jobs to its successor.
        while !self.drain.is_begun() {
            // After a large jump back, waiting for the clock to catch up would stop every schedule. Claims prevent repeats.
            if last.duration_since(Timestamp::now()).as_hours() >= 1 {
                last = Timestamp::now();
            }
            // Setting the clock back must not run a job twice.
            let config = self.config();
            let now = Timestamp::now().max(last);
            let comes = |schedule: &Option<Schedule>, ahead: Period| {
                schedule.as_ref()?.next_after(ahead.after(last)).filter(|due| *due <= ahead.after(now))
            };
            for site in config.sites.values() {
                unclaimed.extend(
                    comes(&site.shelf.settings.schedule, Period::default())
                        .map(|due| (Duty::Backup(site.name.clone()), due)),
                );
            }
            for (world, reset) in config.worlds.all().filter_map(|world| Some((world, world.reset.as_ref()?))) {
                if let Some(due) = comes(&reset.schedule, Period::default()) {
                    unclaimed.push((Duty::Reset(world.name.clone()), due));
                } else if let Some(left) =
                    reset.warnings.iter().filter(|ahead| comes(&reset.schedule, **ahead).is_some()).min()
                {
                    self.warn_of_reset(&config, world, *left);
                }
            }
            last = now;
            // While the database is unreachable, only the latest due time of each job is kept.
            for (duty, due) in std::mem::take(&mut unclaimed).into_iter().collect::<BTreeMap<_, _>>() {
                match self.store.claim(format!("{duty:?} at {due}"), CLAIM_KEPT.after(due)).await {
                    Ok(is_ours) => duties.extend(is_ours.then_some(duty)),
                    Err(_) => unclaimed.push((duty, due)),
                }
            }
            for duty in std::mem::take(&mut duties) {
                match self.start_duty(&config, &duty).await {
                    Err(why) if why.key == message!("job.busy", job = "").key => _ = duties.insert(duty),
                    Err(why) => tracing::error!("a scheduled job is left out: {why}"),
                    Ok(()) => {}
                }
            }
            if tokio::time::timeout(TICK, self.cluster.departures.notified()).await.is_ok() {
                duties.extend(self.orphaned_resets().await);
            }
        }
    }

    fn warn_of_reset(&self, config: &Config, world: &Arc<World>, left: Period) {
        if let Ok(reset) = Reset::usual(config, world) {
            announce(reset.audience(self), &message!("reset.warning", world = world.name, time = left));
        }
    }

    async fn interrupted_jobs(&self) -> BTreeSet<Duty> {
        let config = self.config();
        let mut duties = BTreeSet::new();
        for site in config.sites.values().filter(|site| site.process.is_none()) {
            if self.has_half_done_swap(site).await.unwrap_or(false) {
                duties.insert(Duty::Mend(site.name.clone()));
            }
        }
        duties.extend(self.orphaned_resets().await);
        duties
    }

    /// Adopts the unfinished resets of proxies that have stopped, and returns those that should be resumed.
    async fn orphaned_resets(&self) -> Vec<Duty> {
        let config = self.config();
        let mut duties = Vec::new();
        let records = self.store.resets().await.map_err(Message::from).unwrap_or_default();
        for record in records.into_iter().filter(|record| record.phase != Phase::Complete) {
            let Some(world) =
                config.worlds.named(&record.world).filter(|world| config.sites.contains_key(&world.server))
            else {
                continue;
            };
            if self.store.adopt_reset(record.world.clone()).await.map_err(Message::from) != Ok(true) {
                continue;
            }
            if world.reset.as_ref().is_some_and(|reset| reset.auto_resume) && record.failure.is_none() {
                duties.push(Duty::Resume(record.world));
            } else {
                tracing::warn!("the reset of {} stopped at {}; see `rwr status`", record.world, record.phase.name());
            }
        }
        duties
    }

    async fn start_duty(self: &Arc<Self>, config: &Config, duty: &Duty) -> Result<(), Message> {
        let world = |name: &str| config.worlds.named(name).ok_or_else(|| message!("server.unknown", server = name));
        let reset = match duty {
            Duty::Mend(server) => {
                let site = config.site(server)?.clone();
                let begun = Job::begin(self, server, message!("job.mending", server = server), Sender::Console).await?;
                drop(begun.run(None, async move |job: Arc<Job>| Ok(job.tidy(&site).await.map(|()| Vec::new())?)));
                return Ok(());
            }
            Duty::Backup(server) => {
                let site = config.site(server)?.clone();
                let begun =
                    Job::begin(self, server, message!("backup.making", server = server), Sender::Console).await?;
                drop(begun.run(None, |job| backups::make_one(job, site, Cause::Scheduled, "scheduled".into())));
                return Ok(());
            }
            Duty::Reset(name) => Reset::usual(config, world(name)?)?,
            Duty::Resume(name) => Reset::resumed(config, world(name)?, &self.unfinished_reset(name).await?)?,
        };
        let begun = Job::begin(self, &reset.site.name, reset.title(), Sender::Console).await?;
        drop(begun.run(None, |job| reset.run(job)));
        Ok(())
    }
}
