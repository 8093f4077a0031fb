//! BungeeCord's and Waterfall's `config.yml`.

use super::imported::{ImportResult, signed_node};
use super::located_value::Located;
use super::proxy_plugins;
use crate::rules::permissions::DEFAULT_GROUP;
use crate::yaml::tree::Tree;

const TOP_LEVEL_KEYS: [&str; 16] = [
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
const LISTENER_KEYS: [&str; 13] = [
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

pub fn read(file: &Located, imported: &mut ImportResult) {
    if !file.get("servers").is_set() || !file.get("listeners").is_set() {
        return;
    }
    let servers: Vec<_> =
        file.get("servers").entries().iter().filter_map(|(name, server)| read_server(name, server, imported)).collect();
    let listeners = file.get("listeners").items();
    let written: Tree = listeners
        .iter()
        .enumerate()
        .filter_map(|(index, each)| read_listener(each, index == 0, &servers, imported))
        .collect();
    if !written.items().is_empty() {
        imported.setting(&["listeners"], written);
    }
    imported.icon(file);
    imported.setting(&["forwarding"], if file.get("ip_forward").flag() == Some(true) { "legacy" } else { "none" });
    proxy_plugins::read(file, &file.get("online_mode"), &servers, imported);
    imported.copy::<bool>(&file.get("prevent_proxy_connections"), &["prevent-proxy-connections"]);
    imported.copy::<i32>(&file.get("network_compression_threshold"), &["compression-threshold"]);
    imported.copy_milliseconds(&file.get("timeout"), "idle-timeout");
    imported.copy_milliseconds(&file.get("server_connect_timeout"), "connect-timeout");
    imported
        .throttle(&file.get("connection_throttle"), file.get("connection_throttle_limit").text().parse().unwrap_or(3));
    if let Some(rejects) = imported.read::<bool>(&file.get("reject_transfers")) {
        imported.setting(&["accept-transfers"], (!rejects).to_string());
    }
    for disabled in file.get("disabled_commands").items() {
        if let Some((_, ours)) = COMMANDS.iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(disabled.text())) {
            imported.setting(&["command-names", ours], "off");
        }
    }
    read_permissions(file, imported);
    imported.note_unsupported_features(file, &TOP_LEVEL_KEYS);
}

fn read_server(label: &str, server: &Located, imported: &mut ImportResult) -> Option<String> {
    let name = imported.server(label, &server.get("address"))?;
    if server.get("restricted").flag() == Some(true) {
        let config = imported.config;
        let file = config
            .worlds
            .named(&name)
            .map_or_else(|| config.folder.join(format!("worlds/{name}.yml")), |world| config.file_of(world));
        imported.setting_in(file, &["permission"], format!("bungeecord.server.{name}"));
    }
    Some(name)
}

/// Converts one listener. The first listener's settings become the network-wide ones.
fn read_listener(located: &Located, is_first: bool, servers: &[String], imported: &mut ImportResult) -> Option<Tree> {
    let mut listener = imported.listener(
        &located.get("host"),
        &located.get("proxy_protocol"),
        ["query_enabled", "query_port"].map(|key| located.get(key)),
    )?;
    let priorities = ["priorities", "default_server", "fallback_server"].map(|key| located.get(key).items()).concat();
    let max = imported.read::<usize>(&located.get("max_players")).map(|max| max.to_string().into());
    for (key, value) in [
        ("motd", imported.motd(&located.get("motd"))),
        ("show-max-players", max),
        ("try", imported.route(&priorities, servers)),
    ] {
        match value {
            Some(value) if is_first => imported.setting(&[key], value),
            value => listener.extend(value.map(|value| (key.to_owned(), value))),
        }
    }
    imported.forced_hosts(&located.get("forced_hosts"), servers);
    imported.setting(&["reconnect"], (located.get("force_default_server").flag() != Some(true)).to_string());
    imported.setting(
        &["ping-passthrough"],
        if located.get("ping_passthrough").flag() == Some(true) { "all" } else { "disabled" },
    );
    imported.note_unsupported_features(located, &LISTENER_KEYS);
    Some(Tree::Map(listener))
}

fn read_permissions(file: &Located, imported: &mut ImportResult) {
    for (name, nodes) in file.get("permissions").entries() {
        let Some(group) = imported.group(&nodes, name) else { continue };
        nodes.items().iter().for_each(|node| imported.add(node, &group, signed_node(node.text())));
        // In BungeeCord, every player is in the default group, whatever other groups they are in.
        if !name.eq_ignore_ascii_case(DEFAULT_GROUP) {
            imported.add_parent(&nodes, &group, DEFAULT_GROUP);
        } else if !nodes.items().iter().any(|node| node.text() == "bungeecord.command.server") {
            imported.add(&nodes, &group, signed_node("-bungeecord.command.server"));
        }
    }
    for (name, groups) in file.get("groups").entries() {
        let Some(user) = imported.user(&groups, name, "") else { continue };
        groups.items().iter().for_each(|group| imported.add_parent(group, &user, group.text()));
    }
}
