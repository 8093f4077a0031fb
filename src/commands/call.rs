//! One use of a command: its sender, its arguments and the config that it began with.

use std::sync::Arc;

use super::syntax::Arguments;
use crate::config::{Config, World};
use crate::hosting::Console;
use crate::player::PlayerHandle;
use crate::services::{ProgressSender, Sender, Services};
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};

/// One use of a command.
pub struct CommandCall {
    pub(super) services: Arc<Services>,
    /// The config as it was when the command began.
    pub(super) config: Arc<Config>,
    pub(super) sender: Sender,
    pub(super) arguments: Arguments,
    /// The permission node that allowed the sender to use this form.
    pub(super) node: &'static str,
    pub(super) progress_sender: Option<ProgressSender>,
    /// The whole command line, as it was typed.
    pub(super) line: String,
}

impl CommandCall {
    pub(super) fn console(&self, server: &str) -> Result<Arc<Console>, Message> {
        self.services.consoles.get(server).ok_or_else(|| message!("console.none", server = server))
    }

    /// The line after its first words, with its quotes and spaces as they were.
    pub(super) fn rest_after(&self, words: usize) -> &str {
        (0..words).fold(&self.line, |rest: &str, _| rest.split_once(' ').map_or("", |(_, rest)| rest.trim_start()))
    }

    pub(super) fn world(&self) -> Result<&Arc<World>, Message> {
        self.world_named(self.arguments.get("world"))
    }

    pub(super) fn world_named(&self, name: &str) -> Result<&Arc<World>, Message> {
        let worlds = &self.config.worlds;
        worlds.named(name).ok_or_else(|| message!("server.unknown", server = name).suggesting(name, worlds.names()))
    }

    /// The name of a world or a group, in lower case.
    pub(super) fn destination(&self, argument: &str) -> Result<String, Message> {
        let name = self.arguments.get(argument).to_lowercase();
        let is_known = self.config.destinations().any(|known| known == name);
        if is_known {
            Ok(name)
        } else {
            Err(message!("server.unknown", server = name).suggesting(&name, self.config.destinations()))
        }
    }

    /// Returns the audit entry, for a change that stores the entry in its own transaction.
    pub(super) fn audit_entry(&self) -> AuditRecord {
        AuditRecord::now(self.sender.name(), &self.line)
    }

    pub(super) async fn audit(&self) -> Result<(), Message> {
        Ok(self.services.store.audit(self.audit_entry()).await?)
    }
}

impl CommandCall {
    pub(super) fn check_may_on(&self, server: &str) -> Result<(), Message> {
        if self.sender.may_on(server, self.node) { Ok(()) } else { Err(message!("hosting.not-there", server = server)) }
    }

    pub(super) fn player(&self) -> Result<&Arc<PlayerHandle>, Message> {
        match &self.sender {
            Sender::Player(player, _) => Ok(player),
            Sender::Console | Sender::Remote(_) => Err(message!("command.players-only")),
        }
    }
}
