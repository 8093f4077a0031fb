//! BungeeCord's and Waterfall's `config.yml`.

use super::imported::{Haul, signed_node};
use super::located_value::Spot;
use crate::rules::permissions::DEFAULT_GROUP;
use crate::yaml::tree::Tree;

const TOP: [&str; 16] = [
    "listeners",
    "servers",
    "groups",
    "permissions",
    "online_mode",
    "ip_forward",
    "prevent_proxy_connections",
    "network_compression_threshold",
    "timeout",
    "server_connect_timeout",
    "connection_throttle",
    "connection_throttle_limit",
    "reject_transfers",
    "disabled_commands",
    "forge_support",
    "stats",
];
const LISTENER: [&str; 13] = [
    "host",
    "proxy_protocol",
    "query_enabled",
    "query_port",
    "motd",
    "max_players",
    "priorities",
    "default_server",
    "fallback_server",
    "forced_hosts",
    "force_default_server",
    "ping_passthrough",
    "bind_local_address",
];
/// Each BungeeCord command, with the name of our equivalent.
const COMMANDS: [(&str, &str); 7] = [
    ("alert", "alert"),
    ("end", "shutdown"),
    ("find", "find"),
    ("gkick", "kick"),
    ("glist", "glist"),
    ("send", "send"),
    ("server", "server"),
];

pub fn read(file: &Spot, haul: &mut Haul) {
    if !file.get("servers").is_set() || !file.get("listeners").is_set() {
        return;
    }
    let servers: Vec<_> =
        file.get("servers").entries().iter().filter_map(|(name, server)| read_server(name, server, haul)).collect();
    let listeners = file.get("listeners").items();
    let written: Tree = listeners
        .iter()
        .enumerate()
        .filter_map(|(index, each)| read_listener(each, index == 0, &servers, haul))
        .collect();
    if !written.items().is_empty() {
        haul.setting(&["listeners"], written);
    }
    haul.icon(file);
    haul.setting(&["forwarding"], if file.get("ip_forward").flag() == Some(true) { "legacy" } else { "none" });
    haul.copy::<bool>(&file.get("online_mode"), &["online-mode"]);
    haul.copy::<bool>(&file.get("prevent_proxy_connections"), &["prevent-proxy-connections"]);
    haul.copy::<i32>(&file.get("network_compression_threshold"), &["compression-threshold"]);
    haul.copy_milliseconds(&file.get("timeout"), "idle-timeout");
    haul.copy_milliseconds(&file.get("server_connect_timeout"), "connect-timeout");
    haul.throttle(&file.get("connection_throttle"), file.get("connection_throttle_limit").text().parse().unwrap_or(3));
    if let Some(rejects) = haul.read::<bool>(&file.get("reject_transfers")) {
        haul.setting(&["accept-transfers"], (!rejects).to_string());
    }
    for disabled in file.get("disabled_commands").items() {
        if let Some((_, ours)) = COMMANDS.iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(disabled.text())) {
            haul.setting(&["command-names", ours], "off");
        }
    }
    read_permissions(file, haul);
    haul.leave_out_features(file, &TOP);
}

fn read_server(label: &str, server: &Spot, haul: &mut Haul) -> Option<String> {
    let name = haul.server(label, &server.get("address"))?;
    if server.get("restricted").flag() == Some(true) {
        let config = haul.config;
        let file = config
            .worlds
            .named(&name)
            .map_or_else(|| config.folder.join(format!("worlds/{name}.yml")), |world| config.file_of(world));
        haul.setting_in(file, &["permission"], format!("bungeecord.server.{name}"));
    }
    Some(name)
}

/// Converts one listener. The first listener's settings become the network-wide ones.
fn read_listener(spot: &Spot, is_first: bool, servers: &[String], haul: &mut Haul) -> Option<Tree> {
    let mut listener = haul.listener(
        &spot.get("host"),
        &spot.get("proxy_protocol"),
        ["query_enabled", "query_port"].map(|key| spot.get(key)),
    )?;
    let priorities = ["priorities", "default_server", "fallback_server"].map(|key| spot.get(key).items()).concat();
    let max = haul.read::<usize>(&spot.get("max_players")).map(|max| max.to_string().into());
    for (key, value) in
        [("motd", haul.motd(&spot.get("motd"))), ("show-max-players", max), ("try", haul.route(&priorities, servers))]
    {
        match value {
            Some(value) if is_first => haul.setting(&[key], value),
            value => listener.extend(value.map(|value| (key.to_owned(), value))),
        }
    }
    haul.forced_hosts(&spot.get("forced_hosts"), servers);
    haul.setting(&["reconnect"], (spot.get("force_default_server").flag() != Some(true)).to_string());
    haul.setting(
        &["ping-passthrough"],
        if spot.get("ping_passthrough").flag() == Some(true) { "all" } else { "disabled" },
    );
    haul.leave_out_features(spot, &LISTENER);
    Some(Tree::Map(listener))
}

fn read_permissions(file: &Spot, haul: &mut Haul) {
    for (name, nodes) in file.get("permissions").entries() {
        let Some(group) = haul.group(&nodes, name) else { continue };
        nodes.items().iter().for_each(|node| haul.add(node, &group, signed_node(node.text())));
        // In BungeeCord, every player is in the default group, whatever other groups they are in.
        if !name.eq_ignore_ascii_case(DEFAULT_GROUP) {
            haul.add_parent(&nodes, &group, DEFAULT_GROUP);
        } else if !nodes.items().iter().any(|node| node.text() == "bungeecord.command.server") {
            haul.add(&nodes, &group, signed_node("-bungeecord.command.server"));
        }
    }
    for (name, groups) in file.get("groups").entries() {
        let Some(user) = haul.user(&groups, name, "") else { continue };
        groups.items().iter().for_each(|group| haul.add_parent(group, &user, group.text()));
    }
}
