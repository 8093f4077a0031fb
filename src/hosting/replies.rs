//! Reading the game's replies, which are always in English.

use std::sync::LazyLock;

use regex::Regex;

/// The game puts this after its quotation of a command that it could not parse.
pub(super) const ERROR_MARKER: &str = "<--[HERE]";

/// How the game's error replies start.
const FAILURES: [&str; 13] = [
    "An unexpected error",
    "Can't ",
    "Could not ",
    "Error",
    "Incorrect argument",
    "No entity was found",
    "No items were found",
    "No player was found",
    "Nothing changed",
    "Test failed",
    "That position is",
    "Unable to ",
    "Unknown ",
];

pub fn is_failure_reply(reply: &str) -> bool {
    reply.contains(ERROR_MARKER) || FAILURES.iter().any(|failure| reply.starts_with(failure))
}

/// Whether the server has no such command.
pub fn is_unknown_command_reply(reply: &str) -> bool {
    reply.lines().any(|line| line.starts_with("Unknown command") || line.starts_with("Unknown or incomplete command"))
}

/// Whether a command did nothing because its player was not there.
pub fn is_player_missing_reply(reply: &str) -> bool {
    reply.starts_with("No player was found")
}

/// What a reply says about one player's `give`, `clear` or `xp add`.
#[derive(Debug, PartialEq, Eq)]
pub enum ParsedReply {
    /// The amount that was given, removed or found.
    Amount(i64),
    /// An error, which names no player.
    Refused(String),
    Unclear(String),
}

pub struct Reply {
    pub text: String,
    /// Whether the reply came over RCON, which joins messages with no separator. In a log each message has its own
    /// line, and a player can write the middle of a line, so only the start of a line counts there.
    pub is_joined: bool,
}

impl Reply {
    fn sentences(&self) -> Vec<&str> {
        static START: LazyLock<Regex> = LazyLock::new(|| {
            let trades = r"Gave -?\d+ (?:\[|experience)|Removed \d+ item|Found \d+ matching";
            let others = r"No (?:items were|player was|entity was) found|Game ?rule \w+ is|Applied effect|Test passed";
            Regex::new(&format!("{trades}|{others}")).expect("it is valid")
        });
        let mut sentences = Vec::new();
        for line in self.text.lines() {
            let mut start = 0;
            for next in START.find_iter(line).filter(|next| self.is_joined && next.start() > 0) {
                sentences.push(&line[start..next.start()]);
                start = next.start();
            }
            sentences.push(&line[start..]);
        }
        sentences
    }

    /// `verb` is the first word of the reply to a command that has worked. Replies about other players are ignored.
    pub fn claim(&self, verb: &str, player: &str) -> ParsedReply {
        let sentences = self.sentences();
        let is_give = verb == "Gave";
        for sentence in &sentences {
            let target = if is_give { sentence.rsplit_once(" to ") } else { sentence.split_once(" player ") };
            if !target.is_some_and(|(_, target)| mentions_player(target, player)) {
                continue;
            }
            if !is_give && sentence.starts_with("No items were found") {
                return ParsedReply::Amount(0);
            }
            if let Some(amount) = sentence.strip_prefix(verb).and_then(first_number) {
                return ParsedReply::Amount(amount.saturating_abs());
            }
        }
        // Neither another player's empty inventory nor the log's warning about lag is this command's error.
        let is_error = |sentence: &&str| {
            is_failure_reply(sentence) && !sentence.starts_with("No items") && !sentence.starts_with("Can't keep up")
        };
        match sentences.into_iter().find(is_error) {
            Some(error) => ParsedReply::Refused(error.to_owned()),
            None => ParsedReply::Unclear(format!("the reply was {:?}", self.text)),
        }
    }
}

fn first_number(text: &str) -> Option<i64> {
    text.split_whitespace().next()?.parse().ok()
}

/// Whether `shown` contains the player's name. The game shows a name between its team's prefix and suffix.
fn mentions_player(shown: &str, player: &str) -> bool {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    shown.match_indices(player).any(|(at, _)| {
        // A Bedrock player's name starts with a dot.
        !shown[..at].ends_with(|c| is_in_name(c) || c == '.') && !shown[at + player.len()..].starts_with(is_in_name)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claim(text: &str, is_joined: bool) -> Option<i64> {
        match (Reply { text: text.into(), is_joined }).claim("Removed", "Alex") {
            ParsedReply::Amount(amount) => Some(amount),
            _ => None,
        }
    }

    #[test]
    fn only_a_reply_about_the_player_counts() {
        assert_eq!(claim("Removed 2 items from player [VIP] Alex", true), Some(2));
        assert_eq!(claim("Removed 9 item(s) from player BobRemoved 2 item(s) from player Alex", true), Some(2));
        assert_eq!(claim("No items were found on player AlexRemoved 9 item(s) from player Bob", true), Some(0));
        for other in ["Alexa", ".Alex", "x_Alex", "Bob"] {
            assert_eq!(claim(&format!("Removed 2 item(s) from player {other}"), true), None);
        }
        assert_eq!(claim("Alex issued server command: /x Removed 2 item(s) from player Alex", false), None);
    }
}
