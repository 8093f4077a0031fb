//! Why a job cannot start, and why one that has started fails.

use std::error::Error;
use std::io;

use crate::hosting::ConsoleError;
use crate::store::StoreError;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum JobRefusal {
    /// Another job holds the lock. This is its title.
    Busy(String),
    ProxyStopping,
    NoFolder {
        server: String,
        known: Vec<String>,
    },
    UnknownWorld(String),
    ResetNotConfigured(String),
    NoRegions(String),
    /// A stored reset names a region that cannot be read.
    BadRegion(String),
    NothingToResume(String),
    ArchiveQueueFull(usize),
    Failed(#[from] JobError),
    Store(#[from] StoreError),
}

impl UserError for JobRefusal {
    fn message(&self) -> Message {
        match self {
            Self::Busy(job) => message!("job.busy", job = job),
            Self::ProxyStopping => message!("stop.stopping"),
            Self::NoFolder { server, known } => {
                message!("hosting.no-folder", server = server).suggesting(server, known.iter().map(String::as_str))
            }
            Self::UnknownWorld(world) => message!("server.unknown", server = world),
            Self::ResetNotConfigured(world) => message!("reset.not-set-up", world = world),
            Self::NoRegions(world) => message!("reset.no-regions", world = world),
            Self::BadRegion(problem) => message!("command.invalid", problem = problem),
            Self::NothingToResume(world) => message!("reset.nothing-to-resume", world = world),
            Self::ArchiveQueueFull(most) => message!("archive.queue-full", most = most),
            Self::Failed(error) => error.message(),
            Self::Store(error) => error.message(),
        }
    }

    fn fault(&self) -> Option<&dyn Error> {
        if let Self::Store(error) = self { Some(error) } else { None }
    }
}

pub type JobResult<T> = Result<T, JobError>;

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error("it was aborted")]
    Aborted,
    #[error("{0} has no console. Set `rcon` or `process` for it in proxy.yml.")]
    NoConsole(String),
    #[error("the server is running, and the proxy cannot stop it. Stop it yourself, or set `rcon` for it.")]
    CannotStop,
    #[error("the server is running, and the proxy cannot tell it to save. Stop it first, or set `rcon` for it.")]
    CannotSave,
    #[error("the server could not be stopped: {0}")]
    StopNotSent(ConsoleError),
    #[error("the server had not stopped after five minutes")]
    StopTimedOut,
    #[error("the server says that it is ready, but nothing answers on its port")]
    NotListening,
    #[error("a program that the proxy did not start is using this server's port or its world")]
    UsedByOtherProgram,
    #[error("another proxy is running this server")]
    UsedByOtherProxy,
    #[error("the server was started while its files were half replaced. Stop it, and try again.")]
    StartedDuringSwap,
    #[error("the server was still writing to its world after the `save-timeout`")]
    StillWriting,
    #[error("the server started during the copy")]
    StartedDuringCopy,
    #[error("the server wrote to its world during the copy. Try again, or stop it first.")]
    WroteDuringCopy,
    #[error("the server restarted during the copy, or someone turned saving back on")]
    SavedDuringCopy,
    #[error("the server stopped answering during the copy, and will be sent `save-on` when it is back: {0}")]
    LostDuringCopy(Box<JobError>),
    #[error("`{command}`: {error}")]
    Command { command: String, error: ConsoleError },
    #[error("the server did not say whether `{command}` worked: {error}")]
    CommandUnconfirmed { command: String, error: ConsoleError },
    #[error("{dimension} is not loaded after `{command}`. The server said {reply:?}")]
    NotLoaded { dimension: String, command: String, reply: String },
    #[error("{dimension} is still loaded after `{command}`. The server said {reply:?}")]
    StillLoaded { dimension: String, command: String, reply: String },
    #[error("the server did not say whether it has {dimension}. It said {reply:?}")]
    DimensionUnclear { dimension: String, reply: String },
    #[error("the server still has {0} open, so its files were not changed")]
    WorldStillOpen(String),
    #[error(transparent)]
    Console(#[from] ConsoleError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl UserError for JobError {
    fn message(&self) -> Message {
        message!("job.problem", problem = self)
    }

    /// The message has the whole cause, and the job logs that message.
    fn fault(&self) -> Option<&dyn Error> {
        None
    }
}
