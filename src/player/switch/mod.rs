//! Decides where a player goes when they join, when they ask to move, and when a server fails.

mod admission;
mod attempt;
mod closed;
mod progress;
mod queued;
mod teleport;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use uuid::Uuid;

use self::admission::ConnectAttempt;
use self::attempt::{SwitchPlan, SwitchReason};
use self::queued::{KickedFrom, QueueWait, WaitReason};
use self::teleport::PendingTeleport;
use super::connection::host::{NextHost, WorldHost};
use super::{CookieRequest, Output, Player};
use crate::hosting::Spawn;
use crate::lang::actions::Actions;
use crate::lang::events::{EventDecision, EventKind};
use crate::protocol::disconnect::DisconnectCause as KickCause;
use crate::protocol::text::Text;
use crate::routing::{Server, Ticket, TicketWatch};
use crate::text::messages::{Message, message};

/// After a backend session of this length, earlier failures no longer count against their servers.
const STABLE_SESSION_TIME: Duration = Duration::from_secs(30);
/// After this many short sessions in a row, a server that drops a player is no longer assumed to be restarting.
const MAX_RETURNS: u32 = 3;

/// Where a player is sent.
#[derive(Clone, Debug, Default)]
pub struct Destination {
    /// The name of a world or a group, in lower case.
    pub name: String,
    pub spawn_mode: SpawnMode,
    /// A location to use instead of the spawn.
    pub location: Option<Box<Spawn>>,
    /// The actions to run once the player has arrived.
    pub on_arrival: Option<Actions>,
    /// An additional permission that skips the queue.
    pub bypass: Option<String>,
    /// This is sent once the player has arrived, and is dropped if they never arrive.
    pub receipt: Option<mpsc::Sender<()>>,
}

#[derive(Clone, Copy, Debug, Default, serde::Deserialize, PartialEq, Eq, serde::Serialize)]
pub enum SpawnMode {
    /// The player may be anywhere in the world.
    #[default]
    Within,
    /// The player goes to the world's spawn, if its config sets one.
    Entrance,
    Spawn,
}

impl Destination {
    pub fn new(name: &str, spawn_mode: SpawnMode) -> Self {
        Self { name: name.to_lowercase(), spawn_mode, ..Self::default() }
    }
}

/// A step of a server switch that has to wait for something. Its result comes back as a [`ConnectEvent`].
pub enum ConnectRequest {
    /// Asks the plugins whether the player may go to the chosen server.
    AskPlugins(Box<EventKind>),
    /// Checks whether the server answers now.
    Probe(Arc<Server>),
    /// Waits until the cluster has confirmed the ticket. A single proxy has nothing to wait for.
    ConfirmTicket(TicketWatch),
    /// Waits until the queue admits the ticket.
    AwaitSlot(TicketWatch),
    LogIn(Arc<Server>),
    /// Waits for the delay, and then until any of these servers is reachable.
    WatchServers(Duration, Vec<WatchedServer>),
}

#[derive(Debug)]
pub enum ConnectEvent {
    PluginsDecided(EventDecision),
    /// Whether the server answers.
    Probed(bool),
    /// This is `false` if the cluster cannot be reached.
    TicketConfirmed(bool),
    /// A watched ticket has stopped waiting. The player may have given up that ticket since.
    TicketAdmitted,
    /// The login has succeeded, and the new backend has replaced the old one.
    Connected {
        /// The UUID that the backend has given the player.
        player_id: Uuid,
        /// The protocol that the backend speaks without ViaVersion, if that is known.
        own_protocol: Option<i32>,
    },
    CookieWanted(CookieRequest),
    LoginFailed(LoginFailure),
    ServersUp(Vec<String>),
    /// The server that kicked the player has stopped.
    WentDown,
    /// The server that kicked the player is still running, so the kick was not a restart.
    StayedUp,
}

#[derive(Debug)]
pub enum LoginFailure {
    Refused(Text),
    /// The server is up, and closed this player's connection.
    HungUp,
    Outage,
    Timeout,
}

#[derive(Debug)]
pub enum ConnectFailure {
    Unreachable,
    Full,
    /// The proxy's own rules deny the entry.
    Denied(Message),
    Refused(Text),
    Kicked(Text),
    Lost,
}

impl ConnectFailure {
    fn message(self, server: &str) -> Message {
        match self {
            Self::Unreachable => message!("travel.unreachable", server = server),
            Self::Full => message!("travel.full", server = server),
            Self::Denied(reason) => reason,
            Self::Refused(reason) => message!("travel.refused", server = server).with_text("reason", reason),
            Self::Kicked(reason) => message!("travel.kicked", server = server).with_text("reason", reason),
            Self::Lost => message!("travel.lost", server = server),
        }
    }
}

#[derive(Clone, Debug)]
pub struct WatchedServer {
    pub server: Arc<Server>,
    /// Whether the server must go down and come back first. This is set after a kick, which would otherwise have no
    /// effect.
    pub after_restart: bool,
}

/// The state of a player's server switches. A player can be connecting to one place while queued for another.
///
/// All of the player's tickets are here. A ticket moves from `waiting` to `attempt`, and then to `slot` or
/// `dimension_slots`. Dropping it gives up the place or the slot.
#[derive(Default)]
pub struct SwitchState {
    attempt: Option<ConnectAttempt>,
    waiting: Option<QueueWait>,
    /// The player's slot on the server that they are connected to.
    slot: Option<Ticket>,
    pending_teleport: Option<PendingTeleport>,
    /// What the player was queued for on another proxy. It is requested again once they are back where they waited.
    resumed: Option<Destination>,
    kicked_from: Option<Box<KickedFrom>>,
    /// The player's slots in the queues of dimensions.
    dimension_slots: Vec<Ticket>,
    /// Whether it must be checked again that the player may be where they are.
    is_review_due: bool,
    /// Whether the player has already been sent out of the closed world that they are in.
    has_tried_to_leave: bool,
    /// The servers that dropped the player recently. Skipping them stops a player from bouncing between two failing
    /// servers.
    recent_failures: Vec<WatchedServer>,
    retries: u32,
    returns: u32,
    last_failure: Option<Message>,
}

impl SwitchState {
    pub fn is_switching(&self) -> bool {
        self.attempt.is_some() || self.pending_teleport.is_some()
    }

    pub fn request_review(&mut self) {
        self.is_review_due = true;
    }

    pub fn deadline(&self) -> Option<Instant> {
        let teleport = self.pending_teleport.as_ref().map(|pending_teleport| pending_teleport.deadline);
        let attempt = self.attempt.as_ref().and_then(ConnectAttempt::deadline);
        [teleport, attempt, self.waiting.as_ref().and_then(QueueWait::deadline)].into_iter().flatten().min()
    }

    /// Holds all of the player's slots and places, so that they can be resumed on another proxy.
    pub fn hand_over_tickets(&self) {
        let waiting = self.waiting.as_ref().and_then(QueueWait::ticket);
        for ticket in self.slot.iter().chain(waiting).chain(&self.dimension_slots) {
            ticket.hand_over();
        }
    }

    fn is_entering(&self) -> bool {
        self.attempt.as_ref().is_some_and(ConnectAttempt::is_entering)
    }

    fn has_dimension_slot(&self, queue: &str) -> bool {
        self.dimension_slots.iter().any(|slot| slot.queue.name == queue)
    }

    fn recent_failure(&self, server: &str) -> Option<&WatchedServer> {
        self.recent_failures.iter().find(|recent_failure| recent_failure.server.name == server)
    }

    fn clear_failure(&mut self, server: &str) {
        self.recent_failures.retain(|recent_failure| recent_failure.server.name != server);
    }
}

fn destinations(names: impl IntoIterator<Item = String>) -> Vec<Destination> {
    names.into_iter().map(|name| Destination { name, ..Destination::default() }).collect()
}

impl Player {
    /// Takes the player's slot on their server. Keep it until that server's connection has closed.
    pub fn take_slot(&mut self) -> Option<Ticket> {
        self.switch.slot.take()
    }

    /// Call this when the client has disconnected. Its place in a queue is held for a while.
    pub fn disconnect(&mut self) {
        if let Some(ticket) = self.switch.waiting.take().and_then(QueueWait::into_ticket) {
            ticket.leave_and_hold_place();
        }
        self.switch.attempt = None;
        self.switch.dimension_slots.clear();
    }

    /// Returns the forced host's servers, followed by the servers in `try`.
    fn home(&self) -> Vec<Destination> {
        destinations(self.config.routes.home(&self.listener, &self.identity.host))
    }

    pub(super) fn start_initial_connect(&mut self, first: Option<Destination>, then: Option<Destination>) {
        self.switch.resumed = then;
        self.run_plan(SwitchPlan::new(SwitchReason::Join, first.into_iter().collect(), self.home()));
    }

    pub(super) fn is_idle(&self) -> bool {
        !self.switch.is_switching() && !self.chat_queue.is_blocked()
    }

    /// Returns where the player goes first on another proxy, and what they then queue for.
    pub(super) fn handover_destinations(&self) -> (Option<String>, Option<String>) {
        let awaited = self.switch.waiting.as_ref().map(|waiting| waiting.candidate.world.name.clone());
        match self.host.backend_session() {
            Some(backend_session) => (
                Some(self.queued_dimension().map_or(&backend_session.server.name, |world| &world.name).clone()),
                awaited,
            ),
            None => (awaited, None),
        }
    }

    /// Call this after the servers or the access lists have changed. A player who waits in limbo may now have a server.
    pub(super) fn reroute(&mut self) {
        self.switch.retries = 0;
        if self.switch.waiting.as_ref().is_some_and(|waiting| !self.config.queues.contains_key(&waiting.queue)) {
            self.leave_queue();
        }
        if self.switch.attempt.is_none()
            && matches!(self.host, WorldHost::Limbo | WorldHost::Between(Some(NextHost::Limbo)))
        {
            self.wait_in_limbo(SwitchPlan::new(SwitchReason::Retry, Vec::new(), Vec::new()));
        }
    }

    pub(super) fn go_to_hub(&mut self) {
        let routes = &self.config.routes;
        self.request(destinations(routes.hub.clone().unwrap_or_else(|| routes.fallbacks(&self.listener).to_vec())));
    }

    /// Sends the player to the first destination that accepts them. If none does, they stay where they are or go back.
    pub(super) fn request(&mut self, wanted: Vec<Destination>) {
        let Some(destination) = wanted.first().filter(|_| !matches!(self.host, WorldHost::Elsewhere)) else { return };
        let is_same = |attempt: &ConnectAttempt| attempt.candidate.world.name == destination.name;
        if self.is_waiting_for(&destination.name) {
            self.tell_position();
        } else if self.switch.is_entering()
            || self.switch.pending_teleport.is_some()
            || self.switch.attempt.as_ref().is_some_and(is_same)
        {
            self.tell(&message!("travel.busy"));
        } else if self.is_at(destination) {
            self.tell(&message!("travel.already-there", server = destination.name));
        } else {
            let heading = self.switch.attempt.take().map(|attempt| attempt.candidate.server.name.clone());
            let origin =
                self.host.backend_session().map(|backend_session| backend_session.server.name.clone()).or(heading);
            self.outbox.push(Output::CancelConnect);
            self.switch.kicked_from = None;
            self.finish_admission();
            self.config.servers_of(&destination.name).iter().for_each(|server| self.switch.clear_failure(&server.name));
            let fallbacks =
                if self.waits_in_limbo() { Vec::new() } else { [destinations(origin), self.home()].concat() };
            self.run_plan(SwitchPlan::new(SwitchReason::Move, wanted, fallbacks));
        }
    }

    pub(super) fn on_connect_event(&mut self, event: ConnectEvent) {
        match event {
            ConnectEvent::ServersUp(servers) if self.switch.attempt.is_none() => {
                servers.iter().for_each(|server| self.switch.clear_failure(server));
                self.run_plan(SwitchPlan::new(SwitchReason::Retry, destinations(servers), Vec::new()));
            }
            ConnectEvent::ServersUp(_) => {}
            ConnectEvent::WentDown => self.return_after_restart(),
            ConnectEvent::StayedUp => self.switch.kicked_from = None,
            ConnectEvent::PluginsDecided(decision) => self.on_plugins_decided(decision),
            ConnectEvent::Probed(answers) => self.on_probed(answers),
            ConnectEvent::TicketConfirmed(is_confirmed) => self.on_ticket_confirmed(is_confirmed),
            ConnectEvent::TicketAdmitted => {
                self.end_attempt_wait_if_due();
                self.check_admission();
            }
            ConnectEvent::Connected { player_id, own_protocol } => self.on_connected(player_id, own_protocol),
            ConnectEvent::CookieWanted(request) => self.request_cookie(request),
            ConnectEvent::LoginFailed(failure) => self.on_login_failed(failure),
        }
    }

    /// Runs after every input.
    pub(super) fn update_switch(&mut self) {
        // A player who has been kicked keeps their tickets as they are, so that their place can be held.
        if self.outbox.is_closed() {
            return;
        }
        if matches!(self.host, WorldHost::Elsewhere) {
            self.leave_queue();
            self.switch = SwitchState { slot: self.switch.slot.take(), ..SwitchState::default() };
            return;
        }
        self.check_position_if_due();
        self.check_pending_teleport();
        if !self.switch.is_switching()
            && let Some(destination) = self.switch.resumed.take()
        {
            self.request(vec![destination]);
        }
        self.connect_if_admitted();
        if self.switch.is_review_due {
            self.check_location();
        }
        self.release_slots();
    }

    pub(super) fn lose_backend(&mut self, failure: ConnectFailure) {
        let (WorldHost::Server(backend_session) | WorldHost::Between(Some(NextHost::Server(backend_session)))) =
            &self.host
        else {
            return;
        };
        let server = backend_session.server.clone();
        let is_entering = self.switch.is_entering();
        match &failure {
            ConnectFailure::Kicked(reason) => {
                tracing::info!("{} kicked {}: {:?}", server.name, self.name(), reason.to_string())
            }
            _ => tracing::info!("{} lost the connection to {}", self.name(), server.name),
        }
        if self.time_with_host() >= STABLE_SESSION_TIME {
            (self.switch.recent_failures, self.switch.retries, self.switch.returns) = Default::default();
        }
        let cause = if let ConnectFailure::Kicked(reason) = &failure { Some(KickCause::of(reason)) } else { None };
        let is_shutdown = cause == Some(KickCause::Shutdown);
        // From 1.20.2 a server can find that it is full at the end of the configuration phase.
        let is_full = is_entering && cause == Some(KickCause::Full);
        let is_personal = cause.is_some() && !is_shutdown && !is_full;
        let may_return = is_full || (!is_personal && self.switch.returns < MAX_RETURNS);
        let keeps_place = may_return && self.rejoin_queue(&server, is_shutdown);
        self.switch.returns += u32::from(keeps_place && !is_full);
        if is_personal {
            self.watch_for_restart(&server);
        }
        self.outbox.push(Output::LeaveBackend);
        self.switch.pending_teleport = None;
        self.set_host(WorldHost::Between(None));
        if is_entering && !keeps_place {
            return self.on_connect_failure(failure);
        }
        let message = failure.message(&server.name);
        self.tell(&message);
        self.switch.last_failure = Some(message);
        self.switch.recent_failures.push(WatchedServer { server, after_restart: is_personal });
        self.find_fallback();
    }

    /// Finds a place for a player who has no host, or who may not stay on their current host.
    fn find_fallback(&mut self) {
        match &self.switch.waiting {
            _ if self.switch.attempt.is_some() => {}
            Some(QueueWait { cause: WaitReason::Evacuated, .. }) => self.go_to_limbo(),
            Some(QueueWait { cause: WaitReason::Requested | WaitReason::Returning { .. }, .. }) => {
                self.go_to_waiting_place()
            }
            _ => self.run_plan(SwitchPlan::new(SwitchReason::Move, Vec::new(), self.home())),
        }
    }
}
