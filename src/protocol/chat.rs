//! Chat and commands, and the acknowledgements that signed chat depends on.
//!
//! Client and server each keep a window of the last twenty signed messages, and every chat packet says how
//! far the client's has moved. Take one packet out, or put one in, without keeping the two in step, and a later
//! message gets the player kicked.

use super::text::Text;
use super::version::{V1_20_5, V1_21_5};
use super::wire::{MAX_STRING, Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, Version};

const WINDOW: i32 = 20;
pub(super) const SIGNATURE_LENGTH: usize = 256;
const MAX_MESSAGE: usize = 256;
/// The longest command, at three bytes a character, with all its signatures.
pub const MAX_PACKET: usize = 104 << 10;
/// Command blocks complete lines of this length.
const MAX_COMPLETION: usize = 32_500;

pub fn system_message(version: Version, text: &Text) -> Packet<Clientbound> {
    let overlay = false;
    Writer::new().text(version, text).bool(overlay).packet(Clientbound::SystemChat)
}

pub fn action_bar(version: Version, text: &Text) -> Packet<Clientbound> {
    Writer::new().text(version, text).packet(Clientbound::ActionBar)
}

/// When a chat packet was sent, and what the client had seen by then.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastSeen {
    timestamp: i64,
    offset: i32,
    acknowledged: [u8; 3],
}

impl LastSeen {
    /// Reads what follows a packet's text; `signatures` reads its middle.
    fn decode<T>(
        version: Version,
        reader: &mut Reader,
        signatures: impl FnOnce(&mut Reader) -> Decoded<T>,
    ) -> Decoded<(Self, T)> {
        let (timestamp, _salt) = (reader.i64()?, reader.i64()?);
        let signatures = signatures(reader)?;
        let seen =
            Self { timestamp, offset: reader.varint()?, acknowledged: [reader.u8()?, reader.u8()?, reader.u8()?] };
        if version.since(V1_21_5) {
            let _checksum = reader.u8()?;
        }
        Ok((seen, signatures))
    }
}

pub fn read_message(version: Version, body: &[u8]) -> Decoded<(&str, LastSeen)> {
    read_all(body, |reader| {
        let message = reader.string_within(MAX_MESSAGE)?;
        let signature = |reader: &mut Reader| reader.optional(|bytes| bytes.take(SIGNATURE_LENGTH).map(drop));
        Ok((message, LastSeen::decode(version, reader, signature)?.0))
    })
}

#[derive(Debug)]
pub struct Command {
    /// Without its slash.
    pub line: String,
    /// It is a link in the player's signature chain, which breaks if the backend misses it.
    pub signed: bool,
    pub seen: Option<LastSeen>,
}

impl Command {
    pub fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let line = reader.string()?.to_owned();
            if kind == Serverbound::ChatCommand && version.since(V1_20_5) {
                return Ok(Self { line, signed: false, seen: None });
            }
            let signature = |reader: &mut Reader| reader.string().and_then(|_| reader.take(SIGNATURE_LENGTH)).map(drop);
            let (seen, signatures) = LastSeen::decode(version, reader, |reader| reader.list(signature))?;
            Ok(Self { line, signed: !signatures.is_empty(), seen: Some(seen) })
        })
    }
}

impl Command {
    /// One in the player's name. `None` if the server would kick them for it.
    pub fn on_behalf(version: Version, line: String) -> Option<Self> {
        let limit = if version.since(V1_20_5) { MAX_STRING } else { MAX_MESSAGE };
        (line.encode_utf16().count() <= limit && !line.contains('§')).then_some(Self {
            line,
            signed: false,
            seen: None,
        })
    }
}

/// The backend's window, as far as the proxy has moved it.
#[derive(Default)]
pub struct Window {
    /// Describes the backend's window exactly, so it can go on a command of the proxy's making.
    current: LastSeen,
    /// How far the client's window is ahead.
    withheld: i32,
}

impl Window {
    /// What must precede a packet that is forwarded.
    pub fn forwarding(&mut self, seen: LastSeen) -> Option<Packet<Serverbound>> {
        self.current = seen;
        acknowledgement(std::mem::take(&mut self.withheld))
    }

    /// What stands in for a packet that is not forwarded.
    pub fn dropping(&mut self, seen: LastSeen) -> Option<Packet<Serverbound>> {
        self.withheld = self.withheld.saturating_add(seen.offset);
        self.forwarding(seen)
    }

    /// What stands in for a bare acknowledgement.
    ///
    /// It does not say which messages of the new window were seen. Where our commands have to, the backend is
    /// kept a whole window behind, among messages that the client will never mention again.
    pub fn acknowledging(&mut self, version: Version, body: &[u8]) -> Decoded<Option<Packet<Serverbound>>> {
        let offset = read_all(body, Reader::varint)?;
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

    /// An unsigned command in the player's name that leaves the window where it is.
    pub fn command(&self, version: Version, line: &str) -> Packet<Serverbound> {
        let (salt, signatures, offset) = (0, 0, 0);
        let LastSeen { timestamp, acknowledged, .. } = self.current;
        (Writer::new().string(line))
            .when(!version.since(V1_20_5), |body| {
                body.i64(timestamp).i64(salt).varint(signatures).varint(offset).raw(&acknowledged)
            })
            .packet(Serverbound::ChatCommand)
    }
}

fn acknowledgement(offset: i32) -> Option<Packet<Serverbound>> {
    (offset != 0).then(|| Writer::new().varint(offset).packet(Serverbound::MessageAcknowledgement))
}

/// A request for the completions of a partly typed command.
#[derive(Debug)]
pub struct Completion {
    id: i32,
    typed: String,
}

impl Completion {
    pub fn decode(body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| Ok(Self { id: reader.varint()?, typed: reader.string_within(MAX_COMPLETION)?.into() }))
    }

    /// Without its slash.
    pub fn line(&self) -> &str {
        self.typed.strip_prefix('/').unwrap_or(&self.typed)
    }

    /// Offers replacements for the last word.
    pub fn answer(&self, matches: &[String]) -> Packet<Clientbound> {
        let (before, word) = self.typed.split_at(self.typed.rfind(' ').map_or(0, |space| space + 1));
        let has_tooltip = false;
        (Writer::new().varint(self.id).size(before.encode_utf16().count()).size(word.encode_utf16().count()))
            .list(matches, |body, each| body.string(each).bool(has_tooltip))
            .packet(Clientbound::TabComplete)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offset(packet: Option<Packet<Serverbound>>) -> Option<i32> {
        packet.map(|packet| read_all(&packet.body, Reader::varint).unwrap())
    }

    #[test]
    fn a_dropped_command_s_offset_still_arrives() {
        let seen = LastSeen { timestamp: 9, offset: 3, acknowledged: [0, 0, 0b1110] };
        let mut window = Window::default();
        assert_eq!(offset(window.dropping(seen)), Some(3));

        let old = Version::from_protocol(764).unwrap();
        let ours = Command::decode(old, Serverbound::ChatCommand, &window.command(old, "home").body).unwrap();
        let LastSeen { timestamp, offset, acknowledged } = ours.seen.unwrap();
        assert_eq!((timestamp, offset, acknowledged), (9, 0, seen.acknowledged));
    }

    #[test]
    fn old_backends_stay_a_window_behind_until_the_client_speaks() {
        let mut window = Window::default();
        assert_eq!(offset(window.acknowledging(Version::from_protocol(765).unwrap(), &[65]).unwrap()), Some(45));
        assert_eq!(offset(window.forwarding(LastSeen::default())), Some(20));
        assert_eq!(offset(window.acknowledging(Version::NEWEST, &[65]).unwrap()), Some(65));
    }

    #[test]
    fn completions_are_placed_in_utf16_units() {
        let request = Completion { id: 1, typed: "/x 😀 ло".into() };
        assert_eq!(request.answer(&[]).body[..], [1, 6, 2, 0]);
    }
}
