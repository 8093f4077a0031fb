//! The error for a setting that is valid YAML, but cannot be used.

use std::fmt::Display;

use crate::model::InvalidVariableKey;
use crate::yaml::InvalidValue;
use crate::yaml::spelling::{InvalidName, UnknownName};

/// In a key path, this follows a repeated key. After it comes the number of earlier duplicates to skip.
pub const REPEAT_MARK: char = '\0';
/// Reading a section stops after this many errors.
pub const MAX_ERRORS: usize = 20;

pub type ParseResult<T> = Result<T, ParseError>;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    pub kind: ErrorKind,
    pub message: String,
    /// The keys that lead to the value, innermost first.
    pub key_path: Vec<String>,
    /// Whether the value is an unknown name that can be removed without losing anything.
    pub is_removable: bool,
    /// The errors in later items of the same list or section.
    pub others: Vec<ParseError>,
}

/// The kinds of error that callers treat differently.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ErrorKind {
    /// An unknown key, or a name that refers to nothing.
    Unknown(Box<UnknownName>),
    /// The file has grown past its limit, so every later value would fail too.
    TooLarge,
    #[default]
    Invalid,
}

/// An error in one value, which `?` turns into a [`ParseError`].
pub trait ValueError: std::error::Error {}

impl ValueError for InvalidValue {}
impl ValueError for InvalidName {}
impl ValueError for InvalidVariableKey {}

impl<E: ValueError> From<E> for ParseError {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl From<UnknownName> for ParseError {
    fn from(error: UnknownName) -> Self {
        let invalid = Self::new(&error);
        Self { kind: ErrorKind::Unknown(error.into()), ..invalid }
    }
}

impl ParseError {
    /// Creates the error for a rule of one setting. The message says what is wrong and what to do.
    pub fn new(message: impl Display) -> Self {
        let message = message.to_string();
        Self { kind: ErrorKind::Invalid, message, key_path: Vec::new(), is_removable: false, others: Vec::new() }
    }

    pub fn too_large(message: impl Display) -> Self {
        Self { kind: ErrorKind::TooLarge, ..Self::new(message) }
    }

    pub fn missing(key: &str) -> Self {
        Self::new(format_args!("`{key}` is missing. Add it to this section."))
    }

    pub fn repeated(key: &str) -> Self {
        Self::new(format_args!("`{key}` is set twice. Remove one of the two, or merge them."))
    }

    /// Adds the key or index that contains the value.
    pub fn under(mut self, step: impl Display) -> Self {
        let step = step.to_string();
        for other in &mut self.others {
            other.key_path.push(step.clone());
        }
        self.key_path.push(step);
        self
    }

    /// Drops the key path of an error in a generated tree, because it would match nothing in the file.
    pub fn without_key_path(self) -> Self {
        Self { key_path: Vec::new(), is_removable: false, others: Vec::new(), ..self }
    }

    /// This error, and then the others.
    pub fn into_all(mut self) -> impl Iterator<Item = Self> {
        let others = std::mem::take(&mut self.others);
        [self].into_iter().chain(others)
    }

    /// Like `collect`, but it continues after an error, so that the owner sees all their mistakes at once.
    pub fn collect<T>(results: impl IntoIterator<Item = ParseResult<T>>) -> ParseResult<Vec<T>> {
        let mut values = Vec::new();
        let mut errors = Vec::new();
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(error) => errors.extend(error.into_all()),
            }
            if errors.len() >= MAX_ERRORS || errors.last().is_some_and(|last| last.kind == ErrorKind::TooLarge) {
                break;
            }
        }
        let mut errors = errors.into_iter().take(MAX_ERRORS);
        errors.next().map_or(Ok(values), |first| Err(Self { others: errors.collect(), ..first }))
    }
}

impl serde::de::Error for ParseError {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::missing(key)
    }

    fn duplicate_field(key: &'static str) -> Self {
        Self::repeated(key)
    }

    fn invalid_value(found: serde::de::Unexpected, expected: &dyn serde::de::Expected) -> Self {
        match found {
            // Only the `NonZero` types refuse a number that the tree has parsed.
            serde::de::Unexpected::Unsigned(0) => {
                Self::new("this cannot be 0. Use a number above 0, or remove the key.")
            }
            found => Self::new(format_args!("expected {expected}, but found {found}")),
        }
    }
}
