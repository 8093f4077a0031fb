//! Text components, as the game's `ComponentSerialization`, `ClickEvent` and `HoverEvent` read them.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use super::{identifier, in_range, item, list, optional, require, string};
use crate::harness::data::data;
use crate::harness::schema::Outcome;

/// Checks a packet's text field, which is JSON in a string before 1.20.3 and NBT from then on.
pub fn check_field(version: i32, field: &Value) -> Outcome<()> {
    optional(field, |field| {
        if version < 765 { check(version, &parse(version, string(field)?)?) } else { check(version, field) }
    })
}

/// The client reads this without any registry, so it cannot read a dialog there.
pub fn check_login_reason(version: i32, json: &str) -> Outcome<()> {
    require(!json.contains(r#""show_dialog""#), "there is no dialog registry yet")?;
    check(version, &parse(version, json)?)
}

pub fn parse(version: i32, json: &str) -> Outcome<Value> {
    let length = json.encode_utf16().count();
    let limit = if version < 393 { 32_767 } else { 262_144 };
    require(length <= limit, format!("its JSON has {length} characters"))?;
    serde_json::from_str(json).map_err(|error| error.to_string())
}

pub fn check(version: i32, component: &Value) -> Outcome<()> {
    match component {
        Value::String(_) => Ok(()),
        Value::Array(parts) => {
            require(!parts.is_empty(), "a list of components is empty")?;
            parts.iter().try_for_each(|part| check(version, part))
        }
        Value::Object(_) => {
            content(version, component)?;
            style(version, component)?;
            optional(&component["extra"], |children| check(version, children))
        }
        _ => Err(format!("{component} is not a component")),
    }
}

fn content(version: i32, component: &Value) -> Outcome<()> {
    static SELECTOR: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"^(@[aeprsn](\[(\w+=[\w.!]+,?)*\])?|[\w.+-]{1,16})$").unwrap());
    let has = |field: &str, since: i32| version >= since && component.get(field).is_some();
    if has("text", 0) || has("keybind", 335) {
        Ok(())
    } else if has("translate", 0) {
        list(&component["with"]).iter().try_for_each(|argument| check(version, argument))
    } else if has("score", 0) {
        string(&component["score"]["name"]).and(string(&component["score"]["objective"])).map(drop)
    } else if has("selector", 0) {
        let selector = string(&component["selector"])?;
        require(version < 768 || SELECTOR.is_match(selector), format!("{selector} is not a selector"))?;
        optional(&component["separator"], |separator| check(version, separator))
    } else if has("sprite", 773) {
        identifier(&component["sprite"]).and(optional(&component["atlas"], identifier))
    } else if has("player", 773) {
        item::check_profile(&component["player"])
    } else {
        Err(format!("{component} has no content that this version knows"))
    }
}

fn style(version: i32, component: &Value) -> Outcome<()> {
    optional(&component["font"], identifier)?;
    optional(&component["shadow_color"], |color| in_range(color, i32::MIN.into()..=i32::MAX.into()))?;
    let [click_field, hover_field] =
        if version >= 770 { ["click_event", "hover_event"] } else { ["clickEvent", "hoverEvent"] };
    optional(&component[click_field], |event| click(version, event))?;
    optional(&component[hover_field], |event| hover(version, event))
}

fn click(version: i32, event: &Value) -> Outcome<()> {
    static URL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"^(?i:https?)://([^\s"<>\\^`{|}%\p{Cc}]|%[[:xdigit:]]{2})+$"#).unwrap());
    match (string(&event["action"])?, version) {
        ("open_url" | "run_command" | "suggest_command" | "change_page", ..770) | ("copy_to_clipboard", 573..) => {
            string(&event["value"]).map(drop)
        }
        ("open_url", _) => require(URL.is_match(string(&event["url"])?), "a URL is invalid"),
        ("run_command" | "suggest_command", _) => {
            let is_forbidden = |c: char| c == '§' || c.is_ascii_control();
            require(!string(&event["command"])?.contains(is_forbidden), "a command has a forbidden character")
        }
        ("change_page", _) => in_range(&event["page"], 1..=i32::MAX.into()),
        ("custom", 771..) => identifier(&event["id"]),
        // No backend of the tests has a dialog in its registry.
        ("show_dialog", 771..) => super::dialog::check(version, &event["dialog"]),
        (action, _) => Err(format!("this version has no click action {action}")),
    }
}

fn hover(version: i32, event: &Value) -> Outcome<()> {
    let contents = if version >= 770 { event } else { &event["contents"] };
    match (string(&event["action"])?, version) {
        (_, ..735) | ("show_text", 770..) => check(version, &event["value"]),
        ("show_text", _) => check(version, contents),
        ("show_item", _) => item::check_stack(version, contents),
        ("show_entity", _) => {
            let [kind, id] = if version >= 770 { ["id", "uuid"] } else { ["type", "id"] };
            let name = string(&contents[kind])?.trim_start_matches("minecraft:");
            let is_known = list(data(version.min(775), "entities")).iter().any(|entity| entity["name"] == name);
            require(is_known, format!("there is no entity {name}"))?;
            require(uuid::Uuid::try_parse(string(&contents[id])?).is_ok(), "an entity's UUID is invalid")?;
            optional(&contents["name"], |name| check(version, name))
        }
        (action, _) => Err(format!("there is no hover action {action}")),
    }
}
