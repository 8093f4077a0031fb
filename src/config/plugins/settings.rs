//! The settings and access that a server owner gives one plugin.

use std::path::PathBuf;

use bytesize::ByteSize;
use serde::Deserialize;
use serde_json::Value as Json;

use crate::config::{Report, Source};
use crate::yaml::duration::Period;
use crate::yaml::size::Size;
use crate::yaml::tree::Tree;

const MIN_MEMORY: ByteSize = ByteSize::mib(4);
const TIME_LIMIT_RANGE: std::ops::RangeInclusive<Period> =
    Period(std::time::Duration::from_millis(100))..=Period::seconds(60);

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, rename_all = "kebab-case")]
pub struct PluginSettings {
    pub enabled: bool,
    /// Whether logins are refused while the plugin has failed.
    pub required: bool,
    /// How long the plugin may run without awaiting the proxy.
    pub time_limit: Period,
    pub memory_limit: Size,
    pub files: Vec<PathBuf>,
    /// The hosts that the plugin may contact, as `host` or `host:port`.
    pub hosts: Vec<String>,
    pub console: bool,
    pub settings: Tree,
}

impl Default for PluginSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            required: false,
            time_limit: Period::seconds(1),
            memory_limit: Size(ByteSize::mib(64)),
            files: Vec::new(),
            hosts: Vec::new(),
            console: false,
            settings: Tree::Null,
        }
    }
}

impl PluginSettings {
    pub fn own(&self) -> Json {
        if self.settings == Tree::Null { Json::Object(Default::default()) } else { as_json(&self.settings) }
    }

    pub(in crate::config) fn check(&self, id: &str, source: &Source, report: &mut Report) {
        let mut error = |key, why: String| report.errors.push(source.problem_at(&["plugins", id, key], why));
        if self.memory_limit.0 < MIN_MEMORY {
            error("memory-limit", format!("a plugin needs at least {MIN_MEMORY}. Raise `memory-limit`."));
        }
        if !TIME_LIMIT_RANGE.contains(&self.time_limit) {
            error("time-limit", "`time-limit` must be a time from 100ms to 1m, such as 1s.".into());
        }
        for host in self.hosts.iter().filter(|host| host.contains(['/', '*', ' '])) {
            error(
                "hosts",
                format!(
                    "`{host}` is not a host. Use only a name and an optional port, such as discord.com or localhost:8080."
                ),
            );
        }
    }
}

/// Converts settings to JSON. A scalar becomes a number only if that is lossless, so a long id stays a string.
fn as_json(tree: &Tree) -> Json {
    match tree {
        Tree::Null => Json::Null,
        Tree::Scalar(text) => match text.parse::<f64>() {
            Ok(number) if number.is_finite() && number.abs() < 1e15 && number.to_string() == *text => number.into(),
            _ => text.to_lowercase().parse().map_or_else(|_| text.as_str().into(), Json::Bool),
        },
        Tree::List(items) => items.iter().map(as_json).collect(),
        Tree::Map(entries) => entries.iter().map(|(key, value)| (key.clone(), as_json(value))).collect(),
    }
}
