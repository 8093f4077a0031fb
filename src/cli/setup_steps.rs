//! The steps that the first start prints, for the forwarding modes that the config uses.

use std::path::Path;

use indexmap::IndexMap;

use crate::config::Config;
use crate::protocol::forwarding::Forwarding;

pub fn describe(config: &Config, secret_file: &Path) -> String {
    let mut by_mode = IndexMap::<_, (Forwarding, Vec<&str>)>::new();
    for server in config.servers.values() {
        by_mode.entry(server.forwarding as u8).or_insert((server.forwarding, Vec::new())).1.push(&server.label);
    }
    if by_mode.is_empty() {
        by_mode.insert(0, (config.settings.forwarding, vec!["each backend"]));
    }
    let mut lines = vec![format!("A new forwarding secret is in {}.", secret_file.display())];
    for (mode, servers) in by_mode.into_values() {
        let (name, steps) = steps(mode, config.settings.online_mode, secret_file);
        lines.push(format!("Set up {} (forwarding: {name}):", servers.join(", ")));
        let all = ["In server.properties, set online-mode=false.".to_owned()].into_iter().chain(steps);
        lines.extend(all.enumerate().map(|(index, step)| format!("  {}. {step}", index + 1)));
    }
    lines.push("To make yourself admin, type here:  perm user <your name> permission set gatehouse.* true".into());
    lines.join("\n")
}

/// Returns the mode's name in the config, and what a backend needs for it.
fn steps(mode: Forwarding, is_online_mode: bool, secret_file: &Path) -> (&'static str, Vec<String>) {
    let file = secret_file.display();
    let spigot = "In spigot.yml, set settings.bungeecord to true.".to_owned();
    let firewall =
        "Make sure that only the proxy can reach the server's port. Otherwise anyone can join with any name.";
    match mode {
        Forwarding::Modern => (
            "modern",
            vec![
                format!(
                    "In config/paper-global.yml, under proxies.velocity, set enabled to true, online-mode to \
                     {is_online_mode}, and secret to the content of {file}."
                ),
                "If the server is not Paper and has no such file, change `forwarding` in proxy.yml.".into(),
            ],
        ),
        Forwarding::BungeeGuard => (
            "bungeeguard",
            vec![
                spigot,
                format!(
                    "Install BungeeGuard. Add the content of {file} to allowed-tokens in plugins/BungeeGuard/config.yml."
                ),
            ],
        ),
        Forwarding::Legacy => ("legacy", vec![spigot, firewall.into()]),
        Forwarding::None => ("none", vec![firewall.into()]),
    }
}
