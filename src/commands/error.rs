//! Why a command failed, and what its sender is told.

use std::fmt::Display;
use std::io;

use crate::services::Sender;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// The lines to show the sender, or why the command failed.
pub type CommandResult = Result<Vec<Message>, CommandError>;

pub enum CommandError {
    /// The command cannot do what was asked. The message tells the sender why.
    Refused(Message),
    /// An error from a service or the store.
    Service(Box<dyn UserError + Send + Sync>),
    Io(io::Error),
    /// A handler requires an argument that its form does not. This is a bug in the command.
    MissingArgument(&'static str),
}

impl From<Message> for CommandError {
    fn from(message: Message) -> Self {
        Self::Refused(message)
    }
}

impl<E: UserError + Send + Sync + 'static> From<E> for CommandError {
    fn from(error: E) -> Self {
        Self::Service(Box::new(error))
    }
}

impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl CommandError {
    /// Refuses a value with a parser's own explanation.
    pub fn invalid(problem: impl Display) -> Self {
        message!("command.invalid", problem = problem).into()
    }

    /// Logs an internal error, and returns the message for the sender.
    pub fn report(self, sender: &Sender, line: &str) -> Message {
        let log = |fault: &dyn Display| tracing::error!("could not run {line:?} for {}: {fault}", sender.name());
        match self {
            Self::Refused(message) => message,
            Self::Service(error) => {
                if let Some(fault) = error.fault() {
                    log(&fault);
                }
                error.message()
            }
            Self::Io(error) => {
                // The operating system never reports `Other`. `hosting/` uses it for refusals, such as a bad path.
                if error.kind() != io::ErrorKind::Other {
                    log(&error);
                }
                error.into()
            }
            Self::MissingArgument(name) => {
                log(&format_args!("its form does not require the argument `{name}`"));
                message!("command.unavailable")
            }
        }
    }
}
