//! How a backend is told who a player is and where they connect from.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use aws_lc_rs::hmac;
use serde::Deserialize;

use super::frame::Frame;
use super::profile::{ChatKey, Profile, Property};
use super::version::{V1_13, V1_19_1, V1_19_3};
use super::wire::Writer;
use super::{Decoded, Version};

pub(super) const MODERN_CHANNEL: &str = "velocity:player_info";

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Forwarding {
    None,
    Legacy,
    BungeeGuard,
    Modern,
}

impl Forwarding {
    /// Modern forwarding is a query during the login, which older versions do not have.
    pub fn works_with(self, version: Version) -> bool {
        self != Self::Modern || version.since(V1_13)
    }
}

/// A value that must not reach a log.
#[derive(Clone, Default, Deserialize, PartialEq, Eq)]
#[serde(transparent)]
pub struct Secret(Arc<str>);

impl Secret {
    pub fn new(value: &str) -> Self {
        Self(value.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Replaces the secret in a frame with asterisks. BungeeGuard's token is the secret itself, and a backend may
    /// repeat it in a profile or an error. The length stays the same, so the packet stays valid.
    pub fn redact(&self, forwarding: Forwarding, mut frame: Frame) -> Decoded<Frame> {
        if forwarding != Forwarding::BungeeGuard || self.0.is_empty() {
            return Ok(frame);
        }
        let mut body = frame.body()?.to_vec();
        let places: Vec<_> = memchr::memmem::find_iter(&body, self.0.as_bytes()).collect();
        places.iter().for_each(|&place| body[place..][..self.0.len()].fill(b'*'));
        Ok(if places.is_empty() { frame } else { Frame::new(frame.id(), &body) })
    }

    pub(super) fn signing_key(&self) -> hmac::Key {
        hmac::Key::new(hmac::HMAC_SHA256, self.0.as_bytes())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// The player details that are forwarded to a backend.
#[derive(Clone, Debug)]
pub struct Identity {
    pub profile: Profile,
    pub address: SocketAddr,
    /// The host and port that the player typed.
    pub host: String,
    pub port: u16,
    pub forge_marker: Option<String>,
    /// Whether the session server has verified the profile.
    pub is_authenticated: bool,
    pub chat_key: Option<ChatKey>,
    /// Whether Geyser has verified the player.
    pub is_bedrock: bool,
    /// What Floodgate on a backend needs to know of a Bedrock player, encrypted.
    pub floodgate_data: Option<String>,
}

impl Identity {
    pub(super) fn handshake_address(&self, forwarding: Forwarding, secret: &Secret, has_floodgate: bool) -> String {
        // Floodgate takes its data out of the address before the server reads the rest.
        let host = match &self.floodgate_data {
            Some(data) if has_floodgate => format!("{}\0{data}", self.host),
            _ => self.host.clone(),
        };
        let property = |name: &str, value: &str| Property { name: name.into(), value: value.into(), signature: None };
        let mut properties = self.profile.properties.clone();
        match (forwarding, &self.forge_marker) {
            (Forwarding::None | Forwarding::Modern, None) => return host,
            (Forwarding::None | Forwarding::Modern, Some(mark)) => return format!("{host}\0{mark}"),
            (_, Some(mark)) => {
                properties.extend([property("forgeClient", "true"), property("extraData", &format!("\u{1}{mark}"))])
            }
            (_, None) => {}
        }
        properties
            .extend((forwarding == Forwarding::BungeeGuard).then(|| property("bungeeguard-token", secret.expose())));
        format!("{host}\0{}\0{}\0{}", self.address.ip(), self.profile.id.simple(), serde_json::json!(properties))
    }

    /// Returns the signed answer to a backend's query. The query's body is the newest format that the backend reads.
    pub(super) fn modern_answer(&self, version: Version, query: &[u8], secret: &Secret) -> Vec<u8> {
        // Formats 2 and 3 carry the chat keys of 1.19 to 1.19.2; 4 is laid out as 1 is.
        let newest = if let [newest] = query { *newest } else { 1 };
        let with_key = if version.since(V1_19_1) { 3 } else { 2 };
        let key = self.chat_key.as_ref().filter(|_| newest >= with_key);
        let format = match key {
            Some(_) => with_key,
            None if newest >= 4 && version.since(V1_19_3) => 4,
            None => 1,
        };
        let data = Writer::new().u8(format).string(&self.address.ip().to_string()).profile(&self.profile);
        let data = key.into_iter().fold(data, Writer::chat_key);
        let data = data.when(format == 3, |data| data.optional(Some(self.profile.id), Writer::uuid)).into_bytes();
        let signature = hmac::sign(&secret.signing_key(), &data);
        [signature.as_ref(), &data].concat()
    }
}
