//! `/ze`: extracting and making archives.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytesize::ByteSize;

use super::argument::{Completion, Lookup};
use super::common_arguments::owned;
use super::help::{SUBCOMMAND, command_help};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form, reload};
use crate::config::{Config, LocalServer};
use crate::hosting::archive::{self, ArchiveFormat, ArchiveRoots, Depth, Extraction};
use crate::hosting::disk::{self, JobProgress, run_blocking};
use crate::hosting::layout;
use crate::rules::permissions::nodes::*;
use crate::services::hosting::archive_queue::{PathSelection, QueueSlot};
use crate::services::hosting::job::Job;
use crate::text::messages::message;

const PAGE_SIZE: usize = 10;
const MAX_KEPT_CONFLICTS: usize = 10_000;

const SOURCE: Argument<Lookup<ArchivePath>> = path_argument("source", "help.argument.source");
const TARGET: Argument<Lookup<ArchivePath>> = path_argument("target-path", "help.argument.target-path");
const PATH: Argument<Lookup<ArchivePath>> = path_argument("path", "help.argument.path").rest();
const FORMAT: Argument<ArchiveFormat> =
    Argument::new("format", "help.argument.format", |_, ending| Ok(ArchiveFormat::named(ending)?))
        .completing(|_| owned(ArchiveFormat::ENDINGS.map(|(ending, _)| ending)));
/// A word that is not a number reads as page 0, which never exists.
const PAGE: Argument<usize> = Argument::new("page", "help.argument.page", |_, text| Ok(text.parse().unwrap_or(0)));
const ALL_LAYERS: Argument<()> = Argument::flag("--all", "help.argument.all-layers");
const OVERRIDE: Argument<()> = Argument::flag("--override", "help.argument.override");
const ABSOLUTE: Argument<()> = Argument::flag("--absolute", "help.argument.absolute");

pub const ZE: Command = Command {
    name: "ze",
    topic: Topic::Worlds,
    description: "help.ze",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["help", [SUBCOMMAND]], ARCHIVE_USE, command_help).help("help.subcommands", "ze help extract"),
        form!(["extract", "view", [PAGE]], ARCHIVE_EXTRACT, view).help("help.ze.view", "ze extract view 2"),
        form!(["extract", "--until", FORMAT, [SOURCE], [TARGET], [OVERRIDE]], ARCHIVE_EXTRACT, extract)
            .help("help.ze.extract-until", "ze extract --until tar archives/map.tar.gz archives/out"),
        form!(["extract", [SOURCE], [TARGET], [ALL_LAYERS], [OVERRIDE]], ARCHIVE_EXTRACT, extract)
            .help("help.ze.extract", "ze extract archives/map.zip servers/map"),
        form!(["compress", [SOURCE], [TARGET], [OVERRIDE]], ARCHIVE_COMPRESS, compress)
            .help("help.ze.compress", "ze compress servers/map archives/map.zip"),
        form!(["src", [ABSOLUTE]], ARCHIVE_SRC, show_source).help("help.ze.src", "ze src"),
        form!(["dest", [ABSOLUTE]], ARCHIVE_DEST, show_target).help("help.ze.dest", "ze dest"),
        form!(["setsrc", PATH], ARCHIVE_SETSRC, choose_source).help("help.ze.setsrc", "ze setsrc archives/map.zip"),
        form!(["setdest", PATH], ARCHIVE_SETDEST, choose_target).help("help.ze.setdest", "ze setdest servers/map"),
        form!(["status"], ARCHIVE_STATUS, status).help("help.ze.status", "ze status"),
        form!(["plugindir"], ARCHIVE_PLUGINDIR, folder).help("help.ze.plugindir", "ze plugindir"),
        form!(["terminate"], ARCHIVE_TERMINATE, terminate).help("help.ze.terminate", "ze terminate"),
        form!(["forceterminate"], ARCHIVE_FORCETERMINATE, force_terminate)
            .help("help.ze.forceterminate", "ze forceterminate"),
        form!(["reload"], PROXY_RELOAD, reopen).help("help.ze.reload", "ze reload"),
        form!(["version"], ARCHIVE_USE, version).help("help.version", "ze version"),
    ],
};

impl Config {
    fn roots(&self) -> ArchiveRoots {
        ArchiveRoots { base: self.folder.join("."), folders: self.settings.archives.roots.clone() }
    }

    /// Returns the server whose folder contains a resolved path.
    fn server_containing(&self, path: &Path) -> Option<Arc<LocalServer>> {
        self.local_servers
            .values()
            .find(|local_server| disk::resolve(&local_server.folder).is_ok_and(|folder| path.starts_with(folder)))
            .cloned()
    }
}

const fn path_argument(name: &'static str, description: &'static str) -> Argument<Lookup<ArchivePath>> {
    Argument::new(name, description, |call, typed| Ok(call.resolve_path(typed.into())))
        .completing_async(|line| Box::pin(complete_path(line)))
}

async fn complete_path(line: Completion<'_>) -> Vec<String> {
    if !line.config.settings.archives.complete_paths {
        return Vec::new();
    }
    let (roots, partial) = (line.config.roots(), line.partial.to_owned());
    run_blocking(move || Ok(roots.complete(&partial))).await.unwrap_or_default()
}

/// The two paths of a job. The value is an index into [`PathSelection::paths`].
#[derive(Clone, Copy)]
enum PathRole {
    Source,
    Target,
}

/// The source or the destination of a job.
struct ArchivePath {
    typed: String,
    real: PathBuf,
    local_server: Option<Arc<LocalServer>>,
}

impl ArchivePath {
    /// Returns the key that a job must lock to work on this path.
    fn key(&self) -> String {
        let hash = || format!("archive {}", &blake3::hash(self.real.as_os_str().as_encoded_bytes()).to_hex()[..4]);
        self.local_server.as_ref().map_or_else(hash, |local_server| local_server.name.clone())
    }
}

impl CommandCall {
    fn choice(&self) -> PathSelection {
        self.services.hosting.archives.choices.get(&self.sender.id()).map(|choice| choice.clone()).unwrap_or_default()
    }

    fn resolve_path(&self, typed: String) -> Lookup<ArchivePath> {
        let config = self.config.clone();
        let resolving = move || {
            let real = config.roots().resolve(&typed)?;
            Ok(ArchivePath { local_server: config.server_containing(&real), typed, real })
        };
        Box::pin(async { Ok(run_blocking(resolving).await?) })
    }

    /// Returns the path in the command, or else the one that the sender chose earlier.
    async fn chosen(&self, role: PathRole) -> Result<ArchivePath, CommandError> {
        let argument = match role {
            PathRole::Source => SOURCE,
            PathRole::Target => TARGET,
        };
        if self.has(argument) {
            return self.look_up(argument).await;
        }
        let typed = self.choice().paths[role as usize].take().ok_or_else(|| message!("archive.unchosen"))?;
        self.resolve_path(typed).await
    }

    /// Returns the source, the destination, and whether the job may replace files.
    async fn job_paths(&self, override_node: &str) -> Result<(ArchivePath, ArchivePath, bool), CommandError> {
        let overrides = self.has(OVERRIDE);
        if self.services.hosting.archives.is_closed.load(Relaxed) {
            return Err(message!("archive.closed").into());
        } else if overrides && !self.sender.may(override_node) {
            return Err(message!("archive.may-not-override", node = override_node).into());
        }
        Ok((
            self.chosen(PathRole::Source).await?,
            self.chosen(PathRole::Target).await?,
            overrides || !self.config.settings.archives.warn_on_conflicts,
        ))
    }
}

async fn extract(call: CommandCall) -> CommandResult {
    let (source, target, may_replace) = call.job_paths(ARCHIVE_OVERRIDE_EXTRACT).await?;
    let depth = match call.optional(FORMAT)? {
        Some(format) => Depth::Until(format),
        None if call.has(ALL_LAYERS) => Depth::All,
        None => Depth::One,
    };
    let key = target.key();
    let config = call.config.clone();
    let title = message!("archive.extracting", source = source.typed, target = target.typed);
    let work = async move |job: Arc<Job>| {
        let _slot = QueueSlot::take(&job).await?;
        let settings = config.settings.archives.clone();
        let destination = target.real.clone();
        let reading = move |progress: &Arc<JobProgress>| {
            let extraction = Extraction::read(&source.real, &destination, depth, &settings, progress)?;
            Ok((extraction.conflicts()?, extraction))
        };
        let (conflicts, extraction) = job.run_blocking(reading).await?;
        let verdict = check_conflicts(&job, &target.real, conflicts, may_replace).await;
        let is_allowed = verdict.is_ok();
        let names = run_blocking(move || if is_allowed { extraction.install() } else { Ok(Vec::new()) }).await?;
        verdict?;
        names
            .iter()
            .filter(|_| config.settings.archives.log_files)
            .for_each(|name| tracing::info!("extracted {name:?}"));
        Ok(vec![message!("archive.extracted", count = names.len(), target = target.typed)])
    };
    call.start_job(&key, title, work).await
}

async fn check_conflicts(
    job: &Job,
    destination: &Path,
    mut conflicts: Vec<PathBuf>,
    may_replace: bool,
) -> Result<(), CommandError> {
    let count = conflicts.len();
    if count > 0 && !may_replace {
        conflicts.truncate(MAX_KEPT_CONFLICTS);
        job.hosting.archives.choices.entry(job.sender.id()).or_default().conflicts = conflicts;
        return Err(message!("archive.conflicts", count = count).into());
    }
    let replaced: Arc<[_]> = conflicts.iter().map(|name| destination.join(name)).collect();
    for local_server in job.hosting.settings.config().local_servers.values().filter(|_| count > 0) {
        let (folder, replaced) = (local_server.folder.clone(), replaced.clone());
        let touches_world = move || {
            let levels: Vec<_> =
                layout::levels(&folder)?.iter().flat_map(|level| disk::resolve(&folder.join(level))).collect();
            Ok(replaced.iter().any(|path| levels.iter().any(|level| path.starts_with(level))))
        };
        if run_blocking(touches_world).await? && job.hosting.is_running(local_server).await? {
            return Err(message!("archive.world-is-open", server = local_server.name).into());
        }
    }
    Ok(())
}

async fn compress(call: CommandCall) -> CommandResult {
    let (source, target, may_replace) = call.job_paths(ARCHIVE_OVERRIDE_COMPRESS).await?;
    let key = if source.local_server.is_some() { source.key() } else { target.key() };
    let title = message!("archive.compressing", source = source.typed, target = target.typed);
    let work = async move |job: Arc<Job>| {
        let _slot = QueueSlot::take(&job).await?;
        if !may_replace && tokio::fs::symlink_metadata(&target.real).await.is_ok() {
            return Err(message!("archive.exists", target = target.typed).into());
        }
        let packing = move |progress: &Arc<JobProgress>| archive::compress(&source.real, &target.real, progress);
        let packed = match &source.local_server {
            Some(local_server) => job.with_saving_paused(local_server, packing).await,
            None => job.run_blocking(packing).await,
        }?;
        let size = run_blocking(|| packed.install()).await?;
        Ok(vec![message!("archive.compressed", target = target.typed, size = ByteSize(size))])
    };
    call.start_job(&key, title, work).await
}

async fn view(call: CommandCall) -> CommandResult {
    let conflicts = call.choice().conflicts;
    let pages = conflicts.len().div_ceil(PAGE_SIZE);
    let number = call.optional(PAGE)?.unwrap_or(1);
    if !(1..=pages).contains(&number) {
        return Err(message!("archive.no-page", pages = pages).into());
    }
    let names = conflicts
        .iter()
        .skip((number - 1) * PAGE_SIZE)
        .take(PAGE_SIZE)
        .map(|name| message!("archive.path", path = name.display()));
    Ok([message!("archive.page", page = number, pages = pages)].into_iter().chain(names).collect())
}

async fn choose_source(call: CommandCall) -> CommandResult {
    choose(call, PathRole::Source).await
}

async fn choose_target(call: CommandCall) -> CommandResult {
    choose(call, PathRole::Target).await
}

async fn choose(call: CommandCall, role: PathRole) -> CommandResult {
    let path = call.look_up(PATH).await?;
    let mut choice = call.services.hosting.archives.choices.entry(call.sender.id()).or_default();
    choice.paths[role as usize] = Some(path.typed.clone());
    Ok(vec![message!("archive.path", path = path.typed)])
}

async fn show_source(call: CommandCall) -> CommandResult {
    show(call, PathRole::Source).await
}

async fn show_target(call: CommandCall) -> CommandResult {
    show(call, PathRole::Target).await
}

async fn show(call: CommandCall, role: PathRole) -> CommandResult {
    let ArchivePath { typed, real, .. } = call.chosen(role).await?;
    let path = if call.has(ABSOLUTE) { real.display().to_string() } else { typed };
    Ok(vec![message!("archive.path", path = path)])
}

async fn folder(call: CommandCall) -> CommandResult {
    Ok(vec![message!("archive.path", path = std::path::absolute(call.config.roots().base)?.display())])
}

async fn status(call: CommandCall) -> CommandResult {
    let archive_queue = &call.services.hosting.archives;
    let threads = call.config.settings.archives.threads.get();
    let jobs = archive_queue.queue.borrow().clone();
    let counts =
        message!("archive.status", active = jobs.len().min(threads), queued = jobs.len().saturating_sub(threads));
    let closed = archive_queue.is_closed.load(Relaxed).then(|| message!("archive.closed"));
    Ok([counts].into_iter().chain(jobs.iter().map(|job| job.description())).chain(closed).collect())
}

async fn force_terminate(call: CommandCall) -> CommandResult {
    let archive_queue = &call.services.hosting.archives;
    // The queue is closed first, so that no job can start after the others are aborted.
    archive_queue.is_closed.store(true, Relaxed);
    for job in archive_queue.queue.borrow().iter() {
        job.abort(call.sender.name());
    }
    terminate(call).await
}

async fn terminate(call: CommandCall) -> CommandResult {
    call.services.hosting.archives.is_closed.store(true, Relaxed);
    for player in
        call.services.players.all().into_iter().filter(|player| Some(player.identity.profile.id) != call.sender.id())
    {
        if call.services.permissions.of_player(&player).await?.has(ARCHIVE_NOTIFY) {
            crate::services::hosting::announce([player], &message!("archive.closed"));
        }
    }
    call.audit().await.map(|()| vec![message!("archive.closed")])
}

async fn reopen(call: CommandCall) -> CommandResult {
    call.services.hosting.archives.is_closed.store(false, Relaxed);
    reload::reload(call).await
}

async fn version(_: CommandCall) -> CommandResult {
    Ok(vec![message!("archive.path", path = concat!("Gatehouse ", env!("CARGO_PKG_VERSION")))])
}
