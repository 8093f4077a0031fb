//! Velocity's `velocity.toml`, in every version of its format.

use toml::de::{DeTable, DeValue};

use super::imported::Haul;
use super::located_value::Spot;
use crate::config::{Problem, Source};
use crate::protocol::forwarding::Forwarding;
use crate::protocol::status::Passthrough;
use crate::yaml::tree::Tree;

const TOP: [&str; 15] = [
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
    "servers",
    "forced-hosts",
    "advanced",
    "query",
];
const ADVANCED: [&str; 11] = [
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

/// Converts TOML to a tree. `scalar` maps each value's text and byte offset to the text that is stored.
fn tree(value: &DeValue, scalar: &impl Fn(String, usize) -> String, offset: usize) -> Tree {
    match value {
        DeValue::Table(table) => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            Tree::Map(
                entries
                    .iter()
                    .map(|(key, value)| (key.get_ref().to_string(), tree(value.get_ref(), scalar, value.span().start)))
                    .collect(),
            )
        }
        DeValue::Array(items) => items.iter().map(|item| tree(item.get_ref(), scalar, item.span().start)).collect(),
        DeValue::String(text) => scalar(text.to_string(), offset).into(),
        DeValue::Integer(number) => scalar(number.to_string(), offset).into(),
        DeValue::Float(number) => scalar(number.to_string(), offset).into(),
        DeValue::Boolean(flag) => scalar(flag.to_string(), offset).into(),
        DeValue::Datetime(moment) => scalar(moment.to_string(), offset).into(),
    }
}

pub fn read(source: &Source, haul: &mut Haul) -> Result<(), Problem> {
    let invalid = |error: toml::de::Error| {
        source.problem(
            line_at(source, error.span().map_or(0, |span| span.start)),
            format!("this is not valid TOML: {}", error.message()),
        )
    };
    let table = DeValue::Table(DeTable::parse(&source.text).map_err(invalid)?.into_inner());
    let values = tree(&table, &|text, _| text, 0);
    let lines = tree(&table, &|_, offset| line_at(source, offset).to_string(), 0);
    let file = Spot::root(source, &values).with_lines(&lines);
    if file.get("servers").is_set() {
        read_settings(&file, haul);
    }
    Ok(())
}

fn read_settings(file: &Spot, haul: &mut Haul) {
    let advanced = file.get("advanced");
    let query = file.get("query");
    let proxy_protocol =
        Some(advanced.get("haproxy-protocol")).filter(Spot::is_set).unwrap_or(advanced.get("proxy-protocol"));
    if let Some(listener) =
        haul.listener(&file.get("bind"), &proxy_protocol, ["enabled", "port"].map(|key| query.get(key)))
    {
        haul.setting(&["listeners"], Tree::List(vec![Tree::Map(listener)]));
    }
    if let Some(motd) = haul.motd(&file.get("motd")) {
        haul.setting(&["motd"], motd);
    }
    haul.icon(file);
    haul.copy::<usize>(&file.get("show-max-players"), &["show-max-players"]);
    haul.copy::<bool>(&file.get("online-mode"), &["online-mode"]);
    haul.copy::<bool>(&file.get("prevent-client-proxy-connections"), &["prevent-proxy-connections"]);
    haul.copy::<bool>(&file.get("kick-existing-players"), &["kick-existing-players"]);
    if let Some(mode) = haul.read::<Passthrough>(&file.get("ping-passthrough")) {
        haul.setting(&["ping-passthrough"], format!("{mode:?}").to_lowercase());
    }
    if let Some(mode) = haul.read::<Forwarding>(&file.get("player-info-forwarding-mode")) {
        haul.setting(&["forwarding"], format!("{mode:?}").to_lowercase());
        read_secret(file, matches!(mode, Forwarding::Modern | Forwarding::BungeeGuard), haul);
    }

    let servers: Vec<_> =
        file.get("servers").others(&["try"]).iter().filter_map(|(name, address)| haul.server(name, address)).collect();
    if let Some(route) = haul.route(&file.get("servers").get("try").items(), &servers) {
        haul.setting(&["try"], route);
    }
    haul.forced_hosts(&file.get("forced-hosts"), &servers);

    haul.copy::<i32>(&advanced.get("compression-threshold"), &["compression-threshold"]);
    haul.copy::<bool>(&advanced.get("bungee-plugin-message-channel"), &["bungeecord-channel"]);
    haul.copy::<bool>(&advanced.get("accepts-transfers"), &["accept-transfers"]);
    haul.throttle(&advanced.get("login-ratelimit"), 1);
    haul.copy_milliseconds(&advanced.get("connection-timeout"), "connect-timeout");
    haul.copy_milliseconds(&advanced.get("read-timeout"), "idle-timeout");
    for key in ADVANCED[8..].iter().filter(|key| advanced.get(key).flag() == Some(false)) {
        haul.note(&advanced.get(key), format!("`{key}` is always on here"));
    }
    haul.leave_out_features(file, &TOP);
    haul.leave_out_features(&advanced, &ADVANCED);
    if query.get("enabled").flag() == Some(true) {
        haul.leave_out_features(&query, &["enabled", "port"]);
    }
}

fn read_secret(file: &Spot, is_needed: bool, haul: &mut Haul) {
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
        Ok(secret) if secret == haul.config.secret.expose() => {}
        Ok(secret) => haul.setting(&["forwarding-secret"], secret),
        Err(why) => {
            haul.note(&named, format!("put the secret that the backends have in forwarding.secret, since {why}"))
        }
    }
}
