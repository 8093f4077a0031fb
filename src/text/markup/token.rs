//! Finds a tag in markup, and splits it into its name and arguments.

/// A tag as it was written. Its name may be unknown.
pub struct Token {
    pub form: Form,
    /// The name in lower case.
    pub name: String,
    pub arguments: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `<name>`
    Opening,
    /// `</name>`
    Closing,
    /// `<name/>`
    SelfClosing,
}

const QUOTES: [char; 2] = ['\'', '"'];

/// The tag at the start of `source`, and the markup after it.
pub fn read(source: &str) -> Option<(Token, &str)> {
    let inside = source.strip_prefix('<')?;
    let (mut form, mut rest) = inside.strip_prefix('/').map_or((Form::Opening, inside), |rest| (Form::Closing, rest));
    let mut parts = Vec::new();
    let after = loop {
        let (part, after) = rest.split_at(part_length(rest)?);
        parts.push(part);
        rest = &after[1..];
        if after.starts_with('>') {
            break rest;
        }
    };
    if form == Form::Opening
        && !ends_in_own_slash(&parts)
        && let Some(last) = parts.last_mut()
        && let Some(trimmed) = last.strip_suffix('/')
    {
        (*last, form) = (trimmed, Form::SelfClosing);
    }
    let arguments = parts[1..].iter().map(|part| unquoted(part)).collect();
    Some((Token { form, name: parts[0].to_ascii_lowercase(), arguments }, after))
}

/// The length of a name or an argument, up to the `:` or `>` that ends it.
fn part_length(rest: &str) -> Option<usize> {
    let mut end = quoted_length(rest).unwrap_or(0);
    loop {
        end += rest[end..].find([':', '<', '>'])?;
        match &rest[end..] {
            after if after.starts_with('<') => return None,
            after if after.starts_with("://") => end += 1,
            _ => return Some(end),
        }
    }
}

/// The length of the quoted string at the start, with its quotes.
fn quoted_length(rest: &str) -> Option<usize> {
    let mut chars = rest.char_indices();
    let (_, quote) = chars.next().filter(|(_, first)| QUOTES.contains(first))?;
    loop {
        match chars.next()? {
            (_, '\\') => _ = chars.next(),
            (index, next) if next == quote => return Some(index + 1),
            _ => {}
        }
    }
}

/// In `<click:open_url:https://example.org/>`, the last slash is meant as part of the URL.
fn ends_in_own_slash(parts: &[&str]) -> bool {
    let [name, action, .., last] = parts else { return false };
    let takes_slashes = ["open_url", "run_command", "suggest_command", "copy_to_clipboard"];
    name.eq_ignore_ascii_case("click")
        && takes_slashes.iter().any(|each| action.eq_ignore_ascii_case(each))
        && !last.starts_with(QUOTES)
}

fn unquoted(part: &str) -> String {
    let Some(quote) = part.chars().next().filter(|first| QUOTES.contains(first)) else { return part.to_owned() };
    let inside = part[1..].strip_suffix(QUOTES).unwrap_or(&part[1..]);
    let mut text = String::new();
    let mut chars = inside.chars().peekable();
    while let Some(next) = chars.next() {
        text.push(chars.next_if(|escaped| next == '\\' && [quote, '\\'].contains(escaped)).unwrap_or(next));
    }
    text
}
