//! Checks on `proxy.yml` that its types alone cannot make.

use std::collections::HashSet;

use super::{Report, Settings, Source};
use crate::logic::spelling;
use crate::protocol::forwarding::Forwarding;

/// Vanilla commands whose message the client signs.
const SIGNED_COMMANDS: [&str; 10] =
    ["ban", "ban-ip", "kick", "me", "msg", "say", "teammsg", "tell", "tm", "w"];

pub fn settings(source: &Source, settings: &Settings, commands: &[&str], report: &mut Report) {
    let mut error =
        |trail: &[&str], message: String| report.errors.push(source.problem_at(trail, message));
    if settings.listeners.is_empty() {
        error(&["listeners"], "there must be at least one listener".into());
    }
    if !reqwest::Url::parse(&settings.session_server)
        .is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
    {
        error(
            &["session-server"],
            "write a base URL, such as https://sessionserver.mojang.com".into(),
        );
    }
    for name in
        settings.motd.placeholders().into_iter().filter(|name| !["online", "max"].contains(name))
    {
        error(&["motd"], spelling::unknown("placeholder", name, ["online", "max"]));
    }
    for (key, _) in
        settings.limits.timeouts().into_iter().filter(|(_, timeout)| timeout.0.is_zero())
    {
        error(&["limits", key], "a timeout of zero would let nobody in".into());
    }
    let mut taken = HashSet::from(["gatehouse".to_owned()]);
    for (command, short) in &settings.command_names {
        let name = short.trim_start_matches('/').to_lowercase();
        if !commands.contains(&command.to_lowercase().as_str()) {
            error(
                &["command-names", command],
                spelling::unknown("command", command, commands.iter().copied()),
            );
        } else if name.is_empty() || name.contains(char::is_whitespace) {
            error(&["command-names", command], format!("`{short}` is not one word, or off"));
        } else if spelling::boolean(short).is_none() && !taken.insert(name) {
            error(&["command-names", command], format!("`{short}` is the name of another command"));
        }
    }
    cautions(source, settings, report);
}

fn cautions(source: &Source, settings: &Settings, report: &mut Report) {
    let mut warn =
        |trail: &[&str], message: &str| report.warnings.push(source.problem_at(trail, message));
    if !settings.online_mode {
        warn(
            &["online-mode"],
            "in offline mode anyone can join under any name, an admin's included",
        );
        if settings.kick_existing_players {
            warn(
                &["kick-existing-players"],
                "this has no effect in offline mode, where anyone could kick anyone by it",
            );
        }
    }
    for (name, server) in &settings.servers {
        if server.forwarding.unwrap_or(settings.forwarding) == Forwarding::Legacy {
            warn(
                &["servers", name],
                "legacy forwarding has no secret: make sure that only the proxy can reach this server",
            );
        }
        if server.rcon.is_some() {
            warn(
                &["servers", name, "rcon"],
                "no rule uses a server's console yet, so this has no effect",
            );
        }
    }
    for (group, rules) in &settings.commands.0 {
        for (pattern, _) in rules.iter().filter(|(_, rule)| rule.restricts()) {
            if SIGNED_COMMANDS.iter().any(|command| pattern.names(command)) {
                let caution = format!(
                    "{pattern} can carry a signature; where the server enforces secure profiles, or is older than \
                     1.20.5, a player who is refused it is disconnected"
                );
                warn(&["commands", group, &pattern.to_string()], &caution);
            }
        }
    }
}
