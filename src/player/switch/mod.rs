//! Decides where a player goes when they join, when they ask to move, and when a server fails.

mod attempt;
mod closed;
mod progress;
mod queued;
mod teleport;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use uuid::Uuid;

use self::attempt::{Journey, Plan, Purpose, Stop};
use self::queued::{Cause, Waiting};
use self::teleport::Placing;
use super::connection::host::{Host, Next};
use super::{CookieRequest, Output, Player};
use crate::hosting::Spawn;
use crate::lang::actions::Actions;
use crate::protocol::disconnect::Cause as KickCause;
use crate::protocol::text::Text;
use crate::routing::{Claim, Position, SavedPlace, Server};
use crate::text::messages::{Message, message};

/// After a backend session of this length, earlier failures no longer count against their servers.
const STABLE_STAY: Duration = Duration::from_secs(30);
/// After this many short sessions in a row, a server that drops a player is no longer assumed to be restarting.
const MAX_RETURNS: u32 = 3;

/// Where a player is sent.
#[derive(Clone, Debug, Default)]
pub struct Goal {
    /// The name of a world or a group, in lower case.
    pub name: String,
    pub landing: Landing,
    /// A location to use instead of the spawn.
    pub spot: Option<Box<Spawn>>,
    /// The actions to run once the player has arrived.
    pub welcome: Option<Actions>,
    /// An additional permission that skips the queue.
    pub bypass: Option<String>,
    /// This is sent once the player has arrived, and is dropped if they never arrive.
    pub receipt: Option<mpsc::Sender<()>>,
}

#[derive(Clone, Copy, Debug, Default, serde::Deserialize, PartialEq, Eq, serde::Serialize)]
pub enum Landing {
    /// The player may be anywhere in the world.
    #[default]
    Within,
    /// The player goes to the world's spawn, if its config sets one.
    Entrance,
    Spawn,
}

impl Goal {
    pub fn new(name: &str, landing: Landing) -> Self {
        Self { name: name.to_lowercase(), landing, ..Self::default() }
    }
}

/// A request to get a slot from a queue, and then to log in to the server if one is given.
#[derive(Debug)]
pub struct Approach {
    pub queue: String,
    pub claim: Claim,
    pub may_wait: bool,
    pub server: Option<Arc<Server>>,
}

#[derive(Debug)]
pub enum TripEvent {
    /// The player has to wait in this queue, which replaces any other queue that they were in.
    Queued(Position),
    /// The player's current position. It is sent once a second while they are queued.
    Standing(Position),
    /// The queue has given the player a slot, which the next connect request uses.
    Called {
        after_outage: bool,
    },
    /// A connect request without a server has got its slot.
    Seated,
    /// The login has succeeded, and the new backend has replaced the old one.
    Connected {
        /// The UUID that the backend has given the player.
        player_id: Uuid,
        /// The protocol that the backend speaks without ViaVersion, if that is known.
        own_protocol: Option<i32>,
    },
    CookieWanted(CookieRequest),
    Failed(Setback),
    /// A plugin has redirected the player to this world or group.
    Redirected(String),
    Answering(Vec<String>),
    /// The server that kicked the player has stopped. This is the place that the player had there.
    WentDown(SavedPlace),
    /// The server that kicked the player is still running, so the kick was not a restart.
    StayedUp,
}

#[derive(Debug)]
pub enum Setback {
    Unreachable,
    Full,
    /// The proxy's own rules deny the entry.
    Barred(Message),
    Refused(Text),
    Kicked(Text),
    Lost,
}

impl Setback {
    fn message(self, server: &str) -> Message {
        match self {
            Self::Unreachable => message!("travel.unreachable", server = server),
            Self::Full => message!("travel.full", server = server),
            Self::Barred(reason) => reason,
            Self::Refused(reason) => message!("travel.refused", server = server).with_text("reason", reason),
            Self::Kicked(reason) => message!("travel.kicked", server = server).with_text("reason", reason),
            Self::Lost => message!("travel.lost", server = server),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Awaited {
    pub server: Arc<Server>,
    /// Whether the server must go down and come back first. This is set after a kick, which would otherwise have no
    /// effect.
    pub after_restart: bool,
}

/// The state of a player's server switches. A player can be connecting to one place while queued for another.
#[derive(Default)]
pub struct Travel {
    journey: Option<Journey>,
    waiting: Option<Waiting>,
    placing: Option<Placing>,
    /// What the player was queued for on another proxy. It is requested again once they are back where they waited.
    resumed: Option<Goal>,
    /// Where the player goes back to, if the server that kicked them turns out to be restarting.
    kicked_from: Option<Box<Stop>>,
    /// The dimension queues in which the player has a slot.
    seats: Vec<String>,
    /// Whether it must be checked again that the player may be where they are.
    is_review_due: bool,
    /// Whether the player has already been sent out of the closed world that they are in.
    has_tried_to_leave: bool,
    /// The servers that dropped the player recently. Skipping them stops a player from bouncing between two failing
    /// servers.
    losses: Vec<Awaited>,
    retries: u32,
    returns: u32,
    last_setback: Option<Message>,
}

impl Travel {
    pub fn is_under_way(&self) -> bool {
        self.journey.is_some() || self.placing.is_some()
    }

    pub fn review_soon(&mut self) {
        self.is_review_due = true;
    }

    fn is_entering(&self) -> bool {
        self.journey.as_ref().is_some_and(|journey| journey.is_entering)
    }

    fn loss(&self, server: &str) -> Option<&Awaited> {
        self.losses.iter().find(|loss| loss.server.name == server)
    }

    fn forgive(&mut self, server: &str) {
        self.losses.retain(|loss| loss.server.name != server);
    }
}

fn goals(names: impl IntoIterator<Item = String>) -> Vec<Goal> {
    names.into_iter().map(|name| Goal { name, ..Goal::default() }).collect()
}

impl Player {
    /// Returns the forced host's servers, followed by the servers in `try`.
    fn home(&self) -> Vec<Goal> {
        goals(self.config.routes.home(&self.listener, &self.identity.host))
    }

    pub(super) fn set_out(&mut self, first: Option<Goal>, then: Option<Goal>) {
        self.travel.resumed = then;
        self.pursue(Plan::new(Purpose::Join, first.into_iter().collect(), self.home()));
    }

    pub(super) fn is_at_rest(&self) -> bool {
        !self.travel.is_under_way() && !self.lane.is_blocked()
    }

    /// Returns where the player goes first on another proxy, and what they then queue for.
    pub(super) fn whereabouts(&self) -> (Option<String>, Option<String>) {
        let awaited = self.travel.waiting.as_ref().map(|waiting| waiting.stop.world.name.clone());
        match self.host.visit() {
            Some(visit) => {
                (Some(self.queued_dimension().map_or(&visit.server.name, |world| &world.name).clone()), awaited)
            }
            None => (awaited, None),
        }
    }

    /// Call this after the servers or the access lists have changed. A player who waits in limbo may now have a server.
    pub(super) fn reroute(&mut self) {
        self.travel.retries = 0;
        if self.travel.waiting.as_ref().is_some_and(|waiting| !self.config.queues.contains_key(&waiting.queue)) {
            self.leave_line();
        }
        if self.travel.journey.is_none() && matches!(self.host, Host::Limbo | Host::Between(Some(Next::Limbo))) {
            self.strand(Plan::new(Purpose::Retry, Vec::new(), Vec::new()));
        }
    }

    pub(super) fn go_to_hub(&mut self) {
        let routes = &self.config.routes;
        self.request(goals(routes.hub.clone().unwrap_or_else(|| routes.fallbacks(&self.listener).to_vec())));
    }

    /// Sends the player to the first destination that accepts them. If none does, they stay where they are or go back.
    pub(super) fn request(&mut self, wanted: Vec<Goal>) {
        let Some(goal) = wanted.first().filter(|_| !matches!(self.host, Host::Elsewhere)) else { return };
        let is_same = |journey: &Journey| journey.stop.world.name == goal.name;
        if self.is_waiting_for(&goal.name) {
            self.tell_position();
        } else if self.travel.is_entering()
            || self.travel.placing.is_some()
            || self.travel.journey.as_ref().is_some_and(is_same)
        {
            self.tell(&message!("travel.busy"));
        } else if self.is_at(goal) {
            self.tell(&message!("travel.already-there", server = goal.name));
        } else {
            let heading = self.travel.journey.take().map(|journey| journey.stop.server.name.clone());
            let origin = self.host.visit().map(|visit| visit.server.name.clone()).or(heading);
            self.outbox.push(Output::AbandonTrip);
            self.travel.kicked_from = None;
            self.spend_call();
            self.config.servers_of(&goal.name).iter().for_each(|server| self.travel.forgive(&server.name));
            let fallbacks = if self.waits_in_limbo() { Vec::new() } else { [goals(origin), self.home()].concat() };
            self.pursue(Plan::new(Purpose::Move, wanted, fallbacks));
        }
    }

    pub(super) fn on_trip(&mut self, event: TripEvent) {
        match event {
            TripEvent::Answering(servers) if self.travel.journey.is_none() => {
                servers.iter().for_each(|server| self.travel.forgive(server));
                self.pursue(Plan::new(Purpose::Retry, goals(servers), Vec::new()));
            }
            TripEvent::Answering(_) => {}
            TripEvent::WentDown(place) => self.return_after_restart(place),
            TripEvent::StayedUp => self.travel.kicked_from = None,
            TripEvent::Queued(position) => self.on_queued(position),
            TripEvent::Standing(position) => self.on_standing(position),
            TripEvent::Called { after_outage } => self.on_called(after_outage),
            TripEvent::Seated => self.on_seated(),
            TripEvent::Connected { player_id, own_protocol } => self.on_connected(player_id, own_protocol),
            TripEvent::CookieWanted(request) => self.request_cookie(request),
            TripEvent::Redirected(name) => self.on_redirected(&name),
            TripEvent::Failed(setback) => self.on_setback(setback),
        }
    }

    /// Runs after every input.
    pub(super) fn review_travel(&mut self) {
        if matches!(self.host, Host::Elsewhere) {
            self.leave_line();
            self.travel = Travel::default();
            return;
        }
        self.review_placing();
        if !self.travel.is_under_way()
            && let Some(goal) = self.travel.resumed.take()
        {
            self.request(vec![goal]);
        }
        self.answer_call();
        if self.travel.is_review_due {
            self.review_place();
        }
        self.release_seats();
    }

    pub(super) fn lose_backend(&mut self, setback: Setback) {
        let (Host::Server(visit) | Host::Between(Some(Next::Server(visit)))) = &self.host else { return };
        let server = visit.server.clone();
        let is_entering = self.travel.is_entering();
        match &setback {
            Setback::Kicked(reason) => {
                tracing::info!("{} kicked {}: {:?}", server.name, self.name(), reason.to_string())
            }
            _ => tracing::info!("{} lost the connection to {}", self.name(), server.name),
        }
        if self.time_with_host() >= STABLE_STAY {
            (self.travel.losses, self.travel.retries, self.travel.returns) = Default::default();
        }
        let cause = if let Setback::Kicked(reason) = &setback { Some(KickCause::of(reason)) } else { None };
        let is_shutdown = cause == Some(KickCause::Shutdown);
        // From 1.20.2 a server can find that it is full at the end of the configuration phase.
        let is_full = is_entering && cause == Some(KickCause::Full);
        let is_personal = cause.is_some() && !is_shutdown && !is_full;
        let may_return = is_full || (!is_personal && self.travel.returns < MAX_RETURNS);
        let keeps_place = may_return && self.line_up_again(&server, is_shutdown);
        self.travel.returns += u32::from(keeps_place && !is_full);
        if is_personal {
            self.watch_for_restart(&server);
        }
        self.outbox.push(if keeps_place { Output::TurnBack } else { Output::LeaveBackend });
        self.travel.placing = None;
        self.set_host(Host::Between(None));
        if is_entering && !keeps_place {
            return self.on_setback(setback);
        }
        let message = setback.message(&server.name);
        self.tell(&message);
        self.travel.last_setback = Some(message);
        self.travel.losses.push(Awaited { server, after_restart: is_personal });
        self.find_somewhere();
    }

    /// Finds a place for a player who has no host, or who may not stay on their current host.
    fn find_somewhere(&mut self) {
        match &self.travel.waiting {
            _ if self.travel.journey.is_some() => {}
            Some(Waiting { cause: Cause::Evacuated, .. }) => self.go_to_limbo(),
            Some(Waiting { cause: Cause::Asked | Cause::Returning { .. }, .. }) => self.take_shelter(),
            _ => self.pursue(Plan::new(Purpose::Move, Vec::new(), self.home())),
        }
    }
}
