//! Changes one value in a YAML file, and preserves the file's comments, order and spelling.
//!
//! Only the lines of the innermost entry that contains the change are rewritten. The result is parsed again, and
//! refused unless it means exactly what was requested.

use std::ops::Range;

use super::document::{Document, KeyPath};
use super::spelling::same_key;
use super::tree::Tree;
use super::write;

const INDENT: usize = 2;

#[derive(Debug, thiserror::Error)]
#[error(
    "this cannot be changed without changing another value too, for example through an alias. Edit the file by hand."
)]
pub struct EditError;

/// Returns the text with a value set, creating any missing parent maps. `None` removes the value. `document` is the
/// parsed `text`.
pub fn edited(text: &str, document: &Document, key_path: KeyPath, value: Option<Tree>) -> Result<String, EditError> {
    let old = document.tree();
    let mut new = old.clone();
    change(&mut new, key_path, value);
    if new == old {
        return Ok(text.to_owned());
    }
    let edited = rewrite(text, document, key_path, &old, &new);
    match Tree::parse(&edited) {
        Ok(tree) if is_equivalent(&tree, &new) => Ok(edited),
        _ => Err(EditError),
    }
}

/// Finds a path step among a list's items or a map's entries. An exact spelling of a key is preferred.
fn index_of(tree: &Tree, step: &str) -> Option<usize> {
    let keys = || tree.entries().iter().map(|(key, _)| key);
    match tree {
        Tree::List(items) => step.parse().ok().filter(|index| *index < items.len()),
        _ => keys().position(|key| key == step).or_else(|| keys().position(|key| same_key(key, step))),
    }
}

fn child<'a>(tree: &'a Tree, step: &str) -> Option<&'a Tree> {
    index_of(tree, step).map(|index| tree.entries().get(index).map_or_else(|| &tree.items()[index], |(_, value)| value))
}

fn change(tree: &mut Tree, key_path: KeyPath, value: Option<Tree>) {
    let Some((step, rest)) = key_path.split_first() else { return *tree = value.unwrap_or_default() };
    let removes = rest.is_empty() && value.is_none();
    match (index_of(tree, step), tree) {
        (Some(index), Tree::List(items)) if removes => drop(items.remove(index)),
        (Some(index), Tree::List(items)) => change(&mut items[index], rest, value),
        (Some(index), Tree::Map(entries)) if removes => drop(entries.remove(index)),
        (Some(index), Tree::Map(entries)) => change(&mut entries[index].1, rest, value),
        _ if value.is_none() => {}
        (_, tree) => {
            let mut added = Tree::Null;
            change(&mut added, rest, value);
            *tree = Tree::Map(tree.entries().iter().cloned().chain([((*step).to_owned(), added)]).collect());
        }
    }
}

/// Compares two trees. A block whose last entry was removed parses as null, so null equals an empty map or list.
fn is_equivalent(a: &Tree, b: &Tree) -> bool {
    let pairs = |a: &[(String, Tree)], b: &Tree| {
        a.iter().all(|(key, value)| child(b, key).is_some_and(|other| is_equivalent(value, other)))
    };
    match (a, b) {
        (Tree::Map(entries), Tree::Map(others)) => entries.len() == others.len() && pairs(entries, b),
        (Tree::Null, Tree::Map(entries)) => entries.is_empty(),
        (Tree::Null, Tree::List(items)) => items.is_empty(),
        _ => a == b,
    }
}

fn indent_of(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn is_content(line: &str) -> bool {
    !matches!(line.trim().chars().next(), None | Some('#')) && line.trim() != "---"
}

/// The lines of the entry or item that starts on line `first`, up to its last line of content.
fn entry_lines(lines: &[&str], first: usize) -> Range<usize> {
    let (indent, is_item) = (indent_of(lines[first]), lines[first].trim_start().starts_with("- "));
    let continues = |line: &str| match line.trim_start() {
        rest if indent_of(line) == indent => rest.starts_with([']', '}']) || (!is_item && rest.starts_with("- ")),
        _ => indent_of(line) > indent,
    };
    let following = (first + 1..lines.len()).filter(|&index| is_content(lines[index]));
    first..following.take_while(|&index| continues(lines[index])).last().unwrap_or(first) + 1
}

/// Splits a line into its key with the colon (or its dash), its value, and its comment with the preceding spaces.
fn parts(line: &str) -> (&str, &str, &str) {
    let (mut quote, mut previous, mut value, mut comment) = (None, ' ', None, line.len());
    for (index, next) in line.char_indices() {
        let ends_word = line[index + next.len_utf8()..].chars().next().is_none_or(|after| after == ' ');
        match (next, quote) {
            (_, Some(open)) if next == open && previous != '\\' => quote = None,
            ('"' | '\'', None) if " [{,'".contains(previous) => quote = Some(next),
            ('#', None) if previous == ' ' => {
                comment = line[..index].trim_end().len();
                break;
            }
            ('-', None) if ends_word && index == indent_of(line) => value = Some(index + 1),
            (':', None) if ends_word => value = value.or(Some(index + 1)),
            _ => {}
        }
        previous = next;
    }
    let value = value.unwrap_or(comment);
    (&line[..value], line[value..comment].trim(), &line[comment..])
}

fn rewrite<'a>(text: &str, document: &Document, key_path: KeyPath, mut old: &'a Tree, mut new: &'a Tree) -> String {
    let lines: Vec<&str> = text.lines().collect();
    if lines.iter().find(|line| is_content(line)).is_some_and(|line| line.trim_start().starts_with('{')) {
        return write::json(new);
    }
    let splice = |range: Range<usize>, new: String| {
        let kept = |lines: &[&str]| lines.iter().flat_map(|line| [line, "\n"]).collect::<String>();
        kept(&lines[..range.start]) + &new + &kept(&lines[range.end..])
    };
    let mut block = 0..lines.len();
    for (depth, step) in key_path.iter().enumerate() {
        let is_removal =
            depth + 1 == key_path.len() && (child(new, step).is_none() || new.items().len() < old.items().len());
        let (Some(old_value), new_value) = (child(old, step), child(new, step).unwrap_or(&Tree::Null)) else {
            let indent = lines[block.clone()].iter().find(|line| is_content(line)).map_or(0, |line| indent_of(line));
            return splice(block.end..block.end, write::entry(step, child(new, step).unwrap_or(&Tree::Null), indent));
        };
        let entry = entry_lines(&lines, (document.line_of(&key_path[..=depth]) - 1).min(lines.len() - 1));
        let (head, inline, comment) = parts(lines[entry.start]);
        if is_removal {
            return splice(entry, String::new());
        }
        let is_block =
            inline.is_empty() && entry.len() > 1 && !lines[entry.start + 1].trim_start().starts_with(['[', '{']);
        if !is_block || depth + 1 == key_path.len() {
            let written =
                match write::block(new_value, indent_of(head) + INDENT).filter(|_| !inline.starts_with(['[', '{'])) {
                    Some(below) => format!("{head}{comment}\n{below}"),
                    None => format!("{head} {}{comment}\n", write::inline(new_value)),
                };
            return splice(entry, written);
        }
        (old, new, block) = (old_value, new_value, entry.start + 1..entry.end);
    }
    write::block(new, 0).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = "# top
Motd: 'a # b'  # why
commands:
    default:
        # first
        /kit: { cooldown: 1h } # daily

# names
names:
- a # one
- b
";

    fn edited(text: &str, key_path: KeyPath, value: Option<&str>) -> Result<String, EditError> {
        super::edited(text, &Document::parse(text).unwrap(), key_path, value.map(|yaml| Tree::parse(yaml).unwrap()))
    }

    #[test]
    fn only_the_changed_entry_is_written_anew() {
        let cases: [(KeyPath, _, _, _); 7] = [
            (&["motd"], Some("'x: y'"), "'a # b'", "\"x: y\""),
            (&["commands", "default", "/kit", "limit"], Some("5"), "1h }", "1h, limit: 5 }"),
            (
                &["commands", "default", "/a b", "limit"],
                Some("5"),
                "daily\n",
                "daily\n        /a b:\n          limit: 5\n",
            ),
            (&["commands", "default", "/kit"], None, "        /kit: { cooldown: 1h } # daily\n", ""),
            (&["names", "1"], None, "- b\n", ""),
            (&["new", "key"], Some("[a, b]"), "- b\n", "- b\nnew:\n  key: [a, b]\n"),
            (&["absent", "key"], None, "", ""),
        ];
        for (key_path, value, before, after) in cases {
            assert_eq!(edited(FILE, key_path, value).unwrap(), FILE.replacen(before, after, 1));
        }
    }

    #[test]
    fn json_stays_json_and_a_scalar_can_become_a_map() {
        let json = edited(r#"{"a": 1, "b": "x"}"#, &["c"], Some("true")).unwrap();
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&json).unwrap(),
            serde_json::json!({ "a": 1, "b": "x", "c": true })
        );
        assert_eq!(edited("a: true # on", &["a", "b"], Some("1")).unwrap(), "a: # on\n  b: 1\n");
    }

    #[test]
    fn a_change_that_an_alias_would_spread_is_refused() {
        assert!(edited("a: &shared { x: 1 }\nb: *shared\n", &["a", "x"], Some("2")).is_err());
        assert!(edited("a: &shared\n  x: 1\nb:\n  <<: *shared\n", &["b", "x"], Some("2")).is_err());
    }
}
