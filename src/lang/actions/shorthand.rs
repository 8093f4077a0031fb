//! Parses the one-line actions that other plugins use: `[message] hi`, `tell: hi` or `CONSOLE;say hi`.

use crate::yaml::tree::{ParseError, ParseResult, Tree};

pub fn to_tree(line: &str) -> ParseResult<Tree> {
    let mut line = line.trim();
    let mut modifiers = Vec::new();
    while let Some((before, (key, value))) = trailing_tag(line) {
        modifiers
            .push((key.to_owned(), Tree::Scalar(if key == "chance" { format!("{value}%") } else { value.to_owned() })));
        line = before.trim_end();
    }
    let bracketed = line.strip_prefix('[').map(|open| {
        open.split_once(']').ok_or_else(|| {
            ParseError::new(format!("`]` is missing in `{line}`. Write the action like this: \"[message] Hello\""))
        })
    });
    let (kind, rest) = bracketed.transpose()?.or_else(|| line.split_once([':', ';'])).unwrap_or((line, ""));
    let value = Some(rest.trim()).filter(|rest| !rest.is_empty()).map_or(Tree::Null, Tree::from);
    Ok(Tree::Map([(kind.to_owned(), value)].into_iter().chain(modifiers).collect()))
}

/// Splits off a trailing `<delay=20>` (in ticks) or `<chance=50>` (in percent).
fn trailing_tag(line: &str) -> Option<(&str, (&str, &str))> {
    let (before, tag) = line.strip_suffix('>')?.rsplit_once('<')?;
    tag.split_once('=').filter(|(key, _)| ["delay", "chance"].contains(key)).map(|tag| (before, tag))
}
