//! SNBT, the text form of NBT that commands use.

use fastnbt::Value as Tag;
use serde_json::{Map, Value};

use crate::protocol::item_argument::snbt_string;

/// A server refuses a custom click whose payload is deeper.
const MAX_DEPTH: usize = 16;

/// Reads SNBT as JSON, so numbers lose their sizes. Returns `None` if the source is malformed.
pub fn parse(source: &str) -> Option<Value> {
    let mut parser = Parser { rest: source };
    parser.value(0).filter(|_| parser.rest.trim().is_empty())
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn skip(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn value(&mut self, depth: usize) -> Option<Value> {
        if depth >= MAX_DEPTH {
            None
        } else if self.skip("{") {
            let entries = self.sequence("}", |parser| {
                let key = parser.quoted().or_else(|| parser.word().map(str::to_owned))?;
                parser.skip(":").then_some(())?;
                Some((key, parser.value(depth + 1)?))
            })?;
            Some(Map::from_iter(entries).into())
        } else if ["[B;", "[I;", "[L;", "["].into_iter().any(|opening| self.skip(opening)) {
            self.sequence("]", |parser| parser.value(depth + 1)).map(Value::from)
        } else {
            self.quoted().map(Value::from).or_else(|| self.word().map(scalar))
        }
    }

    fn sequence<T>(&mut self, end: &str, element: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut elements = Vec::new();
        while !self.skip(end) {
            elements.push(element(self)?);
            if !self.skip(",") {
                return self.skip(end).then_some(elements);
            }
        }
        Some(elements)
    }

    fn quoted(&mut self) -> Option<String> {
        let (mut chars, mut text) = (self.rest.trim_start().chars(), String::new());
        let quote = chars.next().filter(|first| matches!(first, '"' | '\''))?;
        loop {
            match chars.next()? {
                '\\' => text.push(chars.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped })?),
                next if next == quote => break,
                next => text.push(next),
            }
        }
        self.rest = chars.as_str();
        Some(text)
    }

    fn word(&mut self) -> Option<&'a str> {
        let start = self.rest.trim_start();
        self.rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "_-.+".contains(c));
        Some(&start[..start.len() - self.rest.len()]).filter(|word| !word.is_empty())
    }
}

fn scalar(word: &str) -> Value {
    let digits = word.strip_suffix(|suffix| "bBsSlLfFdD".contains(suffix)).unwrap_or(word);
    let number = digits.parse().map(Value::Number);
    word.parse().map(Value::Bool).or(number).unwrap_or_else(|_| word.into())
}

/// Writes the kinds of tag that an icon has. Keys are not quoted, because clients before 1.12 cannot read that.
pub(in crate::protocol) fn write(tag: &Tag) -> String {
    let joined = |parts: Vec<String>| parts.join(",");
    match tag {
        Tag::String(text) => snbt_string(text),
        Tag::Byte(number) => format!("{number}b"),
        Tag::Short(number) => format!("{number}s"),
        Tag::List(items) => format!("[{}]", joined(items.iter().map(write).collect())),
        Tag::IntArray(numbers) => format!("[I;{}]", joined(numbers.iter().map(i32::to_string).collect())),
        Tag::Compound(entries) => {
            let mut entries: Vec<_> = entries.iter().map(|(key, value)| format!("{key}:{}", write(value))).collect();
            entries.sort();
            format!("{{{}}}", joined(entries))
        }
        other => other.as_i64().unwrap_or_default().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_kind_of_value_is_read() {
        let source = r#"{ a: [1b, -2.5f, true, word,], "b c": 'it\'s', d: [I; 1, 2], e: {} }"#;
        assert_eq!(parse(source), Some(json!({ "a": [1, -2.5, true, "word"], "b c": "it's", "d": [1, 2], "e": {} })));
    }

    #[test]
    fn malformed_text_is_refused() {
        for source in ["", "{a}", "{a:1", "[1 2]", "'a", "1 2", &"[".repeat(100_000)] {
            assert_eq!(parse(source), None);
        }
    }
}
