//! Loads the config files into one snapshot, and validates them against each other.

mod addresses;
mod command_rules;
mod compiled;
mod currencies;
pub mod defaults;
mod entrances;
pub mod favicon;
pub mod files;
mod floodgate;
mod hosting;
pub mod http;
mod limits;
mod luckperms;
mod menus;
pub mod migrate;
mod misplaced;
pub mod museums;
mod packet_rules;
pub mod plugins;
mod problem;
mod proxy_file;
mod recovery;
mod relay;
mod report;
mod retention;
mod routes;
pub mod schema;
pub mod secrets;
mod source;
mod stray_files;
mod validate;
mod worlds;
mod yaml_source;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use compiled::CompiledRules;
pub use hosting::LocalServer;
use indexmap::IndexMap;
pub use limits::{Limits, Subnet};
pub use problem::ConfigProblem;
pub use proxy_file::{Listener, LogFormat, QuerySetting, Settings};
pub use report::Report;
pub use retention::Retention;
pub use source::{MAX_FILE, Source};
pub use worlds::{World, Worlds};

use self::files::ConfigFiles;
use self::http::HttpSettings;
use self::plugins::PluginSet;
use self::schema::SchemaFile;
use crate::protocol::floodgate::Floodgate;
use crate::protocol::forwarding::Secret;
use crate::protocol::frame::Threshold;
use crate::routing::{Group, QueueSettings, Routes, Server};
use crate::store::DbLocation;
use crate::store::luckperms::LuckPermsLocation;
use crate::text::messages::{Message, MessageCatalog};
pub use crate::yaml::spelling::name;

const DEFAULT_ICON: &str = "server-icon.png";

pub struct Config {
    pub settings: Settings,
    pub path: PathBuf,
    /// The folder of `proxy.yml`, to which paths are relative.
    pub folder: PathBuf,
    pub database: DbLocation,
    /// LuckPerms' database, if the permissions are stored there.
    pub luckperms: Option<LuckPermsLocation>,
    /// The forwarding secret. It is empty until the first start has generated one.
    pub secret: Secret,
    pub floodgate: Option<Floodgate>,
    pub icon: Option<String>,
    pub servers: IndexMap<String, Arc<Server>>,
    pub local_servers: IndexMap<String, Arc<LocalServer>>,
    pub groups: IndexMap<String, Group>,
    pub routes: Routes,
    /// Each queue's settings, by queue name.
    pub queues: HashMap<String, Arc<QueueSettings>>,
    pub worlds: Worlds,
    pub messages: MessageCatalog,
    pub plugins: PluginSet,
    pub logic: CompiledRules,
}

impl Config {
    /// Returns `None` if the report contains an error. `commands` are the names of the proxy's built-in commands.
    pub fn load(files: &ConfigFiles, path: &Path, commands: &[&str], report: &mut Report) -> Option<Self> {
        let source = report.keep(files.read(path))?;
        let mut files = files.clone();
        // The migration and the load share this copy, so the file is parsed once.
        files.add(source.clone());
        if source.tree().is_ok() {
            files = report.keep(migrate::migrated(files, path))?;
        }
        Self::from_source(&files, &report.keep(files.read(path))?, commands, report)
    }

    pub fn from_source(files: &ConfigFiles, source: &Source, commands: &[&str], report: &mut Report) -> Option<Self> {
        let mut settings: Settings = report.read_settings(source, SchemaFile::Proxy, Settings::expand_short_forms);
        let folder = source.path.parent().unwrap_or(Path::new("")).to_owned();
        validate::settings(source, &settings, commands, report);
        http::check(source, &settings, report);

        let servers = settings.servers.iter().filter_map(|(label, server)| {
            let name = report.check(source, &["servers", label], name("server", label))?;
            let forwarding = server.forwarding.unwrap_or(settings.forwarding);
            let proxy_protocol = server.proxy_protocol;
            Some((
                name.clone(),
                Server {
                    name,
                    label: label.clone(),
                    address: report.keep(hosting::address(source, label, server))?,
                    forwarding,
                    proxy_protocol,
                    accepts_relays: server.relay,
                    has_floodgate: server.floodgate,
                    is_loaded: server.process.as_ref().is_none_or(|process| process.loaded),
                }
                .into(),
            ))
        });
        let servers: IndexMap<_, _> = servers.collect();
        addresses::check(source, &settings, &servers, report);
        stray_files::check(&source.path, &settings, report);
        let local_servers = hosting::local_servers(source, &settings, &folder, report);
        let plugins = PluginSet::load(source, &settings, report);
        let mut groups = routes::groups(source, &mut settings, report);
        let names: Vec<_> = settings.servers.keys().filter_map(|label| name("server", label).ok()).collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        let worlds = Worlds::load(files, &folder.join("worlds"), &names, &groups, report);
        routes::check_group_names(source, &mut groups, &worlds, report);
        hosting::check_resets(&worlds, &settings, report);
        let destinations: Vec<_> = destinations(&worlds, &groups).collect();
        let routes = routes::routes(source, &settings, &destinations, report);
        let queues = routes::queues(&worlds, &destinations, report);
        let config = Self {
            logic: CompiledRules::load(
                files,
                source,
                &settings,
                &worlds,
                groups.keys().cloned().collect(),
                &plugins,
                report,
            ),
            database: report
                .keep(DbLocation::parse(&settings.storage, &folder).map_err(|why| source.problem_at(&["storage"], why)))
                .unwrap_or_default(),
            luckperms: report.keep(luckperms::location(source, &settings.permissions.luckperms, &folder)).flatten(),
            secret: report.keep(secret(source, &settings, &folder)).unwrap_or_default(),
            floodgate: settings.floodgate.as_ref().and_then(|floodgate| report.keep(floodgate.load(source, &folder))),
            icon: report.keep(icon(source, &settings, &folder)).flatten(),
            messages: messages(files, source, &settings, &folder, report),
            path: source.path.clone(),
            plugins,
            servers,
            local_servers,
            groups,
            routes,
            queues,
            settings,
            folder,
            worlds,
        };
        relay::check(source, &config, report);
        report.finish();
        if !report.errors.is_empty() {
            // A plugin that failed to load may have provided the unknown names, so its problems are reported too.
            report.errors.extend(config.plugins.problems);
            return None;
        }
        Some(config)
    }

    /// Prepares this config for a proxy that started with `first`, and warns about changes that need a restart.
    pub fn for_reload(mut self, first: &Self, report: &mut Report) -> Self {
        let (new, old) = (&self.settings, &first.settings);
        let rates = |limits: &Limits| {
            (limits.connections_per_minute, limits.logins_per_minute, limits.max_connections, limits.session_timeout)
        };
        let changes = [
            (
                "listeners",
                new.listeners
                    .iter()
                    .map(Listener::restart_only_settings)
                    .ne(old.listeners.iter().map(Listener::restart_only_settings)),
            ),
            ("online-mode", new.online_mode != old.online_mode),
            ("session-server", new.session_server != old.session_server),
            ("prevent-proxy-connections", new.prevent_proxy_connections != old.prevent_proxy_connections),
            (
                "http",
                new.http.as_ref().map(HttpSettings::restart_only_settings)
                    != old.http.as_ref().map(HttpSettings::restart_only_settings),
            ),
            ("log-format", new.log_format != old.log_format),
            ("lease", new.lease != old.lease),
            ("storage", self.database != first.database),
            ("permissions.luckperms", new.permissions.luckperms != old.permissions.luckperms),
            ("limits", rates(&new.limits) != rates(&old.limits) || new.limits.exempt != old.limits.exempt),
        ];
        for (key, _) in changes.into_iter().filter(|(_, has_changed)| *has_changed) {
            report.warnings.push(ConfigProblem::in_file(
                &self.path,
                format!("the change to `{key}` needs a restart. The proxy uses the old value until then."),
            ));
        }
        if self.secret.expose().is_empty() {
            self.secret = first.secret.clone();
        }
        self
    }

    /// Every name that a player can be sent to.
    pub fn destinations(&self) -> impl Iterator<Item = &str> {
        destinations(&self.worlds, &self.groups)
    }

    /// The servers that a world's or a group's name stands for.
    pub fn servers_of(&self, name: &str) -> Vec<&Arc<Server>> {
        let servers = match (self.group_of(name), self.worlds.named(name)) {
            (Some(group), _) => &group.servers[..],
            (None, world) => world.map_or(&[][..], |world| std::slice::from_ref(&world.server)),
        };
        servers.iter().filter_map(|server| self.servers.get(server)).collect()
    }

    /// The server group with this name, or the group that the world with this name is on.
    pub fn group_of(&self, name: &str) -> Option<&Group> {
        self.groups.get(&name.to_lowercase()).or_else(|| self.groups.get(self.worlds.named(name)?.group.as_ref()?))
    }

    /// The path of a world's file, even if the file does not exist yet.
    pub fn file_of(&self, world: &World) -> PathBuf {
        world
            .source
            .as_ref()
            .map_or_else(|| self.folder.join(format!("worlds/{}.yml", world.name)), |source| source.path.clone())
    }

    pub fn threshold(&self) -> Threshold {
        usize::try_from(self.settings.compression_threshold).ok()
    }
}

fn destinations<'a>(worlds: &'a Worlds, groups: &'a IndexMap<String, Group>) -> impl Iterator<Item = &'a str> {
    worlds.names().chain(groups.keys().map(String::as_str).filter(|group| worlds.named(group).is_none()))
}

fn name_from_file(what: &'static str, path: &Path) -> Result<String, ConfigProblem> {
    name(what, &path.file_stem().unwrap_or_default().to_string_lossy()).map_err(|why| ConfigProblem::in_file(path, why))
}

fn messages(
    files: &ConfigFiles,
    source: &Source,
    settings: &Settings,
    folder: &Path,
    report: &mut Report,
) -> MessageCatalog {
    let mut catalog = MessageCatalog::shipped(&settings.default_locale);
    for path in report.keep(files.list_yaml_files(&folder.join("messages"))).unwrap_or_default() {
        if let Some(file) = report.keep(files.read(&path))
            && let Some(locale) = report.keep(name_from_file("locale", &path))
            && let Some(tree) = report.read_tree(&file)
            && let Some(warnings) = report.check(&file, &[], catalog.add(&locale, "", &tree))
        {
            report.add_warnings(&file, warnings.iter().map(Into::into));
        }
    }
    if !catalog.has_default_locale() {
        let problem =
            format!("there are no messages in `{0}`. Create messages/{0}.yml, or use `en`.", settings.default_locale);
        report.errors.push(source.problem_at(&["default-locale"], problem));
    }
    catalog
}

fn secret(source: &Source, settings: &Settings, folder: &Path) -> Result<Secret, ConfigProblem> {
    let file = folder.join(&settings.forwarding_secret_file);
    match &settings.forwarding_secret {
        Some(secret) if secret.expose().is_empty() => Err(source.problem_at(
            &["forwarding-secret"],
            "the secret is empty. Remove this key, and the next start creates a secret.",
        )),
        Some(secret) => Ok(secret.clone()),
        None if !file.exists() => Ok(Secret::default()),
        None => match Source::read(&file)?.text.trim() {
            "" => Err(ConfigProblem::in_file(
                &file,
                "the secret is empty. Delete this file, and the next start creates a new secret.",
            )),
            secret => Ok(Secret::new(secret)),
        },
    }
}

fn icon(source: &Source, settings: &Settings, folder: &Path) -> Result<Option<String>, ConfigProblem> {
    let path = folder.join(settings.icon.as_deref().unwrap_or(Path::new(DEFAULT_ICON)));
    let wanted = settings.icon.is_some() || path.exists();
    wanted.then(|| favicon::read(&path).map_err(|why| source.problem_at(&["icon"], why))).transpose()
}

impl Config {
    /// Renders a message in the default language, without colours.
    pub fn plain(&self, message: &Message) -> String {
        self.messages.render_default(message).to_string()
    }
}
