//! Chat and commands, which must reach the backend in the order that they were sent.
//!
//! A command under a rule goes through its conditions, confirmation, warm-up and payment, and is checked again after
//! each wait. While it waits for a task, later chat waits behind it. Movement never waits.

pub mod command_list;
mod completion;
mod confirmation;
mod plugin_filter;
mod warmup;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::oneshot;

use self::confirmation::Question;
use self::plugin_filter::Screening;
use self::warmup::Warmup;
use super::connection::host::Host;
use super::connection::outbox::Stage;
use super::{Errand, Input, Occasion, Output, Overlay, Player};
use crate::lang::player_context::Subject;
use crate::protocol::chat::{self, Command, Said};
use crate::protocol::frame::Frame;
use crate::protocol::{Decoded, Malformed, Serverbound};
use crate::rules::Verdict;
use crate::rules::commands::Toll;
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};

/// The game kicks for spam at about a tenth of this.
const MAX_WAITING: usize = 128;

#[derive(Default)]
pub struct CommandLane {
    question: Option<Box<Question>>,
    warmup: Option<Box<Warmup>>,
    pending: Option<Box<Pending>>,
    screening: Option<Box<Screening>>,
    waiting: VecDeque<Waiting>,
}

enum Waiting {
    Sent(Frame),
    Held(Held),
}

/// A command that has not been sent to the backend yet.
struct Held {
    command: Command,
    /// The original packet, for as long as the backend's chat state depends on it.
    original: Option<Frame>,
    /// The rules whose actions led to this command.
    chain: Vec<String>,
    is_screened: bool,
    /// How many times plugins have redirected this command.
    redirects: usize,
    is_confirmed: bool,
    is_warm: bool,
}

/// A command that waits for [`Input::CommandChecked`].
struct Pending {
    /// This is `None` once the player has left the world that the command was meant for.
    held: Option<Held>,
    toll: Box<Toll>,
    /// This is `None` while the conditions are being checked, before the payment.
    receipt: Option<oneshot::Sender<()>>,
}

impl CommandLane {
    pub fn deadline(&self) -> Option<Instant> {
        self.warmup
            .as_ref()
            .filter(|_| self.pending.is_none() && self.screening.is_none())
            .map(|warmup| warmup.deadline())
    }

    pub fn is_blocked(&self) -> bool {
        self.pending.is_some()
            || self.screening.is_some()
            || self.warmup.as_ref().is_some_and(|warmup| warmup.held.original.is_some())
    }
}

impl Held {
    fn new(command: Command, original: Option<Frame>, chain: Vec<String>) -> Self {
        Self { command, original, chain, is_screened: false, redirects: 0, is_confirmed: false, is_warm: false }
    }

    fn occasion(&self, toll: &Toll) -> Occasion {
        let chain = self.chain.iter().chain(toll.rules.iter().map(|rule| &rule.key)).cloned().collect();
        Occasion { arguments: toll.arguments.clone(), chain, click: None }
    }

    fn needs_confirming(&self, toll: &Toll) -> bool {
        !self.is_confirmed && !self.is_warm && toll.rules.iter().any(|rule| rule.habits.confirms)
    }
}

/// Translates `!!qb …`, which is the form of `/backup` that MCDReforged users know.
fn as_backup_command(chat: &str) -> Option<String> {
    let rest = chat.strip_prefix("!!qb").filter(|rest| rest.is_empty() || rest.starts_with(' '))?;
    Some(format!("gatehouse backup{rest}"))
}

impl Player {
    pub(super) fn can_chat(&self) -> bool {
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
        let is_answer = self.is_menu_listening() && !self.signs_chat();
        let may_back_up = !self.config.sites.is_empty() && nodes::BACKUPS.iter().any(|node| self.access.has(node));
        match (kind, self.host.visit_mut()) {
            (Serverbound::MessageAcknowledgement, Some(visit)) => {
                self.outbox.speak(visit.chat.window.acknowledging(self.version, &body)?)
            }
            (Serverbound::ChatSessionUpdate, Some(visit)) if visit.knows_identity => self.offer_session(frame),
            (Serverbound::MessageAcknowledgement | Serverbound::ChatSessionUpdate, _) => {}
            (_, visit) => match (Said::decode(self.version, kind, &body)?, visit) {
                (Said::Command(command), _) => {
                    self.judge_command(Held::new(command, Some(frame.detached()), Vec::new()))
                }
                (Said::Disguised(line, seen), Some(visit)) => {
                    self.outbox.speak(visit.chat.window.dropping(seen));
                    self.command_on_behalf(line, Vec::new());
                }
                (Said::Message(text, seen), visit) if is_answer => {
                    self.outbox.speak(visit.and_then(|visit| visit.chat.window.dropping(seen)));
                    self.answer_menu(text);
                }
                (Said::Message(text, seen), visit)
                    if let Some(line) = as_backup_command(&text).filter(|_| may_back_up) =>
                {
                    match visit {
                        Some(visit) if visit.chat.has_session => {
                            self.outbox.speak(visit.chat.window.forwarding(seen));
                            self.pass(frame);
                        }
                        visit => self.outbox.speak(visit.and_then(|visit| visit.chat.window.dropping(seen))),
                    }
                    self.command_on_behalf(line, Vec::new());
                }
                (Said::Message(message, seen), Some(_)) => self.screen_chat(message, frame, seen),
                (_, None) => {}
            },
        }
        Ok(())
    }

    /// Runs a command from an action or a sign. The rules apply as if the player had typed it.
    pub(super) fn command_on_behalf(&mut self, line: String, chain: Vec<String>) {
        let is_possible = self.can_chat() && self.lane.waiting.len() < MAX_WAITING;
        match self.sendable(line.clone()).filter(|_| is_possible) {
            Some(command) => self.resume_with(Held::new(command, None, chain)),
            None => tracing::warn!(
                "{line:?} cannot be sent for {}: it is too long, has a forbidden character, or has no server",
                self.name()
            ),
        }
    }

    /// Builds a command in the player's name. Returns `None` if the server would kick the player for it.
    fn sendable(&self, line: String) -> Option<Command> {
        Command::on_behalf(self.version, line, self.host.visit().map_or(usize::MAX, |visit| visit.max_command))
    }

    /// Returns the line with its alias expanded, if an alias applies.
    fn expansion(&self, line: &str) -> Option<String> {
        self.config.logic.commands.expand(&line.split_whitespace().collect::<Vec<_>>(), &self.caller())
    }

    fn judge_command(&mut self, held: Held) {
        let Some(held) = self.screen_command(held) else { return };
        let line = &held.command.line;
        // `confirm` and `cancel` skip the rules, so that they never need a confirmation themselves.
        if self.own_command(line).is_some_and(|own| ["confirm", "cancel"].contains(&own.as_str())) {
            self.deliver(held, None);
            return;
        }
        let expansion = self.expansion(line);
        let is_unsendable = match &expansion {
            Some(line) => self.sendable(line.clone()).is_none() || self.needs_signature(line),
            None => {
                (held.original.is_none() || (!held.command.signed && self.has_just_redeclared()))
                    && self.needs_signature(line)
            }
        };
        match self.config.logic.commands.judge(line, &held.chain, &self.caller(), &self.subject()) {
            Verdict::Deny(reason) => self.refuse(held, reason),
            _ if is_unsendable && self.own_command(expansion.as_ref().unwrap_or(line)).is_none() => {
                self.refuse(held, Some(message!("command.unsigned")))
            }
            Verdict::Hold(toll) => self.vet(held, toll),
            Verdict::Allow => _ = self.deliver(held, None),
        }
    }

    fn vet(&mut self, held: Held, toll: Box<Toll>) {
        let conditions: Vec<_> = toll.rules.iter().filter_map(|rule| rule.condition.clone()).collect();
        if conditions.is_empty() {
            return self.proceed(held, toll);
        }
        let is_final = !held.needs_confirming(&toll) && (held.is_warm || toll.warmup.is_none());
        self.outbox.push(Output::Errand(Errand::Vet { conditions, occasion: held.occasion(&toll), is_final }));
        self.lane.pending = Some(Pending { held: Some(held), toll, receipt: None }.into());
    }

    fn proceed(&mut self, held: Held, toll: Box<Toll>) {
        if held.needs_confirming(&toll) {
            self.ask_question(held, &toll);
        } else if let Some(rule) = toll.warmup.clone().filter(|_| !held.is_warm) {
            self.start_warmup(held, rule);
        } else if toll.price.is_empty() && toll.stamps.is_empty() {
            self.deliver(held, Some(&toll));
        } else {
            let (sender, receipt) = oneshot::channel();
            let charge = Errand::Charge {
                price: toll.price.clone(),
                stamps: toll.stamps.clone(),
                occasion: held.occasion(&toll),
                receipt,
            };
            self.outbox.push(Output::Errand(charge));
            self.lane.pending = Some(Pending { held: Some(held), toll, receipt: Some(sender) }.into());
        }
    }

    pub(super) fn on_settled(&mut self, passed: bool) {
        let Some(Pending { held, toll, receipt }) = self.lane.pending.take().map(|pending| *pending) else { return };
        match (held, receipt) {
            (None, _) => self.tell(&message!("command.cancelled", command = toll.name)),
            // The task has already told the player why.
            (Some(held), _) if !passed => self.refuse(held, None),
            (Some(held), None) => self.proceed(held, toll),
            (Some(held), Some(receipt)) => {
                if self.deliver(held, Some(&toll)) {
                    _ = receipt.send(());
                }
            }
        }
        self.resume_lane();
    }

    fn resume_with(&mut self, held: Held) {
        self.lane.waiting.push_back(Waiting::Held(held));
        self.resume_lane();
    }

    fn resume_lane(&mut self) {
        while !self.lane.is_blocked()
            && let Some(next) = self.lane.waiting.pop_front()
        {
            match next {
                Waiting::Sent(frame) => self.handle(Input::Client(frame), self.now),
                Waiting::Held(held) => self.judge_command(held),
            }
        }
    }

    /// Drops the chat and commands that were meant for the world that the player is leaving.
    pub(super) fn abandon_commands(&mut self) {
        self.lane.waiting.clear();
        if let Some(pending) = &mut self.lane.pending {
            pending.held = None;
        }
        if let Some(screening) = &mut self.lane.screening {
            **screening = Screening::Abandoned;
        }
        self.withdraw_question();
        if let Some(warmup) = self.lane.warmup.take() {
            self.tell(&message!("command.cancelled", command = warmup.rule.pattern.name()));
        }
    }

    pub(super) fn notice_death(&mut self) {
        if self.host.visit_mut().is_some_and(|visit| visit.senses.body.take_death())
            && let Some(change) = self.config.logic.commands.at_death(&self.caller())
        {
            // The change is also applied locally, so that it already counts for the next command.
            change(&mut Arc::make_mut(&mut self.account).uses);
            self.outbox.push(Output::Errand(Errand::ChangeUses(Box::new(change))));
            self.review_signing();
        }
    }

    /// Returns whether the backend's chain of signatures breaks if it does not get this exact packet.
    fn is_chained(&self, held: &Held) -> bool {
        held.original.is_some() && held.command.signed && self.signs_chat()
    }

    /// Returns whether the backend checks a chain of signatures, from which no message can be removed.
    pub(super) fn signs_chat(&self) -> bool {
        self.host.visit().is_some_and(|visit| visit.chat.has_session)
    }

    /// Removes a command's packet from the stream, and keeps the backend's chat state as if the packet had arrived.
    fn take_out(&mut self, held: &mut Held) {
        if self.is_chained(held) {
            return self.kick(&message!("kick.signed-command"));
        }
        if let (Some(_), Some(seen), Some(visit)) =
            (held.original.take(), held.command.seen.take(), self.host.visit_mut())
        {
            self.outbox.speak(visit.chat.window.dropping(seen));
        }
    }

    /// Describes the command rules that match a line, for a denial report.
    fn rules_of(&self, line: &str) -> String {
        let met = self.config.logic.commands.met_by(line, &self.caller()).unwrap_or_default();
        let patterns: Vec<_> = met.iter().map(|(rule, _)| rule.pattern.to_string()).collect();
        if patterns.is_empty() { "command rules".into() } else { format!("command rule {}", patterns.join(", ")) }
    }

    fn refuse(&mut self, held: Held, reason: Option<Message>) {
        // Only the name is reported, because the arguments may contain a password.
        let line = &held.command.line;
        let name = held.command.line.split(' ').next().unwrap_or_default();
        self.report_denial(|player| player.rules_of(line), &format!("/{name}"), reason.as_ref());
        self.turn_down(held, reason);
    }

    fn turn_down(&mut self, mut held: Held, reason: Option<Message>) {
        self.take_out(&mut held);
        if let Some(reason) = &reason {
            self.tell(reason);
        }
    }

    /// Runs or forwards the command. Returns `false` if there was nowhere to send it.
    fn deliver(&mut self, mut held: Held, toll: Option<&Toll>) -> bool {
        if let Some(line) = self.expansion(&held.command.line) {
            self.take_out(&mut held);
            held.command.line = line;
        }
        let actions =
            toll.and_then(|toll| Some(Errand::Attempt(None, toll.rules.last()?.actions.clone()?, held.occasion(toll))));
        let line = held.command.line.clone();
        if let Some(errand) = actions.or_else(|| Some(Errand::Run(self.own_command(&line)?, self.standing()))) {
            self.take_out(&mut held);
            self.outbox.push(Output::Errand(errand));
        } else if let Some(visit) = self.host.visit_mut() {
            visit.custody.expect_crossing(self.now.instant);
            visit.senses.activity.last_action = Some(self.now.instant);
            match held.original {
                Some(frame) => {
                    self.outbox.speak(held.command.seen.and_then(|seen| visit.chat.window.forwarding(seen)));
                    self.pass(frame);
                }
                None => self.outbox.speak([visit.chat.window.command(self.version, &line)]),
            }
        } else {
            self.tell(&self.wait_status());
            return false;
        }
        if self.config.logic.commands.settings.logs {
            tracing::info!("{} runs {line:?}", self.name());
        }
        if let Some(toll) = toll {
            self.acknowledge(toll);
        }
        !self.outbox.is_closed()
    }

    fn acknowledge(&mut self, toll: &Toll) {
        let subject = Subject { arguments: &toll.arguments, ..self.subject() };
        let paid = (!toll.price.is_empty())
            .then(|| self.render(&toll.with_price(message!("price.paid", command = toll.name), &subject)));
        let texts: Vec<_> = paid
            .into_iter()
            .chain(toll.rules.iter().filter_map(|rule| Some(subject.text(rule.message.as_ref()?))))
            .collect();
        texts.into_iter().for_each(|text| self.show(Overlay::Chat(text)));
    }
}
