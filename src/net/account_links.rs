//! Asks Geyser's link server which Java account a Bedrock player has linked.

use std::time::Duration;

use reqwest::Client;
use serde::Deserialize;
use tokio::sync::{OnceCell, Semaphore};
use uuid::Uuid;

use super::auth::{error_chain, http_client, read_body};
use crate::protocol::profile::{Profile, is_valid_name};

/// A response is about 150 bytes long.
const MAX_RESPONSE: usize = 4 << 10;
/// Each request uses a connection, and a slow server would let those connections pile up.
const MAX_REQUESTS: usize = 128;

pub struct AccountLinks {
    /// The client is created on first use, because most networks have no Bedrock players.
    client: OnceCell<Client>,
    requests: Semaphore,
}

/// Both fields are missing for a player who has not linked an account.
#[derive(Deserialize)]
struct LinkResponse {
    java_name: Option<String>,
    java_id: Option<Uuid>,
}

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("{}", error_chain(.0))]
    Http(#[from] reqwest::Error),
    #[error("the reply is too long")]
    TooLong,
    #[error("the reply cannot be read: {0}")]
    Unreadable(#[from] serde_json::Error),
    #[error("the reply has an invalid account name, {0:?}")]
    BadName(String),
    #[error(transparent)]
    Panicked(#[from] tokio::task::JoinError),
}

impl AccountLinks {
    pub fn new() -> Self {
        Self { client: OnceCell::new(), requests: Semaphore::new(MAX_REQUESTS) }
    }

    /// Looks up the linked Java account.
    pub async fn find(&self, server: &str, xuid: u64, timeout: Duration) -> Result<Option<Profile>, LinkError> {
        // Making a client reads the system's certificates from disk.
        let make_client =
            || async move { Ok::<_, LinkError>(tokio::task::spawn_blocking(move || http_client(timeout)).await??) };
        let client = self.client.get_or_try_init(make_client).await?;
        let _permit = self.requests.acquire().await;
        let response = client.get(format!("{server}/v2/link/bedrock/{xuid}")).send().await?;
        let body = read_body(response.error_for_status()?, MAX_RESPONSE).await?.ok_or(LinkError::TooLong)?;
        match serde_json::from_slice(&body)? {
            LinkResponse { java_name: None, .. } => Ok(None),
            LinkResponse { java_name: Some(name), java_id: Some(id) } if is_valid_name(&name) => {
                Ok(Some(Profile { id, name, properties: Vec::new() }))
            }
            LinkResponse { java_name: Some(name), .. } => Err(LinkError::BadName(name)),
        }
    }
}
