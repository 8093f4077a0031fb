//! Packets that the configuration and play phases share.

use bytes::Bytes;

use super::text::Text;
use super::version::{V1_9, V1_12_2, V1_13, V1_17, V1_18, V1_21_2};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, Version};

pub fn keep_alive(version: Version, id: i32) -> Packet<Clientbound> {
    let body = if version.since(V1_12_2) { Writer::new().i64(id.into()) } else { Writer::new().varint(id) };
    body.packet(Clientbound::KeepAlive)
}

pub fn read_keep_alive(version: Version, body: &[u8]) -> Decoded<i64> {
    read_all(body, |reader| if version.since(V1_12_2) { reader.i64() } else { reader.varint().map(i64::from) })
}

pub fn disconnect(version: Version, reason: &Text) -> Packet<Clientbound> {
    Writer::new().text(version, reason).packet(Clientbound::Disconnect)
}

pub fn read_disconnect(version: Version, body: &[u8]) -> Decoded<Text> {
    Reader::new(body).text(version)
}

/// A client's options, kept as they were sent so that each backend can be given them.
pub struct Settings {
    pub locale: String,
    body: Bytes,
}

impl Settings {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let locale = reader.string_within(16)?.to_ascii_lowercase();
            let _view_distance_and_chat_mode = (reader.u8()?, reader.varint()?);
            let _colors_and_skin = reader.take(2)?;
            // These fields are the main hand, text filtering, server listing and particles.
            for _ in [V1_9, V1_17, V1_18, V1_21_2].into_iter().filter(|added| version.since(*added)) {
                reader.varint()?;
            }
            Ok(Self { locale, body: Bytes::copy_from_slice(body) })
        })
    }

    pub fn packet(&self) -> Packet<Serverbound> {
        Packet { kind: Serverbound::Settings, body: self.body.clone() }
    }

    pub fn with_view_distance(&self, chunks: u8) -> Decoded<Packet<Serverbound>> {
        let mut reader = Reader::new(&self.body);
        let (locale, _view_distance) = (reader.string()?, reader.u8()?);
        Ok(Writer::new().string(locale).u8(chunks).raw(reader.rest()).packet(Serverbound::Settings))
    }
}

/// A plugin message, classified by what it means to a proxy.
pub enum PluginMessage<'a> {
    Brand,
    Register(ChannelList<'a>),
    Unregister(ChannelList<'a>),
    /// A message on a channel that backend plugins trust to come from the proxy.
    Reserved(&'a [u8]),
    Other,
}

pub struct ChannelList<'a>(&'a [u8]);

impl<'a> ChannelList<'a> {
    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.0.split(|&byte| byte == 0).filter_map(|name| str::from_utf8(name).ok()).filter(|name| !name.is_empty())
    }
}

impl<'a> PluginMessage<'a> {
    pub fn decode(body: &'a [u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let channel = reader.string()?;
        // The game reads a missing or empty namespace as its own.
        let channel = channel.strip_prefix("minecraft:").or(channel.strip_prefix(':')).unwrap_or(channel);
        Ok(match channel {
            "brand" | "MC|Brand" => Self::Brand,
            "register" | "REGISTER" => Self::Register(ChannelList(reader.rest())),
            "unregister" | "UNREGISTER" => Self::Unregister(ChannelList(reader.rest())),
            _ if ["bungeecord:main", "bungeecord"].iter().any(|name| channel.eq_ignore_ascii_case(name)) => {
                Self::Reserved(reader.rest())
            }
            _ => Self::Other,
        })
    }
}

/// A plugin message that is not the game's own.
#[derive(Clone, Debug)]
pub struct ChannelMessage {
    pub channel: String,
    pub data: Vec<u8>,
}

impl ChannelMessage {
    /// This leaves room for the channel name within the size that a server accepts.
    const MAX_DATA: usize = 32_000;

    pub fn new(channel: String, data: Vec<u8>) -> Option<Self> {
        (data.len() <= Self::MAX_DATA).then_some(Self { channel, data })
    }

    pub fn packet<K>(&self, kind: K) -> Packet<K> {
        Writer::new().string(&self.channel).raw(&self.data).packet(kind)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} cannot be a plugin's channel. Write it as namespace:name, in lower case.")]
pub struct BadChannel(String);

/// Checks a plugin's channel name. The game's channels are refused because they act on the world, and BungeeCord's
/// because backends trust it to come from the proxy.
pub fn check_channel(name: &str) -> Result<(), BadChannel> {
    let is_part =
        |part: &str| !part.is_empty() && part.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-' | '.'));
    let is_free = name.split_once(':').is_some_and(|(space, path)| {
        is_part(space) && path.split('/').all(is_part) && !["minecraft", "bungeecord"].contains(&space)
    });
    (is_free && name.len() <= 128).then_some(()).ok_or_else(|| BadChannel(name.into()))
}

pub fn brand(version: Version, name: &str) -> Packet<Clientbound> {
    let channel = if version.since(V1_13) { "minecraft:brand" } else { "MC|Brand" };
    Writer::new().string(channel).string(name).packet(Clientbound::CustomPayload)
}

pub fn register_channels(version: Version, channels: &[&str]) -> Packet<Serverbound> {
    let channel = if version.since(V1_13) { "minecraft:register" } else { "REGISTER" };
    Writer::new().string(channel).raw(channels.join("\0").as_bytes()).packet(Serverbound::CustomPayload)
}
