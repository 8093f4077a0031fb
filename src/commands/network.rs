//! Everything that the running proxy shares between players, and that a command can reach.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use tokio::sync::{broadcast, watch};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::cluster::{Cluster, Draining};
use super::hosting::Hosting;
use super::perm::Selection;
use super::plugins::Plugins;
use super::syntax::Expected;
use super::web::SignIns;
use crate::config::Config;
use crate::config::files::Fingerprint;
use crate::hosting::archive::Format;
use crate::hosting::nursery::Environment;
use crate::hosting::{Console, GameRule, Rcon};
use crate::lang::events::{Event, Heed};
use crate::model::HolderId;
use crate::player::{Handle, Roster, Rulebook};
use crate::protocol::profile::is_valid_name;
use crate::routing::Queues;
use crate::rules::entry::Lists;
use crate::rules::permissions::{Access, Context, Permissions, Standing, nodes};
use crate::store::{Accounts, SavedQueue, Store, Stored};
use crate::text::messages::{Message, message};

pub struct Network {
    pub rulebook: watch::Sender<Rulebook>,
    pub store: Store,
    pub permissions: Permissions,
    pub accounts: Accounts,
    pub roster: Roster,
    pub queues: Queues,
    /// Held while they are written. It is what the store has.
    pub(super) saved_queues: tokio::sync::Mutex<HashMap<String, SavedQueue>>,
    /// Held from a change to the lists until players have it.
    pub(super) listing: tokio::sync::Mutex<()>,
    /// What players are told when the proxy stops, if an admin has said.
    pub(super) stop_reason: OnceLock<String>,
    /// By server.
    consoles: DashMap<String, Arc<Console>>,
    /// By server: the game rules that it lacks, or why they could not be set.
    pub(super) game_rules: DashMap<String, Result<Vec<GameRule>, String>>,
    pub(super) exhibits: super::upkeep::Exhibits,
    /// Held while the files are read or changed. It is how they looked then.
    pub(super) files: tokio::sync::Mutex<Fingerprint>,
    pub(super) started_with: Arc<Config>,
    /// What each sender has selected with `/yapp`; the console's is under `None`.
    pub(super) selections: DashMap<Option<Uuid>, Selection>,
    pub(super) hosting: Hosting,
    pub(super) events: broadcast::Sender<Arc<Event>>,
    pub(super) plugins: Plugins,
    pub(super) cluster: Cluster,
    pub drain: Draining,
    pub sign_ins: SignIns,
    /// Cancelled to stop the proxy.
    pub stopping: CancellationToken,
    /// Those that are given time to finish when it stops.
    pub tasks: TaskTracker,
}

impl Network {
    /// `fingerprint` is from before the files were read.
    pub async fn new(config: Config, fingerprint: Fingerprint, store: Store) -> Stored<Arc<Self>> {
        let config = Arc::new(config);
        let network = Self {
            rulebook: watch::Sender::new(Rulebook {
                short_names: [].into(),
                config: config.clone(),
                lists: Lists::new(store.listings().await?).into(),
                debugs_museums: false,
                closed_worlds: [].into(),
                heed: Heed::default(),
                epoch: store.reset_epoch().await?,
            }),
            consoles: DashMap::new(),
            game_rules: DashMap::new(),
            exhibits: Default::default(),
            files: fingerprint.into(),
            started_with: config.clone(),
            accounts: Accounts::new(store.clone()),
            selections: DashMap::new(),

            permissions: Permissions::load(store.clone()).await?,
            store,
            roster: Roster::default(),
            queues: Queues::default(),
            saved_queues: Default::default(),
            listing: Default::default(),
            stop_reason: OnceLock::new(),
            hosting: Hosting::default(),
            events: broadcast::Sender::new(super::events::BACKLOG),
            plugins: Plugins::default(),
            cluster: Cluster::default(),
            drain: Draining::default(),
            sign_ins: SignIns::default(),
            stopping: CancellationToken::new(),
            tasks: TaskTracker::new(),
        };
        network.install(config);
        network.restore_queues().await?;
        Ok(network.into())
    }

    pub fn config(&self) -> Arc<Config> {
        self.rulebook.borrow().config.clone()
    }

    pub fn lists(&self) -> Arc<Lists> {
        self.rulebook.borrow().lists.clone()
    }

    pub fn farewell(&self) -> Message {
        self.stop_reason
            .get()
            .map_or_else(|| message!("kick.shutdown"), |reason| message!("kick.because", reason = reason))
    }

    /// Each player takes it up before their next packet.
    pub(super) fn install(&self, config: Arc<Config>) {
        self.appoint_supervisors(&config);
        self.accounts.write_limit.set(config.settings.limits.writes_per_minute);
        self.consoles.retain(|name, _| config.logic.vocabulary.consoles.contains(name));
        for (label, server) in &config.settings.servers {
            let name = label.to_lowercase();
            // Its replies are surer than those picked out of a log.
            let console = match (&server.rcon, self.hosting.supervisors.get(&name)) {
                (Some(rcon), _) if self.console(&name).is_some_and(|console| console.rcon() == Some(rcon)) => continue,
                (Some(rcon), _) => Console::Rcon(Rcon::new(rcon.clone()).into()),
                (None, Some(supervisor)) => Console::Pipes(supervisor.clone()),
                (None, None) => continue,
            };
            self.consoles.insert(name, console.into());
        }
        for (name, settings) in &config.queues {
            self.queues.get(name).change(|line, _| line.settings = settings.clone());
        }
        self.rulebook.send_modify(|rulebook| {
            (rulebook.short_names, rulebook.config) = (super::short_names(&config, &self.plugins), config);
        });
    }

    /// Drops what was kept for a player who has left.
    pub fn forget(&self, player: Uuid) {
        self.selections.remove(&Some(player));
        self.hosting.forget(player);
    }

    pub fn console(&self, server: &str) -> Option<Arc<Console>> {
        self.consoles.get(server).map(|console| console.clone())
    }

    /// A player who has logged in at some time.
    pub(super) async fn known(&self, name: &str) -> Result<Uuid, Message> {
        self.store.player_named(name).await?.ok_or_else(|| message!("command.unknown-player", player = name))
    }

    /// By UUID or name. A name that nobody has logged in with stands for whoever first does.
    pub(super) async fn holder_named(&self, name: &str) -> Result<HolderId, Message> {
        Ok(match name.parse() {
            Ok(id) => HolderId::User(id),
            Err(_) if !is_valid_name(name) => return Err(message!("perm.bad-player", player = name)),
            Err(_) => self
                .store
                .player_named(name)
                .await?
                .map_or_else(|| HolderId::Name(name.to_ascii_lowercase()), HolderId::User),
        })
    }

    /// By name or UUID, on any proxy.
    pub(super) fn anywhere(&self, name: &str) -> Result<Arc<Handle>, Message> {
        self.roster.find(name).ok_or_else(|| message!("command.not-online", player = name))
    }

    /// Likewise, but on this one.
    pub(super) fn online(&self, name: &str) -> Result<Arc<Handle>, Message> {
        let player = self.anywhere(name)?;
        if player.proxy.is_none() { Ok(player) } else { Err(message!("cluster.elsewhere", player = player.name())) }
    }

    /// A player's permissions where they are now.
    pub(super) async fn access_of(&self, player: &Handle) -> Result<Access, Message> {
        let grants = self.permissions.grants(&HolderId::User(player.identity.profile.id)).await?;
        Ok(Access::new(Standing {
            grants,
            context: Context::clone(&player.context.load()),
            now: jiff::Timestamp::now(),
        }))
    }

    /// Words that fit, going by the argument's name.
    pub(super) async fn suggest(&self, expected: Expected, before: &[String], partial: &str) -> Vec<String> {
        let config = self.config();
        let players = || self.roster.everyone().iter().map(|handle| handle.name().to_owned()).collect();
        let name = match expected {
            Expected::Literal(choices) => return choices.split('|').map(str::to_owned).collect(),
            Expected::Argument { name, .. } => name,
        };
        match name {
            "world" => config.worlds.names().map(str::to_owned).collect(),
            "destination" => config.destinations().map(str::to_owned).collect(),
            "target" => config.destinations().chain(["off"]).map(str::to_owned).collect(),
            "players" => {
                let groups = config.destinations().chain(["all", "current"]).map(str::to_owned);
                groups.chain::<Vec<_>>(players()).collect()
            }
            "details" => config.worlds.names().map(|world| format!("world={world}")).collect(),
            "server" => config.logic.vocabulary.consoles.clone(),
            "site" => config.sites.keys().cloned().collect(),
            "folder" => {
                self.stray_folders().await.into_iter().chain(config.worlds.names().map(str::to_owned)).collect()
            }
            "environment" => Environment::NAMES.map(str::to_owned).into(),
            "format" => Format::ENDINGS.map(|(ending, _)| ending.to_owned()).into(),
            "save" | "load" => vec!["true".into(), "false".into()],
            "path" | "source" | "target-path" => self.complete_path(partial).await,
            "plugin" => config.plugins.packages.iter().map(|package| package.id.clone()).collect(),
            "menu" => config.logic.vocabulary.menus.clone(),
            "currency" => config.logic.vocabulary.currencies.iter().map(|currency| currency.name.clone()).collect(),
            "group" => self.permissions.group_names().await,
            "name" if before.first().is_some_and(|kind| kind.eq_ignore_ascii_case("group")) => {
                self.permissions.group_names().await
            }
            "name" | "player" => players(),
            "node" => {
                let rules = config.logic.commands.all();
                nodes::own().map(str::to_owned).chain(rules.filter_map(|rule| rule.permission.clone())).collect()
            }
            "options" => {
                let worlds = config.worlds.names().map(|world| format!("world={world}"));
                let servers = config.servers.keys().map(|server| format!("server={server}"));
                worlds.chain(servers).chain(["true".into(), "false".into()]).collect()
            }
            _ => Vec::new(),
        }
    }
}
