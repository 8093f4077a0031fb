//! How a backend is told who a player is and where they connect from.

use std::fmt;
use std::net::IpAddr;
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
    pub address: IpAddr,
    /// The host and port that the player typed.
    pub host: String,
    pub port: u16,
}

impl Identity {
    pub(super) fn handshake_address(&self, forwarding: Forwarding, secret: &Secret) -> String {
        let token = match forwarding {
            Forwarding::None | Forwarding::Modern => return self.host.clone(),
            Forwarding::Legacy => None,
            Forwarding::BungeeGuard => {
                Some(Property { name: "bungeeguard-token".into(), value: secret.expose().into(), signature: None })
            }
        };
        let properties = serde_json::json!(self.profile.properties.iter().chain(&token).collect::<Vec<_>>());
        format!("{}\0{}\0{}\0{properties}", self.host, self.address, self.profile.id.simple())
    }

    /// The signed answer to a backend's query, whose body is the newest format that it reads.
    pub(super) fn modern_answer(&self, query: &[u8], secret: &Secret) -> Vec<u8> {
        // Formats 2 and 3 carry the chat keys of 1.19 to 1.19.2; 4 is laid out as 1 is.
        let format = if matches!(query, [newest] if *newest >= 4) { 4 } else { 1 };
        let data = Writer::new().varint(format).string(&self.address.to_string()).profile(&self.profile).into_bytes();
        let signature = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret.expose().as_bytes()), &data);
        [signature.as_ref(), &data].concat()
    }
}
