//! Takes one attempt from the choice of a server to the login, and decides what a failed login means.
//!
//! A player who has not waited is sent elsewhere after any failure. A player who has waited keeps their place, unless
//! the failure is about that player.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::attempt::{Candidate, SwitchPlan};
use super::{ConnectFailure, ConnectRequest, LoginFailure};
use crate::hosting::properties::Whitelist;
use crate::lang::events::{EventDecision, EventKind};
use crate::player::{Output, Player};
use crate::protocol::disconnect::DisconnectCause;
use crate::protocol::text::Text;
use crate::routing::{Queue, QueuePriority, RefusalHistory, RefusalVerdict, SavedPlace, Ticket};
use crate::text::messages::{Message, message};

/// A player who is delayed only by the admission rate waits this long before being treated as queued.
const BRIEF_WAIT: Duration = Duration::from_secs(1);
/// After this many login timeouts the player is assumed to be the cause, and must not keep blocking the queue.
const MAX_TIMEOUTS: u32 = 5;

/// The logins that have failed during one stay in a queue.
#[derive(Default)]
struct FailedLogins {
    timeouts: u32,
    refusals: RefusalHistory,
    was_refused: bool,
}

/// A ticket, and what has happened since the player took it.
pub struct QueuePlace {
    pub ticket: Ticket,
    pub since: Instant,
    failures: FailedLogins,
}

impl QueuePlace {
    pub fn new(ticket: Ticket, now: Instant) -> Self {
        Self { ticket, since: now, failures: FailedLogins::default() }
    }
}

/// An attempt to connect to one candidate. It ends at the server's Login packet.
pub struct ConnectAttempt {
    pub plan: SwitchPlan,
    pub candidate: Candidate,
    /// The queue from which a slot is being requested.
    queue: Arc<Queue>,
    priority: QueuePriority,
    may_wait: bool,
    /// Whether the player was in this queue before the attempt, or had a place held in it.
    has_waited: bool,
    /// This is `None` until the player has joined the queue, during a trial, and after the login.
    place: Option<QueuePlace>,
    step: Step,
}

enum Step {
    AskingPlugins,
    /// The server was last seen down, and is checked before a new player joins its queue.
    Probing,
    ConfirmingTicket,
    /// The server has room, and only the admission rate delays the player.
    WaitingBriefly {
        until: Instant,
    },
    LoggingIn,
    Trial(Box<Trial>),
    /// The login has succeeded, and the client is on its way to the server's world.
    Entering,
}

/// A refused player has stepped out of the queue, to see whether the server accepts the players behind them.
struct Trial {
    until: Instant,
    saved_place: SavedPlace,
    since: Instant,
    failures: FailedLogins,
    notice: Option<Message>,
}

impl ConnectAttempt {
    pub fn is_entering(&self) -> bool {
        matches!(self.step, Step::Entering)
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.step {
            Step::WaitingBriefly { until } => Some(*until),
            Step::Trial(trial) => Some(trial.until),
            _ => None,
        }
    }

    /// Call this when the login has succeeded. Returns the player's slot on the server.
    pub fn start_entering(&mut self) -> Option<Ticket> {
        self.step = Step::Entering;
        self.place.take().map(|place| place.ticket).inspect(Ticket::end_head_start)
    }

    /// Drops the attempt's ticket, so that it does not count when the next server is chosen.
    pub fn give_up(self) -> (SwitchPlan, Candidate) {
        (self.plan, self.candidate)
    }

    /// A dimension's queue only gives a slot. The login follows in the attempt for the server's own queue.
    fn is_for_dimension(&self) -> bool {
        self.queue.name != self.candidate.server.name
    }
}

impl Player {
    /// Starts to get a slot from this queue. A player who was waiting in it continues with the same ticket.
    pub(super) fn start_attempt(&mut self, plan: SwitchPlan, candidate: Candidate, queue: String, may_wait: bool) {
        let place = self.switch.waiting.as_mut().and_then(|waiting| waiting.take_place_in(&queue));
        let queued = place.is_some();
        let priority = self.priority(&candidate, &queue);
        let attempt = self.switch.attempt.insert(ConnectAttempt {
            priority,
            queue: self.queues.get(&queue),
            plan,
            candidate,
            may_wait,
            has_waited: queued,
            place,
            step: Step::AskingPlugins,
        });
        if attempt.is_for_dimension() {
            self.take_ticket();
        } else {
            let event = EventKind::Choose { server: queue, queued };
            self.outbox.push(Output::Connect(ConnectRequest::AskPlugins(event.into())));
        }
    }

    pub(super) fn on_plugins_decided(&mut self, decision: EventDecision) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        let server = attempt.candidate.server.clone();
        match decision {
            EventDecision::Allow => {}
            EventDecision::Deny(reason) => {
                let reason = reason.unwrap_or_else(|| message!("entry.no-permission", world = server.name));
                return self.on_connect_failure(ConnectFailure::Denied(reason));
            }
            EventDecision::Redirect(name) => return self.on_redirected(&name),
        }
        let (is_held, seems_down) = attempt.queue.with_state(|state| {
            (
                state.is_held_for(attempt.priority.player, self.now.instant),
                state.rate.is_down() && !state.rate.is_held(),
            )
        });
        attempt.has_waited |= is_held;
        if seems_down && !attempt.has_waited {
            attempt.step = Step::Probing;
            self.outbox.push(Output::Connect(ConnectRequest::Probe(server)));
        } else {
            self.take_ticket();
        }
    }

    pub(super) fn on_probed(&mut self, answers: bool) {
        if answers { self.take_ticket() } else { self.on_connect_failure(ConnectFailure::Unreachable) }
    }

    fn take_ticket(&mut self) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        if attempt.place.is_some() {
            return self.use_ticket();
        }
        let ticket = attempt.queue.join(attempt.priority);
        self.outbox.push(Output::Connect(ConnectRequest::ConfirmTicket(ticket.watch())));
        attempt.place = Some(QueuePlace::new(ticket, self.now.instant));
        attempt.step = Step::ConfirmingTicket;
    }

    pub(super) fn on_ticket_confirmed(&mut self, is_confirmed: bool) {
        let Some(ConnectAttempt { queue, priority, place: Some(place), step, .. }) = &mut self.switch.attempt else {
            return;
        };
        if !is_confirmed {
            self.on_connect_failure(ConnectFailure::Denied(message!("command.unavailable")));
        } else if place.ticket.position().is_some() && queue.with_state(|state| state.has_room_for(*priority)) {
            *step = Step::WaitingBriefly { until: self.now.instant + BRIEF_WAIT };
            self.outbox.push(Output::Connect(ConnectRequest::AwaitSlot(place.ticket.watch())));
        } else {
            self.use_ticket();
        }
    }

    /// Ends a brief wait or a trial whose time is up. A brief wait also ends once the player has a slot.
    pub(in crate::player) fn end_attempt_wait_if_due(&mut self) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        let Some(deadline) = attempt.deadline() else { return };
        let has_slot = attempt.place.as_ref().is_some_and(|place| place.ticket.position().is_none());
        if self.now.instant < deadline && !has_slot {
            return;
        }
        if let Step::Trial(trial) = std::mem::replace(&mut attempt.step, Step::LoggingIn) {
            let Trial { saved_place, since, failures, notice, .. } = *trial;
            attempt.place = Some(QueuePlace { ticket: attempt.queue.rejoin(saved_place), since, failures });
            self.continue_after_refusal(notice);
        } else {
            self.outbox.push(Output::CancelConnect);
            self.use_ticket();
        }
    }

    /// Logs in if the ticket has a slot. Otherwise the player waits in the queue, if they may.
    fn use_ticket(&mut self) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        let position = attempt.place.as_ref().and_then(|place| place.ticket.position());
        if position.is_some() && !attempt.may_wait {
            return self.on_connect_failure(ConnectFailure::Full);
        }
        if position.is_none() && !attempt.is_for_dimension() {
            attempt.step = Step::LoggingIn;
            return self.outbox.push(Output::Connect(ConnectRequest::LogIn(attempt.candidate.server.clone())));
        }
        let Some(ConnectAttempt { plan, candidate, place: Some(place), .. }) = self.switch.attempt.take() else {
            return;
        };
        match position {
            Some(position) => self.on_queued(plan, candidate, place, position),
            None => {
                self.switch.dimension_slots.push(place.ticket);
                self.connect_to(plan, candidate);
            }
        }
    }

    pub(super) fn on_login_failed(&mut self, failure: LoginFailure) {
        let Some(ConnectAttempt { has_waited, place: Some(place), .. }) = &mut self.switch.attempt else { return };
        match failure {
            LoginFailure::Refused(reason) => self.on_refused(reason),
            LoginFailure::HungUp => self.on_connect_failure(ConnectFailure::Lost),
            _ if !*has_waited => self.on_connect_failure(ConnectFailure::Unreachable),
            LoginFailure::Timeout if place.failures.timeouts == MAX_TIMEOUTS => {
                self.on_connect_failure(ConnectFailure::Lost)
            }
            LoginFailure::Timeout | LoginFailure::Outage => {
                place.failures.timeouts += u32::from(matches!(failure, LoginFailure::Timeout));
                place.ticket.requeue();
                self.use_ticket();
            }
        }
    }

    fn on_refused(&mut self, reason: Text) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        let Some(QueuePlace { ticket, since, mut failures }) = attempt.place.take() else { return };
        let queue = &attempt.queue;
        let player = &self.identity.profile;
        let is_first = !std::mem::replace(&mut failures.was_refused, true);
        if is_first {
            tracing::info!("{} refused {}: {:?}", queue.name, player.name, reason.to_string());
            if Whitelist::is_refusal(&reason.to_string()) {
                tracing::warn!("{} has its own whitelist on: {}", queue.name, Whitelist::ADVICE);
            }
        }
        let verdict = if attempt.has_waited {
            queue.refusals().judge(player.id, &mut failures.refusals, DisconnectCause::of(&reason), self.now.instant)
        } else {
            RefusalVerdict::PlayerRefused
        };
        let notice =
            is_first.then(|| message!("queue.refused", server = queue.name).with_text("reason", reason.clone()));
        match verdict {
            RefusalVerdict::Retry => {
                ticket.requeue_refused();
                attempt.place = Some(QueuePlace { ticket, since, failures });
                self.continue_after_refusal(notice);
            }
            RefusalVerdict::Trial(until) if let Some(saved_place) = ticket.saved_place() => {
                attempt.step = Step::Trial(Trial { until, saved_place, since, failures, notice }.into());
            }
            RefusalVerdict::Trial(_) | RefusalVerdict::PlayerRefused => {
                drop(ticket);
                self.on_connect_failure(ConnectFailure::Refused(reason));
            }
        }
    }

    fn continue_after_refusal(&mut self, notice: Option<Message>) {
        self.use_ticket();
        if let Some(notice) = notice {
            self.tell(&notice);
        }
    }
}
