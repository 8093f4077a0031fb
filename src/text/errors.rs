//! How an error reaches a person and the log.
//!
//! Errors stay typed until they reach the code that knows who asked for what. That code calls [`UserError::report`] if
//! someone is waiting for an answer, and [`OrLog::or_log`] if nobody is.

use std::error::Error;
use std::fmt::Display;

use super::messages::Message;

/// An error that a player or an admin is told about.
pub trait UserError: Error {
    fn message(&self) -> Message;

    /// The failure behind this error, such as a database outage, which is logged and not shown. A refusal has none.
    fn fault(&self) -> Option<&dyn Error> {
        self.source().map(|source| source as &dyn Error)
    }

    /// Logs the fault, if there is one, and returns the message. `operation` completes "could not", and names the player.
    fn report(&self, operation: impl Display) -> Message
    where
        Self: Sized,
    {
        if let Some(fault) = self.fault() {
            tracing::error!("could not {operation}: {fault}");
        }
        self.message()
    }
}

pub trait OrLog<T> {
    /// Logs an error that nobody else will see. `operation` completes "could not", and names the player.
    fn or_log(self, operation: impl Display) -> Option<T>;
}

impl<T, E: Error> OrLog<T> for Result<T, E> {
    fn or_log(self, operation: impl Display) -> Option<T> {
        self.inspect_err(|error| tracing::error!("could not {operation}: {error}")).ok()
    }
}
