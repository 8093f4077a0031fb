//! Velocity's `velocity.toml`, in every version of its format.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::imported::ImportResult;
use super::located_value::Located;
use super::proxy_plugins;
use crate::config::{ConfigProblem, Source};
use crate::protocol::forwarding::Forwarding;
use crate::protocol::status::Passthrough;
use crate::yaml::document::{Lines, Part};
use crate::yaml::tree::Tree;

const TOP_LEVEL_KEYS: [&str; 16] = [
    "config-version",
    "bind",
    "motd",
    "show-max-players",
    "online-mode",
    "prevent-client-proxy-connections",
    "kick-existing-players",
    "player-info-forwarding-mode",
    "forwarding-secret",
    "forwarding-secret-file",
    "ping-passthrough",
    "enable-player-address-logging",
    "servers",
    "forced-hosts",
    "advanced",
    "query",
];
const ADVANCED_KEYS: [&str; 11] = [
    "compression-threshold",
    "login-ratelimit",
    "connection-timeout",
    "read-timeout",
    "proxy-protocol",
    "haproxy-protocol",
    "bungee-plugin-message-channel",
    "accepts-transfers",
    "failover-on-unexpected-server-disconnect",
    "announce-proxy-commands",
    "log-player-connections",
];

fn line_at(source: &Source, offset: usize) -> usize {
    source.text.as_bytes().iter().take(offset).filter(|byte| **byte == b'\n').count() + 1
}

/// Converts TOML to a tree. `offset` is where the value starts.
fn part(value: &DeValue, source: &Source, offset: usize) -> Part {
    let mut children = Vec::new();
    let mut child = |value: &Spanned<DeValue>| {
        let Part { tree, lines } = part(value.get_ref(), source, value.span().start);
        children.push(lines);
        tree
    };
    let tree = match value {
        DeValue::Table(table) => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            Tree::Map(entries.iter().map(|(key, value)| (key.get_ref().to_string(), child(value))).collect())
        }
        DeValue::Array(items) => items.iter().map(child).collect(),
        DeValue::String(text) => text.to_string().into(),
        DeValue::Integer(number) => number.to_string().into(),
        DeValue::Float(number) => number.to_string().into(),
        DeValue::Boolean(flag) => flag.to_string().into(),
        DeValue::Datetime(moment) => moment.to_string().into(),
    };
    Part { tree, lines: Lines { line: line_at(source, offset), children } }
}

pub fn read(source: &Source, imported: &mut ImportResult) -> Result<(), ConfigProblem> {
    let invalid = |error: toml::de::Error| {
        source.problem(
            line_at(source, error.span().map_or(0, |span| span.start)),
            format!("this is not valid TOML: {}", error.message()),
        )
    };
    let table = DeValue::Table(DeTable::parse(&source.text).map_err(invalid)?.into_inner());
    let whole = part(&table, source, 0);
    let file = Located::root(source, &whole);
    if file.get("servers").is_set() {
        read_settings(&file, imported);
    }
    Ok(())
}

fn read_settings(file: &Located, imported: &mut ImportResult) {
    let advanced = file.get("advanced");
    let query = file.get("query");
    let proxy_protocol =
        Some(advanced.get("haproxy-protocol")).filter(Located::is_set).unwrap_or(advanced.get("proxy-protocol"));
    if let Some(listener) =
        imported.listener(&file.get("bind"), &proxy_protocol, ["enabled", "port"].map(|key| query.get(key)))
    {
        imported.setting(&["listeners"], Tree::List(vec![Tree::Map(listener)]));
    }
    if let Some(motd) = imported.motd(&file.get("motd")) {
        imported.setting(&["motd"], motd);
    }
    imported.icon(file);
    imported.copy::<usize>(&file.get("show-max-players"), &["show-max-players"]);
    imported.copy::<bool>(&file.get("enable-player-address-logging"), &["log-ip-addresses"]);
    imported.copy::<bool>(&file.get("prevent-client-proxy-connections"), &["prevent-proxy-connections"]);
    imported.copy::<bool>(&file.get("kick-existing-players"), &["kick-existing-players"]);
    if let Some(mode) = passthrough(&file.get("ping-passthrough"), imported) {
        imported.setting(&["ping-passthrough"], format!("{mode:?}").to_lowercase());
    }
    if let Some(mode) = imported.read::<Forwarding>(&file.get("player-info-forwarding-mode")) {
        imported.setting(&["forwarding"], format!("{mode:?}").to_lowercase());
        read_secret(file, matches!(mode, Forwarding::Modern | Forwarding::BungeeGuard), imported);
    }

    let servers: Vec<_> = file
        .get("servers")
        .others(&["try"])
        .iter()
        .filter_map(|(name, address)| imported.server(name, address))
        .collect();
    if let Some(route) = imported.route(&file.get("servers").get("try").items(), &servers) {
        imported.setting(&["try"], route);
    }
    imported.forced_hosts(&file.get("forced-hosts"), &servers);
    proxy_plugins::read(file, &file.get("online-mode"), &servers, imported);

    imported.copy::<i32>(&advanced.get("compression-threshold"), &["compression-threshold"]);
    imported.copy::<bool>(&advanced.get("bungee-plugin-message-channel"), &["bungeecord-channel"]);
    imported.copy::<bool>(&advanced.get("accepts-transfers"), &["accept-transfers"]);
    imported.throttle(&advanced.get("login-ratelimit"), 1);
    imported.copy_milliseconds(&advanced.get("connection-timeout"), "connect-timeout");
    imported.copy_milliseconds(&advanced.get("read-timeout"), "idle-timeout");
    for key in ADVANCED_KEYS[8..].iter().filter(|key| advanced.get(key).flag() == Some(false)) {
        imported.note(&advanced.get(key), format!("`{key}` is always on in Gatehouse"));
    }
    imported.note_unsupported_features(file, &TOP_LEVEL_KEYS);
    imported.note_unsupported_features(&advanced, &ADVANCED_KEYS);
    if query.get("enabled").flag() == Some(true) {
        imported.note_unsupported_features(&query, &["enabled", "port"]);
    }
}

/// Reads a mode, or the table of switches that replaced it in config version 2.9.
fn passthrough(setting: &Located, imported: &mut ImportResult) -> Option<Passthrough> {
    const PARTS: [&str; 5] = ["modinfo", "description", "players", "version", "favicon"];
    if !matches!(setting.tree, Tree::Map(_)) {
        return imported.read(setting);
    }
    let wanted = PARTS.map(|part| setting.get(part).flag() == Some(true));
    // Each of our modes passes the first few parts.
    let (mode, passed) = match wanted {
        [_, true, true, true, true] => (Passthrough::All, 5),
        [_, true, ..] => (Passthrough::Description, 2),
        [true, ..] => (Passthrough::Mods, 1),
        _ => (Passthrough::Disabled, 0),
    };
    for (index, part) in PARTS.into_iter().enumerate().filter(|(index, _)| wanted[*index] != (*index < passed)) {
        let note = match wanted[index] {
            true => format!("left out: Gatehouse passes the backend's `{part}` on only with `ping-passthrough: all`"),
            false => format!("the backend's `{part}` is now passed on together with its description"),
        };
        imported.note(&setting.get(part), note);
    }
    Some(mode)
}

fn read_secret(file: &Located, is_needed: bool, imported: &mut ImportResult) {
    let inline = file.get("forwarding-secret");
    let named = file.get("forwarding-secret-file");
    let path = file
        .source
        .path
        .with_file_name(Some(named.text()).filter(|name| !name.is_empty()).unwrap_or("forwarding.secret"));
    let secret = if inline.text().is_empty() {
        Source::read(&path).map(|source| source.text.trim().to_owned())
    } else {
        Ok(inline.text().into())
    };
    match secret {
        _ if !is_needed => {}
        Ok(secret) if secret == imported.config.secret.expose() => {}
        Ok(secret) => imported.setting(&["forwarding-secret"], secret),
        Err(why) => imported.note(
            &named,
            format!("copy your backends' forwarding secret into forwarding.secret yourself, because {why}"),
        ),
    }
}
