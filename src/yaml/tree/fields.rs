//! Reads the named and positional parameters of one condition or action.

use std::borrow::Cow;

use serde::de::DeserializeOwned;

use super::{ParseError, ParseResult, Tree};
use crate::yaml::spelling::{self, same_key};

/// A parameter's accepted keys. The first is the documented one.
pub type Keys = &'static [&'static str];

/// A set of parameters. Each is read once, and [`Fields::finish`] rejects any that were not read.
pub struct Fields<'a> {
    entries: Vec<(&'a str, &'a Tree)>,
    /// The key that the positional values came under, and those values.
    positional: (&'a str, Vec<Tree>),
    known_keys: Vec<Keys>,
}

impl<'a> Fields<'a> {
    pub fn of(map: &'a Tree) -> Self {
        let entries = map.entries().iter().map(|(key, value)| (key.as_str(), value)).collect();
        Self { entries, positional: ("", Vec::new()), known_keys: Vec::new() }
    }

    /// Fails unless the value is a map without duplicate keys.
    pub fn of_map(raw: &'a Tree) -> ParseResult<Self> {
        raw.read::<indexmap::IndexMap<String, serde::de::IgnoredAny>>().map(|_| Self::of(raw))
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.entries.iter().map(|(key, _)| *key)
    }

    /// Takes an entry by its exact key.
    pub fn remove(&mut self, key: &str) -> &'a Tree {
        let index = self.entries.iter().position(|(each, _)| *each == key);
        index.map_or(&Tree::Null, |index| self.entries.remove(index).1)
    }

    /// Reads parameters from the section under `keys`, or from this map if there is no such section.
    pub fn section<T>(&mut self, keys: Keys, mut read: impl FnMut(&mut Fields) -> ParseResult<T>) -> ParseResult<T> {
        self.named(keys, |section| Fields::whole(section, &mut read))?.map_or_else(|| read(self), Ok)
    }

    /// Reads a map, and rejects any key that `read` did not use.
    pub fn whole<T>(map: &Tree, read: impl FnOnce(&mut Fields) -> ParseResult<T>) -> ParseResult<T> {
        let mut fields = Fields::of_map(map)?;
        let value = read(&mut fields)?;
        fields.finish().map(|()| value)
    }

    /// Discards keys that another tool writes and that have no meaning here.
    pub fn ignore_keys(&mut self, keys: Keys) {
        self.entries.retain(|(key, _)| !keys.iter().any(|each| same_key(each, key)));
    }

    pub fn set_positional(&mut self, key: &'a str, values: Vec<Tree>) {
        self.positional = (key, values);
    }

    /// Takes a parameter by key. If the key is absent, this takes the next `count` positional values instead.
    fn take(&mut self, keys: Keys, count: usize) -> Option<(&'a str, Cow<'a, Tree>)> {
        self.known_keys.push(keys);
        if let Some(index) = self.entries.iter().position(|(key, _)| keys.iter().any(|each| same_key(each, key))) {
            let (key, value) = self.entries.remove(index);
            return (*value != Tree::Null).then_some((key, Cow::Borrowed(value)));
        }
        let (key, values) = &mut self.positional;
        let mut taken: Vec<Tree> = values.drain(..count.min(values.len())).collect();
        let value = if taken.len() > 1 { Tree::List(taken) } else { taken.pop()? };
        Some((key, Cow::Owned(value)))
    }

    fn read<T>(
        &mut self,
        keys: Keys,
        count: usize,
        read: impl FnOnce(&Tree) -> ParseResult<T>,
    ) -> ParseResult<Option<T>> {
        self.take(keys, count).map(|(key, value)| read(&value).map_err(|error| error.under(key))).transpose()
    }

    /// Reads a parameter that must be given by key.
    pub fn named<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> ParseResult<T>) -> ParseResult<Option<T>> {
        self.read(keys, 0, read)
    }

    /// Reads a parameter that is given by key or as the next positional value.
    pub fn next<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> ParseResult<T>) -> ParseResult<Option<T>> {
        self.read(keys, 1, read)
    }

    /// Reads a list that is given by key or as all the remaining positional values.
    pub fn rest<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> ParseResult<T>) -> ParseResult<Option<T>> {
        self.read(keys, usize::MAX, read)
    }

    pub fn required<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> ParseResult<T>) -> ParseResult<T> {
        self.next(keys, read)?.ok_or_else(|| self.missing(keys))
    }

    pub fn required_rest<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> ParseResult<T>) -> ParseResult<T> {
        self.rest(keys, read)?.ok_or_else(|| self.missing(keys))
    }

    pub fn setting<T: DeserializeOwned>(&mut self, keys: Keys) -> ParseResult<Option<T>> {
        self.named(keys, Tree::read)
    }

    pub fn flag(&mut self, keys: Keys) -> ParseResult<bool> {
        Ok(self.setting(keys)?.unwrap_or(false))
    }

    /// Builds the error for a missing key. If a similar key is present, it is probably a typo, so the error points at
    /// it.
    fn missing(&self, keys: Keys) -> ParseError {
        match self.keys().find(|key| spelling::nearest(key, keys.iter().copied()).is_some()) {
            Some(key) => ParseError::from(spelling::unknown("key", key, keys.iter().copied())).under(key),
            None => ParseError::missing(keys[0]),
        }
    }

    pub fn finish(self) -> ParseResult<()> {
        match (self.entries.first(), (self.positional.0, &self.positional.1[..])) {
            (Some((key, _)), _) if self.known_keys.iter().any(|taken| same_key(taken[0], key)) => {
                Err(ParseError::repeated(key).under(key))
            }
            (Some((key, _)), _) => {
                let unknown = spelling::unknown("key", key, self.known_keys.iter().map(|keys| keys[0]));
                Err(ParseError::from(unknown).under(key))
            }
            (None, (key, [_, ..])) => {
                Err(ParseError::new(format!("`{key}` has more values than it takes. Remove the extra values."))
                    .under(key))
            }
            (None, (_, [])) => Ok(()),
        }
    }
}
