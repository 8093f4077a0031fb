//! Checks the servers and prints the results.

use std::path::Path;

use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tokio::time::timeout;

use super::{CliError, block_on, load, print};
use crate::config::Config;
use crate::net::control;
use crate::net::doctor::{CheckResult, ServerCheck, console};
use crate::services::Progress;
use crate::yaml::spelling;

const MAX_CONCURRENT_CHECKS: usize = 32;

pub fn run(path: &Path, chosen: &[String], may_log_in: bool, player: Option<&str>) -> Result<(), CliError> {
    let config = load(path)?;
    let known = |name: &String| spelling::choose("server", name, config.servers.keys().map(String::as_str));
    let chosen = chosen.iter().map(known).collect::<Result<Vec<_>, _>>()?;
    match block_on(count_faults(&config, &chosen, may_log_in, player))?? {
        0 => print(b"No faults were found.\n"),
        1 => Err("1 fault was found".into()),
        faults => Err(format!("{faults} faults were found").into()),
    }
}

async fn count_faults(
    config: &Config,
    chosen: &[String],
    may_log_in: bool,
    player: Option<&str>,
) -> Result<usize, CliError> {
    let is_proxy_running = is_proxy_running(config).await;
    let servers = config.servers.values().filter(|server| chosen.is_empty() || chosen.contains(&server.name));
    let checks = servers.map(|server| async move {
        (server, ServerCheck { config, server, is_proxy_running, may_log_in }.findings().await)
    });
    let mut reports = stream::iter(checks).buffered(MAX_CONCURRENT_CHECKS);
    let mut faults = 0;
    while let Some((server, findings)) = reports.next().await {
        faults += report(&format!("{} ({})", server.label, server.address), &findings)?;
    }
    if let Some(name) = player {
        faults += report(name, &console::check_player(config, name).await)?;
    }
    Ok(faults)
}

/// Returns the number of faults.
fn report(heading: &str, findings: &[CheckResult]) -> Result<usize, CliError> {
    let lines: String = findings.iter().map(line).collect();
    print(format!("{heading}\n{lines}").as_bytes())?;
    Ok(findings.iter().filter(|finding| matches!(finding, CheckResult::Fault(_))).count())
}

async fn is_proxy_running(config: &Config) -> bool {
    let (progress_sender, _) = watch::channel(Progress::default());
    let asking = control::request(&config.folder, "help".into(), &progress_sender);
    timeout(config.settings.limits.connect_timeout.0, asking).await.is_ok_and(|answer| answer.is_ok())
}

fn line(finding: &CheckResult) -> String {
    let (label, text) = match finding {
        CheckResult::Passed(text) => ("ok", text),
        CheckResult::Advice(text) => ("advice", text),
        CheckResult::Fault(text) => ("FAULT", text),
    };
    format!("  {label:<7} {text}\n")
}
