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
const MAX_QUESTIONS: usize = 512;

pub struct Authenticator {
    keys: Arc<KeyPair>,
    /// Decryption may use only half of the cores, so that a flood of logins leaves the rest to online players.
    openings: Arc<Semaphore>,
    questions: Semaphore,
    client: Client,
    endpoint: Url,
    sends_address: bool,
}

pub enum Session {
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
            openings: Semaphore::new(std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)))
                .into(),
            questions: Semaphore::new(MAX_QUESTIONS),
            client: http_client(settings.limits.session_timeout.0).map_err(|error| StartError::Http(causes(&error)))?,
            endpoint: Url::parse(&endpoint).map_err(|error| StartError::Http(causes(&error)))?,
            sends_address: settings.prevent_proxy_connections,
        })
    }

    pub fn public_key(&self) -> &[u8] {
        self.keys.public_der()
    }

    /// Decrypts the client's shared secret. Returns `None` unless the response proves that the client has our token.
    pub async fn open(&self, response: KeyResponse, token: [u8; 4]) -> Option<SharedSecret> {
        let keys = self.keys.clone();
        let turn = self.openings.clone().acquire_owned().await.ok()?;
        let opening = move || (keys.open_secret(&response.secret, &response.proof, &token), turn).0;
        tokio::task::spawn_blocking(opening).await.ok()?
    }

    pub async fn has_joined(&self, name: &str, secret: &SharedSecret, address: IpAddr) -> Session {
        let mut url = self.endpoint.clone();
        url.query_pairs_mut().append_pair("username", name).append_pair("serverId", &self.keys.session_hash(secret));
        if self.sends_address {
            url.query_pairs_mut().append_pair("ip", &address.to_string());
        }
        let _turn = self.questions.acquire().await;
        self.ask(url).await.unwrap_or_else(|error| Session::Unknown(causes(&error.without_url())))
    }

    async fn ask(&self, url: Url) -> reqwest::Result<Session> {
        let response = self.client.get(url).send().await?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NO_CONTENT => return Ok(Session::Invalid),
            status => return Ok(Session::Unknown(format!("it answered {status}"))),
        }
        let Some(body) = read_body(response, MAX_PROFILE).await? else {
            return Ok(Session::Unknown(format!("its answer is over {MAX_PROFILE} bytes")));
        };
        Ok(match serde_json::from_slice::<Profile>(&body) {
            Ok(profile) if is_valid_name(&profile.name) => Session::Valid(profile),
            Ok(profile) => Session::Unknown(format!("it gave the name {:?}", profile.name)),
            Err(error) => Session::Unknown(format!("its answer is not a profile: {error}")),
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
pub fn causes(error: &dyn Error) -> String {
    std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
