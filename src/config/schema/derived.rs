//! Reads the keys that a settings struct declares, from its `Deserialize` implementation.
//!
//! serde tells a deserializer the names of a struct's fields and the type of each. The deserializer here follows one
//! key path, and returns what the type asked for at its end. It never gives the type a value.

use std::fmt::Display;
use std::iter::once;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::shape::{Key, Shape};

/// The step into a list, or into a map with any keys.
const INSIDE: &str = "*";

type Names = &'static [&'static str];

pub fn shape_of<T: DeserializeOwned>() -> Shape {
    shape_at::<T>(&[])
}

fn shape_at<T: DeserializeOwned>(path: &[&'static str]) -> Shape {
    let under = |step| shape_at::<T>(&[path, &[step]].concat());
    match T::deserialize(Follower(path)) {
        Ok(_) => Shape::Any,
        Err(Requested::Value(shape)) => shape,
        Err(Requested::List) => Shape::List(under(INSIDE).into()),
        Err(Requested::Map) => under(INSIDE).by_name(),
        Err(Requested::Section(names)) => {
            Shape::Section(names.iter().map(|&name| Key { names: vec![name], shape: under(name) }).collect())
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the end of the key path was reached")]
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
struct Follower<'a>(&'a [&'static str]);

impl Follower<'_> {
    fn enter<'de, V: Visitor<'de>>(self, visitor: V, here: Requested) -> Result<V::Value, Requested> {
        let (&key, rest) = self.0.split_first().ok_or(here)?;
        visitor.visit_map(MapDeserializer::new(once((key, Follower(rest)))))
    }
}

impl IntoDeserializer<'_, Requested> for Follower<'_> {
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

impl<'de> Deserializer<'de> for Follower<'_> {
    type Error = Requested;

    values! {
        deserialize_any => Shape::Any,
        deserialize_bool => Shape::Boolean,
        deserialize_u16 => Shape::Integer(0..=u16::MAX.into()),
        deserialize_u32 => Shape::Integer(0..=u32::MAX.into()),
        deserialize_u64 => Shape::Integer(0..=u64::MAX.into()),
        deserialize_i32 => Shape::Integer(i32::MIN.into()..=i32::MAX.into()),
        deserialize_i64 => Shape::Integer(i64::MIN.into()..=i64::MAX.into()),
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
        Err(Requested::Value(Shape::Choice(choices.to_vec())))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Requested> {
        let (_, rest) = self.0.split_first().ok_or(Requested::List)?;
        visitor.visit_seq(SeqDeserializer::new(once(Follower(rest))))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Requested> {
        self.enter(visitor, Requested::Map)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, names: Names, visitor: V) -> Result<V::Value, Requested> {
        self.enter(visitor, Requested::Section(names))
    }

    serde::forward_to_deserialize_any! {
        u8 i8 i16 f32 char bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}
