//! An interpreter for minecraft-data's packet schemas. A field that a test leaves out is written as zero.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use super::data::data;
use super::{hex, nbt, unhex};

pub type Outcome<T> = Result<T, String>;

pub fn take<'a>(input: &mut &'a [u8], length: usize) -> Outcome<&'a [u8]> {
    input.split_off(..length).ok_or_else(|| "the packet ends early".to_owned())
}

pub fn signed(input: &mut &[u8], width: usize) -> Outcome<i64> {
    let unsigned = take(input, width)?.iter().fold(0, |value, &byte| value << 8 | i64::from(byte));
    Ok(unsigned << (64 - 8 * width) >> (64 - 8 * width))
}

pub fn varint(input: &mut &[u8]) -> Outcome<i64> {
    let mut value = 0_u32;
    for index in 0..5 {
        let byte = take(input, 1)?[0];
        value |= u32::from(byte & 0x7f) << (7 * index);
        if byte & 0x80 == 0 {
            return Ok((value as i32).into());
        }
    }
    Err("a VarInt is too long".into())
}

pub fn put_varint(out: &mut Vec<u8>, value: i64) {
    let value = value as u32;
    let groups = (32 - value.leading_zeros()).div_ceil(7).max(1);
    out.extend((0..groups).map(|group| (value >> (7 * group)) as u8 & 0x7f | u8::from(group + 1 < groups) << 7));
}

const VERBATIM: &str = "#verbatim";

/// The types of one direction in one state.
#[derive(Clone, Copy)]
pub struct Schema {
    local: &'static Value,
    shared: &'static Value,
}

/// The containers being read or written, innermost last, for fields that refer to others.
type Scopes = Vec<Map<String, Value>>;

impl Schema {
    pub fn new(version: i32, state: &str, direction: &str) -> Self {
        let protocol = data(version, "protocol");
        Self { local: &protocol[state][direction]["types"], shared: &protocol["types"] }
    }

    /// A field that is written as these bytes, given in hex, whatever its schema says.
    pub fn verbatim(bytes: &str) -> Value {
        json!({ VERBATIM: bytes })
    }

    pub fn packet_names(self) -> Vec<&'static str> {
        mappings(&self.local["packet"][1][0]["type"][1]).map(|(_, name)| name.as_str().unwrap()).collect()
    }

    pub fn decode(self, mut packet: &[u8]) -> Outcome<(String, Value)> {
        let mut decoded = self.read(&self.local["packet"], &mut packet, &mut Vec::new())?;
        let name =
            decoded["name"].as_str().ok_or_else(|| format!("there is no packet {}", decoded["name"]))?.to_owned();
        if packet.is_empty() {
            Ok((name, decoded["params"].take()))
        } else {
            Err(format!("{} bytes are left after {name}", packet.len()))
        }
    }

    pub fn encode(self, name: &str, fields: &Value) -> Vec<u8> {
        let mut packet = Vec::new();
        self.write(&self.local["packet"], &json!({ "name": name, "params": fields }), &mut packet, &mut Vec::new());
        packet
    }

    /// Follows names down to a native type and its options.
    fn resolve(self, mut kind: &'static Value) -> (&'static str, &'static Value) {
        while let Some(name) = kind.as_str() {
            match self.local.get(name).or(self.shared.get(name)) {
                Some(definition) if definition != "native" => kind = definition,
                _ => return (name, &Value::Null),
            }
        }
        (kind[0].as_str().unwrap(), &kind[1])
    }

    fn count(self, options: &'static Value, input: &mut &[u8], scopes: &mut Scopes) -> Outcome<usize> {
        let count = match &options["count"] {
            Value::Null => self.read(&options["countType"], input, scopes)?,
            Value::String(path) => look_up(scopes, path),
            fixed => fixed.clone(),
        };
        count.as_u64().map(|count| count as usize).ok_or_else(|| format!("{count} is not a count"))
    }

    fn read(self, kind: &'static Value, input: &mut &[u8], scopes: &mut Scopes) -> Outcome<Value> {
        let (native, options) = self.resolve(kind);
        Ok(match native {
            "void" => Value::Null,
            "bool" => json!(signed(input, 1)? != 0),
            "varint" | "optvarint" | "varlong" => json!(varint(input)?),
            "entityMetadataLoop" => {
                let mut entries = Vec::new();
                while input.first().is_none_or(|byte| options["endVal"] != *byte) {
                    entries.push(self.read(&options["type"], input, scopes)?);
                }
                take(input, 1).map(|_| entries.into())?
            }
            // This type's only parameter names a sibling field.
            "entityMetadataItem" => self.read(&self.shared[native], input, scopes)?,
            "i8" | "i16" | "i32" | "i64" => json!(signed(input, width(native))?),
            "u8" | "u16" | "u32" => {
                json!(signed(input, width(native))? & ((1 << (8 * width(native))) - 1))
            }
            "f32" => json!(f32::from_bits(signed(input, 4)? as u32)),
            "f64" => json!(f64::from_bits(signed(input, 8)? as u64)),
            "UUID" => json!(uuid::Uuid::from_slice(take(input, 16)?).unwrap()),
            "anonymousNbt" | "anonOptionalNbt" => nbt::read(input, false)?,
            "nbt" | "optionalNbt" => nbt::read(input, true)?,
            "restBuffer" => json!(hex(std::mem::take(input))),
            "lpVec3" => json!(hex(take(input, if input.first() == Some(&0) { 1 } else { 6 })?)),
            "buffer" | "pstring" => {
                let length = self.count(options, input, scopes)?;
                let bytes = take(input, length)?;
                json!(if native == "buffer" {
                    hex(bytes)
                } else {
                    String::from_utf8(bytes.into()).map_err(|e| e.to_string())?
                })
            }
            "option" if signed(input, 1)? == 0 => Value::Null,
            "option" => self.read(options, input, scopes)?,
            "array" => (0..self.count(options, input, scopes)?)
                .map(|_| self.read(&options["type"], input, scopes))
                .collect::<Outcome<_>>()?,
            "switch" => self.read(branch(options, scopes), input, scopes)?,
            "bitflags" => {
                let bits = self.read(&options["type"], input, scopes)?.as_i64().unwrap();
                flag_names(options)
                    .map(|(name, bit)| (name.to_owned(), json!(bits & bit != 0)))
                    .collect::<Map<_, _>>()
                    .into()
            }
            "mapper" => {
                let id = self.read(&options["type"], input, scopes)?;
                let usual_key = format!("{:#04x}", id.as_i64().unwrap());
                let by_search = || mappings(options).find(|(key, _)| id == *key).map(|(_, name)| name);
                options["mappings"].get(usual_key).or_else(by_search).cloned().unwrap_or(id)
            }
            "bitfield" => {
                let mut left: usize = bit_sizes(options).map(|(_, size)| size).sum();
                let bits = signed(input, left / 8)?;
                let field = |(field, size): (&Value, usize)| {
                    left -= size;
                    let top = bits << (64 - left - size);
                    let value =
                        if field["signed"] == true { top >> (64 - size) } else { (top as u64 >> (64 - size)) as i64 };
                    (field["name"].as_str().unwrap().to_owned(), json!(value))
                };
                bit_sizes(options).map(field).collect::<Map<_, _>>().into()
            }
            "registryEntryHolder" => match varint(input)? {
                0 => json!({ "inline": self.read(&options["otherwise"]["type"], input, scopes)? }),
                id => json!(id - 1),
            },
            "registryEntryHolderSet" => match varint(input)? {
                0 => self.read(&options["base"]["type"], input, scopes)?,
                count => (1..count).map(|_| varint(input)).collect::<Outcome<_>>()?,
            },
            "container" => {
                scopes.push(Map::new());
                for field in options.as_array().unwrap() {
                    match (field["name"].as_str(), self.read(&field["type"], input, scopes)?) {
                        (Some(name), value) => drop(scopes.last_mut().unwrap().insert(name.into(), value)),
                        (None, value) => {
                            scopes.last_mut().unwrap().extend(value.as_object().cloned().unwrap_or_default())
                        }
                    }
                }
                scopes.pop().into()
            }
            other => return Err(format!("the harness cannot read {other}")),
        })
    }

    fn write(self, kind: &'static Value, value: &Value, out: &mut Vec<u8>, scopes: &mut Scopes) {
        if let Some(bytes) = value[VERBATIM].as_str() {
            return out.extend(unhex(bytes));
        }
        if kind == "slot" && value.is_null() {
            return self.write(kind, &json!({ "blockId": -1, "itemId": -1 }), out, scopes);
        }
        let (native, options) = self.resolve(kind);
        let number = value.as_i64().or(value.as_bool().map(i64::from)).unwrap_or(0);
        let text = value.as_str().unwrap_or("");
        let items = value.as_array().map_or(&[][..], Vec::as_slice);
        let count = |count: usize, out: &mut Vec<u8>| {
            if options["count"].is_null() {
                self.write(&options["countType"], &json!(count), out, &mut Vec::new());
            }
        };
        match native {
            "void" => {}
            "bool" | "lpVec3" => out.push(number as u8),
            "varint" | "optvarint" | "varlong" => put_varint(out, number),
            "i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" => {
                out.extend(&number.to_be_bytes()[8 - width(native)..])
            }
            "f32" => out.extend((value.as_f64().unwrap_or(0.0) as f32).to_be_bytes()),
            "f64" => out.extend(value.as_f64().unwrap_or(0.0).to_be_bytes()),
            "UUID" => out.extend(text.parse::<uuid::Uuid>().unwrap_or_default().as_bytes()),
            "anonymousNbt" | "anonOptionalNbt" => out.extend(nbt::write(value, false)),
            "nbt" | "optionalNbt" => out.extend(nbt::write(value, true)),
            "restBuffer" => out.extend(unhex(text)),
            "buffer" | "pstring" => {
                let mut bytes = if native == "buffer" { unhex(text) } else { text.into() };
                bytes.resize(options["count"].as_u64().map_or(bytes.len(), |fixed| fixed as usize), 0);
                count(bytes.len(), out);
                out.extend(bytes);
            }
            "option" => {
                out.push((!value.is_null()).into());
                if !value.is_null() {
                    self.write(options, value, out, scopes);
                }
            }
            "array" => {
                count(items.len(), out);
                let length = options["count"].as_u64().map_or(items.len(), |fixed| fixed as usize);
                (0..length).for_each(|index| self.write(&options["type"], &value[index], out, scopes));
            }
            "switch" => self.write(branch(options, scopes), value, out, scopes),
            "bitflags" => {
                let named: i64 = flag_names(options).filter(|(name, _)| value[name] == true).map(|(_, bit)| bit).sum();
                self.write(&options["type"], &json!(number | named), out, scopes);
            }
            "entityMetadataLoop" => {
                items.iter().for_each(|item| self.write(&options["type"], item, out, scopes));
                out.push(options["endVal"].as_u64().unwrap() as u8);
            }
            "entityMetadataItem" => self.write(&self.shared[native], value, out, scopes),
            "mapper" if value.is_string() => {
                let (key, _) = (options["mappings"].as_object().unwrap().iter())
                    .find(|(_, name)| *name == value)
                    .unwrap_or_else(|| panic!("nothing is called {value}"));
                self.write(&options["type"], &json!(mapped_id(key)), out, scopes);
            }
            "mapper" => self.write(&options["type"], value, out, scopes),
            "bitfield" => {
                let part = |field: &Value, size: usize| {
                    value[field["name"].as_str().unwrap()].as_i64().unwrap_or(0) & ((1_i64 << size) - 1)
                };
                let bits = bit_sizes(options).fold(0, |bits: i64, (field, size)| bits << size | part(field, size));
                out.extend(&bits.to_be_bytes()[8 - bit_sizes(options).map(|(_, size)| size).sum::<usize>() / 8..]);
            }
            "registryEntryHolder" => put_varint(out, number + 1),
            "container" => {
                scopes.push(value.as_object().cloned().unwrap_or_default());
                for field in options.as_array().unwrap() {
                    self.write(&field["type"], field["name"].as_str().map_or(value, |name| &value[name]), out, scopes);
                }
                scopes.pop();
            }
            other => panic!("the harness cannot write {other}"),
        }
    }
}

fn width(native: &str) -> usize {
    native[1..].parse::<usize>().unwrap() / 8
}

fn flag_names(options: &Value) -> impl Iterator<Item = (&str, i64)> {
    options["flags"].as_array().unwrap().iter().zip(0..).map(|(name, bit)| (name.as_str().unwrap(), 1 << bit))
}

fn bit_sizes(options: &Value) -> impl Iterator<Item = (&Value, usize)> {
    options.as_array().unwrap().iter().map(|field| (field, field["size"].as_u64().unwrap() as usize))
}

fn mapped_id(key: &str) -> i64 {
    key.strip_prefix("0x").map_or_else(|| key.parse(), |hex| i64::from_str_radix(hex, 16)).unwrap()
}

pub fn mappings(options: &Value) -> impl Iterator<Item = (i64, &Value)> {
    options["mappings"].as_object().unwrap().iter().map(|(key, name)| (mapped_id(key), name))
}

fn look_up(scopes: &Scopes, path: &str) -> Value {
    let scope = &scopes[scopes.len() - 1 - path.matches("../").count()];
    let mut names = path.trim_start_matches("../").split('/');
    let first = scope.get(names.next().unwrap()).unwrap_or(&Value::Null);
    names.fold(first, |value, name| &value[name]).clone()
}

fn branch(options: &'static Value, scopes: &Scopes) -> &'static Value {
    static VOID: LazyLock<Value> = LazyLock::new(|| json!("void"));
    let fields = &options["fields"];
    let chosen = match look_up(scopes, &options["compareTo"].as_str().unwrap().replace("$compareTo", "type")) {
        Value::String(name) => fields.get(name),
        Value::Null => fields.get("0").or(fields.get("false")),
        other => fields.get(other.to_string()),
    };
    chosen.or(options.get("default")).unwrap_or(&VOID)
}
