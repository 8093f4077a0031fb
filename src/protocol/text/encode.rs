//! Text as the components that each version reads.

use serde_json::{Map, Value, json};

use super::{Click, Color, Content, Decoration, Span, Style, Text};
use crate::protocol::Version;
use crate::protocol::version::{V1_12, V1_15, V1_16, V1_20_3, V1_21_5};
use crate::protocol::wire::Writer;

/// An NBT string holds 65,535 bytes, and a four-byte character takes six there.
const MAX_STRING_BYTES: usize = 43_000;

impl Writer {
    pub fn text(self, version: Version, text: &Text) -> Self {
        let component = text.to_json(version);
        if version.since(V1_20_3) { self.nbt(version, &component) } else { self.string(&component.to_string()) }
    }
}

impl Text {
    /// Always an object, since the elements of an NBT list must share a type.
    pub fn to_json(&self, version: Version) -> Value {
        match &self.spans[..] {
            [] => json!({ "text": "" }),
            [only] => span(only, version),
            spans => {
                json!({ "text": "", "extra": spans.iter().map(|each| span(each, version)).collect::<Value>() })
            }
        }
    }

    /// With `§` codes, for the places where an old client reads nothing else. A `§` among the words is left out.
    pub fn to_legacy(&self) -> String {
        let (mut legacy, mut last) = (String::new(), String::from("§r"));
        for span in &self.spans {
            let decorations = ('k'..='o').zip(span.style.decorations).filter(|(_, is_on)| *is_on == Some(true));
            let color = span.style.color.map_or('r', Color::nearest_code);
            let codes: String =
                std::iter::once(color).chain(decorations.map(|(code, _)| code)).flat_map(|code| ['§', code]).collect();
            if codes != last {
                legacy += &codes;
                last = codes;
            }
            legacy += &span.content.to_string().replace('§', "");
        }
        legacy
    }
}

impl Style {
    pub fn to_json(&self, version: Version) -> Value {
        style(self, version).into()
    }
}

fn span(span: &Span, version: Version) -> Value {
    let mut fields = style(&span.style, version);
    match &span.content {
        Content::Literal(text) => fields.insert("text".into(), string(text)),
        // A key's translation is the name of its control.
        Content::Keybind(key) => {
            fields.insert(if version.since(V1_12) { "keybind" } else { "translate" }.into(), string(key))
        }
        Content::Translation { key, arguments } => {
            if !arguments.is_empty() {
                fields.insert("with".into(), arguments.iter().map(|each| each.to_json(version)).collect());
            }
            fields.insert("translate".into(), string(key))
        }
    };
    fields.into()
}

fn style(style: &Style, version: Version) -> Map<String, Value> {
    let renamed = version.since(V1_21_5);
    let click = style.click.as_ref().filter(|(click, value)| accepted(version, *click, value)).map(|(click, value)| {
        let field = match click {
            Click::OpenUrl if renamed => "url",
            Click::RunCommand | Click::SuggestCommand if renamed => "command",
            _ => "value",
        };
        json!({ "action": click.name(), field: string(value) })
    });
    let hover = style.hover.as_ref().map(|text| {
        let field = if version.is_in(V1_16..V1_21_5) { "contents" } else { "value" };
        json!({ "action": "show_text", field: text.to_json(version) })
    });
    let color = style.color.map(|color| if version.since(V1_16) { color } else { color.nearest_named() });
    let fields = [
        ("color", color.map(|color| color.to_string().into())),
        ("font", style.font.as_deref().filter(|_| version.since(V1_16)).map(string)),
        ("insertion", style.insertion.as_deref().map(string)),
        (if renamed { "click_event" } else { "clickEvent" }, click),
        (if renamed { "hover_event" } else { "hoverEvent" }, hover),
    ];
    let decorations = Decoration::ALL.map(|each| (each.name(), style.decorations[each as usize].map(Value::Bool)));
    fields.into_iter().chain(decorations).filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

/// From 1.21.5 a click that the client cannot parse disconnects it, so such a click is left out.
fn accepted(version: Version, click: Click, value: &str) -> bool {
    match click {
        Click::OpenUrl => {
            let address = value.strip_prefix("https://").or_else(|| value.strip_prefix("http://"));
            address.is_some_and(is_uri)
        }
        Click::RunCommand | Click::SuggestCommand => !value.contains(|c: char| c == '§' || c.is_control()),
        Click::CopyToClipboard => version.since(V1_15),
    }
}

/// Whether `java.net.URI` is sure to parse what follows a scheme.
fn is_uri(address: &str) -> bool {
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    !address.is_empty()
        && address.chars().all(|c| c.is_alphanumeric() || "-._~:/?#@!$&'()*+,;=%".contains(c))
        && address.matches('#').count() <= 1
        && address.split('%').skip(1).all(is_escape)
}

fn string(text: &str) -> Value {
    text[..text.floor_char_boundary(MAX_STRING_BYTES)].into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clickable(click: Click, value: &str, protocol: i32) -> Value {
        let mut text = Text::plain("x");
        text.spans[0].style.click = Some((click, value.into()));
        text.to_json(Version::from_protocol(protocol).unwrap())
    }

    #[test]
    fn clicks_take_each_version_s_field_names() {
        let old = json!({ "text": "x", "clickEvent": { "action": "run_command", "value": "/a" } });
        let new = json!({ "text": "x", "click_event": { "action": "run_command", "command": "/a" } });
        assert_eq!(clickable(Click::RunCommand, "/a", 769), old);
        assert_eq!(clickable(Click::RunCommand, "/a", 770), new);
    }

    #[test]
    fn colours_become_the_nearest_that_a_version_has() {
        let text = Text::from_json(
            &json!({ "text": "a§kb", "color": "#FF4040", "bold": true, "extra": [{ "text": "c", "bold": false }] }),
        );
        let color = |protocol| text.to_json(Version::from_protocol(protocol).unwrap())["extra"][0]["color"].clone();
        assert_eq!([578, 735].map(color), ["red", "#FF4040"]);
        assert_eq!(text.to_legacy(), "§c§lakb§cc");
        assert_eq!(clickable(Click::CopyToClipboard, "a", 498), json!({ "text": "x" }));
    }

    #[test]
    fn a_click_that_would_disconnect_the_client_is_left_out() {
        for url in ["example.org", "https://", "https://example.org/a b", "https://example.org/100%"] {
            assert_eq!(clickable(Click::OpenUrl, url, 775), json!({ "text": "x" }));
        }
        assert_eq!(clickable(Click::RunCommand, "/a\n/b", 775), json!({ "text": "x" }));
        assert_eq!(clickable(Click::OpenUrl, "https://example.org/%20", 775)["click_event"]["action"], "open_url");
    }
}
