//! What goes into a player's state machine, and what comes out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::oneshot;

use super::{Awaited, Handle, Overlay, ShortName, TripEvent};
use crate::config::Config;
use crate::logic::actions::{Actions, Goods};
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
use crate::rules::commands::{Pattern, Stamps};
use crate::rules::labels::Badge;
use crate::rules::permissions::{Context, Grants, Standing};
use crate::store::{Account, Uses};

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
    pub debugs_museums: bool,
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
    Connect(Arc<Server>),
    Transfer(Address),
    Complete(Completion, Vec<String>),
    Trace(bool),
    Inspect(Box<dyn FnOnce(Subject) + Send>),
    /// A command in the player's name, and the rules that led to it.
    Command(String, Vec<String>),
    OpenMenu(Box<View>, Occasion),
    CloseMenu,
    /// The answer about the command that is waiting for one.
    Confirm(bool),
    /// Any, or only that of the commands that this pattern includes.
    CancelWarmup(Option<Pattern>),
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
    /// The keys of the command rules that led here. None of them applies twice, so there can be no loop.
    pub chain: Vec<String>,
    pub click: Option<Gesture>,
}
