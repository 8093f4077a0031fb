//! Signs that run the command that is written on them.

use super::permissions::nodes;
use crate::yaml::spelling::without_codes;

const HEADERS: [&str; 2] = ["[command]", "[booscooldowns]"];

#[derive(Debug, PartialEq, Eq)]
pub struct CommandSign {
    pub is_for_console: bool,
    /// The command, without its slash.
    pub command: String,
}

impl CommandSign {
    /// Parses a sign: a header, then `player` or `server`, then the command on two lines. The first command line may
    /// end in a plus.
    pub fn read(lines: &[impl AsRef<str>]) -> Option<Self> {
        let [header, kind, first, second] = lines else { return None };
        // Colour codes are ignored, because a plugin may turn them into colours and leave a valid header.
        let bare = |line: &str| without_codes(line, &['&', '§']).trim().to_lowercase();
        let is_for_console = ["player", "server"].iter().position(|each| *each == bare(kind.as_ref()))? == 1;
        let command = format!("{} {}", first.as_ref().trim().trim_end_matches('+'), second.as_ref().trim());
        let command = command.strip_prefix('/').unwrap_or(&command).trim().replace(char::is_control, "");
        HEADERS.contains(&bare(header.as_ref()).as_str()).then_some(Self { is_for_console, command })
    }

    /// Returns the permission node for this sign. `verb` is `place` or `use`.
    pub fn node(&self, verb: &str) -> String {
        format!("{}{}.{verb}", nodes::SIGNS, if self.is_for_console { "server" } else { "player" })
    }
}
