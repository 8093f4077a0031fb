//! Explains a syntax error to someone who does not know YAML's grammar.

use std::sync::LazyLock;

use granit_parser::{ErrorKind, ScanError, Span};
use regex::Regex;

use super::builder::{MAX_DEPTH, offset};
use crate::yaml::tree::GROWTH_LIMIT;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {kind}")]
pub struct SyntaxError {
    pub line: usize,
    pub kind: SyntaxErrorKind,
}

/// The messages do not repeat the line, because it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SyntaxErrorKind {
    #[error("a text that starts with {0} needs quotes around it, for example: {example}", example = quoted_example(*.0))]
    NeedsQuotes(char),
    #[error("a text that has a colon and a space needs quotes around it, for example: \"Price: 5\"")]
    ColonInText,
    #[error("this line is indented with a tab. Indent with spaces, not tabs.")]
    Tab,
    #[error(
        "this line does not line up with the lines above it. Indent the keys of one section by the same number of \
         spaces, and check that the line above has a colon and a space after its key."
    )]
    Indentation,
    #[error("a key needs a colon and a space after it, for example: `online-mode: true`")]
    MissingColon,
    #[error("the quote that opens on this line is never closed. Add the closing quote.")]
    UnclosedQuote,
    #[error(
        "there is more text after a closing quote. Check that each quote is closed, and use the other kind of quote \
         around a text that has one, for example: \"It's open\""
    )]
    TextAfterQuote,
    #[error(
        "a backslash in double quotes starts an escape, and this escape is not valid. Use single quotes, for example: \
         'C:\\servers\\lobby'"
    )]
    Escape,
    #[error("a {0} is never closed. Add the closing bracket, or put quotes around a text that starts with {0}.")]
    UnclosedBracket(char),
    #[error(
        "a comma or a bracket is missing or out of place. Inside [ ] and {{ }}, a text that has a bracket, a comma or \
         a colon needs quotes, for example: {{ message: \"Hello, {{player}}\" }}"
    )]
    InsideBrackets,
    #[error(
        "no anchor (&name) above this line has the name of this alias (*name). If this is a text, put quotes around \
         it, for example: \"*.example.org\""
    )]
    UnknownAlias,
    #[error("this alias (*name) is inside its own anchor (&name). Move the alias out of that section.")]
    RecursiveAlias,
    #[error("aliases (*name) add more than {GROWTH_LIMIT} to this file. Use fewer aliases.")]
    TooManyAliases,
    #[error("lists and sections are nested more than {MAX_DEPTH} deep here. Use fewer levels.")]
    TooDeep,
    #[error("a second YAML document starts here, but a file can have only one. Remove the --- line.")]
    SecondDocument,
    #[error("this line is the ``` that starts or ends an example on a web page. Delete the line.")]
    CodeFence,
    #[error("this is not valid YAML: {0}")]
    Other(ErrorKind),
}

fn quoted_example(first: char) -> String {
    match first {
        '[' => "\"[connect] survival\"".into(),
        '{' => "\"{prefix}Hello\"".into(),
        '&' => "\"&6&lOak Network\"".into(),
        '%' => "\"%player% joined\"".into(),
        other => format!("\"{other}text\""),
    }
}

/// An error with its exact position, before it is repaired or explained.
pub struct BuildError {
    line: usize,
    pub offset: usize,
    pub cause: Cause,
}

pub enum Cause {
    Parser(ErrorKind),
    /// The grammar is right, but the value cannot be used.
    Value(SyntaxErrorKind),
}

impl From<ScanError> for BuildError {
    fn from(error: ScanError) -> Self {
        let marker = *error.marker();
        Self { line: marker.line(), offset: offset(marker), cause: Cause::Parser(error.kind().clone()) }
    }
}

impl BuildError {
    pub fn at(span: Span, kind: SyntaxErrorKind) -> Self {
        Self { line: span.start.line(), offset: offset(span.start), cause: Cause::Value(kind) }
    }

    pub fn explain(self, text: &str) -> SyntaxError {
        let kind = match self.cause {
            // The parser points at the value that the line with the tab seems to continue.
            Cause::Parser(ErrorKind::TabInPlainScalar) => {
                let later = text.lines().skip(self.line).position(is_indented_with_tab);
                return SyntaxError {
                    line: self.line + later.map_or(0, |index| index + 1),
                    kind: SyntaxErrorKind::Tab,
                };
            }
            Cause::Value(kind) => kind,
            Cause::Parser(kind) => explain(kind, text.lines().nth(self.line.saturating_sub(1)).unwrap_or_default()),
        };
        SyntaxError { line: self.line, kind }
    }
}

fn explain(kind: ErrorKind, line: &str) -> SyntaxErrorKind {
    use ErrorKind::*;
    let value = value_of(line);
    match kind {
        _ if line.starts_with("```") => SyntaxErrorKind::CodeFence,
        RecursionLimitExceeded => SyntaxErrorKind::TooDeep,
        UnclosedQuotedScalar | DocumentIndicatorInQuotedScalar => SyntaxErrorKind::UnclosedQuote,
        InvalidTrailingSingleQuotedScalar | InvalidTrailingDoubleQuotedScalar => SyntaxErrorKind::TextAfterQuote,
        UnknownQuotedScalarEscape | InvalidQuotedScalarHexEscape | InvalidUnicodeEscape => SyntaxErrorKind::Escape,
        UnknownAnchor => SyntaxErrorKind::UnknownAlias,
        UnclosedFlowCollection { open } => SyntaxErrorKind::UnclosedBracket(open),
        ExpectedFlowMappingSeparator
        | ExpectedFlowSequenceSeparator
        | MismatchedFlowCollectionEnd { .. }
        | BlockEntryInFlowCollection => SyntaxErrorKind::InsideBrackets,
        _ if is_indented_with_tab(line) => SyntaxErrorKind::Tab,
        _ if let Some(first) = value.and_then(special_start) => SyntaxErrorKind::NeedsQuotes(first),
        UnexpectedCharacter { character } if character.is_ascii_graphic() => SyntaxErrorKind::NeedsQuotes(character),
        MisplacedFlowCollectionEnd => SyntaxErrorKind::InsideBrackets,
        SimpleKeyExpected | InvalidMappingValueWhitespace => SyntaxErrorKind::MissingColon,
        MappingValueNotAllowed if value.is_some_and(has_key) => SyntaxErrorKind::ColonInText,
        MappingValueNotAllowed
        | ExpectedBlockMappingKey
        | ExpectedBlockSequenceEntry
        | BlockSequenceEntryNotAllowed
        | ExpectedDocumentStart
        | InvalidIndentation => SyntaxErrorKind::Indentation,
        other => SyntaxErrorKind::Other(other),
    }
}

fn is_indented_with_tab(line: &str) -> bool {
    line.trim_start_matches(' ').starts_with('\t')
}

/// Returns what a line has after its dashes and its key.
fn value_of(line: &str) -> Option<&str> {
    static LEAD: LazyLock<Regex> = LazyLock::new(|| {
        let key = r#"(?:"[^"]*"|'[^']*'|[\w/][^:]*):\s+"#;
        Regex::new(&format!(r"^\s*(?:(?:-\s+)+(?:{key})?|{key})")).expect("it is valid")
    });
    LEAD.find(line).map(|lead| line[lead.end()..].trim_end())
}

fn has_key(value: &str) -> bool {
    !value.starts_with(['"', '\'', '[', '{']) && (value.contains(": ") || value.ends_with(':'))
}

/// Returns the first character of a value if YAML gives it a meaning, unless the value looks as if that is intended.
fn special_start(value: &str) -> Option<char> {
    let value = value.split(" #").next().unwrap_or(value).trim_end();
    let first = value.chars().next()?;
    let is_text = match first {
        '[' | '{' => value.len() > 1 && !is_one_collection(value),
        '|' | '>' => !value[1..].chars().all(|next| next.is_ascii_digit() || "+-".contains(next)),
        '&' | '*' => !value[1..].chars().all(super::builder::is_anchor_character),
        '-' | '?' => value[1..].starts_with(' '),
        other => "!%@`,]}".contains(other),
    };
    is_text.then_some(first)
}

/// Whether nothing follows the bracket that closes the first one.
fn is_one_collection(value: &str) -> bool {
    let mut depth = 0;
    let closed = value.find(|character| {
        depth += i32::from("[{".contains(character)) - i32::from("]}".contains(character));
        depth == 0
    });
    closed.is_none_or(|end| end + 1 == value.len())
}
