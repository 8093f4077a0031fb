//! Changing how a player is named in chat and in the tab list. Neither name is covered by a signature.

use uuid::Uuid;

use super::chat::SIGNATURE_LENGTH;
use super::registry::ChatTypes;
use super::text::Text;
use super::version::{V1_21, V1_21_2, V1_21_4, V1_21_5};
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Version};

const ADD_PLAYER: u8 = 0x01;
const DISPLAY_NAME: u8 = 0x20;

/// A player's message, of which everything up to its chat type must stay as it is.
pub struct PlayerChat<'a> {
    pub sender: Uuid,
    head: &'a [u8],
}

impl<'a> PlayerChat<'a> {
    /// `None` for a whisper, an emote, or chat that the backend has formatted.
    pub fn decode(version: Version, body: &'a [u8], types: ChatTypes) -> Decoded<Option<Self>> {
        let (mut reader, mut sender) = (Reader::new(body), Uuid::nil());
        let head = reader.span(|reader| {
            let _global_index = version.since(V1_21_5).then(|| reader.varint()).transpose()?;
            sender = reader.uuid()?;
            let _index_and_signature = (reader.varint()?, reader.optional(|bytes| bytes.take(SIGNATURE_LENGTH))?);
            let _message_time_and_salt = (reader.string()?, reader.take(16)?);
            let _seen = reader
                .list(|seen| seen.varint().and_then(|id| seen.take(if id == 0 { SIGNATURE_LENGTH } else { 0 })))?;
            let _unsigned = reader.optional(|content| content.text(version))?;
            let is_partly_filtered = reader.varint()? == 2;
            is_partly_filtered.then(|| reader.list(Reader::i64)).transpose().map(drop)
        })?;
        Ok((reader.size()? == type_id(version, types.plain)).then_some(Self { sender, head }))
    }

    pub fn between(&self, version: Version, types: ChatTypes, before: &Text, after: &Text) -> Packet<Clientbound> {
        let body = Writer::new().raw(self.head).size(type_id(version, types.ours)).text(version, before);
        body.bool(true).text(version, after).packet(Clientbound::PlayerChat)
    }
}

/// From 1.21, zero stands for a type given inline.
fn type_id(version: Version, index: usize) -> usize {
    index + usize::from(version.since(V1_21))
}

/// The players whom a tab-list update adds or renames.
pub fn read_listed(version: Version, body: &[u8]) -> Decoded<Vec<Uuid>> {
    let mut reader = Reader::new(body);
    let actions = reader.u8()?;
    if actions & (ADD_PLAYER | DISPLAY_NAME) == 0 {
        return Ok(Vec::new());
    }
    reader.list(|entry| {
        let id = entry.uuid()?;
        for action in (0..8).filter(|action| actions >> action & 1 == 1) {
            match action {
                0 => {
                    entry.string()?;
                    entry.list(|property| {
                        Ok((property.string()?, property.string()?, property.optional(Reader::string)?))
                    })?;
                }
                1 => drop(entry.optional(|session| Ok((session.take(24)?, session.prefixed()?, session.prefixed()?)))?),
                5 => drop(entry.optional(|name| name.text(version))?),
                6 if !version.since(V1_21_2) => {}
                7 if !version.since(V1_21_4) => {}
                // The game mode, whether listed, the latency, the order and the hat.
                _ => drop(entry.varint()?),
            }
        }
        Ok(id)
    })
}

pub fn tab_names(version: Version, names: &[(Uuid, Text)]) -> Packet<Clientbound> {
    let entry = |body: Writer, (id, name): &(Uuid, Text)| body.uuid(*id).bool(true).text(version, name);
    Writer::new().u8(DISPLAY_NAME).list(names, entry).packet(Clientbound::PlayerInfo)
}
