//! Owned servers, and the jobs that work on servers' files.

pub mod archives;
pub mod backups;
mod dimensions;
mod downtime;
mod job;
mod managed;
mod resetting;
pub mod rwr;
mod schedules;
mod servers;
pub mod spawns;
mod stillness;
pub mod worlds;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use dashmap::DashMap;
pub use job::{Onlooker, Progress};
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use self::job::Job;
use super::{Call, Network, reports};
use crate::config::{Config, Site};
use crate::hosting::Supervisor;
use crate::player::{Handle, Order};
use crate::text::messages::{Message, message};

const CONFIRM_WITHIN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Hosting {
    /// By server.
    pub(super) supervisors: DashMap<String, Arc<Supervisor>>,
    /// By what each has locked.
    jobs: DashMap<String, Arc<Job>>,
    /// The newest first.
    ended_jobs: ArcSwap<Vec<reports::Job>>,
    job_tasks: TaskTracker,
    /// Otherwise this is the command line, which starts no server.
    is_serving: AtomicBool,
    /// By player; the console's is under `None`.
    questions: DashMap<Option<Uuid>, (Question, Instant)>,
    archives: archives::Desk,
    /// Held while a new server is given its port.
    registry: tokio::sync::Mutex<()>,
}

/// What a sender has been asked to confirm.
enum Question {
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
    pub(super) fn site(&self, server: &str) -> Result<&Arc<Site>, Message> {
        let unknown =
            || message!("hosting.no-folder", server = server).suggesting(server, self.sites.keys().map(String::as_str));
        self.sites.get(&server.to_lowercase()).ok_or_else(unknown)
    }

    fn lock_file(&self, name: &str) -> PathBuf {
        self.folder.join("data/locks").join(name)
    }
}

impl Network {
    pub(super) fn supervisor(&self, server: &str) -> Option<Arc<Supervisor>> {
        self.hosting.supervisors.get(server).map(|supervisor| supervisor.clone())
    }

    fn players_on(&self, server: &str) -> Vec<Arc<Handle>> {
        self.roster.all().into_iter().filter(|player| player.server().as_deref() == Some(server)).collect()
    }
}

/// Those whose mailboxes are full miss it, so that no job waits for a player.
fn announce(players: impl IntoIterator<Item = Arc<Handle>>, news: &Message) {
    players.into_iter().for_each(|player| player.offer(Order::Tell(news.clone())));
}

impl Call {
    fn ask(&self, question: Question) {
        self.network.hosting.questions.insert(self.sender.id(), (question, Instant::now() + CONFIRM_WITHIN));
    }

    fn take_question(&self) -> Option<Question> {
        let (_, (question, deadline)) = self.network.hosting.questions.remove(&self.sender.id())?;
        (Instant::now() < deadline).then_some(question)
    }
}
