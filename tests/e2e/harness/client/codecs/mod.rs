//! What the game checks while it decodes a packet, beyond the packet's layout. A failure disconnects the client.

mod dialog;
mod item;
mod text;

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use crate::harness::Packet;
use crate::harness::schema::Outcome;

pub fn check(version: i32, packet: &Packet) -> Outcome<()> {
    check_fields(version, packet).map_err(|why| format!("the client cannot decode {}: {why}", packet.name))
}

fn check_fields(version: i32, packet: &Packet) -> Outcome<()> {
    let text = |field: &str| text::check_field(version, &packet[field]);
    match packet.name.as_str() {
        "disconnect" if packet.state == "login" => text::check_login_reason(version, packet.text("reason")),
        "disconnect" | "kick_disconnect" => text("reason"),
        "system_chat" => text("content"),
        "action_bar" | "set_title_text" | "set_title_subtitle" | "title" => text("text"),
        "boss_bar" => text("title"),
        "open_window" => text("windowTitle"),
        "show_dialog" => dialog::check(version, packet["dialog"].get("inline").unwrap_or(&packet["dialog"])),
        "window_items" => list(&packet["items"]).iter().try_for_each(|item| item::check_slot(version, item)),
        "set_slot" => item::check_slot(version, &packet["item"]),
        "named_sound_effect" if version >= 393 => optional(&packet["soundName"], identifier),
        "entity_sound_effect" => optional(&packet["sound"]["inline"]["soundName"], identifier),
        _ => Ok(()),
    }
}

fn require(holds: bool, otherwise: impl Into<String>) -> Outcome<()> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

fn optional(value: &Value, check: impl FnOnce(&Value) -> Outcome<()>) -> Outcome<()> {
    if value.is_null() { Ok(()) } else { check(value) }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn string(value: &Value) -> Outcome<&str> {
    value.as_str().ok_or_else(|| format!("{value} is not a string"))
}

fn in_range(value: &Value, range: std::ops::RangeInclusive<i64>) -> Outcome<()> {
    require(value.as_i64().is_some_and(|number| range.contains(&number)), format!("{value} is not in {range:?}"))
}

fn identifier(value: &Value) -> Outcome<()> {
    static FORM: LazyLock<Regex> = LazyLock::new(|| Regex::new("^([a-z0-9_.-]*:)?[a-z0-9/_.-]*$").unwrap());
    require(FORM.is_match(string(value)?), format!("{value} is not an identifier"))
}
