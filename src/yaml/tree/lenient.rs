//! Deserializes settings from a tree, accepting common variations in how they are written.
//!
//! Keys and choices may be in any letter case, `yes` and `off` are booleans, and a number may be quoted. A single value
//! counts as a list of one, and an empty value means the default. An unknown or repeated key is an error.

use std::collections::HashSet;

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{ParseError, REPEAT_MARK, Tree};
use crate::yaml::InvalidValue;
use crate::yaml::spelling::{self, UnknownName, same_key};

const SECTION: &str = "keys and values";

impl Tree {
    fn scalar(&self, wanted: &str) -> Result<&str, ParseError> {
        match self {
            Self::Scalar(text) => Ok(text),
            other => Err(other.type_mismatch(wanted)),
        }
    }

    fn type_mismatch(&self, wanted: &str) -> ParseError {
        let (found, advice) = match self {
            Self::Null => ("nothing", "Add a value. A text that starts with # or & needs quotes."),
            Self::Scalar(_) => ("a single value", "Write each key on its own indented line below, as `key: value`."),
            Self::List(_) if wanted == SECTION => (
                "a list",
                "Remove the - before each key. If this is a text that starts with [, put it in quotes: \"[close]\"",
            ),
            Self::List(_) => {
                ("a list", "Use one value. A text that starts with [ needs quotes, for example: \"[VIP]\"")
            }
            Self::Map(_) => (
                SECTION,
                "A text that starts with { or has a colon and a space needs quotes, for example: \"{prefix}Price: 5\"",
            ),
        };
        ParseError::new(format_args!("expected {wanted}, but found {found}. {advice}"))
    }

    /// A map's entries, each with the name that `name` gives its key.
    fn named<'a>(
        &'a self,
        name: impl Fn(&'a str) -> Result<&'a str, UnknownName>,
    ) -> Result<Vec<NamedEntry<'a>>, ParseError> {
        if !matches!(self, Self::Map(_) | Self::Null) {
            return Err(self.type_mismatch(SECTION));
        }
        let entries = self.entries();
        let mut seen = HashSet::new();
        let name_one = |(index, (key, value)): (usize, &'a (String, Tree))| {
            let name = name(key).map_err(|error| ParseError::from(error).under(key))?;
            if !seen.insert(name.to_lowercase()) {
                let duplicates = entries[..index].iter().filter(|(earlier, _)| earlier == key).count();
                return Err(ParseError::repeated(name).under(format!("{key}{REPEAT_MARK}{duplicates}")));
            }
            Ok(NamedEntry { name, key, value })
        };
        entries.iter().enumerate().map(name_one).collect()
    }
}

fn choose(what: &'static str, word: &str, choices: &'static [&'static str]) -> Result<&'static str, UnknownName> {
    let chosen = choices.iter().copied().find(|choice| same_key(choice, word));
    chosen.ok_or_else(|| spelling::unknown(what, word, choices.iter().copied()))
}

macro_rules! whole_numbers {
    ($($method:ident => $visit:ident($type:ty)),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
            let text = self.scalar("a number")?;
            let (min, max) = (<$type>::MIN, <$type>::MAX);
            let out_of_range = |_| match max as u64 {
                ..=0xffff => ParseError::new(format_args!("`{text}` is not a whole number from {min} to {max}.")),
                _ if min == 0 => InvalidValue::new(text, "a whole number", "Use 0 or more, such as 10.").into(),
                _ => InvalidValue::new(text, "a whole number", "Use digits, such as 10 or -1.").into(),
            };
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
            spelling::boolean(text).ok_or_else(|| InvalidValue::new(text, "true or false", "Write true or false."))?,
        )
    }

    whole_numbers!(deserialize_u8 => visit_u8(u8), deserialize_u16 => visit_u16(u16), deserialize_u32 => visit_u32(u32));
    whole_numbers!(deserialize_u64 => visit_u64(u64), deserialize_i32 => visit_i32(i32), deserialize_i64 => visit_i64(i64));

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ParseError> {
        let text = self.scalar("a number")?;
        visitor.visit_f64(spelling::number(text).ok_or_else(|| InvalidValue::not_a_number(text))?)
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
        visitor.visit_enum(StrDeserializer::new(choose("value", self.scalar("a word")?, variants)?))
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
        let entry = self.current.ok_or_else(|| ParseError::new("a value without a key"))?;
        seed.deserialize(entry.value).map_err(|error| error.under(entry.key))
    }
}
