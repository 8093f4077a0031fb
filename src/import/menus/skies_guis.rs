//! SkiesGUIs' `guis` folder.

use super::{Plugin, respelled};
use crate::import::imported::Haul;
use crate::import::located_value::Spot;
use crate::yaml::tree::Tree;

pub const SKIES_GUIS: Plugin = Plugin { marks: &["items"], folder: None, respell: menu };

fn menu(file: &Spot, haul: &mut Haul) -> Tree {
    let Tree::Map(entries) = part(file, haul) else { return Tree::Null };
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
fn part(spot: &Spot, haul: &mut Haul) -> Tree {
    if spot.tree.entries().is_empty() {
        return spot.tree.clone();
    }
    let kind = spot.get("type").text().to_lowercase();
    let own = respelled(spot, |key, value| match key {
        "click-type" => Some(vec![("click", value.tree.clone())]),
        "economy" if kind.starts_with("currency") => Some(Vec::new()),
        "currency"
            if kind.starts_with("currency") && haul.config.logic.vocabulary.currency(Some(value.text())).is_err() =>
        {
            if !value.text().is_empty() {
                haul.note(value, format!("there is no currency `{}`; the first one stands in for it", value.text()));
            }
            Some(Vec::new())
        }
        "strict" if kind.ends_with("_item") => Some(Vec::new()),
        "permission-level" => {
            haul.note(value, "left out: a player's command runs with their own permissions");
            Some(Vec::new())
        }
        _ => None,
    });
    let inner = |(key, value): &(String, Tree)| {
        (key.clone(), if value.entries().is_empty() { value.clone() } else { part(&spot.get(key), haul) })
    };
    Tree::Map(own.entries().iter().map(inner).collect())
}
