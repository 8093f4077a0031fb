//! Loading and unloading one world through its server's world manager, while the server runs.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout};

use super::job::Job;
use super::{Hosting, JobError, JobResult};
use crate::config::{Config, World};
use crate::hosting::disk::run_blocking;
use crate::hosting::world_manager::{DimensionStatus, Operation, WorldManager};
use crate::hosting::{Console, ConsoleError, layout};
use crate::player::{PlayerHandle, RemoteRequest, SpawnMode};
use crate::protocol::world::{END, NETHER, OVERWORLD};
use crate::text::messages::message;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// A player who is still in the world by then is left to the world manager, which moves them or refuses.
const EVACUATION_TIMEOUT: Duration = Duration::from_secs(30);
/// A server does not answer while it copies a world, or generates a spawn.
const BUSY_TIMEOUT: Duration = Duration::from_secs(300);
const UNREACHABLE_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_QUOTED: usize = 300;

/// A world, as its server's world manager knows it.
pub struct ManagedWorld {
    pub server: String,
    pub dimension: String,
    pub level_name: String,
    pub manager: WorldManager,
}

impl Config {
    pub fn world_manager(&self, server: &str) -> Option<&WorldManager> {
        self.settings.servers.get(&self.servers.get(server)?.label)?.world_manager.as_ref()
    }

    /// A data pack's dimension has a namespace of its own, and Bukkit cannot load it again once it is unloaded.
    fn manager_of(&self, world: &World) -> Option<&WorldManager> {
        let is_bukkit_world = world.dimension.as_ref()?.starts_with("minecraft:") || world.level_name.is_some();
        self.world_manager(&world.server).filter(|_| is_bukkit_world)
    }

    /// Whether a world can be unloaded without a restart. Its players need the server's spawn to wait at.
    pub fn can_unload(&self, world: &World) -> bool {
        let spawn = self.worlds.named(&world.server).map(|server| server.spawn_dimension());
        world.can_be_closed() && spawn != world.dimension.as_deref() && self.manager_of(world).is_some()
    }

    /// Returns `None` if no world manager is in charge of this world.
    pub async fn managed(&self, world: &World) -> io::Result<Option<ManagedWorld>> {
        let (Some(manager), Some(dimension)) = (self.manager_of(world), world.dimension.clone()) else {
            return Ok(None);
        };
        let folder = self.local_servers.get(&world.server).map(|local_server| local_server.folder.clone());
        let wanted = dimension.clone();
        let finding = move || {
            let main = folder.as_deref().map_or(Ok("world".into()), layout::level_name)?.display().to_string();
            Ok(match wanted.as_str() {
                OVERWORLD => main,
                NETHER => format!("{main}_nether"),
                END => format!("{main}_the_end"),
                _ => {
                    let level_on_disk = folder.map_or(Ok(None), |folder| layout::plugin_level(&folder, &wanted))?;
                    level_on_disk.unwrap_or_else(|| wanted.trim_start_matches("minecraft:").into())
                }
            })
        };
        let level_name = match &world.level_name {
            Some(name) => name.clone(),
            None => run_blocking(finding).await?,
        };
        Ok(Some(ManagedWorld { server: world.server.clone(), dimension, level_name, manager: manager.clone() }))
    }
}

impl Hosting {
    pub(super) fn players_in(&self, world: &World) -> Vec<Arc<PlayerHandle>> {
        let mut players = self.players.local_on_server(&world.server);
        players.retain(|player| player.context.load().worlds.contains(&world.name));
        players
    }
}

/// Keeps players out of a world until it is dropped.
pub struct ClosedWorld {
    hosting: Arc<Hosting>,
    name: String,
    /// The players of other proxies who were moved out.
    pub remote_players: Vec<Arc<PlayerHandle>>,
}

impl Drop for ClosedWorld {
    fn drop(&mut self) {
        self.hosting.settings.update(|shared_settings| {
            shared_settings.closed_worlds =
                shared_settings.closed_worlds.iter().filter(|name| **name != self.name).cloned().collect();
        });
    }
}

fn shortened(reply: &str) -> String {
    reply.trim().chars().take(MAX_QUOTED).collect()
}

impl Job {
    /// Returns whether a server is running. If a managed server is starting or stopping, this waits for it.
    pub async fn is_up(&self, server: &str) -> JobResult<bool> {
        match (self.hosting.servers.supervisor(server), self.hosting.settings.config().local_servers.get(server)) {
            (Some(supervisor), _) => Ok(self.unless_aborted(supervisor.keep_if_stopped()).await?.is_none()),
            (None, Some(local_server)) => Ok(self.hosting.is_running(local_server).await?),
            (None, None) => Ok(true),
        }
    }

    /// Moves a world's players to their server's spawn. Nobody else on the server is moved.
    pub async fn close_world(&self, world: &World) -> ClosedWorld {
        self.enter(message!("job.evacuating"));
        let hosting = &self.hosting;
        let mut remote_players = hosting.players.in_world(&world.name);
        remote_players.retain(|player| player.proxy.is_some());
        hosting.settings.update(|shared_settings| {
            shared_settings.closed_worlds =
                shared_settings.closed_worlds.iter().chain([&world.name]).cloned().collect();
        });
        let closed = ClosedWorld { hosting: hosting.clone(), name: world.name.clone(), remote_players };
        hosting
            .cluster
            .deliver(&closed.remote_players, RemoteRequest::Go(world.server.clone(), SpawnMode::Spawn))
            .await;
        let emptying = async {
            while hosting.players.count_in(&world.name) > 0 {
                sleep(POLL_INTERVAL).await;
            }
        };
        // An abort is noticed by the next step.
        _ = self.unless_aborted(timeout(EVACUATION_TIMEOUT, emptying)).await;
        closed
    }

    fn console_of(&self, server: &str) -> JobResult<Arc<Console>> {
        self.hosting.consoles.get(server).ok_or_else(|| JobError::NoConsole(server.into()))
    }

    /// Asks the game whether a dimension is loaded. An unclear answer is an error.
    pub async fn has_dimension(&self, server: &str, dimension: &str) -> JobResult<bool> {
        is_loaded(self.console_of(server)?.dimension_status(dimension).await?, dimension)
    }

    /// Runs one of the world manager's commands, and waits until the game shows its effect.
    pub async fn run_manager_operation(&self, world: &ManagedWorld, operation: Operation<'_>) -> JobResult<()> {
        self.enter(message!("job.managing"));
        let console = self.console_of(&world.server)?;
        let command = world.manager.command(&world.level_name, operation)?;
        let (dimension, should_be_loaded) = match operation {
            Operation::Copy { name } => (format!("minecraft:{name}"), true),
            Operation::Unload { .. } | Operation::Remove => (world.dimension.clone(), false),
            Operation::Load | Operation::Create { .. } | Operation::Import(_) => (world.dimension.clone(), true),
        };
        tracing::info!("running {command:?} on {}", world.server);
        let reply = match console.run(&command).await {
            Ok(reply) => reply,
            Err(ConsoleError::InDoubt(_)) => String::new(),
            Err(error) => return Err(JobError::Command { command, error }),
        };
        let sent = Instant::now();
        let mut first_answer = None;
        loop {
            match console.dimension_status(&dimension).await {
                Ok(presence) => {
                    if is_loaded(presence, &dimension)? == should_be_loaded {
                        return Ok(());
                    }
                    if first_answer.get_or_insert_with(Instant::now).elapsed() >= world.manager.wait().0 {
                        let reply = shortened(&reply);
                        return Err(if should_be_loaded {
                            JobError::NotLoaded { dimension, command, reply }
                        } else {
                            JobError::StillLoaded { dimension, command, reply }
                        });
                    }
                }
                Err(error) => {
                    let limit =
                        if matches!(error, ConsoleError::InDoubt(_)) { BUSY_TIMEOUT } else { UNREACHABLE_TIMEOUT };
                    if sent.elapsed() >= limit || self.hosting.stopping.is_cancelled() {
                        return Err(JobError::CommandUnconfirmed { command, error });
                    }
                }
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Loads a world, unless it is already loaded.
    pub async fn load_world(&self, world: &ManagedWorld) -> JobResult<()> {
        if self.has_dimension(&world.server, &world.dimension).await? {
            return Ok(());
        }
        self.run_manager_operation(world, Operation::Load).await
    }

    /// The last check before a world's files are changed, since a restart or an admin may have loaded it again.
    pub async fn check_is_unloaded(&self, world: &ManagedWorld) -> JobResult<()> {
        let folder = self
            .hosting
            .settings
            .config()
            .local_servers
            .get(&world.server)
            .map(|local_server| local_server.folder.clone());
        let dimension = world.dimension.clone();
        let is_open =
            run_blocking(move || folder.map_or(Ok(false), |folder| layout::is_dimension_open(&folder, &dimension)));
        if is_open.await? || self.has_dimension(&world.server, &world.dimension).await? {
            return Err(JobError::WorldStillOpen(world.level_name.clone()));
        }
        Ok(())
    }
}

fn is_loaded(presence: DimensionStatus, dimension: &str) -> JobResult<bool> {
    match presence {
        DimensionStatus::Loaded => Ok(true),
        DimensionStatus::Absent => Ok(false),
        DimensionStatus::Unclear(reply) => {
            Err(JobError::DimensionUnclear { dimension: dimension.into(), reply: shortened(&reply) })
        }
    }
}
