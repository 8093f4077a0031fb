//! The shape of a command line. One list of parts drives parsing, completion and help.

use std::fmt::{self, Display};

use super::argument::Completer;

#[derive(Clone, Copy)]
pub struct Syntax(pub &'static [Part]);

/// One item of a usage line, such as `list`, `<player>` or `[--yes]`.
#[derive(Clone, Copy)]
pub struct Part {
    /// An argument's name, or a keyword's spellings with `|` between them.
    pub name: &'static str,
    pub kind: PartKind,
    pub is_optional: bool,
    /// The key of the message that describes an argument or a flag.
    pub description: Option<&'static str>,
    pub completer: Completer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PartKind {
    /// One of the fixed words in the part's name.
    Keyword,
    /// A fixed word that can be anywhere in the line.
    Flag,
    /// Any one word.
    Word,
    /// All the remaining words.
    Rest,
}

impl Part {
    pub const fn keyword(name: &'static str) -> Self {
        Self { name, kind: PartKind::Keyword, is_optional: false, description: None, completer: Completer::None }
    }

    /// Returns the words that a keyword accepts. Other parts have none.
    pub fn spellings(&self) -> impl Iterator<Item = &'static str> {
        self.name.split('|').filter(|_| self.kind == PartKind::Keyword)
    }

    /// The kind matters, because a keyword can share its name with an argument, as in `group <group>`.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.name == other.name && self.kind == other.kind
    }

    pub fn accepts(&self, word: &str) -> bool {
        self.kind != PartKind::Keyword || self.spellings().any(|spelling| spelling.eq_ignore_ascii_case(word))
    }
}

impl Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name;
        let dots = if self.kind == PartKind::Rest { "..." } else { "" };
        match self.kind {
            _ if self.is_optional => write!(f, "[{name}{dots}]"),
            PartKind::Keyword | PartKind::Flag => f.write_str(name),
            PartKind::Word | PartKind::Rest => write!(f, "<{name}{dots}>"),
        }
    }
}

/// The words of a line that fits a syntax, each with its part.
pub struct MatchedWords(Vec<(&'static Part, String)>);

impl MatchedWords {
    pub fn of(&self, wanted: Part) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(part, _)| part.is_same_as(&wanted)).map(|(_, word)| word.as_str())
    }
}

impl Syntax {
    pub fn flags(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter(|part| part.kind == PartKind::Flag).map(|part| part.name)
    }

    fn flag(self, word: &str) -> Option<&'static Part> {
        self.0.iter().find(|part| part.kind == PartKind::Flag && part.name.eq_ignore_ascii_case(word))
    }

    pub fn without_flags(self, words: &[String]) -> Vec<&str> {
        words.iter().map(String::as_str).filter(|word| self.flag(word).is_none()).collect()
    }

    /// Returns the parts that have a fixed position, which is all but the flags.
    pub fn positional(self) -> impl Iterator<Item = &'static Part> {
        self.0.iter().filter(|part| part.kind != PartKind::Flag)
    }

    /// Returns the expected part for each word position.
    fn positions(self) -> impl Iterator<Item = &'static Part> {
        let repeated = self.positional().last().filter(|last| last.kind == PartKind::Rest);
        self.positional().chain(repeated.into_iter().cycle())
    }

    /// Returns how many of the leading words match this syntax.
    pub fn progress(self, words: &[String]) -> usize {
        self.positions().zip(self.without_flags(words)).take_while(|(part, word)| part.accepts(word)).count()
    }

    pub fn parse(self, words: &[String]) -> Option<MatchedWords> {
        let positional = self.without_flags(words);
        let required = self.positional().filter(|part| !part.is_optional).count();
        if positional.len() < required || self.progress(words) < positional.len() {
            return None;
        }
        let matched = self.positions().zip(positional).map(|(part, word)| match part.kind {
            PartKind::Keyword => (part, word.to_ascii_lowercase()),
            _ => (part, word.to_owned()),
        });
        let flags = words.iter().filter_map(|word| self.flag(word)).map(|flag| (flag, flag.name.to_owned()));
        Some(MatchedWords(matched.chain(flags).collect()))
    }

    /// Returns the part that is expected after these words.
    pub fn next(self, words: &[String]) -> Option<&'static Part> {
        let count = self.without_flags(words).len();
        self.positions().nth(count).filter(|_| self.progress(words) == count)
    }
}

/// Splits at spaces, except between double quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|open| open.split_once('"'));
        let (word, after) = quoted.or_else(|| rest.split_once(char::is_whitespace)).unwrap_or((rest, ""));
        words.push(word.to_owned());
        rest = after.trim_start();
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn part(name: &'static str, kind: PartKind, is_optional: bool) -> Part {
        Part { kind, is_optional, ..Part::keyword(name) }
    }

    const SET: Syntax = Syntax(&[
        Part::keyword("user|group"),
        part("holder", PartKind::Word, false),
        Part::keyword("set"),
        part("node", PartKind::Word, false),
        part("options", PartKind::Rest, true),
        part("--yes", PartKind::Flag, true),
    ]);

    #[test]
    fn words_go_to_their_arguments() {
        let matched = SET.parse(&words(r#" USER  Alex --YES set "a b" false world=w"#)).unwrap();
        assert_eq!(
            [0, 1, 3, 4, 5].map(|index| matched.of(SET.0[index]).collect::<Vec<_>>()),
            [&["user"][..], &["Alex"], &["a b"], &["false", "world=w"], &["--yes"]]
        );
    }

    #[test]
    fn too_few_too_many_and_wrong_words_do_not_fit() {
        assert!(SET.parse(&words("user Alex set")).is_none());
        assert!(SET.parse(&words("user Alex unset a")).is_none());
        assert!(Syntax(&SET.0[..2]).parse(&words("user a b")).is_none());
        assert_eq!(SET.next(&words("group vip")).map(|part| part.name), Some("set"));
        assert!(SET.next(&words("track vip")).is_none());
    }

    #[test]
    fn parts_are_shown_as_in_a_usage_line() {
        let shown: Vec<_> = SET.0.iter().map(Part::to_string).collect();
        assert_eq!(shown.join(" "), "user|group <holder> set <node> [options...] [--yes]");
    }
}
