//! Converting between JSON and NBT. Text and dialogs have the same structure in both.

use std::collections::HashMap;
use std::mem::discriminant;

use fastnbt::Value as Tag;
use serde_json::Value;
use uuid::Uuid;

/// The length of an NBT string is an unsigned short.
const MAX_STRING_BYTES: usize = u16::MAX as usize;

/// Truncates a string to fit in NBT, which uses Java's modified UTF-8.
fn fitting_string(text: &str) -> &str {
    let mut size = 0;
    let first_left_out = text.char_indices().find(|&(_, c)| {
        size += match c {
            '\0' => 2,
            '\u{10000}'.. => 6,
            _ => c.len_utf8(),
        };
        size > MAX_STRING_BYTES
    });
    first_left_out.map_or(text, |(index, _)| &text[..index])
}

pub(in crate::protocol) fn uuid_as_ints(id: Uuid) -> [i32; 4] {
    [96, 64, 32, 0].map(|shift| (id.as_u128() >> shift) as i32)
}

/// NBT has no null, so a key whose value is null is left out.
pub(in crate::protocol) fn compound(object: &Value) -> HashMap<String, Tag> {
    object.as_object().into_iter().flatten().filter_map(|(key, value)| Some((key.clone(), tag(value)?))).collect()
}

fn tag(value: &Value) -> Option<Tag> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(is_on) => Tag::Byte((*is_on).into()),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => i32::try_from(whole).map_or(Tag::Long(whole), Tag::Int),
            None => Tag::Float(number.as_f64()? as f32),
        },
        Value::String(text) => Tag::String(fitting_string(text).to_owned()),
        Value::Array(items) => list(items.iter().filter_map(tag).collect()),
        Value::Object(_) => Tag::Compound(compound(value)),
    })
}

/// A list's elements must share a type. The game wraps those of a mixed list in compounds with an empty key.
fn list(items: Vec<Tag>) -> Tag {
    if items.windows(2).all(|pair| discriminant(&pair[0]) == discriminant(&pair[1])) {
        return Tag::List(items);
    }
    let wrapped = |item| match item {
        Tag::Compound(_) => item,
        _ => Tag::Compound([(String::new(), item)].into()),
    };
    Tag::List(items.into_iter().map(wrapped).collect())
}

/// Typed arrays become lists, since the game stores a translation's numeric arguments in them.
pub(super) fn json(tag: Tag) -> Value {
    match tag {
        Tag::String(text) => text.into(),
        Tag::List(items) => items.into_iter().map(json).collect(),
        Tag::Compound(entries) => entries.into_iter().map(|(key, value)| (key, json(value))).collect(),
        Tag::ByteArray(numbers) => numbers.iter().copied().collect(),
        Tag::IntArray(numbers) => numbers.iter().copied().collect(),
        Tag::LongArray(numbers) => numbers.iter().copied().collect(),
        Tag::Float(_) | Tag::Double(_) => tag.as_f64().into(),
        Tag::Byte(_) | Tag::Short(_) | Tag::Int(_) | Tag::Long(_) => tag.as_i64().into(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_string_is_measured_as_java_does() {
        assert_eq!(
            ["\0", "ќ", "😀"].map(|c| fitting_string(&c.repeat(40_000)).chars().count()),
            [32_767, 32_767, 10_922]
        );
    }

    #[test]
    fn a_mixed_list_is_wrapped() {
        assert_eq!(tag(&json!(["a", { "b": 1 }])).map(json), Some(json!([{ "": "a" }, { "b": 1 }])));
    }
}
