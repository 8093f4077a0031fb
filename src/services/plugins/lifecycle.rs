//! Loads, replaces and unloads plugins without disconnecting any player.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::Value as Json;

use super::{CALL_TIMEOUT, LONG_CALL_TIMEOUT, Plugin, Plugins, RunningPlugin, requests};
use crate::config::plugins::{PROXY, Package, PluginSettings};
use crate::lang::plugin_extensions::ExtensionKind;
use crate::protocol::common;
use crate::services::Services;
use crate::services::scripting::{Imports, Instance, PluginCall, PluginError, Registry};
use crate::yaml::spelling;

type States = HashMap<String, Json>;

impl Plugins {
    /// Loads the enabled plugins. This runs before any player can connect.
    ///
    /// `services` is only passed on to the plugins' API, which reaches the whole proxy.
    pub async fn load_all(self: &Arc<Self>, services: &Arc<Services>) {
        self.forward_events();
        let config = self.settings.config();
        let mut states = self.states.lock().await;
        config.plugins.problems.iter().for_each(|problem| tracing::error!("could not load a plugin: {problem}"));
        for package in config.plugins.packages.iter().filter(|package| config.settings.of_plugin(&package.id).enabled) {
            if let Err(why) = self.load(package, &mut states, services).await {
                tracing::error!("could not load the plugin {}: {why}", package.id);
            }
        }
    }

    pub async fn stop_all(&self) {
        let _changing = self.states.lock().await;
        for plugin in self.all().iter().rev() {
            plugin.retire().await;
        }
    }

    /// Loads a plugin, replacing any running instance. The old instance keeps running if the new modules fail to start.
    pub async fn load(
        &self,
        package: &Arc<Package>,
        states: &mut States,
        services: &Arc<Services>,
    ) -> Result<(), PluginError> {
        let id = &package.id;
        let old = self.get(&package.id);
        let settings = self.settings.config().settings.of_plugin(id);
        let started = self.start(package, &settings, services).await;
        if old.as_ref().is_some_and(|old| old.failure().is_none()) {
            started.as_ref().map_err(PluginError::clone)?;
        }

        let _reload_guard = self.reload_lock.write().await;
        if let Some(old) = &old {
            states.extend(old.retire().await.map(|state| (id.clone(), state)));
        }
        let loading = async {
            let run = started?;
            let state = states.get(id).unwrap_or(&Json::Null);
            let registry = run.instance.call(PluginCall::Load { state }, LONG_CALL_TIMEOUT).await;
            let registry = registry.and_then(|registry| self.check(package, &registry).map(|()| registry));
            registry.inspect_err(|_| run.instance.stop()).map(|registry| (registry, run))
        };
        let (registry, run) = match loading.await {
            Ok((registry, run)) => (registry, Ok(run)),
            Err(why) => (old.map(|old| old.registry.clone()).unwrap_or_default(), Err(why)),
        };
        let outcome = run.as_ref().map(drop).map_err(PluginError::clone);
        self.replace_plugin(id, Some(Plugin { package: package.clone(), settings, registry, run }));
        outcome.inspect(|()| {
            states.remove(id);
            tracing::info!("loaded the plugin {id} {}", package.manifest.version);
        })
    }

    pub async fn unload(&self, plugin: &Plugin) {
        let _reload_guard = self.reload_lock.write().await;
        plugin.retire().await;
        self.replace_plugin(plugin.id(), None);
        tracing::info!("unloaded the plugin {}", plugin.id());
    }

    async fn start(
        &self,
        package: &Arc<Package>,
        settings: &PluginSettings,
        services: &Arc<Services>,
    ) -> Result<RunningPlugin, PluginError> {
        let import = |id: &String| {
            let running = self.get(id).filter(|other| other.failure().is_none());
            let other = running.ok_or_else(|| PluginError::MissingDependency(id.clone()))?;
            Ok((id.clone(), other.registry.exports.clone()))
        };
        let imports = package.manifest.dependencies.keys().filter(|id| *id != PROXY).map(import);
        let imports = imports.collect::<Result<Imports, PluginError>>()?;
        let (instance, requests) =
            Instance::spawn(package.clone(), settings.clone(), imports).map_err(PluginError::engine)?;
        let run = RunningPlugin { instance: instance.into(), served: Default::default() };
        tokio::spawn(requests::serve(services.clone(), package.clone(), settings.clone(), run.clone(), requests));
        run.instance.call::<()>(PluginCall::Start, LONG_CALL_TIMEOUT).await.inspect_err(|_| run.instance.stop())?;
        Ok(run)
    }

    fn check(&self, package: &Package, registry: &Registry) -> Result<(), PluginError> {
        let declared: Vec<_> = package.offers.iter().filter(|offer| offer.role != ExtensionKind::Placeholder).collect();
        if let Some(offer) =
            declared.iter().find(|offer| !registry.provided.contains(&(offer.role, offer.name.clone())))
        {
            return Err(PluginError::Manifest(
                package.problem("provides", format!("{offer} is never registered")).to_string(),
            ));
        }
        if let Some((_, name)) = (registry.provided.iter())
            .find(|(role, name)| !declared.iter().any(|offer| offer.role == *role && offer.name == *name))
        {
            return Err(PluginError::Manifest(
                package.problem("provides", format!("`provides` does not name `{name}`")).to_string(),
            ));
        }
        registry
            .listeners
            .iter()
            .flat_map(|listener| &listener.channel)
            .try_for_each(|name| common::check_channel(name))?;
        registry.commands.iter().flat_map(|command| command.names()).try_for_each(|name| {
            let other = self.command(name).map(|other| other.plugin().to_owned()).filter(|id| *id != package.id);
            match other.or(self.commands.is_reserved(name).then(|| PROXY.into())) {
                Some(owner) => Err(PluginError::CommandTaken { owner, name: name.clone() }),
                None if spelling::is_name(name) => Ok(()),
                None => Err(PluginError::BadCommandName(name.clone())),
            }
        })
    }

    fn replace_plugin(&self, id: &str, plugin: Option<Plugin>) {
        let mut all = self.all().to_vec();
        all.retain(|other| other.id() != id);
        all.extend(plugin.map(Arc::new));
        let config = self.settings.config();
        all.sort_by_key(|plugin| config.plugins.packages.iter().position(|package| package.id == plugin.id()));
        self.loaded.store(all.into());
        self.settings.update(|shared_settings| {
            shared_settings.short_names = self.commands.short_names(&shared_settings.config, self);
            self.subscriptions(&mut shared_settings.subscriptions);
        });
    }
}

impl Plugin {
    /// Stops the plugin, and returns the state that it passes to its next instance.
    async fn retire(&self) -> Option<Json> {
        let RunningPlugin { instance, served } = self.run.as_ref().ok()?;
        let state = instance.call(PluginCall::Unload, CALL_TIMEOUT).await.ok();
        instance.stop();
        _ = tokio::time::timeout(CALL_TIMEOUT, served.cancelled()).await;
        state
    }
}
