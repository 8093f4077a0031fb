//! What happens when a player clicks on text.

use serde_json::{Value, json};

use super::is_identifier;
use crate::protocol::Version;

use crate::protocol::version::{V1_15, V1_20_5, V1_21_5, V1_21_6};
use crate::protocol::world::namespaced;

/// A URL that was cut short could end in half an escape, so a longer one is left out.
const MAX_URL_BYTES: usize = 32_767;
/// Before 1.20.5, a client disconnects when it tries to send a longer command.
const MAX_OLD_COMMAND: usize = 256;
const SERVER_LINKS: &str = "minecraft:server_links";

#[derive(Clone, Debug, PartialEq)]
pub enum Click {
    OpenUrl(String),
    RunCommand(String),
    SuggestCommand(String),
    CopyToClipboard(String),
    ChangePage(i32),
    /// The identifier of a dialog in the backend's registry.
    ShowDialog(String),
    Custom {
        id: String,
        payload: Option<Value>,
    },
}

impl Click {
    /// Returns `None` if this version lacks the action, or if its client would disconnect over the value.
    pub(super) fn to_json(&self, version: Version) -> Option<Value> {
        let event = |action: &str, field: &str, value: &str| {
            let field = if version.since(V1_21_5) { field } else { "value" };
            json!({ "action": action, field: value })
        };
        match self {
            Self::OpenUrl(url) => is_url(url).then(|| event("open_url", "url", url)),
            Self::RunCommand(command) => {
                let fits = version.since(V1_20_5) || command.encode_utf16().count() <= MAX_OLD_COMMAND;
                (fits && is_chat(command)).then(|| event("run_command", "command", command))
            }
            Self::SuggestCommand(command) => is_chat(command).then(|| event("suggest_command", "command", command)),
            Self::CopyToClipboard(text) => version.since(V1_15).then(|| event("copy_to_clipboard", "value", text)),
            Self::ChangePage(..1) => None,
            Self::ChangePage(page) if version.since(V1_21_5) => Some(json!({ "action": "change_page", "page": page })),
            Self::ChangePage(page) => Some(event("change_page", "value", &page.to_string())),
            Self::ShowDialog(id) | Self::Custom { id, .. } if !version.since(V1_21_6) || !is_identifier(id) => None,
            // A client disconnects over a dialog that its registry lacks, so no dialog is ever sent by name.
            Self::ShowDialog(id) if namespaced(id) == SERVER_LINKS => {
                let dialog = json!({ "type": SERVER_LINKS, "title": { "translate": "menu.server_links.title" } });
                Some(json!({ "action": "show_dialog", "dialog": dialog }))
            }
            Self::ShowDialog(id) => Some(event("run_command", "command", &format!("/dialog show @s {id}"))),
            Self::Custom { id, payload } => {
                let mut event = event("custom", "id", &namespaced(id));
                if let Some(payload) = payload {
                    event["payload"] = payload.clone();
                }
                Some(event)
            }
        }
    }

    /// Reads the form of any version.
    pub(super) fn from_json(event: &Value) -> Option<Self> {
        let value = |field: &str| event.get(field).or(event.get("value"));
        let text = |field| Some(value(field)?.as_str()?.to_owned());
        match event["action"].as_str()? {
            "open_url" => text("url").map(Self::OpenUrl),
            "run_command" => text("command").map(Self::RunCommand),
            "suggest_command" => text("command").map(Self::SuggestCommand),
            "copy_to_clipboard" => text("value").map(Self::CopyToClipboard),
            "change_page" => value("page")?.to_string().trim_matches('"').parse().ok().map(Self::ChangePage),
            "show_dialog" if event["dialog"]["type"] == SERVER_LINKS => Some(Self::ShowDialog(SERVER_LINKS.into())),
            "show_dialog" => text("dialog").map(Self::ShowDialog),
            "custom" => Some(Self::Custom { id: text("id")?, payload: event.get("payload").cloned() }),
            _ => None,
        }
    }
}

fn is_chat(text: &str) -> bool {
    !text.contains(|c: char| c == '§' || c.is_control())
}

/// Whether `java.net.URI` is sure to parse it, and the game allows its scheme.
fn is_url(url: &str) -> bool {
    let Some((scheme, address)) = url.split_once("://") else { return false };
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    ["http", "https"].iter().any(|allowed| scheme.eq_ignore_ascii_case(allowed))
        && (1..=MAX_URL_BYTES).contains(&address.len())
        && address.chars().all(|c| c.is_alphanumeric() || "-._~:/?#@!$&'()*+,;=%".contains(c))
        && address.matches('#').count() <= 1
        && address.split('%').skip(1).all(is_escape)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encoded(click: Click, protocol: i32) -> Option<Value> {
        click.to_json(Version::from_protocol(protocol).unwrap())
    }

    #[test]
    fn clicks_take_each_version_s_field_names() {
        let click = || Click::RunCommand("/a".into());
        assert_eq!(encoded(click(), 769), Some(json!({ "action": "run_command", "value": "/a" })));
        assert_eq!(encoded(click(), 770), Some(json!({ "action": "run_command", "command": "/a" })));
        assert_eq!(encoded(Click::CopyToClipboard("a".into()), 498), None);
    }

    #[test]
    fn a_click_that_would_disconnect_the_client_is_left_out() {
        for url in ["example.org", "https://", "file:///a", "https://example.org/a b", "https://example.org/100%"] {
            assert_eq!(encoded(Click::OpenUrl(url.into()), 775), None);
        }
        assert!(encoded(Click::OpenUrl("https://example.org/%20".into()), 775).is_some());
        assert_eq!(encoded(Click::RunCommand("/a\n/b".into()), 775), None);
        assert_eq!(encoded(Click::ChangePage(0), 775), None);
        let long = || Click::RunCommand("/".repeat(257));
        assert_eq!([765, 766].map(|protocol| encoded(long(), protocol).is_some()), [false, true]);
    }
}
