//! Reading a backend's text, such as a kick reason. Its contents, colours and decorations are kept.

use std::sync::Arc;

use serde_json::Value;
use uuid::Uuid;

use super::{Click, Color, Content, Decoration, Hover, Skin, Style, Text, nbt};
use crate::protocol::version::V1_20_3;
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Version};

const MAX_JSON: usize = 262_144;

impl Reader<'_> {
    pub fn text(&mut self, version: Version) -> Decoded<Text> {
        if !version.since(V1_20_3) {
            return self.json_text();
        }
        Ok(Text::from_json(&self.nbt(version)?.map(nbt::json).unwrap_or_default()))
    }

    /// Reads text as JSON, which the login phase uses in every version.
    pub fn json_text(&mut self) -> Decoded<Text> {
        self.string_within(MAX_JSON).map(Text::from_json_string)
    }
}

/// Text is sent between proxies as the game's JSON. Every release of the proxy reads the forms of all versions.
impl serde::Serialize for Text {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json(Version::NEWEST).to_string().serialize(serializer)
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

    /// Reads text with its click and hover events. Each span gets a copy of them, so do not use this for text that a
    /// player can create.
    pub(in crate::protocol) fn from_plugin_json(json: &str) -> Self {
        let mut text = Self::default();
        text.append(&serde_json::from_str(json).unwrap_or_else(|_| json.into()), &Style::default(), style_with_events);
        text
    }

    /// Reads text with `§` codes, as Bukkit plugins write it.
    pub(in crate::protocol) fn from_legacy(source: &str) -> Self {
        let mut text = Self::default();
        let mut style = Style::default();
        let mut runs = source.split('§');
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
        match component {
            Value::Null => {}
            Value::String(text) => self.push(Content::Literal(text.clone()), style),
            Value::Bool(_) | Value::Number(_) => self.push(Content::Literal(component.to_string()), style),
            Value::Array(parts) => {
                // The first element of a list is the parent of the others.
                let Some((parent, children)) = parts.split_first() else { return };
                self.append(parent, &style, style_of);
                let style = style_of(parent).within(&style);
                children.iter().for_each(|child| self.append(child, &style, style_of));
            }
            // NBT wraps each element of a mixed list in a compound with an empty key.
            Value::Object(fields) if fields.contains_key("") => self.append(&component[""], &style, style_of),
            Value::Object(_) => {
                if let Some(content) = content(component) {
                    self.push(content, style.clone());
                }
                list(&component["extra"]).for_each(|child| self.append(child, &style, style_of));
            }
        }
    }
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn string(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

/// NBT has no booleans, and uses bytes.
fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or(value.as_i64().map(|byte| byte != 0))
}

/// Reads a UUID from a string or from four integers.
pub(super) fn uuid(value: &Value) -> Option<Uuid> {
    if let Some(text) = value.as_str() {
        return text.parse().ok();
    }
    let words: [i32; 4] = serde::Deserialize::deserialize(value).ok()?;
    Some(Uuid::from_u128(words.into_iter().fold(0, |id, word| id << 32 | u128::from(word.cast_unsigned()))))
}

fn content(component: &Value) -> Option<Content> {
    let (score, player) = (&component["score"], &component["player"]);
    Some(if let Some(text) = string(&component["text"]) {
        Content::Literal(text)
    } else if let Some(key) = string(&component["translate"]) {
        let arguments = list(&component["with"]).map(Text::from_json).collect();
        Content::translation(key, string(&component["fallback"]), arguments)
    } else if let Some(key) = string(&component["keybind"]) {
        Content::Keybind(key)
    } else if let Some(name) = string(&score["name"]) {
        Content::Score { name, objective: string(&score["objective"])?, value: string(&score["value"]) }
    } else if let Some(pattern) = string(&component["selector"]) {
        Content::Selector { pattern, separator: component.get("separator").map(Text::from_json) }
    } else if let Some(sprite) = string(&component["sprite"]) {
        Content::Sprite { atlas: string(&component["atlas"]), sprite }
    } else if !player.is_null() {
        let skin = (string(&player["texture"]).map(Skin::Texture))
            .or_else(|| uuid(&player["id"]).map(Skin::Id))
            .or_else(|| string(player.get("name").unwrap_or(player)).map(Skin::Name));
        Content::Head { skin: skin.unwrap_or(Skin::Default), has_hat: flag(&component["hat"]).unwrap_or(true) }
    } else {
        return None;
    })
}

fn style_with_events(component: &Value) -> Style {
    let either = |old: &str, new: &str| component.get(old).or(component.get(new));
    Style {
        font: string(&component["font"]),
        insertion: string(&component["insertion"]),
        click: either("clickEvent", "click_event").and_then(Click::from_json),
        hover: either("hoverEvent", "hover_event").and_then(Hover::from_json).map(Arc::new),
        ..own_style(component)
    }
}

fn own_style(component: &Value) -> Style {
    Style {
        shadow: component["shadow_color"].as_i64().map(|argb| argb as u32),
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
    fn the_first_element_of_a_list_styles_the_others() {
        let text = Text::from_json(&json!([{ "text": "a", "color": "red" }, "b"]));
        assert_eq!(text.to_json(Version::NEWEST), json!({ "text": "ab", "color": "red" }));
    }

    #[test]
    fn a_translation_keeps_its_fallback_and_its_numbers() {
        let numbers = fastnbt::Value::IntArray(fastnbt::IntArray::new(vec![3, 7]));
        let reason = fastnbt::nbt!({ "translate": "mod.kick", "fallback": "%s of %s", "with": numbers });
        let body = Writer::new().nbt(Version::NEWEST, &reason).into_bytes();
        assert_eq!(Reader::new(&body).text(Version::NEWEST).unwrap().to_string(), "3 of 7");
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
