//! Everything that the running proxy shares between players, and that a command can reach.

use std::collections::HashMap;
use std::sync::Arc;

use dashmap::DashMap;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::perm::Selection;
use super::syntax::Expected;
use crate::config::{Config, ServerSettings};
use crate::hosting::Console;
use crate::logic::messages::{Message, message};
use crate::player::{Handle, Roster, ShortName};
use crate::rules::permissions::{Permissions, nodes};
use crate::store::{Accounts, Store, Stored};

pub struct Network {
    pub config: Arc<Config>,
    pub short_names: Arc<[ShortName]>,
    pub store: Store,
    pub permissions: Permissions,
    pub accounts: Accounts,
    pub roster: Roster,
    /// By server.
    consoles: HashMap<String, Console>,
    /// What each sender has selected with `/yapp`; the console's is under `None`.
    pub(super) selections: DashMap<Option<Uuid>, Selection>,
    /// Cancelled to stop the proxy.
    pub stopping: CancellationToken,
}

impl Network {
    pub async fn new(config: Config, store: Store) -> Stored<Arc<Self>> {
        let console = |(name, server): (&String, &ServerSettings)| {
            Some((name.to_lowercase(), Console::new(server.rcon.clone()?)))
        };
        Ok(Arc::new(Self {
            consoles: config.settings.servers.iter().filter_map(console).collect(),
            accounts: Accounts::new(store.clone()),
            selections: DashMap::new(),
            short_names: super::short_names(&config),
            config: config.into(),
            permissions: Permissions::load(store.clone()).await?,
            store,
            roster: Roster::default(),
            stopping: CancellationToken::new(),
        }))
    }

    /// Drops what was kept for a player who has left.
    pub fn forget(&self, player: Uuid) {
        self.selections.remove(&Some(player));
    }

    pub fn console(&self, server: &str) -> Option<&Console> {
        self.consoles.get(server)
    }

    /// A player who has logged in at some time.
    pub(super) async fn known(&self, name: &str) -> Result<Uuid, Message> {
        self.store.player_named(name).await?.ok_or_else(|| message!("command.unknown-player", player = name))
    }

    pub(super) fn online(&self, name: &str) -> Result<Arc<Handle>, Message> {
        self.roster.named(name).ok_or_else(|| message!("command.not-online", player = name))
    }

    /// Words that fit, going by the argument's name.
    pub(super) async fn suggest(&self, expected: Expected, before: &[String]) -> Vec<String> {
        let players = || self.roster.all().iter().map(|handle| handle.name().to_owned()).collect();
        let name = match expected {
            Expected::Literal(choices) => return choices.split('|').map(str::to_owned).collect(),
            Expected::Argument { name, .. } => name,
        };
        match name {
            "world" => self.config.worlds.names().map(str::to_owned).collect(),
            "server" => self.consoles.keys().cloned().collect(),
            "currency" => {
                self.config.logic.vocabulary.currencies.iter().map(|currency| currency.name.clone()).collect()
            }
            "group" => self.permissions.group_names().await,
            "name" if before.first().is_some_and(|kind| kind.eq_ignore_ascii_case("group")) => {
                self.permissions.group_names().await
            }
            "name" | "player" => players(),
            "node" => {
                let rules = self.config.logic.commands.0.values().flatten();
                nodes::own().map(str::to_owned).chain(rules.filter_map(|rule| rule.permission.clone())).collect()
            }
            "options" => {
                let worlds = self.config.worlds.names().map(|world| format!("world={world}"));
                let servers = self.config.servers.keys().map(|server| format!("server={server}"));
                worlds.chain(servers).chain(["true".into(), "false".into()]).collect()
            }
            _ => Vec::new(),
        }
    }
}
