//! What goes into a player's state machine, and what comes out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::{Approach, Awaited, Goal, Handle, MenuOrder, Overlay, Parcel, ShortName, TripEvent};
use crate::config::Config;
use crate::lang::actions::{Actions, Goods};
use crate::lang::address::{Address, Elsewhere};
use crate::lang::conditions::Condition;
use crate::lang::events::{Happening, Heed, Ruling, Side};
use crate::lang::player_context::Subject;
use crate::model::{Account, Uses};
use crate::protocol::common::ChannelMessage;
use crate::protocol::completion::Completion;
use crate::protocol::forwarding::Secret;
use crate::protocol::frame::Frame;
use crate::protocol::text::Text;
use crate::protocol::window::Gesture;
use crate::protocol::{Malformed, bungee};
use crate::routing::{Claim, SavedPlace, Server};
use crate::rules::access_lists::Lists;
use crate::rules::commands::{Pattern, Stamps};
use crate::rules::display_names::Badge;
use crate::rules::permissions::{Context, Grants, Standing};
use crate::text::messages::Message;

#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// For timers.
    pub instant: Instant,
    /// For what is stored.
    pub wall: Timestamp,
}

/// What holds for every player, and is replaced whole.
#[derive(Clone)]
pub struct Rulebook {
    pub config: Arc<Config>,
    pub short_names: Arc<[ShortName]>,
    pub lists: Arc<Lists>,
    pub debugs_museums: bool,
    /// The worlds that a job has closed while their server runs.
    pub closed_worlds: Arc<[String]>,
    pub heed: Heed,
    /// From which global resets of limits are counted.
    pub epoch: Timestamp,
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
    Rulebook(Rulebook),
    Grants(Grants),
    Account(Arc<Account>),
    /// The answer to the last [`Errand::Charge`] or [`Errand::Vet`].
    Settled(bool),
    /// The player's deadline has passed.
    Tick,
}

/// What the rest of the proxy can ask of a player.
pub enum Order {
    Tell(Message),
    Show(Overlay),
    Kick(Message),
    /// A kick in a backend's own words.
    Dismiss(Text),
    Go(Goal),
    GoToHub,
    /// Leave this server until it is open again, and then go back, or else to the goal.
    Vacate(String, Option<Goal>),
    /// A job's bar, and how full it is. It goes unless it is sent again.
    Gauge(Uuid, Message, f32),
    Transfer(Elsewhere),
    /// Go to another proxy of this network, if that can be done just now.
    HandOver(Arc<Handover>),
    /// Whether the last [`Errand::Teleport`] succeeded.
    Teleported(bool),
    TellPosition,
    QuitLine(Message),
    /// From another backend, for theirs.
    Carry(bungee::Message),
    Complete(Completion, Vec<String>),
    Trace(bool),
    Inspect(Box<dyn FnOnce(Subject) + Send>),
    /// The receipt is for that order, even one that ends the session.
    Receipted(Box<Order>, oneshot::Sender<()>),
    /// A command in the player's name, and the rules that led to it.
    Command(String, Vec<String>),
    Menu(Box<MenuOrder>),
    /// The answer about the command that is waiting for one.
    Confirm(bool),
    /// Any, or only that of the commands that this pattern includes.
    CancelWarmup(Option<Pattern>),
    /// The answer to [`Errand::Decide`].
    Ruled(Ruling),
    /// To that side; and, with a server, only while they are on that.
    Relay(Side, Box<ChannelMessage>, Option<String>),
    /// Another player's name in the tab list has changed.
    Relabel(Arc<Handle>),
}

pub struct Handover {
    /// `None` for the address that the player came by.
    pub to: Option<Address>,
    pub secret: Secret,
}

impl From<MenuOrder> for Order {
    fn from(order: MenuOrder) -> Self {
        Self::Menu(order.into())
    }
}

pub enum Output {
    Client(Frame),
    Backend(Frame),
    /// Ends any other trip, but not a wait in another line.
    Approach(Approach),
    /// After a delay, wait for any of these servers to answer. Ends any other trip.
    Await(Duration, Vec<Awaited>),
    AbandonTrip,
    /// Wait in this queue, though its server is down.
    LineUp(String, Claim),
    /// The player's claim in their line has changed.
    Reclaim(Claim),
    LeaveLine,
    /// Give up the place in this dimension's queue.
    LeaveSeat(String),
    /// Close the backend's connection, and wait at the front of its line.
    TurnBack,
    /// Watch whether the server that has just kicked the player goes down.
    WatchForRestart(Arc<Server>),
    /// Wait in this queue, at a place that the player had before.
    Rejoin(String, SavedPlace),
    /// Close the backend's connection, and give up the place on it.
    LeaveBackend,
    /// Keep all of the player's places for them to take up on another proxy.
    HandOver,
    /// The player is now here.
    Located(Context),
    Errand(Errand),
    Event(Box<Happening>),
    /// Send what is pending, and hang up.
    Close,
}

/// Work that takes the database, a console, a script or another player, and so is done off the packet path.
pub enum Errand {
    /// One of the proxy's commands, given by its own name.
    Run(String, Standing),
    Complete(Completion, String, Standing),
    /// `receipt` is sent once the command has gone, and dropped if it never does.
    Charge {
        price: Vec<Goods>,
        stamps: Stamps,
        occasion: Occasion,
        receipt: oneshot::Receiver<()>,
    },
    ChangeUses(Box<dyn FnOnce(&mut Uses) + Send>),
    ApproveSign {
        place: String,
        command: String,
    },
    RunSign {
        place: String,
        command: String,
    },
    /// Only the final asking runs the condition's success actions.
    Vet {
        conditions: Vec<Arc<Condition>>,
        occasion: Occasion,
        is_final: bool,
    },
    /// The actions, unless there is a condition that does not hold.
    Attempt(Option<Arc<Condition>>, Actions, Occasion),
    /// Remember this server, and hand over any refunds and rewards that are waiting for the player on it.
    Arrived(Arc<Server>),
    Teleport(Arc<Server>, String),
    Deliver(Vec<Arc<Handle>>, Parcel),
    /// The game's own commands, whose replies do not matter.
    Console(Arc<Server>, Vec<String>),
    Upkeep(Arc<Server>, super::Upkeep),
    /// Put it to plugins.
    Decide(Box<Happening>),
    /// From that side, on that server.
    Intercept(Side, Box<ChannelMessage>, Option<String>),
    PublishBadge(Box<Badge>),
}

/// What set some actions off.
#[derive(Clone, Debug, Default)]
pub struct Occasion {
    pub arguments: Vec<String>,
    /// The keys of the command rules that led here. None of them applies twice, so there can be no loop.
    pub chain: Vec<String>,
    pub click: Option<Gesture>,
}

/// From the name of what it was, for the log.
impl From<String> for Occasion {
    fn from(origin: String) -> Self {
        Self { chain: vec![origin], ..Self::default() }
    }
}
