//! `/ze`: extracting and making archives.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytesize::ByteSize;

use super::call::CommandCall;
use super::help::command_help;
use super::{Command, ShortNamePolicy, form, reload};
use crate::config::{Config, LocalServer};
use crate::hosting::archive::{self, ArchiveFormat, ArchiveRoots, Depth, Extraction};
use crate::hosting::disk::{self, JobProgress, run_blocking};
use crate::hosting::layout;
use crate::rules::permissions::nodes::*;
use crate::services::hosting::archive_queue::{PathSelection, QueueSlot};
use crate::services::hosting::job::Job;
use crate::services::{CommandResult, Services};
use crate::text::messages::{Message, message};

const PAGE_SIZE: usize = 10;
const MAX_KEPT_CONFLICTS: usize = 10_000;

pub const ZE: Command = Command {
    name: "ze",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("help [command]", ARCHIVE_USE, command_help),
        form!("extract view [page]", ARCHIVE_EXTRACT, view),
        form!("extract --until <format> [source] [target-path] [--override]", ARCHIVE_EXTRACT, extract),
        form!("extract [source] [target-path] [--all] [--override]", ARCHIVE_EXTRACT, extract),
        form!("compress [source] [target-path] [--override]", ARCHIVE_COMPRESS, compress),
        form!("src [--absolute]", ARCHIVE_SRC, show),
        form!("dest [--absolute]", ARCHIVE_DEST, show),
        form!("setsrc <path...>", ARCHIVE_SETSRC, choose),
        form!("setdest <path...>", ARCHIVE_SETDEST, choose),
        form!("status", ARCHIVE_STATUS, status),
        form!("plugindir", ARCHIVE_PLUGINDIR, folder),
        form!("terminate", ARCHIVE_TERMINATE, terminate),
        form!("forceterminate", ARCHIVE_FORCETERMINATE, terminate),
        form!("reload", PROXY_RELOAD, reopen),
        form!("version", ARCHIVE_USE, version),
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

impl Services {
    pub(super) async fn complete_path(&self, partial: &str) -> Vec<String> {
        let (config, partial) = (self.config(), partial.to_owned());
        let completing = move || {
            Ok(if config.settings.archives.complete_paths { config.roots().complete(&partial) } else { Vec::new() })
        };
        run_blocking(completing).await.unwrap_or_default()
    }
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

    async fn resolve_path(&self, typed: String) -> Result<ArchivePath, Message> {
        let config = self.config.clone();
        Ok(run_blocking(move || {
            config.roots().resolve(&typed).map(|real| ArchivePath {
                local_server: config.server_containing(&real),
                typed,
                real,
            })
        })
        .await?)
    }

    async fn chosen(&self, which: usize) -> Result<ArchivePath, Message> {
        let given = self.arguments.optional(["source", "target-path"][which]).map(str::to_owned);
        self.resolve_path(
            given.or_else(|| self.choice().paths[which].take()).ok_or_else(|| message!("archive.unchosen"))?,
        )
        .await
    }

    /// Returns the source, the destination, and whether the job may replace files.
    async fn job_paths(&self, override_node: &str) -> Result<(ArchivePath, ArchivePath, bool), Message> {
        let overrides = self.arguments.has("--override");
        if self.services.hosting.archives.is_closed.load(Relaxed) {
            return Err(message!("archive.closed"));
        } else if overrides && !self.sender.may(override_node) {
            return Err(message!("archive.may-not-override", node = override_node));
        }
        Ok((
            self.chosen(0).await?,
            self.chosen(1).await?,
            overrides || !self.config.settings.archives.warn_on_conflicts,
        ))
    }
}

async fn extract(call: CommandCall) -> CommandResult {
    let (source, target, may_replace) = call.job_paths(ARCHIVE_OVERRIDE_EXTRACT).await?;
    let depth = match call.arguments.optional("format") {
        Some(format) => Depth::Until(ArchiveFormat::named(format)?),
        None if call.arguments.has("--all") => Depth::All,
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
) -> Result<(), Message> {
    let count = conflicts.len();
    if count > 0 && !may_replace {
        conflicts.truncate(MAX_KEPT_CONFLICTS);
        job.hosting.archives.choices.entry(job.sender.id()).or_default().conflicts = conflicts;
        return Err(message!("archive.conflicts", count = count));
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
            return Err(message!("archive.world-is-open", server = local_server.name));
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
            return Err(message!("archive.exists", target = target.typed));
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
    let page = call.arguments.optional("page").unwrap_or("1");
    let number = page.parse().ok().filter(|number| (1..=pages).contains(number));
    let number: usize = number.ok_or_else(|| message!("archive.no-page", pages = pages))?;
    let names = conflicts
        .iter()
        .skip((number - 1) * PAGE_SIZE)
        .take(PAGE_SIZE)
        .map(|name| message!("archive.path", path = name.display()));
    Ok([message!("archive.page", page = number, pages = pages)].into_iter().chain(names).collect())
}

async fn choose(call: CommandCall) -> CommandResult {
    let end = call.resolve_path(call.arguments.all("path").collect::<Vec<_>>().join(" ")).await?;
    let mut choice = call.services.hosting.archives.choices.entry(call.sender.id()).or_default();
    choice.paths[usize::from(call.arguments.has("setdest"))] = Some(end.typed.clone());
    Ok(vec![message!("archive.path", path = end.typed)])
}

async fn show(call: CommandCall) -> CommandResult {
    let ArchivePath { typed, real, .. } = call.chosen(call.arguments.has("dest").into()).await?;
    Ok(vec![message!(
        "archive.path",
        path = if call.arguments.has("--absolute") { real.display().to_string() } else { typed }
    )])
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

async fn terminate(call: CommandCall) -> CommandResult {
    let archive_queue = &call.services.hosting.archives;
    archive_queue.is_closed.store(true, Relaxed);
    archive_queue
        .queue
        .borrow()
        .iter()
        .filter(|_| call.arguments.has("forceterminate"))
        .for_each(|job| job.abort(call.sender.name()));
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
