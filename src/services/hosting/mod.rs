//! Managed servers, and the jobs that work on servers' files.

pub mod archive_queue;
pub mod backups;
mod error;
pub mod evacuate;
pub mod job;
mod job_list;
pub mod job_summary;
pub mod reset_job;
pub mod reset_status;
mod save_off;
mod schedules;
mod server_monitor;
pub mod world_manager;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use dashmap::DashMap;
pub use error::{JobError, JobRefusal, JobResult};
pub use job::{Progress, ProgressSender};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use self::job_list::JobList;
use super::SettingsHandle;
use super::cluster::Cluster;
use super::consoles::Consoles;
use super::events::EventBus;
use super::managed_servers::ManagedServers;
use super::permissions::Permissions;
use super::reload::Reloader;
use crate::config::{Config, LocalServer};
use crate::player::{PlayerHandle, PlayerRegistry, PlayerRequest};
use crate::routing::Queues;
use crate::store::Store;
use crate::text::messages::Message;

/// Runs managed servers, schedules and jobs.
pub struct Hosting {
    pub settings: SettingsHandle,
    pub store: Store,
    pub players: PlayerRegistry,
    pub(super) permissions: Arc<Permissions>,
    pub(super) queues: Queues,
    pub consoles: Consoles,
    pub servers: ManagedServers,
    pub(super) events: EventBus,
    pub(super) cluster: Arc<Cluster>,
    /// Jobs that create or delete a world also change the config.
    pub reloader: Arc<Reloader>,
    pub(super) stopping: CancellationToken,
    pub(super) tasks: TaskTracker,

    pub jobs: JobList,
    /// This is `false` in a command-line process, which never starts a server.
    pub is_serving: AtomicBool,
    /// Each player's pending confirmation and its deadline. The console's key is `None`.
    pub confirmations: DashMap<Option<Uuid>, (JobConfirmation, Instant)>,
    pub archives: archive_queue::ArchiveQueue,
    /// This lock is held while a new server is assigned its port.
    pub port_lock: tokio::sync::Mutex<()>,
}

/// What a sender has been asked to confirm.
pub enum JobConfirmation {
    Restore { server: String, backup: u64 },
    Delete { world: String, saves: bool },
}

impl Hosting {
    pub fn forget(&self, player: Uuid) {
        self.confirmations.remove(&Some(player));
        self.archives.forget(player);
    }
}

impl Config {
    pub fn local_server(&self, server: &str) -> Result<&Arc<LocalServer>, JobRefusal> {
        let unknown =
            || JobRefusal::NoFolder { server: server.into(), known: self.local_servers.keys().cloned().collect() };
        self.local_servers.get(&server.to_lowercase()).ok_or_else(unknown)
    }

    fn lock_file(&self, name: &str) -> PathBuf {
        self.folder.join("data/locks").join(name)
    }
}

/// Sends a message to players. A player whose channel is full misses it, so that a job never waits for a player.
pub fn announce(players: impl IntoIterator<Item = Arc<PlayerHandle>>, notice: &Message) {
    players.into_iter().for_each(|player| player.offer(PlayerRequest::Tell(notice.clone())));
}
