//! Everything that the running proxy shares between players, and that a command can reach.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::syntax::Expected;
use crate::config::Config;
use crate::logic::messages::{Message, message};
use crate::player::{Handle, Roster, ShortName};
use crate::rules::permissions::{Permissions, nodes};
use crate::store::{Store, Stored};

pub struct Network {
    pub config: Arc<Config>,
    pub short_names: Arc<[ShortName]>,
    pub store: Store,
    pub permissions: Permissions,
    pub roster: Roster,
    /// Cancelled to stop the proxy.
    pub stopping: CancellationToken,
}

impl Network {
    pub async fn new(config: Config, store: Store) -> Stored<Arc<Self>> {
        Ok(Arc::new(Self {
            short_names: super::short_names(&config),
            config: config.into(),
            permissions: Permissions::load(store.clone()).await?,
            store,
            roster: Roster::default(),
            stopping: CancellationToken::new(),
        }))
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
            "group" => self.permissions.group_names().await,
            "name" if before.first().is_some_and(|kind| kind.eq_ignore_ascii_case("group")) => {
                self.permissions.group_names().await
            }
            "name" | "player" => players(),
            "node" => {
                let rules =
                    self.config.settings.commands.0.values().flat_map(|rules| rules.values());
                nodes::own()
                    .map(str::to_owned)
                    .chain(rules.filter_map(|rule| rule.permission.clone()))
                    .collect()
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
