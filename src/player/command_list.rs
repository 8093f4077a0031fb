//! Which commands are the proxy's for this player, and the tree in which the client is shown them.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::host::Host;
use super::outbox::Stage;
use super::{Errand, Output, Player};
use crate::protocol::Decoded;
use crate::protocol::chat::Completion;
use crate::protocol::command_tree::CommandTree;
use crate::protocol::frame::Frame;

/// A name under which players reach one of the proxy's commands.
#[derive(Clone, Debug)]
pub struct ShortName {
    pub name: String,
    /// The command's own name; empty for `/gatehouse`, whose first argument is that.
    pub command: &'static str,
    /// Any one of these lets a player use it.
    pub nodes: Vec<&'static str>,
    /// Whether a backend's command of the same name comes first.
    pub yields: bool,
}

#[derive(Default)]
pub struct BackendCommands {
    /// As the backend sent it, to be merged again when permissions change.
    tree: Option<Frame>,
    /// The tree holds a mod's arguments, so the client has it unchanged.
    opaque: bool,
    /// Those of our short names that the backend has too.
    namesakes: Vec<String>,
}

impl BackendCommands {
    fn body(&self) -> Option<bytes::Bytes> {
        self.tree.clone()?.body().ok()
    }
}

impl Player {
    fn usable_short_names(&self) -> impl Iterator<Item = &ShortName> {
        let namesakes = self.host.visit().map_or(&[][..], |visit| &visit.commands.namesakes);
        self.short_names.iter().filter(move |short| {
            !(short.yields && namesakes.contains(&short.name)) && short.nodes.iter().any(|node| self.access.has(node))
        })
    }

    /// The line as the console would have it, if the command is the proxy's and the player may use it.
    pub(super) fn own_command(&self, line: &str) -> Option<String> {
        let line = line.trim_start();
        let (name, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
        let name = name.to_lowercase();
        let short = self.usable_short_names().find(|short| short.name == name)?;
        Some(format!("{}{rest}", short.command).trim_start().to_owned())
    }

    /// Whether the request is the backend's to answer.
    pub(super) fn on_completion(&mut self, body: &[u8]) -> Decoded<bool> {
        let request = Completion::decode(body)?;
        let Some((name, _)) = request.line().split_once(' ') else { return Ok(true) };
        if self.config.logic.commands.hides(name, &self.access) {
            return Ok(false);
        }
        let Some(line) = self.own_command(request.line()) else { return Ok(true) };
        self.outbox.push(Output::Errand(Errand::Complete(request, line, self.standing())));
        Ok(false)
    }

    pub(super) fn merge_commands(&mut self, mut frame: Frame) -> Decoded<()> {
        let body = frame.body()?;
        let is_ours = |name: &&str| self.short_names.iter().any(|short| short.name == *name);
        let commands = match CommandTree::decode(self.version, &body) {
            Ok(tree) => {
                let namesakes = tree.commands().filter(is_ours).map(str::to_owned).collect();
                BackendCommands { tree: Some(frame.detached()), opaque: false, namesakes }
            }
            Err(error) => {
                tracing::debug!("{}'s command tree goes on unmerged: {error}", self.name());
                self.outbox.forward(frame);
                // Any of our names might be in it, and none may be taken from the backend.
                let namesakes = self.short_names.iter().map(|short| short.name.clone()).collect();
                BackendCommands { tree: None, opaque: true, namesakes }
            }
        };
        if let Some(visit) = self.host.visit_mut() {
            visit.commands = commands;
        }
        self.declare_commands_afresh();
        Ok(())
    }

    /// Whether the backend would refuse this command unsigned, which before 1.20.5 means a kick.
    pub(super) fn needs_signature(&self, line: &str) -> bool {
        let Some(visit) =
            self.host.visit().filter(|visit| visit.chat.has_session && !visit.chat.takes_unsigned_messages)
        else {
            return false;
        };
        let body = visit.commands.body().unwrap_or_default();
        CommandTree::decode(self.version, &body)
            .is_ok_and(|mut tree| tree.unsign(|name| line.split(' ').next() == Some(name)))
    }

    /// Sends the tree, to a client that has just lost its own.
    pub(super) fn declare_commands_afresh(&mut self) {
        self.declared = None;
        self.declare_commands();
    }

    /// Sends the tree if it differs from the one that the client has.
    pub(super) fn declare_commands(&mut self) {
        let (body, may_unsign) = match &self.host {
            _ if self.outbox.stage() != Stage::Playing => return,
            Host::Server(visit) if !visit.commands.opaque => {
                (visit.commands.body(), visit.chat.takes_unsigned_messages)
            }
            Host::Limbo => (None, false),
            _ => return,
        };
        let decoded = body.as_deref().and_then(|body| CommandTree::decode(self.version, body).ok());
        let mut tree = decoded.unwrap_or_else(|| CommandTree::empty(self.version));

        let rules = &self.config.logic.commands;
        if may_unsign {
            tree.unsign(|name| rules.restricts(name, &self.access));
        }
        rules.custom_commands(&self.access).for_each(|name| tree.extend(name));
        self.usable_short_names().for_each(|short| tree.insert(&short.name));
        tree.retain(|name| !rules.hides(name, &self.access));

        let (packet, mut hasher) = (tree.packet(), DefaultHasher::new());
        packet.body.hash(&mut hasher);
        if self.declared.replace(hasher.finish()) != Some(hasher.finish()) {
            self.outbox.inject(packet);
        }
    }
}
