//! `/world create|import|copy|load|unload|delete` for a world that is a whole managed server.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::dimensions;
use crate::commands::common_arguments::{WORLD, YES, console_names, owned, world_names};
use crate::commands::{Argument, CommandCall, CommandError, CommandResult};
use crate::config::files::ConfigFiles;
use crate::config::{self, Config, ConfigProblem, LocalServer};
use crate::hosting::disk::{self, run_blocking};
use crate::hosting::layout::LEVEL_FILE;
use crate::hosting::new_server::{self, Environment, ServerDraft};
use crate::hosting::properties::Whitelist;
use crate::services::hosting::JobConfirmation;
use crate::services::hosting::job::Job;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};
use crate::yaml::tree::Tree;

pub(super) const MAX_NAME: usize = 64;
/// How long an unload waits for players to be sent elsewhere.
const EVACUATION_TIMEOUT: Duration = Duration::from_secs(10);

// A name is checked by the handler, because a server and a dimension have different rules for it.
pub const NEW_WORLD: Argument<String> = Argument::text("new-world", "help.argument.new-world");
pub const FOLDER: Argument<String> = Argument::text("folder", "help.argument.folder").completing_async(|line| {
    Box::pin(async move { [importable_folders(line.config).await, world_names(line)].concat() })
});
pub const HOST_SERVER: Argument<String> = Argument::new("server", "help.argument.host-server", |call, name| {
    let name = name.to_lowercase();
    if call.config.servers.contains_key(&name) {
        return Ok(name);
    }
    Err(message!("server.unknown", server = name)
        .suggesting(&name, call.config.servers.keys().map(String::as_str))
        .into())
})
.completing(console_names);
pub const ENVIRONMENT: Argument<Environment> =
    Argument::new("environment", "help.argument.environment", setting).completing(|_| owned(Environment::NAMES));
pub const SEED: Argument<String> = Argument::text("seed", "help.argument.seed").rest();
pub const LOAD: Argument<bool> =
    Argument::new("load", "help.argument.load", setting).completing(|_| owned(["true", "false"]));
pub const SAVE: Argument<bool> =
    Argument::new("save", "help.argument.save", setting).completing(|_| owned(["true", "false"]));

/// Parses a word as it would be parsed in the config.
fn setting<T: serde::de::DeserializeOwned>(_: &CommandCall, word: &str) -> Result<T, CommandError> {
    Tree::from(word).read().map_err(|mistake| CommandError::invalid(mistake.message))
}

/// A world that is not listed in `proxy.yml` yet.
struct NewServerWorld {
    name: String,
    folder: PathBuf,
    environment: Environment,
    /// The server whose config entry is copied, instead of `hosting.new-server`.
    model: Option<String>,
    is_loaded: bool,
}

impl CommandCall {
    fn new_server(&self, written: &str) -> Result<NewServerWorld, CommandError> {
        let is_plain = written.len() <= MAX_NAME && written.starts_with(char::is_alphanumeric);
        let name = config::name("world", written).ok().filter(|_| is_plain);
        let name = name.ok_or_else(|| message!("hosting.bad-name", name = written, most = MAX_NAME))?;
        if self.config.destinations().any(|known| known == name) {
            return Err(message!("hosting.name-taken", world = name).into());
        }
        let hosting = &self.config.settings.hosting;
        let environment = self.optional(ENVIRONMENT)?.unwrap_or(hosting.defaults.environment);
        Ok(NewServerWorld {
            folder: self.config.servers_folder().join(written),
            name,
            environment,
            model: None,
            is_loaded: true,
        })
    }

    pub(super) fn check_new_server(&self) -> Result<(), CommandError> {
        let process = self.config.settings.hosting.new_server.as_ref().and_then(|server| server.process.as_ref());
        process
            .filter(|process| !process.command.is_empty())
            .map(drop)
            .ok_or_else(|| message!("hosting.no-command").into())
    }

    fn managed_server(&self, world: &str) -> Result<Arc<LocalServer>, CommandError> {
        let world = self.world_named(world)?;
        self.check_may_on(&world.server)?;
        match self.config.local_servers.get(&world.server).filter(|local_server| local_server.process.is_some()) {
            Some(local_server) if local_server.name == world.name => Ok(local_server.clone()),
            Some(local_server) => {
                Err(message!("hosting.only-a-dimension", world = world.name, server = local_server.name).into())
            }
            None => Err(message!("hosting.not-owned", server = world.server).into()),
        }
    }
}

impl Config {
    fn label_of(&self, server: &str) -> String {
        self.servers.get(server).map_or(server, |server| &server.label).to_owned()
    }

    fn servers_folder(&self) -> PathBuf {
        self.resolve_in_proxy_folder(&self.settings.hosting.folder)
    }

    pub(super) fn resolve_in_proxy_folder(&self, path: &std::path::Path) -> PathBuf {
        self.folder.join(".").join(path)
    }

    fn free_port(&self) -> Option<u16> {
        let taken: Vec<_> = self.servers.values().map(|server| server.address.port).collect();
        let is_free = |port: &u16| !taken.contains(port) && std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
        self.settings.hosting.ports.0.clone().find(is_free)
    }
}

impl NewServerWorld {
    async fn check_folder_is_free(&self) -> Result<(), CommandError> {
        match tokio::fs::symlink_metadata(&self.folder).await {
            Ok(_) => Err(message!("hosting.folder-taken", world = self.name).into()),
            Err(_) => Ok(()),
        }
    }

    /// Adds the server to the config. The entry is copied unexpanded, so that secrets stay in their environment
    /// variables.
    fn add_to_config(&self, config: &Config, files: &mut ConfigFiles) -> Result<(), ConfigProblem> {
        let port = config
            .free_port()
            .ok_or_else(|| ConfigProblem::in_file(&config.path, "every one of `hosting.ports` is taken"))?;
        let written = files.read(&config.path)?.tree()?;
        let model = self
            .model
            .as_ref()
            .map_or(written.get("hosting").get("new-server"), |label| written.get("servers").get(label));
        let without = |tree: &Tree, keys: &[&str]| -> Vec<_> {
            tree.entries()
                .iter()
                .filter(|(key, _)| !keys.iter().any(|each| key.eq_ignore_ascii_case(each)))
                .cloned()
                .collect()
        };
        let folder = config.settings.hosting.folder.join(self.folder.file_name().unwrap_or_default());
        let mut process = without(model.get("process"), &["folder", "port", "loaded"]);
        process
            .extend([("folder".into(), folder.display().to_string().into()), ("port".into(), port.to_string().into())]);
        process.extend((!self.is_loaded).then(|| ("loaded".into(), "false".into())));
        let mut entry = without(model, &["address", "rcon", "folder", "process"]);
        entry.push(("process".into(), Tree::Map(process)));
        files.edit(&config.path, &["servers", &self.name], Some(Tree::Map(entry)))?;

        let environment = (self.environment != Environment::Normal).then(|| self.environment.name().into());
        files.edit(&config.folder.join(format!("worlds/{}.yml", self.name)), &["environment"], environment)
    }

    async fn register(self, job: &Job, done: Message) -> CommandResult {
        let (name, is_loaded) = (self.name.clone(), self.is_loaded);
        let port_lock = job.hosting.port_lock.lock().await;
        let config = job.hosting.settings.config();
        let changing = job.hosting.reloader.change_config(move |files| self.add_to_config(&config, files)).await;
        changing.map_err(|why| message!("hosting.unlisted", world = name).then(why.report("save a new server")))?;
        drop(port_lock);
        if is_loaded {
            job.start(&name).await?;
        }
        Ok(vec![done])
    }
}

impl Job {
    /// Tells the sender what happened to the template's whitelist.
    fn report_whitelist(&self, world: &str, whitelist: Whitelist) {
        match whitelist {
            Whitelist::Empty => self.notify(message!("hosting.whitelist-off", world = world)),
            Whitelist::InUse => self.notify(message!("hosting.whitelist-kept", world = world)),
            Whitelist::Unset | Whitelist::Off => {}
        }
    }

    pub(super) async fn start(&self, server: &str) -> Result<(), CommandError> {
        let is_serving = self.hosting.is_serving.load(Ordering::Relaxed);
        if let Some(supervisor) = self.hosting.servers.supervisor(server).filter(|_| is_serving) {
            supervisor.update_usage(true);
        }
        self.finish_restart(self.hosting.settings.config().local_server(server)?, None).await?;
        Ok(())
    }

    async fn set_loaded(&self, server: &str, is_loaded: bool) -> Result<(), CommandError> {
        let config = self.hosting.settings.config();
        let (path, label) = (config.path.clone(), config.label_of(server));
        let value = (!is_loaded).then(|| "false".into());
        let reloader = &self.hosting.reloader;
        reloader
            .change_config(move |files| files.edit(&path, &["servers", &label, "process", "loaded"], value))
            .await?;
        Ok(())
    }

    /// Unloads a server. The config change closes it to players, which sends them elsewhere.
    async fn unload(&self, local_server: &LocalServer, saves: bool) -> Result<(), CommandError> {
        let supervisor = self.hosting.servers.supervisor(&local_server.name);
        if let Some(supervisor) = &supervisor {
            supervisor.skip_saving(!saves);
        }
        let changed = self.set_loaded(&local_server.name, false).await;
        changed.inspect_err(|_| {
            if let Some(supervisor) = &supervisor {
                supervisor.skip_saving(false);
            }
        })?;
        self.enter(message!("job.stopping"));
        if let Some(supervisor) = supervisor {
            _ = tokio::time::timeout(EVACUATION_TIMEOUT, supervisor.until_unused()).await;
            let _stopped = supervisor.stop().await;
            supervisor.update_usage(false);
        }
        Ok(())
    }
}

pub async fn create(call: CommandCall) -> CommandResult {
    if let Some(server) = call.server_for_new_world()? {
        return dimensions::create(call, server).await;
    }
    let new_server = call.new_server(&call.get(NEW_WORLD)?)?;
    let hosting = &call.config.settings.hosting;
    call.check_new_server()?;
    new_server.check_folder_is_free().await?;
    let seed = call.optional(SEED)?.unwrap_or_default();
    let template = call.config.resolve_in_proxy_folder(&hosting.template);
    let home = new_server.folder.clone();
    let defaults = hosting.defaults;
    let name = new_server.name.clone();
    let work = async move |job: Arc<Job>| {
        let whitelist = job
            .run_blocking(move |progress| {
                let draft = ServerDraft::copy_of(&template, &home, progress)?;
                if !seed.is_empty() && draft.has_world()? {
                    return disk::fail("the template has a world already, which no seed would change");
                }
                let switches = [("generate-structures", defaults.generate_structures), ("hardcore", defaults.hardcore)];
                let seed = (!seed.is_empty()).then_some(("level-seed", seed));
                draft.set(
                    &switches.map(|(key, is_on)| (key, is_on.to_string())).into_iter().chain(seed).collect::<Vec<_>>(),
                )?;
                let whitelist = draft.open_empty_whitelist()?;
                draft.install().map(|()| whitelist)
            })
            .await?;
        job.report_whitelist(&new_server.name, whitelist);
        let done = message!("hosting.created", world = new_server.name);
        new_server.register(&job, done).await
    };
    call.start_job(&name, message!("hosting.creating", world = name), work).await
}

/// A server folder is imported as it is. A folder with only a world is put into a copy of the template.
pub async fn import(call: CommandCall) -> CommandResult {
    if let Some(server) = call.server_for_new_world()? {
        return dimensions::import(call, server).await;
    }
    let new_server = call.new_server(&call.get(FOLDER)?)?;
    let hosting = &call.config.settings.hosting;
    call.check_new_server()?;
    let [template, trash] =
        [&hosting.template, &hosting.trash].map(|folder| call.config.resolve_in_proxy_folder(folder));
    let (name, home) = (new_server.name.clone(), new_server.folder.clone());
    let work = async move |job: Arc<Job>| {
        let whitelist = job
            .run_blocking(move |progress| {
                fs_err::read_dir(&home)?;
                if !home.join(LEVEL_FILE).exists() {
                    return Ok(None);
                }
                let draft = ServerDraft::copy_of(&template, &home, progress)?;
                draft.replace_world(&home, progress)?;
                let whitelist = draft.open_empty_whitelist()?;
                new_server::move_to_trash(&home, &trash, progress)?;
                draft.install().map(|()| Some(whitelist))
            })
            .await?;
        if let Some(whitelist) = whitelist {
            job.report_whitelist(&new_server.name, whitelist);
        }
        let done = message!("hosting.imported", world = new_server.name);
        new_server.register(&job, done).await
    };
    call.start_job(&name, message!("hosting.importing", world = name), work).await
}

pub async fn copy(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    if let Some(world) = call.dimension_world(&world.name)? {
        return dimensions::copy(call, world).await;
    }
    let local_server = call.managed_server(&world.name)?;
    let new_server = NewServerWorld {
        environment: world.environment,
        model: Some(call.config.label_of(&local_server.name)),
        is_loaded: call.optional(LOAD)?.unwrap_or(call.config.settings.hosting.defaults.load_copy),
        ..call.new_server(&call.get(NEW_WORLD)?)?
    };
    new_server.check_folder_is_free().await?;
    let title = message!("hosting.copying", world = local_server.name, copy = new_server.name);
    let target = Job::begin(&call.services.hosting, &new_server.name, title.clone(), call.sender.clone()).await?;
    let key = local_server.name.clone();
    let work = async move |job: Arc<Job>| {
        let (_target, model, home) = (target, local_server.folder.clone(), new_server.folder.clone());
        job.clean_up(&local_server).await?;
        let draft = job
            .with_saving_paused(&local_server, move |progress| ServerDraft::copy_of(&model, &home, progress))
            .await?;
        run_blocking(|| draft.install()).await?;
        let done = message!("hosting.copied", world = local_server.name, copy = new_server.name);
        new_server.register(&job, done).await
    };
    call.start_job(&key, title, work).await
}

pub async fn load(call: CommandCall) -> CommandResult {
    let name = &call.get(FOLDER)?;
    if call.config.worlds.named(name).is_none() {
        return import(call).await;
    }
    if let Some(world) = call.dimension_world(name)? {
        return dimensions::load(call, world).await;
    }
    let local_server = call.managed_server(name)?;
    let server = local_server.name.clone();
    let work = async move |job: Arc<Job>| {
        job.set_loaded(&server, true).await?;
        job.start(&server).await.map(|()| vec![message!("hosting.loaded", world = server)])
    };
    call.start_job(&local_server.name, message!("hosting.loading", world = local_server.name), work).await
}

pub async fn unload(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    if let Some(world) = call.dimension_world(&world.name)? {
        return dimensions::unload(call, world).await;
    }
    let local_server = call.managed_server(&world.name)?;
    let saves = call.optional(SAVE)?.unwrap_or(call.config.settings.hosting.defaults.save_on_unload);
    let name = local_server.name.clone();
    let work = async move |job: Arc<Job>| {
        job.unload(&local_server, saves).await.map(|()| vec![message!("hosting.unloaded", world = local_server.name)])
    };
    call.start_job(&name, message!("hosting.unloading", world = name), work).await
}

pub async fn delete(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    let saves = call.optional(SAVE)?.unwrap_or(call.config.settings.hosting.defaults.save_on_delete);
    match call.dimension_world(&world.name)? {
        Some(world) => dimensions::check_can_delete(&call, &world)?,
        None => call.managed_server(&world.name)?,
    };
    if call.has(YES) {
        return start_deleting(&call, &world.name, saves).await;
    }
    call.request_confirmation(JobConfirmation::Delete { world: world.name.clone(), saves });
    Ok(vec![message!("hosting.confirm-delete", world = world.name)])
}

pub async fn confirm(call: CommandCall) -> CommandResult {
    let Some(JobConfirmation::Delete { world, saves }) = call.take_confirmation() else {
        return Err(message!("hosting.no-question").into());
    };
    start_deleting(&call, &world, saves).await
}

async fn start_deleting(call: &CommandCall, world: &str, saves: bool) -> CommandResult {
    if let Some(world) = call.dimension_world(world)? {
        return dimensions::delete(call, world).await;
    }
    let local_server = call.managed_server(world)?;
    let config = call.config.clone();
    let name = local_server.name.clone();
    let trash = config.resolve_in_proxy_folder(&config.settings.hosting.trash);
    let server = name.clone();
    let own = config.resolve_in_proxy_folder("".as_ref());
    let folder = local_server.folder.clone();
    if run_blocking(move || Ok(disk::resolve(&own)?.starts_with(disk::resolve(&folder)?))).await? {
        return Err(message!("hosting.holds-proxy", world = name).into());
    }
    let remove_from_config = move |files: &mut ConfigFiles| {
        config
            .worlds
            .on(&server)
            .filter_map(|world| world.source.as_ref())
            .for_each(|source| files.remove(source.path.clone()));
        files.edit(&config.path, &["servers", &config.label_of(&server)], None)
    };
    // If any setting still refers to the server, fail before unloading it.
    call.services.reloader.validate_change(remove_from_config.clone()).await?;
    let work = async move |job: Arc<Job>| {
        job.unload(&local_server, saves).await?;
        let _folder_lock = job.folder_lock(&local_server).await?;
        job.hosting.reloader.change_config(remove_from_config).await?;
        let folder = local_server.folder.clone();
        let place = job.run_blocking(move |progress| new_server::move_to_trash(&folder, &trash, progress)).await?;
        Ok(vec![message!("hosting.deleted", world = local_server.name, folder = place.display())])
    };
    call.start_job(&name, message!("hosting.deleting", world = name), work).await
}

/// Lists the folders that could be imported.
pub async fn importable_folders(config: &Config) -> Vec<String> {
    let servers_folder = config.servers_folder();
    let in_use: Vec<_> = config.local_servers.values().map(|local_server| local_server.folder.clone()).collect();
    let listing = move || {
        let taken: Vec<_> = in_use.iter().flat_map(|folder| disk::resolve(folder)).collect();
        let is_importable =
            |path: &PathBuf| path.is_dir() && disk::resolve(path).is_ok_and(|real| !taken.contains(&real));
        let name = |path: PathBuf| path.file_name()?.to_str().filter(|name| !name.starts_with('.')).map(str::to_owned);
        Ok(disk::children(&servers_folder)?.into_iter().filter(is_importable).filter_map(name).collect())
    };
    run_blocking(listing).await.unwrap_or_default()
}
