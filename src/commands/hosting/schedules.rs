//! Backups and resets that come round by themselves, and the jobs that a crash has cut short.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::job::Job;
use super::resetting::Reset;
use super::{announce, backups};
use crate::commands::{Network, Sender};
use crate::config::{Config, World};
use crate::hosting::Schedule;
use crate::hosting::backup::Cause;
use crate::logic::duration::Period;
use crate::logic::messages::{Message, message};
use crate::store::Phase;

const TICK: Duration = Duration::from_millis(250);

/// Each by its world's or its server's name. The order is that in which they are started.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Duty {
    /// For a server with no keeper to finish a swap.
    Mend(String),
    Resume(String),
    Reset(String),
    Backup(String),
}

impl Network {
    /// A duty waits while its server has another job. Runs until it is dropped.
    pub(super) async fn keep_schedules(self: &Arc<Self>) {
        let (mut duties, mut last) = (self.interrupted_jobs().await, Timestamp::now());
        loop {
            // A clock that is set back does not bring anything round twice.
            let (config, now) = (self.config(), Timestamp::now().max(last));
            let comes = |schedule: &Option<Schedule>, ahead: Period| {
                schedule
                    .as_ref()
                    .and_then(|schedule| schedule.next_after(ahead.after(last)))
                    .is_some_and(|due| due <= ahead.after(now))
            };
            for site in config.sites.values().filter(|site| comes(&site.shelf.settings.schedule, Period::default())) {
                duties.insert(Duty::Backup(site.name.clone()));
            }
            for (world, reset) in config.worlds.all().filter_map(|world| Some((world, world.reset.as_ref()?))) {
                if comes(&reset.schedule, Period::default()) {
                    duties.insert(Duty::Reset(world.name.clone()));
                } else if let Some(left) = reset.warnings.iter().filter(|ahead| comes(&reset.schedule, **ahead)).min() {
                    self.warn_of_reset(&config, world, *left);
                }
            }
            last = now;
            for duty in std::mem::take(&mut duties) {
                match self.start_duty(&config, &duty).await {
                    Err(why) if why.key == message!("job.busy", job = "").key => _ = duties.insert(duty),
                    Err(why) => tracing::error!("a scheduled job is left out: {why}"),
                    Ok(()) => {}
                }
            }
            tokio::time::sleep(TICK).await;
        }
    }

    /// All who are on its server will have to wait.
    fn warn_of_reset(&self, config: &Config, world: &Arc<World>, left: Period) {
        if Reset::usual(config, world).is_ok() {
            announce(self.players_on(&world.server), &message!("reset.warning", world = world.name, time = left));
        }
    }

    async fn interrupted_jobs(&self) -> BTreeSet<Duty> {
        let (config, mut duties) = (self.config(), BTreeSet::new());
        for site in config.sites.values().filter(|site| site.process.is_none()) {
            if self.has_half_done_swap(site).await.unwrap_or(false) {
                duties.insert(Duty::Mend(site.name.clone()));
            }
        }
        let records = self.store.resets().await.map_err(Message::from).unwrap_or_default();
        for record in records.into_iter().filter(|record| record.phase != Phase::Complete) {
            let is_automatic = config
                .worlds
                .named(&record.world)
                .and_then(|world| world.reset.as_ref())
                .is_some_and(|reset| reset.auto_resume);
            if is_automatic && record.failure.is_none() {
                duties.insert(Duty::Resume(record.world));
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
