//! `/world create|import|copy|load|unload|delete` for a world inside a server.
//!
//! The server's world manager does the work if there is one. Otherwise a data pack does, which takes a restart.

use std::sync::Arc;

use super::servers::{ENVIRONMENT, FOLDER, HOST_SERVER, LOAD, MAX_NAME, NEW_WORLD, SAVE, SEED};
use crate::commands::{CommandCall, CommandError, CommandResult};
use crate::config::files::ConfigFiles;
use crate::config::{Config, LocalServer, World};
use crate::hosting::data_packs::{self, NewDimension};
use crate::hosting::disk::run_blocking;
use crate::hosting::world_manager::Operation;
use crate::hosting::{layout, level_data, removal};
use crate::player::{Destination, SpawnMode};
use crate::protocol::world::{END, NETHER, OVERWORLD, dimension_named};
use crate::services::hosting::JobResult;
use crate::services::hosting::evacuate::{AbortHint, Downtime};
use crate::services::hosting::job::Job;
use crate::services::hosting::world_manager::ManagedWorld;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;
use crate::yaml::tree::Tree;

/// A world that has no config file yet.
struct NewWorld {
    name: String,
    server: String,
    is_loaded: bool,
}

impl CommandCall {
    /// Returns the named world if it is one dimension of a server, and `None` if it is a whole server.
    pub(super) fn dimension_world(&self, name: &str) -> Result<Option<Arc<World>>, CommandError> {
        let world = self.world_named(name)?;
        self.check_may_on(&world.server)?;
        Ok((!world.is_server_wide()).then(|| world.clone()))
    }

    /// Returns the server to create a new world in. `None` means that the world becomes a new server.
    pub(super) fn server_for_new_world(&self) -> Result<Option<String>, CommandError> {
        let servers = || self.config.servers.keys().map(String::as_str);
        let server = match self.optional(HOST_SERVER)? {
            Some(name) => name,
            None if self.check_new_server().is_ok() => return Ok(None),
            None => {
                let here = self.player().ok().and_then(|player| player.server());
                let mut managed: Vec<_> = servers().filter(|name| self.config.world_manager(name).is_some()).collect();
                if managed.len() > 1 {
                    managed.retain(|name| here.as_deref() == Some(*name));
                }
                let [only] = managed[..] else { return Ok(None) };
                only.to_owned()
            }
        };
        self.check_may_on(&server).map(|()| Some(server))
    }

    /// Validates a new world's name. It becomes part of a dimension ID and of console commands, so it must be valid in
    /// both.
    fn new_world(&self, server: &str, written: &str) -> Result<NewWorld, CommandError> {
        let name = written.to_ascii_lowercase();
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        if !is_plain || name.len() > MAX_NAME || [OVERWORLD, NETHER, END].contains(&dimension_named(&name).as_str()) {
            return Err(message!("hosting.bad-dimension-name", name = written, most = MAX_NAME).into());
        }
        if self.config.destinations().any(|known| known == name) {
            return Err(message!("hosting.name-taken", world = name).into());
        }
        Ok(NewWorld { name, server: server.into(), is_loaded: true })
    }
}

impl NewWorld {
    fn managed(&self, config: &Config, level_name: &str) -> Option<ManagedWorld> {
        Some(ManagedWorld {
            manager: config.world_manager(&self.server)?.clone(),
            server: self.server.clone(),
            dimension: format!("minecraft:{}", self.name),
            level_name: level_name.into(),
        })
    }

    async fn write_file(&self, job: &Job, dimension: &str, level_name: Option<&str>) -> Result<(), CommandError> {
        let path = job.hosting.settings.config().folder.join(format!("worlds/{}.yml", self.name));
        let values = [
            ("server", Some(self.server.as_str())),
            ("dimension", Some(dimension)),
            ("level-name", level_name),
            ("loaded", (!self.is_loaded).then_some("false")),
        ];
        let values = values.map(|(key, value)| (key, value.map(Tree::from)));
        let writing = move |files: &mut ConfigFiles| {
            values.into_iter().try_for_each(|(key, value)| files.edit(&path, &[key], value))
        };
        let written = job.hosting.reloader.change_config(writing).await;
        written.map(drop).map_err(|why| {
            message!("hosting.no-file", world = self.name, dimension = dimension)
                .then(why.report("save a new world"))
                .into()
        })
    }

    /// Tells the world manager to create this world, or to copy it from `source`.
    async fn make(
        &self,
        job: &Job,
        new: &ManagedWorld,
        source: &ManagedWorld,
        operation: Operation<'_>,
    ) -> Result<(), CommandError> {
        if job.has_dimension(&self.server, &new.dimension).await? {
            return Err(message!("hosting.dimension-taken", world = self.name, server = self.server).into());
        }
        job.run_manager_operation(source, operation).await?;
        self.write_file(job, &new.dimension, Some(&new.level_name)).await
    }

    /// Restarts the server with a new dimension. Returns what the sender must still do.
    async fn install(
        &self,
        job: &Job,
        local_server: &Arc<LocalServer>,
        new: NewDimension,
    ) -> Result<Option<Message>, CommandError> {
        let dimension = new.id();
        let downtime = job.stop_for(local_server, &self.name, None).await?;
        job.run_blocking(move |progress| new.install(progress)).await?;
        self.write_file(job, &dimension, None).await?;
        let advice = job.finish_restart(local_server, Some(downtime)).await?;
        if job.has_dimension(&local_server.name, &dimension).await.is_ok_and(|is_loaded| !is_loaded) {
            return Err(message!("hosting.pack-not-loaded", world = self.name, server = local_server.name).into());
        }
        Ok(advice)
    }
}

impl Job {
    /// Starts a stopped managed server, because its world manager is needed.
    async fn wake(&self, server: &str) -> Result<(), CommandError> {
        match self.hosting.servers.supervisor(server) {
            Some(supervisor) if !supervisor.is_loaded() => Err(message!("entry.unloaded", world = server).into()),
            Some(_) => self.start(server).await,
            None => Ok(()),
        }
    }

    /// Stops a server after a countdown. Players in the `lost` dimension come back at the server's spawn.
    async fn stop_for(
        &self,
        local_server: &Arc<LocalServer>,
        world: &str,
        lost: Option<String>,
    ) -> JobResult<Downtime> {
        self.check_can_stop(local_server).await?;
        let warning = |left: Period| {
            message!("hosting.restart-countdown", server = local_server.name, world = world, time = left)
        };
        self.count_down(
            local_server.backup_store.settings.countdown,
            || self.hosting.players.local_on_server(&local_server.name),
            warning,
            AbortHint::backup(&local_server.name),
        )
        .await?;
        let server = local_server.name.clone();
        let hold =
            self.evacuate(local_server, message!("hosting.restarting", server = local_server.name), move |subject| {
                (lost.is_some() && subject.dimension == lost.as_deref())
                    .then(|| Destination::new(&server, SpawnMode::Spawn))
            });
        self.stop_server(local_server, hold.await?, None).await
    }

    async fn mark_loaded(&self, world: &World, is_loaded: bool) -> Result<(), CommandError> {
        let path = self.hosting.settings.config().file_of(world);
        let value = (!is_loaded).then(|| "false".into());
        self.hosting.reloader.change_config(move |files| files.edit(&path, &["loaded"], value)).await?;
        Ok(())
    }
}

fn check_can_be_closed(world: &World) -> Result<(), CommandError> {
    if world.can_be_closed() {
        Ok(())
    } else {
        Err(message!("hosting.is-overworld", world = world.name, server = world.server).into())
    }
}

pub async fn create(call: CommandCall, server: String) -> CommandResult {
    let world = call.new_world(&server, &call.get(NEW_WORLD)?)?;
    let defaults = call.config.settings.hosting.defaults;
    let environment = call.optional(ENVIRONMENT)?.unwrap_or(defaults.environment);
    let seed = level_data::parse_seed(&call.optional(SEED)?.unwrap_or_default());
    let title = message!("hosting.creating", world = world.name);
    let done = message!("hosting.created", world = world.name);
    if let Some(new) = world.managed(&call.config, &world.name) {
        let work = async move |job: Arc<Job>| {
            job.wake(&world.server).await?;
            let operation = Operation::Create { environment, seed, has_structures: defaults.generate_structures };
            world.make(&job, &new, &new, operation).await.map(|()| vec![done])
        };
        return call.start_job(&server, title, work).await;
    }
    let local_server = call.config.local_server(&server)?.clone();
    if seed.is_some() || !defaults.generate_structures {
        return Err(message!("hosting.shares-seed", server = server).into());
    }
    let work = async move |job: Arc<Job>| {
        job.clean_up(&local_server).await?;
        let (folder, name) = (local_server.folder.clone(), world.name.clone());
        let definition = data_packs::standard_definition(environment);
        let new = run_blocking(move || NewDimension::begin(&folder, &name, &definition)).await?;
        world.install(&job, &local_server, new).await.map(|advice| [done].into_iter().chain(advice).collect())
    };
    call.start_job(&server, title, work).await
}

/// Creates the config file for a world that the server already has. The world manager first loads the world if needed.
pub async fn import(call: CommandCall, server: String) -> CommandResult {
    let written = call.get(FOLDER)?;
    let world = call.new_world(&server, &written)?;
    let config = call.config.clone();
    let environment = call.optional(ENVIRONMENT)?.unwrap_or(config.settings.hosting.defaults.environment);
    let title = message!("hosting.importing", world = world.name);
    let work = async move |job: Arc<Job>| {
        let folder = config.local_servers.get(&world.server).map(|local_server| local_server.folder.clone());
        let main =
            run_blocking(move || folder.map_or(Ok("world".into()), |folder| layout::level_name(&folder))).await?;
        let dimension = match written.strip_prefix(&main.display().to_string()) {
            Some("") => OVERWORLD.into(),
            Some("_nether") => NETHER.into(),
            Some("_the_end") => END.into(),
            _ => format!("minecraft:{}", world.name),
        };
        if let Some(other) = config.worlds.on(&world.server).find(|other| other.dimension.as_ref() == Some(&dimension))
        {
            return Err(message!("hosting.name-taken", world = other.name).into());
        }
        job.wake(&world.server).await?;
        if !job.has_dimension(&world.server, &dimension).await? {
            let absent = || message!("hosting.no-dimension", server = world.server, dimension = dimension);
            let managed =
                ManagedWorld { dimension: dimension.clone(), ..world.managed(&config, &written).ok_or_else(absent)? };
            job.run_manager_operation(&managed, Operation::Import(environment)).await?;
        }
        world.write_file(&job, &dimension, Some(&written)).await?;
        Ok(vec![message!("hosting.imported", world = world.name)])
    };
    call.start_job(&server, title, work).await
}

pub async fn copy(call: CommandCall, source: Arc<World>) -> CommandResult {
    let world = NewWorld {
        is_loaded: call.optional(LOAD)?.unwrap_or(call.config.settings.hosting.defaults.load_copy),
        ..call.new_world(&source.server, &call.get(NEW_WORLD)?)?
    };
    let server = source.server.clone();
    let title = message!("hosting.copying", world = source.name, copy = world.name);
    let done = message!("hosting.copied", world = source.name, copy = world.name);
    if let (Some(old), Some(new)) = (call.config.managed(&source).await?, world.managed(&call.config, &world.name)) {
        let work = async move |job: Arc<Job>| {
            job.wake(&world.server).await?;
            // Multiverse 5 copies only a world that is loaded.
            job.load_world(&old).await?;
            let copying = world.make(&job, &new, &old, Operation::Copy { name: &world.name }).await;
            let unload = Operation::Unload { saves: true };
            let restoring = if source.is_loaded() { Ok(()) } else { job.run_manager_operation(&old, unload).await };
            copying?;
            restoring?;
            if !world.is_loaded {
                job.run_manager_operation(&new, unload).await?;
            }
            Ok(vec![done])
        };
        return call.start_job(&server, title, work).await;
    }
    let local_server = call.config.local_server(&server)?.clone();
    let work = async move |job: Arc<Job>| {
        job.clean_up(&local_server).await?;
        let (folder, name, dimension) =
            (local_server.folder.clone(), world.name.clone(), source.dimension.clone().unwrap_or_default());
        let copying = job.with_saving_paused(&local_server, move |progress| {
            let new = NewDimension::begin(&folder, &name, &data_packs::definition(&folder, &dimension)?)?;
            new.copy_terrain(&dimension, progress).map(|()| new)
        });
        let new = copying.await?;
        world.install(&job, &local_server, new).await.map(|advice| [done].into_iter().chain(advice).collect())
    };
    call.start_job(&server, title, work).await
}

pub async fn load(call: CommandCall, world: Arc<World>) -> CommandResult {
    let managed = call.config.managed(&world).await?;
    let server = world.server.clone();
    let title = message!("hosting.loading", world = world.name);
    let work = async move |job: Arc<Job>| {
        let dimension = world.dimension.as_deref().unwrap_or_default();
        if let Some(managed) = managed {
            job.wake(&world.server).await?;
            job.load_world(&managed).await?;
        } else if job.has_dimension(&world.server, dimension).await.is_ok_and(|is_loaded| !is_loaded) {
            return Err(message!("hosting.no-dimension", server = world.server, dimension = dimension).into());
        }
        job.mark_loaded(&world, true).await.map(|()| vec![message!("hosting.loaded", world = world.name)])
    };
    call.start_job(&server, title, work).await
}

pub async fn unload(call: CommandCall, world: Arc<World>) -> CommandResult {
    check_can_be_closed(&world)?;
    let saves = call.optional(SAVE)?.unwrap_or(call.config.settings.hosting.defaults.save_on_unload);
    let managed = call.config.managed(&world).await?.filter(|_| call.config.can_unload(&world));
    let operation = Operation::Unload { saves };
    // Check that the world can be unloaded this way before moving any player.
    match &managed {
        Some(managed) => drop(managed.manager.command(&managed.level_name, operation)?),
        None if !saves => return Err(message!("hosting.must-save", world = world.name).into()),
        None => {}
    }
    let server = world.server.clone();
    let title = message!("hosting.unloading", world = world.name);
    let work = async move |job: Arc<Job>| {
        let _closed = job.close_world(&world).await;
        job.progress.advance(0)?;
        let done = match managed {
            Some(managed) => {
                if job.is_up(&world.server).await? {
                    job.run_manager_operation(&managed, operation).await?;
                }
                message!("hosting.unloaded", world = world.name)
            }
            None => message!("hosting.only-closed", world = world.name, server = world.server),
        };
        job.mark_loaded(&world, false).await.map(|()| vec![done])
    };
    call.start_job(&server, title, work).await
}

/// Returns the world's server, or an error if the world cannot be deleted.
pub fn check_can_delete(call: &CommandCall, world: &World) -> Result<Arc<LocalServer>, CommandError> {
    check_can_be_closed(world)?;
    Ok(call.config.local_server(&world.server)?.clone())
}

pub async fn delete(call: &CommandCall, world: Arc<World>) -> CommandResult {
    let local_server = check_can_delete(call, &world)?;
    let config = &call.config;
    let path = config.file_of(&world);
    let trash = config.resolve_in_proxy_folder(&config.settings.hosting.trash);
    let remove_file = move |files: &mut ConfigFiles| {
        files.remove(path);
        Ok(())
    };
    // If any setting still refers to the world, fail before moving any player.
    call.services.reloader.validate_change(remove_file.clone()).await?;
    let managed = config.managed(&world).await?.filter(|_| config.can_unload(&world));
    let server = world.server.clone();
    let title = message!("hosting.deleting", world = world.name);
    let work = async move |job: Arc<Job>| {
        job.clean_up(&local_server).await?;
        let dimension = world.dimension.clone().unwrap_or_default();
        let (_closed, downtime) = if let Some(managed) = &managed {
            job.wake(&local_server.name).await?;
            let closed = job.close_world(&world).await;
            job.progress.advance(0)?;
            job.run_manager_operation(managed, Operation::Unload { saves: true }).await?;
            job.check_is_unloaded(managed).await?;
            (Some(closed), None)
        } else {
            (None, Some(job.stop_for(&local_server, &world.name, Some(dimension.clone())).await?))
        };
        let (folder, id, name) = (local_server.folder.clone(), dimension.clone(), world.name.clone());
        let removal =
            job.run_blocking(move |progress| removal::remove_dimension(&folder, &id, &trash, &name, progress)).await?;
        job.hosting.reloader.change_config(remove_file).await?;
        job.hosting.store.delete_return_points(local_server.name.clone(), Some(dimension.clone())).await?;

        let mut lines =
            vec![message!("hosting.deleted", world = world.name, folder = removal.folder_in_trash.display())];
        lines.extend(
            removal
                .is_regenerated
                .then(|| message!("hosting.comes-back", server = local_server.name, dimension = dimension)),
        );
        match &managed {
            Some(managed) if removal.is_regenerated => job.load_world(managed).await?,
            Some(managed) if managed.manager.command("", Operation::Remove).is_err() => {}
            Some(managed) => job.run_manager_operation(managed, Operation::Remove).await?,
            None => lines.extend(job.finish_restart(&local_server, downtime).await?),
        }
        job.clean_up(&local_server).await?;
        Ok(lines)
    };
    call.start_job(&server, title, work).await
}
