//! A server's console, over RCON or over a managed server's standard input and output.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::dialect::ConsoleDialect;
use super::process::Supervisor;
use super::rcon::{Rcon, RconSettings};
use crate::yaml::duration::Period;

pub const MAX_REPLY: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum ConsoleError {
    #[error("the command was not sent: {0}")]
    NotSent(String),
    /// The command may or may not have run.
    #[error("the command was sent, but {0}")]
    InDoubt(String),
    #[error("the command was not sent: the server is older than 1.13, and the command has a different meaning there")]
    TooOld,
}

impl ConsoleError {
    pub(super) fn not_sent(cause: io::Error) -> Self {
        Self::NotSent(cause.to_string())
    }

    pub(super) fn in_doubt(cause: io::Error) -> Self {
        Self::InDoubt(cause.to_string())
    }
}

pub enum Console {
    Rcon(Box<Rcon>),
    Pipes(Arc<Supervisor>),
}

#[derive(Clone, Copy, Default)]
pub struct ConsoleRequest<'a> {
    pub command: &'a str,
    pub is_vanilla: bool,
    /// Overrides the console's own timeout.
    pub timeout: Option<Duration>,
    /// The lines that end the reply, for a command that may answer late.
    pub end_markers: &'a [String],
}

impl ConsoleRequest<'_> {
    /// Returns the validated line to send. `dialect` is given for a vanilla command, which is translated for the
    /// server.
    pub fn to_command_line(self, dialect: Option<ConsoleDialect>, max_len: usize) -> Result<String, ConsoleError> {
        let command = match dialect {
            Some(dialect) => dialect.translate(self.command)?,
            None => self.command.to_owned(),
        };
        if command.len() > max_len || command.contains(char::is_control) {
            return Err(ConsoleError::NotSent(format!("a command must be one line of at most {max_len} bytes")));
        }
        Ok(command)
    }
}

impl Console {
    pub fn rcon(&self) -> Option<&RconSettings> {
        if let Self::Rcon(rcon) = self { Some(&rcon.settings) } else { None }
    }

    /// Identifies the server's software and version. The result is cached until the server restarts.
    pub async fn dialect(&self) -> Result<ConsoleDialect, ConsoleError> {
        match self {
            Self::Rcon(rcon) => rcon.dialect().await,
            Self::Pipes(supervisor) => supervisor.dialect().await,
        }
    }

    /// Runs a command and returns the reply without formatting codes.
    pub async fn run(&self, command: &str) -> Result<String, ConsoleError> {
        self.exchange(ConsoleRequest { command, ..ConsoleRequest::default() }).await
    }

    /// Runs a vanilla command, even if a plugin has taken its name.
    pub async fn run_vanilla(&self, command: &str) -> Result<String, ConsoleError> {
        self.exchange(ConsoleRequest { command, is_vanilla: true, ..ConsoleRequest::default() }).await
    }

    /// Makes the server save everything, and waits until it prints one of the `keywords`.
    pub async fn save(&self, keywords: &[String], timeout: Duration) -> io::Result<()> {
        let request = ConsoleRequest {
            command: "save-all flush",
            timeout: Some(timeout),
            end_markers: keywords,
            is_vanilla: false,
        };
        match self.exchange(request).await {
            Ok(reply) if keywords.iter().any(|words| reply.contains(words)) => Ok(()),
            Ok(reply) => {
                Err(io::Error::other(format!("the server answered {reply:?}, which has none of the `saved-keywords`")))
            }
            Err(error) => Err(io::Error::other(format!("the server did not say that it had saved: {error}"))),
        }
    }

    async fn exchange(&self, request: ConsoleRequest<'_>) -> Result<String, ConsoleError> {
        match self {
            Self::Rcon(rcon) => rcon.exchange(request).await,
            Self::Pipes(supervisor) => supervisor.exchange(request).await,
        }
    }
}

pub async fn with_timeout<T>(timeout: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    let late =
        |_| io::Error::new(io::ErrorKind::TimedOut, format!("the server did not answer within {}", Period(timeout)));
    tokio::time::timeout(timeout, work).await.map_err(late)?
}
