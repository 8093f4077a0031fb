//! The doctor's checks of a server's console.

use tokio::sync::watch;

use super::CheckResult;
use crate::commands::probe;
use crate::config::Config;
use crate::hosting::{Console, Rcon, RconSettings};
use crate::net::control;
use crate::services::Progress;

pub(super) async fn check_rcon(settings: &RconSettings) -> Vec<CheckResult> {
    let address = &settings.address;
    let dialect = match Console::Rcon(Rcon::new(settings.clone()).into()).dialect().await {
        Ok(dialect) => dialect,
        Err(error) => {
            return vec![CheckResult::Fault(format!(
                "RCON at {address} cannot be used ({error}): set enable-rcon=true in server.properties, and use the same port and password in proxy.yml"
            ))];
        }
    };
    let (summary, lacking) = probe::describe(dialect);
    let mut findings = vec![CheckResult::Passed(format!("RCON at {address} accepts the password"))];
    findings.extend(summary.iter().map(|line| CheckResult::Passed(line.to_string())));
    findings.extend(lacking.iter().map(|line| CheckResult::Advice(line.to_string())));
    findings
}

/// Only the running proxy can write to a managed server's input, so this check goes through the proxy.
pub(super) async fn check_pipes(config: &Config, server: &str) -> Vec<CheckResult> {
    /// The number of lines that say what the server is and can do. The remaining lines say what it cannot do.
    const SUMMARY: usize = 2;
    match ask_proxy(config, format!("probe info {server}")).await {
        Ok(lines) => {
            let finding =
                |(index, line)| if index < SUMMARY { CheckResult::Passed(line) } else { CheckResult::Advice(line) };
            lines.into_iter().enumerate().map(finding).collect()
        }
        Err(why) => vec![CheckResult::Advice(format!("the server's console was not checked: {why}"))],
    }
}

/// Runs a real trade and teleport on a player who is online.
pub async fn check_player(config: &Config, name: &str) -> Vec<CheckResult> {
    match ask_proxy(config, format!("probe test {name}")).await {
        Ok(lines) => lines.into_iter().map(CheckResult::Passed).collect(),
        Err(why) => vec![CheckResult::Fault(why)],
    }
}

async fn ask_proxy(config: &Config, line: String) -> Result<Vec<String>, String> {
    let (progress, _) = watch::channel(Progress::default());
    match control::request(&config.folder, line, &progress).await {
        Ok(printed) if printed.succeeded => Ok(printed.lines),
        Ok(printed) => Err(printed.lines.join(" ")),
        Err(error) => {
            Err(format!("this test needs the proxy to be running, but the proxy cannot be reached ({error})"))
        }
    }
}
