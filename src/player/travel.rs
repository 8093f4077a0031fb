//! Deciding where a player goes: on joining, on request, and when a server fails them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::host::{Host, Next};
use super::visit::Visit;
use super::{Errand, Output, Player};
use crate::logic::messages::{Message, message};
use crate::protocol::common;
use crate::protocol::senses::Senses;
use crate::protocol::text::Text;
use crate::routing::{Position, Server, distinct};

/// After a stay this long, earlier failures no longer count against their servers.
const STABLE_STAY: Duration = Duration::from_secs(30);
/// The wait before trying again from limbo doubles from the first to the last.
const RETRY_DELAYS: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(16));

/// How an [`Output::Approach`] or an [`Output::Await`] is going.
#[derive(Debug)]
pub enum TripEvent {
    Queued(Position),
    /// Logged in, and the old backend has been left for the new one.
    Connected {
        knows_identity: bool,
    },
    Failed(Setback),
    Answering(Vec<Arc<Server>>),
}

#[derive(Debug)]
pub enum Setback {
    Unreachable,
    Refused(Text),
    Kicked(Text),
    Lost,
}

#[derive(Clone, Debug)]
pub struct Awaited {
    pub server: Arc<Server>,
    /// It kicked the player, so it must go down and come back first; else no kick would hold.
    pub after_restart: bool,
}

pub struct Travel {
    /// The forced host's servers, then `try`.
    home: Vec<Arc<Server>>,
    journey: Option<Journey>,
    /// Servers that dropped the player lately. Skipping them ends a bounce between two that both do.
    losses: Vec<Awaited>,
    retries: u32,
    last_setback: Option<Message>,
}

/// An attempt on each of some servers in turn. It ends when one sends its Login packet.
struct Journey {
    purpose: Purpose,
    target: Arc<Server>,
    step: Step,
    remaining: VecDeque<Arc<Server>>,
    tried: Vec<Arc<Server>>,
    /// Whether every server so far was up, and said no.
    only_refused: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Join,
    Move,
    /// From limbo, by itself.
    Retry,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Approaching,
    Queued(Position),
    Entering,
}

impl Travel {
    pub fn new(home: Vec<Arc<Server>>) -> Self {
        Self { home, journey: None, losses: Vec::new(), retries: 0, last_setback: None }
    }

    /// What a player in limbo is waiting for.
    pub fn status(&self) -> Message {
        match &self.journey {
            Some(Journey { step: Step::Queued(Position { place, length }), target, .. }) => {
                message!("queue.position", position = place, length = length, server = target.name)
            }
            _ => message!("travel.waiting"),
        }
    }

    fn loss(&self, server: &Server) -> Option<&Awaited> {
        self.losses.iter().find(|loss| loss.server.name == server.name)
    }

    fn forgive(&mut self, server: &Server) {
        self.losses.retain(|loss| loss.server.name != server.name);
    }
}

impl Setback {
    fn message(self, server: &Server) -> Message {
        match self {
            Self::Unreachable => message!("travel.unreachable", server = server.name),
            Self::Refused(reason) => message!("travel.refused", server = server.name).with_text("reason", reason),
            Self::Kicked(reason) => message!("travel.kicked", server = server.name).with_text("reason", reason),
            Self::Lost => message!("travel.lost", server = server.name),
        }
    }
}

impl Player {
    pub(super) fn set_out(&mut self) {
        self.begin(Purpose::Join, self.travel.home.clone());
    }

    /// After the servers have changed. Someone who was waiting for any may now have one.
    pub(super) fn reroute(&mut self) {
        self.travel.home = self.config.routes.for_host(&self.identity.host);
        if self.travel.journey.is_none() && matches!(self.host, Host::Limbo | Host::Between(Some(Next::Limbo))) {
            self.strand(Purpose::Retry, Vec::new());
        }
    }

    /// Sends the player to a server. If it fails them they stay, or else go back, where they were.
    pub(super) fn request(&mut self, server: Arc<Server>) {
        let current = self.host.visit().map(|visit| visit.server.clone());
        match &self.travel.journey {
            _ if matches!(self.host, Host::Elsewhere) => {}
            Some(Journey { step: Step::Queued(_), target, .. }) if target.name == server.name => {
                self.tell(&self.travel.status())
            }
            Some(Journey { step, target, .. }) if *step == Step::Entering || target.name == server.name => {
                self.tell(&message!("travel.busy"));
            }
            _ if current.as_ref().is_some_and(|current| current.name == server.name) => {
                self.tell(&message!("travel.already-there", server = server.name));
            }
            journey => {
                let origin = current.or_else(|| journey.as_ref().map(|journey| journey.target.clone()));
                self.travel.forgive(&server);
                self.begin(Purpose::Move, distinct([server].into_iter().chain(origin).chain(self.travel.home.clone())));
            }
        }
    }

    fn begin(&mut self, purpose: Purpose, servers: Vec<Arc<Server>>) {
        self.try_next(purpose, servers.into(), Vec::new(), true);
    }

    fn try_next(
        &mut self,
        purpose: Purpose,
        mut remaining: VecDeque<Arc<Server>>,
        tried: Vec<Arc<Server>>,
        only_refused: bool,
    ) {
        remaining.retain(|server| self.travel.loss(server).is_none());
        let Some(target) = remaining.pop_front() else { return self.strand(purpose, tried) };
        self.outbox.push(Output::Approach(target.clone()));
        self.travel.journey =
            Some(Journey { purpose, target, step: Step::Approaching, remaining, tried, only_refused });
    }

    fn strand(&mut self, purpose: Purpose, tried: Vec<Arc<Server>>) {
        let Travel { home, losses, retries, .. } = &self.travel;
        let lost = losses.iter().map(|loss| loss.server.clone());
        let awaited = distinct(lost.chain(tried).chain(home.clone()))
            .into_iter()
            .map(|server| self.travel.loss(&server).cloned().unwrap_or(Awaited { server, after_restart: false }));
        let delay = RETRY_DELAYS.0.saturating_mul(2_u32.saturating_pow(*retries)).min(RETRY_DELAYS.1);
        self.outbox.push(Output::Await(delay, awaited.collect()));
        self.travel.journey = None;
        self.travel.retries = self.travel.retries.saturating_add(1);
        self.go_to_limbo();
        if purpose != Purpose::Retry {
            tracing::info!("{} waits in limbo for a server", self.name());
            self.tell(&message!("travel.stranded"));
        }
    }

    pub(super) fn on_trip(&mut self, event: TripEvent) {
        match (event, &mut self.travel.journey) {
            (TripEvent::Answering(servers), None) => {
                servers.iter().for_each(|server| self.travel.forgive(server));
                self.begin(Purpose::Retry, servers);
            }
            (TripEvent::Queued(position), Some(journey)) => {
                if std::mem::replace(&mut journey.step, Step::Queued(position)) == Step::Approaching {
                    let joined = message!("queue.joined", server = journey.target.name, position = position.place);
                    self.go_to_limbo();
                    self.tell(&joined);
                }
                self.show_wait();
            }
            (TripEvent::Connected { knows_identity }, Some(journey)) => {
                journey.step = Step::Entering;
                let visit = Visit::new(
                    journey.target.clone(),
                    knows_identity,
                    Senses::new(self.version, self.config.logic.needs_on(&journey.target.name)),
                );
                self.set_host(Host::Between(Some(Next::Server(visit))));
            }
            (TripEvent::Failed(setback), Some(_)) => self.on_setback(setback),
            (TripEvent::Answering(_), Some(_)) | (_, None) => {}
        }
    }

    /// The Login packet has come.
    pub(super) fn arrive(&mut self) {
        if let Some(journey) = self.travel.journey.take_if(|journey| journey.step == Step::Entering) {
            tracing::info!("{} is on {}", self.name(), journey.target.name);
            self.travel.last_setback = None;
            self.outbox.push(Output::Errand(Errand::Repay(journey.target)));
        }
    }

    fn on_setback(&mut self, setback: Setback) {
        let Some(Journey { purpose, target, remaining, mut tried, only_refused, .. }) = self.travel.journey.take()
        else {
            return;
        };
        let only_refused = only_refused && matches!(&setback, Setback::Refused(_) | Setback::Kicked(_));
        let is_news = purpose != Purpose::Retry || !matches!(setback, Setback::Unreachable);
        let message = setback.message(&target);
        // Someone banned, or not on the whitelist, has nothing to wait for.
        if purpose == Purpose::Join && only_refused && remaining.is_empty() {
            return self.kick(&message);
        }
        if is_news && (purpose != Purpose::Retry || self.travel.last_setback.as_ref() != Some(&message)) {
            self.tell(&message);
            self.travel.last_setback = Some(message);
        }
        if self.host.visit().is_none() {
            tried.push(target);
            self.try_next(purpose, remaining, tried, only_refused);
        }
    }

    pub(super) fn lose_backend(&mut self, setback: Setback) {
        let (Host::Server(visit) | Host::Between(Some(Next::Server(visit)))) = &self.host else {
            return;
        };
        let server = visit.server.clone();
        match &setback {
            Setback::Kicked(reason) => {
                tracing::info!("{} kicked {}: {:?}", server.name, self.name(), reason.to_string())
            }
            _ => tracing::info!("{} lost the connection to {}", self.name(), server.name),
        }
        if self.time_with_host() >= STABLE_STAY {
            self.travel.losses.clear();
            self.travel.retries = 0;
        }
        self.outbox.push(Output::LeaveBackend);
        self.set_host(Host::Between(None));
        if self.travel.journey.as_ref().is_some_and(|journey| journey.step == Step::Entering) {
            return self.on_setback(setback);
        }

        let after_restart = matches!(&setback, Setback::Kicked(reason) if !common::is_shutdown(reason));
        self.tell(&setback.message(&server));
        self.travel.losses.push(Awaited { server, after_restart });
        if self.travel.journey.is_none() {
            self.begin(Purpose::Move, self.travel.home.clone());
        }
    }
}
