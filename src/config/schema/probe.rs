//! Derives the shape of a settings type from its `Deserialize` implementation.
//!
//! A probe leads the type along a key path, and then fails with an error that says what the type requested there. The
//! probe therefore never has to invent a valid value.

use std::fmt::Display;
use std::iter::once;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::{SchemaKey, Shape};

/// The step into a list, or into a map with any keys.
const INSIDE: &str = "*";

type Names = &'static [&'static str];

pub fn shape_of<T: DeserializeOwned>() -> Shape {
    shape_at::<T>(&[])
}

fn shape_at<T: DeserializeOwned>(path: &[&'static str]) -> Shape {
    let under = |step| shape_at::<T>(&[path, &[step]].concat());
    match T::deserialize(Probe(path)) {
        Ok(_) => Shape::Any,
        Err(Requested::Value(shape)) => shape,
        Err(Requested::List) => Shape::List(under(INSIDE).into()),
        Err(Requested::Map) => under(INSIDE).by_name(),
        Err(Requested::Section(names)) => {
            Shape::Section(names.iter().map(|&name| SchemaKey { name, aliases: &[], shape: under(name) }).collect())
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the probe has arrived")]
enum Requested {
    Value(Shape),
    List,
    Map,
    Section(Names),
}

impl de::Error for Requested {
    fn custom<T: Display>(_: T) -> Self {
        Self::Value(Shape::Any)
    }
}

/// A deserializer that holds the rest of the key path.
struct Probe<'a>(&'a [&'static str]);

impl Probe<'_> {
    fn enter<'de, V: Visitor<'de>>(self, visitor: V, here: Requested) -> Result<V::Value, Requested> {
        let (&key, rest) = self.0.split_first().ok_or(here)?;
        visitor.visit_map(MapDeserializer::new(once((key, Probe(rest)))))
    }
}

impl IntoDeserializer<'_, Requested> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! values {
    ($($method:ident => $shape:expr,)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Requested> {
            Err(Requested::Value($shape))
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Requested;

    values! {
        deserialize_any => Shape::Any,
        deserialize_bool => Shape::Boolean,
        deserialize_u16 => Shape::Integer { min: 0, max: u16::MAX.into() },
        deserialize_u32 => Shape::Integer { min: 0, max: u32::MAX.into() },
        deserialize_u64 => Shape::Integer { min: 0, max: u64::MAX },
        deserialize_i32 => Shape::Integer { min: i32::MIN.into(), max: i32::MAX as u64 },
        deserialize_f64 => Shape::Number,
        deserialize_str => Shape::Text,
        deserialize_string => Shape::Text,
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Requested> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Requested> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, choices: Names, _: V) -> Result<V::Value, Requested> {
        Err(Requested::Value(Shape::Choice(choices)))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Requested> {
        let (_, rest) = self.0.split_first().ok_or(Requested::List)?;
        visitor.visit_seq(SeqDeserializer::new(once(Probe(rest))))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Requested> {
        self.enter(visitor, Requested::Map)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, names: Names, visitor: V) -> Result<V::Value, Requested> {
        self.enter(visitor, Requested::Section(names))
    }

    serde::forward_to_deserialize_any! {
        u8 i8 i16 i64 f32 char bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}
