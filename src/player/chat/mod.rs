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

use self::confirmation::CommandConfirmation;
use self::plugin_filter::PendingFilter;
use self::warmup::Warmup;
use super::connection::host::WorldHost;
use super::connection::outbox::Stage;
use super::{Input, Output, Overlay, Player, PlayerTask, Trigger};
use crate::lang::player_context::PlayerContext;
use crate::protocol::chat::{self, ChatInput, Command};
use crate::protocol::frame::Frame;
use crate::protocol::{Decoded, Malformed, Phase, Serverbound};
use crate::rules::Verdict;
use crate::rules::commands::CommandCost;
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};

/// The game kicks for spam at about a tenth of this.
const MAX_WAITING: usize = 128;

#[derive(Default)]
pub struct ChatQueue {
    confirmation: Option<Box<CommandConfirmation>>,
    warmup: Option<Box<Warmup>>,
    pending: Option<Box<PendingCommand>>,
    pending_filter: Option<Box<PendingFilter>>,
    waiting: VecDeque<QueuedChat>,
}

enum QueuedChat {
    Sent(Frame),
    Held(HeldCommand),
}

/// A command that has not been sent to the backend yet.
struct HeldCommand {
    command: Command,
    /// The original packet, for as long as the backend's chat state depends on it.
    original: Option<Frame>,
    /// The rules whose actions led to this command.
    chain: Vec<String>,
    is_filtered: bool,
    /// How many times plugins have redirected this command.
    redirects: usize,
    is_confirmed: bool,
    is_warmed_up: bool,
}

/// A command that waits for [`Input::CommandChecked`].
struct PendingCommand {
    /// This is `None` once the player has left the world that the command was meant for.
    held: Option<HeldCommand>,
    cost: Box<CommandCost>,
    /// This is `None` while the conditions are being checked, before the payment.
    receipt: Option<oneshot::Sender<()>>,
}

impl ChatQueue {
    pub fn deadline(&self) -> Option<Instant> {
        self.warmup
            .as_ref()
            .filter(|_| self.pending.is_none() && self.pending_filter.is_none())
            .map(|warmup| warmup.deadline())
    }

    pub fn is_blocked(&self) -> bool {
        self.pending.is_some()
            || self.pending_filter.is_some()
            || self.warmup.as_ref().is_some_and(|warmup| warmup.held.original.is_some())
    }
}

impl HeldCommand {
    fn new(command: Command, original: Option<Frame>, chain: Vec<String>) -> Self {
        Self { command, original, chain, is_filtered: false, redirects: 0, is_confirmed: false, is_warmed_up: false }
    }

    fn trigger(&self, cost: &CommandCost) -> Trigger {
        let chain = self.chain.iter().chain(cost.rules.iter().map(|rule| &rule.key)).cloned().collect();
        Trigger { arguments: cost.arguments.clone(), chain, click: None }
    }

    fn needs_confirming(&self, cost: &CommandCost) -> bool {
        !self.is_confirmed && !self.is_warmed_up && cost.rules.iter().any(|rule| rule.options.confirms)
    }
}

/// Translates `!!qb …`, which is the form of `/backup` that MCDReforged users know.
fn as_backup_command(chat: &str) -> Option<String> {
    let rest = chat.strip_prefix("!!qb").filter(|rest| rest.is_empty() || rest.starts_with(' '))?;
    Some(format!("gatehouse backup{rest}"))
}

impl Player {
    pub(super) fn can_chat(&self) -> bool {
        self.outbox.stage() == Stage::Playing && matches!(self.host, WorldHost::Server(_) | WorldHost::Limbo)
    }

    pub(super) fn on_chat(&mut self, kind: Serverbound, mut frame: Frame) -> Decoded<()> {
        if !self.can_chat() {
            return Ok(());
        }
        let body = frame.body()?;
        if self.chat_queue.is_blocked() {
            if self.chat_queue.waiting.len() >= MAX_WAITING || body.len() > chat::MAX_PACKET {
                return Err(Malformed::Invalid("the amount of chat sent at once"));
            }
            self.chat_queue.waiting.push_back(QueuedChat::Sent(frame.detached()));
            return Ok(());
        }
        let is_answer = self.is_menu_awaiting_input() && !self.signs_chat();
        let may_back_up =
            !self.config.local_servers.is_empty() && nodes::BACKUPS.iter().any(|node| self.access.has(node));
        match (kind, self.host.backend_session_mut()) {
            (Serverbound::MessageAcknowledgement, Some(backend_session)) => {
                self.outbox.send_to_backend(backend_session.chat.window.on_acknowledgement(self.version, &body)?)
            }
            (Serverbound::ChatSessionUpdate, Some(backend_session)) if backend_session.has_real_uuid => {
                self.offer_session(frame)
            }
            (Serverbound::MessageAcknowledgement | Serverbound::ChatSessionUpdate, _) => {}
            (_, backend_session) => match (ChatInput::decode(self.version, kind, &body)?, backend_session) {
                (ChatInput::Command(command), _) => {
                    self.check_command(HeldCommand::new(command, Some(frame.detached()), Vec::new()))
                }
                (ChatInput::CommandAsChat(line, seen), Some(backend_session)) => {
                    self.outbox.send_to_backend(backend_session.chat.window.on_dropped(seen));
                    self.run_command_as_player(line, Vec::new());
                }
                (ChatInput::Message(text, seen), backend_session) if is_answer => {
                    self.outbox.send_to_backend(
                        backend_session.and_then(|backend_session| backend_session.chat.window.on_dropped(seen)),
                    );
                    self.answer_menu(text);
                }
                (ChatInput::Message(text, seen), backend_session)
                    if let Some(line) = as_backup_command(&text).filter(|_| may_back_up) =>
                {
                    match backend_session {
                        Some(backend_session) if backend_session.chat.has_session => {
                            self.outbox.send_to_backend(backend_session.chat.window.forwarding(seen));
                            self.pass(frame);
                        }
                        backend_session => self.outbox.send_to_backend(
                            backend_session.and_then(|backend_session| backend_session.chat.window.on_dropped(seen)),
                        ),
                    }
                    self.run_command_as_player(line, Vec::new());
                }
                (ChatInput::Message(message, seen), Some(_)) => self.filter_chat(message, frame, seen),
                (_, None) => {}
            },
        }
        Ok(())
    }

    /// Runs a command from an action or a sign. The rules apply as if the player had typed it.
    pub(super) fn run_command_as_player(&mut self, line: String, chain: Vec<String>) {
        let is_possible = self.can_chat() && self.chat_queue.waiting.len() < MAX_WAITING;
        match self.sendable_command(line.clone()).filter(|_| is_possible) {
            Some(command) => self.resume_with(HeldCommand::new(command, None, chain)),
            None => tracing::warn!(
                "{line:?} cannot be sent for {}: it is too long, has a forbidden character, or has no server",
                self.name()
            ),
        }
    }

    /// Sends a chat message as if the player had typed it. The proxy cannot sign a message, so where chat is signed the
    /// player gets a link that puts the text in their chat box.
    pub(super) fn chat_as_player(&mut self, text: &str) {
        let chat = self.host.backend_session().map(|backend_session| &backend_session.chat);
        let frame = chat
            .filter(|chat| !chat.has_session && !chat.enforces_secure_chat)
            .filter(|_| self.can_chat() && !self.chat_queue.is_blocked())
            .and_then(|chat| chat.window.message(self.version, text)?.frame(self.version, Phase::Play));
        match frame {
            Some(frame) => self.handle(Input::Client(frame), self.now),
            None => self.tell(&message!("action.click-to-say", text = text)),
        }
    }

    /// Builds a command in the player's name. Returns `None` if the server would kick the player for it.
    fn sendable_command(&self, line: String) -> Option<Command> {
        Command::for_player(
            self.version,
            line,
            self.host.backend_session().map_or(usize::MAX, |backend_session| backend_session.max_command),
        )
    }

    /// Returns the line with its alias expanded, if an alias applies.
    fn alias_expansion(&self, line: &str) -> Option<String> {
        self.config.logic.commands.expand(&line.split_whitespace().collect::<Vec<_>>(), &self.caller())
    }

    fn check_command(&mut self, held: HeldCommand) {
        let Some(held) = self.filter_command(held) else { return };
        let line = &held.command.line;
        // `confirm` and `cancel` skip the rules, so that they never need a confirmation themselves.
        if self.proxy_command(line).is_some_and(|own| ["confirm", "cancel"].contains(&own.as_str())) {
            self.deliver(held, None);
            return;
        }
        let alias_expansion = self.alias_expansion(line);
        let is_unsendable = match &alias_expansion {
            Some(line) => self.sendable_command(line.clone()).is_none() || self.needs_signature(line),
            None => {
                (held.original.is_none() || (!held.command.signed && self.has_just_sent_tree()))
                    && self.needs_signature(line)
            }
        };
        match self.config.logic.commands.judge(line, &held.chain, &self.caller(), &self.subject()) {
            Verdict::Deny(reason) => self.refuse(held, reason),
            _ if is_unsendable && self.proxy_command(alias_expansion.as_ref().unwrap_or(line)).is_none() => {
                self.refuse(held, Some(message!("command.unsigned")))
            }
            Verdict::Hold(cost) => self.check_conditions(held, cost),
            Verdict::Allow => _ = self.deliver(held, None),
        }
    }

    fn check_conditions(&mut self, held: HeldCommand, cost: Box<CommandCost>) {
        let conditions: Vec<_> = cost.rules.iter().filter_map(|rule| rule.condition.clone()).collect();
        if conditions.is_empty() {
            return self.proceed(held, cost);
        }
        let is_final = !held.needs_confirming(&cost) && (held.is_warmed_up || cost.warmup.is_none());
        self.outbox.push(Output::Task(PlayerTask::CheckConditions {
            conditions,
            trigger: held.trigger(&cost),
            is_final,
        }));
        self.chat_queue.pending = Some(PendingCommand { held: Some(held), cost, receipt: None }.into());
    }

    fn proceed(&mut self, held: HeldCommand, cost: Box<CommandCost>) {
        if held.needs_confirming(&cost) {
            self.ask_confirmation(held, &cost);
        } else if let Some(rule) = cost.warmup.clone().filter(|_| !held.is_warmed_up) {
            self.start_warmup(held, rule);
        } else if cost.price.is_empty() && cost.usage.is_empty() {
            self.deliver(held, Some(&cost));
        } else {
            let (sender, receipt) = oneshot::channel();
            let charge = PlayerTask::Charge {
                price: cost.price.clone(),
                usage: cost.usage.clone(),
                trigger: held.trigger(&cost),
                receipt,
            };
            self.outbox.push(Output::Task(charge));
            self.chat_queue.pending = Some(PendingCommand { held: Some(held), cost, receipt: Some(sender) }.into());
        }
    }

    pub(super) fn on_command_checked(&mut self, passed: bool) {
        let Some(PendingCommand { held, cost, receipt }) = self.chat_queue.pending.take().map(|pending| *pending)
        else {
            return;
        };
        match (held, receipt) {
            (None, _) => self.tell(&message!("command.cancelled", command = cost.name)),
            // The task has already told the player why.
            (Some(held), _) if !passed => self.refuse(held, None),
            (Some(held), None) => self.proceed(held, cost),
            (Some(held), Some(receipt)) => {
                if self.deliver(held, Some(&cost)) {
                    _ = receipt.send(());
                }
            }
        }
        self.resume_chat_queue();
    }

    fn resume_with(&mut self, held: HeldCommand) {
        self.chat_queue.waiting.push_back(QueuedChat::Held(held));
        self.resume_chat_queue();
    }

    fn resume_chat_queue(&mut self) {
        while !self.chat_queue.is_blocked()
            && let Some(next) = self.chat_queue.waiting.pop_front()
        {
            match next {
                QueuedChat::Sent(frame) => self.handle(Input::Client(frame), self.now),
                QueuedChat::Held(held) => self.check_command(held),
            }
        }
    }

    /// Drops the chat and commands that were meant for the world that the player is leaving.
    pub(super) fn cancel_commands(&mut self) {
        self.chat_queue.waiting.clear();
        if let Some(pending) = &mut self.chat_queue.pending {
            pending.held = None;
        }
        if let Some(pending_filter) = &mut self.chat_queue.pending_filter {
            **pending_filter = PendingFilter::Abandoned;
        }
        self.cancel_confirmation();
        if let Some(warmup) = self.chat_queue.warmup.take() {
            self.tell(&message!("command.cancelled", command = warmup.rule.pattern.name()));
        }
    }

    pub(super) fn handle_death(&mut self) {
        if self.host.backend_session_mut().is_some_and(|backend_session| backend_session.tracker.body.take_death())
            && let Some(change) = self.config.logic.commands.death_update(&self.caller())
        {
            // The change is also applied locally, so that it already counts for the next command.
            change(&mut Arc::make_mut(&mut self.account).uses);
            self.outbox.push(Output::Task(PlayerTask::ChangeUses(Box::new(change))));
            self.refresh_signing();
        }
    }

    /// Returns whether the backend's chain of signatures breaks if it does not get this exact packet.
    fn is_chained(&self, held: &HeldCommand) -> bool {
        held.original.is_some() && held.command.signed && self.signs_chat()
    }

    /// Returns whether the backend checks a chain of signatures, from which no message can be removed.
    pub(super) fn signs_chat(&self) -> bool {
        self.host.backend_session().is_some_and(|backend_session| backend_session.chat.has_session)
    }

    /// Removes a command's packet from the stream, and keeps the backend's chat state as if the packet had arrived.
    fn remove_from_stream(&mut self, held: &mut HeldCommand) {
        if self.is_chained(held) {
            return self.kick(&message!("kick.signed-command"));
        }
        if let (Some(_), Some(seen), Some(backend_session)) =
            (held.original.take(), held.command.seen.take(), self.host.backend_session_mut())
        {
            self.outbox.send_to_backend(backend_session.chat.window.on_dropped(seen));
        }
    }

    /// Describes the command rules that match a line, for a denial report.
    fn rules_of(&self, line: &str) -> String {
        let met = self.config.logic.commands.matching_rules(line, &self.caller()).unwrap_or_default();
        let patterns: Vec<_> = met.iter().map(|(rule, _)| rule.pattern.to_string()).collect();
        if patterns.is_empty() { "command rules".into() } else { format!("command rule {}", patterns.join(", ")) }
    }

    fn refuse(&mut self, held: HeldCommand, reason: Option<Message>) {
        // Only the name is reported, because the arguments may contain a password.
        let line = &held.command.line;
        let name = held.command.line.split(' ').next().unwrap_or_default();
        self.report_denial(|player| player.rules_of(line), &format!("/{name}"), reason.as_ref());
        self.reject_without_report(held, reason);
    }

    fn reject_without_report(&mut self, mut held: HeldCommand, reason: Option<Message>) {
        self.remove_from_stream(&mut held);
        if let Some(reason) = &reason {
            self.tell(reason);
        }
    }

    /// Runs or forwards the command. Returns `false` if there was nowhere to send it.
    fn deliver(&mut self, mut held: HeldCommand, cost: Option<&CommandCost>) -> bool {
        if let Some(line) = self.alias_expansion(&held.command.line) {
            self.remove_from_stream(&mut held);
            held.command.line = line;
        }
        let actions = cost.and_then(|cost| {
            Some(PlayerTask::RunActions(None, cost.rules.last()?.actions.clone()?, held.trigger(cost)))
        });
        let line = held.command.line.clone();
        if let Some(task) = actions.or_else(|| Some(PlayerTask::Run(self.proxy_command(&line)?, self.resolver()))) {
            self.remove_from_stream(&mut held);
            self.outbox.push(Output::Task(task));
        } else if let Some(backend_session) = self.host.backend_session_mut() {
            backend_session.museum_state.expect_dimension_change(self.now.instant);
            backend_session.tracker.activity.last_action = Some(self.now.instant);
            match held.original {
                Some(frame) => {
                    self.outbox.send_to_backend(
                        held.command.seen.and_then(|seen| backend_session.chat.window.forwarding(seen)),
                    );
                    self.pass(frame);
                }
                None => self.outbox.send_to_backend([backend_session.chat.window.command(self.version, &line)]),
            }
        } else {
            self.tell(&self.wait_status());
            return false;
        }
        if self.config.logic.commands.settings.logs {
            tracing::info!("{} runs {line:?}", self.name());
        }
        if let Some(cost) = cost {
            self.show_success_messages(cost);
        }
        !self.outbox.is_closed()
    }

    fn show_success_messages(&mut self, cost: &CommandCost) {
        let subject = PlayerContext { arguments: &cost.arguments, ..self.subject() };
        let paid = (!cost.price.is_empty())
            .then(|| self.render(&cost.with_price(message!("price.paid", command = cost.name), &subject)));
        let texts: Vec<_> = paid
            .into_iter()
            .chain(cost.rules.iter().filter_map(|rule| Some(subject.text(rule.message.as_ref()?))))
            .collect();
        texts.into_iter().for_each(|text| self.show(Overlay::Chat(text)));
    }
}
