//! What a player or an admin is told when the store fails or refuses a change.

use super::{StoreError, TransferRefusal};
use crate::text::messages::{Message, message};

impl From<StoreError> for Message {
    fn from(error: StoreError) -> Self {
        tracing::error!("{error}");
        match error {
            StoreError::InDoubt => message!("command.in-doubt"),
            _ => message!("command.unavailable"),
        }
    }
}

impl From<TransferRefusal> for Message {
    fn from(refusal: TransferRefusal) -> Self {
        match refusal {
            TransferRefusal::Insufficient => message!("money.insufficient"),
            TransferRefusal::Overflow => message!("money.overflow"),
            TransferRefusal::TooFast => message!("command.too-fast"),
        }
    }
}
