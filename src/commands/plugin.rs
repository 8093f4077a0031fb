//! `/gatehouse plugin`.

use std::sync::Arc;

use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::config::Config;
use crate::config::plugins::Package;
use crate::rules::permissions::nodes::PLUGINS_ADMIN;
use crate::services::plugins::{Plugin, Plugins};
use crate::text::messages::{Message, message};

/// The ID is checked by the handler, because `load` first reloads the config to find new plugins.
const PLUGIN_ID: Argument<String> = Argument::text("plugin", "help.argument.plugin")
    .completing(|line| line.config.plugins.packages.iter().map(|package| package.id.clone()).collect());

pub const PLUGIN: Command = Command {
    name: "plugin",
    topic: Topic::Proxy,
    description: "help.plugin",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!(["list"], PLUGINS_ADMIN, list).help("help.plugin.list", "plugin list"),
        form!(["load|reload", PLUGIN_ID], PLUGINS_ADMIN, load).help("help.plugin.load", "plugin reload guilds"),
        form!(["reload"], PLUGINS_ADMIN, reload_changed).help("help.plugin.reload", "plugin reload"),
        form!(["unload", PLUGIN_ID], PLUGINS_ADMIN, unload).help("help.plugin.unload", "plugin unload guilds"),
    ],
};

fn problems(config: &Config) -> impl Iterator<Item = Message> {
    config.plugins.problems.iter().map(|problem| message!("plugin.problem", problem = problem))
}

fn unknown_plugin(config: &Config, id: &str) -> CommandError {
    let known = config.plugins.packages.iter().map(|package| package.id.as_str());
    let unknown = message!("plugin.unknown", plugin = id).suggesting(id, known);
    Message::lines([unknown].into_iter().chain(problems(config)).collect()).into()
}

impl Plugins {
    /// Returns a plugin's ID and the IDs of all loaded plugins that depend on it, directly or indirectly.
    fn with_dependents(&self, id: &str) -> Vec<String> {
        self.all().iter().fold(vec![id.to_owned()], |mut ids, plugin| {
            let depends = plugin.package.manifest.dependencies.keys().any(|dependency| ids.contains(dependency));
            ids.extend(depends.then(|| plugin.id().to_owned()));
            ids
        })
    }
}

async fn list(CommandCall { services, config, .. }: CommandCall) -> CommandResult {
    let loaded = services.plugins.all();
    let line = |package: &Arc<Package>, plugin: Option<&Arc<Plugin>>| {
        let manifest = &package.manifest;
        let (state, older) = match plugin.map(|plugin| plugin.failure()) {
            None => (message!("plugin.state.unloaded"), message!("plugin.is-unloaded")),
            Some(None) => (message!("plugin.state.running"), message!("plugin.is-running")),
            Some(Some(why)) => {
                (message!("plugin.state.failed", problem = why), message!("plugin.has-failed", problem = why))
            }
        };
        let named = |message: Message| message.with("plugin", &package.id).with("version", &manifest.version);
        let about = [
            manifest.name.as_deref().unwrap_or_default(),
            &manifest.description,
            &manifest.author.join(", "),
            &manifest.link,
        ];
        let about = about.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" | ");
        named(state)
            .replacing(named(message!("plugin.entry")).then(older))
            .then(message!("plugin.about", about = about))
    };
    let idle = config.plugins.packages.iter().filter(|package| services.plugins.get(&package.id).is_none());
    let lines =
        loaded.iter().map(|plugin| line(&plugin.package, Some(plugin))).chain(idle.map(|package| line(package, None)));
    let lines: Vec<_> = lines.chain(problems(&config)).collect();
    Ok(if lines.is_empty() { vec![message!("plugin.none")] } else { lines })
}

impl CommandCall {
    /// Reloads the config, and returns the new one.
    async fn reload_config(&self) -> Result<Arc<Config>, CommandError> {
        self.services.reloader.change_config(|_| Ok(())).await?;
        self.audit().await?;
        Ok(self.services.config())
    }

    /// Loads these plugins in load order. Their dependents are reloaded too, because they hold copies of exported
    /// values.
    async fn load_plugins(&self, config: &Config, ids: &[String]) -> CommandResult {
        let services = &self.services;
        let mut lines = Vec::new();
        let mut has_failed = false;
        let mut states = services.plugins.states.lock().await;
        let ids: Vec<_> = ids.iter().flat_map(|id| services.plugins.with_dependents(id)).collect();
        // A dependent can drop out of the config, for example if a new version is outside the range that it needs.
        if let Some(missing) = ids.iter().find(|id| config.plugins.get(id).is_none()) {
            return Err(message!(
                "plugin.failed",
                plugin = missing,
                problem = Message::lines(problems(config).collect())
            )
            .into());
        }
        for package in config.plugins.packages.iter().filter(|package| ids.contains(&package.id)) {
            let (plugin, version) = (&package.id, &package.manifest.version);
            lines.push(match services.plugins.load(package, &mut states, services).await {
                Ok(()) => message!("plugin.loaded", plugin = plugin, version = version),
                Err(why) => {
                    has_failed = true;
                    message!("plugin.failed", plugin = plugin, problem = why)
                }
            });
        }
        if has_failed { Err(Message::lines(lines).into()) } else { Ok(lines) }
    }

    async fn unload_plugins(&self, id: &str) -> Vec<Message> {
        let plugins = &self.services.plugins;
        let mut lines = Vec::new();
        let mut states = plugins.states.lock().await;
        for plugin in plugins.with_dependents(id).iter().rev().filter_map(|id| plugins.get(id)) {
            self.services.plugins.unload(&plugin).await;
            states.remove(plugin.id());
            lines.push(message!("plugin.unloaded", plugin = plugin.id()));
        }
        lines
    }
}

async fn load(call: CommandCall) -> CommandResult {
    let config = call.reload_config().await?;
    let typed = call.get(PLUGIN_ID)?;
    let id = typed.to_lowercase();
    config.plugins.get(&id).ok_or_else(|| unknown_plugin(&config, &typed))?;
    call.load_plugins(&config, &[id]).await
}

async fn unload(call: CommandCall) -> CommandResult {
    let typed = call.get(PLUGIN_ID)?;
    let id = typed.to_lowercase();
    match (call.services.plugins.get(&id), call.config.plugins.get(&id)) {
        (Some(_), _) => call.audit().await?,
        (None, Some(_)) => return Err(message!("plugin.not-loaded", plugin = id).into()),
        (None, None) => return Err(unknown_plugin(&call.config, &typed)),
    }
    Ok(call.unload_plugins(&id).await)
}

/// Loads, reloads and unloads plugins to match the plugin folder and the config.
async fn reload_changed(call: CommandCall) -> CommandResult {
    let config = call.reload_config().await?;
    let plugins = &call.services.plugins;
    let mut lines = Vec::new();
    let is_enabled = |id: &str| config.settings.of_plugin(id).enabled;
    for old in plugins.all().iter() {
        // A plugin whose files still exist but are broken keeps running its old version.
        let is_gone = config.plugins.get(old.id()).is_none() && !tokio::fs::try_exists(&old.package.path).await?;
        if is_gone || (old.settings.enabled && !is_enabled(old.id())) {
            lines.extend(call.unload_plugins(old.id()).await);
        }
    }
    let is_due = |package: &&Arc<Package>| match plugins.get(&package.id) {
        Some(old) => {
            old.failure().is_some()
                || !old.package.is_same_as(package)
                || old.settings != config.settings.of_plugin(old.id())
        }
        None => is_enabled(&package.id),
    };
    let due: Vec<_> = config.plugins.packages.iter().filter(is_due).map(|package| package.id.clone()).collect();
    lines.extend(call.load_plugins(&config, &due).await?);
    lines.extend(problems(&config));
    Ok(if lines.is_empty() { vec![message!("plugin.unchanged")] } else { lines })
}
