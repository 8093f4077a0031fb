//! Items, as the game's `ItemStack` reads them.

use serde_json::Value;

use super::{identifier, in_range, list, optional, require, string, text};
use crate::harness::data::data;
use crate::harness::schema::Outcome;

const MAX_LORE: usize = 256;

/// Checks an item in a window.
pub fn check_slot(version: i32, slot: &Value) -> Outcome<()> {
    list(&slot["components"]).iter().try_for_each(|component| match component["type"].as_str() {
        Some("custom_name") => text::check(version, &component["data"]),
        Some("lore") => check_lore(&component["data"], |line| text::check(version, line)),
        _ => Ok(()),
    })
}

fn check_lore(lore: &Value, check_line: impl Fn(&Value) -> Outcome<()>) -> Outcome<()> {
    require(list(lore).len() <= MAX_LORE, "the lore has too many lines")?;
    list(lore).iter().try_for_each(check_line)
}

/// Checks an item in a dialog or in text, as `ItemStack.validateStrict` does.
pub fn check_stack(version: i32, stack: &Value) -> Outcome<()> {
    let name = string(&stack["id"])?.trim_start_matches("minecraft:");
    let kind = list(data(version.min(775), "items")).iter().find(|item| item["name"] == name);
    let kind = kind.ok_or_else(|| format!("there is no item {name}"))?;
    if version < 766 {
        return Ok(());
    }
    require(name != "air", "an item is air")?;
    optional(&stack["count"], |count| in_range(count, 1..=99))?;
    let components = &stack["components"];
    for (component, value) in components.as_object().into_iter().flatten() {
        check_component(version, component, value)?;
    }
    let stack_size = components.get("minecraft:max_stack_size").unwrap_or(&kind["stackSize"]).as_i64();
    let is_damageable = kind.get("maxDurability").is_some() && components.get("!minecraft:max_damage").is_none();
    require(!is_damageable || stack_size == Some(1), format!("{name} is both damageable and stackable"))?;
    require(stack["count"].as_i64() <= stack_size, format!("{} is above the stack size of {name}", stack["count"]))
}

fn check_component(version: i32, component: &str, value: &Value) -> Outcome<()> {
    // Before 1.21.5, an item's text is JSON in a string.
    let line = |line: &Value| match version {
        ..770 => text::check(version, &text::parse(version, string(line)?)?),
        _ => text::check(version, line),
    };
    match (component, version) {
        ("minecraft:custom_name", _) => line(value),
        ("minecraft:lore", _) => check_lore(value, line),
        ("minecraft:max_stack_size", _) => in_range(value, 1..=99),
        ("minecraft:profile", _) => check_profile(value),
        ("minecraft:item_model", 768..) => identifier(value),
        ("minecraft:custom_model_data", _) => require(value.is_object() == (version >= 769), "bad model data"),
        ("minecraft:enchantment_glint_override" | "!minecraft:max_damage", _)
        | ("minecraft:tooltip_display", 770..) => Ok(()),
        _ => Err(format!("the harness knows no component {component} in this version")),
    }
}

pub fn check_profile(profile: &Value) -> Outcome<()> {
    optional(&profile["name"], |name| {
        let name = string(name)?;
        require(
            name.len() <= 16 && name.chars().all(|c| c.is_ascii_graphic()),
            format!("{name} is not a player's name"),
        )
    })?;
    optional(&profile["id"], |id| require(list(id).len() == 4, "a profile's id is not four numbers"))?;
    optional(&profile["texture"], identifier)
}
