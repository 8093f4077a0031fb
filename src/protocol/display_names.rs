//! Changing how a player is named in chat and in the tab list. Neither name is covered by a signature.

use uuid::Uuid;

use super::chat::{SIGNATURE_LENGTH, skip_last_seen_entry};
use super::display::ChatPosition;
use super::profile::ChatKey;
use super::registry::ChatTypes;
use super::text::{Content, Style, Text};
use super::version::{V1_19, V1_19_1, V1_19_3, V1_21, V1_21_2, V1_21_4, V1_21_5, V26_3};
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Version};

const ADD_PLAYER: u8 = 0x01;
const DISPLAY_NAME: u8 = 0x20;
/// Before 1.19.3, a tab-list update has a single action, which is one of these numbers.
const OLD_ADD: u8 = 0;
const OLD_RENAME: u8 = 3;
const OLD_REMOVE: u8 = 4;

/// A player's chat message. Only its chat type and its names may be changed.
pub struct PlayerChat<'a> {
    pub sender: Uuid,
    head: &'a [u8],
    /// In 1.19, this holds the signature.
    tail: &'a [u8],
}

impl<'a> PlayerChat<'a> {
    /// Returns `None` for a whisper, an emote, or chat that the backend has formatted.
    pub fn decode(version: Version, body: &'a [u8], types: ChatTypes) -> Decoded<Option<Self>> {
        let mut reader = Reader::new(body);
        let mut sender = Uuid::nil();
        let mut tail = &[][..];
        let head = reader.span(|reader| {
            if version.since(V1_19_1) {
                sender = read_signed_part(version, reader)?;
            } else {
                reader.text(version)?;
            }
            let _unsigned = reader.optional(|content| content.text(version))?;
            if version.since(V1_19_1) && reader.varint()? == PARTLY_FILTERED {
                let mask = reader.size()?;
                reader.take(if version.since(V26_3) { mask } else { mask.saturating_mul(8) })?;
            }
            Ok(())
        })?;
        let is_plain = reader.size()? == type_id(version, types.plain);
        if !version.since(V1_19_1) {
            sender = reader.uuid()?;
            let _names = (reader.text(version)?, reader.optional(|team| team.text(version))?);
            tail = reader.rest();
        }
        Ok(is_plain.then_some(Self { sender, head, tail }))
    }

    pub fn between(&self, version: Version, types: ChatTypes, before: &Text, after: &Text) -> Packet<Clientbound> {
        let body = Writer::new().raw(self.head).size(type_id(version, types.ours));
        let body = body.when(!version.since(V1_19_1), |body| body.uuid(self.sender)).text(version, before);
        body.bool(true).text(version, after).raw(self.tail).packet(Clientbound::PlayerChat)
    }
}

const PARTLY_FILTERED: i32 = 2;

/// Returns the sender.
fn read_signed_part(version: Version, reader: &mut Reader) -> Decoded<Uuid> {
    if !version.since(V1_19_3) {
        let (_previous, sender, _signature) = (reader.optional(Reader::prefixed)?, reader.uuid()?, reader.prefixed()?);
        let _message_time_and_salt = (reader.string()?, reader.optional(Reader::prefixed)?, reader.take(16)?);
        return reader.list(skip_last_seen_entry).map(|_| sender);
    }
    let _global_index = version.since(V1_21_5).then(|| reader.varint()).transpose()?;
    let sender = reader.uuid()?;
    let _index_and_signature = (reader.varint()?, reader.optional(|bytes| bytes.take(SIGNATURE_LENGTH))?);
    let _message_time_and_salt = (reader.string()?, reader.take(16)?);
    reader
        .list(|seen| seen.varint().and_then(|id| seen.take(if id == 0 { SIGNATURE_LENGTH } else { 0 })))
        .map(|_| sender)
}

/// A player's message before 1.19, when it was only text.
pub struct UnsignedChat {
    pub sender: String,
    words: String,
}

impl UnsignedChat {
    /// Returns `None` unless the message has the vanilla chat format, or Bukkit's copy of it.
    pub fn decode(version: Version, body: &[u8]) -> Option<Self> {
        let mut reader = Reader::new(body);
        let text = reader
            .text(version)
            .ok()
            .filter(|_| !version.since(V1_19) && reader.u8() == Ok(ChatPosition::Chat as u8))?;
        if let Content::Translation { key, arguments } = &text.spans.first()?.content {
            let [sender, words] = &arguments[..] else { return None };
            return (key == "chat.type.text").then(|| Self { sender: sender.to_string(), words: words.to_string() });
        }
        let line = text.to_string();
        line.strip_prefix('<')?
            .split_once("> ")
            .map(|(sender, words)| Self { sender: sender.into(), words: words.into() })
    }

    /// Puts the message between two texts. `body` is the original packet, whose last fields identify the sender so that
    /// a client can hide the message.
    pub fn between(
        self,
        version: Version,
        body: &[u8],
        style: &Style,
        before: &Text,
        after: &Text,
    ) -> Decoded<Packet<Clientbound>> {
        let mut reader = Reader::new(body);
        let mut text = before.clone();
        reader.prefixed()?;
        text.push(Content::Literal(self.words), Style::default());
        text.spans.extend(after.spans.iter().cloned());
        Ok(Writer::new().text(version, &text.within(style)).raw(reader.rest()).packet(Clientbound::SystemChat))
    }
}

/// From 1.21, zero stands for a type given inline.
fn type_id(version: Version, index: usize) -> usize {
    index + usize::from(version.since(V1_21))
}

fn skip_profile(entry: &mut Reader) -> Decoded<()> {
    entry.string()?;
    entry.list(|property| Ok((property.string()?, property.string()?, property.optional(Reader::string)?))).map(drop)
}

fn read_old_entry(version: Version, action: u8, entry: &mut Reader) -> Decoded<Uuid> {
    let id = entry.uuid()?;
    if action == OLD_ADD {
        skip_profile(entry)?;
        let _mode_and_latency = (entry.varint()?, entry.varint()?);
    }
    let _name = entry.optional(Reader::prefixed)?;
    if action == OLD_ADD && version.since(V1_19) {
        entry.optional(ChatKey::decode)?;
    }
    Ok(id)
}

/// The players whom a packet takes off the tab list.
pub(super) fn read_tab_list_removals(version: Version, kind: Clientbound, body: &[u8]) -> Decoded<Vec<Uuid>> {
    let mut reader = Reader::new(body);
    let is_removal = kind == Clientbound::PlayerRemove || (!version.since(V1_19_3) && reader.u8()? == OLD_REMOVE);
    if is_removal { reader.list(Reader::uuid) } else { Ok(Vec::new()) }
}

pub(super) fn remove_from_tab_list(version: Version, players: &[Uuid]) -> Packet<Clientbound> {
    let is_own_packet = version.since(V1_19_3);
    let body = Writer::new().when(!is_own_packet, |body| body.u8(OLD_REMOVE)).list(players, |body, id| body.uuid(*id));
    body.packet(if is_own_packet { Clientbound::PlayerRemove } else { Clientbound::PlayerInfo })
}

/// The players whom a tab-list update adds or renames.
pub fn read_tab_list_updates(version: Version, body: &[u8]) -> Decoded<Vec<Uuid>> {
    let mut reader = Reader::new(body);
    let actions = reader.u8()?;
    if !version.since(V1_19_3) {
        let names = [OLD_ADD, OLD_RENAME].contains(&actions);
        return if names { reader.list(|entry| read_old_entry(version, actions, entry)) } else { Ok(Vec::new()) };
    }
    if actions & (ADD_PLAYER | DISPLAY_NAME) == 0 {
        return Ok(Vec::new());
    }
    reader.list(|entry| {
        let id = entry.uuid()?;
        for action in (0..8).filter(|action| actions >> action & 1 == 1) {
            match action {
                0 => skip_profile(entry)?,
                1 => drop(entry.optional(|session| Ok((session.take(24)?, session.prefixed()?, session.prefixed()?)))?),
                5 => drop(entry.optional(|name| name.text(version))?),
                6 if !version.since(V1_21_2) => {}
                7 if !version.since(V1_21_4) => {}
                // The other actions are the game mode, the listed flag, the latency, the order and the hat.
                _ => drop(entry.varint()?),
            }
        }
        Ok(id)
    })
}

pub fn tab_names(version: Version, names: &[(Uuid, Text)]) -> Packet<Clientbound> {
    let entry = |body: Writer, (id, name): &(Uuid, Text)| body.uuid(*id).bool(true).text(version, name);
    Writer::new()
        .u8(if version.since(V1_19_3) { DISPLAY_NAME } else { OLD_RENAME })
        .list(names, entry)
        .packet(Clientbound::PlayerInfo)
}
