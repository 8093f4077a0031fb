//! A document whose scalars are still the text that was written.

mod budget;
mod error;
mod fields;
mod lenient;

use std::fmt;

use serde::de::{self, Deserializer, Error, MapAccess, SeqAccess, Visitor};

pub use self::budget::{ExpansionBudget, GROWTH_LIMIT};
pub use self::error::{ErrorKind, MAX_ERRORS, ParseError, ParseResult, REPEAT_MARK, ValueError};
pub use self::fields::{Fields, Keys};
use super::document::{Document, SyntaxError};

#[derive(Clone, Debug, Default, Hash, PartialEq)]
pub enum Tree {
    #[default]
    Null,
    Scalar(String),
    List(Vec<Tree>),
    /// The entries in file order, including any repeated keys.
    Map(Vec<(String, Tree)>),
}

impl Tree {
    /// Parses YAML. To find the line of a value later, keep the [`Document`] instead.
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        Document::parse(text).map(|document| document.tree())
    }

    /// Returns a list's items. A single value counts as a list of one.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Null => &[],
            Self::List(items) => items,
            single => std::slice::from_ref(single),
        }
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    /// Returns the value of a key, ignoring case and separators. If the key is repeated, the last value wins.
    pub fn get(&self, key: &str) -> &Self {
        self.entries()
            .iter()
            .rfind(|(each, _)| super::spelling::same_key(each, key))
            .map_or(&Self::Null, |(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        *self.get(key) != Self::Null
    }

    /// Whether this is a map with a `condition` and an `allow` or `deny` key.
    pub fn is_branch(&self) -> bool {
        self.has("condition") && (self.has("allow") || self.has("deny"))
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Scalar(text) = self { Some(text) } else { None }
    }

    pub fn read<T: de::DeserializeOwned>(&self) -> ParseResult<T> {
        T::deserialize(self)
    }

    /// Reads settings, with each `${NAME}` filled in from the environment.
    pub fn read_expanded<T: de::DeserializeOwned>(mut self) -> ParseResult<T> {
        self.expand(&|name| std::env::var(name).ok())?;
        self.read()
    }

    /// Reads each item of a list, or each value of a map, and adds its index or key to any error.
    pub fn each<'a, T>(
        &'a self,
        mut read: impl FnMut(Option<&'a str>, &'a Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        match self {
            Self::List(items) => ParseError::collect(
                items.iter().enumerate().map(|(index, item)| read(None, item).map_err(|e| e.under(index))),
            ),
            Self::Map(entries) => {
                ParseError::collect(entries.iter().map(|(key, value)| read(Some(key), value).map_err(|e| e.under(key))))
            }
            single => single.items().iter().map(|item| read(None, item)).collect(),
        }
    }

    /// Returns a copy with the text of every scalar replaced.
    pub fn map_text(&self, rewrite: &mut dyn FnMut(&str) -> String) -> Self {
        match self {
            Self::Null => Self::Null,
            Self::Scalar(text) => Self::Scalar(rewrite(text)),
            Self::List(items) => items.iter().map(|item| item.map_text(rewrite)).collect(),
            Self::Map(entries) => Self::map(entries.iter().map(|(key, value)| (key, value.map_text(rewrite)))),
        }
    }

    pub fn map(entries: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Self>)>) -> Self {
        Self::Map(entries.into_iter().map(|(key, value)| (key.as_ref().to_owned(), value.into())).collect())
    }

    /// Replaces `${NAME}` and `${NAME:-fallback}` in every value.
    pub fn expand(&mut self, variable: &dyn Fn(&str) -> Option<String>) -> Result<(), ParseError> {
        self.expand_within(variable, &ExpansionBudget::for_tree(&Self::Null))
    }

    fn expand_within(
        &mut self,
        variable: &dyn Fn(&str) -> Option<String>,
        budget: &ExpansionBudget,
    ) -> Result<(), ParseError> {
        match self {
            Self::Null => Ok(()),
            Self::Scalar(text) => expand(text, variable, budget).map(|expanded| *text = expanded),
            Self::List(items) => items
                .iter_mut()
                .enumerate()
                .try_for_each(|(index, item)| item.expand_within(variable, budget).map_err(|e| e.under(index))),
            Self::Map(entries) => entries
                .iter_mut()
                .try_for_each(|(key, value)| value.expand_within(variable, budget).map_err(|e| e.under(key))),
        }
    }
}

fn expand(
    mut rest: &str,
    variable: &dyn Fn(&str) -> Option<String>,
    budget: &ExpansionBudget,
) -> Result<String, ParseError> {
    let mut expanded = String::new();
    while let Some((before, (inside, after))) =
        rest.split_once("${").and_then(|(before, open)| Some((before, open.split_once('}')?)))
    {
        let (name, fallback) =
            inside.split_once(":-").map_or((inside, None), |(name, fallback)| (name, Some(fallback)));
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let value = match is_name.then(|| variable(name).or(fallback.map(str::to_owned))).flatten() {
            Some(value) => value,
            None if is_name && !name.contains(char::is_lowercase) => {
                return Err(ParseError::new(format!(
                    "the environment variable {name} is not set. Set it, or add a fallback: ${{{name}:-value}}"
                )));
            }
            // This is a dollar sign before a placeholder, as in `${amount}`.
            None => format!("${{{inside}}}"),
        };
        if !budget.spend(0, value.len().saturating_sub(inside.len() + "${}".len())) {
            return Err(ParseError::too_large(format!(
                "environment variables add more than {GROWTH_LIMIT} to this file. Use shorter values."
            )));
        }
        expanded.extend([before, &value]);
        rest = after;
    }
    Ok(expanded + rest)
}

impl<T: Into<Tree>> FromIterator<T> for Tree {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl From<String> for Tree {
    fn from(text: String) -> Self {
        Self::Scalar(text)
    }
}

impl From<&str> for Tree {
    fn from(text: &str) -> Self {
        Self::Scalar(text.into())
    }
}

/// Keeps a part of a file as it is, to be compiled once the rest is known.
impl<'de> de::Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

macro_rules! visit_as_scalar {
    ($($method:ident($type:ty)),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Tree, E> {
            Ok(Tree::Scalar(value.to_string()))
        }
    )*};
}

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Tree, E> {
        Ok(text.into())
    }

    visit_as_scalar!(visit_bool(bool), visit_f64(f64));
    visit_as_scalar!(visit_i64(i64), visit_u64(u64), visit_i128(i128), visit_u128(u128));

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_none<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Tree, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(Tree::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Tree, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        Ok(Tree::Map(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_s_value_is_not_read_again() {
        let variable = |name: &str| (name == "A").then(|| "${B} # \"".to_owned());
        let mut tree = Tree::from("<${A}> ${C:-c} ${amount} ${");
        tree.expand(&variable).unwrap();
        assert_eq!(tree.text(), Some("<${B} # \"> c ${amount} ${"));
    }
}
