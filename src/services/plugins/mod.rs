//! The loaded plugins, and how they connect to the rest of the proxy.

mod commands;
mod events;
mod fs_and_http;
mod lifecycle;
mod request_error;
mod requests;

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tokio::sync::{Mutex, RwLock};
use tokio_util::sync::CancellationToken;

pub use self::commands::PluginHelp;
use super::events::EventBus;
use super::scripting::{CallOutcome, Instance, PluginCall, PluginError, Registry};
use super::{Dispatcher, SettingsHandle};
use crate::config::plugins::{Package, PluginSettings};
use crate::lang::plugin_extensions::PluginExtension;
use crate::player::PlayerHandle;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// The timeout for calls that a player is waiting on.
const CALL_TIMEOUT: Duration = Duration::from_secs(5);
/// The timeout for commands and for loading.
const LONG_CALL_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Plugins {
    settings: SettingsHandle,
    events: EventBus,
    commands: &'static dyn Dispatcher,

    /// The plugins in load order. A failed plugin stays in the list, so that its guards keep denying.
    loaded: ArcSwap<Vec<Arc<Plugin>>>,
    /// The states that have not been passed to a new instance yet, by plugin ID. The lock is held for a whole load or
    /// unload.
    pub states: Mutex<std::collections::HashMap<String, Json>>,
    /// This is read-locked while plugins handle an event and write-locked while one is replaced, so that no event falls
    /// between the old instance and the new one.
    reload_lock: RwLock<()>,
}

pub struct Plugin {
    pub package: Arc<Package>,
    pub settings: PluginSettings,
    registry: Registry,
    /// The running instance, or the reason why the plugin could not be loaded.
    run: Result<RunningPlugin, PluginError>,
}

#[derive(Clone)]
struct RunningPlugin {
    instance: Arc<Instance>,
    /// This token is cancelled once the instance has stopped and its last request has been handled.
    served: CancellationToken,
}

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum ExtensionError {
    /// The plugin gave its own reason.
    Refused(Message),
    /// The plugin is not running or has failed, which has been logged.
    Unavailable,
}

impl UserError for ExtensionError {
    fn message(&self) -> Message {
        match self {
            Self::Refused(reason) => reason.clone(),
            Self::Unavailable => message!("command.unavailable"),
        }
    }
}

impl Plugins {
    pub fn new(settings: SettingsHandle, events: EventBus, commands: &'static dyn Dispatcher) -> Self {
        Self {
            settings,
            events,
            commands,
            loaded: ArcSwap::default(),
            states: Mutex::default(),
            reload_lock: RwLock::default(),
        }
    }

    pub fn all(&self) -> Arc<Vec<Arc<Plugin>>> {
        self.loaded.load_full()
    }

    pub fn get(&self, id: &str) -> Option<Arc<Plugin>> {
        self.loaded.load().iter().find(|plugin| plugin.id() == id).cloned()
    }

    /// Asks for a plugin's condition, action or list.
    pub async fn call_extension<T: DeserializeOwned>(
        &self,
        offer: &PluginExtension,
        player: &PlayerHandle,
        args: &[String],
    ) -> Result<T, ExtensionError> {
        let call = PluginCall::Provide { what: offer.role, name: &offer.name, player: player.who(), args };
        let plugin = self.get(&offer.plugin).ok_or(ExtensionError::Unavailable)?;
        match plugin.call(call, CALL_TIMEOUT).await {
            Ok(CallOutcome::Done(value)) => Ok(value),
            Ok(CallOutcome::Refused(reason)) => Err(ExtensionError::Refused(reason.0)),
            _ => Err(ExtensionError::Unavailable),
        }
    }
}

impl Plugin {
    pub fn id(&self) -> &str {
        &self.package.id
    }

    /// Returns why the plugin is not running, or `None` if it is running.
    pub fn failure(&self) -> Option<PluginError> {
        self.run.as_ref().map_or_else(|why| Some(why.clone()), |run| run.instance.end())
    }

    async fn call<T: DeserializeOwned>(&self, call: PluginCall<'_>, timeout: Duration) -> Result<T, PluginError> {
        self.run.as_ref().map_err(PluginError::clone)?.instance.call(call, timeout).await
    }
}
