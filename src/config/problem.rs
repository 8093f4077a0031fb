//! What is wrong with a file, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// Shown as `file:line: message`. The line itself is not quoted, since it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub path: PathBuf,
    pub line: Option<usize>,
    pub message: String,
    /// The trail to a name that means nothing, and that `check --fix` may take out.
    pub removable: Option<Vec<String>>,
}

impl Problem {
    pub fn in_file(path: &Path, message: impl Into<String>) -> Self {
        Self { path: path.to_owned(), line: None, message: message.into(), removable: None }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))?;
        write!(f, ": {}", self.message)
    }
}

impl std::error::Error for Problem {}

/// Everything found in one reading of the files.
#[derive(Debug, Default)]
pub struct Report {
    pub errors: Vec<Problem>,
    /// Settings that load, but do less than they may seem to.
    pub warnings: Vec<Problem>,
}

impl Report {
    /// Takes the cautions that compiling a file has left, and adds each as a warning once.
    pub fn take_cautions(&mut self, path: &Path, cautions: &mut Vec<String>) {
        let cautions: indexmap::IndexSet<_> = cautions.drain(..).collect();
        self.warnings.extend(cautions.into_iter().map(|caution| Problem::in_file(path, caution)));
    }

    /// Notes the error, so that reading can go on to find the next.
    pub fn keep<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.errors.push(problem)).ok()
    }
}

/// The errors, one a line.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))
    }
}
