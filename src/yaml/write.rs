//! Formats values as readable YAML or JSON.

use serde::{Serialize, Serializer};

use super::tree::Tree;

/// A longer list gets a line for each item.
const MAX_INLINE: usize = 80;

fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_alphanumeric() || c == '/')
        && text.chars().all(|c| c.is_alphanumeric() || " /_-.*$".contains(c))
        && !text.ends_with(' ')
        && !text.eq_ignore_ascii_case("null");
    if is_plain { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}

pub fn inline(tree: &Tree) -> String {
    match tree {
        Tree::Null => "null".to_owned(),
        Tree::Scalar(text) => scalar(text),
        Tree::List(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Tree::Map(entries) if entries.is_empty() => "{}".to_owned(),
        Tree::Map(entries) => {
            let entries: Vec<_> =
                entries.iter().map(|(key, value)| format!("{}: {}", scalar(key), inline(value))).collect();
            format!("{{ {} }}", entries.join(", "))
        }
    }
}

/// Returns `None` for a value that belongs on its key's line.
pub fn block(tree: &Tree, indent: usize) -> Option<String> {
    match tree {
        Tree::Map(entries) if !entries.is_empty() => {
            Some(entries.iter().map(|(key, value)| entry(key, value, indent)).collect())
        }
        Tree::List(items) if inline(tree).len() > MAX_INLINE => {
            Some(items.iter().map(|item| format!("{:indent$}- {}\n", "", inline(item))).collect())
        }
        _ => None,
    }
}

pub fn entry(key: &str, value: &Tree, indent: usize) -> String {
    let value = block(value, indent + 2).map_or_else(|| format!(" {}\n", inline(value)), |below| format!("\n{below}"));
    format!("{:indent$}{}:{value}", "", scalar(key))
}

pub fn json(tree: &Tree) -> String {
    serde_json::to_string_pretty(&Json(tree)).unwrap_or_default() + "\n"
}

struct Json<'a>(&'a Tree);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Tree::Null => serializer.serialize_unit(),
            Tree::Scalar(text) => match serde_json::from_str::<serde_json::Value>(text) {
                Ok(bare) if (bare.is_number() || bare.is_boolean()) && *text == format!("{bare}") => {
                    bare.serialize(serializer)
                }
                _ => serializer.serialize_str(text),
            },
            Tree::List(items) => serializer.collect_seq(items.iter().map(Json)),
            Tree::Map(entries) => serializer.collect_map(entries.iter().map(|(key, value)| (key, Json(value)))),
        }
    }
}
