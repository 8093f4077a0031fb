//! Lenient matching of words in the config, and suggestions for unknown words.

use std::fmt;

/// How similar two words must be, from 0 to 1, for one to be suggested for the other.
const MIN_SIMILARITY: f64 = 0.8;
/// An error lists the valid choices only if there are at most this many.
const MAX_LISTED: usize = 12;
/// Only this many characters are compared, because a player can send a word of 32,000.
const MAX_COMPARED: usize = 64;

pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(MAX_COMPARED).flat_map(char::to_lowercase).collect();
    let scored = known.into_iter().map(|each| (strsim::jaro_winkler(&word, each), each));
    scored
        .filter(|(similarity, _)| *similarity >= MIN_SIMILARITY)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, nearest)| nearest)
}

/// An error such as "unknown server `loby`; did you mean `lobby`?"
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown {what} `{}`{suggestion}", name.escape_debug())]
pub struct UnknownName {
    pub what: &'static str,
    pub name: String,
    pub suggestion: Suggestion,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Suggestion {
    Nearest(String),
    /// All the valid names, because none is similar and there are few.
    Choices(Vec<String>),
    None,
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nearest(nearest) => write!(f, "; did you mean `{nearest}`?"),
            Self::Choices(choices) => write!(f, "; choose from {}", choices.join(", ")),
            Self::None => Ok(()),
        }
    }
}

pub fn unknown<'a>(what: &'static str, word: &str, known: impl IntoIterator<Item = &'a str>) -> UnknownName {
    let known: Vec<&str> = known.into_iter().collect();
    let suggestion = match nearest(word, known.iter().copied()) {
        Some(nearest) => Suggestion::Nearest(nearest.to_owned()),
        None if (1..=MAX_LISTED).contains(&known.len()) => {
            Suggestion::Choices(known.into_iter().map(str::to_owned).collect())
        }
        None => Suggestion::None,
    };
    UnknownName { what, name: word.to_owned(), suggestion }
}

/// Returns the known word that equals `word`, ignoring case.
pub fn choose<'a>(
    what: &'static str,
    word: &str,
    known: impl IntoIterator<Item = &'a str> + Clone,
) -> Result<String, UnknownName> {
    let lower = word.trim().to_lowercase();
    if known.clone().into_iter().any(|each| each == lower) { Ok(lower) } else { Err(unknown(what, word, known)) }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "`{name}` is not a valid {what} name. Use only letters, digits, dots, hyphens and underscores, as in my-{what}."
)]
pub struct InvalidName {
    what: &'static str,
    name: String,
}

/// Validates a name, such as a server's or a world's, and returns it in lower case.
pub fn name(what: &'static str, written: &str) -> Result<String, InvalidName> {
    if is_name(written) { Ok(written.to_lowercase()) } else { Err(InvalidName { what, name: written.to_owned() }) }
}

/// Compares two keys, ignoring case, hyphens, underscores and spaces.
pub fn same_key(a: &str, b: &str) -> bool {
    // In a command, hyphens, underscores and spaces are significant.
    if a.starts_with('/') {
        return a.eq_ignore_ascii_case(b);
    }
    let letters = |key| str::chars(str::trim(key)).filter(|c| !"-_ ".contains(*c)).flat_map(char::to_lowercase);
    letters(a).eq(letters(b))
}

/// Whether a word matches a pattern in which `*` stands for any run of characters.
pub fn matches_glob(pattern: &str, word: &str) -> bool {
    let Some((first, (middle, last))) =
        pattern.split_once('*').map(|(first, rest)| (first, rest.rsplit_once('*').unwrap_or(("", rest))))
    else {
        return pattern == word;
    };
    let inside = word.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inside
        .and_then(|inside| {
            middle.split('*').try_fold(inside, |rest, part| Some(&rest[rest.find(part)? + part.len()..]))
        })
        .is_some()
}

/// Whether the word is a valid name for a server, a world or the like.
pub fn is_name(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
}

/// Drops colour codes: each of the `marks`, and the letter after it.
pub fn without_codes(text: &str, marks: &[char]) -> String {
    text.split(marks).enumerate().flat_map(|(index, run)| run.chars().skip((index > 0).into())).collect()
}

pub fn number(word: &str) -> Option<f64> {
    word.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

pub fn boolean(word: &str) -> Option<bool> {
    match word.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_corrected_and_a_far_one_gets_the_choices() {
        assert_eq!(
            unknown("server", "Loby", ["pvp", "lobby"]).to_string(),
            "unknown server `Loby`; did you mean `lobby`?"
        );
        assert_eq!(unknown("server", "x", ["pvp", "lobby"]).to_string(), "unknown server `x`; choose from pvp, lobby");
    }
}
