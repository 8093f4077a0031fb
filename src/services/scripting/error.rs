//! Why a plugin stopped, or did not answer a call.

use std::time::Duration;

use bytesize::ByteSize;

use crate::yaml::duration::Period;

/// Several callers can wait on one plugin, so each gets its own copy of the error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PluginError {
    #[error("{location}: {what}")]
    Threw { location: String, what: String },
    #[error("{location}: the plugin ran longer than its time-limit of {limit}")]
    TimeLimit { location: String, limit: Period },
    #[error("{location}: the plugin used more than its memory-limit of {limit}")]
    MemoryLimit { location: String, limit: ByteSize },
    #[error("the plugin did not answer within {}s", .0.as_secs())]
    Timeout(Duration),
    #[error("the plugin's result cannot be used: {0}")]
    BadAnswer(String),
    #[error("the plugin was unloaded")]
    Unloaded,
    #[error("the plugin needs {0}, which is not running")]
    MissingDependency(String),
    /// What the plugin registered does not match its manifest.
    #[error("{0}")]
    Manifest(String),
    #[error("{owner} already has the command `{name}`")]
    CommandTaken { owner: String, name: String },
    #[error("`{0}` is not a valid command name")]
    BadCommandName(String),
    #[error(transparent)]
    BadChannel(#[from] crate::protocol::common::BadChannel),
    /// The JavaScript engine or its thread failed.
    #[error("{0}")]
    Engine(String),
}

impl PluginError {
    pub fn engine(error: impl std::error::Error) -> Self {
        Self::Engine(error.to_string())
    }
}
