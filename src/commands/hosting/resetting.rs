//! One reset, phase by phase. Each phase is stored before it begins.

use std::io;
use std::sync::Arc;

use jiff::Timestamp;

use super::job::Job;
use crate::commands::Outcome;
use crate::config::{Config, Site, World};
use crate::hosting::State;
use crate::hosting::backup::Cause;
use crate::hosting::disk::{fail, off_thread};
use crate::hosting::reset::{Extent, RegionId, ResetSettings};
use crate::hosting::reset_plan::ResetPlan;
use crate::logic::messages::{Message, message};
use crate::logic::subject::Subject;
use crate::player::{Goal, Landing};
use crate::protocol::world::OVERWORLD;
use crate::store::{Phase, ResetRecord};

pub struct Reset {
    pub site: Arc<Site>,
    world: Arc<World>,
    extent: Extent,
    /// Where an earlier attempt had got to.
    reached: Phase,
}

impl World {
    pub(super) fn resets(&self) -> Result<&ResetSettings, Message> {
        self.reset.as_ref().ok_or_else(|| message!("reset.not-set-up", world = self.name))
    }
}

impl Reset {
    /// Of these regions, or with none of all of it.
    pub fn of(config: &Config, world: &Arc<World>, regions: Vec<RegionId>) -> Result<Self, Message> {
        world.resets()?;
        let extent = Extent { dimension: world.dimension.clone(), regions };
        Ok(Self { site: config.site(&world.server)?.clone(), world: world.clone(), extent, reached: Phase::Precheck })
    }

    /// As the world's file has it.
    pub fn usual(config: &Config, world: &Arc<World>) -> Result<Self, Message> {
        match &world.resets()?.regions {
            regions if !regions.enabled => Self::of(config, world, Vec::new()),
            regions if regions.list.is_empty() => Err(message!("reset.no-regions", world = world.name)),
            regions => Self::of(config, world, regions.list.clone()),
        }
    }

    pub fn resumed(config: &Config, world: &Arc<World>, record: &ResetRecord) -> Result<Self, Message> {
        let regions: Result<_, String> = record.regions.iter().map(|region| region.parse()).collect();
        let regions = regions.map_err(|why| message!("command.invalid", problem = why))?;
        Ok(Self { reached: record.phase, ..Self::of(config, world, regions)? })
    }

    pub fn title(&self) -> Message {
        message!("reset.resetting", world = self.world.name)
    }

    pub async fn run(self, job: Arc<Job>) -> Outcome {
        let regions = self.extent.regions.iter().map(RegionId::to_string).collect();
        let mut record = ResetRecord {
            world: self.world.name.clone(),
            at: Timestamp::now(),
            phase: self.reached,
            regions,
            failure: None,
        };
        let outcome = self.go_through(&job, &mut record).await;
        // One that the proxy's own stop has cut short is resumed, as after a crash.
        if let Some(error) = outcome.as_ref().err().filter(|_| !job.network.stopping.is_cancelled()) {
            job.network.store.record_reset(ResetRecord { failure: Some(error.to_string()), ..record }).await?;
        }
        let tidied = job.tidy(&self.site).await;
        let advice = outcome.and_then(|advice| tidied.map(|()| advice))?;
        Ok([message!("reset.done", world = self.world.name)].into_iter().chain(advice).collect())
    }

    /// Until the old files are known to be gone, the safe phase to resume from is the first: the server may have run.
    async fn go_through(&self, job: &Job, record: &mut ResetRecord) -> io::Result<Option<Message>> {
        let (site, store) = (&self.site, &job.network.store);
        let mut enter = |phase: Phase| {
            tracing::info!("the reset of {} enters {}", self.world.name, phase.name());
            record.phase = record.phase.max(phase);
            let record = record.clone();
            async { store.record_reset(record).await.map_err(io::Error::other) }
        };
        let mut downtime = None;
        if self.reached <= Phase::Delete {
            enter(Phase::Precheck).await?;
            job.tidy(site).await?;
            job.check_can_stop(site).await?;
            let (extent, folder, may_be_gone) =
                (self.extent.clone(), site.folder.clone(), self.reached == Phase::Delete);
            let checking = move || {
                if may_be_gone {
                    Ok(!ResetPlan::new(&folder, &extent)?.deleted.is_empty())
                } else {
                    extent.check(&folder).map(|()| true)
                }
            };
            let needs_copy =
                off_thread(checking).await? && self.world.reset.as_ref().is_some_and(|settings| settings.backup);

            enter(Phase::Teleport).await?;
            let (world, extent) = (self.world.name.clone(), self.extent.clone());
            let goal =
                move |subject: Subject| loses_ground(&extent, &subject).then(|| Goal::new(&world, Landing::Spawn));
            let hold = job.evacuate(site, message!("reset.evacuated", world = self.world.name), goal).await?;

            enter(Phase::Unload).await?;
            let copy = needs_copy.then(|| (Cause::Reset, format!("before the reset of {}", self.world.name)));
            downtime = Some(job.take_down(site, hold, copy).await?);

            enter(Phase::Delete).await?;
            let (extent, folder) = (self.extent.clone(), site.folder.clone());
            off_thread(move || ResetPlan::new(&folder, &extent)?.apply(&folder)).await?;
        }
        enter(Phase::Recreate).await?;
        store.forget_return_points(site.name.clone(), self.extent.dimension.clone()).await.map_err(io::Error::other)?;
        let advice = job.bring_up(site, downtime).await?;

        enter(Phase::Verify).await?;
        let is_up = job.network.supervisor(&site.name).is_some_and(|supervisor| supervisor.state() == State::Running);
        if is_up && !job.network.is_running(site).await? {
            return fail("the server says that it is ready, and nothing answers on its port");
        }
        enter(Phase::Complete).await.map(|()| advice)
    }
}

/// Whether what a player stands on is about to go.
fn loses_ground(Extent { dimension, regions }: &Extent, subject: &Subject) -> bool {
    let region = subject
        .senses
        .and_then(|senses| senses.body.pose())
        .map(|pose| RegionId::around(pose.position[0], pose.position[2]));
    match dimension.as_deref() {
        None if regions.is_empty() => true,
        dimension if subject.dimension != dimension.or(Some(OVERWORLD)) => false,
        _ => regions.is_empty() || region.is_none_or(|region| regions.contains(&region)),
    }
}
