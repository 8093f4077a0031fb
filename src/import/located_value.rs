//! A value in another tool's file, with its location.

use crate::config::{ConfigProblem, Source};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

/// Something that a note can point at.
pub trait NoteLocation {
    /// Finding the line number parses the file again, so it is only done if `with_line` is set.
    fn problem(&self, message: String, with_line: bool) -> ConfigProblem;
}

/// A file and a line number.
impl NoteLocation for (&Source, usize) {
    fn problem(&self, message: String, _: bool) -> ConfigProblem {
        self.0.problem(self.1, message)
    }
}

#[derive(Clone)]
pub struct Located<'a> {
    pub source: &'a Source,
    pub tree: &'a Tree,
    key_path: Vec<String>,
    /// For a file that is not YAML, this is a tree of the same shape whose scalars are line numbers.
    lines: Option<&'a Tree>,
}

impl<'a> Located<'a> {
    pub fn root(source: &'a Source, tree: &'a Tree) -> Self {
        Self { source, tree, key_path: Vec::new(), lines: None }
    }

    pub fn with_lines(self, lines: &'a Tree) -> Self {
        Self { lines: Some(lines), ..self }
    }

    fn child(&self, step: String, tree: &'a Tree) -> Self {
        let lines = self.lines.map(|lines| match lines {
            Tree::Map(_) => lines.get(&step),
            _ => step.parse().ok().and_then(|index: usize| lines.items().get(index)).unwrap_or(&Tree::Null),
        });
        Self { source: self.source, tree, lines, key_path: self.key_path.iter().cloned().chain([step]).collect() }
    }

    pub fn get(&self, key: &str) -> Self {
        self.child(key.to_owned(), self.tree.get(key))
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
        self.tree.entries().iter().map(|(key, value)| (key.as_str(), self.child(key.clone(), value))).collect()
    }

    pub fn items(&self) -> Vec<Self> {
        self.tree.items().iter().enumerate().map(|(index, item)| self.child(index.to_string(), item)).collect()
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

fn first_line(lines: &Tree) -> Option<usize> {
    match lines {
        Tree::Map(entries) => first_line(&entries.first()?.1),
        Tree::List(items) => first_line(items.first()?),
        scalar => scalar.text()?.parse().ok(),
    }
}

impl NoteLocation for Located<'_> {
    fn problem(&self, message: String, with_line: bool) -> ConfigProblem {
        if let Some(lines) = self.lines {
            return ConfigProblem { line: first_line(lines), ..ConfigProblem::in_file(&self.source.path, message) };
        }
        match with_line {
            true => self.source.problem_at(&self.key_path.iter().map(String::as_str).collect::<Vec<_>>(), message),
            false => ConfigProblem::in_file(&self.source.path, message),
        }
    }
}
