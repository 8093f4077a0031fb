//! The messages between the proxy and a plugin. A plugin can send anything, so nothing here is trusted.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use uuid::Uuid;

use crate::lang::events::{EventPlayer, Side};
use crate::lang::plugin_extensions::ExtensionKind;
use crate::protocol::text::Text;
use crate::text::markup::{Template, Value};
use crate::text::messages::Message;

/// A message from the proxy to a plugin.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum PluginCall<'a> {
    /// Runs the modules' top levels.
    Start,
    Load {
        state: &'a Json,
    },
    Unload,
    Export {
        name: &'a str,
        args: &'a [Json],
    },
    Event {
        listener: usize,
        event: &'a Json,
        decides: bool,
    },
    Command {
        command: usize,
        line: &'a str,
        player: Option<EventPlayer>,
        granted: Vec<&'a str>,
    },
    Complete {
        command: usize,
        line: &'a str,
        player: Option<EventPlayer>,
        granted: Vec<&'a str>,
    },
    Provide {
        what: ExtensionKind,
        name: &'a str,
        player: EventPlayer,
        args: &'a [String],
    },
    Reply {
        request: u64,
        outcome: Result<Json, String>,
    },
}

/// A message from a plugin to the proxy.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum PluginRequest {
    Players,
    Player {
        name: String,
    },
    Worlds,
    Broadcast {
        text: LocalizedText,
    },
    For {
        player: Uuid,
        #[serde(rename = "deed")]
        action: PlayerAction,
    },
    Placeholder {
        name: String,
        value: Option<String>,
        player: Option<Uuid>,
    },
    Load {
        keys: Vec<String>,
    },
    Scan {
        prefix: String,
        after: String,
    },
    Save {
        expected: Vec<(String, Option<String>)>,
        changes: Vec<(String, Option<String>)>,
    },
    Emit {
        event: String,
        data: Json,
    },
    Import {
        plugin: String,
        name: String,
        args: Vec<Json>,
    },
    Run {
        line: String,
    },
    Fetch {
        url: String,
        method: String,
        headers: BTreeMap<String, String>,
        body: Option<String>,
    },
    File {
        path: String,
        #[serde(rename = "deed")]
        action: FileOperation,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlayerAction {
    Tell { text: LocalizedText },
    Kick { reason: LocalizedText },
    Connect { world: String },
    Has { permission: String },
    Value { placeholder: String },
    Test { condition: Json, values: BTreeMap<String, String> },
    Perform { actions: Json, values: BTreeMap<String, String> },
    Send { to: Side, channel: String, data: Vec<u8> },
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileOperation {
    Read,
    Write(String),
    List,
}

/// Text for a player, in whichever languages the plugin has it.
#[derive(Clone, Deserialize)]
#[serde(try_from = "WrittenWording")]
pub struct LocalizedText(pub Message);

#[derive(Deserialize)]
#[serde(untagged, expecting = "text must be a string, or come from text``, markup() or tr()")]
enum WrittenWording {
    Plain(String),
    Styled { markup: IndexMap<String, String>, values: BTreeMap<String, String> },
}

impl TryFrom<WrittenWording> for LocalizedText {
    type Error = String;

    fn try_from(written: WrittenWording) -> Result<Self, String> {
        let (markup, values) = match written {
            WrittenWording::Plain(text) => {
                (IndexMap::from([(String::new(), "{text}".into())]), [("text".into(), text)].into())
            }
            WrittenWording::Styled { markup, values } => (markup, values),
        };
        let render = |(locale, source): (String, String)| -> Result<(String, Text), String> {
            let template = source.parse::<Template>().map_err(|error| error.to_string())?;
            Ok((locale, template.render(&|name| values.get(name).cloned().map(Value::Plain))))
        };
        markup.into_iter().map(render).collect::<Result<_, _>>().map(|versions| Self(Message::translated(versions)))
    }
}

/// What a plugin has registered by the end of its `onLoad`.
#[derive(Clone, Default, Deserialize)]
pub struct Registry {
    pub listeners: Vec<Listener>,
    pub commands: Vec<Command>,
    pub help: Vec<Usage>,
    pub provided: Vec<(ExtensionKind, String)>,
    pub exports: Exports,
}

#[derive(Clone, Deserialize)]
pub struct Listener {
    pub event: String,
    pub priority: i32,
    #[serde(default)]
    pub monitor: bool,
    pub channel: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Command {
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    pub permission: Option<String>,
    #[serde(default)]
    pub takes_over: bool,
    pub usages: Vec<Usage>,
}

impl Command {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.aliases)
    }
}

#[derive(Clone, Deserialize)]
pub struct Usage {
    pub usage: String,
    pub description: Option<LocalizedText>,
    /// The sender needs all of these permissions.
    pub permissions: Vec<String>,
}

#[derive(Clone, Default, Deserialize)]
pub struct Exports {
    pub functions: Vec<String>,
    pub values: BTreeMap<String, Json>,
}

/// A listener's decision about an event.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ListenerResult {
    pub cancels: bool,
    pub reason: Option<LocalizedText>,
    pub redirect: Option<String>,
    pub motd: Option<LocalizedText>,
    pub online: Option<usize>,
    pub max: Option<usize>,
}

/// The result of a plugin's command, or of a condition, action or list that it provides.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum CallOutcome<T> {
    Done(T),
    Refused(LocalizedText),
    PlayersOnly,
    /// The command was used wrongly. This holds the subcommands that matched, and any invalid word with its argument's
    /// name.
    Misused {
        path: String,
        misfit: Option<(String, String)>,
    },
}
