//! Decides which commands are the proxy's for this player, and builds the command tree that the client gets.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::time::{Duration, Instant};

use super::completion::Asked;
use crate::lang::events::Topics;
use crate::player::Player;
use crate::player::connection::host::Host;
use crate::player::connection::outbox::Stage;
use crate::protocol::command_tree::CommandTree;
use crate::protocol::frame::Frame;
use crate::protocol::{Clientbound, Decoded};
use crate::rules::commands::{Caller, Dialect, Outlook};
use crate::yaml::duration::Period;

/// A name under which players reach one of the proxy's commands.
#[derive(Clone, Debug)]
pub struct ShortName {
    pub name: String,
    /// The command's real name and any arguments. It is empty for `/gatehouse`, whose first argument is the real name.
    pub command: String,
    /// A player needs any one of these permissions to use the alias.
    pub nodes: Vec<String>,
    /// Whether a backend's command of the same name takes priority.
    pub yields: bool,
}

#[derive(Default)]
pub struct BackendCommands {
    /// The tree as the backend sent it. It is merged again when permissions change.
    tree: Option<Frame>,
    /// Whether the backend's commands are unknown. Either the tree has a mod's argument types and was forwarded
    /// unchanged, or there is neither a tree nor a list of names.
    opaque: bool,
    /// The hashes of the backend's command names, which are enough to tell whether it has a command.
    names: Vec<u64>,
    redirects: Dialect,
    /// On versions without a tree, this says which request the backend's next completions answer.
    pub asked: Asked,
}

/// The command tree that was last sent to the client.
#[derive(Default)]
pub struct Declared {
    hash: Option<u64>,
    changed_at: Option<Instant>,
    /// The time at which a command that is unsigned for now must be signed again.
    pub review_at: Option<Instant>,
}

/// How long a client may keep using the previous tree after a new one was sent.
const TREE_IN_FLIGHT: Duration = Duration::from_secs(1);

fn hash_of(value: &(impl Hash + ?Sized)) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl BackendCommands {
    /// An opaque tree might contain any name, and the proxy must not take a command away from the backend.
    fn may_have(&self, name: &str) -> bool {
        self.opaque || self.names.contains(&hash_of(name))
    }

    pub fn await_names(&mut self) {
        (self.opaque, self.asked) = (true, Asked::ByProxy);
    }

    /// A server that has completion turned off lists no names.
    pub fn learn_names<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        self.names = names.map(hash_of).collect();
        self.opaque = self.names.is_empty();
    }

    fn body(&self) -> Option<bytes::Bytes> {
        self.tree.clone()?.body().ok()
    }
}

impl Player {
    pub(in crate::player) fn caller(&self) -> Caller<'_> {
        Caller {
            name: self.name(),
            access: &self.access,
            dialect: &self.dialect,
            uses: &self.account.uses,
            now: self.now.wall,
            epoch: self.rulebook.epoch,
        }
    }

    pub(in crate::player) fn usable_short_names(&self) -> impl Iterator<Item = &ShortName> {
        let backend_has = |name| self.host.visit().is_some_and(|visit| visit.commands.may_have(name));
        self.rulebook.short_names.iter().filter(move |short| {
            !(short.yields && backend_has(&short.name)) && short.nodes.iter().any(|node| self.access.has(node))
        })
    }

    /// Returns the line in its console form, if the command is the proxy's and the player may use it.
    pub(in crate::player) fn own_command(&self, line: &str) -> Option<String> {
        let line = line.trim_start();
        let (name, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
        let name = name.to_lowercase();
        let short = self.usable_short_names().find(|short| short.name == name)?;
        Some(format!("{}{rest}", short.command).trim_start().to_owned())
    }

    pub(in crate::player) fn merge_commands(&mut self, mut frame: Frame) -> Decoded<()> {
        let body = frame.body()?;

        let commands = match CommandTree::decode(self.version, &body) {
            Ok(tree) => {
                let names = tree.commands().map(hash_of).collect();
                let redirects = Dialect::new(tree.redirects());
                BackendCommands { tree: Some(frame.detached()), opaque: false, names, redirects, asked: Asked::Nothing }
            }
            Err(error) => {
                tracing::debug!("{}'s command tree goes on unmerged: {error}", self.name());
                self.outbox.forward(frame);
                BackendCommands { opaque: true, ..BackendCommands::default() }
            }
        };
        if let Some(visit) = self.host.visit_mut() {
            visit.commands = commands;
        }
        self.declare_commands_afresh();
        Ok(())
    }

    pub(in crate::player) fn has_backend_command(&self, is_wanted: impl FnMut(&str) -> bool) -> bool {
        let body = self.host.visit().and_then(|visit| visit.commands.body()).unwrap_or_default();
        CommandTree::decode(self.version, &body).is_ok_and(|tree| tree.commands().any(is_wanted))
    }

    /// Whether the backend would refuse this command unsigned, which before 1.20.5 means a kick.
    pub(in crate::player) fn needs_signature(&self, line: &str) -> bool {
        let Some(visit) = self.host.visit().filter(|visit| visit.chat.needs_signatures()) else {
            return false;
        };
        let body = visit.commands.body().unwrap_or_default();
        CommandTree::decode(self.version, &body)
            .is_ok_and(|mut tree| tree.unsign(|name| line.split(' ').next() == Some(name)))
    }

    /// Sends the tree to a client that has just discarded its copy.
    pub(in crate::player) fn declare_commands_afresh(&mut self) {
        self.declared = Declared::default();
        self.declare_commands();
    }

    pub(in crate::player) fn has_just_redeclared(&self) -> bool {
        self.declared.changed_at.is_some_and(|at| self.now.instant < at + TREE_IN_FLIGHT)
    }

    /// Call this when the player's command uses have changed.
    pub(in crate::player) fn review_signing(&mut self) {
        if self.host.visit().is_some_and(|visit| visit.chat.needs_signatures()) {
            self.declare_commands();
        }
    }

    pub(in crate::player) fn review_signing_if_due(&mut self) {
        if self.declared.review_at.take_if(|due| *due <= self.now.instant).is_some() {
            self.review_signing();
        }
    }

    /// Sends the tree if it differs from the one that the client has.
    pub(in crate::player) fn declare_commands(&mut self) {
        let own = self
            .usable_short_names()
            .filter(|short| !short.command.is_empty())
            .map(|short| (short.name.as_str(), ["gatehouse"].into_iter().chain(short.command.split(' ')).collect()));
        self.dialect = Dialect::new(own).and(self.host.visit().map(|visit| &visit.commands.redirects));
        let (body, may_unsign) = match &self.host {
            _ if self.outbox.stage() != Stage::Playing || !self.version.has(Clientbound::DeclareCommands) => return,
            Host::Server(visit) if !visit.commands.opaque => {
                (visit.commands.body(), visit.chat.takes_unsigned_messages)
            }
            Host::Limbo => (None, false),
            _ => return,
        };
        let decoded = body.as_deref().and_then(|body| CommandTree::decode(self.version, body).ok());
        let mut tree = decoded.unwrap_or_else(|| CommandTree::empty(self.version));
        let caller = self.caller();
        let mut ends = Vec::new();
        let outlook = Outlook::new(&self.config.logic.commands, &caller);
        // A signed command cannot be refused. If the backend requires signatures, only a command that is certain to be
        // refused can be unsigned.
        tree.unsign(|name| {
            if may_unsign {
                outlook.restricts(name) || self.rulebook.heed.guarded.contains(Topics::COMMAND)
            } else {
                outlook.wait(name).map(|wait| ends.extend(wait.1)).is_some()
            }
        });
        outlook.custom_commands().for_each(|name| tree.extend(name));
        self.usable_short_names().for_each(|short| tree.insert(&short.name));
        tree.retain(|name| !outlook.hides(name));
        let packet = tree.packet();
        let hash = hash_of(&packet.body);
        self.declared.review_at =
            ends.into_iter().min().and_then(|end| self.now.instant.checked_add(Period::until(end, self.now.wall)?.0));
        let before = self.declared.hash.replace(hash);
        if before != Some(hash) {
            self.declared.changed_at = before.map(|_| self.now.instant);
            self.outbox.inject(packet);
        }
    }
}
