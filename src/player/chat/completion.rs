//! Completes commands as they are typed. A client before 1.13 has no command tree, so it also asks for command names.

use crate::player::{Output, Player, PlayerTask};
use crate::protocol::completion::{self, Completion};
use crate::protocol::frame::Frame;
use crate::protocol::{Clientbound, Decoded};
use crate::rules::commands::CommandVisibility;

#[derive(Default)]
pub enum PendingCompletion {
    #[default]
    Idle,
    /// The proxy has asked the backend for all of its command names.
    ByProxy,
    /// The client has asked for the command names that start with what was typed.
    ByClient(Completion),
}

impl Player {
    /// Returns whether the request should be forwarded to the backend.
    pub(in crate::player) fn on_completion(&mut self, body: &[u8]) -> Decoded<bool> {
        let request = Completion::decode(self.version, body)?;
        if let Some(backend_session) = self.host.backend_session_mut() {
            backend_session.commands.pending_completion = PendingCompletion::Idle;
        }
        let Some((name, _)) = request.line().split_once(' ').filter(|_| request.is_command) else {
            if request.is_command && !self.version.has(Clientbound::DeclareCommands) {
                match self.host.backend_session_mut() {
                    Some(backend_session) => {
                        backend_session.commands.pending_completion = PendingCompletion::ByClient(request)
                    }
                    None => self.offer_names(&request, &[]),
                }
            } else if request.is_command {
                // The game finds names in its own tree. The server's answer to a modified client would list hidden
                // commands.
                let caller = self.caller();
                let rules = &self.config.logic.commands;
                let visibility = CommandVisibility::new(rules, &caller);
                return Ok(!self.has_backend_command(|name| visibility.hides(name)));
            }
            return Ok(true);
        };
        if CommandVisibility::new(&self.config.logic.commands, &self.caller()).hides(name) {
            return Ok(false);
        }
        let Some(line) = self.proxy_command(request.line()) else { return Ok(true) };
        self.outbox.push(Output::Task(PlayerTask::Complete(request, line, self.resolver())));
        Ok(false)
    }

    /// Handles completions from a backend that sends no command tree.
    pub(in crate::player) fn on_matches(&mut self, mut frame: Frame) -> Decoded<()> {
        let (body, Some(backend_session)) = (frame.body()?, self.host.backend_session_mut()) else { return Ok(()) };
        let matches = completion::read_matches(&body)?;
        let names: Vec<_> = matches.iter().filter_map(|each| each.strip_prefix('/')).collect();
        match std::mem::take(&mut backend_session.commands.pending_completion) {
            PendingCompletion::Idle => self.outbox.forward(frame),
            PendingCompletion::ByProxy => {
                backend_session.commands.learn_names(names.into_iter());
                self.declare_commands();
            }
            PendingCompletion::ByClient(request) => self.offer_names(&request, &names),
        }
        Ok(())
    }

    fn offer_names(&mut self, request: &Completion, of_backend: &[&str]) {
        let caller = self.caller();
        let typed = request.line().to_lowercase();
        let visibility = CommandVisibility::new(&self.config.logic.commands, &caller);
        let own = visibility
            .custom_commands()
            .chain(self.usable_short_names().map(|alias| alias.name.as_str()))
            .filter(|name| name.starts_with(&typed));
        let mut names: Vec<_> = own
            .chain(of_backend.iter().copied())
            .filter(|name| !visibility.hides(name))
            .map(|name| format!("/{name}"))
            .collect();
        names.sort();
        names.dedup();
        self.outbox.inject(request.answer(self.version, &names));
    }
}
