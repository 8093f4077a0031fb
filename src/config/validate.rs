//! Checks on `proxy.yml` that its types alone cannot make.

use std::collections::HashSet;

use bytesize::ByteSize;

use super::{Report, Settings, Source};
use crate::protocol::forwarding::Forwarding;
use crate::rules::permissions::edit::parse_group;
use crate::rules::restrictions::Category;
use crate::yaml::duration::Period;
use crate::yaml::spelling;

const MIN_TRANSFER_SECRET_LEN: usize = 16;

pub fn settings(source: &Source, settings: &Settings, commands: &[&str], report: &mut Report) {
    let mut error = |key_path: &[&str], message: String| report.errors.push(source.problem_at(key_path, message));
    if settings.listeners.is_empty() {
        error(&["listeners"], "there must be at least one listener".into());
    }
    if !reqwest::Url::parse(&settings.session_server).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
        error(&["session-server"], "write a base URL, such as https://sessionserver.mojang.com".into());
    }
    let own_motds = settings.listeners.iter().filter_map(|listener| Some(("listeners", listener.motd.as_ref()?)));
    for (key, motd) in own_motds.chain([("motd", &settings.motd)]) {
        for name in motd.placeholders().into_iter().filter(|name| !["online", "max"].contains(name)) {
            error(&[key], spelling::unknown("placeholder", name, ["online", "max"]));
        }
    }
    if settings.transfer_secret.as_ref().is_some_and(|secret| secret.expose().len() < MIN_TRANSFER_SECRET_LEN) {
        error(
            &["transfer-secret"],
            format!("players see what this signs, so it must be at least {MIN_TRANSFER_SECRET_LEN} characters"),
        );
    }
    if !(Period::seconds(1)..=Period::seconds(120)).contains(&settings.lease) {
        error(&["lease"], "write a time from 1s to 2m".into());
    }
    for (key, _) in settings.limits.timeouts().into_iter().filter(|(_, timeout)| timeout.0.is_zero()) {
        error(&["limits", key], "a timeout of zero would let nobody in".into());
    }
    if settings.limits.chunk_cache.0 < ByteSize::mib(1) {
        error(&["limits", "chunk-cache"], "write a size of at least 1 MiB, such as 512 MiB".into());
    }
    for (name, rcon) in settings.servers.iter().filter_map(|(name, server)| Some((name, server.rcon.as_ref()?))) {
        if rcon.password.expose().is_empty() || rcon.timeout.0.is_zero() {
            error(&["servers", name, "rcon"], "RCON needs a password, and a timeout above zero".into());
        }
    }
    for (name, _) in settings.servers.iter().filter(|(_, server)| server.floodgate && settings.floodgate.is_none()) {
        let advice = "the proxy has no Floodgate key; add `floodgate: { key-file: key.pem }` at the top level";
        error(&["servers", name, "floodgate"], advice.into());
    }
    for ladder in settings.permissions.ladders() {
        let distinct: HashSet<_> = ladder.groups.iter().filter(|group| parse_group(group).is_ok()).collect();
        if ladder.groups.len() < 2 || distinct.len() < ladder.groups.len() || parse_group(&ladder.name).is_err() {
            error(
                &["permissions", "ladders", &ladder.name],
                "a ladder is a one-word name and two or more different groups".into(),
            );
        }
    }
    let mut taken = HashSet::from(["gatehouse".to_owned()]);
    for (command, short) in &settings.command_names {
        let name = short.trim_start_matches('/').to_lowercase();
        if !commands.contains(&command.to_lowercase().as_str()) {
            error(&["command-names", command], spelling::unknown("command", command, commands.iter().copied()));
        } else if name.is_empty() || name.contains(char::is_whitespace) {
            error(&["command-names", command], format!("`{short}` is not one word, or off"));
        } else if spelling::boolean(short).is_none() && !taken.insert(name) {
            error(&["command-names", command], format!("`{short}` is the name of another command"));
        }
    }
    warnings(source, settings, report);
}

fn warnings(source: &Source, settings: &Settings, report: &mut Report) {
    let mut warn = |key_path: &[&str], message: &str| report.warnings.push(source.problem_at(key_path, message));
    if !settings.online_mode {
        warn(&["online-mode"], "in offline mode anyone can join under any name, an admin's included");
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
    }
    for (index, listener) in settings.listeners.iter().enumerate() {
        if listener.proxy_protocol.iter().any(|trusted| trusted.0.prefix_len() == 0) {
            warn(
                &["listeners", &index.to_string(), "proxy-protocol"],
                "whoever can reach this port can claim any address",
            );
        }
    }
    for (index, category) in settings.permissions.deny.iter().enumerate() {
        let warning = match category {
            Category::Pickup => "`pickup` cannot be enforced: the server alone decides who picks an item up",
            Category::Targeted => "`targeted` cannot be enforced: the server alone decides whom a mob hunts",
            Category::Damage => {
                "of the `damage` nodes only *, fall, fire, fire_tick, lava, hot_floor, campfire, drowning and starvation \
                 are enforced, through the console"
            }
            _ => continue,
        };
        warn(&["permissions", "deny", &index.to_string()], warning);
    }
}
