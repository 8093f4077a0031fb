//! The login phase between the proxy and a backend.

use uuid::Uuid;

use super::disconnect::DisconnectCause;
use super::forwarding::{Forwarding, Identity, MODERN_CHANNEL, Secret};
use super::frame::{Frame, Threshold};
use super::handshake::{Handshake, NextState};
use super::text::Text;
use super::version::{V1_16, V1_19_1, V1_20_2};
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Malformed, Phase, Serverbound, Version, login};

pub struct BackendLogin<'a> {
    version: Version,
    identity: &'a Identity,
    forwarding: Forwarding,
    secret: &'a Secret,
    /// Whether the backend has asked for modern forwarding.
    modern_query_received: bool,
    pub sends_floodgate_data: bool,
    /// The UUID in the login packet itself, which a server uses only if it ignores forwarding.
    pub unforwarded_id: Uuid,
}

/// What to do after one of the backend's packets.
pub enum LoginStep {
    Reply(Packet<Serverbound>),
    Compress(Threshold),
    /// The login succeeded. The caller sends the acknowledgement once the client is ready to be configured.
    Accepted {
        /// The UUID that the backend has given the player.
        player_id: Uuid,
    },
    /// The backend waits for the client's cookie with this key.
    CookieWanted(String),
    Refused(Text),
    /// The backend is starting or shutting down.
    NotReady,
    Misconfigured(Misconfiguration),
}

/// A way in which a backend and the proxy disagree, with its remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Misconfiguration {
    #[error("the server is in online mode: set online-mode=false in its server.properties")]
    OnlineMode,
    #[error(
        "the server did not ask for modern forwarding: set proxies.velocity.enabled and proxies.velocity.secret in its \
         config/paper-global.yml, or give this server `forwarding: none` if it is vanilla"
    )]
    ModernIsOff,
    #[error("the server expects modern forwarding: give this server `forwarding: modern`")]
    ExpectsModern,
    #[error(
        "the server has a different forwarding secret: copy the proxy's secret into proxies.velocity.secret in its config/paper-global.yml, \
         or into Auth.Velocity for Minestom"
    )]
    WrongSecret,
    #[error("the server expects legacy forwarding: give this server `forwarding: legacy`")]
    ExpectsLegacy,
    #[error("the server does not accept legacy forwarding: set settings.bungeecord to true in its spigot.yml")]
    LegacyIsOff,
    #[error(
        "BungeeGuard refused the proxy: give this server `forwarding: bungeeguard`, and add the forwarding secret to \
         allowed-tokens in its plugins/BungeeGuard/config.yml, or to Auth.Bungee for Minestom"
    )]
    WrongToken,
    #[error("the server throttles the proxy's IP address: set settings.connection-throttle to -1 in its bukkit.yml")]
    Throttled,
}

/// Phrases in the messages with which Paper, Spigot and BungeeGuard refuse a misconfigured proxy.
const KNOWN_REFUSALS: [(&str, Misconfiguration); 7] = [
    ("connect with Velocity", Misconfiguration::ExpectsModern),
    ("Unable to verify player details", Misconfiguration::WrongSecret),
    ("If you wish to use IP forwarding", Misconfiguration::ExpectsLegacy),
    ("Unknown data in login hostname", Misconfiguration::LegacyIsOff),
    ("Unable to authenticate - no data", Misconfiguration::WrongToken),
    ("Unable to authenticate.", Misconfiguration::WrongToken),
    ("Connection throttled", Misconfiguration::Throttled),
];

impl<'a> BackendLogin<'a> {
    pub fn new(version: Version, identity: &'a Identity, forwarding: Forwarding, secret: &'a Secret) -> Self {
        Self {
            version,
            identity,
            forwarding,
            secret,
            modern_query_received: false,
            sends_floodgate_data: false,
            unforwarded_id: identity.profile.id,
        }
    }

    pub fn handshake(&self) -> Frame {
        let address = self.identity.handshake_address(self.forwarding, self.secret, self.sends_floodgate_data);
        Handshake { protocol: self.version.protocol(), address, port: self.identity.port, purpose: NextState::Login }
            .encode()
    }

    pub fn start(&self) -> Packet<Serverbound> {
        let Identity { profile, chat_key, .. } = self.identity;
        let version = self.version;
        (Writer::new().string(&profile.name))
            .when(login::has_chat_key(version), |body| body.optional(chat_key.as_ref(), Writer::chat_key))
            .when(version.is_in(V1_19_1..V1_20_2), |body| body.bool(true))
            .when(version.since(V1_19_1), |body| body.uuid(self.unforwarded_id))
            .packet(Serverbound::LoginStart)
    }

    pub fn receive(&mut self, frame: Frame) -> Decoded<LoginStep> {
        let mut frame = self.secret.redact(self.forwarding, frame)?;
        let body = frame.body()?;
        let mut reader = Reader::new(&body);
        let modern = self.forwarding == Forwarding::Modern;
        Ok(match self.version.kind(Phase::Login, frame.id()) {
            Some(Clientbound::Compress) => LoginStep::Compress(usize::try_from(reader.varint()?).ok()),
            Some(Clientbound::EncryptionBegin) => LoginStep::Misconfigured(Misconfiguration::OnlineMode),
            Some(Clientbound::Success) if self.awaits_modern_query() => {
                LoginStep::Misconfigured(Misconfiguration::ModernIsOff)
            }
            Some(Clientbound::Success) => {
                let is_binary = self.version.since(V1_16);
                let player_id = if is_binary { reader.uuid()? } else { reader.string()?.parse().unwrap_or_default() };
                LoginStep::Accepted { player_id }
            }
            Some(Clientbound::Disconnect) => {
                let reason = reader.json_text()?;
                let words = reason.to_string();
                match self.misconfiguration_in(&words) {
                    Some(misconfiguration) => LoginStep::Misconfigured(misconfiguration),
                    None if words.starts_with("Server is still starting")
                        || DisconnectCause::of(&reason) == DisconnectCause::Shutdown =>
                    {
                        LoginStep::NotReady
                    }
                    None => LoginStep::Refused(reason),
                }
            }
            Some(Clientbound::LoginPluginRequest) => {
                let query = reader.varint()?;
                let is_modern_query = reader.string()? == MODERN_CHANNEL;
                self.modern_query_received |= is_modern_query;
                let ours = is_modern_query && modern;
                let answer = ours.then(|| self.identity.modern_answer(self.version, reader.rest(), self.secret));
                let body = Writer::new().varint(query).optional(answer.as_deref(), Writer::raw);
                LoginStep::Reply(body.packet(Serverbound::LoginPluginResponse))
            }
            Some(Clientbound::CookieRequest) => LoginStep::CookieWanted(reader.string()?.to_owned()),
            _ => return Err(Malformed::Unexpected { id: frame.id(), phase: Phase::Login }),
        })
    }

    fn misconfiguration_in(&self, refusal: &str) -> Option<Misconfiguration> {
        // Minestom has one text for each kind of forwarding, whether the data is missing or its secret is wrong.
        let is_legacy = matches!(self.forwarding, Forwarding::Legacy | Forwarding::BungeeGuard);
        if refusal.contains("Invalid proxy response") {
            let is_modern = self.forwarding == Forwarding::Modern;
            return Some(if is_modern { Misconfiguration::WrongSecret } else { Misconfiguration::ExpectsModern });
        }
        if refusal.contains("connect through the BungeeCord proxy") {
            return Some(if is_legacy { Misconfiguration::WrongToken } else { Misconfiguration::ExpectsLegacy });
        }
        KNOWN_REFUSALS
            .iter()
            .find(|(phrase, _)| refusal.contains(phrase))
            .map(|(_, misconfiguration)| *misconfiguration)
    }

    /// Whether the modern forwarding query is still to come. Paper sends it before it checks its bans or its whitelist.
    pub fn awaits_modern_query(&self) -> bool {
        self.forwarding == Forwarding::Modern && !self.modern_query_received
    }

    /// A vanilla server closes the connection without a message if the handshake carries legacy forwarding.
    pub fn diagnose_silent_close(&self) -> Option<Misconfiguration> {
        matches!(self.forwarding, Forwarding::Legacy | Forwarding::BungeeGuard).then_some(Misconfiguration::LegacyIsOff)
    }
}
