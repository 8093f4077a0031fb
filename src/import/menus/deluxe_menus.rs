//! DeluxeMenus' `gui_menus` folder, and the menus in its `config.yml`.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{MenuFormat, map_entries, set};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

pub const DELUXE_MENUS: MenuFormat = MenuFormat { marker_keys: &["menu_title"], folder: None, convert: menu };

const DEFAULT_SIZE: u32 = 54;
const DEFAULT_INTERVAL: &str = "10";
const DEFAULT_PRIORITY: &str = "1";

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let items = file.get("items").entries();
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
    menu.map_text(&mut action)
}

fn item(item: &Located, has_priorities: bool, imported: &mut ImportResult) -> Tree {
    let mut map_entries = map_entries(item, |key, value| {
        Some(match key {
            "material" => vec![material(value.text())],
            "dynamic-amount" => vec![("amount", value.tree.clone())],
            "amount" if item.get("dynamic_amount").is_set() => Vec::new(),
            "update" => Vec::new(),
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
        set(&mut map_entries, "priority", DEFAULT_PRIORITY.into());
    }
    map_entries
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

/// Converts a DeluxeMenus action to our syntax. Any other text is returned unchanged.
fn action(line: &str) -> String {
    let Some((kind, rest)) = line.strip_prefix('[').and_then(|open| open.split_once(']')) else { return line.into() };
    match (kind.to_lowercase().as_str(), &rest.trim().splitn(4, ' ').collect::<Vec<_>>()[..]) {
        ("commandevent", _) => format!("[player]{rest}"),
        ("meta", ["set", key, _, value]) => format!("[set-variable] {key} {value}"),
        ("meta", ["remove", key, ..]) => format!("[set-variable] {key}"),
        ("message", [""]) => "[message] &r".into(),
        _ => line.into(),
    }
}
