//! Parses markup into steps. As in MiniMessage, anything between angle brackets that is not a tag is text.

use super::misspelling;
use super::problems::{MarkupError, MarkupWarning, TagError};
use super::tags::{self, TagReader};
use super::token::{self, Form, Token};
use super::{Step, TagLabel, Template};
use crate::protocol::text::{Color, Decoration, Style};

/// A step, and the markup after it.
type Parsed<'a> = Option<(Step, &'a str)>;

pub fn template(source: &str) -> Result<Template, MarkupError> {
    let mut tags = TagReader::default();
    // An unknown tag is all text, so no tag can start in its arguments. This is the length of the markup after the last
    // unknown tag.
    let mut after_unknown = source.len();
    let steps = scan(source, r"<&{%\", |rest| {
        if let Some((token, after)) = token::read(rest).filter(|_| rest.len() <= after_unknown) {
            let raw = &rest[..rest.len() - after.len()];
            match step(token, raw, &mut tags).map_err(|cause| MarkupError { tag: raw.to_owned(), cause })? {
                Some(step) => return Ok(Some((step, after))),
                None => after_unknown = after.len(),
            }
        }
        Ok(legacy_code(rest).or_else(|| placeholder(rest)))
    })?;
    Ok(Template { steps, warnings: tags.warnings })
}

pub fn unstyled(source: &str) -> Template {
    Template { steps: scan(source, "{%", |rest| Ok(placeholder(rest))).unwrap_or_default(), warnings: Vec::new() }
}

/// Splits markup into steps. A backslash escapes any character in `escapable`.
fn scan(
    mut rest: &str,
    escapable: &str,
    mut special: impl FnMut(&str) -> Result<Parsed, MarkupError>,
) -> Result<Vec<Step>, MarkupError> {
    let mut steps = Vec::new();
    while let Some(first) = rest.chars().next() {
        if let Some((step, after)) = special(rest)? {
            steps.push(step);
            rest = after;
            continue;
        }
        rest = &rest[first.len_utf8()..];
        let escaped = rest.chars().next().filter(|next| first == '\\' && escapable.contains(*next));
        rest = &rest[escaped.map_or(0, char::len_utf8)..];
        match (steps.last_mut(), escaped.unwrap_or(first)) {
            (Some(Step::Literal(text)), next) => text.push(next),
            (_, next) => steps.push(Step::Literal(next.into())),
        }
    }
    Ok(steps)
}

fn placeholder(rest: &str) -> Parsed<'_> {
    let inside = |open, close| rest.strip_prefix(open)?.split_once(close);
    let (name, after) = inside('{', '}').or_else(|| inside('%', '%'))?;
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    is_name.then(|| (Step::Placeholder(name.to_ascii_lowercase()), after))
}

fn legacy_code(rest: &str) -> Parsed<'_> {
    let rest = rest.strip_prefix(['&', '§'])?;
    let mut after = rest.chars();
    let step = match after.next()?.to_ascii_lowercase() {
        '#' => return Some((Step::Recolor(Color::parse(rest.get(..7)?)?), &rest[7..])),
        'x' => {
            let mut digit = || after.next().filter(|mark| "&§".contains(*mark)).and(after.next());
            let hex: Option<String> = (0..6).map(|_| digit()).collect();
            Step::Recolor(Color::parse(&format!("#{}", hex?))?)
        }
        'r' => Step::Reset,
        code @ 'k'..='o' => Step::Decorate(Style::decorated(Decoration::ALL[code as usize - 'k' as usize], true)),
        code => Step::Recolor(Color::from_code(code)?),
    };
    Some((step, after.as_str()))
}

/// Returns `None` if the token is not a tag.
fn step(Token { form, name, arguments }: Token, raw: &str, tags: &mut TagReader) -> Result<Option<Step>, TagError> {
    let Some(kind) = tags::kind(&name) else {
        tags.warnings.extend(misspelling::check(&name).map(|cause| MarkupWarning { tag: raw.to_owned(), cause }));
        return Ok(None);
    };
    let label = TagLabel { kind, name, arguments };
    Ok(match (kind, form) {
        ("newline" | "head" | "sprite", Form::Closing) => None,
        (_, Form::Closing) => Some(Step::Close(label)),
        ("reset", _) => label.arguments.is_empty().then_some(Step::Reset),
        ("newline", _) => Some(Step::Literal("\n".into())),
        _ => {
            let has_children = form == Form::Opening && !matches!(kind, "head" | "sprite");
            tags.read(&label, raw)?.map(|tag| Step::Open { label, tag: tag.into(), has_children })
        }
    })
}
