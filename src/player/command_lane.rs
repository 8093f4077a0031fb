//! Chat and commands, which must reach the backend in the order that they were sent.
//!
//! A command under a rule goes through its condition, its warm-up, its condition again, and the storing of its
//! use. While it waits for an answer, later chat waits behind it. Movement never does.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;

use super::host::Host;
use super::outbox::Stage;
use super::{Errand, Input, Occasion, Output, Player};
use crate::logic::messages::{Message, message};
use crate::protocol::chat::{self, Command};
use crate::protocol::frame::Frame;
use crate::protocol::{Decoded, Malformed, Serverbound};
use crate::rules::Verdict;
use crate::rules::commands::Rule;
use crate::store::CommandUses;

/// The game kicks for spam at about a tenth of this.
const MAX_WAITING: usize = 128;

pub struct CommandLane {
    uses: CommandUses,
    warmup: Option<Warmup>,
    pending: Option<Pending>,
    waiting: VecDeque<Waiting>,
}

enum Waiting {
    Sent(Frame),
    OnBehalf(Held),
}

/// A command that the backend has not been sent yet.
struct Held {
    command: Command,
    /// The packet as it came, while the backend's chat state still counts on it.
    original: Option<Frame>,
    /// The rules whose actions led to it.
    chain: Vec<String>,
    is_warm: bool,
}

struct Warmup {
    held: Held,
    rule: Arc<Rule>,
    ends: Instant,
}

/// A command that waits for [`Input::Settled`].
struct Pending {
    /// `None` once the player has left the world that it was meant for.
    held: Option<Held>,
    rule: Arc<Rule>,
    step: Step,
}

enum Step {
    Vetting,
    Recording { previous_use: Option<Timestamp> },
}

impl CommandLane {
    pub fn new(uses: CommandUses) -> Self {
        Self { uses, warmup: None, pending: None, waiting: VecDeque::new() }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.warmup.as_ref().filter(|_| self.pending.is_none()).map(|warmup| warmup.ends)
    }

    fn is_blocked(&self) -> bool {
        self.pending.is_some() || self.warmup.as_ref().is_some_and(|warmup| warmup.held.original.is_some())
    }
}

impl Held {
    fn occasion(&self, rule: &Rule) -> Occasion {
        let chain = self.chain.iter().cloned().chain([rule.pattern.to_string()]).collect();
        Occasion { arguments: rule.pattern.arguments(&self.command.line), chain, click: None }
    }

    fn needs_warmup(&self, rule: &Rule) -> bool {
        rule.warmup.is_some() && !self.is_warm
    }
}

impl Player {
    fn can_chat(&self) -> bool {
        self.outbox.stage() == Stage::Playing && matches!(self.host, Host::Server(_) | Host::Limbo)
    }

    pub(super) fn on_chat(&mut self, kind: Serverbound, mut frame: Frame) -> Decoded<()> {
        if !self.can_chat() {
            return Ok(());
        }
        let body = frame.body()?;
        if self.lane.is_blocked() {
            if self.lane.waiting.len() >= MAX_WAITING || body.len() > chat::MAX_PACKET {
                return Err(Malformed::Invalid("the amount of chat sent at once"));
            }
            self.lane.waiting.push_back(Waiting::Sent(frame.detached()));
            return Ok(());
        }
        if matches!(kind, Serverbound::ChatCommand | Serverbound::ChatCommandSigned) {
            let command = Command::decode(self.version, kind, &body)?;
            self.judge_command(Held { command, original: Some(frame.detached()), chain: Vec::new(), is_warm: false });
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
                self.outbox.speak(visit.chat.window.forwarding(chat::read_message(self.version, &body)?));
                self.pass(frame);
            }
        }
        Ok(())
    }

    /// An action's command, which meets the rules as if the player had typed it.
    pub(super) fn command_on_behalf(&mut self, line: String, chain: Vec<String>) {
        let is_possible = self.can_chat() && self.lane.waiting.len() < MAX_WAITING && !self.needs_signature(&line);
        match Command::on_behalf(self.version, line.clone()).filter(|_| is_possible) {
            Some(command) => {
                self.lane.waiting.push_back(Waiting::OnBehalf(Held { command, original: None, chain, is_warm: false }));
                self.resume_lane();
            }
            None => tracing::warn!(
                "{line:?} cannot be sent for {}: it is too long, needs their signature, or has no server",
                self.name()
            ),
        }
    }

    fn judge_command(&mut self, held: Held) {
        let rules = &self.config.logic.commands;
        let has_passed = rules
            .find(&held.command.line, &self.access)
            .is_some_and(|rule| held.chain.contains(&rule.pattern.to_string()));
        match rules.judge(&held.command.line, &self.access, &self.lane.uses, self.now.wall) {
            _ if has_passed => self.deliver(held, None),
            Verdict::Deny(reason) => self.refuse(held, reason),
            Verdict::Hold(rule) => self.vet(held, rule),
            Verdict::Allow | Verdict::Redirect(_) => self.deliver(held, None),
        }
    }

    fn vet(&mut self, held: Held, rule: Arc<Rule>) {
        let Some(condition) = rule.condition.clone() else { return self.warm_up(held, rule) };
        self.outbox.push(Output::Errand(Errand::Vet {
            condition,
            occasion: held.occasion(&rule),
            is_final: !held.needs_warmup(&rule),
        }));
        self.lane.pending = Some(Pending { held: Some(held), rule, step: Step::Vetting });
    }

    fn warm_up(&mut self, mut held: Held, rule: Arc<Rule>) {
        let Some(warmup) = rule.warmup.filter(|_| !held.is_warm) else { return self.record(held, rule) };
        if let Some(other) = &self.lane.warmup {
            return self.refuse(held, Some(message!("command.warming-up", command = other.rule.pattern)));
        }
        if !self.is_chained(&held) {
            self.take_out(&mut held);
        }
        self.tell(&message!("command.warmup", command = rule.pattern, time = warmup));
        self.lane.warmup = Some(Warmup { held, rule, ends: self.now.instant + warmup.0 });
    }

    pub(super) fn finish_warmup(&mut self) {
        if self.lane.deadline().is_some_and(|ends| ends <= self.now.instant)
            && let Some(Warmup { held, .. }) = self.lane.warmup.take()
        {
            // Its permission and its condition may have stopped holding meanwhile.
            self.judge_command(Held { is_warm: true, ..held });
            self.resume_lane();
        }
    }

    fn record(&mut self, held: Held, rule: Arc<Rule>) {
        if rule.cooldown.is_none() {
            return self.deliver(held, Some(&rule));
        }
        let previous_use = self.lane.uses.insert(rule.pattern.to_string(), self.now.wall);
        self.outbox.push(Output::Errand(Errand::RecordUse { rule: rule.pattern.to_string(), at: self.now.wall }));
        self.lane.pending = Some(Pending { held: Some(held), rule, step: Step::Recording { previous_use } });
    }

    pub(super) fn on_settled(&mut self, passed: bool) {
        let Some(Pending { held, rule, step }) = self.lane.pending.take() else { return };
        if let (Step::Recording { previous_use }, false) = (&step, passed) {
            self.lane.uses.remove(&rule.pattern.to_string());
            self.lane.uses.extend(previous_use.map(|at| (rule.pattern.to_string(), at)));
        }
        match (held, step, passed) {
            (None, ..) => self.tell(&message!("command.cancelled", command = rule.pattern)),
            (Some(held), Step::Vetting, true) => self.warm_up(held, rule),
            // Whoever vetted it has said why.
            (Some(held), Step::Vetting, false) => self.refuse(held, None),
            (Some(held), Step::Recording { .. }, true) => self.deliver(held, Some(&rule)),
            (Some(held), Step::Recording { .. }, false) => self.refuse(held, Some(message!("command.unavailable"))),
        }
        self.resume_lane();
    }

    fn resume_lane(&mut self) {
        while !self.lane.is_blocked()
            && let Some(next) = self.lane.waiting.pop_front()
        {
            match next {
                Waiting::Sent(frame) => self.handle(Input::Client(frame), self.now),
                Waiting::OnBehalf(held) => self.judge_command(held),
            }
        }
    }

    /// Drops whatever was meant for the world that the player is leaving.
    pub(super) fn abandon_commands(&mut self) {
        self.lane.waiting.clear();
        if let Some(pending) = &mut self.lane.pending {
            pending.held = None;
        }
        if let Some(Warmup { rule, .. }) = self.lane.warmup.take() {
            self.tell(&message!("command.cancelled", command = rule.pattern));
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
        if let (Some(_), Some(seen), Some(visit)) = (held.original.take(), held.command.seen, self.host.visit_mut()) {
            self.outbox.speak(visit.chat.window.dropping(seen));
        }
    }

    fn refuse(&mut self, mut held: Held, reason: Option<Message>) {
        self.take_out(&mut held);
        reason.iter().for_each(|reason| self.tell(reason));
    }

    fn deliver(&mut self, mut held: Held, rule: Option<&Rule>) {
        let actions = rule.and_then(|rule| Some(Errand::Perform(rule.actions.clone()?, held.occasion(rule))));
        if let Some(errand) =
            actions.or_else(|| Some(Errand::Run(self.own_command(&held.command.line)?, self.standing())))
        {
            self.take_out(&mut held);
            return self.outbox.push(Output::Errand(errand));
        }
        let Some(visit) = self.host.visit_mut() else { return self.tell(&self.travel.status()) };
        match held.original {
            Some(frame) => {
                self.outbox.speak(held.command.seen.and_then(|seen| visit.chat.window.forwarding(seen)));
                self.pass(frame);
            }
            None => self.outbox.speak([visit.chat.window.command(self.version, &held.command.line)]),
        }
    }
}
