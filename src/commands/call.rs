//! One use of a command: its sender, its arguments and the config that it began with.

use std::sync::Arc;

use super::Form;
use super::argument::{Argument, Lookup};
use super::error::CommandError;
use super::syntax::MatchedWords;
use crate::config::{Config, World};
use crate::hosting::Console;
use crate::player::PlayerHandle;
use crate::services::selection::Target;
use crate::services::{ProgressSender, Sender, Services};
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};

/// One use of a command.
pub struct CommandCall {
    pub(super) services: Arc<Services>,
    /// The config as it was when the command began.
    pub(super) config: Arc<Config>,
    pub(super) sender: Sender,
    pub(super) form: &'static Form,
    pub(super) words: MatchedWords,
    pub(super) progress_sender: Option<ProgressSender>,
    /// The whole command line, as it was typed.
    pub(super) line: String,
}

/// Reading arguments.
impl CommandCall {
    pub(super) fn has<T>(&self, argument: Argument<T>) -> bool {
        self.words.of(argument.part).next().is_some()
    }

    /// Parses a required argument.
    pub(super) fn get<T>(&self, argument: Argument<T>) -> Result<T, CommandError> {
        (argument.parse)(self, &self.text(argument)?)
    }

    /// Parses an argument that is optional, or that only some of the handler's forms have.
    pub(super) fn optional<T>(&self, argument: Argument<T>) -> Result<Option<T>, CommandError> {
        self.has(argument).then(|| self.get(argument)).transpose()
    }

    /// Parses each of an argument's words separately.
    pub(super) fn each<T>(&self, argument: Argument<T>) -> Result<Vec<T>, CommandError> {
        self.words.of(argument.part).map(|word| (argument.parse)(self, word)).collect()
    }

    /// Parses a required argument that has to be looked up.
    pub(super) async fn look_up<T>(&self, argument: Argument<Lookup<T>>) -> Result<T, CommandError> {
        self.get(argument)?.await
    }

    /// Returns a required argument without parsing it. Several words are joined with spaces.
    pub(super) fn text<T>(&self, argument: Argument<T>) -> Result<String, CommandError> {
        let words: Vec<_> = self.words.of(argument.part).collect();
        if words.is_empty() { Err(CommandError::MissingArgument(argument.part.name)) } else { Ok(words.join(" ")) }
    }

    /// Returns the line from this argument on, with its quotes and spaces as they were typed.
    pub(super) fn verbatim<T>(&self, argument: Argument<T>) -> Result<&str, CommandError> {
        let name = argument.part.name;
        let position = self.form.syntax.positional().position(|part| part.is_same_as(&argument.part));
        let earlier_words = 1 + position.ok_or(CommandError::MissingArgument(name))?;
        Ok((0..earlier_words)
            .fold(&self.line, |rest, _| rest.split_once(' ').map_or("", |(_, rest)| rest.trim_start())))
    }
}

impl CommandCall {
    pub(super) fn player(&self) -> Result<&Arc<PlayerHandle>, CommandError> {
        match &self.sender {
            Sender::Player(player, _) => Ok(player),
            Sender::Console | Sender::Remote(_) => Err(message!("command.players-only").into()),
        }
    }

    /// Checks the form's permission on a server, because a node that is granted on one server does not apply to another.
    pub(super) fn check_may_on(&self, server: &str) -> Result<(), CommandError> {
        match self.sender.may_on(server, self.form.node) {
            true => Ok(()),
            false => Err(message!("hosting.not-there", server = server).into()),
        }
    }

    pub(super) fn console(&self, server: &str) -> Result<Arc<Console>, CommandError> {
        self.services.consoles.get(server).ok_or_else(|| message!("console.none", server = server).into())
    }

    pub(super) fn world_named(&self, name: &str) -> Result<&Arc<World>, CommandError> {
        let worlds = &self.config.worlds;
        let unknown = || message!("server.unknown", server = name).suggesting(name, worlds.names());
        Ok(worlds.named(name).ok_or_else(unknown)?)
    }

    /// Returns the name of a world or a group, in lower case.
    pub(super) fn destination_named(&self, name: &str) -> Result<String, CommandError> {
        let name = name.to_lowercase();
        if self.config.destinations().any(|known| known == name) {
            return Ok(name);
        }
        Err(message!("server.unknown", server = name).suggesting(&name, self.config.destinations()).into())
    }

    /// Finds a user by name or UUID, even if that user has never joined.
    pub(super) fn user_named(&self, name: &str) -> Lookup<Target> {
        let (services, name) = (self.services.clone(), name.to_owned());
        Box::pin(async move { Ok(Target { id: services.directory.holder(&name).await?, name }) })
    }

    /// Returns the audit entry, for a change that stores the entry in its own transaction.
    pub(super) fn audit_entry(&self) -> AuditRecord {
        AuditRecord::now(self.sender.name(), &self.line)
    }

    pub(super) async fn audit(&self) -> Result<(), CommandError> {
        Ok(self.services.store.audit(self.audit_entry()).await?)
    }

    /// Turns an error into a message, for a handler that goes on after the error.
    pub(super) fn report(&self, error: CommandError) -> Message {
        error.report(&self.sender, &self.line)
    }
}
