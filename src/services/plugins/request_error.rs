//! Why a plugin's request was refused. The plugin gets the text as a JavaScript error.

use std::io;

use crate::protocol::common::BadChannel;
use crate::services::permissions::PermissionError;
use crate::services::scripting::PluginError;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("this needs {grant} under plugins.{plugin} in proxy.yml")]
    NotGranted { plugin: String, grant: String },
    #[error("{0} requests of this kind are already in progress")]
    TooManyRequests(usize),
    #[error("at most {0} keys can be used at once")]
    TooManyKeys(usize),
    #[error("a key must have 1 to {0} bytes, and no NUL character")]
    BadKey(usize),
    #[error("{what} is over {limit}")]
    TooLarge { what: String, limit: &'static str },
    #[error("name the event with a dot, as in {plugin}.{event}")]
    BadEventName { plugin: String, event: String },
    #[error("the plugin {plugin} must be loaded, be listed in `dependencies`, and export {name}")]
    NoSuchExport { plugin: String, name: String },
    #[error("this call works only after the player has joined")]
    NotJoined,
    /// A name, a URL, a condition or an action that the plugin wrote is not valid.
    #[error("{0}")]
    Invalid(String),
    #[error("{host} did not answer in {seconds}s")]
    HttpTimeout { host: String, seconds: u64 },
    #[error("{0} cannot be reached")]
    Unreachable(String),
    /// The error must not hold its URL, because a URL often contains a secret.
    #[error(transparent)]
    Http(reqwest::Error),
    #[error("{path}: {error}")]
    File { path: String, error: io::Error },
    #[error(transparent)]
    Channel(#[from] BadChannel),
    #[error(transparent)]
    OtherPlugin(#[from] PluginError),
    #[error(transparent)]
    Permissions(#[from] PermissionError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Panicked(#[from] tokio::task::JoinError),
}

impl RequestError {
    pub fn invalid(problem: impl ToString) -> Self {
        Self::Invalid(problem.to_string())
    }

    pub fn too_large(what: impl Into<String>, limit: &'static str) -> Self {
        Self::TooLarge { what: what.into(), limit }
    }
}
