//! Why a backend's economy did not do what it was asked.

use std::error::Error;

use crate::store::StoreError;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// Money has only moved, or may have, if the error is `InDoubt`. The text is for the log.
#[derive(Debug, thiserror::Error)]
pub enum BackendMoneyError {
    #[error("the balance is too low")]
    Insufficient,
    #[error("the console of {server} cannot be used: {cause}")]
    Unreachable { server: String, cause: String },
    #[error("{server} refused {command:?} with {reply:?}")]
    Refused { server: String, command: String, reply: String },
    #[error("{server} answered {command:?} with {reply:?}, which is not the currency's `success` reply")]
    Unreadable { server: String, command: String, reply: String },
    #[error("{server} did not confirm {command:?}: {evidence}")]
    InDoubt { server: String, command: String, evidence: String },
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl UserError for BackendMoneyError {
    fn message(&self) -> Message {
        match self {
            Self::Insufficient => message!("money.insufficient"),
            Self::Unreachable { server, .. } => message!("money.backend-unreachable", server = server),
            Self::Refused { server, .. } => message!("money.backend-refused", server = server),
            Self::Unreadable { server, .. } => message!("money.backend-unreadable", server = server),
            Self::InDoubt { server, .. } => message!("money.backend-in-doubt", server = server),
            Self::Store(error) => error.message(),
        }
    }

    fn fault(&self) -> Option<&dyn Error> {
        (!matches!(self, Self::Insufficient)).then_some(self)
    }
}
