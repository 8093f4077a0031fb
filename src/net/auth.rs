//! Asking the session server whether a client is who it says.

use std::error::Error;
use std::net::IpAddr;
use std::sync::Arc;

use reqwest::{Client, StatusCode, Url};

use super::StartError;
use crate::config::Settings;
use crate::protocol::cipher::{KeyPair, SharedSecret};
use crate::protocol::profile::{Profile, is_valid_name};

/// A profile with its skin is about 2 kB.
const MAX_PROFILE: usize = 24 << 10;

pub struct Authenticator {
    pub keys: Arc<KeyPair>,
    client: Client,
    endpoint: Url,
    sends_address: bool,
}

pub enum Session {
    Valid(Profile),
    Invalid,
    /// An outage: the player may well be genuine.
    Unknown(String),
}

impl Authenticator {
    pub fn new(settings: &Settings) -> Result<Self, StartError> {
        let endpoint = format!("{}/session/minecraft/hasJoined", settings.session_server.trim().trim_end_matches('/'));
        let client = Client::builder()
            .user_agent(concat!("Gatehouse/", env!("CARGO_PKG_VERSION")))
            .timeout(settings.limits.session_timeout.0);
        Ok(Self {
            keys: KeyPair::generate().map_err(|_| StartError::Keys)?.into(),
            client: client.build().map_err(|error| StartError::Http(causes(&error)))?,
            endpoint: Url::parse(&endpoint).map_err(|error| StartError::Http(causes(&error)))?,
            sends_address: settings.prevent_proxy_connections,
        })
    }

    pub async fn has_joined(&self, name: &str, secret: &SharedSecret, address: IpAddr) -> Session {
        let mut url = self.endpoint.clone();
        url.query_pairs_mut().append_pair("username", name).append_pair("serverId", &self.keys.session_hash(secret));
        if self.sends_address {
            url.query_pairs_mut().append_pair("ip", &address.to_string());
        }
        self.ask(url).await.unwrap_or_else(|error| Session::Unknown(causes(&error.without_url())))
    }

    async fn ask(&self, url: Url) -> reqwest::Result<Session> {
        let mut response = self.client.get(url).send().await?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NO_CONTENT => return Ok(Session::Invalid),
            status => return Ok(Session::Unknown(format!("it answered {status}"))),
        }
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_PROFILE {
                return Ok(Session::Unknown(format!("its answer is over {MAX_PROFILE} bytes")));
            }
        }
        Ok(match serde_json::from_slice::<Profile>(&body) {
            Ok(profile) if is_valid_name(&profile.name) => Session::Valid(profile),
            Ok(profile) => Session::Unknown(format!("it gave the name {:?}", profile.name)),
            Err(error) => Session::Unknown(format!("its answer is not a profile: {error}")),
        })
    }
}

/// An HTTP error's own words say little; the cause is at the end of its chain.
fn causes(error: &dyn Error) -> String {
    std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
