//! Reloads the config when a command or a saved file changes it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::JoinError;

use super::consoles::Consoles;
use super::managed_servers::ManagedServers;
use super::plugins::Plugins;
use super::{Dispatcher, SettingsHandle};
use crate::config::files::{self, ConfigBackup, ConfigFiles, Fingerprint};
use crate::config::{Config, ConfigProblem, Report};
use crate::routing::Queues;
use crate::store::Accounts;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// The config files are checked this often, and reloaded once they have been unchanged for one interval.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum ReloadError {
    Invalid(Report),
    Panicked(#[from] JoinError),
}

impl UserError for ReloadError {
    fn message(&self) -> Message {
        match self {
            Self::Invalid(report) => message!("reload.failed", problems = report),
            Self::Panicked(_) => message!("command.unavailable"),
        }
    }
}

/// Loads the config as it would be after a change. This function blocks.
fn load_with(
    commands: &dyn Dispatcher,
    files: &mut ConfigFiles,
    change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem>,
    path: &Path,
) -> (Option<Config>, Report) {
    let mut report = Report::default();
    let config = report.keep(change(files)).and_then(|()| Config::load(files, path, &commands.names(), &mut report));
    (config, report)
}

fn warnings_of(report: Report) -> Result<Vec<ConfigProblem>, ReloadError> {
    if report.errors.is_empty() { Ok(report.warnings) } else { Err(ReloadError::Invalid(report)) }
}

pub struct Reloader {
    pub(super) settings: SettingsHandle,
    pub(super) commands: &'static dyn Dispatcher,
    pub(super) plugins: Arc<Plugins>,
    pub(super) servers: ManagedServers,
    pub(super) consoles: Consoles,
    pub(super) queues: Queues,
    pub(super) accounts: Arc<Accounts>,

    /// Some settings, such as the listeners, keep these values until the proxy restarts.
    pub startup_config: Arc<Config>,
    /// The fingerprint of the config files at the last load. The lock is held while they are read or changed.
    pub(super) files: Mutex<Fingerprint>,
}

impl Reloader {
    /// Makes this the current config.
    pub(super) fn install(&self, config: Arc<Config>) {
        self.servers.update(&config);
        self.accounts.write_limit.set(config.settings.limits.writes_per_minute);
        self.consoles.update(&config, &self.servers);
        for (name, settings) in &config.queues {
            self.queues.get(name).change(|state, _| state.settings = settings.clone());
        }
        self.settings.update(|settings| {
            settings.short_names = self.commands.short_names(&config, &self.plugins);
            settings.config = config;
        });
    }

    /// Checks that the config would be valid after a change.
    pub async fn validate_change(
        &self,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<(), ReloadError> {
        warnings_of(self.dry_run(change).await?.1).map(drop)
    }

    /// Loads the config with a change, without writing or applying anything.
    pub async fn dry_run(
        &self,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<(Option<Config>, Report), ReloadError> {
        let path = self.startup_config.path.clone();
        let commands = self.commands;
        let trying =
            tokio::task::spawn_blocking(move || load_with(commands, &mut ConfigFiles::default(), change, &path));
        Ok(trying.await?)
    }

    /// Changes the config files and reloads them. Returns the warnings.
    pub async fn change_config(
        &self,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<Vec<ConfigProblem>, ReloadError> {
        warnings_of(self.apply_config_change(change).await?)
    }

    /// Changes the config files and reloads them. If the report has an error, nothing has changed.
    pub async fn apply_config_change(
        &self,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<Report, ReloadError> {
        self.load_and_install(&mut *self.files.lock().await, change).await
    }

    /// A rejected change leaves `seen` alone, so that a file that was saved in the meantime is still detected.
    async fn load_and_install(
        &self,
        seen: &mut Fingerprint,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<Report, ReloadError> {
        let first = self.startup_config.clone();
        let commands = self.commands;
        let loading = tokio::task::spawn_blocking(move || {
            let _lock = files::lock(&first.folder);
            let fingerprint = Fingerprint::of(&first.path);
            let mut files = ConfigFiles::default();
            let (config, mut report) = load_with(commands, &mut files, change, &first.path);
            let config = config.filter(|_| report.keep(files.save(&ConfigBackup::within(&first.folder))).is_some());
            (
                fingerprint.after(&first.path, &files),
                config.map(|config| config.for_reload(&first, &mut report)),
                report,
            )
        });
        let (fingerprint, config, report) = loading.await?;
        if let Some(config) = config {
            *seen = fingerprint;
            self.install(config.into());
        }
        Ok(report)
    }

    pub(super) async fn watch_files(&self) {
        let mut last = None;
        let mut shared_settings = self.settings.subscribe();
        loop {
            _ = shared_settings.wait_for(|shared_settings| shared_settings.config.settings.watch_files).await;
            // Lock before taking the fingerprint, or a command's own edit could look like an outside change.
            let mut seen = self.files.lock().await;
            let path = self.startup_config.path.clone();
            let Ok(now) = tokio::task::spawn_blocking(move || Fingerprint::of(&path)).await else { return };
            if *seen != now && last.as_ref() == Some(&now) && self.settings.config().settings.watch_files {
                // Record the fingerprint first, so that an error is only logged once.
                *seen = now.clone();
                match self.load_and_install(&mut seen, |_| Ok(())).await.and_then(warnings_of) {
                    Ok(warnings) => {
                        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                        tracing::info!("Reloaded the config.");
                    }
                    Err(failure) => tracing::error!("{}", failure.report("reload the config")),
                }
            }
            drop(seen);
            last = Some(now);
            tokio::time::sleep(WATCH_INTERVAL).await;
        }
    }
}
