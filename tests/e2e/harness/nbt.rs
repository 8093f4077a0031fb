//! Network NBT as JSON.

use serde_json::{Map, Value, json};

use super::schema::{Outcome, signed, take};

pub fn read(input: &mut &[u8], is_named: bool) -> Outcome<Value> {
    let tag = take(input, 1)?[0];
    if is_named && tag != 0 {
        payload(input, 8)?;
    }
    payload(input, tag)
}

fn payload(input: &mut &[u8], tag: u8) -> Outcome<Value> {
    let list = |input: &mut &[u8], element| (0..signed(input, 4)?).map(|_| payload(input, element)).collect();
    Ok(match tag {
        0 => Value::Null,
        1..=4 => json!(signed(input, 1 << (tag - 1))?),
        5 => json!(f32::from_bits(signed(input, 4)? as u32)),
        6 => json!(f64::from_bits(signed(input, 8)? as u64)),
        7 => return list(input, 1),
        8 => {
            let length = signed(input, 2)? as u16;
            json!(cesu8::from_java_cesu8(take(input, length.into())?).map_err(|error| error.to_string())?)
        }
        9 => {
            let element = take(input, 1)?[0];
            return list(input, element);
        }
        10 => {
            let mut fields = Map::new();
            while let field @ 1.. = take(input, 1)?[0] {
                let name = payload(input, 8)?.as_str().unwrap().to_owned();
                fields.insert(name, payload(input, field)?);
            }
            fields.into()
        }
        11 => return list(input, 3),
        12 => return list(input, 4),
        _ => return Err(format!("NBT has no tag {tag}")),
    })
}

pub fn write(value: &Value, is_named: bool) -> Vec<u8> {
    match value {
        Value::Null => vec![0],
        compound if is_named => fastnbt::to_bytes(compound).unwrap(),
        compound => fastnbt::to_bytes_with_opts(compound, fastnbt::SerOpts::network_nbt()).unwrap(),
    }
}

/// The words of a text component, whether it came as NBT or as JSON in a string.
pub fn words(component: &Value) -> String {
    match component {
        Value::String(text) if text.starts_with('{') => words(&serde_json::from_str(text).unwrap()),
        Value::String(text) => text.clone(),
        Value::Array(parts) => parts.iter().map(words).collect(),
        Value::Object(fields) => {
            ["text", "translate", "with", "extra"].iter().filter_map(|key| fields.get(*key)).map(part).collect()
        }
        _ => String::new(),
    }
}

fn part(value: &Value) -> String {
    value.as_str().map_or_else(|| words(value), without_codes)
}

fn without_codes(text: &str) -> String {
    text.split('§').enumerate().map(|(index, run)| &run[index.min(1)..]).collect()
}
