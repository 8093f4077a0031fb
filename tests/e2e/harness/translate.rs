//! Tests name packets and fields as 1.20.2 does. This module translates them to and from other versions.

use serde_json::{Value, json};

use super::schema::Outcome;

/// Each channel's modern name and its name before 1.13.
const CHANNELS: [[&str; 2]; 4] = [
    ["minecraft:brand", "MC|Brand"],
    ["minecraft:register", "REGISTER"],
    ["minecraft:unregister", "UNREGISTER"],
    ["bungeecord:main", "BungeeCord"],
];
/// The channel that replaces the client's ping request before 1.20.2.
const SYNC: &str = "test:sync";

fn with(mut fields: Value, more: Value) -> Value {
    more.as_object().unwrap().iter().for_each(|(key, value)| fields[key] = value.clone());
    fields
}

/// Translates a packet into its equivalents in this version. There may be none.
pub fn to_version(version: i32, name: &str, fields: Value) -> Vec<(&str, Value)> {
    let number = |key| fields[key].as_i64().unwrap_or(0);
    vec![match (name, version) {
        ("ping_request" | "ping_response", ..764) => ("custom_payload", json!({ "channel": SYNC })),
        ("custom_payload", ..393) => {
            let old = CHANNELS
                .iter()
                .find(|[new, _]| fields["channel"] == *new)
                .map_or(fields["channel"].clone(), |[_, old]| json!(old));
            (name, with(fields, json!({ "channel": old })))
        }
        ("chat_message", ..759) => ("chat", fields),
        ("chat_command", ..759) => {
            ("chat", json!({ "message": format!("/{}", fields["command"].as_str().unwrap_or("")) }))
        }
        ("use_item", 47) => ("block_place", json!({ "location": { "x": -1, "y": -1, "z": -1 }, "direction": -1 })),
        ("block_dig", 777..) if number("status") > 0 => {
            let status = number("status") + 1;
            (name, with(fields, json!({ "status": status })))
        }
        ("position" | "position_look", 777..) if fields["teleportId"].is_null() => {
            return vec![(name, fields), ("tick_end", json!({}))];
        }
        ("window_click", ..755) if fields["action"].is_null() => (name, with(fields, json!({ "action": 7 }))),
        ("window_items", ..756) => return vec![(name, fields), ("set_slot", json!({ "windowId": -1, "slot": -1 }))],
        ("bundle_delimiter", ..762) | ("declare_commands", ..393) => return Vec::new(),
        ("game_state_change", ..765) if fields["reason"] == 13 => return Vec::new(),
        ("damage_event", ..762) => ("entity_status", with(fields, json!({ "entityStatus": 2 }))),
        ("entity_destroy", 755) => ("destroy_entity", json!({ "entityId": fields["entityIds"][0] })),
        ("rel_entity_move", 47) => {
            let step = number("dX") / 128;
            (name, with(fields, json!({ "dX": step })))
        }
        ("rel_entity_move", 777..) => (name, with(fields, json!({ "steps": 2, "ticks": 3 }))),
        ("teams", 47) => ("scoreboard_team", fields),
        ("add_resource_pack", ..765) => ("resource_pack_send", fields),
        _ => (name, fields),
    }]
}

pub fn from_version(version: i32, is_client: bool, name: &str, fields: Value) -> Outcome<(String, Value)> {
    let number = |key| fields[key].as_i64().unwrap_or(0);
    let (name, fields) = match (name, version) {
        ("custom_payload", _) if fields["channel"] == SYNC => {
            (if is_client { "ping_response" } else { "ping_request" }, json!({}))
        }
        ("custom_payload", ..393) => {
            match CHANNELS.iter().find(|names| names.iter().any(|each| fields["channel"] == *each)) {
                Some([new, _]) if fields["channel"] == *new => return Err(format!("there is no channel {new} yet")),
                Some([new, _]) => (name, with(fields, json!({ "channel": new }))),
                None => (name, fields),
            }
        }
        ("chat", _) if is_client => match number("position") {
            0 => ("player_chat", fields),
            1 => ("system_chat", json!({ "content": fields["message"] })),
            _ => ("action_bar", json!({ "text": fields["message"] })),
        },
        ("chat", _) => match fields["message"].as_str().unwrap() {
            long if long.chars().count() > if version < 315 { 100 } else { 256 } => {
                return Err("a chat message is too long".into());
            }
            line => line
                .trim()
                .strip_prefix('/')
                .map_or(("chat_message", fields.clone()), |command| ("chat_command", json!({ "command": command }))),
        },
        ("title", _) => {
            let mut actions = vec![
                "set_title_text",
                "set_title_subtitle",
                "action_bar",
                "set_title_time",
                "hide_title",
                "clear_titles",
            ];
            actions.retain(|action| version >= 315 || *action != "action_bar");
            (actions[number("action") as usize], fields)
        }
        ("block_place", 47) if fields["direction"] == -1 => ("use_item", json!({ "hand": 0 })),
        ("block_place", 47) => (name, with(fields, json!({ "hand": 0 }))),
        ("block_dig", 777..) if number("status") > 1 => {
            let status = number("status") - 1;
            (name, with(fields, json!({ "status": status })))
        }
        // The server resends the window when a client claims an impossible item, as later versions do for a wrong state
        // id.
        ("window_click", ..756) if fields["item"]["itemCount"] == 127 || fields["cursorItem"]["itemCount"] == 127 => {
            (name, with(fields, json!({ "stateId": -1 })))
        }
        ("scoreboard_team", _) => ("teams", fields),
        _ => (name, fields),
    };
    Ok((name.to_owned(), fields))
}
