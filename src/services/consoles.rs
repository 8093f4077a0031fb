//! The console of each server that has one.

use std::sync::Arc;

use dashmap::DashMap;

use super::managed_servers::ManagedServers;
use crate::config::Config;
use crate::hosting::{Console, Rcon};

#[derive(Clone, Default)]
pub struct Consoles {
    by_server: Arc<DashMap<String, Arc<Console>>>,
}

impl Consoles {
    pub fn get(&self, server: &str) -> Option<Arc<Console>> {
        self.by_server.get(server).map(|console| console.clone())
    }

    /// Applies a new config. An RCON connection is kept if its settings have not changed.
    pub(super) fn update(&self, config: &Config, servers: &ManagedServers) {
        self.by_server.retain(|name, _| config.logic.known_names.consoles.contains(name));
        for (label, server) in &config.settings.servers {
            let name = label.to_lowercase();
            // RCON is preferred, because its replies are more reliable than those parsed from a log.
            let console = match (&server.rcon, servers.supervisor(&name)) {
                (Some(rcon), _) if self.get(&name).is_some_and(|console| console.rcon() == Some(rcon)) => continue,
                (Some(rcon), _) => Console::Rcon(Rcon::new(rcon.clone()).into()),
                (None, Some(supervisor)) => Console::Pipes(supervisor),
                (None, None) => continue,
            };
            self.by_server.insert(name, console.into());
        }
    }
}
