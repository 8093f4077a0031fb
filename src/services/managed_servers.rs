//! The servers whose processes the proxy runs.

use std::sync::Arc;

use dashmap::DashMap;

use crate::config::Config;
use crate::hosting::{ProcessState, Supervisor};
use crate::text::messages::{Message, message};

#[derive(Clone, Default)]
pub struct ManagedServers {
    supervisors: Arc<DashMap<String, Arc<Supervisor>>>,
}

impl ManagedServers {
    pub fn supervisor(&self, server: &str) -> Option<Arc<Supervisor>> {
        self.supervisors.get(server).map(|supervisor| supervisor.clone())
    }

    /// Returns each server's name with its supervisor.
    pub fn all(&self) -> Vec<(String, Arc<Supervisor>)> {
        self.supervisors.iter().map(|entry| (entry.key().clone(), entry.value().clone())).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.supervisors.is_empty()
    }

    /// Creates, updates and retires supervisors to match the config. No server starts before the hosting service runs.
    pub(super) fn update(&self, config: &Config) {
        let process_of = |server: &str| config.local_servers.get(server)?.process.clone();
        self.supervisors.retain(|server, supervisor| {
            let is_kept = process_of(server).is_some();
            if !is_kept {
                supervisor.retire();
            }
            is_kept
        });
        for server in config.local_servers.keys() {
            let Some((settings, launch)) = process_of(server) else { continue };
            let new = || Supervisor::new(server, settings.clone(), launch.clone()).into();
            self.supervisors.entry(server.clone()).or_insert_with(new).configure(settings, launch);
        }
    }

    /// Returns the server state that is shown after a world in a list, or `None` if the server is not managed.
    pub fn state_of(&self, server: &str) -> Option<Message> {
        let supervisor = self.supervisor(server)?;
        Some(match supervisor.state() {
            ProcessState::Stopped if !supervisor.is_loaded() => message!("hosting.is-unloaded"),
            ProcessState::Stopped => message!("hosting.is-stopped"),
            ProcessState::Starting => message!("hosting.is-starting"),
            ProcessState::Running => message!("hosting.is-running"),
            ProcessState::Stopping => message!("hosting.is-stopping"),
            ProcessState::Failed(why) => message!("hosting.has-failed", problem = why),
        })
    }
}
