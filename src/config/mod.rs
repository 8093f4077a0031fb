//! Loading the files, and checking them against one another, into one snapshot.

mod command_rules;
mod compiled;
pub mod files;
mod icon;
mod limits;
pub mod museums;
mod problem;
mod proxy_file;
pub mod repair;
pub mod secrets;
mod source;
mod validate;
mod worlds;
mod yaml;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

pub use compiled::Compiled;
pub use limits::Limits;
pub use problem::{Problem, Report};
pub use proxy_file::Settings;
pub use source::{MAX_FILE, Source};
pub use worlds::{World, Worlds};

use self::files::Files;
use crate::logic::messages::Catalog;
use crate::logic::spelling;
use crate::protocol::forwarding::Secret;
use crate::protocol::frame::Threshold;
use crate::routing::{Routes, Server};

const DEFAULT_ICON: &str = "server-icon.png";

pub struct Config {
    pub settings: Settings,
    pub path: PathBuf,
    /// The folder of `proxy.yml`, to which paths are relative.
    pub folder: PathBuf,
    pub database: PathBuf,
    /// Empty until the first start has made one.
    pub secret: Secret,
    pub icon: Option<String>,
    pub servers: IndexMap<String, Arc<Server>>,
    pub routes: Routes,
    pub worlds: Worlds,
    pub messages: Catalog,
    pub logic: Compiled,
}

impl Config {
    /// `None` if the report has gained an error. `commands` are the names of the proxy's own.
    pub fn load(files: &Files, path: &Path, commands: &[&str], report: &mut Report) -> Option<Self> {
        let files = report.keep(repair::migrated(files.clone(), path))?;
        Self::from_source(&files, &report.keep(files.read(path))?, commands, report)
    }

    pub fn from_source(files: &Files, source: &Source, commands: &[&str], report: &mut Report) -> Option<Self> {
        let settings: Settings = report.keep(source.settings())?;
        let folder = source.path.parent().unwrap_or(Path::new("")).to_owned();
        validate::settings(source, &settings, commands, report);

        let named = settings.servers.iter().filter_map(|(written, server)| {
            let name = name("server", written).map_err(|why| source.problem_at(&["servers", written], why));
            Some((report.keep(name)?, server))
        });
        let named: Vec<_> = named.collect();
        let worlds = Worlds::load(
            files,
            &folder.join("worlds"),
            &named.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
            report,
        );
        let servers = named.into_iter().map(|(name, server)| {
            let capacity = worlds.on(&name).find_map(|world| world.queue).map(|queue| queue.max_players.get());
            let forwarding = server.forwarding.unwrap_or(settings.forwarding);
            (name.clone(), Arc::new(Server { name, address: server.address.clone(), forwarding, capacity }))
        });

        let mut config = Self {
            database: folder.join(report.keep(database(source, &settings.storage)).unwrap_or_default()),
            secret: report.keep(secret(source, &settings, &folder)).unwrap_or_default(),
            icon: report.keep(icon(source, &settings, &folder)).flatten(),
            servers: servers.collect(),
            routes: Routes::default(),
            messages: messages(files, source, &settings, &folder, report),
            logic: Compiled::load(files, source, &settings, &worlds, &folder, report),
            path: source.path.clone(),
            settings,
            folder,
            worlds,
        };
        config.routes = config.routes(source, report);
        report.errors.is_empty().then_some(config)
    }

    /// Fits this to a proxy that started with another, and names what only a restart can change.
    pub fn succeeding(mut self, first: &Self, report: &mut Report) -> Self {
        let (new, old) = (&self.settings, &first.settings);
        let rates = |limits: &Limits| {
            (limits.connections_per_minute, limits.logins_per_minute, limits.max_connections, limits.session_timeout)
        };
        let changes = [
            ("listeners", new.listeners != old.listeners),
            ("online-mode", new.online_mode != old.online_mode),
            ("session-server", new.session_server != old.session_server),
            ("prevent-proxy-connections", new.prevent_proxy_connections != old.prevent_proxy_connections),
            ("storage", self.database != first.database),
            ("limits", rates(&new.limits) != rates(&old.limits) || new.limits.exempt != old.limits.exempt),
        ];
        for (key, _) in changes.into_iter().filter(|(_, has_changed)| *has_changed) {
            report.warnings.push(Problem::in_file(&self.path, format!("the change to `{key}` takes a restart")));
        }
        if self.secret.expose().is_empty() {
            self.secret = first.secret.clone();
        }
        self
    }

    /// The server of a world, whose name may be in any letter case.
    pub fn server_of(&self, world: &str) -> Option<&Arc<Server>> {
        self.servers.get(&self.worlds.named(world)?.server)
    }

    /// Where a world's file is, or would be.
    pub fn file_of(&self, world: &World) -> PathBuf {
        world
            .source
            .as_ref()
            .map_or_else(|| self.folder.join(format!("worlds/{}.yml", world.name)), |source| source.path.clone())
    }

    pub fn threshold(&self) -> Threshold {
        usize::try_from(self.settings.compression_threshold).ok()
    }

    fn routes(&self, source: &Source, report: &mut Report) -> Routes {
        let resolve = |trail: &[&str], names: &[String], report: &mut Report| -> Vec<_> {
            let server = |(index, name): (usize, &String)| {
                let unknown = || spelling::unknown("server", name, self.worlds.names());
                let problem = || source.problem_at(&[trail, &[&index.to_string()]].concat(), unknown());
                report.keep(self.server_of(name).cloned().ok_or_else(problem))
            };
            names.iter().enumerate().filter_map(server).collect()
        };
        let fallbacks = match &self.settings.fallbacks {
            Some(names) => resolve(&["try"], names, report),
            None => self.servers.values().take(1).cloned().collect(),
        };
        if fallbacks.is_empty() && report.errors.is_empty() {
            report
                .warnings
                .push(source.problem_at(&["try"], "there is no server to try, so players will wait in limbo"));
        }
        let forced_hosts = self.settings.forced_hosts.iter().filter_map(|(host, names)| {
            let trail = ["forced-hosts", host];
            let servers = resolve(&trail, names, report);
            Some((report.keep(host.parse().map_err(|why: String| source.problem_at(&trail, why)))?, servers))
        });
        Routes { fallbacks, forced_hosts: forced_hosts.collect() }
    }
}

/// A server's or world's name, as it is kept.
pub fn name(what: &str, written: &str) -> Result<String, String> {
    if !written.is_empty() && written.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        return Ok(written.to_lowercase());
    }
    Err(format!("`{written}` cannot be the name of a {what}; use letters, digits, _ - and . alone"))
}

fn name_of_file(what: &str, path: &Path) -> Result<String, Problem> {
    name(what, &path.file_stem().unwrap_or_default().to_string_lossy()).map_err(|why| Problem::in_file(path, why))
}

fn messages(files: &Files, source: &Source, settings: &Settings, folder: &Path, report: &mut Report) -> Catalog {
    let mut catalog = Catalog::shipped(&settings.default_locale);
    for path in report.keep(files.yaml_in(&folder.join("messages"))).unwrap_or_default() {
        let add = |file: Source| {
            catalog.add(&name_of_file("locale", &path)?, "", &file.settings()?).map_err(|mistake| file.locate(mistake))
        };
        report.keep(files.read(&path).and_then(add));
    }
    if !catalog.has_default_locale() {
        let problem = format!("there are no messages in `{0}`; write messages/{0}.yml", settings.default_locale);
        report.errors.push(source.problem_at(&["default-locale"], problem));
    }
    catalog
}

fn database<'a>(source: &Source, storage: &'a str) -> Result<&'a str, Problem> {
    match storage.trim().split_once(':') {
        Some((scheme, path)) if scheme.eq_ignore_ascii_case("sqlite") && !path.is_empty() => {
            Ok(path.strip_prefix("//").unwrap_or(path))
        }
        _ => Err(source.problem_at(
            &["storage"],
            "only SQLite is supported; write sqlite: and a path, as in sqlite:data/gatehouse.db",
        )),
    }
}

fn secret(source: &Source, settings: &Settings, folder: &Path) -> Result<Secret, Problem> {
    let file = folder.join(&settings.forwarding_secret_file);
    match &settings.forwarding_secret {
        Some(secret) if secret.expose().is_empty() => {
            Err(source.problem_at(&["forwarding-secret"], "the secret is empty"))
        }
        Some(secret) => Ok(secret.clone()),
        None if !file.exists() => Ok(Secret::default()),
        None => match Source::read(&file)?.text.trim() {
            "" => Err(Problem::in_file(&file, "the secret is empty; delete the file to have a new one made")),
            secret => Ok(Secret::new(secret)),
        },
    }
}

fn icon(source: &Source, settings: &Settings, folder: &Path) -> Result<Option<String>, Problem> {
    let path = folder.join(settings.icon.as_deref().unwrap_or(Path::new(DEFAULT_ICON)));
    let wanted = settings.icon.is_some() || path.exists();
    wanted.then(|| icon::read(&path).map_err(|why| source.problem_at(&["icon"], why))).transpose()
}
