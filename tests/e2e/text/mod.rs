//! Markup in the config, and the text that each client gets for it.

mod adventure;
mod limits;
mod tags;

use serde_json::{Value, json};

use crate::harness::*;

/// A config in which `/show` sends each piece of markup as a chat message.
fn showing(markup: &[impl AsRef<str>]) -> Setup {
    let actions: Vec<_> = markup.iter().map(|each| json!({ "type": "message", "text": each.as_ref() })).collect();
    Setup::rules(&format!("\n/show: {{ actions: {} }}", json!(actions)))
}

/// Runs a command, and returns the components of the next chat messages.
fn messages(client: &Client, command: &str, count: usize) -> Vec<Value> {
    client.command(command);
    let component =
        |content: &Value| content.as_str().map_or_else(|| content.clone(), |json| serde_json::from_str(json).unwrap());
    (0..count).map(|_| component(&client.receives("system_chat")["content"])).collect()
}
