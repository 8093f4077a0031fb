//! SkiesGUIs' `guis` folder.

use super::{MenuFormat, map_entries};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

pub const SKIES_GUIS: MenuFormat = MenuFormat { marker_keys: &["items"], folder: None, convert: menu };

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let Tree::Map(entries) = part(file, imported) else { return Tree::Null };
    let key = |key: String| match key.as_str() {
        "size" => "rows".into(),
        "alias_commands" => "command".into(),
        _ => key,
    };
    let has_size = file.get("size").is_set();
    Tree::map(
        entries
            .into_iter()
            .map(|(name, value)| (key(name), value))
            .chain((!has_size).then(|| ("rows".into(), "6".into()))),
    )
}

/// A map with a `type` is an action or a requirement.
fn part(located: &Located, imported: &mut ImportResult) -> Tree {
    if located.tree.entries().is_empty() {
        return located.tree.clone();
    }
    let kind = located.get("type").text().to_lowercase();
    let own = map_entries(located, |key, value| match key {
        "click-type" => Some(vec![("click", value.tree.clone())]),
        "economy" if kind.starts_with("currency") => Some(Vec::new()),
        "currency"
            if kind.starts_with("currency")
                && imported.config.logic.known_names.currency(Some(value.text())).is_err() =>
        {
            if !value.text().is_empty() {
                imported.note(
                    value,
                    format!(
                        "there is no currency `{}`, so the first currency in proxy.yml is used instead",
                        value.text()
                    ),
                );
            }
            Some(Vec::new())
        }
        "strict" if kind.ends_with("_item") => Some(Vec::new()),
        "permission-level" => {
            imported.note(value, "left out: a player's command always runs with that player's own permissions");
            Some(Vec::new())
        }
        _ => None,
    });
    let inner = |(key, value): &(String, Tree)| {
        (key.clone(), if value.entries().is_empty() { value.clone() } else { part(&located.get(key), imported) })
    };
    Tree::Map(own.entries().iter().map(inner).collect())
}
