//! Tab completion of commands. Before 1.13 there is no command tree, so command names are completed this way too.

use super::version::{V1_9, V1_13};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, Version};

/// Command blocks complete lines of this length.
const MAX_COMPLETION: usize = 32_500;

#[derive(Debug)]
pub struct Completion {
    id: i32,
    typed: String,
    /// Before 1.13 a player's name in chat is completed by the server too.
    pub is_command: bool,
}

impl Completion {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            if version.since(V1_13) {
                return Ok(Self {
                    id: reader.varint()?,
                    typed: reader.string_within(MAX_COMPLETION)?.into(),
                    is_command: true,
                });
            }
            let typed = reader.string()?.to_owned();
            let is_command_block = version.since(V1_9) && reader.bool()?;
            let _looked_at = reader.optional(Reader::i64)?;
            Ok(Self { id: 0, is_command: is_command_block || typed.starts_with('/'), typed })
        })
    }

    /// Returns the typed text without its leading slash.
    pub fn line(&self) -> &str {
        self.typed.strip_prefix('/').unwrap_or(&self.typed)
    }

    /// Offers replacements for the last word.
    pub fn answer(&self, version: Version, matches: &[String]) -> Packet<Clientbound> {
        let (before, word) = self.typed.split_at(self.typed.rfind(' ').map_or(0, |space| space + 1));
        let has_range = version.since(V1_13);
        let has_tooltip = false;
        (Writer::new().when(has_range, |body| {
            body.varint(self.id).size(before.encode_utf16().count()).size(word.encode_utf16().count())
        }))
        .list(matches, |body, each| body.string(each).when(has_range, |body| body.bool(has_tooltip)))
        .packet(Clientbound::TabComplete)
    }
}

/// Asks a server that sends no command tree for the names of its commands.
pub fn request_commands(version: Version) -> Option<Packet<Serverbound>> {
    let (is_command_block, looks_at_block) = (false, false);
    let body =
        || Writer::new().string("/").when(version.since(V1_9), |body| body.bool(is_command_block)).bool(looks_at_block);
    (!version.since(V1_13)).then(|| body().packet(Serverbound::TabComplete))
}

/// Reads the answer to [`request_commands`]. Each command name includes its slash.
pub fn read_matches(body: &[u8]) -> Decoded<Vec<&str>> {
    read_all(body, |reader| reader.list(Reader::string))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn completions_are_placed_in_utf16_units() {
        let request = Completion { id: 1, typed: "/x 😀 ло".into(), is_command: true };
        assert_eq!(request.answer(Version::NEWEST, &[]).body[..], [1, 6, 2, 0]);
    }
}
