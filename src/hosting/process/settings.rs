//! A server's `process` section.

use std::path::PathBuf;
use std::time::Duration;

use regex::Regex;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::yaml::duration::Period;
use crate::yaml::tree::Tree;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct ProcessSettings {
    #[serde(deserialize_with = "words")]
    pub command: Vec<String>,
    pub folder: Option<PathBuf>,
    pub port: Option<u16>,
    pub ready: LinePattern,
    pub stop: LinePattern,
    pub stop_command: String,
    pub start: StartMode,
    pub sleep_after: Period,
    /// If this is false, the server is never started and nobody may join it.
    pub loaded: bool,
    pub start_timeout: Period,
    pub stop_timeout: Period,
}

impl Default for ProcessSettings {
    fn default() -> Self {
        let pattern = |text: &str| text.parse().expect("it is valid");
        Self {
            command: Vec::new(),
            folder: None,
            port: None,
            ready: pattern(r"Done \(.+\)! For help"),
            stop: pattern("Stopping (the )?server"),
            stop_command: "stop".into(),
            start: StartMode::Always,
            sleep_after: Period::seconds(600),
            loaded: true,
            start_timeout: Period::seconds(600),
            stop_timeout: Period::seconds(120),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum StartMode {
    Always,
    OnDemand,
}

/// Accepts a list, or one line that is split as a shell would split it.
fn words<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let written = Tree::deserialize(deserializer)?;
    let words = match written.text() {
        Some(line) => shlex::split(&if cfg!(windows) { line.replace('\\', "/") } else { line.to_owned() }),
        None => written.items().iter().map(|word| word.text().map(str::to_owned)).collect(),
    };
    words.ok_or_else(|| {
        de::Error::custom("write the command on one line and close every quote, or write it as a list of words")
    })
}

/// A regex that is anchored to the start of a log message. Chat cannot match it, since chat starts with a name.
#[derive(Clone, Debug)]
pub struct LinePattern(pub Regex);

impl std::str::FromStr for LinePattern {
    type Err = regex::Error;

    fn from_str(text: &str) -> Result<Self, regex::Error> {
        Regex::new(text).and_then(|_| Regex::new(&format!("^(?:{text})"))).map(Self)
    }
}

crate::yaml::deserialize_from_str!(LinePattern);

/// Everything that a wrapper needs to run a server.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LaunchSpec {
    pub command: Vec<String>,
    pub folder: PathBuf,
    pub port: u16,
    pub stop_command: String,
    pub stop_timeout: Duration,
}

impl ProcessSettings {
    pub fn launch(&self, folder: PathBuf, port: u16) -> LaunchSpec {
        let command = self.command.iter().map(|word| word.replace("{port}", &port.to_string())).collect();
        LaunchSpec { command, folder, port, stop_command: self.stop_command.clone(), stop_timeout: self.stop_timeout.0 }
    }
}
