//! What a player or an admin is told when the store fails or refuses a change.

use std::error::Error;

use super::{StoreError, TransferRefusal};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

impl UserError for StoreError {
    fn message(&self) -> Message {
        match self {
            Self::InDoubt => message!("command.in-doubt"),
            Self::LuckPerms(_) => message!("perm.luckperms-failed"),
            _ => message!("command.unavailable"),
        }
    }

    fn fault(&self) -> Option<&dyn Error> {
        Some(self)
    }
}

impl UserError for TransferRefusal {
    fn message(&self) -> Message {
        match self {
            Self::Insufficient => message!("money.insufficient"),
            Self::Overflow => message!("money.overflow"),
            Self::TooFast => message!("command.too-fast"),
        }
    }
}
