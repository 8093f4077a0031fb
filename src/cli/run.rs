//! Starts the proxy, and stops it cleanly.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::console::Console;
use super::{CliError, init, setup_steps};
use crate::admin::HttpServer;
use crate::commands;
use crate::commands::Commands;
use crate::config::files::{ConfigFiles, Fingerprint};
use crate::config::{Config, LogFormat, Report, secrets};
use crate::hosting::disk::FileLock;
use crate::net::BoundProxy;
use crate::net::control::ControlServer;
use crate::protocol::forwarding::Secret;
use crate::services::Services;
use crate::store::{DbLocation, Store};

/// A DNS lookup cannot be interrupted, and must not delay the exit.
const EXIT_GRACE: Duration = Duration::from_secs(1);
/// This is long enough for a proxy that was just told to stop to release the lock.
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);

pub fn run(path: &Path) -> Result<(), CliError> {
    if !path.exists() {
        init::write(path)?;
    }
    let fingerprint = Fingerprint::of(path);
    let mut report = Report::default();
    let config = Config::load(&ConfigFiles::default(), path, &commands::names(), &mut report);
    let format = config.as_ref().map_or(LogFormat::Text, |config| config.settings.log_format);
    let (console, _guard) = Console::open(format);
    for warning in &report.warnings {
        match format {
            LogFormat::Text => eprintln!("warning: {warning}"),
            LogFormat::Json => tracing::warn!("{warning}"),
        }
    }
    let mut config = config.ok_or_else(|| report.to_string().replace('\n', "\nerror: "))?;
    let database_lock = lock_database(&config.database)?;
    if config.secret.expose().is_empty() {
        make_secret(&mut config, &console)?;
    }
    let store = Store::open(&config.database).map_err(|error| format!("{}: {error}", config.database))?;
    #[cfg(unix)]
    raise_open_file_limit();
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        let services = Services::new(config, fingerprint, store, &Commands).await?;
        services.drain.hold(database_lock);
        for warning in report.missing_groups(&services.permissions.group_names()) {
            tracing::warn!("{warning}");
        }
        serve(services, console).await
    });
    runtime.shutdown_timeout(EXIT_GRACE);
    outcome
}

/// Two proxies on one SQLite file would not see each other's players and bans. A draining proxy releases the lock.
fn lock_database(location: &DbLocation) -> Result<Option<FileLock>, CliError> {
    let DbLocation::Sqlite(path) = location else { return Ok(None) };
    let file = path.canonicalize().unwrap_or_else(|_| path.clone()).with_added_extension("lock");
    let taken =
        FileLock::take_within(&file, LOCK_TIMEOUT).map_err(|error| format!("cannot lock {location}: {error}"))?;
    let Some(mut lock) = taken else {
        let process = std::fs::read_to_string(&file).ok().and_then(|id| id.parse::<u32>().ok());
        let process = process.map(|id| format!(" (process {id})")).unwrap_or_default();
        return Err(format!(
            "another proxy{process} is already using {location}. Stop it first, or replace it with \
             `gatehouse drain && gatehouse`. To run several proxies, set `storage` to PostgreSQL."
        )
        .into());
    };
    // The process id only improves the message above, so a full disk is no reason to fail.
    _ = lock.write_note(&std::process::id().to_string());
    Ok(Some(lock))
}

async fn serve(services: Arc<Services>, console: Console) -> Result<(), CliError> {
    let signalled = stop_signal()?;

    let listening = BoundProxy::bind(services.clone()).await?;
    let http = HttpServer::bind(&services).await?;
    let control = ControlServer::open(&services)
        .await
        .map_err(|error| format!("cannot open the local port for `gatehouse ctl`: {error}"))?;
    // Only now is it certain that any other proxy with this config is draining.
    services.cluster.join_or_recover().await?;
    console.start(services.clone())?;

    let stop_on_signal = async {
        services.stopping.run_until_cancelled(signalled).await;
        services.stopping.cancel();
    };
    let hosting = services.hosting.run_until(listening.serve());
    let serving = async {
        match http {
            Some(http) => http.serve_until(hosting).await,
            None => hosting.await,
        }
    };
    tokio::join!(serving, control.serve(services.clone()), stop_on_signal);
    services.cluster.leave().await;
    services.store.checkpoint().await?;
    tracing::info!("stopped");
    Ok(())
}

/// The usual soft limit of 1,024 open files would allow only 500 players.
#[cfg(unix)]
fn raise_open_file_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// This is used on a system that reports no hard limit, but refuses an unlimited soft limit.
    const FALLBACK_LIMIT: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = current.map(|current| maximum.unwrap_or(FALLBACK_LIMIT).max(current));
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: wanted, maximum }) {
        tracing::warn!("cannot raise the limit on open files (each player needs two): {error}");
    }
}

/// Listens for signals from the moment of the call, so that a signal during startup also stops the proxy cleanly.
#[cfg(unix)]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // With a handler for SIGXFSZ, exceeding the file size limit fails the write, like a full disk, instead of ending
    // the process.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let hangup = if ignores_hangup() { None } else { Some(signal(SignalKind::hangup())?) };
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            Some(()) = async { hangup?.recv().await } => {}
        }
    })
}

/// Whether `nohup` started this process. A handler for SIGHUP would undo that.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    use std::io::IsTerminal;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // SIGHUP is the lowest bit. Without /proc, the only sign is that `nohup` takes the output off the terminal.
    ignored.map_or_else(|| !io::stdout().is_terminal(), |signals| signals & 1 != 0)
}

#[cfg(not(unix))]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

fn make_secret(config: &mut Config, console: &Console) -> Result<(), CliError> {
    let path = config.folder.join(&config.settings.forwarding_secret_file);
    let secret = secrets::generate()?;
    let file = path.display();
    secrets::write_private(&path, &secret).map_err(|error| format!("cannot write {file}: {error}"))?;
    config.secret = Secret::new(&secret);
    console.print(&setup_steps::describe(config, &path));
    Ok(())
}
