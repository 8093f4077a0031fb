//! How a command is declared. Parsing, permissions, completion, help and the manual all come from this.

use super::call::CommandCall;
use super::error::CommandResult;
use super::syntax::{MatchedWords, Part, Syntax};
use crate::services::{Pending, Sender};

pub struct Command {
    pub name: &'static str,
    pub topic: Topic,
    /// The key of the message that says what the command is for.
    pub description: &'static str,
    pub short_name: ShortNamePolicy,
    /// A line runs the first of these that it fits and that the sender may use.
    pub forms: &'static [Form],
}

/// The headings of the help, in the order in which they are shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    /// The menu and join commands in the config.
    Network,
    Plugins,
    Servers,
    Money,
    Players,
    Access,
    Permissions,
    Worlds,
    Rules,
    Menus,
    Proxy,
}

/// Whether a command takes its short name, such as `/server`. `command-names` can override this.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShortNamePolicy {
    /// The proxy takes the name, as Velocity does.
    Take,
    /// The proxy uses the name unless the backend has a command with that name.
    Yield,
    /// The command is only available as `/gatehouse <name>`.
    None,
}

/// One way to use a command, such as `queue move <player> <position>`.
pub struct Form {
    pub syntax: Syntax,
    pub node: &'static str,
    pub run: Handler,
    /// The key of the message that says what this form does.
    pub description: &'static str,
    /// A whole command line that fits this form.
    pub example: &'static str,
    pub is_rate_limited: bool,
    is_fallback: bool,
}

type Handler = fn(CommandCall) -> Pending<'static, CommandResult>;

/// Declares a form from its parts, its permission node and its handler.
///
/// `form!(["tp", WORLD, [PLAYER]], NODE, teleport)` is `tp <world> [player]`. A string is a keyword, a constant is an
/// [`Argument`](super::argument::Argument), and brackets make an argument optional.
macro_rules! form {
    ([$($part:tt),*], $node:expr, $handler:path) => {
        $crate::commands::Form::new(&[$(form!(@part $part)),*], $node, |call| Box::pin($handler(call)))
    };
    (@part $keyword:literal) => { $crate::commands::syntax::Part::keyword($keyword) };
    (@part $argument:ident) => { $argument.required() };
    (@part [$argument:ident]) => { $argument.optional() };
}
pub(super) use form;

impl Form {
    pub const fn new(parts: &'static [Part], node: &'static str, run: Handler) -> Self {
        Self {
            syntax: Syntax(parts),
            node,
            run,
            description: "",
            example: "",
            is_rate_limited: false,
            is_fallback: false,
        }
    }

    /// Sets the key of the description, and the example. A test requires both for every form.
    pub const fn help(self, description: &'static str, example: &'static str) -> Self {
        Self { description, example, ..self }
    }

    /// Counts each use by a player against `limits.writes-per-minute`. This is for permissions that let a player add to
    /// the ledger, the audit log or `data/backups/`. Payments are counted where they are made.
    pub const fn rate_limited(self) -> Self {
        Self { is_rate_limited: true, ..self }
    }

    /// Keeps the form's first argument from taking the name of a subcommand.
    pub const fn fallback(self) -> Self {
        Self { is_fallback: true, ..self }
    }
}

impl Command {
    /// Returns the forms that the sender has the permission for.
    pub fn forms_for(&self, sender: &Sender) -> impl Iterator<Item = &'static Form> {
        self.forms.iter().filter(|form| sender.may(form.node))
    }

    pub fn is_for(&self, sender: &Sender) -> bool {
        self.forms_for(sender).next().is_some()
    }

    /// Returns the sender's forms that a line with these words could be meant for.
    pub fn candidates(&self, sender: &Sender, words: &[String]) -> Vec<&'static Form> {
        let mut subcommands = self.forms.iter().filter_map(|form| form.syntax.0.first()).flat_map(Part::spellings);
        let is_subcommand = words.first().is_some_and(|word| subcommands.any(|name| name.eq_ignore_ascii_case(word)));
        self.forms_for(sender).filter(|form| !(form.is_fallback && is_subcommand)).collect()
    }

    /// Finds the form that the words after the command's name fit.
    pub fn parse(&self, sender: &Sender, words: &[String]) -> Option<(&'static Form, MatchedWords)> {
        self.candidates(sender, words).into_iter().find_map(|form| Some((form, form.syntax.parse(words)?)))
    }

    /// Returns the command's name followed by these parts.
    pub fn usage<'a>(&self, parts: impl IntoIterator<Item = &'a Part>) -> String {
        parts.into_iter().fold(self.name.to_owned(), |usage, part| format!("{usage} {part}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::{COMMANDS, syntax};

    #[test]
    fn each_example_runs_its_own_form() {
        for command in COMMANDS {
            for form in command.forms {
                let usage = command.usage(form.syntax.0);
                let words = syntax::words(form.example);
                assert_eq!(words.first().map(String::as_str), Some(command.name), "the example of `{usage}`");
                let found = command.parse(&Sender::Console, &words[1..]).map(|(form, _)| command.usage(form.syntax.0));
                assert_eq!(found, Some(usage), "`{}`", form.example);
            }
        }
    }

    /// Matched words are found by their part, and by position.
    #[test]
    fn each_form_has_distinct_parts_and_its_optional_parts_last() {
        for command in COMMANDS {
            for form in command.forms {
                let usage = command.usage(form.syntax.0);
                let count = |part| form.syntax.0.iter().filter(|other| other.is_same_as(part)).count();
                assert!(form.syntax.0.iter().all(|part| count(part) == 1), "{usage}");
                assert!(form.syntax.positional().is_sorted_by_key(|part| part.is_optional), "{usage}");
                let mut after_rest = form.syntax.positional().skip_while(|part| part.kind != syntax::PartKind::Rest);
                assert!(after_rest.nth(1).is_none(), "{usage}");
            }
        }
    }
}
