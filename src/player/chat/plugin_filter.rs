//! Holds chat and commands until plugins have decided on them.

use super::Held;
use crate::lang::events::{Happening, Ruling, Topics};
use crate::player::connection::backend_session::Visit;
use crate::player::{Errand, Output, Player};
use crate::protocol::chat::{self, LastSeen};
use crate::protocol::frame::Frame;
use crate::text::messages::message;

/// How many times plugins may redirect one command. Plugins see each redirected line again.
const MAX_REDIRECTS: usize = 4;

pub(super) enum Screening {
    Chat(Frame, LastSeen),
    Command(Held),
    /// The player has left the world that the message or command was meant for.
    Abandoned,
}

impl Player {
    fn screen(&mut self, happening: Happening, screening: Screening) {
        self.outbox.push(Output::Errand(Errand::Decide(happening.into())));
        self.lane.screening = Some(screening.into());
    }

    /// A signed packet cannot be removed from its chain. So while a plugin might cancel one, a backend gets the
    /// player's chat session only if it enforces secure chat.
    pub(super) fn offer_session(&mut self, session: Frame) {
        let (guarded, Some(Visit { chat, .. })) = (self.rulebook.heed.guarded, self.host.visit_mut()) else { return };
        let may_cancel =
            guarded.contains(Topics::CHAT) || (guarded.contains(Topics::COMMAND) && !chat.takes_unsigned_messages);
        if may_cancel && !chat.insists && !chat.has_session {
            chat.withheld_session = Some(session.detached()).filter(|session| session.size() <= chat::MAX_PACKET);
        } else {
            chat.has_session = true;
            self.pass(session);
        }
    }

    pub(in crate::player) fn on_server_data(&mut self, body: &[u8]) {
        let Some(visit) = self.host.visit_mut().filter(|_| chat::server_data_insists(self.version, body)) else {
            return;
        };
        visit.chat.insists = true;
        if let Some(session) = visit.chat.withheld_session.take() {
            self.offer_session(session);
        }
    }

    pub(super) fn screen_chat(&mut self, message: String, frame: Frame, seen: LastSeen) {
        let signed = self.signs_chat();
        if self.rulebook.heed.guarded.contains(Topics::CHAT) {
            self.screen(Happening::Chat { message, signed }, Screening::Chat(frame.detached(), seen));
        } else {
            self.pass_chat(frame, seen);
            self.report(Topics::CHAT, || Happening::Chat { message, signed });
        }
    }

    fn pass_chat(&mut self, frame: Frame, seen: LastSeen) {
        if let Some(visit) = self.host.visit_mut() {
            self.outbox.speak(visit.chat.window.forwarding(seen));
            self.pass(frame);
        }
    }

    /// Returns the command if it does not have to wait for plugins.
    pub(super) fn screen_command(&mut self, mut held: Held) -> Option<Held> {
        if std::mem::replace(&mut held.is_screened, true) {
            return Some(held);
        }
        let line = &held.command.line;
        // The `plugin` command skips the guards, so that a broken guard can still be fixed.
        let is_guarded = self.rulebook.heed.guarded.contains(Topics::COMMAND)
            && self.own_command(line).is_none_or(|own| !own.to_lowercase().starts_with("plugin "));
        if is_guarded {
            self.screen(Happening::Command { line: line.clone() }, Screening::Command(held));
            return None;
        }
        self.report(Topics::COMMAND, || Happening::Command { line: line.clone() });
        Some(held)
    }

    pub(in crate::player) fn on_ruling(&mut self, ruling: Ruling) {
        match (self.lane.screening.take().map(|screening| *screening), ruling) {
            (None | Some(Screening::Abandoned), _) => {}
            (Some(Screening::Chat(frame, seen)), Ruling::Allow | Ruling::Redirect(_)) => self.pass_chat(frame, seen),
            (Some(Screening::Chat(..)), Ruling::Deny(_)) if self.signs_chat() => {
                self.kick(&message!("kick.signed-chat"))
            }
            (Some(Screening::Chat(_, seen)), Ruling::Deny(reason)) => {
                self.outbox.speak(self.host.visit_mut().and_then(|visit| visit.chat.window.dropping(seen)));
                if let Some(reason) = &reason {
                    self.tell(reason);
                }
            }
            (Some(Screening::Command(held)), Ruling::Allow) => self.judge_command(held),
            (Some(Screening::Command(held)), Ruling::Deny(reason)) => self.turn_down(held, reason),
            (Some(Screening::Command(mut held)), Ruling::Redirect(line)) => {
                match self.sendable(line).filter(|_| held.redirects < MAX_REDIRECTS) {
                    Some(command) => {
                        self.take_out(&mut held);
                        self.judge_command(Held {
                            redirects: held.redirects + 1,
                            ..Held::new(command, None, held.chain)
                        });
                    }
                    None => self.turn_down(held, Some(message!("command.too-nested"))),
                }
            }
        }
        self.resume_lane();
    }
}
