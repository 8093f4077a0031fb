//! Runs one world reset, phase by phase. Each phase is stored before it begins.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use jiff::Timestamp;
use tokio::time::timeout;

use super::evacuate::AbortHint;
use super::job::Job;
use super::world_manager::ManagedWorld;
use super::{Hosting, JobError, JobRefusal, JobResult};
use crate::config::{Config, LocalServer, World};
use crate::hosting::backup::BackupCause;
use crate::hosting::disk::run_blocking;
use crate::hosting::reset::{RegionId, ResetScope, ResetSettings};
use crate::hosting::reset_plan::ResetPlan;
use crate::hosting::world_manager::Operation;
use crate::hosting::{ProcessState, Spawn};
use crate::lang::player_context::PlayerContext;
use crate::player::{Destination, PlayerHandle, PlayerRequest, RemoteRequest, SpawnMode};
use crate::protocol::world::OVERWORLD;
use crate::store::{ResetPhase, ResetRecord};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// How long a player's task has to report the player's position.
const POSITION_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Reset {
    pub local_server: Arc<LocalServer>,
    world: Arc<World>,
    scope: ResetScope,
    /// The phase that an earlier attempt reached.
    reached: ResetPhase,
    /// Whether a world manager can unload the world, so that the server need not restart.
    can_unload: bool,
    countdown: Period,
}

/// A player who was moved out of a world, their position in it, and whether the reset deletes that position.
type Evacuee = (Arc<PlayerHandle>, Option<Spawn>, bool);

impl World {
    pub fn resets(&self) -> Result<&ResetSettings, JobRefusal> {
        self.reset.as_ref().ok_or_else(|| JobRefusal::ResetNotConfigured(self.name.clone()))
    }
}

impl Reset {
    /// Creates a reset of these regions, or of the whole world if `regions` is empty.
    pub fn of(config: &Config, world: &Arc<World>, regions: Vec<RegionId>) -> Result<Self, JobRefusal> {
        world.resets()?;
        let scope = ResetScope { dimension: world.dimension.clone(), regions };
        Ok(Self {
            local_server: config.local_server(&world.server)?.clone(),
            world: world.clone(),
            scope,
            reached: ResetPhase::Precheck,
            can_unload: config.can_unload(world),
            countdown: Period::default(),
        })
    }

    /// Creates the reset that the world's config describes.
    pub fn from_config(config: &Config, world: &Arc<World>) -> Result<Self, JobRefusal> {
        match &world.resets()?.regions {
            regions if !regions.enabled => Self::of(config, world, Vec::new()),
            regions if regions.list.is_empty() => Err(JobRefusal::NoRegions(world.name.clone())),
            regions => Self::of(config, world, regions.list.clone()),
        }
    }

    pub fn resumed(config: &Config, world: &Arc<World>, record: &ResetRecord) -> Result<Self, JobRefusal> {
        let regions: Result<_, _> = record.regions.iter().map(|region| region.parse::<RegionId>()).collect();
        let regions = regions.map_err(|error| JobRefusal::BadRegion(error.to_string()))?;
        Ok(Self { reached: record.phase, ..Self::of(config, world, regions)? })
    }

    pub fn title(&self) -> Message {
        message!("reset.resetting", world = self.world.name)
    }

    /// Adds the configured countdown. A scheduled reset sends warnings instead.
    pub fn with_countdown(self) -> Self {
        Self { countdown: self.world.reset.as_ref().map_or(self.countdown, |settings| settings.countdown), ..self }
    }

    /// The players who will have to move.
    pub fn audience(&self, hosting: &Hosting) -> Vec<Arc<PlayerHandle>> {
        if self.can_unload {
            hosting.players_in(&self.world)
        } else {
            hosting.players.local_on_server(&self.local_server.name)
        }
    }

    /// Describes what would be deleted and kept, based on the current files.
    pub async fn describe(&self) -> JobResult<Vec<Message>> {
        let (scope, folder) = (self.scope.clone(), self.local_server.folder.clone());
        let plan = run_blocking(move || scope.check(&folder).and_then(|()| ResetPlan::new(&folder, &scope))).await?;
        let (world, server) = (&self.world.name, &self.local_server.name);
        let dimensions = if plan.dimensions.is_empty() { "-".into() } else { plan.dimensions.join(", ") };
        let regions = self.scope.regions.iter().map(RegionId::to_string).collect::<Vec<_>>().join("  ");
        let mut lines = vec![if regions.is_empty() {
            message!("reset.plan.deletes", world = world, dimensions = dimensions)
        } else {
            message!("reset.plan.deletes-regions", world = world, dimensions = dimensions, regions = regions)
        }];
        if self.scope.is_whole_server() {
            lines.extend([message!("reset.plan.new-seed"), message!("reset.plan.keeps-data")]);
        } else {
            lines.push(message!("reset.plan.keeps-rest", server = server));
        }
        if !plan.kept_worlds.is_empty() {
            lines.push(message!("reset.plan.keeps-worlds", worlds = plan.kept_worlds.join(", ")));
        }
        lines.extend(plan.damaged.iter().map(|file| message!("reset.plan.damaged", file = file.display())));
        lines.push(if self.can_unload {
            message!("reset.plan.no-restart", world = world, server = server)
        } else {
            message!("reset.plan.restart", server = server)
        });
        Ok(lines)
    }

    pub async fn run(self, job: Arc<Job>) -> JobResult<Vec<Message>> {
        // If `describe` fails, the first phase fails too and stores the error. An abort here stores nothing.
        if self.reached <= ResetPhase::Delete
            && let Ok(lines) = self.describe().await
        {
            lines.into_iter().for_each(|line| job.notify(line));
            let warning = |left: Period| message!("reset.countdown", world = self.world.name, time = left);
            job.count_down(self.countdown, || self.audience(&job.hosting), warning, AbortHint::reset(&self.world.name))
                .await?;
        }
        let regions = self.scope.regions.iter().map(RegionId::to_string).collect();
        let mut record = ResetRecord {
            world: self.world.name.clone(),
            at: Timestamp::now(),
            phase: self.reached,
            regions,
            failure: None,
        };
        let outcome = self.run_phases(&job, &mut record).await;
        // A reset that was interrupted by the proxy's shutdown is resumed later, as it is after a crash.
        if let Some(error) = outcome.as_ref().err().filter(|_| !job.hosting.stopping.is_cancelled()) {
            job.hosting.store.record_reset(ResetRecord { failure: Some(error.to_string()), ..record }).await?;
        }
        let tidied = job.clean_up(&self.local_server).await;
        let advice = outcome.and_then(|advice| tidied.map(|()| advice))?;
        Ok([message!("reset.done", world = self.world.name)].into_iter().chain(advice).collect())
    }

    /// Until the old files are known to be gone, a resumed reset starts from the first phase, because the server may
    /// have run in between.
    async fn run_phases(&self, job: &Job, record: &mut ResetRecord) -> JobResult<Option<Message>> {
        let needs_backup = self.reached <= ResetPhase::Delete && self.precheck(job, record).await?;
        let managed = job.hosting.settings.config().managed(&self.world).await?;
        let advice = match managed {
            Some(managed) if self.can_unload && job.is_up(&self.local_server.name).await? => {
                self.without_restart(job, record, &managed, needs_backup).await.map(|()| None)
            }
            _ => self.with_restart(job, record, needs_backup).await,
        }?;

        self.enter(job, record, ResetPhase::Verify).await?;
        let supervisor = job.hosting.servers.supervisor(&self.local_server.name);
        let is_up = supervisor.is_some_and(|supervisor| supervisor.state() == ProcessState::Running);
        if is_up && !job.hosting.is_running(&self.local_server).await? {
            return Err(JobError::NotListening);
        }
        self.enter(job, record, ResetPhase::Complete).await.map(|()| advice)
    }

    async fn enter(&self, job: &Job, record: &mut ResetRecord, phase: ResetPhase) -> JobResult<()> {
        tracing::info!("the reset of {} has reached the phase {}", self.world.name, phase.name());
        record.phase = record.phase.max(phase);
        Ok(job.hosting.store.record_reset(record.clone()).await?)
    }

    /// Returns whether a backup must be made first.
    async fn precheck(&self, job: &Job, record: &mut ResetRecord) -> JobResult<bool> {
        self.enter(job, record, ResetPhase::Precheck).await?;
        job.clean_up(&self.local_server).await?;
        job.check_can_stop(&self.local_server).await?;
        let (scope, folder) = (self.scope.clone(), self.local_server.folder.clone());
        let may_be_gone = self.reached == ResetPhase::Delete;
        let checking = move || {
            if may_be_gone {
                Ok(!ResetPlan::new(&folder, &scope)?.deleted.is_empty())
            } else {
                scope.check(&folder).map(|()| true)
            }
        };
        Ok(run_blocking(checking).await? && self.world.reset.as_ref().is_some_and(|settings| settings.backup))
    }

    fn backup_comment(&self) -> String {
        format!("before the reset of {}", self.world.name)
    }

    async fn enter_recreate(&self, job: &Job, record: &mut ResetRecord) -> JobResult<()> {
        self.enter(job, record, ResetPhase::Recreate).await?;
        let forgetting =
            job.hosting.store.delete_return_points(self.local_server.name.clone(), self.scope.dimension.clone());
        Ok(forgetting.await?)
    }

    async fn with_restart(
        &self,
        job: &Job,
        record: &mut ResetRecord,
        needs_backup: bool,
    ) -> JobResult<Option<Message>> {
        let local_server = &self.local_server;
        let mut downtime = None;
        if self.reached <= ResetPhase::Delete {
            self.enter(job, record, ResetPhase::Teleport).await?;
            let (world, scope) = (self.world.name.clone(), self.scope.clone());
            let destination = move |subject: PlayerContext| {
                is_in_reset_area(&scope, &subject).then(|| Destination::new(&world, SpawnMode::Spawn))
            };
            let hold =
                job.evacuate(local_server, message!("reset.evacuated", world = self.world.name), destination).await?;

            self.enter(job, record, ResetPhase::Unload).await?;
            downtime = Some(
                job.stop_server(local_server, hold, needs_backup.then(|| (BackupCause::Reset, self.backup_comment())))
                    .await?,
            );

            self.enter(job, record, ResetPhase::Delete).await?;
            let (scope, folder) = (self.scope.clone(), local_server.folder.clone());
            run_blocking(move || ResetPlan::new(&folder, &scope)?.apply(&folder)).await?;
        }
        self.enter_recreate(job, record).await?;
        job.finish_restart(local_server, downtime).await
    }

    /// Resets the world while its server runs. Even after a failure, the world is loaded again and its players are
    /// returned.
    async fn without_restart(
        &self,
        job: &Job,
        record: &mut ResetRecord,
        managed: &ManagedWorld,
        needs_backup: bool,
    ) -> JobResult<()> {
        // Before anything is deleted, loading proves that the level name and the dimension are the same world.
        if self.world.is_loaded() {
            job.load_world(managed).await?;
        }
        if self.reached > ResetPhase::Delete {
            return self.enter_recreate(job, record).await;
        }
        self.enter(job, record, ResetPhase::Teleport).await?;
        let evacuees = self.record_positions(&job.hosting).await;
        let mut closed = job.close_world(&self.world).await;

        let deleting = self.unload_and_delete(job, record, managed, needs_backup).await;
        let is_deleted = deleting.is_ok();
        let recreating = if is_deleted { self.enter_recreate(job, record).await } else { deleting };
        let loading = if self.world.is_loaded() { job.load_world(managed).await } else { Ok(()) };

        let remote_players = std::mem::take(&mut closed.remote_players);
        drop(closed);
        if loading.is_ok() {
            self.return_players(&job.hosting, evacuees, is_deleted);
            job.hosting
                .cluster
                .deliver(&remote_players, RemoteRequest::Go(self.world.name.clone(), SpawnMode::Spawn))
                .await;
        }
        recreating.and(loading)
    }

    async fn unload_and_delete(
        &self,
        job: &Job,
        record: &mut ResetRecord,
        managed: &ManagedWorld,
        needs_backup: bool,
    ) -> JobResult<()> {
        job.progress.advance(0)?;
        self.enter(job, record, ResetPhase::Unload).await?;
        job.run_manager_operation(managed, Operation::Unload { saves: true }).await?;
        if needs_backup {
            job.back_up_and_report(&self.local_server, BackupCause::Reset, self.backup_comment(), false).await?;
        }
        job.progress.advance(0)?;
        job.check_is_unloaded(managed).await?;

        self.enter(job, record, ResetPhase::Delete).await?;
        let (scope, folder) = (self.scope.clone(), self.local_server.folder.clone());
        Ok(run_blocking(move || ResetPlan::new(&folder, &scope)?.apply_to_unloaded(&folder)).await?)
    }

    async fn record_positions(&self, hosting: &Hosting) -> Vec<Evacuee> {
        let players = hosting.players_in(&self.world);
        super::announce(players.iter().cloned(), &message!("reset.evacuated", world = self.world.name));
        let noting = players.into_iter().map(|player| {
            let scope = self.scope.clone();
            async move {
                let asking = player.inspect(move |subject| (position_of(&subject), is_in_reset_area(&scope, &subject)));
                let (location, is_lost) =
                    timeout(POSITION_TIMEOUT, asking).await.ok().flatten().unwrap_or((None, true));
                (player, location, is_lost)
            }
        });
        join_all(noting).await
    }

    /// A player who has gone to another server meanwhile stays there.
    fn return_players(&self, hosting: &Hosting, evacuees: Vec<Evacuee>, is_deleted: bool) {
        for (player, location, is_lost) in
            evacuees.into_iter().filter(|(player, ..)| player.is_on(&self.local_server.name))
        {
            let location = location.filter(|_| !(is_deleted && is_lost)).map(Box::new);
            let destination = Destination { location, ..Destination::new(&self.world.name, SpawnMode::Spawn) };
            hosting.tasks.spawn(async move { player.send(PlayerRequest::Go(destination)).await });
        }
    }
}

fn position_of(subject: &PlayerContext) -> Option<Spawn> {
    let pose = subject.tracker?.body.pose()?;
    let ([x, y, z], yaw, pitch) = (pose.position, pose.yaw.rem_euclid(360.0).into(), pose.pitch.into());
    Some(Spawn { x, y, z, yaw, pitch, dimension: subject.dimension.map(str::to_owned) }).filter(Spawn::is_possible)
}

/// Returns whether the reset deletes the terrain at the player's position.
fn is_in_reset_area(ResetScope { dimension, regions }: &ResetScope, subject: &PlayerContext) -> bool {
    let region = subject
        .tracker
        .and_then(|tracker| tracker.body.pose())
        .map(|pose| RegionId::around(pose.position[0], pose.position[2]));
    match dimension.as_deref() {
        None if regions.is_empty() => true,
        dimension if subject.dimension != dimension.or(Some(OVERWORLD)) => false,
        _ => regions.is_empty() || region.is_none_or(|region| regions.contains(&region)),
    }
}
