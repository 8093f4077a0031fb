//! What goes into a player's state machine, and what comes out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::{Awaited, Handle, Overlay, TripEvent};
use crate::logic::actions::Actions;
use crate::logic::address::Address;
use crate::logic::conditions::Condition;
use crate::logic::messages::Message;
use crate::logic::subject::Subject;
use crate::menus::{Menu, MenuItem, View};
use crate::protocol::Malformed;
use crate::protocol::chat::Completion;
use crate::protocol::frame::Frame;
use crate::protocol::window::Gesture;
use crate::routing::Server;
use crate::rules::labels::Badge;
use crate::rules::permissions::{Context, Grants, Standing};
use crate::store::Account;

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
    Account(Arc<Account>),
    /// The answer to the last [`Errand::RecordUse`] or [`Errand::Vet`].
    Settled(bool),
    /// The player's deadline has passed.
    Tick,
}

/// What the rest of the proxy can ask of a player.
pub enum Order {
    Tell(Message),
    Show(Overlay),
    Kick(Message),
    Connect(Arc<Server>),
    Transfer(Address),
    Complete(Completion, Vec<String>),
    Trace(bool),
    Inspect(Box<dyn FnOnce(Subject) + Send>),
    /// A command in the player's name, and the rules that led to it.
    Command(String, Vec<String>),
    OpenMenu(Box<View>, Occasion),
    CloseMenu,
    RefreshMenu,
    /// Another player's name in the tab list has changed.
    Relabel(Arc<Handle>),
}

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
    /// The player is now here.
    Located(Context),
    Errand(Errand),
    /// Send what is pending, and hang up.
    Close,
}

/// Work that takes the database, a console, a script or another player, and so is done off the packet path.
pub enum Errand {
    /// One of the proxy's commands, given by its own name.
    Run(String, Standing),
    Complete(Completion, String, Standing),
    RecordUse {
        rule: String,
        at: Timestamp,
    },
    /// Only the final asking runs the condition's success actions.
    Vet {
        condition: Arc<Condition>,
        occasion: Occasion,
        is_final: bool,
    },
    Perform(Actions, Occasion),
    Click(Arc<MenuItem>, Occasion),
    ShowMenu(Arc<Menu>, Occasion),
    /// Make any refunds that are waiting for the player on this server.
    Repay(Arc<Server>),
    /// The game's own commands, whose replies do not matter.
    Console(Arc<Server>, Vec<String>),
    PublishBadge(Box<Badge>),
}

/// What set some actions off.
#[derive(Clone, Debug, Default)]
pub struct Occasion {
    pub arguments: Vec<String>,
    /// The patterns of the command rules that led here. None of them applies twice, so there can be no loop.
    pub chain: Vec<String>,
    pub click: Option<Gesture>,
}
