//! Decides which commands are the proxy's for this player, and builds the command tree that the client gets.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::time::{Duration, Instant};

use super::completion::PendingCompletion;
use crate::lang::events::Topics;
use crate::player::Player;
use crate::player::connection::host::WorldHost;
use crate::player::connection::outbox::Stage;
use crate::protocol::command_tree::CommandTree;
use crate::protocol::frame::Frame;
use crate::protocol::{Clientbound, Decoded};
use crate::rules::commands::{CommandCaller, CommandSynonyms, CommandVisibility};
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
    pub backend_first: bool,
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
    redirects: CommandSynonyms,
    /// On versions without a tree, this says which request the backend's next completions answer.
    pub pending_completion: PendingCompletion,
}

/// The command tree that was last sent to the client.
#[derive(Default)]
pub struct SentCommandTree {
    hash: Option<u64>,
    changed_at: Option<Instant>,
    /// The time at which a command that is unsigned for now must be signed again.
    pub review_at: Option<Instant>,
}

/// How long a client may keep using the previous tree after a new one was sent.
const OLD_TREE_GRACE: Duration = Duration::from_secs(1);

fn hash_of(value: &(impl Hash + ?Sized)) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl BackendCommands {
    /// An opaque tree might contain any name, and the proxy must not take a command away from the backend.
    fn may_have(&self, name: &str) -> bool {
        self.opaque || self.names.contains(&hash_of(name))
    }

    pub fn await_names(&mut self) {
        (self.opaque, self.pending_completion) = (true, PendingCompletion::ByProxy);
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
    pub(in crate::player) fn caller(&self) -> CommandCaller<'_> {
        CommandCaller {
            name: self.name(),
            access: &self.access,
            synonyms: &self.synonyms,
            uses: &self.account.uses,
            now: self.now.wall,
            epoch: self.shared_settings.epoch,
        }
    }

    pub(in crate::player) fn usable_short_names(&self) -> impl Iterator<Item = &ShortName> {
        let backend_has =
            |name| self.host.backend_session().is_some_and(|backend_session| backend_session.commands.may_have(name));
        self.shared_settings.short_names.iter().filter(move |alias| {
            !(alias.backend_first && backend_has(&alias.name)) && alias.nodes.iter().any(|node| self.access.has(node))
        })
    }

    /// Returns the line in its console form, if the command is the proxy's and the player may use it.
    pub(in crate::player) fn proxy_command(&self, line: &str) -> Option<String> {
        let line = line.trim_start();
        let (name, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
        let name = name.to_lowercase();
        let alias = self.usable_short_names().find(|alias| alias.name == name)?;
        Some(format!("{}{rest}", alias.command).trim_start().to_owned())
    }

    pub(in crate::player) fn merge_commands(&mut self, mut frame: Frame) -> Decoded<()> {
        let body = frame.body()?;

        let commands = match CommandTree::decode(self.version, &body) {
            Ok(tree) => {
                let names = tree.commands().map(hash_of).collect();
                let redirects = CommandSynonyms::new(tree.redirects());
                BackendCommands {
                    tree: Some(frame.detached()),
                    opaque: false,
                    names,
                    redirects,
                    pending_completion: PendingCompletion::Idle,
                }
            }
            Err(error) => {
                tracing::debug!("{}'s command tree goes on unmerged: {error}", self.name());
                self.outbox.forward(frame);
                BackendCommands { opaque: true, ..BackendCommands::default() }
            }
        };
        if let Some(backend_session) = self.host.backend_session_mut() {
            backend_session.commands = commands;
        }
        self.resend_commands();
        Ok(())
    }

    pub(in crate::player) fn has_backend_command(&self, is_wanted: impl FnMut(&str) -> bool) -> bool {
        let body =
            self.host.backend_session().and_then(|backend_session| backend_session.commands.body()).unwrap_or_default();
        CommandTree::decode(self.version, &body).is_ok_and(|tree| tree.commands().any(is_wanted))
    }

    /// Whether the backend would refuse this command unsigned, which before 1.20.5 means a kick.
    pub(in crate::player) fn needs_signature(&self, line: &str) -> bool {
        let Some(backend_session) =
            self.host.backend_session().filter(|backend_session| backend_session.chat.needs_signatures())
        else {
            return false;
        };
        let body = backend_session.commands.body().unwrap_or_default();
        CommandTree::decode(self.version, &body)
            .is_ok_and(|mut tree| tree.unsign(|name| line.split(' ').next() == Some(name)))
    }

    /// Sends the tree to a client that has just discarded its copy.
    pub(in crate::player) fn resend_commands(&mut self) {
        self.sent_tree = SentCommandTree::default();
        self.declare_commands();
    }

    pub(in crate::player) fn has_just_sent_tree(&self) -> bool {
        self.sent_tree.changed_at.is_some_and(|at| self.now.instant < at + OLD_TREE_GRACE)
    }

    /// Call this when the player's command uses have changed.
    pub(in crate::player) fn refresh_signing(&mut self) {
        if self.host.backend_session().is_some_and(|backend_session| backend_session.chat.needs_signatures()) {
            self.declare_commands();
        }
    }

    pub(in crate::player) fn refresh_signing_if_due(&mut self) {
        if self.sent_tree.review_at.take_if(|due| *due <= self.now.instant).is_some() {
            self.refresh_signing();
        }
    }

    /// Sends the tree if it differs from the one that the client has.
    pub(in crate::player) fn declare_commands(&mut self) {
        let own = self
            .usable_short_names()
            .filter(|alias| !alias.command.is_empty())
            .map(|alias| (alias.name.as_str(), ["gatehouse"].into_iter().chain(alias.command.split(' ')).collect()));
        self.synonyms = CommandSynonyms::new(own)
            .and(self.host.backend_session().map(|backend_session| &backend_session.commands.redirects));
        let (body, may_unsign) = match &self.host {
            _ if self.outbox.stage() != Stage::Playing || !self.version.has(Clientbound::DeclareCommands) => return,
            WorldHost::Server(backend_session) if !backend_session.commands.opaque => {
                (backend_session.commands.body(), backend_session.chat.accepts_unsigned_messages)
            }
            WorldHost::Limbo => (None, false),
            _ => return,
        };
        let decoded = body.as_deref().and_then(|body| CommandTree::decode(self.version, body).ok());
        let mut tree = decoded.unwrap_or_else(|| CommandTree::empty(self.version));
        let caller = self.caller();
        let mut ends = Vec::new();
        let visibility = CommandVisibility::new(&self.config.logic.commands, &caller);
        // A signed command cannot be refused. If the backend requires signatures, only a command that is certain to be
        // refused can be unsigned.
        tree.unsign(|name| {
            if may_unsign {
                visibility.restricts(name) || self.shared_settings.subscriptions.guarded.contains(Topics::COMMAND)
            } else {
                visibility.wait(name).map(|wait| ends.extend(wait.1)).is_some()
            }
        });
        visibility.custom_commands().for_each(|name| tree.extend(name));
        self.usable_short_names().for_each(|alias| tree.insert(&alias.name));
        tree.retain(|name| !visibility.hides(name));
        let packet = tree.packet();
        let hash = hash_of(&packet.body);
        self.sent_tree.review_at =
            ends.into_iter().min().and_then(|end| self.now.instant.checked_add(Period::until(end, self.now.wall)?.0));
        let before = self.sent_tree.hash.replace(hash);
        if before != Some(hash) {
            self.sent_tree.changed_at = before.map(|_| self.now.instant);
            self.outbox.inject(packet);
        }
    }
}
