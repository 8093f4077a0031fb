//! Checks the servers and prints the results.

use std::path::Path;

use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tokio::time::timeout;

use super::{Failure, block_on, load, print};
use crate::config::Config;
use crate::net::control;
use crate::net::doctor::{Examination, Finding, console};
use crate::services::Progress;
use crate::yaml::spelling;

const AT_ONCE: usize = 32;

pub fn run(path: &Path, chosen: &[String], may_log_in: bool, player: Option<&str>) -> Result<(), Failure> {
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
) -> Result<usize, Failure> {
    let is_proxy_running = is_proxy_running(config).await;
    let servers = config.servers.values().filter(|server| chosen.is_empty() || chosen.contains(&server.name));
    let examinations = servers.map(|server| async move {
        (server, Examination { config, server, is_proxy_running, may_log_in }.findings().await)
    });
    let mut reports = stream::iter(examinations).buffered(AT_ONCE);
    let mut faults = 0;
    while let Some((server, findings)) = reports.next().await {
        faults += report(&format!("{} ({})", server.label, server.address), &findings)?;
    }
    if let Some(name) = player {
        faults += report(name, &console::of_player(config, name).await)?;
    }
    Ok(faults)
}

/// Returns the number of faults.
fn report(heading: &str, findings: &[Finding]) -> Result<usize, Failure> {
    let lines: String = findings.iter().map(line).collect();
    print(format!("{heading}\n{lines}").as_bytes())?;
    Ok(findings.iter().filter(|finding| matches!(finding, Finding::Fault(_))).count())
}

async fn is_proxy_running(config: &Config) -> bool {
    let (onlooker, _) = watch::channel(Progress::default());
    let asking = control::request(&config.folder, "help".into(), &onlooker);
    timeout(config.settings.limits.connect_timeout.0, asking).await.is_ok_and(|answer| answer.is_ok())
}

fn line(finding: &Finding) -> String {
    let (label, text) = match finding {
        Finding::Sound(text) => ("ok", text),
        Finding::Advice(text) => ("advice", text),
        Finding::Fault(text) => ("FAULT", text),
    };
    format!("  {label:<7} {text}\n")
}
