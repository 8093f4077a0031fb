//! Text as the components that each version reads.

use serde_json::{Map, Value, json};

use super::content::formatted;
use super::{Color, Content, Decoration, Skin, Span, Style, Text, is_identifier, nbt};
use crate::protocol::Version;

use crate::protocol::profile::is_valid_name;
use crate::protocol::version::{V1_12, V1_13, V1_16, V1_19_4, V1_20_3, V1_21_2, V1_21_4, V1_21_5, V1_21_9};
use crate::protocol::wire::Writer;
use crate::protocol::world::namespaced;

/// The longest JSON that a client before 1.13 reads.
const MAX_OLD_SIZE: usize = 32_767;
/// Later clients read twice this much JSON, but as NBT that much can exceed the 2 MiB of memory that they allow.
const MAX_SIZE: usize = 131_072;

impl Writer {
    pub fn text(self, version: Version, text: &Text) -> Self {
        let component = text.to_json(version);
        if version.since(V1_20_3) {
            self.nbt(version, &nbt::compound(&component))
        } else {
            self.string(&component.to_string())
        }
    }
}

impl Text {
    /// Text that is too large for the client is simplified until it fits.
    pub fn to_json(&self, version: Version) -> Value {
        self.to_json_within(version, usize::MAX)
    }

    /// Like [`Self::to_json`], for a field that holds at most `max_size` bytes of JSON.
    pub fn to_json_within(&self, version: Version, max_size: usize) -> Value {
        let max_size = max_size.min(if version.since(V1_13) { MAX_SIZE } else { MAX_OLD_SIZE });
        self.fit(version, max_size).1
    }

    /// The component is always an object, because the elements of an NBT list must share a type.
    pub(super) fn component(&self, version: Version) -> Value {
        // A gradient has a span for each letter. Their tooltip is written once, on a parent.
        let share_a_tooltip = |a: &Span, b: &Span| a.style.hover.is_some() && a.style.hover == b.style.hover;
        let parts = self.spans.chunk_by(share_a_tooltip).map(|spans| match spans {
            [only] => span(&only.content, &only.style, version),
            _ => {
                let child = |each: &Span| span(&each.content, &Style { hover: None, ..each.style.clone() }, version);
                let mut parent = parent_of(spans.iter().map(child).collect());
                parent.extend(style(&Style { hover: spans[0].style.hover.clone(), ..Style::default() }, version));
                parent.into()
            }
        });
        match <[Value; 1]>::try_from(parts.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(parts) => parent_of(parts).into(),
        }
    }

    /// Formats the text with `§` codes, for fields where an old client reads nothing else. Any `§` in the text itself
    /// is removed.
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

/// An object without the fields that are null.
fn object<const N: usize>(fields: [(&str, Value); N]) -> Map<String, Value> {
    fields.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.to_owned(), value)).collect()
}

/// A client refuses an empty list, so it is left out.
fn non_empty(components: Vec<Value>) -> Value {
    if components.is_empty() { Value::Null } else { components.into() }
}

fn parent_of(children: Vec<Value>) -> Map<String, Value> {
    object([("text", "".into()), ("extra", non_empty(children))])
}

fn span(what: &Content, how: &Style, version: Version) -> Value {
    let mut fields = content(what, version);
    fields.extend(style(how, version));
    fields.into()
}

fn content(content: &Content, version: Version) -> Map<String, Value> {
    let literal = |text: &str| object([("text", text.into())]);
    let expanded = |format, arguments| parent_of(vec![formatted(format, arguments).component(version)]);
    let with = |arguments: &[Text]| non_empty(arguments.iter().map(|each| each.component(version)).collect());
    match content {
        Content::Literal(text) => literal(text),
        // A key's translation is the name of its control.
        Content::Keybind(key) if !version.since(V1_12) => object([("translate", key.replace('%', "").into())]),
        Content::Keybind(key) => object([("keybind", json!(key))]),
        // An old client uses an unknown key as the format, and crashes if that is invalid.
        Content::Translation { key, arguments } if key.contains('%') && !version.since(V1_16) => {
            expanded(key, arguments)
        }
        Content::Translation { key, arguments } => object([("translate", json!(key)), ("with", with(arguments))]),
        Content::TranslationOr { fallback, arguments, .. } if !version.since(V1_19_4) => expanded(fallback, arguments),
        Content::TranslationOr { key, fallback, arguments } => {
            object([("translate", json!(key)), ("fallback", json!(fallback)), ("with", with(arguments))])
        }
        // From 1.21.2, a client disconnects over a pattern that it cannot parse. As text it looks the same.
        Content::Selector { pattern, .. } if version.since(V1_21_2) && !is_simple_selector(pattern) => literal(pattern),
        Content::Selector { pattern, separator } => {
            let separator = separator.as_ref().map(|text| text.component(version));
            object([("selector", json!(pattern)), ("separator", separator.into())])
        }
        Content::Score { name, objective, value } => {
            let score = object([("name", json!(name)), ("objective", json!(objective)), ("value", json!(value))]);
            object([("score", score.into())])
        }
        Content::Sprite { atlas, sprite } if version.since(V1_21_9) => {
            if !atlas.iter().chain([sprite]).all(|name| is_identifier(name)) {
                return literal("");
            }
            object([("atlas", atlas.as_deref().map(namespaced).into()), ("sprite", namespaced(sprite).into())])
        }
        Content::Head { skin, has_hat } if version.since(V1_21_9) => {
            object([("player", profile(skin)), ("hat", json!(has_hat))])
        }
        Content::Nbt | Content::Sprite { .. } | Content::Head { .. } => literal(""),
    }
}

fn is_simple_selector(pattern: &str) -> bool {
    matches!(pattern, "@a" | "@e" | "@n" | "@p" | "@r" | "@s") || is_valid_name(pattern)
}

fn profile(skin: &Skin) -> Value {
    match skin {
        Skin::Name(name) if Skin::is_name(name) => json!({ "name": name }),
        Skin::Id(id) => json!({ "id": nbt::uuid_as_ints(*id) }),
        Skin::Texture(texture) if is_identifier(texture) => json!({ "texture": namespaced(texture) }),
        _ => json!({}),
    }
}

fn style(style: &Style, version: Version) -> Map<String, Value> {
    let [click, hover] =
        if version.since(V1_21_5) { ["click_event", "hover_event"] } else { ["clickEvent", "hoverEvent"] };
    let color = style.color.map(|color| if version.since(V1_16) { color } else { color.nearest_named() });
    let mut fields = object([
        ("color", color.map(|color| color.to_string()).into()),
        ("shadow_color", style.shadow.filter(|_| version.since(V1_21_4)).map(u32::cast_signed).into()),
        ("font", style.font.as_deref().filter(|font| version.since(V1_16) && is_identifier(font)).into()),
        ("insertion", style.insertion.as_deref().into()),
        (click, style.click.as_ref().and_then(|click| click.to_json(version)).into()),
        (hover, style.hover.as_ref().map(|hover| hover.to_json(version)).into()),
    ]);
    fields.extend(object(Decoration::ALL.map(|each| (each.name(), style.decorations[each as usize].into()))));
    fields
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_become_the_nearest_that_a_version_has() {
        let text = Text::from_json(
            &json!({ "text": "a§kb", "color": "#FF4040", "bold": true, "extra": [{ "text": "c", "bold": false }] }),
        );
        let color = |protocol| text.to_json(Version::from_protocol(protocol).unwrap())["extra"][0]["color"].clone();
        assert_eq!([578, 735].map(color), ["red", "#FF4040"]);
        assert_eq!(text.to_legacy(), "§c§lakb§cc");
    }
}
