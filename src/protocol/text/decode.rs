//! Reading a backend's text, such as a kick reason. Words, colours and decorations are kept; events are not.

use serde_json::Value;

use super::{Color, Content, Decoration, Style, Text};
use crate::protocol::version::V1_20_3;
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Version};

const MAX_JSON: usize = 262_144;

impl Reader<'_> {
    pub fn text(&mut self, version: Version) -> Decoded<Text> {
        if !version.since(V1_20_3) {
            return self.json_text();
        }
        Ok(Text::from_json(&self.nbt_as_json()?))
    }

    /// The form that the login phase keeps in every version.
    pub fn json_text(&mut self) -> Decoded<Text> {
        self.string_within(MAX_JSON).map(Text::from_json_string)
    }
}

impl Text {
    /// The game's parser is lenient, and some servers send bare words.
    pub(in crate::protocol) fn from_json_string(json: &str) -> Self {
        serde_json::from_str(json).map_or_else(|_| Self::plain(json), |component| Self::from_json(&component))
    }

    pub(in crate::protocol) fn from_json(component: &Value) -> Self {
        let mut text = Self::default();
        text.append(component, &Style::default());
        text
    }

    fn append(&mut self, component: &Value, outer: &Style) {
        let style = own_style(component).within(outer);
        let field = |name| component.get(name).and_then(Value::as_str).map(str::to_owned);
        let list = |name| component.get(name).and_then(Value::as_array).into_iter().flatten();
        match component {
            Value::Null => {}
            Value::String(text) => self.push(Content::Literal(text.clone()), style),
            Value::Bool(_) | Value::Number(_) => self.push(Content::Literal(component.to_string()), style),
            Value::Array(parts) => parts.iter().for_each(|part| self.append(part, &style)),
            Value::Object(fields) => {
                // NBT wraps each element of a mixed list in a compound with an empty key.
                if let Some(wrapped) = fields.get("") {
                    return self.append(wrapped, &style);
                }
                let translation =
                    |key| Content::Translation { key, arguments: list("with").map(Self::from_json).collect() };
                let content = (field("text").map(Content::Literal))
                    .or_else(|| field("translate").map(translation))
                    .or_else(|| field("keybind").map(Content::Keybind));
                if let Some(content) = content {
                    self.push(content, style.clone());
                }
                list("extra").for_each(|child| self.append(child, &style));
            }
        }
    }
}

fn own_style(component: &Value) -> Style {
    let flag = |value: &Value| value.as_bool().or(value.as_i64().map(|byte| byte != 0));
    Style {
        color: component.get("color").and_then(Value::as_str).and_then(Color::parse),
        decorations: Decoration::ALL.map(|each| component.get(each.name()).and_then(flag)),
        ..Style::default()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::protocol::wire::{Writer, read_all};

    #[test]
    fn children_inherit_and_survive_every_version() {
        let text = Text::from_json(&json!({
            "text": "Banned: ", "color": "red",
            "extra": [{ "translate": "why", "with": ["😀", 3], "bold": true }, { "": "!" }],
        }));
        assert_eq!(text.to_string(), "Banned: why 😀 3!");
        assert!(text.spans.iter().all(|span| span.style.color == Color::parse("red")));
        assert_eq!(text.spans[1].style.decorations[Decoration::Bold as usize], Some(true));
        for version in Version::all() {
            let body = Writer::new().text(version, &text).into_bytes();
            assert_eq!(read_all(&body, |reader| reader.text(version)).as_ref(), Ok(&text));
        }
    }
}
