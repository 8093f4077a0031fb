//! The `hosting` section, and the servers whose files the proxy can reach.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytesize::ByteSize;
use indexmap::IndexMap;
use serde::Deserialize;

use super::proxy_file::ServerSettings;
use super::{ConfigProblem, Report, Settings, Source, Worlds};
use crate::hosting::backup::{BackupSettings, BackupStore};
use crate::hosting::new_server::Environment;
use crate::hosting::properties::Whitelist;
use crate::hosting::{LaunchSpec, ProcessSettings, StartMode, disk};
use crate::lang::address::Address;
use crate::yaml::InvalidValue;
use crate::yaml::size::Size;
use crate::yaml::tree::{ParseError, ParseResult, Tree};

#[derive(Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct HostingSettings {
    /// The parent folder of each managed server that does not set its own folder.
    pub folder: PathBuf,
    pub template: PathBuf,
    pub trash: PathBuf,
    pub ports: PortRange,
    pub keep_free: Size,
    /// The template for a new world's entry in `servers`.
    pub new_server: Option<ServerSettings>,
    pub defaults: WorldDefaults,
}

impl Default for HostingSettings {
    fn default() -> Self {
        Self {
            folder: "servers".into(),
            template: "template".into(),
            trash: "trash".into(),
            ports: PortRange(25600..=25699),
            keep_free: Size(ByteSize::mib(256)),
            new_server: None,
            defaults: WorldDefaults::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct WorldDefaults {
    pub environment: Environment,
    pub generate_structures: bool,
    pub hardcore: bool,
    pub save_on_unload: bool,
    pub save_on_delete: bool,
    pub load_copy: bool,
}

impl Default for WorldDefaults {
    fn default() -> Self {
        Self {
            environment: Environment::Normal,
            generate_structures: true,
            hardcore: false,
            save_on_unload: true,
            save_on_delete: true,
            load_copy: true,
        }
    }
}

#[derive(Debug)]
pub struct PortRange(pub RangeInclusive<u16>);

impl std::str::FromStr for PortRange {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        match (first.trim().parse(), last.trim().parse()) {
            (Ok(first @ 1..), Ok(last)) if first <= last => Ok(Self(first..=last)),
            _ => Err(InvalidValue::new(text, "a range of ports", "Use a range such as 25600-25699.")),
        }
    }
}

crate::yaml::deserialize_from_str!(PortRange);

/// A server whose folder the proxy can reach, whether or not the proxy manages its process.
#[derive(Debug)]
pub struct LocalServer {
    pub name: String,
    /// The absolute path of the server's folder.
    pub folder: PathBuf,
    pub backup_store: BackupStore,
    /// `None` unless the server is managed.
    pub process: Option<(Arc<ProcessSettings>, LaunchSpec)>,
}

pub fn address(source: &Source, label: &str, server: &ServerSettings) -> Result<Address, ConfigProblem> {
    match (&server.address, server.process.as_ref().and_then(|process| process.port)) {
        (Some(address), None) => Ok(address.clone()),
        (Some(address), Some(port)) if address.port == port => Ok(address.clone()),
        (None, Some(port)) => Ok(Address { host: "127.0.0.1".into(), port }),
        (Some(_), Some(_)) => Err(source.problem_at(
            &["servers", label],
            "`address` and `process.port` name two ports. Use the same port, or remove `address`.",
        )),
        (None, None) => Err(source.problem_at(
            &["servers", label],
            "this server needs an `address`, such as 127.0.0.1:25566, or a `process` with a `port`.",
        )),
    }
}

/// Merges the backup settings. A server's own keys override the top-level keys.
fn backups(shared: &Tree, own: &Tree) -> ParseResult<BackupSettings> {
    own.read::<Option<BackupSettings>>()?;
    let inherited = shared.entries().iter().filter(|(key, _)| !own.has(key));
    let settings: BackupSettings = Tree::Map(inherited.chain(own.entries()).cloned().collect()).read()?;
    settings.check().map(|()| settings)
}

fn local_server(
    source: &Source,
    settings: &Settings,
    label: &str,
    base: &Path,
) -> Result<Option<LocalServer>, ConfigProblem> {
    let server = &settings.servers[label];
    let name = label.to_lowercase();
    let problem = |key, why: &str| source.problem_at(&["servers", label, key], why);
    let folder = match (&server.folder, &server.process) {
        (Some(_), Some(ProcessSettings { folder: Some(_), .. })) => {
            return Err(problem("folder", "`process` has a `folder` too. Remove one of the two."));
        }
        (Some(folder), _) | (_, Some(ProcessSettings { folder: Some(folder), .. })) => folder.clone(),
        (None, Some(_)) => settings.hosting.folder.join(&name),
        (None, None) if server.backups == Tree::Null => return Ok(None),
        (None, None) => {
            return Err(problem(
                "backups",
                "backups need the server's `folder`. Add it, for example: `folder: ../survival`",
            ));
        }
    };
    if !disk::stays_inside(Path::new(&name)) {
        return Err(problem("process", "this server's name cannot be used as a folder name. Rename the server."));
    }
    let folder =
        std::path::absolute(base.join(".").join(folder)).map_err(|error| problem("folder", &error.to_string()))?;
    let backups = backups(&settings.backups, &server.backups)
        .map_err(|mistake| source.locate(mistake.under("backups").under(label).under("servers")))?;
    let port = address(source, label, server)?.port;
    let process = server.process.as_ref().map(|process| match process {
        _ if process.command.is_empty() => Err(problem("process", "`process` needs the `command` that starts the server, for example: java -jar server.jar nogui")),
        _ if server.relay && process.start == StartMode::OnDemand => Err(problem(
            "relay",
            "relayed players are not counted, so this server could be stopped while they are on it. Remove `relay` or `start: on-demand`.",
        )),
        _ if port == 0 || process.start_timeout.0.is_zero() || process.stop_timeout.0.is_zero() => {
            Err(problem("process", "the port, `start-timeout` and `stop-timeout` must be above zero."))
        }
        _ => Ok((Arc::new(process.clone()), process.launch(folder.clone(), port))),
    });
    let backup_store = BackupStore {
        source: folder.clone(),
        folder: base.join(".").join(&backups.folder).join(&name),
        settings: backups,
    };
    Ok(Some(LocalServer { process: process.transpose()?, name, folder, backup_store }))
}

fn check_world_manager(source: &Source, label: &str, server: &ServerSettings) -> Result<(), ConfigProblem> {
    let checked = match &server.world_manager {
        None => Ok(()),
        Some(_) if !server.has_console() => Err(ParseError::new(
            "a world manager needs the server's `rcon` or `process`, because it is run through the console.",
        )),
        Some(manager) => manager.check(),
    };
    checked.map_err(|mistake| source.locate(mistake.under("world-manager").under(label).under("servers")))
}

pub fn local_servers(
    source: &Source,
    settings: &Settings,
    base: &Path,
    report: &mut Report,
) -> IndexMap<String, Arc<LocalServer>> {
    let mut local_servers = IndexMap::<String, Arc<LocalServer>>::new();
    let shared = backups(&Tree::Null, &settings.backups).map_err(|mistake| source.locate(mistake.under("backups")));
    let Some(shared) = report.keep(shared) else { return local_servers };
    for (label, server) in &settings.servers {
        report.keep(check_world_manager(source, label, server));
        // A missing address has already been reported, so the server is skipped.
        let found =
            address(source, label, server).ok().and_then(|_| report.keep(local_server(source, settings, label, base)));
        let problem = |why: String| source.problem_at(&["servers", label], why);
        let Some(local_server) = found.flatten() else {
            if shared.schedule.is_some() && server.folder.is_none() && server.process.is_none() {
                report.warnings.push(problem(format!(
                    "`{label}` has no `folder`, so the schedule makes no backup of it. Add `folder` to back it up."
                )));
            }
            continue;
        };
        let port = |local_server: &LocalServer| local_server.process.as_ref().map(|(_, launch)| launch.port);
        let real = |local_server: &LocalServer| {
            disk::resolve(&local_server.folder).unwrap_or_else(|_| local_server.folder.clone())
        };
        if let Some(other) = local_servers.values().find(|other| real(other) == real(&local_server)) {
            report
                .errors
                .push(problem(format!("`{}` has this folder too. Give each server its own folder.", other.name)));
        } else if let Some(other) =
            local_servers.values().find(|other| port(other).is_some() && port(other) == port(&local_server))
        {
            report.errors.push(problem(format!("`{}` has this port too. Give each server its own port.", other.name)));
        } else if !local_server.folder.is_dir() {
            report.warnings.push(problem(format!(
                "there is no folder {}. Create it, or correct `folder`.",
                local_server.folder.display()
            )));
        } else if !server.has_console() {
            report.warnings.push(problem(format!(
                "`{label}` has no `rcon`, so it can be backed up, restored or reset only while it is stopped. Add `rcon` to do that while it runs."
            )));
        }
        if Whitelist::of(&local_server.folder).is_ok_and(|whitelist| whitelist == Whitelist::Empty) {
            let advice = Whitelist::ADVICE;
            report.warnings.push(problem(format!("the whitelist of `{label}` is on and lists nobody: {advice}")));
        }
        local_servers.insert(local_server.name.clone(), local_server.into());
    }
    local_servers
}

pub fn check_resets(worlds: &Worlds, settings: &Settings, report: &mut Report) {
    let has_folder = |name: &str| {
        settings.servers.iter().any(|(label, server)| {
            label.to_lowercase() == name && (server.folder.is_some() || server.process.is_some())
        })
    };
    for world in worlds.all().filter(|world| world.group.is_none()) {
        let Some((source, reset)) = world.source.as_ref().zip(world.reset.as_ref()) else { continue };
        if !has_folder(&world.server) {
            let warning = format!(
                "`{}` has no `process` or `folder`, so this world is never reset. Add one of them to that server in proxy.yml.",
                world.server
            );
            report.warnings.push(source.problem_at(&["reset"], warning));
        } else if reset.regions.enabled && reset.regions.list.is_empty() {
            report.warnings.push(source.problem_at(
                &["reset", "regions"],
                "no region is listed, so nothing is reset. Add regions to `list`, such as \"0,-1\".",
            ));
        }
    }
}
