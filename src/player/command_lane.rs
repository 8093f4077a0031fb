//! Chat and commands, which must reach the backend in the order that they were sent.
//!
//! While a command waits for its use to be stored, later chat waits behind it. Movement never does.

use std::collections::VecDeque;
use std::time::Instant;

use jiff::Timestamp;

use super::host::Host;
use super::outbox::Stage;
use super::{Input, Output, Player};
use crate::logic::messages::{Message, message};
use crate::protocol::chat::{self, Command};
use crate::protocol::frame::Frame;
use crate::protocol::{Decoded, Malformed, Serverbound};
use crate::rules::{Hold, Verdict};
use crate::store::CommandUses;

/// The game kicks for spam at about a tenth of this.
const MAX_WAITING: usize = 128;

pub struct CommandLane {
    uses: CommandUses,
    warmup: Option<Warmup>,
    recording: Option<Recording>,
    waiting: VecDeque<Frame>,
}

/// A command that the backend has not been sent yet.
struct Held {
    command: Command,
    /// The packet as it came, while the backend's chat state still counts on it.
    original: Option<Frame>,
}

struct Warmup {
    held: Held,
    rule: String,
    ends: Instant,
}

struct Recording {
    /// `None` once the player has left the world that it was meant for.
    held: Option<Held>,
    rule: String,
    previous_use: Option<Timestamp>,
}

impl CommandLane {
    pub fn new(uses: CommandUses) -> Self {
        Self { uses, warmup: None, recording: None, waiting: VecDeque::new() }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.warmup.as_ref().filter(|_| self.recording.is_none()).map(|warmup| warmup.ends)
    }

    fn is_blocked(&self) -> bool {
        self.recording.is_some()
            || self.warmup.as_ref().is_some_and(|warmup| warmup.held.original.is_some())
    }
}

impl Player {
    pub(super) fn on_chat(&mut self, kind: Serverbound, mut frame: Frame) -> Decoded<()> {
        if self.outbox.stage() != Stage::Playing
            || !matches!(self.host, Host::Server(_) | Host::Limbo)
        {
            return Ok(());
        }
        let body = frame.body()?;
        if self.lane.is_blocked() {
            if self.lane.waiting.len() == MAX_WAITING || body.len() > chat::MAX_PACKET {
                return Err(Malformed::Invalid("the amount of chat sent at once"));
            }
            self.lane.waiting.push_back(frame.detached());
            return Ok(());
        }
        if matches!(kind, Serverbound::ChatCommand | Serverbound::ChatCommandSigned) {
            self.judge_command(Held {
                command: Command::decode(self.version, kind, &body)?,
                original: Some(frame.detached()),
            });
            return Ok(());
        }
        let Some(visit) = self.host.visit_mut() else { return Ok(()) };
        match kind {
            Serverbound::MessageAcknowledgement => {
                self.outbox.speak(visit.chat.window.acknowledging(self.version, &body)?)
            }
            Serverbound::ChatSessionUpdate if !visit.knows_identity => {}
            Serverbound::ChatSessionUpdate => {
                visit.chat.has_session = true;
                self.pass(frame);
            }
            _ => {
                self.outbox
                    .speak(visit.chat.window.forwarding(chat::read_message(self.version, &body)?));
                self.pass(frame);
            }
        }
        Ok(())
    }

    fn verdict(&self, held: &Held) -> Verdict {
        self.config.settings.commands.judge(
            &held.command.line,
            &self.access,
            &self.lane.uses,
            self.now.wall,
        )
    }

    fn judge_command(&mut self, held: Held) {
        match (self.verdict(&held), &self.lane.warmup) {
            (Verdict::Hold(Hold { warmup: Some(_), .. }), Some(other)) => {
                self.refuse(held, Some(message!("command.warming-up", command = other.rule)));
            }
            (Verdict::Hold(Hold { warmup: Some(warmup), rule, .. }), None) => {
                let mut held = held;
                if !self.is_chained(&held) {
                    self.take_out(&mut held);
                }
                self.tell(&message!("command.warmup", command = rule, time = warmup));
                self.lane.warmup = Some(Warmup { held, rule, ends: self.now.instant + warmup.0 });
            }
            (verdict, _) => self.carry_out(held, verdict),
        }
    }

    /// Acts on a verdict whose warm-up, if it has one, is over.
    fn carry_out(&mut self, held: Held, verdict: Verdict) {
        match verdict {
            Verdict::Deny(reason) => self.refuse(held, reason),
            Verdict::Hold(Hold { rule, recorded: true, .. }) => {
                let previous_use = self.lane.uses.insert(rule.clone(), self.now.wall);
                self.outbox.push(Output::RecordUse { rule: rule.clone(), at: self.now.wall });
                self.lane.recording = Some(Recording { held: Some(held), rule, previous_use });
            }
            Verdict::Allow | Verdict::Hold(_) | Verdict::Redirect(_) => self.deliver(held),
        }
    }

    pub(super) fn finish_warmup(&mut self) {
        if self.lane.deadline().is_some_and(|ends| ends <= self.now.instant)
            && let Some(Warmup { held, .. }) = self.lane.warmup.take()
        {
            // The player's permissions may have changed meanwhile.
            let verdict = self.verdict(&held);
            self.carry_out(held, verdict);
            self.resume_lane();
        }
    }

    pub(super) fn on_recorded(&mut self, stored: bool) {
        let Some(Recording { held, rule, previous_use }) = self.lane.recording.take() else {
            return;
        };
        if !stored {
            self.lane.uses.remove(&rule);
            self.lane.uses.extend(previous_use.map(|at| (rule.clone(), at)));
        }
        match held {
            Some(held) if stored => self.deliver(held),
            Some(held) => self.refuse(held, Some(message!("command.unavailable"))),
            None => self.tell(&message!("command.warmup-cancelled", command = rule)),
        }
        self.resume_lane();
    }

    fn resume_lane(&mut self) {
        while !self.lane.is_blocked()
            && let Some(frame) = self.lane.waiting.pop_front()
        {
            self.handle(Input::Client(frame), self.now);
        }
    }

    /// Drops whatever was meant for the world that the player is leaving.
    pub(super) fn abandon_commands(&mut self) {
        self.lane.waiting.clear();
        if let Some(recording) = &mut self.lane.recording {
            recording.held = None;
        }
        if let Some(Warmup { rule, .. }) = self.lane.warmup.take() {
            self.tell(&message!("command.warmup-cancelled", command = rule));
        }
    }

    /// Whether the backend's chain of signatures breaks if it does not get this very packet.
    fn is_chained(&self, held: &Held) -> bool {
        held.command.signed && self.host.visit().is_some_and(|visit| visit.chat.has_session)
    }

    /// Takes a command's packet out of the stream, leaving the backend's chat state as if it had come.
    fn take_out(&mut self, held: &mut Held) {
        if self.is_chained(held) {
            return self.kick(&message!("kick.signed-command"));
        }
        if let (Some(_), Some(seen), Some(visit)) =
            (held.original.take(), held.command.seen, self.host.visit_mut())
        {
            self.outbox.speak(visit.chat.window.dropping(seen));
        }
    }

    fn refuse(&mut self, mut held: Held, reason: Option<Message>) {
        self.take_out(&mut held);
        reason.iter().for_each(|reason| self.tell(reason));
    }

    fn deliver(&mut self, mut held: Held) {
        if let Some(line) = self.own_command(&held.command.line) {
            self.take_out(&mut held);
            return self.outbox.push(Output::Run(line, self.standing()));
        }
        let Some(visit) = self.host.visit_mut() else { return self.tell(&self.travel.status()) };
        match held.original {
            Some(frame) => {
                self.outbox
                    .speak(held.command.seen.and_then(|seen| visit.chat.window.forwarding(seen)));
                self.pass(frame);
            }
            None => {
                self.outbox.speak([visit.chat.window.command(self.version, &held.command.line)])
            }
        }
    }
}
