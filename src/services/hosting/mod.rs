//! Managed servers, and the jobs that work on servers' files.

pub mod archive_queue;
pub mod backups;
pub mod evacuate;
pub mod job;
pub mod job_summary;
pub mod reset_job;
pub mod reset_status;
mod save_off;
mod schedules;
mod servers;
pub mod world_manager;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use arc_swap::ArcSwap;
use dashmap::DashMap;
pub use job::{Onlooker, Progress};
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use self::job::Job;
use super::Network;
use crate::config::{Config, Site};
use crate::hosting::Supervisor;
use crate::player::{Handle, Order};
use crate::text::messages::{Message, message};

#[derive(Default)]
pub struct Hosting {
    /// The supervisor of each managed server, by server name.
    pub supervisors: DashMap<String, Arc<Supervisor>>,
    /// The running jobs, by the key that each has locked.
    pub jobs: DashMap<String, Arc<Job>>,
    /// The most recently ended jobs, newest first.
    ended_jobs: ArcSwap<Vec<job_summary::Job>>,
    job_tasks: TaskTracker,
    /// This is `false` in a command-line process, which never starts a server.
    pub is_serving: AtomicBool,
    /// Each player's pending confirmation and its deadline. The console's key is `None`.
    pub questions: DashMap<Option<Uuid>, (Question, Instant)>,
    pub archives: archive_queue::Desk,
    /// This lock is held while a new server is assigned its port.
    pub registry: tokio::sync::Mutex<()>,
}

/// What a sender has been asked to confirm.
pub enum Question {
    Restore { server: String, backup: u64 },
    Delete { world: String, saves: bool },
}

impl Hosting {
    pub fn forget(&self, player: Uuid) {
        self.questions.remove(&Some(player));
        self.archives.forget(player);
    }
}

impl Config {
    pub fn site(&self, server: &str) -> Result<&Arc<Site>, Message> {
        let unknown =
            || message!("hosting.no-folder", server = server).suggesting(server, self.sites.keys().map(String::as_str));
        self.sites.get(&server.to_lowercase()).ok_or_else(unknown)
    }

    fn lock_file(&self, name: &str) -> PathBuf {
        self.folder.join("data/locks").join(name)
    }
}

impl Network {
    pub fn supervisor(&self, server: &str) -> Option<Arc<Supervisor>> {
        self.hosting.supervisors.get(server).map(|supervisor| supervisor.clone())
    }

    pub fn players_on(&self, server: &str) -> Vec<Arc<Handle>> {
        self.roster.all().into_iter().filter(|player| player.server().as_deref() == Some(server)).collect()
    }
}

/// Sends a message to players. A player whose channel is full misses it, so that a job never waits for a player.
pub fn announce(players: impl IntoIterator<Item = Arc<Handle>>, news: &Message) {
    players.into_iter().for_each(|player| player.offer(Order::Tell(news.clone())));
}
