//! Whoever runs a command, and which commands they may run.

use std::sync::Arc;

use uuid::Uuid;

use super::web::Remote;
use super::{COMMANDS, Call, Command, Form, OTHER_NAMES, ROOT};
use crate::player::Handle;
use crate::rules::permissions::{Context, Standing};
use crate::text::messages::{Message, message};

#[derive(Clone)]
pub enum Sender {
    Console,
    Player(Arc<Handle>, Standing),
    /// Over HTTP.
    Remote(Arc<Remote>),
}

impl Sender {
    pub fn may(&self, node: &str) -> bool {
        self.standing().is_none_or(|standing| standing.has(node))
    }

    /// A node that someone has on one server alone gives them no say over another.
    pub fn may_on(&self, server: &str, node: &str) -> bool {
        match self.standing() {
            Some(standing) if standing.context.server.as_deref() != Some(server) => {
                let context = Context { server: Some(server.into()), worlds: vec![server.into()] };
                Standing { context, ..standing.clone() }.has(node)
            }
            _ => self.may(node),
        }
    }

    /// `None` for the console, which may do anything.
    pub(super) fn standing(&self) -> Option<&Standing> {
        match self {
            Self::Console => None,
            Self::Player(_, standing) => Some(standing),
            Self::Remote(remote) => Some(&remote.standing),
        }
    }

    /// What their selections and open questions are kept under. `None` for the console.
    pub(super) fn id(&self) -> Option<Uuid> {
        match self {
            Self::Console => None,
            Self::Player(player, _) => Some(player.identity.profile.id),
            Self::Remote(remote) => Some(remote.id),
        }
    }

    /// The console's habits from other proxies: a slash, or the root's name, before a command. For a player these
    /// would be spellings that get round a rule.
    pub(super) fn without_prefix<'a>(&self, line: &'a str) -> &'a str {
        let bare = line.trim_start().trim_start_matches('/');
        match (self, bare.split_once(' ').unwrap_or((bare, ""))) {
            (Self::Player(..), _) => line,
            (_, (first, rest)) if first.eq_ignore_ascii_case(ROOT) => rest.trim_start(),
            _ => bare,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Console => "the console",
            Self::Player(handle, _) => handle.name(),
            Self::Remote(remote) => &remote.name,
        }
    }

    pub(super) fn commands(&self) -> impl Iterator<Item = &'static Command> {
        COMMANDS.iter().filter(|command| self.forms(command).next().is_some())
    }

    pub(super) fn forms(&self, command: &'static Command) -> impl Iterator<Item = &'static Form> {
        command.forms.iter().filter(|form| self.may(form.node))
    }

    pub(super) fn find(&self, name: &str) -> Option<&'static Command> {
        let name = OTHER_NAMES.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map_or(name, |(_, own)| own);
        self.commands().find(|command| command.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn usage(&self, command: &Command, form: &Form) -> String {
        let prefix = if matches!(self, Self::Player(..)) { "/gatehouse " } else { "" };
        format!("{prefix}{} {}", command.name, form.syntax.0).trim_end().to_owned()
    }
}

impl Call {
    pub(super) fn check_may_on(&self, server: &str) -> Result<(), Message> {
        if self.sender.may_on(server, self.node) { Ok(()) } else { Err(message!("hosting.not-there", server = server)) }
    }

    pub(super) fn player(&self) -> Result<&Arc<Handle>, Message> {
        match &self.sender {
            Sender::Player(player, _) => Ok(player),
            Sender::Console | Sender::Remote(_) => Err(message!("command.players-only")),
        }
    }
}
