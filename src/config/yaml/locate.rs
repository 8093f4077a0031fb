//! Finds the line number of a value.
//!
//! The parser gives positions only in its errors, so the document is parsed again and made to fail at that value.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::KeyPath;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::REPEAT_MARK;

/// Returns the line of the key path's last key or item, or of the nearest ancestor that the file has.
pub fn line(text: &str, key_path: KeyPath) -> usize {
    let find = |exact| {
        let failure = Walk { key_path, exact }.deserialize(serde_yaml::Deserializer::from_str(text)).err()?;
        failure.location().map(|location| location.line())
    };
    let nearest = || key_path.split_last().map_or(1, |(_, outer)| line(text, outer));
    find(true).or_else(|| find(false)).unwrap_or_else(nearest)
}

#[derive(Clone, Copy)]
struct Walk<'a> {
    key_path: KeyPath<'a>,
    /// Whether keys must be spelled exactly as in the key path.
    exact: bool,
}

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// This visitor fails on any scalar, which ends the search where the key path ends.
impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the way to a value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let (index, key_path) = self.key_path.split_first().ok_or_else(found)?;
        for _ in 0..index.parse().unwrap_or(0) {
            list.next_element::<IgnoredAny>()?;
        }
        list.next_element_seed(Walk { key_path, ..self })?;
        IgnoredAny.visit_seq(list).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (wanted, key_path) = self.key_path.split_first().ok_or_else(found)?;
        let (wanted, mut duplicates_to_skip) =
            wanted.split_once(REPEAT_MARK).map_or((*wanted, 0), |(key, count)| (key, count.parse().unwrap_or(0)));
        loop {
            let matches = |key: &str| if self.exact { key == wanted } else { same_key(key, wanted) };
            let key = KeyMatcher(&mut |key| {
                duplicates_to_skip -= i64::from(matches(key));
                let is_wanted = matches(key) && duplicates_to_skip == -1;
                if is_wanted && key_path.is_empty() { None } else { Some(is_wanted) }
            });
            match map.next_key_seed(key)? {
                Some(true) => map.next_value_seed(Walk { key_path, ..self })?,
                Some(false) => map.next_value::<IgnoredAny>().map(drop)?,
                None => return Ok(()),
            }
        }
    }
}

fn found<E: Error>() -> E {
    E::custom("found")
}

/// Reports whether the key path continues through a key, and fails at the path's last key.
struct KeyMatcher<'a>(&'a mut dyn FnMut(&str) -> Option<bool>);

impl<'de> DeserializeSeed<'de> for KeyMatcher<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<bool, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for KeyMatcher<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<bool, E> {
        self.0(key).ok_or_else(found)
    }
}
