//! The plugins that are loaded, and their place in the network.

mod commands;
mod events;
mod fs_and_http;
mod lifecycle;
mod requests;

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tokio::sync::{Mutex, RwLock};
use tokio_util::sync::CancellationToken;

use super::Network;
use super::scripting::{Attempted, Call, Instance, Registry};
use crate::config::plugins::{Package, PluginSettings};
use crate::lang::plugin_extensions::Offer;
use crate::player::Handle;
use crate::text::messages::{Message, message};

/// For whatever a player is waiting on.
const PATIENCE: Duration = Duration::from_secs(5);
/// For a command, and for loading.
const LONG_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Plugins {
    /// In the order that they load. One that has failed stays, so that its guards go on denying.
    loaded: ArcSwap<Vec<Arc<Plugin>>>,
    /// Held for the whole of a change. By id, the states that are yet to be handed over.
    pub states: Mutex<std::collections::HashMap<String, Json>>,
    /// Read while plugins decide something, and written while one is replaced, so that no event falls between the two.
    gate: RwLock<()>,
}

pub struct Plugin {
    pub package: Arc<Package>,
    pub settings: PluginSettings,
    registry: Registry,
    /// Or why it could not be loaded.
    run: Result<Run, String>,
}

#[derive(Clone)]
struct Run {
    instance: Arc<Instance>,
    /// Once it has ended, and its last request has been seen to.
    served: CancellationToken,
}

impl Plugins {
    pub fn all(&self) -> Arc<Vec<Arc<Plugin>>> {
        self.loaded.load_full()
    }

    pub fn get(&self, id: &str) -> Option<Arc<Plugin>> {
        self.loaded.load().iter().find(|plugin| plugin.id() == id).cloned()
    }
}

impl Plugin {
    pub fn id(&self) -> &str {
        &self.package.id
    }

    /// Why it is not running.
    pub fn fault(&self) -> Option<String> {
        self.run.as_ref().map_or_else(|why| Some(why.clone()), |run| run.instance.end())
    }

    async fn call<T: DeserializeOwned>(&self, call: Call<'_>, patience: Duration) -> Result<T, String> {
        self.run.as_ref()?.instance.call(call, patience).await
    }
}

impl Network {
    /// Asks for a plugin's condition, action or list. The error is for the player.
    pub async fn ask_plugin<T: DeserializeOwned>(
        &self,
        offer: &Offer,
        player: &Handle,
        args: &[String],
    ) -> Result<T, Message> {
        let call = Call::Provide { what: offer.role, name: &offer.name, player: player.who(), args };
        let plugin = self.plugins.get(&offer.plugin).ok_or_else(|| message!("command.unavailable"))?;
        match plugin.call(call, PATIENCE).await {
            Ok(Attempted::Done(value)) => Ok(value),
            Ok(Attempted::Refused(reason)) => Err(reason.0),
            _ => Err(message!("command.unavailable")),
        }
    }
}
