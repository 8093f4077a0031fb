//! Keeping a server from writing its files while they are copied.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpStream;

use super::job::Job;
use super::{Hosting, JobError, JobResult};
use crate::config::LocalServer;
use crate::hosting::backup::{Backup, BackupCause};
use crate::hosting::disk::{self, FileLock, JobProgress, run_blocking, swap};
use crate::hosting::{Capability, Console, FolderLock, RegionFiles, layout};
use crate::text::messages::message;

const SAVE_ON_INTERVAL: Duration = Duration::from_secs(2);
/// A server that has written no terrain for this long is taken to have finished its queued writes.
const WRITE_PAUSE: Duration = Duration::from_secs(1);
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);

impl Hosting {
    /// While this file exists, the server still needs a `save-on`.
    fn saving_marker(&self, local_server: &LocalServer) -> PathBuf {
        self.settings.config().lock_file(&format!("{}.save-off", local_server.name))
    }

    /// Sends `save-on`. Returns whether saving was still off.
    async fn turn_saving_on(&self, local_server: &LocalServer, console: &Console) -> JobResult<bool> {
        let reply = console.run("save-on").await?;
        let marker = self.saving_marker(local_server);
        run_blocking(move || disk::remove(&marker)).await?;
        Ok(!reply.contains("already turned on"))
    }

    /// Sends `save-on` if a job failed to, or if its process was killed. Runs until it is dropped.
    pub(super) async fn restore_saving(&self) {
        loop {
            let config = self.settings.config();
            for local_server in config.local_servers.values() {
                let marker = self.saving_marker(local_server);
                let lock = config.lock_file(&format!("{}.lock", local_server.name));
                let owed =
                    run_blocking(move || if marker.exists() { FileLock::try_take(&lock) } else { Ok(None) }).await;
                if let (Ok(Some(_lock)), Some(console)) = (owed, self.consoles.get(&local_server.name))
                    && self.turn_saving_on(local_server, &console).await.is_ok()
                {
                    tracing::info!("turned saving back on for {}", local_server.name);
                }
            }
            tokio::time::sleep(SAVE_ON_INTERVAL).await;
        }
    }

    pub(super) async fn has_half_done_swap(&self, local_server: &LocalServer) -> io::Result<bool> {
        let folder = local_server.folder.clone();
        run_blocking(move || swap::is_half_done(&folder)).await
    }

    /// Detects a running server from its ports and world files, so it also finds one that the proxy did not start.
    pub async fn is_running(&self, local_server: &LocalServer) -> io::Result<bool> {
        let config = self.settings.config();
        let rcon =
            self.consoles.get(&local_server.name).and_then(|console| console.rcon().map(|rcon| rcon.address.clone()));
        for address in
            config.servers.get(&local_server.name).map(|server| server.address.clone()).into_iter().chain(rcon)
        {
            let connecting = TcpStream::connect((address.host.as_str(), address.port));
            // Only a refused connection proves that nothing is listening.
            match tokio::time::timeout(config.settings.limits.connect_timeout.0, connecting).await {
                Ok(Err(error)) if error.kind() == io::ErrorKind::ConnectionRefused => {}
                _ => return Ok(true),
            }
        }
        let folder = local_server.folder.clone();
        run_blocking(move || layout::is_open(&folder)).await
    }
}

async fn scan_regions(local_server: &Arc<LocalServer>) -> io::Result<RegionFiles> {
    let local_server = local_server.clone();
    run_blocking(move || RegionFiles::scan(&local_server.folder, &local_server.backup_store.settings.worlds)).await
}

/// Waits until the region files stop changing. This is for servers that have no command to flush their writes.
async fn await_last_write(local_server: &Arc<LocalServer>) -> JobResult<RegionFiles> {
    let deadline = std::time::Instant::now() + local_server.backup_store.settings.save_timeout.0;
    let mut last = scan_regions(local_server).await?;
    while std::time::Instant::now() < deadline {
        tokio::time::sleep(WRITE_PAUSE).await;
        let files = scan_regions(local_server).await?;
        if files == last {
            return Ok(files);
        }
        last = files;
    }
    Err(JobError::StillWriting)
}

impl Job {
    /// Locks the folder of a stopped managed server. A wrapper process may still hold the lock, if it belongs to
    /// another proxy or the server is still saving.
    pub async fn folder_lock(&self, local_server: &LocalServer) -> JobResult<Option<FolderLock>> {
        let Some((settings, _)) = &local_server.process else { return Ok(None) };
        let stop_timeout = settings.stop_timeout.0;
        let start = std::time::Instant::now();
        loop {
            let folder = local_server.folder.clone();
            match run_blocking(move || FolderLock::try_take(&folder, stop_timeout)).await? {
                Some(_) if self.hosting.is_running(local_server).await? => {
                    return Err(JobError::UsedByOtherProgram);
                }
                Some(folder_lock) => return Ok(Some(folder_lock)),
                None if start.elapsed() > stop_timeout => return Err(JobError::UsedByOtherProxy),
                None => self.unless_aborted(tokio::time::sleep(POLL_INTERVAL)).await?,
            }
        }
    }

    /// Finishes what a crash has left half done, and removes what is left over.
    pub async fn clean_up(&self, local_server: &Arc<LocalServer>) -> JobResult<()> {
        if self.hosting.has_half_done_swap(local_server).await? && self.hosting.is_running(local_server).await? {
            return Err(JobError::StartedDuringSwap);
        }
        let local_server = local_server.clone();
        Ok(run_blocking(move || swap::clean_up(&local_server.folder).and(local_server.backup_store.clean_up())).await?)
    }

    /// Runs `work` while the server is not saving. It fails if the files may have changed in the meantime.
    pub async fn with_saving_paused<T: Send + 'static>(
        &self,
        local_server: &Arc<LocalServer>,
        work: impl FnOnce(&Arc<JobProgress>) -> io::Result<T> + Send + 'static,
    ) -> JobResult<T> {
        let copying = async {
            self.enter(message!("job.copying"));
            self.run_blocking(work).await
        };
        if let Some(supervisor) = self.hosting.servers.supervisor(&local_server.name) {
            if let Some(_stopped) = self.unless_aborted(supervisor.keep_if_stopped()).await? {
                let _folder_lock = self.folder_lock(local_server).await?;
                return copying.await;
            }
        } else if !self.hosting.is_running(local_server).await? {
            let value = copying.await?;
            return if self.hosting.is_running(local_server).await? {
                Err(JobError::StartedDuringCopy)
            } else {
                Ok(value)
            };
        }
        let Some(console) = self.hosting.consoles.get(&local_server.name) else {
            return Err(JobError::CannotSave);
        };
        self.enter(message!("job.saving"));
        let settings = &local_server.backup_store.settings;
        let dialect = self.unless_aborted(console.dialect()).await??;
        let saving = async {
            let Err(reason) = dialect.check(Capability::Saving) else {
                self.unless_aborted(console.save(&settings.saved_keywords, settings.save_timeout.0)).await??;
                return copying.await;
            };
            tracing::warn!("copying {} without saving it first: {reason}", local_server.name);
            if !settings.pause_saving {
                return copying.await;
            }
            let before = self.unless_aborted(await_last_write(local_server)).await??;
            let value = copying.await?;
            if scan_regions(local_server).await? != before {
                return Err(JobError::WroteDuringCopy);
            }
            Ok(value)
        };
        if !settings.pause_saving {
            return saving.await;
        }

        let marker = self.hosting.saving_marker(local_server);
        run_blocking(move || disk::write_atomic(&marker, b"")).await?;
        let outcome = async {
            console.run("save-off").await?;
            saving.await
        }
        .await;
        match (outcome, self.hosting.turn_saving_on(local_server, &console).await) {
            (Ok(_), Ok(false)) => Err(JobError::SavedDuringCopy),
            (Ok(_), Err(error)) => Err(JobError::LostDuringCopy(error.into())),
            (outcome, _) => outcome,
        }
    }

    /// Makes a backup. `is_stopped` means that this job has already stopped the server.
    pub(super) async fn back_up(
        &self,
        local_server: &Arc<LocalServer>,
        cause: BackupCause,
        comment: String,
        is_stopped: bool,
    ) -> JobResult<Backup> {
        let backup_store = local_server.backup_store.clone();
        let by = self.sender.name().to_owned();
        let draft = move |progress: &Arc<JobProgress>| backup_store.draft(cause, &by, &comment, progress);
        self.enter(message!("job.copying"));
        let draft = if is_stopped {
            self.run_blocking(draft).await
        } else {
            self.with_saving_paused(local_server, draft).await
        };
        let backup_store = local_server.backup_store.clone();
        run_blocking(move || {
            let outcome = draft.and_then(|draft| Ok(backup_store.commit_draft(draft)?));
            Ok(outcome.inspect_err(|_| _ = backup_store.clean_up()))
        })
        .await?
    }
}
