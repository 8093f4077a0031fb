//! Reloads the config when a command or a saved file changes it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Dispatcher, Network};
use crate::config::files::{self, Backup, Files, Fingerprint};
use crate::config::{Config, Problem, Report};
use crate::text::messages::{Message, message};

/// The files are looked at this often, and read once they have stayed the same for as long.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

/// The set-up as it would be after a change. This blocks.
fn load_with(
    commands: &dyn Dispatcher,
    files: &mut Files,
    change: impl FnOnce(&mut Files) -> Result<(), Problem>,
    path: &Path,
) -> (Option<Config>, Report) {
    let mut report = Report::default();
    let config = report.keep(change(files)).and_then(|()| Config::load(files, path, &commands.names(), &mut report));
    (config, report)
}

fn warnings_of(report: Report) -> Result<Vec<Problem>, Message> {
    if report.errors.is_empty() { Ok(report.warnings) } else { Err(message!("reload.failed", problems = report)) }
}

impl Network {
    /// Whether the set-up would be valid after a change.
    pub async fn try_change(
        &self,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<(), Message> {
        warnings_of(self.rehearse(change).await?.1).map(drop)
    }

    /// Neither writes nor installs anything.
    pub async fn rehearse(
        &self,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<(Option<Config>, Report), Message> {
        let path = self.started_with.path.clone();
        let commands = self.commands;
        let trying = tokio::task::spawn_blocking(move || load_with(commands, &mut Files::default(), change, &path));
        trying.await.map_err(|_| message!("command.unavailable"))
    }

    /// Returns the warnings.
    pub async fn change_files(
        &self,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<Vec<Problem>, Message> {
        warnings_of(self.take_up(change).await?)
    }

    /// Nothing has changed if the report has an error.
    pub async fn take_up(
        &self,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<Report, Message> {
        self.load_and_install(&mut *self.files.lock().await, change).await
    }

    /// A refused change leaves `seen` alone, so that a file that was saved meanwhile is still news.
    async fn load_and_install(
        &self,
        seen: &mut Fingerprint,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<Report, Message> {
        let first = self.started_with.clone();
        let commands = self.commands;
        let loading = tokio::task::spawn_blocking(move || {
            let _lock = files::lock(&first.folder);
            let (fingerprint, mut files) = (Fingerprint::of(&first.path), Files::default());
            let (config, mut report) = load_with(commands, &mut files, change, &first.path);
            let config = config.filter(|_| report.keep(files.save(&Backup::within(&first.folder))).is_some());
            (
                fingerprint.after(&first.path, &files),
                config.map(|config| config.succeeding(&first, &mut report)),
                report,
            )
        });
        let (fingerprint, config, report) = loading.await.map_err(|_| message!("command.unavailable"))?;
        if let Some(config) = config {
            *seen = fingerprint;
            self.install(config.into());
        }
        Ok(report)
    }

    /// Runs until it is dropped.
    pub async fn look_after(self: &Arc<Self>) {
        tokio::join!(
            self.watch_files(),
            self.keep_game_rules(),
            self.keep_queues_saved(),
            self.accounts.retry_refunds(),
            self.announce_pending_payments(),
            self.run_housekeeping()
        );
    }

    async fn watch_files(&self) {
        let (mut last, mut rulebook) = (None, self.rulebook.subscribe());
        loop {
            _ = rulebook.wait_for(|rulebook| rulebook.config.settings.watch_files).await;
            // Held from before the look, or a command's own edit could pass for news.
            let (mut seen, path) = (self.files.lock().await, self.started_with.path.clone());
            let Ok(now) = tokio::task::spawn_blocking(move || Fingerprint::of(&path)).await else { return };
            if *seen != now && last.as_ref() == Some(&now) && self.config().settings.watch_files {
                // A mistake is named once.
                *seen = now.clone();
                match self.load_and_install(&mut seen, |_| Ok(())).await.and_then(warnings_of) {
                    Ok(warnings) => {
                        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                        tracing::info!("the files have changed, and are taken up");
                    }
                    Err(failure) => tracing::error!("{failure}"),
                }
            }
            drop(seen);
            last = Some(now);
            tokio::time::sleep(WATCH_INTERVAL).await;
        }
    }
}
