//! Accepts the few forms that YAML 1.2 forbids and libyaml allows. Owners' files have them, because most tools allow
//! them.

use std::borrow::Cow;

use granit_parser::{ErrorKind, Parser};

use super::builder::is_anchor_character;
use super::error::{BuildError, Cause};

const NEXT_LINE: char = '\u{85}';
const SEPARATORS: [char; 2] = ['\u{2028}', '\u{2029}'];

/// YAML 1.1 has three more line breaks. A separator in the middle of a line is kept, because it may be in quotes.
pub fn with_plain_line_breaks(text: &str) -> Cow<'_, str> {
    if !text.contains(NEXT_LINE) && !text.contains(SEPARATORS) {
        return text.into();
    }
    let lines: Vec<_> = text.split(['\n', NEXT_LINE]).map(|line| line.trim_end_matches(SEPARATORS)).collect();
    lines.join("\n").into()
}

/// If the error is about an allowed form, returns the text with that form rewritten as YAML 1.2.
pub fn repaired(text: &str, error: &BuildError) -> Option<String> {
    let (before, rest) = text.split_at_checked(error.offset)?;
    let repaired = match &error.cause {
        // "text"# comment
        Cause::Parser(ErrorKind::CommentNotSeparated) if rest.starts_with('#') => Some(format!("{before} {rest}")),
        // [a, -]
        Cause::Parser(ErrorKind::PlainScalarStartsWithDashFlowIndicator) => {
            rest.strip_prefix('-').map(|after| format!("{before}'-'{after}"))
        }
        Cause::Parser(ErrorKind::TabInBlockIndentation) => without_tabs_in_brackets(text, error.offset),
        // A `|` or `>` on a line of its own, with no indent.
        Cause::Parser(ErrorKind::SimpleKeyExpected) if rest.starts_with(['|', '>']) => Some(format!("{before} {rest}")),
        // *name: value
        _ if let Some(name) = rest.strip_prefix(['*', '&']) => {
            let (name, after) = name.split_at(name.find(|next| !is_anchor_character(next)).unwrap_or(name.len()));
            after.starts_with([':', '?']).then(|| format!("{before}{}{name} {after}", &rest[..1]))
        }
        _ => None,
    };
    repaired.or_else(|| text.contains(SEPARATORS).then(|| text.replace(SEPARATORS, "\n")))
}

/// If the line at `offset` is inside a `[` or `{`, indents it and the tab-indented lines after it with spaces.
fn without_tabs_in_brackets(text: &str, offset: usize) -> Option<String> {
    let (before, rest) = text.split_at(text[..offset].rfind('\n')? + 1);
    let unfinished = Parser::new_from_str(before).find_map(Result::err)?;
    if !matches!(unfinished.kind(), ErrorKind::UnclosedFlowCollection { .. }) {
        return None;
    }
    let mut repaired = before.to_owned();
    let mut has_tab = true;
    for line in rest.split_inclusive('\n') {
        let (indent, content) = line.split_at(line.len() - line.trim_start_matches([' ', '\t']).len());
        has_tab &= indent.contains('\t');
        repaired.extend([&indent.replace('\t', if has_tab { " " } else { "\t" }), content]);
    }
    (repaired != text).then_some(repaired)
}
