//! Errors and warnings about a config file, with their locations.

use std::fmt;
use std::path::{Path, PathBuf};

/// An error or warning, shown as `file:line: message`. The line is not quoted, because it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigProblem {
    pub path: PathBuf,
    pub line: Option<usize>,
    pub message: String,
    /// The key path of an unknown name that `check --fix` may remove.
    pub removable: Option<Vec<String>>,
}

impl ConfigProblem {
    pub fn in_file(path: &Path, message: impl Into<String>) -> Self {
        Self { path: path.to_owned(), line: None, message: message.into(), removable: None }
    }
}

impl fmt::Display for ConfigProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))?;
        write!(f, ": {}", self.message)
    }
}

impl std::error::Error for ConfigProblem {}

/// All errors and warnings from one load of the config.
#[derive(Debug, Default)]
pub struct Report {
    pub errors: Vec<ConfigProblem>,
    /// Settings that load, but do less than they may seem to.
    pub warnings: Vec<ConfigProblem>,
}

impl Report {
    /// Drains the warnings from compiling a file into this report, without duplicates.
    pub fn take_warnings(&mut self, path: &Path, warnings: &mut Vec<String>) {
        let warnings: indexmap::IndexSet<_> = warnings.drain(..).collect();
        self.warnings.extend(warnings.into_iter().map(|warning| ConfigProblem::in_file(path, warning)));
    }

    /// Records the error, if there is one, so that loading can continue and find more.
    pub fn keep<T>(&mut self, result: Result<T, ConfigProblem>) -> Option<T> {
        result.map_err(|problem| self.errors.push(problem)).ok()
    }
}

/// Shows one error on each line.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))
    }
}
