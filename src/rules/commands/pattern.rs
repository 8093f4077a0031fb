//! Patterns that select the commands that a rule or an alias applies to.

use std::fmt;
use std::str::FromStr;

use crate::yaml::deserialize_from_str;
use crate::yaml::spelling::matches_glob;
use crate::yaml::tree::ValueError;

pub const MAX_WORDS: usize = 16;
const ANY_WORD: &str = "*";
const END: &str = "$";

/// The leading words of a command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    words: Vec<String>,
    /// Whether the command must end after these words.
    is_whole: bool,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum PatternError {
    #[error("`{0}` is not a command pattern. Use a command, such as /kit.")]
    Empty(String),
    #[error("a command pattern has at most {MAX_WORDS} words. Use only the first words of the command.")]
    TooLong,
}

impl ValueError for PatternError {}

/// Normalizes words for matching: lower case, with no quotes or plugin namespace. Only `MAX_WORDS + 1` words are kept,
/// which is enough to match any pattern.
pub fn plain<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let plain = |(index, word): (usize, &str)| {
        let word = if index == 0 { word.rsplit(':').next().unwrap_or(word) } else { word };
        word.trim_matches(['"', '\'']).to_lowercase()
    };
    words.into_iter().take(MAX_WORDS + 1).enumerate().map(plain).collect()
}

impl FromStr for Pattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let mut words = plain(text.strip_prefix('/').unwrap_or(text).split_whitespace());
        if words.len() > MAX_WORDS {
            return Err(PatternError::TooLong);
        }
        let is_whole = words.pop_if(|word| word == END).is_some();
        // A pattern covers any further arguments anyway.
        while !is_whole && words.len() > 1 && words.pop_if(|word| word == ANY_WORD).is_some() {}
        for required in words.iter_mut().filter(|word| word.starts_with('<') && word.ends_with('>')) {
            *required = ANY_WORD.into();
        }
        if words.is_empty() { Err(PatternError::Empty(text.to_owned())) } else { Ok(Self { words, is_whole }) }
    }
}

deserialize_from_str!(Pattern);

/// Formats the pattern so that it parses back to the same value.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words: Vec<_> = self
            .words
            .iter()
            .enumerate()
            .map(|(index, word)| if index > 0 && word == ANY_WORD { "<any>" } else { word })
            .collect();
        write!(f, "/{}{}", words.join(" "), if self.is_whole { " $" } else { "" })
    }
}

impl Pattern {
    /// Parses a rule's key, which may list several commands, as in `/kit, /ekit`.
    pub fn list(key: &str) -> Result<Vec<Self>, PatternError> {
        let key = key.strip_prefix('[').and_then(|inside| inside.strip_suffix(']')).unwrap_or(key);
        let mut starts = vec![0];
        // A comma separates only before a slash, because an argument may have a comma.
        let commas = key.match_indices(',').map(|(index, _)| index + 1);
        starts.extend(commas.filter(|&next| key[next..].trim_start().starts_with('/')));
        let ends = starts[1..].iter().map(|next| next - 1).chain([key.len()]);
        starts.iter().zip(ends).map(|(&start, end)| key[start..end].parse()).collect()
    }

    pub fn is_listed_in(&self, key: &str) -> bool {
        Self::list(key).is_ok_and(|patterns| patterns.contains(self))
    }

    /// The name that is shown to players.
    pub fn name(&self) -> String {
        format!("/{}", self.words.join(" ").trim_end_matches(" *"))
    }

    pub fn covers(&self, words: &[String]) -> bool {
        let has_the_length =
            if self.is_whole { words.len() == self.words.len() } else { words.len() >= self.words.len() };
        has_the_length && self.words.iter().zip(words).all(|(own, word)| matches_glob(own, word))
    }

    /// Whether it covers every command that the other does.
    pub fn includes(&self, other: &Self) -> bool {
        self.covers(&other.words) && (other.is_whole || !self.is_whole)
    }

    /// Ranks patterns by their number of words, then by words without wildcards, then by a closing `$`, and then by
    /// length.
    pub fn specificity(&self) -> impl Ord + use<> {
        let spelled = self.words.iter().filter(|word| !word.contains(ANY_WORD)).count();
        (self.words.len(), spelled, self.is_whole, self.words.iter().map(String::len).sum::<usize>())
    }

    /// The first word, unless that is a wildcard.
    pub fn command(&self) -> Option<&str> {
        self.words.first().map(String::as_str).filter(|name| !name.contains(ANY_WORD))
    }

    pub fn names(&self, command: &str) -> bool {
        matches_glob(&self.words[0], command)
    }

    /// Whether the pattern matches one command name with any arguments.
    pub fn is_general(&self) -> bool {
        self.words.len() == 1 && !self.is_whole
    }

    /// Returns the words of a matching command, except those that the pattern spells out.
    pub fn arguments<'a>(&self, words: impl Iterator<Item = &'a str>) -> Vec<String> {
        let is_argument = |(index, _): &(usize, &str)| self.words.get(*index).is_none_or(|own| own == ANY_WORD);
        words.enumerate().filter(is_argument).map(|(_, word)| word.to_owned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_covers_its_own_lines_and_reads_back() {
        let lines = ["kit", "kit a", "kit a b", "kitchen a"];
        for (raw, expected) in [
            ("/Kit *", "yyyn"),
            ("/kit $", "ynnn"),
            ("/kit <name>", "nyyn"),
            ("/kit * $", "nynn"),
            ("/kit*", "yyyy"),
            ("* a", "nyyy"),
        ] {
            let pattern: Pattern = raw.parse().unwrap();
            let covered: String =
                lines.iter().map(|line| if pattern.covers(&plain(line.split(' '))) { 'y' } else { 'n' }).collect();
            assert_eq!((covered.as_str(), pattern.to_string().parse()), (expected, Ok(pattern)), "{raw}");
        }
    }
}
