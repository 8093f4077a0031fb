//! The parameters of one condition or action: by key, or in order.

use std::borrow::Cow;

use serde::de::DeserializeOwned;

use super::{Mistake, Read, Tree};
use crate::yaml::spelling::{self, same_key};

/// A parameter's spellings, of which the first is the documented one.
pub type Keys = &'static [&'static str];

/// Each parameter is taken once, and [`Fields::finish`] refuses whatever was not.
pub struct Fields<'a> {
    entries: Vec<(&'a str, &'a Tree)>,
    /// Values given without keys, and the key that they came under.
    in_order: (&'a str, Vec<Tree>),
    offered: Vec<Keys>,
}

impl<'a> Fields<'a> {
    pub fn of(map: &'a Tree) -> Self {
        let entries = map.entries().iter().map(|(key, value)| (key.as_str(), value)).collect();
        Self { entries, in_order: ("", Vec::new()), offered: Vec::new() }
    }

    /// Refuses anything but a map with no key twice.
    pub fn of_map(written: &'a Tree) -> Read<Self> {
        written.read::<indexmap::IndexMap<String, serde::de::IgnoredAny>>().map(|_| Self::of(written))
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.entries.iter().map(|(key, _)| *key)
    }

    /// Takes an entry by its exact key.
    pub fn remove(&mut self, key: &str) -> &'a Tree {
        let index = self.entries.iter().position(|(each, _)| *each == key);
        index.map_or(&Tree::Null, |index| self.entries.remove(index).1)
    }

    /// Reads parameters that stand together under a key of their own, or else beside the rest.
    pub fn section<T>(&mut self, keys: Keys, mut read: impl FnMut(&mut Fields) -> Read<T>) -> Read<T> {
        self.named(keys, |section| Fields::whole(section, &mut read))?.map_or_else(|| read(self), Ok)
    }

    /// Reads a map, and refuses whatever is left of it.
    pub fn whole<T>(map: &Tree, read: impl FnOnce(&mut Fields) -> Read<T>) -> Read<T> {
        let mut fields = Fields::of_map(map)?;
        let value = read(&mut fields)?;
        fields.finish().map(|()| value)
    }

    /// Takes keys that another tool writes, and that mean nothing here.
    pub fn pass_over(&mut self, keys: Keys) {
        self.entries.retain(|(key, _)| !keys.iter().any(|each| same_key(each, key)));
    }

    pub fn give_in_order(&mut self, key: &'a str, values: Vec<Tree>) {
        self.in_order = (key, values);
    }

    /// Lets the next `count` values in order stand for a parameter that has no key.
    fn take(&mut self, keys: Keys, count: usize) -> Option<(&'a str, Cow<'a, Tree>)> {
        self.offered.push(keys);
        if let Some(index) = self.entries.iter().position(|(key, _)| keys.iter().any(|each| same_key(each, key))) {
            let (key, value) = self.entries.remove(index);
            return (*value != Tree::Null).then_some((key, Cow::Borrowed(value)));
        }
        let (key, values) = &mut self.in_order;
        let mut taken: Vec<Tree> = values.drain(..count.min(values.len())).collect();
        let value = if taken.len() > 1 { Tree::List(taken) } else { taken.pop()? };
        Some((key, Cow::Owned(value)))
    }

    fn read<T>(&mut self, keys: Keys, count: usize, read: impl FnOnce(&Tree) -> Read<T>) -> Read<Option<T>> {
        self.take(keys, count).map(|(key, value)| read(&value).map_err(|mistake| mistake.under(key))).transpose()
    }

    /// A parameter that needs its key.
    pub fn named<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> Read<T>) -> Read<Option<T>> {
        self.read(keys, 0, read)
    }

    /// A parameter that may be the next value in order.
    pub fn next<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> Read<T>) -> Read<Option<T>> {
        self.read(keys, 1, read)
    }

    /// A list that may be all the remaining values in order.
    pub fn rest<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> Read<T>) -> Read<Option<T>> {
        self.read(keys, usize::MAX, read)
    }

    pub fn need<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> Read<T>) -> Read<T> {
        self.next(keys, read)?.ok_or_else(|| self.missing(keys))
    }

    pub fn need_rest<T>(&mut self, keys: Keys, read: impl FnOnce(&Tree) -> Read<T>) -> Read<T> {
        self.rest(keys, read)?.ok_or_else(|| self.missing(keys))
    }

    pub fn setting<T: DeserializeOwned>(&mut self, keys: Keys) -> Read<Option<T>> {
        self.named(keys, Tree::read)
    }

    pub fn flag(&mut self, keys: Keys) -> Read<bool> {
        Ok(self.setting(keys)?.unwrap_or(false))
    }

    /// A misspelt key is the likelier cause, and the better thing to point at.
    fn missing(&self, keys: Keys) -> Mistake {
        match self.keys().find(|key| spelling::nearest(key, keys.iter().copied()).is_some()) {
            Some(key) => Mistake::from(spelling::unknown("key", key, keys.iter().copied())).under(key),
            None => format!("`{}` is missing", keys[0]).into(),
        }
    }

    pub fn finish(self) -> Read<()> {
        match (self.entries.first(), (self.in_order.0, &self.in_order.1[..])) {
            (Some((key, _)), _) if self.offered.iter().any(|taken| same_key(taken[0], key)) => {
                Err(Mistake::from(format!("`{key}` is set twice")).under(key))
            }
            (Some((key, _)), _) => {
                let unknown = spelling::unknown("key", key, self.offered.iter().map(|keys| keys[0]));
                Err(Mistake { offered: self.offered, ..unknown.into() }.under(key))
            }
            (None, (key, [_, ..])) => Err(Mistake::from(format!("`{key}` has more values than it takes")).under(key)),
            (None, (_, [])) => Ok(()),
        }
    }
}
