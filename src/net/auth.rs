//! Authenticates clients with the session server.

use std::error::Error;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use reqwest::{Client, Response, StatusCode, Url};
use tokio::sync::Semaphore;

use super::StartError;
use crate::config::Settings;
use crate::protocol::cipher::SharedSecret;
use crate::protocol::key_exchange::KeyPair;
use crate::protocol::login::KeyResponse;
use crate::protocol::profile::{Profile, is_valid_name};

/// A profile with its skin is about 2 kB.
const MAX_PROFILE: usize = 24 << 10;
/// Each request uses a connection, and a slow session server would let those connections pile up.
const MAX_REQUESTS: usize = 512;

pub struct Authenticator {
    keys: Arc<KeyPair>,
    /// Decryption may use only half of the cores, so that a flood of logins leaves the rest to online players.
    decrypt_permits: Arc<Semaphore>,
    request_permits: Semaphore,
    client: Client,
    endpoint: Url,
    sends_address: bool,
}

pub enum AuthResult {
    Valid(Profile),
    Invalid,
    /// The session server failed, so the player may still be genuine.
    Unknown(String),
}

impl Authenticator {
    pub fn new(settings: &Settings) -> Result<Self, StartError> {
        let endpoint = format!("{}/session/minecraft/hasJoined", settings.session_server.trim().trim_end_matches('/'));
        Ok(Self {
            keys: KeyPair::generate().map_err(|_| StartError::Keys)?.into(),
            decrypt_permits: Semaphore::new(
                std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)),
            )
            .into(),
            request_permits: Semaphore::new(MAX_REQUESTS),
            client: http_client(settings.limits.session_timeout.0)
                .map_err(|error| StartError::Http(error_chain(&error)))?,
            endpoint: Url::parse(&endpoint).map_err(|error| StartError::Http(error_chain(&error)))?,
            sends_address: settings.prevent_proxy_connections,
        })
    }

    pub fn public_key(&self) -> &[u8] {
        self.keys.public_der()
    }

    /// Decrypts the client's shared secret. Returns `None` unless the response proves that the client has our token.
    pub async fn open(&self, response: KeyResponse, token: [u8; 4]) -> Option<SharedSecret> {
        let keys = self.keys.clone();
        let permit = self.decrypt_permits.clone().acquire_owned().await.ok()?;
        let decrypt = move || (keys.decrypt_secret(&response.secret, &response.proof, &token), permit).0;
        tokio::task::spawn_blocking(decrypt).await.ok()?
    }

    pub async fn has_joined(&self, name: &str, secret: &SharedSecret, address: IpAddr) -> AuthResult {
        let mut url = self.endpoint.clone();
        url.query_pairs_mut().append_pair("username", name).append_pair("serverId", &self.keys.session_hash(secret));
        if self.sends_address {
            url.query_pairs_mut().append_pair("ip", &address.to_string());
        }
        let _permit = self.request_permits.acquire().await;
        self.query_session_server(url)
            .await
            .unwrap_or_else(|error| AuthResult::Unknown(error_chain(&error.without_url())))
    }

    async fn query_session_server(&self, url: Url) -> reqwest::Result<AuthResult> {
        let response = self.client.get(url).send().await?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NO_CONTENT => return Ok(AuthResult::Invalid),
            status => return Ok(AuthResult::Unknown(format!("the reply has the status {status}"))),
        }
        let Some(body) = read_body(response, MAX_PROFILE).await? else {
            return Ok(AuthResult::Unknown(format!("the reply is over {MAX_PROFILE} bytes")));
        };
        Ok(match serde_json::from_slice::<Profile>(&body) {
            Ok(profile) if is_valid_name(&profile.name) => AuthResult::Valid(profile),
            Ok(profile) => AuthResult::Unknown(format!("the reply is for another name, {:?}", profile.name)),
            Err(error) => AuthResult::Unknown(format!("the reply is not a player profile: {error}")),
        })
    }
}

pub fn http_client(timeout: Duration) -> reqwest::Result<Client> {
    Client::builder().user_agent(concat!("Gatehouse/", env!("CARGO_PKG_VERSION"))).timeout(timeout).build()
}

/// Returns `None` if the body is longer than `limit`.
pub async fn read_body(mut response: Response, limit: usize) -> reqwest::Result<Option<Vec<u8>>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > limit {
            return Ok(None);
        }
    }
    Ok(Some(body))
}

/// Joins an error and its sources. An HTTP error's own message says little, and the cause is at the end of the chain.
pub fn error_chain(error: &dyn Error) -> String {
    std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
