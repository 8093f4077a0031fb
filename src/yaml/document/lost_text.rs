//! Finds text that is valid YAML, but loses a part because it has no quotes.

use crate::protocol::text::Color;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LostText {
    pub line: usize,
    pub kind: LostTextKind,
}

/// The messages do not repeat the text, because it may be a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LostTextKind {
    #[error(
        "the first word of this text is lost, because it starts with &. Put the text in quotes, for example: \
         \"&6Oak Network\""
    )]
    Anchor,
    #[error(
        "the text from # to the end of this line is lost, because # starts a comment. Put the text in quotes, for \
         example: \"<#ff8800>Oak #1\". If this is a comment, add a space after the #."
    )]
    Comment,
}

/// Checks an anchor that no alias uses, as in `motd: &6Oak Network`.
pub fn in_anchor(name: &str, line: usize, is_on_scalar: bool) -> Option<LostText> {
    let code = name.chars().next()?.to_ascii_lowercase();
    let is_code = Color::from_code(code).is_some() || matches!(code, 'k'..='o' | 'r');
    // A spare anchor on a section is common, but `&6 [VIP]` is a text.
    (is_code && (is_on_scalar || name.len() == 1)).then_some(LostText { line, kind: LostTextKind::Anchor })
}

/// Checks what follows an unquoted value. For an empty value, `after` may start with its colon or dash.
pub fn in_comment(value: &str, after: &str, line: usize) -> Option<LostText> {
    let comment = after.trim_start_matches([' ', '\t', ':', '-']).strip_prefix('#')?;
    let is_colour = comment.get(..6).is_some_and(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let is_text = match value.chars().next() {
        None => comment.starts_with(char::is_alphanumeric),
        // `cooldown: 1h #1 hour` has a real comment.
        Some('0'..='9') => is_colour,
        Some(_) => is_colour || comment.starts_with(|first: char| first.is_ascii_digit()),
    };
    is_text.then_some(LostText { line, kind: LostTextKind::Comment })
}
