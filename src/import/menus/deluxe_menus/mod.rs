//! DeluxeMenus' `gui_menus` folder, and the menus in its `config.yml`.

mod actions;
mod requirements;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::action_lists::{KeyRole, role};
use super::{MenuFormat, map_entries, set, slots, without_duplicate_keys};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

pub const DELUXE_MENUS: MenuFormat = MenuFormat { marker_keys: &["menu_title"], folder: None, convert: menu };

const DEFAULT_SIZE: u32 = 54;
const DEFAULT_INTERVAL: &str = "10";
const DEFAULT_SLOT: &str = "0";
const DEFAULT_PRIORITY: &str = "1";

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let mut items = file.get("items").entries();
    items.retain(|(name, item)| {
        let has_material = item.get("material").is_set();
        if !has_material {
            imported.note(item, format!("left out: `{name}` was never shown, because it has no material"));
        }
        has_material
    });
    let has_priorities = items.iter().any(|(_, item)| item.get("priority").is_set());
    let mut menu = map_entries(file, |key, value| {
        Some(match key {
            "menu-title" => vec![("title", value.tree.items().first().cloned().unwrap_or_default())],
            "open-command" => vec![("command", value.tree.clone())],
            "inventory-type" => vec![("type", value.text().to_lowercase().replace("brewing", "brewing-stand").into())],
            "items" => {
                vec![("items", Tree::map(items.iter().map(|(key, each)| (key, item(each, has_priorities, imported)))))]
            }
            "size" | "register-command" | "update-interval" => Vec::new(),
            _ => return None,
        })
    });
    if matches!(menu.get("type").text(), None | Some("chest")) {
        let size = file.get("size");
        let size: u32 = imported.ok_or_note(&size, size.tree.read()).flatten().unwrap_or(DEFAULT_SIZE);
        set(&mut menu, "rows", size.clamp(1, DEFAULT_SIZE).div_ceil(9).to_string().into());
    }
    if items.iter().any(|(_, item)| item.get("update").flag() == Some(true)) {
        let seconds = file.get("update_interval").tree.text().unwrap_or(DEFAULT_INTERVAL);
        set(&mut menu, "refresh", format!("{seconds}s").into());
    }
    let mut menu = convert_logic(&without_duplicate_keys(&menu), &mut Vec::new());
    requirements::move_argument_requirements(&mut menu);
    slots::let_later_items_win(&mut menu, file, imported);
    menu
}

/// Converts every list of actions and of requirements.
fn convert_logic(tree: &Tree, path: &mut Vec<String>) -> Tree {
    let Tree::Map(entries) = tree else {
        return match role(path) {
            KeyRole::Actions => tree.items().iter().map(actions::convert).collect(),
            _ => tree.clone(),
        };
    };
    let entry = |(key, value): &(String, Tree)| {
        path.push(key.clone());
        let value = convert_logic(value, path);
        path.pop();
        (key.clone(), value)
    };
    let converted = Tree::Map(entries.iter().map(entry).collect());
    if converted.get("requirements").entries().is_empty() { converted } else { requirements::convert_list(converted) }
}

fn item(item: &Located, has_priorities: bool, imported: &mut ImportResult) -> Tree {
    let mut converted = map_entries(item, |key, value| {
        Some(match key {
            "material" => vec![material(value.text())],
            "dynamic-amount" => vec![("amount", value.tree.clone())],
            "amount" if item.get("dynamic_amount").is_set() => Vec::new(),
            "update" => Vec::new(),
            // A list of `slots` wins over `slot`.
            "slot" if item.get("slots").is_set() => Vec::new(),
            "slot" => vec![("slots", value.tree.clone())],
            _ if key.starts_with("hide-") => {
                value.flag().filter(|is_on| *is_on).map(|_| ("hide-details", "true".into())).into_iter().collect()
            }
            _ if key.contains("-click-") && item.get("click_commands").is_set() => {
                imported.note(value, "left out: DeluxeMenus ignores this key when the item has `click_commands`");
                Vec::new()
            }
            _ => return None,
        })
    });
    if has_priorities && !item.get("priority").is_set() {
        set(&mut converted, "priority", DEFAULT_PRIORITY.into());
    }
    if !converted.has("slots") {
        set(&mut converted, "slots", DEFAULT_SLOT.into());
    }
    converted
}

fn material(raw: &str) -> (&'static str, Tree) {
    match raw.split_once('-').map(|(kind, rest)| (kind.to_lowercase(), rest)) {
        Some((kind, name)) if kind == "head" => ("head", name.into()),
        Some((kind, skin)) if kind == "basehead" => ("skin", skin.into()),
        Some((kind, name)) if kind == "placeholder" => ("material", name.into()),
        Some((kind, id)) if kind == "texture" => {
            let textures = serde_json::json!({ "textures": { "SKIN": { "url": format!("http://textures.minecraft.net/texture/{id}") } } });
            ("skin", BASE64_STANDARD.encode(textures.to_string()).into())
        }
        _ => ("material", raw.into()),
    }
}
