//! Reads on after a mistake, so that one load lists all the mistakes in all the files.
//!
//! A value that cannot be read is skipped. Skipping it causes errors of its own, such as an unknown server wherever a
//! skipped server is named, and those are dropped at the end.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::schema::SchemaFile;
use super::{ConfigProblem, Report, Source, misplaced};
use crate::yaml::spelling::{Suggestion, same_key};
use crate::yaml::tree::{ErrorKind, MAX_ERRORS, ParseError, REPEAT_MARK, Tree};

/// For each kind of name, a section that defines such names.
const DEFINITIONS: [(&str, &str); 7] = [
    ("server", "servers"),
    ("server", "server-groups"),
    ("server with a console", "servers"),
    ("world", "servers"),
    ("world", "server-groups"),
    ("currency", "currencies"),
    ("region", "regions"),
];
/// Keys whose checks depend on a top-level key of `proxy.yml`.
const DEPENDENCIES: [(&str, &str); 5] = [
    ("floodgate", "floodgate"),
    ("relay", "forwarding"),
    ("transfer", "transfer-secret"),
    ("shared-cooldown", "commands"),
    ("shared-limit", "commands"),
];

#[derive(Debug, Default)]
pub struct Recovery {
    skipped: Vec<Skipped>,
    /// The errors that caused a skip.
    errors: Vec<ConfigProblem>,
    /// Warnings about text that YAML dropped. They are always shown, because they often explain an error.
    lost_text: Vec<ConfigProblem>,
}

#[derive(Debug)]
struct Skipped {
    path: PathBuf,
    is_in_proxy_file: bool,
    /// An empty key path means the whole file.
    key_path: Vec<String>,
}

impl Report {
    /// Parses a file, and warns about text that needs quotes.
    pub(super) fn read_tree(&mut self, source: &Source) -> Option<Tree> {
        self.note_lost_text(source);
        self.keep(source.settings())
    }

    pub(super) fn note_lost_text(&mut self, source: &Source) {
        self.recovery.lost_text.extend(source.lost_text());
    }

    /// Reads all the settings that are valid. `normalize` first rewrites any short forms.
    pub(super) fn read_settings<T: DeserializeOwned + Default>(
        &mut self,
        source: &Source,
        file: SchemaFile,
        normalize: fn(&mut Tree),
    ) -> T {
        self.note_lost_text(source);
        let mut tree = match source.tree() {
            Ok(tree) => tree,
            Err(problem) => {
                self.skip(file, problem);
                return T::default();
            }
        };
        normalize(&mut tree);
        for _ in 0..MAX_ERRORS {
            let problem = match tree.clone().read_expanded() {
                Ok(settings) => return settings,
                Err(error) => source.locate(error),
            };
            let is_removed = remove(&mut tree, &problem.key_path);
            self.skip(file, misplaced::explain(problem, file));
            if !is_removed {
                break;
            }
        }
        self.recovery.add(&source.path, file, Vec::new());
        T::default()
    }

    /// Records an error, and that the value at its key path is ignored from now on.
    pub(super) fn skip(&mut self, file: SchemaFile, problem: ConfigProblem) {
        let recovery = &mut self.recovery;
        // A section that has lost a required key fails next.
        let is_follow_up = recovery.skipped.iter().any(|skipped| {
            skipped.path == problem.path
                && skipped.key_path.len() > problem.key_path.len()
                && starts_with(&skipped.key_path, &problem.key_path)
        });
        let mut key_path = problem.key_path.clone();
        if let (ErrorKind::Unknown(unknown), Some(key)) = (&problem.kind, key_path.last_mut())
            && let ("key", Suggestion::Nearest(meant)) = (unknown.what, &unknown.suggestion)
        {
            key.clone_from(meant);
        }
        recovery.add(&problem.path, file, key_path);
        if !is_follow_up {
            recovery.errors.push(problem);
        }
    }

    /// Records the errors in a section that defines names, and that none of those names are known.
    pub(super) fn skip_section(&mut self, source: &Source, file: SchemaFile, key: &str, error: ParseError) {
        self.recovery.errors.extend(error.under(key).into_all().map(|error| source.locate(error)));
        self.recovery.add(&source.path, file, vec![key.to_owned()]);
    }

    pub(super) fn error_count(&self) -> usize {
        self.errors.len() + self.recovery.errors.len()
    }
}

impl Recovery {
    fn add(&mut self, path: &Path, file: SchemaFile, key_path: Vec<String>) {
        let is_in_proxy_file = matches!(file, SchemaFile::Proxy);
        self.skipped.push(Skipped { path: path.to_owned(), is_in_proxy_file, key_path });
    }

    pub fn apply(self, errors: &mut Vec<ConfigProblem>, warnings: &mut Vec<ConfigProblem>) {
        errors.retain(|error| !self.skipped.iter().any(|skipped| skipped.may_cause(error)));
        errors.splice(..0, self.errors);
        // The other warnings would describe the defaults that replaced the skipped values.
        if !self.skipped.is_empty() {
            warnings.clear();
        }
        warnings.splice(..0, self.lost_text);
    }
}

impl Skipped {
    fn may_cause(&self, error: &ConfigProblem) -> bool {
        let overlaps = |other: &[&str]| self.key_path.iter().zip(other).all(|(own, other)| same_key(own, other));
        if let ErrorKind::Unknown(unknown) = &error.kind {
            let mut sections = DEFINITIONS.iter().filter(|(what, _)| *what == unknown.what);
            if sections.any(|(what, section)| {
                self.is_in_proxy_file != (*what == "region") && overlaps(&[section, &unknown.name])
            }) {
                return true;
            }
        }
        let last_key = error.key_path.last().map_or("", String::as_str);
        let is_dependency = DEPENDENCIES.iter().any(|(key, needed)| *key == last_key && overlaps(&[needed]));
        let section = self.key_path.split_last().map_or(&[][..], |(_, section)| section);
        let is_nearby = self.key_path.is_empty()
            || starts_with(&self.key_path, &error.key_path)
            || (!section.is_empty() && starts_with(&error.key_path, section));
        (is_dependency && self.is_in_proxy_file) || (is_nearby && self.path == error.path)
    }
}

fn starts_with(key_path: &[String], start: &[String]) -> bool {
    key_path.len() >= start.len() && key_path.iter().zip(start).all(|(a, b)| same_key(a, b))
}

/// Removes the innermost map entry on a key path, and returns whether there was one. A list item is never removed
/// alone, because the later items would then be reported with the wrong lines.
fn remove(tree: &mut Tree, key_path: &[String]) -> bool {
    let Some((step, rest)) = key_path.split_first() else { return false };
    match tree {
        Tree::Null | Tree::Scalar(_) => false,
        Tree::List(items) => {
            step.parse().ok().and_then(|index: usize| items.get_mut(index)).is_some_and(|item| remove(item, rest))
        }
        Tree::Map(entries) => {
            let key = step.split(REPEAT_MARK).next().unwrap_or(step);
            let Some(index) = entries.iter().rposition(|(each, _)| each == key) else { return false };
            if !remove(&mut entries[index].1, rest) {
                entries.remove(index);
            }
            true
        }
    }
}
