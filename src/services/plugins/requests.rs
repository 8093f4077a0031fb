//! Handles the requests that plugins make.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value as Json, json};
use tokio::sync::OnceCell;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::request_error::RequestError;
use super::{LONG_CALL_TIMEOUT, RunningPlugin};
use crate::config::plugins::{Package, PluginSettings};
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::plugin_extensions::ExtensionKind;
use crate::player::{Destination, PlayerHandle, PlayerRequest, SpawnMode};
use crate::protocol::common::{self, ChannelMessage};
use crate::services::Services;
use crate::services::actions::ActionRunner;
use crate::services::scripting::{PendingRequest, PlayerAction, PluginCall, PluginRequest, RequestReceiver};
use crate::yaml::spelling;
use crate::yaml::tree::{ParseResult, Tree};

const MAX_PLACEHOLDER: usize = 4096;
const MAX_KEY: usize = 256;
const MAX_VALUE: usize = 64 << 10;
/// The maximum number of keys in one read, one write or one page of a scan.
const MAX_KEYS: usize = 64;
/// Slow requests beyond this limit fail. Making them wait could deadlock, because one request can depend on another.
const MAX_SLOW: usize = 4096;

pub(super) type RequestResult = Result<Json, RequestError>;

pub(super) struct HostApi {
    pub services: Arc<Services>,
    pub package: Arc<Package>,
    pub settings: PluginSettings,
    pub http: OnceCell<reqwest::Client>,
}

/// Handles a plugin's requests until it stops. They are handled in order, except for those that may be slow or call a
/// plugin.
pub(super) async fn serve(
    services: Arc<Services>,
    package: Arc<Package>,
    settings: PluginSettings,
    run: RunningPlugin,
    mut requests: RequestReceiver,
) {
    let host_api = Arc::new(HostApi { services, package, settings, http: OnceCell::new() });
    let mut slow = JoinSet::new();
    while let Some(pending) = requests.recv().await {
        while slow.try_join_next().is_some() {}
        let is_slow = matches!(
            pending.request,
            PluginRequest::For { action: PlayerAction::Test { .. } | PlayerAction::Perform { .. }, .. }
                | PluginRequest::Emit { .. }
                | PluginRequest::Import { .. }
                | PluginRequest::Run { .. }
                | PluginRequest::Fetch { .. }
        );
        match is_slow {
            true if slow.len() >= MAX_SLOW => {
                run.instance.reply(pending.id, Err(RequestError::TooManyRequests(MAX_SLOW))).await
            }
            true => drop(slow.spawn(host_api.clone().answer(pending, run.clone()))),
            false => host_api.clone().answer(pending, run.clone()).await,
        }
    }
    // Slow requests keep running, because a purchase must not be interrupted.
    slow.detach_all();
    host_api.services.players.remove_placeholders(run.instance.serial);
    run.served.cancel();
}

fn check_keys<'a>(keys: impl ExactSizeIterator<Item = (&'a String, Option<&'a String>)>) -> Result<(), RequestError> {
    if keys.len() > MAX_KEYS {
        return Err(RequestError::TooManyKeys(MAX_KEYS));
    }
    keys.into_iter().try_for_each(|(key, value)| match value {
        _ if !(1..=MAX_KEY).contains(&key.len()) || key.contains('\0') => Err(RequestError::BadKey(MAX_KEY)),
        Some(value) if value.len() > MAX_VALUE => {
            Err(RequestError::too_large(format!("the value of {key:?}"), "64 KiB"))
        }
        _ => Ok(()),
    })
}

impl HostApi {
    async fn answer(self: Arc<Self>, pending: PendingRequest, run: RunningPlugin) {
        let (id, request, _permit) = pending.open();
        run.instance.reply(id, self.handle_request(request, &run).await).await;
    }

    async fn handle_request(&self, request: PluginRequest, run: &RunningPlugin) -> RequestResult {
        let services = &self.services;
        let id = self.package.id.clone();
        let (players, store) = (&services.players, &services.store);
        Ok(match request {
            PluginRequest::Players => players.all().iter().map(|player| json!(player.who())).collect(),
            PluginRequest::Player { name } => {
                json!(
                    name.parse()
                        .map_or_else(|_| players.named(&name), |id| players.with_id(id))
                        .map(|player| player.who())
                )
            }
            PluginRequest::Worlds => services.config().destinations().collect(),
            PluginRequest::Broadcast { text } => {
                players.all().iter().for_each(|player| player.offer(PlayerRequest::Tell(text.0.clone())));
                Json::Null
            }
            PluginRequest::For { player, action } => match players.with_id(player) {
                Some(player) => self.handle_player_action(player, action).await?,
                None => Json::Null,
            },
            PluginRequest::Placeholder { name, value, player } => self.set_placeholder(&name, value, player, run)?,
            PluginRequest::Load { keys } => {
                check_keys(keys.iter().map(|key| (key, None)))?;
                json!(store.plugin_values(id, keys).await?)
            }
            PluginRequest::Scan { prefix, after } => {
                json!(store.plugin_entries(id, prefix, after, MAX_KEYS as u32).await?)
            }
            PluginRequest::Save { expected, changes } => {
                [&expected, &changes]
                    .iter()
                    .try_for_each(|pairs| check_keys(pairs.iter().map(|(key, value)| (key, value.as_ref()))))?;
                json!(store.change_plugin_values(id, expected, changes).await?)
            }
            PluginRequest::Emit { event, .. } if !event.contains('.') => {
                return Err(RequestError::BadEventName { plugin: id, event });
            }
            PluginRequest::Emit { event, data } => services.plugins.emit(&event, data).await.into(),
            PluginRequest::Import { plugin, name, args } => {
                let other = services.plugins.get(&plugin).filter(|other| {
                    self.package.manifest.dependencies.contains_key(&plugin)
                        && other.registry.exports.functions.contains(&name)
                });
                let other = other.ok_or_else(|| RequestError::NoSuchExport { plugin, name: name.clone() })?;
                other.call(PluginCall::Export { name: &name, args: &args }, LONG_CALL_TIMEOUT).await?
            }
            PluginRequest::Run { .. } if !self.settings.console => return Err(self.missing_grant("`console: true`")),
            PluginRequest::Run { line } => {
                tracing::info!("the plugin {id} ran {line:?}");
                json!(services.commands.run_on_console(services.clone(), &line).await)
            }
            PluginRequest::Fetch { url, method, headers, body } => self.fetch(&url, &method, headers, body).await?,
            PluginRequest::File { path, action } => self.use_file(path, action).await?,
        })
    }

    pub(super) fn missing_grant(&self, grant: &str) -> RequestError {
        RequestError::NotGranted { plugin: self.package.id.clone(), grant: grant.into() }
    }

    fn set_placeholder(
        &self,
        name: &str,
        value: Option<String>,
        player: Option<Uuid>,
        run: &RunningPlugin,
    ) -> RequestResult {
        let declared = self.package.offers.iter().filter(|offer| offer.role == ExtensionKind::Placeholder);
        let name = spelling::choose("placeholder in `provides`", name, declared.map(|offer| offer.name.as_str()))
            .map_err(RequestError::invalid)?;
        if value.as_ref().is_some_and(|value| value.len() > MAX_PLACEHOLDER) {
            return Err(RequestError::too_large("a placeholder's value", "4096 bytes"));
        }
        self.services.players.set_placeholder(name, player, value, run.instance.serial);
        Ok(Json::Null)
    }

    async fn handle_player_action(&self, player: Arc<PlayerHandle>, action: PlayerAction) -> RequestResult {
        let config = self.services.config();
        let runner = |values: BTreeMap<String, String>| {
            let origin = format!("the plugin {}", self.package.id).into();
            ActionRunner::new(self.services.clone(), player.clone(), origin).with_locals(values.into_iter().collect())
        };
        let request = match action {
            PlayerAction::Tell { text } => PlayerRequest::Tell(text.0),
            PlayerAction::Kick { reason } => PlayerRequest::Kick(reason.0),
            PlayerAction::Connect { world } => {
                let known: Vec<_> = config.destinations().collect();
                PlayerRequest::Go(Destination::new(
                    &spelling::choose("world", &world, known).map_err(RequestError::invalid)?,
                    SpawnMode::Entrance,
                ))
            }
            PlayerAction::Send { to, channel, data } => {
                common::check_channel(&channel)?;
                PlayerRequest::Relay(
                    to,
                    ChannelMessage::new(channel, data)
                        .ok_or_else(|| RequestError::too_large("the plugin message", "32,000 bytes"))?
                        .into(),
                    None,
                )
            }
            PlayerAction::Has { permission } => {
                let access = self.services.permissions.of_player(&player).await?;
                return Ok(access.has(&permission).into());
            }
            PlayerAction::Value { placeholder } => {
                let name = placeholder.trim_matches(['{', '}', '%']).to_lowercase();
                Compiler::new(&config.logic.known_names).placeholder(&name).map_err(RequestError::invalid)?;
                return Ok(json!(
                    in_play(&player)?.inspect(move |subject| Some(subject.value(&name)?.to_string())).await
                ));
            }
            PlayerAction::Test { condition, values } => {
                let condition = self.compile(&condition, &values, Condition::compile)?.into();
                in_play(&player)?;
                return Ok(runner(values).holds(&condition).await.into());
            }
            PlayerAction::Perform { actions, values } => {
                let actions = self.compile(&actions, &values, Actions::compile)?;
                in_play(&player)?;
                return Ok(self.services.tasks.track_future(runner(values).perform(&[actions])).await.into());
            }
        };
        // A player who is logging in does not read requests yet and may be waiting for this plugin, so do not block.
        if player.is_in_play() {
            player.send(request).await
        } else {
            player.offer(request)
        }
        Ok(Json::Null)
    }

    fn compile<T>(
        &self,
        written: &Json,
        values: &BTreeMap<String, String>,
        compile: fn(&Tree, &mut Compiler) -> ParseResult<T>,
    ) -> Result<T, RequestError> {
        let config = self.services.config();
        let tree = Tree::parse(&written.to_string()).map_err(RequestError::invalid)?;
        let compiled = Compiler::new(&config.logic.known_names)
            .with_locals(values.keys().cloned(), |compiler| compile(&tree, compiler));
        compiled.map_err(|mistake| RequestError::invalid(mistake.message))
    }
}

fn in_play(player: &PlayerHandle) -> Result<&PlayerHandle, RequestError> {
    Some(player).filter(|player| player.is_in_play()).ok_or(RequestError::NotJoined)
}
