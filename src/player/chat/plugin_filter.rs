//! Holds chat and commands until plugins have decided on them.

use super::HeldCommand;
use crate::lang::events::{EventDecision, EventKind, Topics};
use crate::player::connection::backend_session::BackendSession;
use crate::player::{Output, Player, PlayerTask};
use crate::protocol::chat::{self, LastSeen};
use crate::protocol::frame::Frame;
use crate::text::messages::message;

/// How many times plugins may redirect one command. Plugins see each redirected line again.
const MAX_REDIRECTS: usize = 4;

pub(super) enum PendingFilter {
    Chat(Frame, LastSeen),
    Command(HeldCommand),
    /// The player has left the world that the message or command was meant for.
    Abandoned,
}

impl Player {
    fn ask_plugins(&mut self, event: EventKind, pending_filter: PendingFilter) {
        self.outbox.push(Output::Task(PlayerTask::AskPlugins(event.into())));
        self.chat_queue.pending_filter = Some(pending_filter.into());
    }

    /// A signed packet cannot be removed from its chain. So while a plugin might cancel one, a backend gets the
    /// player's chat session only if it enforces secure chat.
    pub(super) fn offer_session(&mut self, session: Frame) {
        let (guarded, Some(BackendSession { chat, .. })) =
            (self.shared_settings.subscriptions.guarded, self.host.backend_session_mut())
        else {
            return;
        };
        let may_cancel =
            guarded.contains(Topics::CHAT) || (guarded.contains(Topics::COMMAND) && !chat.accepts_unsigned_messages);
        if may_cancel && !chat.enforces_secure_chat && !chat.has_session {
            chat.withheld_session = Some(session.detached()).filter(|session| session.size() <= chat::MAX_PACKET);
        } else {
            chat.has_session = true;
            self.pass(session);
        }
    }

    pub(in crate::player) fn on_server_data(&mut self, body: &[u8]) {
        let Some(backend_session) =
            self.host.backend_session_mut().filter(|_| chat::server_data_enforces_secure_chat(self.version, body))
        else {
            return;
        };
        backend_session.chat.enforces_secure_chat = true;
        if let Some(session) = backend_session.chat.withheld_session.take() {
            self.offer_session(session);
        }
    }

    pub(super) fn filter_chat(&mut self, message: String, frame: Frame, seen: LastSeen) {
        let signed = self.signs_chat();
        if self.shared_settings.subscriptions.guarded.contains(Topics::CHAT) {
            self.ask_plugins(EventKind::Chat { message, signed }, PendingFilter::Chat(frame.detached(), seen));
        } else {
            self.pass_chat(frame, seen);
            self.report(Topics::CHAT, || EventKind::Chat { message, signed });
        }
    }

    fn pass_chat(&mut self, frame: Frame, seen: LastSeen) {
        if let Some(backend_session) = self.host.backend_session_mut() {
            self.outbox.send_to_backend(backend_session.chat.window.forwarding(seen));
            self.pass(frame);
        }
    }

    /// Returns the command if it does not have to wait for plugins.
    pub(super) fn filter_command(&mut self, mut held: HeldCommand) -> Option<HeldCommand> {
        if std::mem::replace(&mut held.is_filtered, true) {
            return Some(held);
        }
        let line = &held.command.line;
        // The `plugin` command skips the guards, so that a broken guard can still be fixed.
        let is_guarded = self.shared_settings.subscriptions.guarded.contains(Topics::COMMAND)
            && self.proxy_command(line).is_none_or(|own| !own.to_lowercase().starts_with("plugin "));
        if is_guarded {
            self.ask_plugins(EventKind::Command { line: line.clone() }, PendingFilter::Command(held));
            return None;
        }
        self.report(Topics::COMMAND, || EventKind::Command { line: line.clone() });
        Some(held)
    }

    pub(in crate::player) fn on_plugin_decision(&mut self, ruling: EventDecision) {
        match (self.chat_queue.pending_filter.take().map(|pending_filter| *pending_filter), ruling) {
            (None | Some(PendingFilter::Abandoned), _) => {}
            (Some(PendingFilter::Chat(frame, seen)), EventDecision::Allow | EventDecision::Redirect(_)) => {
                self.pass_chat(frame, seen)
            }
            (Some(PendingFilter::Chat(..)), EventDecision::Deny(_)) if self.signs_chat() => {
                self.kick(&message!("kick.signed-chat"))
            }
            (Some(PendingFilter::Chat(_, seen)), EventDecision::Deny(reason)) => {
                self.outbox.send_to_backend(
                    self.host
                        .backend_session_mut()
                        .and_then(|backend_session| backend_session.chat.window.on_dropped(seen)),
                );
                if let Some(reason) = &reason {
                    self.tell(reason);
                }
            }
            (Some(PendingFilter::Command(held)), EventDecision::Allow) => self.check_command(held),
            (Some(PendingFilter::Command(held)), EventDecision::Deny(reason)) => {
                self.reject_without_report(held, reason)
            }
            (Some(PendingFilter::Command(mut held)), EventDecision::Redirect(line)) => {
                match self.sendable_command(line).filter(|_| held.redirects < MAX_REDIRECTS) {
                    Some(command) => {
                        self.remove_from_stream(&mut held);
                        self.check_command(HeldCommand {
                            redirects: held.redirects + 1,
                            ..HeldCommand::new(command, None, held.chain)
                        });
                    }
                    None => self.reject_without_report(held, Some(message!("command.too-nested"))),
                }
            }
        }
        self.resume_chat_queue();
    }
}
