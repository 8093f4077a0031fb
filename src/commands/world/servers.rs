//! `/world create|import|copy|load|unload|delete` for a world that is a whole managed server.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::dimensions;
use crate::commands::call::Call;
use crate::config::files::Files;
use crate::config::{self, Config, Problem, Site};
use crate::hosting::disk::{self, off_thread};
use crate::hosting::layout::LEVEL_FILE;
use crate::hosting::new_server::{self, Draft, Environment};
use crate::hosting::properties::Whitelist;
use crate::services::hosting::Question;
use crate::services::hosting::job::Job;
use crate::services::{Network, Outcome};
use crate::text::messages::{Message, message};
use crate::yaml::tree::Tree;

pub(super) const MAX_NAME: usize = 64;
/// How long an unload waits for players to be sent elsewhere.
const LEAVING: Duration = Duration::from_secs(10);

/// A world that is not listed in `proxy.yml` yet.
struct Newcomer {
    name: String,
    folder: PathBuf,
    environment: Environment,
    /// The server whose config entry is copied, instead of `hosting.new-server`.
    model: Option<String>,
    is_loaded: bool,
}

impl Call {
    pub(super) fn setting<T: serde::de::DeserializeOwned>(&self, argument: &str, usual: T) -> Result<T, Message> {
        let read = |word: &str| {
            Tree::from(word).read().map_err(|mistake| message!("command.invalid", problem = mistake.message))
        };
        self.arguments.optional(argument).map_or(Ok(usual), read)
    }

    fn newcomer(&self, written: &str) -> Result<Newcomer, Message> {
        let is_plain = written.len() <= MAX_NAME && written.starts_with(char::is_alphanumeric);
        let name = config::name("world", written).ok().filter(|_| is_plain);
        let name = name.ok_or_else(|| message!("hosting.bad-name", name = written, most = MAX_NAME))?;
        if self.config.destinations().any(|known| known == name) {
            return Err(message!("hosting.name-taken", world = name));
        }
        let hosting = &self.config.settings.hosting;
        let environment = self.setting("environment", hosting.defaults.environment)?;
        Ok(Newcomer { folder: self.config.homes().join(written), name, environment, model: None, is_loaded: true })
    }

    pub(super) fn check_new_server(&self) -> Result<(), Message> {
        let process = self.config.settings.hosting.new_server.as_ref().and_then(|server| server.process.as_ref());
        process.filter(|process| !process.command.is_empty()).map(drop).ok_or_else(|| message!("hosting.no-command"))
    }

    fn owned(&self, world: &str) -> Result<Arc<Site>, Message> {
        let world = self.world_named(world)?;
        self.check_may_on(&world.server)?;
        match self.config.sites.get(&world.server).filter(|site| site.process.is_some()) {
            Some(site) if site.name == world.name => Ok(site.clone()),
            Some(site) => Err(message!("hosting.only-a-dimension", world = world.name, server = site.name)),
            None => Err(message!("hosting.not-owned", server = world.server)),
        }
    }
}

impl Config {
    fn label_of(&self, server: &str) -> String {
        self.servers.get(server).map_or(server, |server| &server.label).to_owned()
    }

    fn homes(&self) -> PathBuf {
        self.beside_proxy(&self.settings.hosting.folder)
    }

    pub(super) fn beside_proxy(&self, path: &std::path::Path) -> PathBuf {
        self.folder.join(".").join(path)
    }

    fn free_port(&self) -> Option<u16> {
        let taken: Vec<_> = self.servers.values().map(|server| server.address.port).collect();
        let is_free = |port: &u16| !taken.contains(port) && std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
        self.settings.hosting.ports.0.clone().find(is_free)
    }
}

impl Newcomer {
    async fn check_is_vacant(&self) -> Result<(), Message> {
        match tokio::fs::symlink_metadata(&self.folder).await {
            Ok(_) => Err(message!("hosting.folder-taken", world = self.name)),
            Err(_) => Ok(()),
        }
    }

    /// Adds the server to the config. The entry is copied unexpanded, so that secrets stay in their environment
    /// variables.
    fn enter_in(&self, config: &Config, files: &mut Files) -> Result<(), Problem> {
        let port = config
            .free_port()
            .ok_or_else(|| Problem::in_file(&config.path, "every one of `hosting.ports` is taken"))?;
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

    async fn register(self, job: &Job, done: Message) -> Outcome {
        let (name, is_loaded) = (self.name.clone(), self.is_loaded);
        let registry = job.network.hosting.registry.lock().await;
        let config = job.network.config();
        let changing = job.network.change_files(move |files| self.enter_in(&config, files)).await;
        changing.map_err(|why| message!("hosting.unlisted", world = name).then(why))?;
        drop(registry);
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

    pub(super) async fn start(&self, server: &str) -> Result<(), Message> {
        let is_serving = self.network.hosting.is_serving.load(Ordering::Relaxed);
        if let Some(supervisor) = self.network.supervisor(server).filter(|_| is_serving) {
            supervisor.review(true);
        }
        self.bring_up(self.network.config().site(server)?, None).await?;
        Ok(())
    }

    async fn set_loaded(&self, server: &str, is_loaded: bool) -> Result<(), Message> {
        let config = self.network.config();
        let (path, label) = (config.path.clone(), config.label_of(server));
        let value = (!is_loaded).then(|| "false".into());
        self.network
            .change_files(move |files| files.edit(&path, &["servers", &label, "process", "loaded"], value))
            .await
            .map(drop)
    }

    /// Unloads a server. The config change closes it to players, which sends them elsewhere.
    async fn unload(&self, site: &Site, saves: bool) -> Result<(), Message> {
        let supervisor = self.network.supervisor(&site.name);
        if let Some(supervisor) = &supervisor {
            supervisor.skip_saving(!saves);
        }
        let changed = self.set_loaded(&site.name, false).await;
        changed.inspect_err(|_| {
            if let Some(supervisor) = &supervisor {
                supervisor.skip_saving(false);
            }
        })?;
        self.enter(message!("job.stopping"));
        if let Some(supervisor) = supervisor {
            _ = tokio::time::timeout(LEAVING, supervisor.unwanted()).await;
            let _stay = supervisor.stop().await;
            supervisor.review(false);
        }
        Ok(())
    }
}

pub async fn create(call: Call) -> Outcome {
    if let Some(server) = call.server_for_new_world()? {
        return dimensions::create(call, server).await;
    }
    let newcomer = call.newcomer(call.arguments.get("new-world"))?;
    let hosting = &call.config.settings.hosting;
    call.check_new_server()?;
    newcomer.check_is_vacant().await?;
    let seed = call.arguments.all("seed").collect::<Vec<_>>().join(" ");
    let template = call.config.beside_proxy(&hosting.template);
    let home = newcomer.folder.clone();
    let defaults = hosting.defaults;
    let name = newcomer.name.clone();
    let work = async move |job: Arc<Job>| {
        let whitelist = job
            .on_disk(move |meter| {
                let draft = Draft::copy_of(&template, &home, meter)?;
                if !seed.is_empty() && draft.has_world()? {
                    return disk::fail("the template has a world already, which no seed would change");
                }
                let switches = [("generate-structures", defaults.generate_structures), ("hardcore", defaults.hardcore)];
                let seed = (!seed.is_empty()).then_some(("level-seed", seed));
                draft.set(
                    &switches.map(|(key, is_on)| (key, is_on.to_string())).into_iter().chain(seed).collect::<Vec<_>>(),
                )?;
                let whitelist = draft.open_empty_whitelist()?;
                draft.settle().map(|()| whitelist)
            })
            .await?;
        job.report_whitelist(&newcomer.name, whitelist);
        let done = message!("hosting.created", world = newcomer.name);
        newcomer.register(&job, done).await
    };
    call.start_job(&name, message!("hosting.creating", world = name), work).await
}

/// A server folder is imported as it is. A folder with only a world is put into a copy of the template.
pub async fn import(call: Call) -> Outcome {
    if let Some(server) = call.server_for_new_world()? {
        return dimensions::import(call, server).await;
    }
    let newcomer = call.newcomer(call.arguments.get("folder"))?;
    let hosting = &call.config.settings.hosting;
    call.check_new_server()?;
    let [template, trash] = [&hosting.template, &hosting.trash].map(|folder| call.config.beside_proxy(folder));
    let (name, home) = (newcomer.name.clone(), newcomer.folder.clone());
    let work = async move |job: Arc<Job>| {
        let whitelist = job
            .on_disk(move |meter| {
                fs_err::read_dir(&home)?;
                if !home.join(LEVEL_FILE).exists() {
                    return Ok(None);
                }
                let draft = Draft::copy_of(&template, &home, meter)?;
                draft.take_world(&home, meter)?;
                let whitelist = draft.open_empty_whitelist()?;
                new_server::throw_away(&home, &trash, meter)?;
                draft.settle().map(|()| Some(whitelist))
            })
            .await?;
        if let Some(whitelist) = whitelist {
            job.report_whitelist(&newcomer.name, whitelist);
        }
        let done = message!("hosting.imported", world = newcomer.name);
        newcomer.register(&job, done).await
    };
    call.start_job(&name, message!("hosting.importing", world = name), work).await
}

pub async fn copy(call: Call) -> Outcome {
    if let Some(world) = call.inner_world(call.arguments.get("world"))? {
        return dimensions::copy(call, world).await;
    }
    let site = call.owned(call.arguments.get("world"))?;
    let newcomer = Newcomer {
        environment: call.world()?.environment,
        model: Some(call.config.label_of(&site.name)),
        is_loaded: call.setting("load", call.config.settings.hosting.defaults.load_copy)?,
        ..call.newcomer(call.arguments.get("new-world"))?
    };
    newcomer.check_is_vacant().await?;
    let title = message!("hosting.copying", world = site.name, copy = newcomer.name);
    let target = Job::begin(&call.network, &newcomer.name, title.clone(), call.sender.clone()).await?;
    let key = site.name.clone();
    let work = async move |job: Arc<Job>| {
        let (_target, model, home) = (target, site.folder.clone(), newcomer.folder.clone());
        job.tidy(&site).await?;
        let draft = job.while_still(&site, move |meter| Draft::copy_of(&model, &home, meter)).await?;
        off_thread(|| draft.settle()).await?;
        let done = message!("hosting.copied", world = site.name, copy = newcomer.name);
        newcomer.register(&job, done).await
    };
    call.start_job(&key, title, work).await
}

pub async fn load(call: Call) -> Outcome {
    let name = call.arguments.get("folder");
    if call.config.worlds.named(name).is_none() {
        return import(call).await;
    }
    if let Some(world) = call.inner_world(name)? {
        return dimensions::load(call, world).await;
    }
    let site = call.owned(name)?;
    let server = site.name.clone();
    let work = async move |job: Arc<Job>| {
        job.set_loaded(&server, true).await?;
        job.start(&server).await.map(|()| vec![message!("hosting.loaded", world = server)])
    };
    call.start_job(&site.name, message!("hosting.loading", world = site.name), work).await
}

pub async fn unload(call: Call) -> Outcome {
    if let Some(world) = call.inner_world(call.arguments.get("world"))? {
        return dimensions::unload(call, world).await;
    }
    let site = call.owned(call.arguments.get("world"))?;
    let saves = call.setting("save", call.config.settings.hosting.defaults.save_on_unload)?;
    let name = site.name.clone();
    let work = async move |job: Arc<Job>| {
        job.unload(&site, saves).await.map(|()| vec![message!("hosting.unloaded", world = site.name)])
    };
    call.start_job(&name, message!("hosting.unloading", world = name), work).await
}

pub async fn delete(call: Call) -> Outcome {
    let world = call.world()?;
    let saves = call.setting("save", call.config.settings.hosting.defaults.save_on_delete)?;
    match call.inner_world(&world.name)? {
        Some(world) => dimensions::check_can_delete(&call, &world)?,
        None => call.owned(&world.name)?,
    };
    if call.arguments.has("--yes") {
        return start_deleting(&call, &world.name, saves).await;
    }
    call.ask(Question::Delete { world: world.name.clone(), saves });
    Ok(vec![message!("hosting.confirm-delete", world = world.name)])
}

pub async fn confirm(call: Call) -> Outcome {
    let Some(Question::Delete { world, saves }) = call.take_question() else {
        return Err(message!("hosting.no-question"));
    };
    start_deleting(&call, &world, saves).await
}

async fn start_deleting(call: &Call, world: &str, saves: bool) -> Outcome {
    if let Some(world) = call.inner_world(world)? {
        return dimensions::delete(call, world).await;
    }
    let site = call.owned(world)?;
    let config = call.config.clone();
    let name = site.name.clone();
    let trash = config.beside_proxy(&config.settings.hosting.trash);
    let server = name.clone();
    let own = config.beside_proxy("".as_ref());
    let folder = site.folder.clone();
    if off_thread(move || Ok(disk::resolve(&own)?.starts_with(disk::resolve(&folder)?))).await? {
        return Err(message!("hosting.holds-proxy", world = name));
    }
    let strike_out = move |files: &mut Files| {
        config
            .worlds
            .on(&server)
            .filter_map(|world| world.source.as_ref())
            .for_each(|source| files.remove(source.path.clone()));
        files.edit(&config.path, &["servers", &config.label_of(&server)], None)
    };
    // If any setting still refers to the server, fail before unloading it.
    call.network.try_change(strike_out.clone()).await?;
    let work = async move |job: Arc<Job>| {
        job.unload(&site, saves).await?;
        let _tenancy = job.tenancy(&site).await?;
        job.network.change_files(strike_out).await?;
        let folder = site.folder.clone();
        let place = job.on_disk(move |meter| new_server::throw_away(&folder, &trash, meter)).await?;
        Ok(vec![message!("hosting.deleted", world = site.name, folder = place.display())])
    };
    call.start_job(&name, message!("hosting.deleting", world = name), work).await
}

impl Network {
    /// The folders that could be imported.
    pub(in crate::commands) async fn stray_folders(&self) -> Vec<String> {
        let config = self.config();
        let listing = move || {
            let taken: Vec<_> = config.sites.values().flat_map(|site| disk::resolve(&site.folder)).collect();
            let is_stray =
                |path: &PathBuf| path.is_dir() && disk::resolve(path).is_ok_and(|real| !taken.contains(&real));
            let name =
                |path: PathBuf| path.file_name()?.to_str().filter(|name| !name.starts_with('.')).map(str::to_owned);
            Ok(disk::children(&config.homes())?.into_iter().filter(is_stray).filter_map(name).collect())
        };
        off_thread(listing).await.unwrap_or_default()
    }
}
