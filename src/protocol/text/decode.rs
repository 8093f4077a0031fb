//! Reading a backend's text, such as a kick reason. Words, colours and decorations are kept.

use serde_json::Value;

use super::{Click, Color, Content, Decoration, Style, Text};
use crate::protocol::version::V1_20_3;
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Version};

const MAX_JSON: usize = 262_144;

impl Reader<'_> {
    pub fn text(&mut self, version: Version) -> Decoded<Text> {
        if !version.since(V1_20_3) {
            return self.json_text();
        }
        Ok(Text::from_json(&self.nbt_as_json(version)?))
    }

    /// The form that the login phase keeps in every version.
    pub fn json_text(&mut self) -> Decoded<Text> {
        self.string_within(MAX_JSON).map(Text::from_json_string)
    }
}

/// Between proxies it goes as the game's own JSON, which does not change with this program.
impl serde::Serialize for Text {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json(Version::nearest(V1_20_3)).to_string().serialize(serializer)
    }
}

impl<'de> serde::Deserialize<'de> for Text {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|json| Self::from_plugin_json(&json))
    }
}

impl Text {
    /// The game's parser is lenient, and some servers send bare words.
    pub(in crate::protocol) fn from_json_string(json: &str) -> Self {
        serde_json::from_str(json).map_or_else(|_| Self::plain(json), |component| Self::from_json(&component))
    }

    /// With its clicks and hovering text. Each span has a copy of those, so this is not for text that a player can make.
    pub(in crate::protocol) fn from_plugin_json(json: &str) -> Self {
        let mut text = Self::default();
        text.append(&serde_json::from_str(json).unwrap_or_else(|_| json.into()), &Style::default(), style_with_events);
        text
    }

    /// With `§` codes, as Bukkit's plugins write them.
    pub(in crate::protocol) fn from_legacy(source: &str) -> Self {
        let (mut text, mut style, mut runs) = (Self::default(), Style::default(), source.split('§'));
        text.push(Content::Literal(runs.next().unwrap_or_default().into()), style.clone());
        // The digits so far of a colour that began with `§x`.
        let mut hex: Option<String> = None;
        for mut run in runs.map(str::chars) {
            match (run.next().unwrap_or_default().to_ascii_lowercase(), hex.take()) {
                (digit, Some(digits)) if digit.is_ascii_hexdigit() => {
                    style = Style { color: Color::parse(&format!("#{digits}{digit}")), ..Style::default() };
                    hex = style.color.is_none().then(|| format!("{digits}{digit}"));
                }
                ('x', _) => hex = Some(String::new()),
                (code @ 'k'..='o', _) => style.decorations[code as usize - 'k' as usize] = Some(true),
                (code, _) if code == 'r' || code.is_ascii_hexdigit() => {
                    style = Style { color: Color::from_code(code), ..Style::default() }
                }
                _ => {}
            }
            text.push(Content::Literal(run.collect()), style.clone());
        }
        text
    }

    pub(in crate::protocol) fn from_json(component: &Value) -> Self {
        let mut text = Self::default();
        text.append(component, &Style::default(), own_style);
        text
    }

    fn append(&mut self, component: &Value, outer: &Style, style_of: fn(&Value) -> Style) {
        let style = style_of(component).within(outer);
        let field = |name| component.get(name).and_then(Value::as_str).map(str::to_owned);
        let list = |name| component.get(name).and_then(Value::as_array).into_iter().flatten();
        match component {
            Value::Null => {}
            Value::String(text) => self.push(Content::Literal(text.clone()), style),
            Value::Bool(_) | Value::Number(_) => self.push(Content::Literal(component.to_string()), style),
            Value::Array(parts) => parts.iter().for_each(|part| self.append(part, &style, style_of)),
            Value::Object(fields) => {
                // NBT wraps each element of a mixed list in a compound with an empty key.
                if let Some(wrapped) = fields.get("") {
                    return self.append(wrapped, &style, style_of);
                }
                let translation =
                    |key| Content::Translation { key, arguments: list("with").map(Self::from_json).collect() };
                let content = (field("text").map(Content::Literal))
                    .or_else(|| field("translate").map(translation))
                    .or_else(|| field("keybind").map(Content::Keybind));
                if let Some(content) = content {
                    self.push(content, style.clone());
                }
                list("extra").for_each(|child| self.append(child, &style, style_of));
            }
        }
    }
}

fn style_with_events<'a>(component: &'a Value) -> Style {
    let either = |value: &'a Value, names: &[&str]| names.iter().find_map(|name| value.get(name));
    let click = either(component, &["clickEvent", "click_event"]).and_then(|event| {
        let action = Click::ALL.into_iter().find(|click| event["action"] == click.name())?;
        Some((action, either(event, &["value", "url", "command"])?.as_str()?.to_owned()))
    });
    let hover = either(component, &["hoverEvent", "hover_event"]).filter(|event| event["action"] == "show_text");
    let hover = hover.and_then(|event| either(event, &["contents", "value"])).map(|text| Text::from_json(text).into());
    Style { click, hover, ..own_style(component) }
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
    fn legacy_codes_become_styles_and_nothing_else_is_markup() {
        let text = Text::from_legacy("<red>&a{b}§C§lx§x§1§2§3§4§5§6y§rz§");
        let expected = json!([{ "text": "<red>&a{b}" }, { "text": "x", "color": "red", "bold": true }, { "text": "y", "color": "#123456" }, { "text": "z" }]);
        assert_eq!(text.to_json(Version::NEWEST)["extra"], expected);
    }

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
