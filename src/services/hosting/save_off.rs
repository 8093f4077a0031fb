//! Keeping a server from writing its files while they are copied.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpStream;

use super::job::Job;
use crate::config::Site;
use crate::hosting::backup::{Backup, Cause};
use crate::hosting::disk::{self, Lock, Meter, Tenancy, fail, off_thread, swap};
use crate::hosting::{Capability, Console, RegionFiles, layout};
use crate::services::Network;
use crate::text::messages::message;

const SAVE_ON_INTERVAL: Duration = Duration::from_secs(2);
/// A server that has written no terrain for this long is taken to have finished its queued writes.
const WRITE_PAUSE: Duration = Duration::from_secs(1);
pub const POLL: Duration = Duration::from_millis(50);

impl Network {
    /// While this file exists, the server still needs a `save-on`.
    fn saving_marker(&self, site: &Site) -> PathBuf {
        self.config().lock_file(&format!("{}.save-off", site.name))
    }

    /// Sends `save-on`. Returns whether saving was still off.
    async fn turn_saving_on(&self, site: &Site, console: &Console) -> io::Result<bool> {
        let reply = console.run("save-on").await.map_err(io::Error::other)?;
        let marker = self.saving_marker(site);
        off_thread(move || disk::remove(&marker)).await?;
        Ok(!reply.contains("already turned on"))
    }

    /// Sends `save-on` if a job failed to, or if its process was killed. Runs until it is dropped.
    pub(super) async fn keep_saving_on(&self) {
        loop {
            let config = self.config();
            for site in config.sites.values() {
                let marker = self.saving_marker(site);
                let lock = config.lock_file(&format!("{}.lock", site.name));
                let owed = off_thread(move || if marker.exists() { Lock::try_take(&lock) } else { Ok(None) }).await;
                if let (Ok(Some(_lock)), Some(console)) = (owed, self.console(&site.name))
                    && self.turn_saving_on(site, &console).await.is_ok()
                {
                    tracing::info!("{} saves again", site.name);
                }
            }
            tokio::time::sleep(SAVE_ON_INTERVAL).await;
        }
    }

    pub(super) async fn has_half_done_swap(&self, site: &Site) -> io::Result<bool> {
        let folder = site.folder.clone();
        off_thread(move || swap::is_half_done(&folder)).await
    }

    /// Detects a running server from its ports and world files, so it also finds one that the proxy did not start.
    pub async fn is_running(&self, site: &Site) -> io::Result<bool> {
        let config = self.config();
        let rcon = self.console(&site.name).and_then(|console| console.rcon().map(|rcon| rcon.address.clone()));
        for address in config.servers.get(&site.name).map(|server| server.address.clone()).into_iter().chain(rcon) {
            let connecting = TcpStream::connect((address.host.as_str(), address.port));
            // Only a refused connection proves that nothing is listening.
            match tokio::time::timeout(config.settings.limits.connect_timeout.0, connecting).await {
                Ok(Err(error)) if error.kind() == io::ErrorKind::ConnectionRefused => {}
                _ => return Ok(true),
            }
        }
        let folder = site.folder.clone();
        off_thread(move || layout::is_open(&folder)).await
    }
}

async fn scan_regions(site: &Arc<Site>) -> io::Result<RegionFiles> {
    let site = site.clone();
    off_thread(move || RegionFiles::scan(&site.folder, &site.shelf.settings.worlds)).await
}

/// Waits until the region files stop changing. This is for servers that have no command to flush their writes.
async fn await_last_write(site: &Arc<Site>) -> io::Result<RegionFiles> {
    let deadline = std::time::Instant::now() + site.shelf.settings.save_timeout.0;
    let mut last = scan_regions(site).await?;
    while std::time::Instant::now() < deadline {
        tokio::time::sleep(WRITE_PAUSE).await;
        let files = scan_regions(site).await?;
        if files == last {
            return Ok(files);
        }
        last = files;
    }
    fail("the server was still writing to its world after the `save-timeout`")
}

impl Job {
    /// Locks the folder of a stopped managed server. A wrapper process may still hold the lock, if it belongs to
    /// another proxy or the server is still saving.
    pub async fn tenancy(&self, site: &Site) -> io::Result<Option<Tenancy>> {
        let Some((settings, _)) = &site.process else { return Ok(None) };
        let patience = settings.stop_timeout.0;
        let start = std::time::Instant::now();
        loop {
            let folder = site.folder.clone();
            match off_thread(move || Tenancy::try_take(&folder, patience)).await? {
                Some(_) if self.network.is_running(site).await? => {
                    return fail("something that the proxy has not started has this server's port or its world");
                }
                Some(tenancy) => return Ok(Some(tenancy)),
                None if start.elapsed() > patience => return fail("another proxy is running this server"),
                None => self.unless_aborted(tokio::time::sleep(POLL)).await?,
            }
        }
    }

    /// Finishes what a crash has left half done, and removes what is left over.
    pub async fn tidy(&self, site: &Arc<Site>) -> io::Result<()> {
        if self.network.has_half_done_swap(site).await? && self.network.is_running(site).await? {
            return fail("the server was started while its files were half replaced; stop it, and do this again");
        }
        let site = site.clone();
        off_thread(move || swap::tidy(&site.folder).and(site.shelf.tidy())).await
    }

    /// Runs `work` while the server is not saving. It fails if the files may have changed in the meantime.
    pub async fn while_still<T: Send + 'static>(
        &self,
        site: &Arc<Site>,
        work: impl FnOnce(&Arc<Meter>) -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let copying = async {
            self.enter(message!("job.copying"));
            self.on_disk(work).await
        };
        if let Some(supervisor) = self.network.supervisor(&site.name) {
            if let Some(_stay) = self.unless_aborted(supervisor.keep_if_stopped()).await? {
                let _tenancy = self.tenancy(site).await?;
                return copying.await;
            }
        } else if !self.network.is_running(site).await? {
            let value = copying.await?;
            return if self.network.is_running(site).await? { fail("the server started meanwhile") } else { Ok(value) };
        }
        let Some(console) = self.network.console(&site.name) else {
            return fail("the server is running, and has no `rcon` by which it could be told to save");
        };
        self.enter(message!("job.saving"));
        let settings = &site.shelf.settings;
        let dialect = self.unless_aborted(console.dialect()).await?.map_err(io::Error::other)?;
        let saving = async {
            let Err(reason) = dialect.check(Capability::Saving) else {
                self.unless_aborted(console.save(&settings.saved_keywords, settings.save_timeout.0)).await??;
                return copying.await;
            };
            tracing::warn!("{} is copied without saving first: {reason}", site.name);
            if !settings.pause_saving {
                return copying.await;
            }
            let before = self.unless_aborted(await_last_write(site)).await??;
            let value = copying.await?;
            if scan_regions(site).await? != before {
                return fail("the server wrote to its world during the copy; try again, or stop it first");
            }
            Ok(value)
        };
        if !settings.pause_saving {
            return saving.await;
        }

        let marker = self.network.saving_marker(site);
        off_thread(move || disk::write_whole(&marker, b"")).await?;
        let outcome = async {
            console.run("save-off").await.map_err(io::Error::other)?;
            saving.await
        }
        .await;
        match (outcome, self.network.turn_saving_on(site, &console).await) {
            (Ok(_), Ok(false)) => fail("the server restarted, or was told to save, meanwhile"),
            (Ok(_), Err(error)) => {
                fail(format!("the server went away meanwhile, and is sent `save-on` when it is back: {error}"))
            }
            (outcome, _) => outcome,
        }
    }

    /// Makes a backup. `is_stopped` means that this job has already stopped the server.
    pub(super) async fn back_up(
        &self,
        site: &Arc<Site>,
        cause: Cause,
        comment: String,
        is_stopped: bool,
    ) -> io::Result<Backup> {
        let shelf = site.shelf.clone();
        let by = self.sender.name().to_owned();
        let draft = move |meter: &Arc<Meter>| shelf.draft(cause, &by, &comment, meter);
        self.enter(message!("job.copying"));
        let draft = if is_stopped { self.on_disk(draft).await } else { self.while_still(site, draft).await };
        let shelf = site.shelf.clone();
        off_thread(move || draft.and_then(|draft| shelf.shelve(draft)).inspect_err(|_| _ = shelf.tidy())).await
    }
}
