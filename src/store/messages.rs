//! What a player or an admin is told when the store fails or refuses a change.

use super::{Refusal, StoreError};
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

impl From<Refusal> for Message {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Insufficient => message!("money.insufficient"),
            Refusal::Overflow => message!("money.overflow"),
            Refusal::TooFast => message!("command.too-fast"),
        }
    }
}
