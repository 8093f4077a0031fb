//! LuckPerms writes every kind of entry as one key, such as `kit.fly`, `group.vip` or `prefix.50.[VIP]`.

use jiff::Timestamp;

use super::{DISPLAY_NAME, WEIGHT, is_prefix_or_suffix};
use crate::model::{Entry, Grant, Rules, Scope};
use crate::rules::permissions::holder::Coverage;
use crate::rules::permissions::{edit, nodes};

/// Returns `None` for a key that names nothing in LuckPerms but would be a pattern here, such as `a.***`.
pub fn parse_entry(key: &str, value: bool, scope: Scope, expires: Option<Timestamp>) -> Option<Entry> {
    let entry = |grant, priority| Entry { grant, scope, expires, priority, rules: Rules::LuckPerms };
    Some(match parse_special(key) {
        Some((grant, priority)) if value => entry(grant, priority),
        // A negated group or prefix is only a permission that is false.
        Some((grant, priority)) => entry(Grant::Node { node: key_for(&grant, priority).to_lowercase(), value }, None),
        None => entry(Grant::Node { node: parse_permission(key)?, value }, None),
    })
}

/// Parses any key that is not a plain permission, and returns it with its priority.
fn parse_special(key: &str) -> Option<(Grant, Option<i32>)> {
    let (kind, rest) = key.split_once('.')?;
    let meta = |key: &str, value| Grant::Meta { key: key.to_lowercase(), value };
    Some(match kind.to_lowercase().as_str() {
        "group" if !rest.is_empty() => (Grant::Parent(rest.to_lowercase()), None),
        "meta" => split_escaped(rest).map(|(key, value)| (meta(&key, value), None))?,
        "prefix" | "suffix" => {
            let (priority, text) = split_escaped(rest)?;
            (meta(kind, text), Some(priority.parse().ok()?))
        }
        WEIGHT => rest.parse().ok().map(|weight: i32| (meta(WEIGHT, weight.to_string()), Some(weight)))?,
        // The priority tells this apart from `meta.displayname.text`.
        DISPLAY_NAME => (meta(DISPLAY_NAME, rest.to_owned()), Some(0)),
        _ => return None,
    })
}

fn parse_permission(key: &str) -> Option<String> {
    // LuckPerms puts a regular expression in lower case too, before it compiles it.
    let node = key.to_lowercase();
    if let Some(expression) = node.strip_prefix("r=") {
        return Some(format!("regex:{expression}"));
    }
    match node.as_str() {
        "'*'" => Some("*".into()),
        _ if node.is_empty() || node.starts_with("regex:") || node.ends_with("***") => None,
        // This turns a numeric ID into a name.
        _ if nodes::is_denial(&node) => Some(edit::parse_node(&node).unwrap_or(node)),
        _ => Some(node),
    }
}

/// Splits at the first dot that has no backslash before it, and unescapes both halves.
fn split_escaped(text: &str) -> Option<(String, String)> {
    let (dot, _) = text.match_indices('.').find(|(dot, _)| !text[..*dot].ends_with('\\'))?;
    Some((unescape(&text[..dot]), unescape(&text[dot + 1..])))
}

/// Old versions of LuckPerms escaped three more characters than the dot.
fn unescape(text: &str) -> String {
    let is_escape =
        |index: usize| text[index..].starts_with('\\') && text[index + 1..].starts_with(['.', '/', '-', '$']);
    text.char_indices().filter(|(index, _)| !is_escape(*index)).map(|(_, character)| character).collect()
}

/// Joins the parts of a prefix, a suffix or a meta value. `name` is the priority or the meta key.
pub fn meta_key(kind: &str, name: &str, value: &str) -> String {
    format!("{kind}.{}.{}", name.replace('.', r"\."), value.replace('.', r"\."))
}

pub fn key_of(entry: &Entry) -> String {
    key_for(&entry.grant, entry.priority)
}

pub fn key_for(grant: &Grant, priority: Option<i32>) -> String {
    match (grant, priority) {
        (Grant::Node { node, .. }, _) => match Coverage::of(node) {
            Coverage::Exact(node) => node.to_owned(),
            Coverage::Prefix(prefix) => format!("{prefix}*"),
            Coverage::Regex(expression) => format!("r={expression}"),
        },
        (Grant::Parent(group), _) => format!("group.{group}"),
        (Grant::Meta { key, value }, Some(priority)) if is_prefix_or_suffix(key) => {
            meta_key(key, &priority.to_string(), value)
        }
        (Grant::Meta { key, value }, Some(_)) => format!("{key}.{value}"),
        (Grant::Meta { key, value }, None) => meta_key("meta", key, value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(key: &str) -> Option<Entry> {
        parse_entry(key, true, Scope::default(), None)
    }

    #[test]
    fn every_kind_of_key_is_written_back_as_it_was_read() {
        let keys = [
            "kit.fly",
            "kit.*",
            "*",
            "kit.{a,b}",
            r"r=kit\..+",
            "group.vip",
            r"prefix.-5.&6V\.I\.P ",
            "suffix.1.",
            r"meta.a\.b.C\.d",
            "meta.weight.3",
            "weight.3",
            "weight.heavy",
            "displayname.The.Best",
        ];
        for key in keys {
            assert_eq!(key_of(&parse(key).unwrap()), key);
        }
    }

    #[test]
    fn old_escapes_and_letter_case_are_read_as_luckperms_reads_them() {
        let prefix = parse(r"PREFIX.7.a\-b\$\x.C").unwrap();
        let expected = Grant::Meta { key: "prefix".into(), value: r"a-b$\x.C".into() };
        assert_eq!((prefix.grant, prefix.priority), (expected, Some(7)));
        assert_eq!(parse("Group.VIP").unwrap().grant, Grant::Parent("vip".into()));
        assert_eq!(parse("'*'"), parse("*"));
    }

    #[test]
    fn our_own_patterns_grant_nothing_when_luckperms_holds_them() {
        assert_eq!(["***", "a.***", "regex:.*", ""].map(parse), [None, None, None, None]);
    }
}
