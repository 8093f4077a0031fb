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
        error(
            &["listeners"],
            "there must be at least one listener, for example: `listeners: [{ bind: 0.0.0.0:25565 }]`".into(),
        );
    }
    if !reqwest::Url::parse(&settings.session_server).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
        error(
            &["session-server"],
            "`session-server` must be a base URL, such as https://sessionserver.mojang.com.".into(),
        );
    }
    let own_motds = settings.listeners.iter().filter_map(|listener| Some(("listeners", listener.motd.as_ref()?)));
    for (key, motd) in own_motds.chain([("motd", &settings.motd)]) {
        for name in motd.placeholders().into_iter().filter(|name| !["online", "max"].contains(name)) {
            error(&[key], spelling::unknown("placeholder", name, ["online", "max"]).to_string());
        }
    }
    if settings.transfer_secret.as_ref().is_some_and(|secret| secret.expose().len() < MIN_TRANSFER_SECRET_LEN) {
        error(
            &["transfer-secret"],
            format!(
                "`transfer-secret` must be at least {MIN_TRANSFER_SECRET_LEN} characters, or a player could guess it. You can make one with: openssl rand -hex 24"
            ),
        );
    }
    if !(Period::seconds(1)..=Period::seconds(120)).contains(&settings.lease) {
        error(&["lease"], "`lease` must be a time from 1s to 2m, such as 10s.".into());
    }
    for (key, _) in settings.limits.timeouts().into_iter().filter(|(_, timeout)| timeout.0.is_zero()) {
        error(&["limits", key], "a timeout of zero would disconnect every player. Use a time such as 30s.".into());
    }
    if settings.limits.chunk_cache.0 < ByteSize::mib(1) {
        error(&["limits", "chunk-cache"], "`chunk-cache` must be a size of at least 1 MiB, such as 512 MiB.".into());
    }
    for (name, rcon) in settings.servers.iter().filter_map(|(name, server)| Some((name, server.rcon.as_ref()?))) {
        if rcon.password.expose().is_empty() || rcon.timeout.0.is_zero() {
            error(&["servers", name, "rcon"], "RCON needs a password, and a timeout above zero. Use the `rcon.password` from the server's server.properties.".into());
        }
    }
    for (name, _) in settings.servers.iter().filter(|(_, server)| server.floodgate && settings.floodgate.is_none()) {
        let advice = "the proxy has no Floodgate key. Add `floodgate: { key-file: key.pem }` at the top level.";
        error(&["servers", name, "floodgate"], advice.into());
    }
    for ladder in settings.permissions.ladders() {
        let distinct: HashSet<_> = ladder.groups.iter().filter(|group| parse_group(group).is_ok()).collect();
        if ladder.groups.len() < 2 || distinct.len() < ladder.groups.len() || parse_group(&ladder.name).is_err() {
            error(
                &["permissions", "ladders", &ladder.name],
                "a ladder needs a one-word name and two or more different groups, for example: `staff: [helper, mod, admin]`".into(),
            );
        }
    }
    command_names(source, settings, commands, report);
    warnings(source, settings, report);
}

fn command_names(source: &Source, settings: &Settings, commands: &[&str], report: &mut Report) {
    let mut taken = HashSet::from(["gatehouse".to_owned()]);
    for (command, shorts) in &settings.command_names {
        let key_path = ["command-names", command];
        if report.check(source, &key_path, spelling::choose("command", command, commands.iter().copied())).is_none() {
            continue;
        }
        if shorts.is_empty() || (shorts.len() > 1 && shorts.iter().any(|short| spelling::boolean(short).is_some())) {
            report.error(source, &key_path, "use one or more names, or only `off`, for example: `hub: [hub, lobby]`");
        }
        for short in shorts.iter().filter(|short| spelling::boolean(short).is_none()) {
            let name = short.trim_start_matches('/').to_lowercase();
            if name.is_empty() || name.contains(char::is_whitespace) {
                let error = format!("`{short}` is not one word. For several names, use a list: `hub: [hub, lobby]`");
                report.error(source, &key_path, error);
            } else if !taken.insert(name) {
                report.error(
                    source,
                    &key_path,
                    format!("`{short}` is the name of another command. Choose a different name."),
                );
            }
        }
    }
}

fn warnings(source: &Source, settings: &Settings, report: &mut Report) {
    let motds = settings.listeners.iter().filter_map(|listener| listener.motd.as_ref()).chain([&settings.motd]);
    report.add_warnings(source, motds.flat_map(|motd| motd.warnings()).map(Into::into));
    for ladder in settings.permissions.ladders() {
        for group in &ladder.groups {
            report.note_group(group, |message| source.problem_at(&["permissions", "ladders", &ladder.name], message));
        }
    }
    let mut warn = |key_path: &[&str], message: &str| report.warnings.push(source.problem_at(key_path, message));
    if !settings.online_mode {
        warn(
            &["online-mode"],
            "in offline mode, anyone can join with any name, even an admin's name. Set `online-mode: true` on a public network.",
        );
        if settings.kick_existing_players {
            warn(
                &["kick-existing-players"],
                "`kick-existing-players` has no effect in offline mode, because anyone could use it to kick any player. You can remove it.",
            );
        }
    }
    for (name, server) in &settings.servers {
        if server.forwarding.unwrap_or(settings.forwarding) == Forwarding::Legacy {
            warn(
                &["servers", name],
                "legacy forwarding has no secret, so anyone who can reach this server can join as any player. Block its port with a firewall, or use `forwarding: bungeeguard`.",
            );
        }
    }
    for (index, listener) in settings.listeners.iter().enumerate() {
        if listener.proxy_protocol.iter().any(|trusted| trusted.0.prefix_len() == 0) {
            warn(
                &["listeners", &index.to_string(), "proxy-protocol"],
                "anyone who can reach this port can claim any IP address. List only your load balancers, for example: [10.0.0.5]",
            );
        }
    }
    for (index, category) in settings.permissions.deny.iter().enumerate() {
        let warning = match category {
            Category::Pickup => {
                "`pickup` cannot be enforced, because only the server decides who picks up an item. Use a plugin on the server for this."
            }
            Category::Targeted => {
                "`targeted` cannot be enforced, because only the server decides who a mob attacks. Use a plugin on the server for this."
            }
            Category::Damage => {
                "only these `damage` nodes are enforced: *, fall, fire, fire_tick, lava, hot_floor, campfire, drowning and \
                 starvation. They need the server's console."
            }
            _ => continue,
        };
        warn(&["permissions", "deny", &index.to_string()], warning);
    }
}
