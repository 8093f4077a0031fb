//! Runs one console command from the command line.

use std::io::{self, ErrorKind};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use tokio::sync::watch;
use tracing_subscriber::prelude::*;

use super::{CliError, folder_of, load, run};
use crate::commands;
use crate::commands::Commands;
use crate::config::files::Fingerprint;
use crate::net::control;
use crate::services::{ConsoleOutput, Progress, ProgressSender, Services};
use crate::store::Store;

const STEPS: u64 = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProxyRequirement {
    Needed,
    /// If no proxy is running, this process runs the job itself.
    Optional,
}

pub fn run(config: &Path, words: &[String], proxy: ProxyRequirement) -> Result<(), CliError> {
    // The shell has removed the quotes around a word that contains spaces. A single word is treated as the whole line.
    let quoted = |word: &String| {
        if word.contains(' ') && words.len() > 1 { format!("\"{word}\"") } else { word.clone() }
    };
    let line = words.iter().map(quoted).collect::<Vec<_>>().join(" ");
    // A job runs one step at a time, and starts its own threads when it can use more.
    let runtime = tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).enable_all().build()?;
    let printed = runtime.block_on(with_bar(async |progress_sender| {
        match control::request(folder_of(config), line.clone(), &progress_sender).await {
            Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => {
                Err(format!("cannot reach the running proxy: {error}").into())
            }
            Err(_) if proxy == ProxyRequirement::Needed => Err(format!(
                "no proxy is running with {}; start the proxy, or name its config with --config",
                config.display()
            )
            .into()),
            Err(_) => run_here(config, &line, progress_sender).await,
            Ok(printed) => Ok(printed),
        }
    }))?;
    if !printed.succeeded {
        return Err(printed.lines.join("\n").into());
    }
    printed.lines.iter().for_each(|line| println!("{line}"));
    Ok(())
}

/// The bar is drawn only on a terminal.
async fn with_bar(
    work: impl AsyncFnOnce(ProgressSender) -> Result<ConsoleOutput, CliError>,
) -> Result<ConsoleOutput, CliError> {
    let (progress_sender, mut progress) = watch::channel(Progress::default());
    let bar = ProgressBar::new(STEPS).with_style(ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}")?);
    let mut working = std::pin::pin!(work(progress_sender));
    let outcome = loop {
        tokio::select! {
            outcome = &mut working => break outcome,
            Ok(()) = progress.changed() => {
                let Progress { step, share } = progress.borrow().clone();
                bar.set_message(step.replace(char::is_control, " "));
                bar.set_position((share * STEPS as f32) as u64);
            }
        }
    };
    bar.finish_and_clear();
    outcome
}

async fn run_here(path: &Path, line: &str, progress_sender: ProgressSender) -> Result<ConsoleOutput, CliError> {
    let fingerprint = Fingerprint::of(path);
    let config = load(path)?;
    let signalled = run::stop_signal()?;
    // Errors are not logged, because a job's failure is printed as its result.
    let only_warnings = tracing_subscriber::filter::filter_fn(|event| *event.level() == tracing::Level::WARN);
    let log =
        tracing_subscriber::fmt::layer().with_writer(io::stderr).with_ansi(false).without_time().with_target(false);
    tracing_subscriber::registry().with(log.with_filter(only_warnings)).init();

    let store = Store::open(&config.database).map_err(|error| format!("{}: {error}", config.database))?;
    let services = Services::new(config, fingerprint, store, &Commands).await?;
    let mut running = std::pin::pin!(commands::run_on_console(services.clone(), line, Some(progress_sender)));
    tokio::select! {
        printed = &mut running => return Ok(printed),
        () = signalled => services.hosting.jobs.abort_all("a signal to the command line"),
    }
    Ok(running.await)
}
