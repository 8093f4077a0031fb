//! Deserializes settings from a tree, accepting common variations in how they are written.
//!
//! Keys and choices may be in any letter case, `yes` and `off` are booleans, and a number may be quoted. A single value
//! counts as a list of one, and an empty value means the default. An unknown or repeated key is an error.

use std::collections::HashSet;
use std::fmt::Display;

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::{Keys, Tree};
use crate::yaml::spelling::{self, same_key};

/// In a key path, this follows a repeated key. After it comes the number of earlier duplicates to skip.
pub const REPEAT_MARK: char = '\0';

pub type ParseResult<T> = Result<T, ParseError>;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    pub message: String,
    /// The keys that lead to the value, innermost first.
    pub key_path: Vec<String>,
    /// Whether the value is an unknown name that can be removed without losing anything.
    pub is_removable: bool,
    /// For an unknown key, these are the keys that would have been valid.
    pub known_keys: Vec<Keys>,
}

impl ParseError {
    pub fn under(mut self, step: impl Display) -> Self {
        self.key_path.push(step.to_string());
        self
    }
}

impl From<String> for ParseError {
    fn from(message: String) -> Self {
        Self { message, key_path: Vec::new(), is_removable: false, known_keys: Vec::new() }
    }
}

impl Error for ParseError {
    fn custom<T: Display>(message: T) -> Self {
        message.to_string().into()
    }

    fn missing_field(key: &'static str) -> Self {
        Self::custom(format!("`{key}` is missing"))
    }
}

impl Tree {
    fn scalar(&self, wanted: &str) -> Result<&str, ParseError> {
        match self {
            Self::Scalar(text) => Ok(text),
            other => Err(other.type_mismatch(wanted)),
        }
    }

    fn type_mismatch(&self, wanted: &str) -> ParseError {
        let found = match self {
            Self::Null => "nothing",
            Self::Scalar(_) => "a single value",
            Self::List(_) => "a list (text that starts with [ needs quotes)",
            Self::Map(_) => "keys and values (text that starts with { or holds a colon and a space needs quotes)",
        };
        ParseError::custom(format!("expected {wanted}, but found {found}"))
    }

    /// A map's entries, each with the name that `name` gives its key.
    fn named<'a>(
        &'a self,
        name: impl Fn(&'a str) -> Result<&'a str, String>,
    ) -> Result<Vec<NamedEntry<'a>>, ParseError> {
        if !matches!(self, Self::Map(_) | Self::Null) {
            return Err(self.type_mismatch("keys and values"));
        }
        let entries = self.entries();
        let mut seen = HashSet::new();
        let name_one = |(index, (key, value)): (usize, &'a (String, Tree))| {
            let name = name(key).map_err(|why| ParseError::custom(why).under(key))?;
            if !seen.insert(name.to_lowercase()) {
                let duplicates = entries[..index].iter().filter(|(earlier, _)| earlier == key).count();
                return Err(ParseError::custom(format!("`{name}` is set twice"))
                    .under(format!("{key}{REPEAT_MARK}{duplicates}")));
            }
            Ok(NamedEntry { name, key, value })
        };
        entries.iter().enumerate().map(name_one).collect()
    }
}

fn choose(what: &str, word: &str, choices: &'static [&'static str]) -> Result<&'static str, String> {
    let chosen = choices.iter().copied().find(|choice| same_key(choice, word));
    chosen.ok_or_else(|| spelling::unknown(what, word, choices.iter().copied()))
}

macro_rules! whole_numbers {
    ($($method:ident => $visit:ident($type:ty)),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
            let text = self.scalar("a number")?;
            let (min, max) = (<$type>::MIN, <$type>::MAX);
            let out_of_range = |_| ParseError::custom(format!("`{text}` is not a whole number from {min} to {max}"));
            visitor.$visit(text.trim().replace('_', "").parse().map_err(out_of_range)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for &Tree {
    type Error = ParseError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        match self {
            Tree::Null => visitor.visit_unit(),
            Tree::Scalar(text) => visitor.visit_str(text),
            Tree::List(_) => self.deserialize_seq(visitor),
            Tree::Map(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        let text = self.scalar("true or false")?;
        visitor.visit_bool(
            spelling::boolean(text).ok_or_else(|| ParseError::custom(format!("`{text}` is not true or false")))?,
        )
    }

    whole_numbers!(deserialize_u8 => visit_u8(u8), deserialize_u16 => visit_u16(u16), deserialize_u32 => visit_u32(u32));
    whole_numbers!(deserialize_u64 => visit_u64(u64), deserialize_i32 => visit_i32(i32), deserialize_i64 => visit_i64(i64));

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        let text = self.scalar("a number")?;
        visitor.visit_f64(spelling::number(text).ok_or_else(|| format!("`{text}` is not a number"))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        visitor.visit_str(self.scalar("text")?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        if *self == Tree::Null { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, ParseError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        visitor.visit_seq(Items { items: self.items().iter().enumerate(), is_list: matches!(self, Tree::List(_)) })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        visitor.visit_map(Entries { entries: self.named(Ok)?.into_iter(), current: None })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ParseError> {
        let mut entries = self.named(|key| choose("key", key, fields))?;
        entries.retain(|entry| *entry.value != Tree::Null);
        visitor.visit_map(Entries { entries: entries.into_iter(), current: None })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ParseError> {
        visitor.visit_enum(StrDeserializer::new(
            choose("value", self.scalar("a word")?, variants).map_err(ParseError::custom)?,
        ))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 f32 char str bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}

struct Items<'a> {
    items: std::iter::Enumerate<std::slice::Iter<'a, Tree>>,
    is_list: bool,
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = ParseError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, ParseError> {
        let Some((index, item)) = self.items.next() else { return Ok(None) };
        seed.deserialize(item).map(Some).map_err(|error| if self.is_list { error.under(index) } else { error })
    }
}

#[derive(Clone, Copy)]
struct NamedEntry<'a> {
    name: &'a str,
    /// The key as it was written in the file.
    key: &'a str,
    value: &'a Tree,
}

struct Entries<'a> {
    entries: std::vec::IntoIter<NamedEntry<'a>>,
    current: Option<NamedEntry<'a>>,
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = ParseError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, ParseError> {
        self.current = self.entries.next();
        let read = |entry: NamedEntry| {
            seed.deserialize(&Tree::Scalar(entry.name.into())).map_err(|error| error.under(entry.key))
        };
        self.current.map(read).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, ParseError> {
        let entry = self.current.ok_or_else(|| ParseError::custom("a value without a key"))?;
        seed.deserialize(entry.value).map_err(|error| error.under(entry.key))
    }
}
