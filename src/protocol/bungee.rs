//! The BungeeCord plugin channel, whose messages are in the form of Java's `DataOutput`.

use bytes::Bytes;

use super::text::Text;
use super::version::V1_13;
use super::wire::{Packet, Reader, Writer};
use super::{Decoded, Malformed, Serverbound, Version, within};

/// The name that stands for all players or all servers.
pub const EVERYONE: &str = "ALL";
/// A server disconnects a player who sends it a longer plugin message.
const MAX_MESSAGE: usize = 32_767;

#[derive(Debug, PartialEq)]
pub enum BungeeRequest<'a> {
    /// If `player` is `None`, the request is for the player whose connection carried it.
    Connect {
        player: Option<String>,
        server: String,
    },
    Address(Option<String>),
    Uuid(Option<String>),
    Server(Option<String>),
    PlayerCount(String),
    PlayerList(String),
    Servers,
    ServerAddress(String),
    Message(String, Text),
    Kick(String, Text),
    /// Forwards data to one server, or to all other servers if the name is `None`.
    Forward(Option<String>, &'a [u8]),
    ForwardToPlayer(String, &'a [u8]),
}

fn read_prefixed<'a>(reader: &mut Reader<'a>) -> Decoded<&'a [u8]> {
    let length = reader.u16()?;
    reader.take(length.into())
}

fn read_utf(reader: &mut Reader) -> Decoded<String> {
    cesu8::from_java_cesu8(read_prefixed(reader)?).map(Into::into).map_err(|_| Malformed::Invalid("a string's UTF-8"))
}

impl<'a> BungeeRequest<'a> {
    /// Returns the subchannel and its request, or `None` for a subchannel that belongs to a proxy plugin.
    pub fn decode(data: &'a [u8]) -> Decoded<Option<(String, Self)>> {
        let reader = &mut Reader::new(data);
        let forward_payload = |reader: &mut Reader<'a>| {
            reader.span(|forward_payload| {
                read_prefixed(forward_payload).and_then(|_channel| read_prefixed(forward_payload)).map(drop)
            })
        };
        let subchannel = read_utf(reader)?;
        let request = match subchannel.as_str() {
            "Connect" => Self::Connect { player: None, server: read_utf(reader)? },
            "ConnectOther" => Self::Connect { player: Some(read_utf(reader)?), server: read_utf(reader)? },
            "IP" => Self::Address(None),
            "IPOther" => Self::Address(Some(read_utf(reader)?)),
            "UUID" => Self::Uuid(None),
            "UUIDOther" => Self::Uuid(Some(read_utf(reader)?)),
            "GetServer" => Self::Server(None),
            "GetPlayerServer" => Self::Server(Some(read_utf(reader)?)),
            "PlayerCount" => Self::PlayerCount(read_utf(reader)?),
            "PlayerList" => Self::PlayerList(read_utf(reader)?),
            "GetServers" => Self::Servers,
            "ServerIP" => Self::ServerAddress(read_utf(reader)?),
            "Message" => Self::Message(read_utf(reader)?, Text::from_legacy(&read_utf(reader)?)),
            "MessageRaw" => Self::Message(read_utf(reader)?, Text::from_plugin_json(&read_utf(reader)?)),
            "KickPlayer" => Self::Kick(read_utf(reader)?, Text::from_legacy(&read_utf(reader)?)),
            "KickPlayerRaw" => Self::Kick(read_utf(reader)?, Text::from_json_string(&read_utf(reader)?)),
            "Forward" => Self::Forward(
                Some(read_utf(reader)?).filter(|server| server != EVERYONE && server != "ONLINE"),
                forward_payload(reader)?,
            ),
            "ForwardToPlayer" => Self::ForwardToPlayer(read_utf(reader)?, forward_payload(reader)?),
            _ => return Ok(None),
        };
        Ok(Some((subchannel, request)))
    }
}

pub fn channel(version: Version) -> &'static str {
    if version.since(V1_13) { "bungeecord:main" } else { "BungeeCord" }
}

/// The payload of a message on the channel. It is the same in every version.
#[derive(Clone, serde::Deserialize, serde::Serialize)]
#[serde(from = "Vec<u8>", into = "Vec<u8>")]
pub struct Message(Bytes);

impl From<Vec<u8>> for Message {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl From<Message> for Vec<u8> {
    fn from(message: Message) -> Self {
        message.0.into()
    }
}

impl Message {
    pub fn packet(&self, version: Version) -> Packet<Serverbound> {
        Writer::new().string(channel(version)).raw(&self.0).packet(Serverbound::CustomPayload)
    }
}

/// Builds a message from some strings, followed by raw bytes.
pub fn message(strings: &[&str], rest: &[u8]) -> Decoded<Message> {
    let strings: Vec<_> = strings.iter().map(|text| cesu8::to_java_cesu8(text)).collect();
    within("a plugin message", strings.iter().map(|bytes| 2 + bytes.len()).sum::<usize>() + rest.len(), MAX_MESSAGE)?;
    let body = strings.iter().fold(Writer::new(), |body, bytes| body.u16(bytes.len() as u16).raw(bytes));
    Ok(Message(body.raw(rest).into_bytes().into()))
}
