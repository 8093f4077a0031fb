//! Handles the requests that plugins make.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value as Json, json};
use tokio::sync::OnceCell;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::{LONG_PATIENCE, Run};
use crate::config::plugins::{Package, PluginSettings};
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::plugin_extensions::Role;
use crate::player::{Goal, Handle, Landing, Order};
use crate::protocol::common::{self, ChannelMessage};
use crate::services::Network;
use crate::services::actions::Performance;
use crate::services::scripting::{Call, Pending, PlayerDeed, Request, Requests};
use crate::yaml::spelling;
use crate::yaml::tree::{Read, Tree};

const MAX_PLACEHOLDER: usize = 4096;
const MAX_KEY: usize = 256;
const MAX_VALUE: usize = 64 << 10;
/// The maximum number of keys in one read, one write or one page of a scan.
const MAX_KEYS: usize = 64;
/// Slow requests beyond this limit fail. Making them wait could deadlock, because one request can depend on another.
const MAX_SLOW: usize = 4096;

pub(super) type Served = Result<Json, String>;

pub(super) struct Clerk {
    pub network: Arc<Network>,
    pub package: Arc<Package>,
    pub settings: PluginSettings,
    pub http: OnceCell<reqwest::Client>,
}

/// Handles a plugin's requests until it stops. They are handled in order, except for those that may be slow or call a
/// plugin.
pub(super) async fn serve(
    network: Arc<Network>,
    package: Arc<Package>,
    settings: PluginSettings,
    run: Run,
    mut requests: Requests,
) {
    let clerk = Arc::new(Clerk { network, package, settings, http: OnceCell::new() });
    let mut slow = JoinSet::new();
    while let Some(pending) = requests.recv().await {
        while slow.try_join_next().is_some() {}
        let is_slow = matches!(
            pending.request,
            Request::For { deed: PlayerDeed::Test { .. } | PlayerDeed::Perform { .. }, .. }
                | Request::Emit { .. }
                | Request::Import { .. }
                | Request::Run { .. }
                | Request::Fetch { .. }
        );
        match is_slow {
            true if slow.len() >= MAX_SLOW => {
                run.instance.reply(pending.id, Err(format!("{MAX_SLOW} such requests are under way"))).await
            }
            true => drop(slow.spawn(clerk.clone().answer(pending, run.clone()))),
            false => clerk.clone().answer(pending, run.clone()).await,
        }
    }
    // Slow requests keep running, because a purchase must not be interrupted.
    slow.detach_all();
    clerk.network.roster.withdraw_placeholders(run.instance.serial);
    run.served.cancel();
}

fn check_keys<'a>(keys: impl ExactSizeIterator<Item = (&'a String, Option<&'a String>)>) -> Result<(), String> {
    if keys.len() > MAX_KEYS {
        return Err(format!("at most {MAX_KEYS} keys can be used at once"));
    }
    keys.into_iter().try_for_each(|(key, value)| match value {
        _ if !(1..=MAX_KEY).contains(&key.len()) || key.contains('\0') => {
            Err(format!("a key has 1 to {MAX_KEY} bytes, and no NUL"))
        }
        Some(value) if value.len() > MAX_VALUE => Err(format!("the value of {key:?} is over 64 KiB")),
        _ => Ok(()),
    })
}

fn stored(outcome: crate::store::Stored<impl serde::Serialize>) -> Served {
    outcome.map(|value| json!(value)).map_err(|error| error.to_string())
}

impl Clerk {
    async fn answer(self: Arc<Self>, pending: Pending, run: Run) {
        let (id, request, _room) = pending.open();
        run.instance.reply(id, self.see_to(request, &run).await).await;
    }

    async fn see_to(&self, request: Request, run: &Run) -> Served {
        let network = &self.network;
        let id = self.package.id.clone();
        let (roster, store) = (&network.roster, &network.store);
        Ok(match request {
            Request::Players => roster.all().iter().map(|player| json!(player.who())).collect(),
            Request::Player { name } => {
                json!(
                    name.parse()
                        .map_or_else(|_| roster.named(&name), |id| roster.with_id(id))
                        .map(|player| player.who())
                )
            }
            Request::Worlds => network.config().destinations().collect(),
            Request::Broadcast { text } => {
                roster.all().iter().for_each(|player| player.offer(Order::Tell(text.0.clone())));
                Json::Null
            }
            Request::For { player, deed } => match roster.with_id(player) {
                Some(player) => self.see_to_player(player, deed).await?,
                None => Json::Null,
            },
            Request::Placeholder { name, value, player } => self.set_placeholder(&name, value, player, run)?,
            Request::Load { keys } => {
                check_keys(keys.iter().map(|key| (key, None)))?;
                stored(store.plugin_values(id, keys).await)?
            }
            Request::Scan { prefix, after } => stored(store.plugin_entries(id, prefix, after, MAX_KEYS as u32).await)?,
            Request::Save { expected, changes } => {
                [&expected, &changes]
                    .iter()
                    .try_for_each(|pairs| check_keys(pairs.iter().map(|(key, value)| (key, value.as_ref()))))?;
                stored(store.change_plugin_values(id, expected, changes).await)?
            }
            Request::Emit { event, .. } if !event.contains('.') => {
                return Err(format!("name the event with a dot, as in {id}.{event}"));
            }
            Request::Emit { event, data } => network.plugins.emit(&event, data).await.into(),
            Request::Import { plugin, name, args } => {
                let other = network.plugins.get(&plugin).filter(|other| {
                    self.package.manifest.dependencies.contains_key(&plugin)
                        && other.registry.exports.functions.contains(&name)
                });
                let other = other.ok_or_else(|| format!("no {plugin} that exports {name} is loaded"))?;
                other.call(Call::Export { name: &name, args: &args }, LONG_PATIENCE).await?
            }
            Request::Run { .. } if !self.settings.console => return Err(self.lacks("`console: true`")),
            Request::Run { line } => {
                tracing::info!("the plugin {id} runs {line:?}");
                json!(network.commands.run_on_console(network.clone(), &line).await)
            }
            Request::Fetch { url, method, headers, body } => self.fetch(&url, &method, headers, body).await?,
            Request::File { path, deed } => self.use_file(path, deed).await?,
        })
    }

    pub(super) fn lacks(&self, grant: &str) -> String {
        format!("this needs {grant} under plugins.{} in proxy.yml", self.package.id)
    }

    fn set_placeholder(&self, name: &str, value: Option<String>, player: Option<Uuid>, run: &Run) -> Served {
        let declared = self.package.offers.iter().filter(|offer| offer.role == Role::Placeholder);
        let name = spelling::choose("placeholder in `provides`", name, declared.map(|offer| offer.name.as_str()))?;
        if value.as_ref().is_some_and(|value| value.len() > MAX_PLACEHOLDER) {
            return Err(format!("a placeholder's value has at most {MAX_PLACEHOLDER} bytes"));
        }
        self.network.roster.set_placeholder(name, player, value, run.instance.serial);
        Ok(Json::Null)
    }

    async fn see_to_player(&self, player: Arc<Handle>, deed: PlayerDeed) -> Served {
        let config = self.network.config();
        let performance = |values: BTreeMap<String, String>| {
            let origin = format!("the plugin {}", self.package.id).into();
            Performance::new(self.network.clone(), player.clone(), origin).knowing(values.into_iter().collect())
        };
        let order = match deed {
            PlayerDeed::Tell { text } => Order::Tell(text.0),
            PlayerDeed::Kick { reason } => Order::Kick(reason.0),
            PlayerDeed::Connect { world } => {
                let known: Vec<_> = config.destinations().collect();
                Order::Go(Goal::new(&spelling::choose("world", &world, known)?, Landing::Entrance))
            }
            PlayerDeed::Send { to, channel, data } => {
                common::check_channel(&channel)?;
                Order::Relay(
                    to,
                    ChannelMessage::new(channel, data).ok_or("a plugin message has at most 32,000 bytes")?.into(),
                    None,
                )
            }
            PlayerDeed::Has { permission } => {
                let access = self.network.access_of(&player).await.map_err(|why| why.to_string())?;
                return Ok(access.has(&permission).into());
            }
            PlayerDeed::Value { placeholder } => {
                let name = placeholder.trim_matches(['{', '}', '%']).to_lowercase();
                Compiler::new(&config.logic.vocabulary).placeholder(&name)?;
                return Ok(json!(
                    in_play(&player)?.inspect(move |subject| Some(subject.value(&name)?.to_string())).await
                ));
            }
            PlayerDeed::Test { condition, values } => {
                let condition = self.compile(&condition, &values, Condition::compile)?.into();
                in_play(&player)?;
                return Ok(performance(values).holds(&condition).await.into());
            }
            PlayerDeed::Perform { actions, values } => {
                let actions = self.compile(&actions, &values, Actions::compile)?;
                in_play(&player)?;
                return Ok(self.network.tasks.track_future(performance(values).perform(&[actions])).await.into());
            }
        };
        // A player who is logging in does not read requests yet and may be waiting for this plugin, so do not block.
        if player.is_in_play() {
            player.send(order).await
        } else {
            player.offer(order)
        }
        Ok(Json::Null)
    }

    fn compile<T>(
        &self,
        written: &Json,
        values: &BTreeMap<String, String>,
        compile: fn(&Tree, &mut Compiler) -> Read<T>,
    ) -> Result<T, String> {
        let config = self.network.config();
        let tree = Tree::parse(&written.to_string()).map_err(|error| error.to_string())?;
        let compiled = Compiler::new(&config.logic.vocabulary)
            .knowing(values.keys().cloned(), |compiler| compile(&tree, compiler));
        compiled.map_err(|mistake| mistake.message)
    }
}

fn in_play(player: &Handle) -> Result<&Handle, String> {
    Some(player)
        .filter(|player| player.is_in_play())
        .ok_or_else(|| "this cannot be asked until the player has joined".into())
}
