//! KaMenu's `menus` folder.

use std::sync::LazyLock;

use regex::Regex;

use super::{MenuFormat, map_entries};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

pub const KA_MENU: MenuFormat =
    MenuFormat { marker_keys: &["body", "inputs", "bottom"], folder: Some("menus"), convert: menu };

static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
    [r"\$\((\w+)\)", r"\{data:(\w+)\}", r"([=!]=\s*)(\p{L}[\w.:-]*)"]
        .map(|source| Regex::new(source).expect("it is a regular expression"))
});

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let menu = map_entries(file, |key, value| {
        Some(match key {
            "inputs" => vec![("inputs", Tree::map(value.entries().iter().map(|(key, each)| (key, input(each)))))],
            "events" => {
                imported.note_unknown_keys(value, &["open", "close"]);
                let events = [("open-actions", "open"), ("close-actions", "close")]
                    .map(|(ours, theirs)| (ours, value.get(theirs).tree.clone()));
                events.into_iter().filter(|(_, actions)| *actions != Tree::Null).collect()
            }
            _ => return None,
        })
    });
    let [input, data, _] = &*PATTERNS;
    with_quotes(
        &menu.map_text(&mut |text| data.replace_all(&input.replace_all(text, "{$1}"), "{variable_$1}").into_owned()),
    )
}

/// Converts an input. In KaMenu, an option's value is the part before `=>`, or else its whole text.
fn input(input: &Located) -> Tree {
    let option = |text: &str| {
        let (value, label) = text.split_once("=>").unwrap_or((text, text));
        (value.trim().to_owned(), label.trim().to_owned())
    };
    map_entries(input, |key, value| match key {
        "options" if value.tree.entries().is_empty() => {
            Some(vec![("options", Tree::map(value.items().iter().map(Located::text).map(option)))])
        }
        "default-id" => Some(vec![("default", value.tree.clone())]),
        _ => None,
    })
}

/// Quotes bare words in comparisons. KaMenu reads them as text, but we would read them as placeholders.
fn with_quotes(tree: &Tree) -> Tree {
    let [.., bare_word] = &*PATTERNS;
    let entry = |(key, value): &(String, Tree)| match value {
        Tree::Scalar(line) if key.to_lowercase().ends_with("condition") => {
            (key.clone(), bare_word.replace_all(line, "$1'$2'").as_ref().into())
        }
        _ => (key.clone(), with_quotes(value)),
    };
    match tree {
        Tree::Map(entries) => Tree::Map(entries.iter().map(entry).collect()),
        Tree::List(items) => items.iter().map(with_quotes).collect(),
        other => other.clone(),
    }
}
