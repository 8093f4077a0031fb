//! Checks the currencies that backends keep.

use super::{Report, Settings, Source};
use crate::lang::compiler::KnownNames;
use crate::lang::money::Amount;
use crate::yaml::spelling;

pub fn check_backends(source: &Source, settings: &Settings, known_names: &KnownNames, report: &mut Report) {
    for (name, currency) in &settings.currencies {
        let Some(economy) = &currency.backend else { continue };
        let mut error = |key: &str, why: String| report.errors.push(source.problem_at(&["currencies", name, key], why));
        let server = &economy.server;
        if !known_names.servers.contains(server) {
            error(
                "backend",
                spelling::unknown("server", server, known_names.servers.iter().map(String::as_str)).to_string(),
            );
        } else if !known_names.consoles.contains(server) {
            error(
                "backend",
                format!("this currency needs the console of `{server}`. Set `rcon` or `process` for that server."),
            );
        }
        if currency.starting != Amount(0) {
            error("starting", "the backend's plugin sets the starting balance. Remove `starting`.".into());
        }
        if let Some(max) = economy.max_decimals.filter(|max| currency.decimals > *max) {
            error("decimals", format!("the backend's plugin only shows {max} decimal places. Lower `decimals`."));
        }
    }
}
