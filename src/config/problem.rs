//! An error or a warning about a config file, with its location.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use crate::yaml::tree::ErrorKind;

/// It is shown as `file:line: message`. The line is not quoted, because it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigProblem {
    pub path: PathBuf,
    pub line: Option<usize>,
    pub message: String,
    pub kind: ErrorKind,
    /// The keys that lead to the value, outermost first.
    pub key_path: Vec<String>,
    /// Whether the value is an unknown name that `check --fix` may remove.
    pub is_removable: bool,
}

impl ConfigProblem {
    pub fn in_file(path: &Path, message: impl Display) -> Self {
        Self {
            path: path.to_owned(),
            line: None,
            message: message.to_string(),
            kind: ErrorKind::Invalid,
            key_path: Vec::new(),
            is_removable: false,
        }
    }
}

impl Display for ConfigProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))?;
        write!(f, ": {}", self.message)
    }
}

impl std::error::Error for ConfigProblem {}
