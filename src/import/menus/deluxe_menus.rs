//! DeluxeMenus' `gui_menus` folder, and the menus in its `config.yml`.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{Plugin, respelled, set};
use crate::import::imported::Haul;
use crate::import::located_value::Spot;
use crate::yaml::tree::Tree;

pub const DELUXE_MENUS: Plugin = Plugin { marks: &["menu_title"], folder: None, respell: menu };

const USUAL_SIZE: u32 = 54;
const USUAL_INTERVAL: &str = "10";
const USUAL_PRIORITY: &str = "1";

fn menu(file: &Spot, haul: &mut Haul) -> Tree {
    let items = file.get("items").entries();
    let has_priorities = items.iter().any(|(_, item)| item.get("priority").is_set());
    let mut menu = respelled(file, |key, value| {
        Some(match key {
            "menu-title" => vec![("title", value.tree.items().first().cloned().unwrap_or_default())],
            "open-command" => vec![("command", value.tree.clone())],
            "inventory-type" => vec![("type", value.text().to_lowercase().replace("brewing", "brewing-stand").into())],
            "items" => {
                vec![("items", Tree::map(items.iter().map(|(key, each)| (key, item(each, has_priorities, haul)))))]
            }
            "size" | "register-command" | "update-interval" => Vec::new(),
            _ => return None,
        })
    });
    if matches!(menu.get("type").text(), None | Some("chest")) {
        let size = file.get("size");
        let size: u32 = haul.keep(&size, size.tree.read()).flatten().unwrap_or(USUAL_SIZE);
        set(&mut menu, "rows", size.clamp(1, USUAL_SIZE).div_ceil(9).to_string().into());
    }
    if items.iter().any(|(_, item)| item.get("update").flag() == Some(true)) {
        let seconds = file.get("update_interval").tree.text().unwrap_or(USUAL_INTERVAL);
        set(&mut menu, "refresh", format!("{seconds}s").into());
    }
    menu.rewritten(&mut action)
}

fn item(item: &Spot, has_priorities: bool, haul: &mut Haul) -> Tree {
    let mut respelled = respelled(item, |key, value| {
        Some(match key {
            "material" => vec![material(value.text())],
            "dynamic-amount" => vec![("amount", value.tree.clone())],
            "amount" if item.get("dynamic_amount").is_set() => Vec::new(),
            "update" => Vec::new(),
            _ if key.starts_with("hide-") => {
                value.flag().filter(|is_on| *is_on).map(|_| ("hide-details", "true".into())).into_iter().collect()
            }
            _ if key.contains("-click-") && item.get("click_commands").is_set() => {
                haul.note(value, "left out: DeluxeMenus ignores it, since there are `click_commands`");
                Vec::new()
            }
            _ => return None,
        })
    });
    if has_priorities && !item.get("priority").is_set() {
        set(&mut respelled, "priority", USUAL_PRIORITY.into());
    }
    respelled
}

fn material(written: &str) -> (&'static str, Tree) {
    match written.split_once('-').map(|(kind, rest)| (kind.to_lowercase(), rest)) {
        Some((kind, name)) if kind == "head" => ("head", name.into()),
        Some((kind, skin)) if kind == "basehead" => ("skin", skin.into()),
        Some((kind, name)) if kind == "placeholder" => ("material", name.into()),
        Some((kind, id)) if kind == "texture" => {
            let textures = serde_json::json!({ "textures": { "SKIN": { "url": format!("http://textures.minecraft.net/texture/{id}") } } });
            ("skin", BASE64_STANDARD.encode(textures.to_string()).into())
        }
        _ => ("material", written.into()),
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
