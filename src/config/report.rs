//! Collects the errors and warnings from one load of the config.

use std::fmt;

use indexmap::IndexSet;

use super::recovery::Recovery;
use super::{ConfigProblem, Source};
use crate::lang::compiler::{Compiler, Warning};
use crate::rules::permissions::DEFAULT_GROUP;
use crate::yaml::document::KeyPath;
use crate::yaml::tree::ParseError;

#[derive(Debug, Default)]
pub struct Report {
    pub errors: Vec<ConfigProblem>,
    /// Settings that load, but do less than they may seem to.
    pub warnings: Vec<ConfigProblem>,
    /// Each permission group that the config names, with the warning to give if it does not exist.
    pub(super) named_groups: Vec<(String, ConfigProblem)>,
    pub(super) recovery: Box<Recovery>,
}

impl Report {
    /// Records the error, if there is one, so that loading can continue and find more.
    pub fn keep<T>(&mut self, result: Result<T, ConfigProblem>) -> Option<T> {
        result.map_err(|problem| self.errors.push(problem)).ok()
    }

    /// Records every error from reading the value at `key_path`.
    pub(super) fn check<T>(
        &mut self,
        source: &Source,
        key_path: KeyPath,
        result: Result<T, impl Into<ParseError>>,
    ) -> Option<T> {
        let record = |error: ParseError| {
            let error = key_path.iter().rev().fold(error, ParseError::under);
            self.errors.extend(error.into_all().map(|error| source.locate(error)));
        };
        result.map_err(Into::into).map_err(record).ok()
    }

    pub(super) fn error(&mut self, source: &Source, key_path: KeyPath, message: impl fmt::Display) {
        self.errors.push(source.problem_at(key_path, message));
    }

    pub(super) fn warn(&mut self, source: &Source, key_path: KeyPath, message: impl fmt::Display) {
        self.warnings.push(source.problem_at(key_path, message));
    }

    pub(super) fn add_warnings(&mut self, source: &Source, warnings: impl IntoIterator<Item = Warning>) {
        let distinct: IndexSet<_> = warnings.into_iter().collect();
        self.warnings
            .extend(distinct.into_iter().map(|warning| source.problem_near(&warning.excerpt, warning.message)));
    }

    /// Takes the warnings and the group names from compiling one file.
    pub(super) fn take_notes(&mut self, source: &Source, compiler: &mut Compiler) {
        self.add_warnings(source, compiler.warnings.drain(..));
        for group in compiler.named_groups.drain(..).collect::<IndexSet<_>>() {
            self.note_group(&group, |message| source.problem_near(&group, message));
        }
    }

    pub(super) fn note_group(&mut self, group: &str, locate: impl FnOnce(String) -> ConfigProblem) {
        let warning = format!(
            "the permission group `{group}` does not exist yet. Check the name, or create the group with: \
             perm creategroup {group}"
        );
        self.named_groups.push((group.to_owned(), locate(warning)));
    }

    /// Returns a warning for each group that the config names and that is not in `existing`.
    pub fn missing_groups(&self, existing: &[String]) -> Vec<&ConfigProblem> {
        let missing = self.named_groups.iter().filter(|(group, _)| group != DEFAULT_GROUP && !existing.contains(group));
        missing.map(|(_, warning)| warning).collect()
    }

    /// Drops the problems that only follow from other errors, and sorts the errors by file and line.
    pub(super) fn finish(&mut self) {
        std::mem::take(&mut self.recovery).apply(&mut self.errors, &mut self.warnings);
        let paths: IndexSet<_> = self.errors.iter().map(|error| error.path.clone()).collect();
        self.errors.sort_by_key(|error| (paths.get_index_of(&error.path), error.line));
        // An alias, or a file that applies to several servers, repeats a problem.
        for problems in [&mut self.errors, &mut self.warnings] {
            let mut seen = IndexSet::new();
            problems.retain(|problem| seen.insert(problem.to_string()));
        }
    }
}

/// Shows one error on each line.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))
    }
}
