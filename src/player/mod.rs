//! One player, from the end of their login, as a state machine without I/O.
//!
//! [`Input`]s and the time go in, and [`Output`]s come out. Sockets, clocks and the database belong to `net`.

mod client_memory;
mod clientbound;
mod command_lane;
mod command_list;
mod host;
mod outbox;
mod packs;
mod roster;
mod serverbound;
#[cfg(test)]
mod tests;
mod travel;
mod visit;

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

pub use command_list::ShortName;
pub use roster::{Handle, Presence, Roster};
pub use travel::{Awaited, Setback, TripEvent};

use self::client_memory::ClientMemory;
use self::command_lane::CommandLane;
use self::host::Host;
use self::outbox::Outbox;
use self::packs::Packs;
use self::travel::Travel;
use crate::config::Config;
use crate::logic::duration::Period;
use crate::logic::messages::{Message, message};
use crate::protocol::chat::{self, Completion};
use crate::protocol::forwarding::Identity;
use crate::protocol::frame::Frame;
use crate::protocol::text::Text;
use crate::protocol::{Malformed, Version, common};
use crate::routing::Server;
use crate::rules::permissions::{Access, Context, Grants, Standing};
use crate::store::CommandUses;

#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// For timers.
    pub instant: Instant,
    /// For what is stored.
    pub wall: Timestamp,
}

pub enum Input {
    Client(Frame),
    Backend(Frame),
    BackendClosed,
    /// Bytes that are not a frame.
    ClientFault(Malformed),
    BackendFault(Malformed),
    Trip(TripEvent),
    Order(Order),
    Grants(Grants),
    /// Whether the last [`Output::RecordUse`] reached the disk.
    Recorded(bool),
    /// The [`Player::deadline`] has passed.
    Tick,
}

/// What the rest of the proxy can ask of a player.
#[derive(Debug)]
pub enum Order {
    Tell(Message),
    Kick(Message),
    Connect(Arc<Server>),
    Complete(Completion, Vec<String>),
    Trace(bool),
}

#[derive(Debug)]
pub enum Output {
    Client(Frame),
    Backend(Frame),
    /// Wait for a place on the server, and log in to it. Ends any other trip.
    Approach(Arc<Server>),
    /// After a delay, wait for any of these servers to answer. Ends any other trip.
    Await(Duration, Vec<Awaited>),
    AbandonTrip,
    /// Close the backend's connection, and give up the place on it.
    LeaveBackend,
    /// Run one of the proxy's commands, given by its own name.
    Run(String, Standing),
    Complete(Completion, String, Standing),
    RecordUse {
        rule: String,
        at: Timestamp,
    },
    /// The player is now here.
    Located(Context),
    /// Send what is pending, and hang up.
    Close,
}

/// What is known of a player who has just logged in.
pub struct Arrival {
    pub version: Version,
    pub identity: Arc<Identity>,
    pub grants: Grants,
    pub uses: CommandUses,
}

pub struct Player {
    config: Arc<Config>,
    short_names: Arc<[ShortName]>,
    version: Version,
    identity: Arc<Identity>,
    now: Now,
    outbox: Outbox,
    host: Host,
    travel: Travel,
    access: Access,
    memory: ClientMemory,
    packs: Packs,
    lane: CommandLane,
    pulse: host::Pulse,
    /// A hash of the command tree that the client has.
    declared: Option<u64>,
}

impl Player {
    pub fn new(
        arrival: Arrival,
        config: Arc<Config>,
        short_names: Arc<[ShortName]>,
        now: Now,
    ) -> Self {
        let Arrival { version, identity, grants, uses } = arrival;
        let mut player = Self {
            outbox: Outbox::new(version),
            host: Host::Between(None),
            travel: Travel::new(config.routes.for_host(&identity.host)),
            access: Access::new(Standing { grants, context: Context::default(), now: now.wall }),
            memory: ClientMemory::default(),
            packs: Packs::default(),
            lane: CommandLane::new(uses),
            pulse: host::Pulse::new(now.instant),
            declared: None,
            config,
            short_names,
            version,
            identity,
            now,
        };
        player.set_out();
        player
    }

    pub fn handle(&mut self, input: Input, now: Now) {
        self.now = now;
        if self.outbox.is_closed() {
            return;
        }
        if self.access.expires().is_some_and(|end| end <= now.wall) {
            self.refresh_access(None);
        }
        match input {
            Input::Client(frame) => {
                self.on_client(frame).unwrap_or_else(|error| self.on_client_fault(&error))
            }
            Input::Backend(frame) => {
                self.on_backend(frame).unwrap_or_else(|error| self.on_backend_fault(&error))
            }
            Input::ClientFault(error) => self.on_client_fault(&error),
            Input::BackendFault(error) => self.on_backend_fault(&error),
            Input::BackendClosed => self.lose_backend(Setback::Lost),
            Input::Trip(event) => self.on_trip(event),
            Input::Order(order) => self.obey(order),
            Input::Grants(grants) => self.refresh_access(Some(grants)),
            Input::Recorded(stored) => self.on_recorded(stored),
            Input::Tick => {
                self.beat();
                self.finish_warmup();
            }
        }
        self.advance();
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.poll()
    }

    /// When [`Input::Tick`] is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let left = |end| Period::until(end, self.now.wall).unwrap_or_default().0;
        let expiry = self.access.expires().and_then(|end| self.now.instant.checked_add(left(end)));
        [self.next_beat(), self.lane.deadline(), expiry].into_iter().flatten().min()
    }

    /// A new backend's packets wait until the client is ready for them.
    pub fn hears_backend(&self) -> bool {
        matches!(self.host, Host::Server(_))
    }

    fn name(&self) -> &str {
        &self.identity.profile.name
    }

    fn on_client_fault(&mut self, error: &Malformed) {
        tracing::warn!("{} sent a malformed packet: {error}", self.name());
        self.kick(&message!("kick.malformed"));
    }

    fn on_backend_fault(&mut self, error: &Malformed) {
        tracing::warn!("{}'s server sent a malformed packet: {error}", self.name());
        self.lose_backend(Setback::Lost);
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Tell(message) => self.tell(&message),
            Order::Kick(reason) => self.kick(&reason),
            Order::Connect(server) => self.request(server),
            Order::Complete(request, matches) => self.outbox.inject(request.answer(&matches)),
            Order::Trace(on) => {
                self.outbox.trace_as(on.then(|| self.identity.profile.name.clone()))
            }
        }
    }

    fn render(&self, message: &Message) -> Text {
        self.config.messages.render(message, self.memory.locale())
    }

    fn tell(&mut self, message: &Message) {
        let text = self.render(message);
        if !text.spans.is_empty() {
            self.outbox.inject(chat::system_message(self.version, &text));
        }
    }

    fn kick(&mut self, reason: &Message) {
        self.outbox.send(common::disconnect(self.version, &self.render(reason)));
        self.outbox.close();
    }

    fn standing(&self) -> Standing {
        Standing { now: self.now.wall, ..self.access.standing().clone() }
    }

    /// To be called whenever the player's grants or place change.
    fn refresh_access(&mut self, grants: Option<Grants>) {
        let grants = grants.unwrap_or_else(|| self.access.standing().grants.clone());
        let context = self.host.visit().map(visit::Visit::context).unwrap_or_default();
        if context != self.access.standing().context {
            self.outbox.push(Output::Located(context.clone()));
        }
        self.access = Access::new(Standing { grants, context, now: self.now.wall });
        self.declare_commands();
    }
}
