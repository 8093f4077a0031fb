//! A value in another tool's file, with its location.

use crate::config::{ConfigProblem, Source};
use crate::yaml::document::{Lines, Part};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

/// Something that a note can point at.
pub trait NoteLocation {
    fn problem(&self, message: String) -> ConfigProblem;
}

/// A file and a line number.
impl NoteLocation for (&Source, usize) {
    fn problem(&self, message: String) -> ConfigProblem {
        self.0.problem(self.1, message)
    }
}

#[derive(Clone)]
pub struct Located<'a> {
    pub source: &'a Source,
    pub tree: &'a Tree,
    /// A value that is not in the file has the line of its parent.
    lines: &'a Lines,
}

impl<'a> Located<'a> {
    pub fn root(source: &'a Source, part: &'a Part) -> Self {
        Self { source, tree: &part.tree, lines: &part.lines }
    }

    fn child(&self, index: usize, tree: &'a Tree) -> Self {
        Self { source: self.source, tree, lines: self.lines.children.get(index).unwrap_or(self.lines) }
    }

    /// Finds a key as [`Tree::get`] does.
    pub fn get(&self, key: &str) -> Self {
        let entries = self.tree.entries();
        match entries.iter().rposition(|(each, _)| spelling::same_key(each, key)) {
            Some(index) => self.child(index, &entries[index].1),
            None => Self { tree: &Tree::Null, ..*self },
        }
    }

    /// Follows a key path, and stops at the last value on it that exists.
    pub fn follow_path(&self, key_path: &[String]) -> Self {
        let step = |located: &Self, step: &String| match located.tree {
            Tree::List(_) => located.items().into_iter().nth(step.parse().ok()?),
            _ => Some(located.get(step)).filter(Self::is_set),
        };
        match key_path.split_first().and_then(|(first, rest)| Some((step(self, first)?, rest))) {
            Some((next, rest)) => next.follow_path(rest),
            None => self.clone(),
        }
    }

    pub fn entries(&self) -> Vec<(&'a str, Self)> {
        let entries = self.tree.entries().iter().enumerate();
        entries.map(|(index, (key, value))| (key.as_str(), self.child(index, value))).collect()
    }

    /// A single value counts as a list of one.
    pub fn items(&self) -> Vec<Self> {
        match self.tree {
            Tree::Null => Vec::new(),
            Tree::List(items) => items.iter().enumerate().map(|(index, item)| self.child(index, item)).collect(),
            _ => vec![self.clone()],
        }
    }

    /// Returns the entries whose keys are not in `known`.
    pub fn others(&self, known: &[&str]) -> Vec<(&'a str, Self)> {
        self.entries().into_iter().filter(|(key, _)| !known.iter().any(|each| spelling::same_key(each, key))).collect()
    }

    pub fn is_set(&self) -> bool {
        *self.tree != Tree::Null
    }

    /// Returns an empty string if the value is not a scalar.
    pub fn text(&self) -> &'a str {
        self.tree.text().unwrap_or_default()
    }

    pub fn flag(&self) -> Option<bool> {
        spelling::boolean(self.text())
    }
}

impl NoteLocation for Located<'_> {
    fn problem(&self, message: String) -> ConfigProblem {
        self.source.problem(self.lines.line, message)
    }
}
