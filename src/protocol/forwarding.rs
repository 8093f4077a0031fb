//! How a backend is told who a player is and where they connect from.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use aws_lc_rs::hmac;
use serde::Deserialize;

use super::profile::{Profile, Property};
use super::wire::Writer;

pub(super) const MODERN_CHANNEL: &str = "velocity:player_info";

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Forwarding {
    None,
    Legacy,
    BungeeGuard,
    Modern,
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

    pub(super) fn signing_key(&self) -> hmac::Key {
        hmac::Key::new(hmac::HMAC_SHA256, self.0.as_bytes())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// What is forwarded.
#[derive(Clone, Debug)]
pub struct Identity {
    pub profile: Profile,
    pub address: SocketAddr,
    /// The host and port that the player typed.
    pub host: String,
    pub port: u16,
    pub forge_mark: Option<String>,
}

impl Identity {
    pub(super) fn handshake_address(&self, forwarding: Forwarding, secret: &Secret) -> String {
        let property = |name: &str, value: &str| Property { name: name.into(), value: value.into(), signature: None };
        let mut properties = self.profile.properties.clone();
        match (forwarding, &self.forge_mark) {
            (Forwarding::None | Forwarding::Modern, None) => return self.host.clone(),
            (Forwarding::None | Forwarding::Modern, Some(mark)) => return format!("{}\0{mark}", self.host),
            (_, Some(mark)) => {
                properties.extend([property("forgeClient", "true"), property("extraData", &format!("\u{1}{mark}"))])
            }
            (_, None) => {}
        }
        properties
            .extend((forwarding == Forwarding::BungeeGuard).then(|| property("bungeeguard-token", secret.expose())));
        format!("{}\0{}\0{}\0{}", self.host, self.address.ip(), self.profile.id.simple(), serde_json::json!(properties))
    }

    /// The signed answer to a backend's query, whose body is the newest format that it reads.
    pub(super) fn modern_answer(&self, query: &[u8], secret: &Secret) -> Vec<u8> {
        // Formats 2 and 3 carry the chat keys of 1.19 to 1.19.2; 4 is laid out as 1 is.
        let format = if matches!(query, [newest] if *newest >= 4) { 4 } else { 1 };
        let data =
            Writer::new().varint(format).string(&self.address.ip().to_string()).profile(&self.profile).into_bytes();
        let signature = hmac::sign(&secret.signing_key(), &data);
        [signature.as_ref(), &data].concat()
    }
}
