//! Dialogs, as the classes in the game's `net.minecraft.server.dialog` read them.

use serde_json::Value;

use super::{identifier, in_range, item, list, optional, require, string, text};
use crate::harness::schema::Outcome;

pub fn check(version: i32, dialog: &Value) -> Outcome<()> {
    require(dialog.is_object(), format!("the registry has no dialog {dialog}"))?;
    text::check(version, &dialog["title"])?;
    require(dialog["pause"] == 0 || dialog["after_action"] != "none", "a dialog would pause the game for good")?;
    list(&dialog["body"]).iter().try_for_each(|part| body(version, part))?;
    list(&dialog["inputs"]).iter().try_for_each(|each| input(version, each))?;
    let button = |each: &Value| button(version, each);
    match string(&dialog["type"])? {
        "minecraft:notice" => optional(&dialog["action"], button),
        "minecraft:confirmation" => button(&dialog["yes"]).and(button(&dialog["no"])),
        "minecraft:multi_action" => {
            require(!list(&dialog["actions"]).is_empty(), "a dialog has no actions")?;
            list(&dialog["actions"]).iter().try_for_each(button)?;
            optional(&dialog["columns"], positive).and(optional(&dialog["exit_action"], button))
        }
        "minecraft:server_links" => Ok(()),
        kind => Err(format!("the harness knows no dialog of the type {kind}")),
    }
}

fn positive(number: &Value) -> Outcome<()> {
    in_range(number, 1..=i32::MAX.into())
}

fn width(element: &Value) -> Outcome<()> {
    optional(&element["width"], |width| in_range(width, 1..=1024))
}

fn button(version: i32, button: &Value) -> Outcome<()> {
    text::check(version, &button["label"])?;
    optional(&button["tooltip"], |tooltip| text::check(version, tooltip))?;
    optional(&button["action"]["id"], identifier).and(width(button))
}

fn body(version: i32, part: &Value) -> Outcome<()> {
    let message = |message: &Value| text::check(version, &message["contents"]).and(width(message));
    match string(&part["type"])? {
        "minecraft:plain_message" => message(part),
        "minecraft:item" => item::check_stack(version, &part["item"]).and(optional(&part["description"], message)),
        kind => Err(format!("there is no body of the type {kind}")),
    }
}

fn input(version: i32, input: &Value) -> Outcome<()> {
    let key = string(&input["key"])?;
    require(key.chars().all(|c| c.is_alphanumeric() || c == '_'), format!("{key} is not an input's key"))?;
    text::check(version, &input["label"]).and(width(input))?;
    match string(&input["type"])? {
        "minecraft:text" => {
            optional(&input["max_length"], positive).and(optional(&input["multiline"]["max_lines"], positive))?;
            let length = input["initial"].as_str().unwrap_or_default().encode_utf16().count();
            require(length as i64 <= input["max_length"].as_i64().unwrap_or(32), "an input starts out too long")
        }
        "minecraft:single_option" => {
            let options = list(&input["options"]);
            let chosen = options.iter().filter(|option| option["initial"] == 1).count();
            require(!options.is_empty() && chosen <= 1, "an input has no options, or several are chosen")?;
            options.iter().try_for_each(|option| text::check(version, &option["display"]))
        }
        "minecraft:number_range" => {
            let [start, end, step, initial] = ["start", "end", "step", "initial"].map(|field| input[field].as_f64());
            require(step > Some(0.0) && (start..=end).contains(&initial), "a slider's numbers are out of range")
        }
        "minecraft:boolean" => Ok(()),
        kind => Err(format!("there is no input of the type {kind}")),
    }
}
