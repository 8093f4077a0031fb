//! Typed arguments. Each is a constant that a form lists and a handler reads, so a misspelt one does not compile.

use super::call::CommandCall;
use super::error::CommandError;
use super::syntax::{Part, PartKind};
use crate::config::Config;
use crate::services::{Pending, Sender, Services};

/// An argument whose text is parsed into a `T`.
///
/// It is parsed when the handler reads it. The handler therefore decides which of several mistakes is reported.
pub struct Argument<T> {
    pub(super) part: Part,
    pub(super) parse: Parser<T>,
}

type Parser<T> = fn(&CommandCall, &str) -> Result<T, CommandError>;

/// The value of an argument that has to wait for the database or the disk. [`CommandCall::look_up`] reads it.
pub type Lookup<T> = Pending<'static, Result<T, CommandError>>;

/// The line that is being completed.
#[derive(Clone, Copy)]
pub struct Completion<'a> {
    pub services: &'a Services,
    pub config: &'a Config,
    pub sender: &'a Sender,
    /// The complete words after the command's name.
    pub before: &'a [String],
    pub partial: &'a str,
}

/// Lists an argument's possible values. The caller removes those that do not start with the partial word.
#[derive(Clone, Copy)]
pub enum Completer {
    None,
    Sync(fn(Completion<'_>) -> Vec<String>),
    Async(fn(Completion<'_>) -> Pending<'_, Vec<String>>),
}

impl<T> Argument<T> {
    /// Declares an argument of one word. `description` is a message key.
    pub const fn new(name: &'static str, description: &'static str, parse: Parser<T>) -> Self {
        Self { part: Part { kind: PartKind::Word, description: Some(description), ..Part::keyword(name) }, parse }
    }

    /// Declares a choice between fixed words, such as `on|off`. The parser gets the word in lower case.
    pub const fn choice(spellings: &'static str, parse: Parser<T>) -> Self {
        Self { part: Part::keyword(spellings), parse }
    }

    /// Makes the argument take all the remaining words.
    pub const fn rest(mut self) -> Self {
        self.part.kind = PartKind::Rest;
        self
    }

    pub const fn completing(mut self, complete: fn(Completion<'_>) -> Vec<String>) -> Self {
        self.part.completer = Completer::Sync(complete);
        self
    }

    pub const fn completing_async(mut self, complete: fn(Completion<'_>) -> Pending<'_, Vec<String>>) -> Self {
        self.part.completer = Completer::Async(complete);
        self
    }

    pub const fn required(self) -> Part {
        self.part
    }

    pub const fn optional(self) -> Part {
        Part { is_optional: true, ..self.part }
    }
}

impl Argument<String> {
    /// Declares an argument that accepts any text.
    pub const fn text(name: &'static str, description: &'static str) -> Self {
        Self::new(name, description, |_, text| Ok(text.to_owned()))
    }

    /// Declares a choice whose value is the chosen word.
    pub const fn one_of(spellings: &'static str) -> Self {
        Self::choice(spellings, |_, word| Ok(word.to_owned()))
    }
}

impl Argument<()> {
    /// Declares a flag, such as `--yes`, for [`CommandCall::has`].
    pub const fn flag(name: &'static str, description: &'static str) -> Self {
        let mut flag = Self::new(name, description, |_, _| Ok(()));
        flag.part.kind = PartKind::Flag;
        flag
    }
}

// Deriving these would require `T: Copy`.
impl<T> Copy for Argument<T> {}

impl<T> Clone for Argument<T> {
    fn clone(&self) -> Self {
        *self
    }
}
