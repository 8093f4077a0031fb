//! The server list: the status exchange, and the ping of clients from before 1.7.

use serde::Deserialize;
use serde_json::{Value, json};

use super::frame::Frame;
use super::text::Text;
use super::wire::{MAX_STRING, Reader, Writer, read_all};
use super::{Decoded, Malformed, Version};

const STATUS_ID: i32 = 0;
const PING_ID: i32 = 1;

pub enum StatusRequest {
    Status,
    /// The proxy answers a ping by sending the frame back.
    Ping,
}

impl StatusRequest {
    pub fn decode(frame: &mut Frame) -> Decoded<Self> {
        match frame.id() {
            STATUS_ID => read_all(&frame.body()?, |_| Ok(Self::Status)),
            PING_ID => read_all(&frame.body()?, Reader::i64).map(|_| Self::Ping),
            _ => Err(Malformed::Invalid("a status packet's id")),
        }
    }
}

/// How much of a backend's status is shown as the proxy's.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Passthrough {
    #[serde(alias = "off", alias = "false")]
    Disabled,
    Mods,
    /// The description and the mods.
    Description,
    #[serde(alias = "true")]
    All,
}

impl Passthrough {
    fn includes(self, field: &str) -> bool {
        let is_mods = ["modinfo", "forgeData", "isModded"].contains(&field);
        match self {
            Self::Disabled => false,
            Self::Mods => is_mods,
            Self::Description => is_mods || field == "description",
            Self::All => true,
        }
    }
}

/// A backend's answer to a ping.
pub struct BackendStatus(serde_json::Map<String, Value>);

impl BackendStatus {
    /// ViaVersion answers a ping with the protocol of whoever asks, unless it cannot translate that protocol.
    pub const NO_PROTOCOL: i32 = -1;

    pub fn request() -> Frame {
        Frame::new(STATUS_ID, &[])
    }

    pub fn decode(mut frame: Frame) -> Decoded<Self> {
        serde_json::from_str(read_all(&frame.body()?, Reader::string)?)
            .map(Self)
            .map_err(|_| Malformed::Invalid("the status"))
    }

    pub fn protocol(&self) -> Option<i32> {
        self.0.get("version")?.get("protocol")?.as_i64()?.try_into().ok()
    }

    /// The server's own protocol, in its answer to a ping with [`Self::NO_PROTOCOL`].
    pub fn own_protocol(&self) -> Option<i32> {
        // ViaVersion hides the number from a version that it blocks, but leaves a name such as "Paper 1.21.4".
        let named = || self.0.get("version")?.get("name")?.as_str()?.rsplit(' ').next().and_then(Version::from_release);
        self.protocol().filter(|protocol| *protocol > 0).or_else(|| named().map(Version::protocol))
    }
}

pub struct Status<'a> {
    pub motd: &'a Text,
    /// A `data:` URL.
    pub icon: Option<&'a str>,
    pub online: usize,
    pub max: usize,
}

/// Leaves room in the status for the version and the player counts.
const MAX_MOTD: usize = MAX_STRING - 1024;

fn software() -> String {
    format!("Gatehouse {}", Version::supported_range())
}

impl Status<'_> {
    /// Builds the status. A client with an unsupported protocol is sent a different one, so that it shows the supported
    /// range.
    pub fn response(&self, protocol: i32, backend: Option<(&BackendStatus, Passthrough)>) -> Frame {
        let version = Version::from_protocol(protocol).unwrap_or(Version::NEWEST);
        let mut status = json!({
            "version": { "name": software(), "protocol": version.protocol() },
            "players": { "online": self.online, "max": self.max },
            "description": self.motd.to_json_within(version, MAX_MOTD),
        });
        if let Some(icon) = self.icon {
            status["favicon"] = icon.into();
        }
        if let Some((BackendStatus(fields), passthrough)) = backend {
            // The backend's version is irrelevant to a client that the proxy does not support.
            let is_shown =
                |field: &str| passthrough.includes(field) && (field != "version" || version.protocol() == protocol);
            fields.iter().filter(|(field, _)| is_shown(field)).for_each(|(field, value)| status[field] = value.clone());
        }
        // A modpack's mod list and an icon may be too large together, so the icon is dropped.
        if status.to_string().len() > MAX_STRING {
            status.as_object_mut().and_then(|fields| fields.remove("favicon"));
        }
        Frame::new(STATUS_ID, &Writer::new().string(&status.to_string()).into_bytes())
    }

    pub fn legacy_response(&self, ping: LegacyPing) -> Vec<u8> {
        let Self { online, max, .. } = self;
        let motd = self.motd.to_string().replace(['§', '\0'], "");
        let motd = motd.lines().next().unwrap_or_default();
        let reply = match ping {
            LegacyPing::Before1_4 => format!("{motd}§{online}§{max}"),
            LegacyPing::Since1_4 => format!("§1\x00127\0{}\0{motd}\0{online}\0{max}", software()),
        };
        let units: Vec<u16> = reply.encode_utf16().take(u16::MAX.into()).collect();
        units.iter().copied().fold(Writer::new().u8(0xff).u16(units.len() as u16), Writer::u16).into_bytes()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LegacyPing {
    Before1_4,
    Since1_4,
}

/// The kind of connection that the first bytes indicate.
#[derive(Debug, PartialEq, Eq)]
pub enum ConnectionStart {
    Handshake,
    Legacy(LegacyPing),
    /// This is a legacy ping only if nothing follows, because the length of a handshake can start the same way.
    LegacyIfSilent(LegacyPing),
}

impl ConnectionStart {
    pub fn of(first_bytes: &[u8]) -> Self {
        match first_bytes {
            [0xfe] => Self::LegacyIfSilent(LegacyPing::Before1_4),
            [0xfe, 0x01] => Self::LegacyIfSilent(LegacyPing::Since1_4),
            [0xfe, 0x01, 0xfa, ..] => Self::Legacy(LegacyPing::Since1_4),
            _ => Self::Handshake,
        }
    }
}
