//! Chat and commands, and the acknowledgements that signed chat depends on.
//!
//! The client and the server each keep a window of the last twenty signed messages, and every chat packet says how far
//! the client's window has moved. If the proxy drops or adds a packet without keeping the two windows in sync, a later
//! message gets the player kicked.

use bytes::Bytes;

use super::version::{V1_11, V1_19, V1_19_1, V1_19_3, V1_20_5, V1_21_5};
use super::wire::{MAX_STRING, Packet, Reader, Writer, read_all};
use super::{Decoded, Serverbound, Version};

const WINDOW: i32 = 20;
pub(super) const SIGNATURE_LENGTH: usize = 256;
const MAX_MESSAGE: usize = 256;
/// The size of the longest command, at three bytes per character, with all its signatures.
pub const MAX_PACKET: usize = 104 << 10;

/// Whether each signature of a client with a login key covers the previous signature.
pub fn has_login_key_chain(version: Version) -> bool {
    version.is_in(V1_19_1..V1_19_3)
}

/// Whether the Login packet says if the server enforces secure chat. Otherwise the Server Data packet ends with that
/// flag.
pub fn login_has_secure_chat_flag(version: Version) -> bool {
    version.since(V1_20_5)
}

pub fn server_data_enforces_secure_chat(version: Version, body: &[u8]) -> bool {
    version.is_in(V1_19_1..V1_20_5) && body.last() == Some(&1)
}

/// When a chat packet was sent, and what the client had seen by then.
#[derive(Clone, Debug, Default)]
pub struct LastSeen {
    timestamp: i64,
    offset: i32,
    acknowledged: [u8; 3],
    /// Instead of `offset` and `acknowledged`, 1.19.1 lists the signatures that it has seen and one that it has
    /// rejected.
    listed: Bytes,
    rejected: Bytes,
}

impl LastSeen {
    /// Reads the fields after a packet's text. `signatures` reads the signatures in the middle of them.
    fn decode<T>(
        version: Version,
        reader: &mut Reader,
        signatures: impl FnOnce(&mut Reader) -> Decoded<T>,
    ) -> Decoded<(Self, T)> {
        let mut seen = Self { timestamp: reader.i64()?, ..Self::default() };
        let _salt = reader.i64()?;
        let signatures = signatures(reader)?;
        if version.since(V1_19_3) {
            (seen.offset, seen.acknowledged) = (reader.varint()?, reader.array()?);
            let _checksum = reader.take(version.since(V1_21_5).into())?;
        } else {
            let _is_previewed = reader.bool()?;
            if version.since(V1_19_1) {
                seen.read_lists(reader)?;
            }
        }
        Ok((seen, signatures))
    }

    fn read_lists(&mut self, reader: &mut Reader) -> Decoded<()> {
        self.listed = Bytes::copy_from_slice(reader.span(|reader| reader.list(skip_last_seen_entry).map(drop))?);
        self.rejected = Bytes::copy_from_slice(reader.span(|reader| reader.optional(skip_last_seen_entry).map(drop))?);
        Ok(())
    }
}

pub(super) fn skip_last_seen_entry(reader: &mut Reader) -> Decoded<()> {
    reader.uuid().and_then(|_sender| reader.prefixed()).map(drop)
}

fn read_signature<'a>(version: Version, reader: &mut Reader<'a>) -> Decoded<&'a [u8]> {
    if version.since(V1_19_3) { reader.take(SIGNATURE_LENGTH) } else { reader.prefixed() }
}

/// What a player has typed.
pub enum ChatInput {
    Message(String, LastSeen),
    Command(Command),
    /// A command sent as a chat message. The vanilla client no longer does this, but some servers would run it.
    CommandAsChat(String, LastSeen),
}

impl ChatInput {
    pub fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Self> {
        if kind != Serverbound::ChatMessage {
            return Command::decode(version, kind, body).map(Self::Command);
        }
        read_all(body, |reader| {
            // A server trims a message before it looks for the slash.
            let message =
                reader.string_within(MAX_MESSAGE)?.trim_start_matches(|c: char| c.is_whitespace() || c.is_control());
            let line = message.strip_prefix('/').map(str::to_owned);
            let said = |seen| Self::Message(message.to_owned(), seen);
            if !version.since(V1_19) {
                return Ok(
                    line.map_or_else(|| said(LastSeen::default()), |line| Self::Command(Command::unsigned(line)))
                );
            }
            let (seen, _) = LastSeen::decode(version, reader, |reader| {
                let is_present = !version.since(V1_19_3) || reader.bool()?;
                is_present.then(|| read_signature(version, reader).map(drop)).transpose()
            })?;
            Ok(match line {
                Some(line) => Self::CommandAsChat(line, seen),
                None => said(seen),
            })
        })
    }
}

#[derive(Debug)]
pub struct Command {
    /// The command without its leading slash.
    pub line: String,
    /// Whether the command is part of the player's signature chain, which breaks if the backend misses it.
    pub signed: bool,
    pub seen: Option<LastSeen>,
}

impl Command {
    fn unsigned(line: String) -> Self {
        Self { line, signed: false, seen: None }
    }

    fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let line = reader.string()?.to_owned();
            if kind == Serverbound::ChatCommand && version.since(V1_20_5) {
                return Ok(Self::unsigned(line));
            }
            let is_signed =
                |reader: &mut Reader| reader.string().and_then(|_| Ok(!read_signature(version, reader)?.is_empty()));
            let (seen, arguments) = LastSeen::decode(version, reader, |reader| reader.list(is_signed))?;
            Ok(Self { line, signed: arguments.contains(&true), seen: Some(seen) })
        })
    }

    /// Creates a command to run as the player. Returns `None` if the server would kick them for it. `max_length` is the
    /// server's own limit, in versions that allow long commands.
    pub fn for_player(version: Version, line: String, max_length: usize) -> Option<Self> {
        let limit = match version {
            _ if version.since(V1_20_5) => max_length,
            _ if version.since(V1_19) => MAX_MESSAGE,
            // The slash counts.
            _ if version.since(V1_11) => MAX_MESSAGE - 1,
            _ => 99,
        };
        let is_forbidden = |c: char| c == '§' || c.is_ascii_control();
        (line.encode_utf16().count() <= limit && !line.contains(is_forbidden)).then(|| Self::unsigned(line))
    }
}

/// Returns the longest command that a server with this brand accepts from 1.20.5. Paper and its many forks kick for a
/// long command.
pub fn max_command_for(brand: &[u8]) -> usize {
    const UNLIMITED: [&str; 7] = ["vanilla", "fabric", "quilt", "forge", "Spigot", "CraftBukkit", "Minestom"];
    if UNLIMITED.iter().any(|name| brand.ends_with(name.as_bytes())) { MAX_STRING } else { MAX_MESSAGE }
}

/// The backend's last-seen window, as far as the proxy has advanced it.
#[derive(Default)]
pub struct LastSeenWindow {
    /// This describes the backend's window exactly, so it can be attached to a command that the proxy creates.
    current: LastSeen,
    /// How far the client's window is ahead.
    withheld: i32,
    /// Whether the client has acknowledged any signed message.
    has_moved: bool,
}

impl LastSeenWindow {
    /// Returns the acknowledgement that must be sent before a forwarded packet.
    pub fn forwarding(&mut self, seen: LastSeen) -> Option<Packet<Serverbound>> {
        self.has_moved |= seen.offset != 0;
        self.current = seen;
        acknowledgement(std::mem::take(&mut self.withheld))
    }

    /// Returns the acknowledgement to send in place of a dropped packet.
    pub fn on_dropped(&mut self, seen: LastSeen) -> Option<Packet<Serverbound>> {
        self.withheld = self.withheld.saturating_add(seen.offset);
        self.forwarding(seen).or_else(|| self.list_acknowledgement())
    }

    fn list_acknowledgement(&self) -> Option<Packet<Serverbound>> {
        let LastSeen { listed, rejected, .. } = &self.current;
        (!listed.is_empty())
            .then(|| Writer::new().raw(listed).raw(rejected).packet(Serverbound::MessageAcknowledgement))
    }

    /// Returns the packet to send in place of the client's standalone acknowledgement.
    ///
    /// An acknowledgement does not say which messages in the new window were seen. In versions where the proxy's
    /// commands must say that, the backend is kept a whole window behind, among messages that the client will never
    /// mention again.
    pub fn on_acknowledgement(&mut self, version: Version, body: &[u8]) -> Decoded<Option<Packet<Serverbound>>> {
        if !version.since(V1_19_3) {
            return read_all(body, |reader| self.current.read_lists(reader)).map(|()| self.list_acknowledgement());
        }
        let offset = read_all(body, Reader::varint)?;
        self.has_moved |= offset != 0;
        if version.since(V1_20_5) {
            return Ok(acknowledgement(offset));
        }
        self.withheld = self.withheld.saturating_add(offset);
        if self.withheld < 2 * WINDOW {
            return Ok(None);
        }
        self.current.acknowledged = [0; 3];
        Ok(acknowledgement(std::mem::replace(&mut self.withheld, WINDOW) - WINDOW))
    }

    /// Builds an unsigned chat message from the player. Returns `None` if the server could kick them for it. A message
    /// must say which signed messages the client has seen, and the proxy only knows that while there are none.
    pub fn message(&self, version: Version, text: &str) -> Option<Packet<Serverbound>> {
        let limit = if version.since(V1_11) { MAX_MESSAGE } else { 100 };
        let is_valid = text.encode_utf16().count() <= limit && !text.contains(|c: char| c == '§' || c.is_control());
        let (salt, is_signed, offset, acknowledged, no_checksum) = (0, false, 0, [0; 3], 0);
        let body = Writer::new().string(text).when(version.since(V1_19_3), |body| {
            let body = body.i64(self.current.timestamp).i64(salt).bool(is_signed).varint(offset).raw(&acknowledged);
            body.when(version.since(V1_21_5), |body| body.u8(no_checksum))
        });
        (is_valid && !self.has_moved && !version.is_in(V1_19..V1_19_3)).then(|| body.packet(Serverbound::ChatMessage))
    }

    /// Builds an unsigned command from the player that does not move the window.
    pub fn command(&self, version: Version, line: &str) -> Packet<Serverbound> {
        if !version.since(V1_19) {
            return Writer::new().string(&format!("/{line}")).packet(Serverbound::ChatMessage);
        }
        let (salt, signatures, offset, is_previewed, has_rejected) = (0, 0, 0, false, false);
        let LastSeen { timestamp, acknowledged, listed, .. } = &self.current;
        (Writer::new().string(line))
            .when(!version.since(V1_20_5), |body| body.i64(*timestamp).i64(salt).varint(signatures))
            .when(!version.since(V1_19_3), |body| body.bool(is_previewed))
            .when(has_login_key_chain(version), |body| {
                body.raw(if listed.is_empty() { &[0] } else { listed }).bool(has_rejected)
            })
            .when(version.is_in(V1_19_3..V1_20_5), |body| body.varint(offset).raw(acknowledged))
            .packet(Serverbound::ChatCommand)
    }
}

fn acknowledgement(offset: i32) -> Option<Packet<Serverbound>> {
    (offset != 0).then(|| Writer::new().varint(offset).packet(Serverbound::MessageAcknowledgement))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offset(packet: Option<Packet<Serverbound>>) -> Option<i32> {
        packet.map(|packet| read_all(&packet.body, Reader::varint).unwrap())
    }

    #[test]
    fn a_command_with_a_character_that_the_server_kicks_for_is_not_made() {
        let is_made = |line: &str| Command::for_player(Version::NEWEST, line.into(), MAX_MESSAGE).is_some();
        assert_eq!(["say ќе", "say §c", "say a\tb", "say \x7f"].map(is_made), [true, false, false, false]);
    }

    #[test]
    fn a_dropped_command_s_offset_still_arrives() {
        let seen = LastSeen { timestamp: 9, offset: 3, acknowledged: [0, 0, 0b1110], ..LastSeen::default() };
        let mut window = LastSeenWindow::default();
        assert_eq!(offset(window.on_dropped(seen.clone())), Some(3));

        let old = Version::from_protocol(764).unwrap();
        let ours = Command::decode(old, Serverbound::ChatCommand, &window.command(old, "home").body).unwrap();
        let LastSeen { timestamp, offset, acknowledged, .. } = ours.seen.unwrap();
        assert_eq!((timestamp, offset, acknowledged), (9, 0, seen.acknowledged));
    }

    #[test]
    fn old_backends_stay_a_window_behind_until_the_client_speaks() {
        let mut window = LastSeenWindow::default();
        assert_eq!(offset(window.on_acknowledgement(Version::from_protocol(765).unwrap(), &[65]).unwrap()), Some(45));
        assert_eq!(offset(window.forwarding(LastSeen::default())), Some(20));
        assert_eq!(offset(window.on_acknowledgement(Version::NEWEST, &[65]).unwrap()), Some(65));
    }
}
