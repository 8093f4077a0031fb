//! SkiesGUIs' `guis` folder.

use super::action_lists::{actions_in, is_harmless};
use super::{MenuFormat, set, slots, without_duplicate_keys};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

pub const SKIES_GUIS: MenuFormat = MenuFormat { marker_keys: &["items"], folder: None, convert: menu };

const DEFAULT_ROWS: &str = "6";
const DEFAULT_ITEM: &str = "barrier";
/// The main currency of Impactor, which is the economy that SkiesGUIs uses by default.
const MAIN_CURRENCY: &str = "dollars";

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let mut menu = without_duplicate_keys(&part(file, &Tree::Null, imported));
    let kind = file.get("type").text().to_lowercase();
    let rows = match kind.split_once("9x") {
        Some((_, rows)) => Some(rows),
        None => kind.is_empty().then(|| file.get("size").tree.text().unwrap_or(DEFAULT_ROWS)),
    };
    set(&mut menu, "size", Tree::Null);
    if let Some(rows) = rows {
        set(&mut menu, "type", Tree::Null);
        set(&mut menu, "rows", rows.into());
    }
    let commands = file.get("alias_commands");
    set(&mut menu, "alias_commands", Tree::Null);
    if !commands.items().is_empty() {
        let node = format!("skiesguis.open.{}", file.source.path.file_stem().unwrap_or_default().to_string_lossy());
        imported.note(
            &commands,
            format!("players need the permission `{node}` to open this menu, as they did in SkiesGUIs"),
        );
        set(&mut menu, "command", commands.tree.clone());
        set(&mut menu, "permission", node.into());
    }
    let with_item = |(name, item): &(String, Tree)| {
        let mut item = item.clone();
        if !item.has("item") {
            set(&mut item, "item", DEFAULT_ITEM.into());
        }
        (name.clone(), item)
    };
    let items = Tree::Map(menu.get("items").entries().iter().map(with_item).collect());
    set(&mut menu, "items", items);
    slots::let_later_items_win(&mut menu, file, imported);
    menu
}

/// Converts a map and the maps in it. One with a `type` is an action or a requirement, and `parent` is then its list.
fn part(located: &Located, parent: &Tree, imported: &mut ImportResult) -> Tree {
    if located.tree.entries().is_empty() {
        return located.tree.clone();
    }
    let entry = |(key, value): (&str, Located)| (key.to_owned(), part(&value, located.tree, imported));
    let mut converted = Tree::Map(located.entries().into_iter().map(entry).collect());
    let kind = located.get("type").text().to_lowercase();
    if !kind.is_empty() {
        convert_options(&mut converted, &kind, located, parent, imported);
        convert_requirement(&mut converted, &kind);
    }
    converted
}

fn convert_options(converted: &mut Tree, kind: &str, located: &Located, list: &Tree, imported: &mut ImportResult) {
    let click = Some(located.get("click_type")).filter(Located::is_set).unwrap_or(located.get("click"));
    set(converted, "click_type", Tree::Null);
    set(converted, "click", if let [only] = click.tree.items() { only } else { click.tree }.clone());
    // SkiesGUIs always runs an action whose chance is not between 0 and 1, such as the default of 0.
    if spelling::number(located.get("chance").text()).is_some_and(|chance| chance <= 0.0 || chance >= 1.0) {
        set(converted, "chance", Tree::Null);
    }
    if kind.starts_with("currency") {
        set(converted, "economy", Tree::Null);
        let ours = currency(&located.get("currency"), imported);
        set(converted, "currency", ours);
    }
    if kind.ends_with("_item") {
        set(converted, "strict", Tree::Null);
    }
    // Without its level the command may fail. If it is the payment for other actions, the key stays and disables them.
    let level = located.get("permission_level");
    if level.is_set() && actions_in(list).into_iter().filter(|action| !is_harmless(action)).count() <= 1 {
        imported.note(&level, "left out: a player's command always runs with that player's own permissions");
        set(converted, "permission_level", Tree::Null);
    }
}

/// Returns our name for a currency. Any other currency than the main one must exist here, because a price in gems must
/// not be paid in coins.
fn currency(written: &Located, imported: &mut ImportResult) -> Tree {
    let name = written.text().rsplit(':').next().unwrap_or_default();
    if name == MAIN_CURRENCY && imported.config.logic.known_names.currency(Some(name)).is_err() {
        let note =
            format!("there is no currency `{}`, so the first currency in proxy.yml is used instead", written.text());
        imported.note(written, note);
        return Tree::Null;
    }
    if name.is_empty() { Tree::Null } else { name.into() }
}

/// Writes out the defaults that differ from ours.
fn convert_requirement(requirement: &mut Tree, kind: &str) {
    match kind {
        "xp" if !requirement.has("level") => set(requirement, "level", "true".into()),
        "permission" => {
            let needs_one = requirement.get("mode").text().is_some_and(|mode| mode.eq_ignore_ascii_case("any"));
            let has_several = ["permission", "permissions"].iter().any(|key| requirement.get(key).items().len() > 1);
            set(requirement, "mode", Tree::Null);
            if has_several && !needs_one {
                set(requirement, "type", "PERMISSIONS".into());
            }
        }
        "item" => {
            // Its `strict` means that the data must match, which is always so here.
            set(requirement, "strict", Tree::Null);
            let comparison = match (requirement.get("comparison").text().unwrap_or("=="), requirement.has("amount")) {
                ("==", false) => ">=",
                ("!=", false) => "<",
                (written, _) => written,
            };
            let comparison = comparison.into();
            set(requirement, "comparison", comparison);
        }
        _ => {}
    }
}
