//! The inputs and outputs of a player's state machine.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::{ConnectEvent, ConnectRequest, Destination, MenuRequest, Overlay, PlayerHandle, RemoteRequest, ShortName};
use crate::config::Config;
use crate::lang::actions::{Actions, Goods};
use crate::lang::address::{Address, TransferTarget};
use crate::lang::conditions::Condition;
use crate::lang::events::{EventDecision, EventKind, EventSubscriptions, Side};
use crate::lang::player_context::PlayerContext;
use crate::model::{Account, CommandUses};
use crate::protocol::common::ChannelMessage;
use crate::protocol::completion::Completion;
use crate::protocol::forwarding::Secret;
use crate::protocol::frame::Frame;
use crate::protocol::text::Text;
use crate::protocol::window::ClickType;
use crate::protocol::{Malformed, bungee};
use crate::routing::{Server, TicketWatch};
use crate::rules::access_lists::AccessLists;
use crate::rules::commands::{Pattern, UsageRecord};
use crate::rules::display_names::DisplayName;
use crate::rules::permissions::{Context, PermissionData, PermissionResolver};
use crate::text::messages::Message;

#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// The monotonic time, for timers.
    pub instant: Instant,
    /// The wall-clock time, for stored data.
    pub wall: Timestamp,
}

/// The settings that apply to every player. They are always replaced as a whole.
#[derive(Clone)]
pub struct SharedSettings {
    pub config: Arc<Config>,
    pub short_names: Arc<[ShortName]>,
    pub lists: Arc<AccessLists>,
    pub museum_debug: bool,
    /// The worlds that a job has closed while their server runs.
    pub closed_worlds: Arc<[String]>,
    pub subscriptions: EventSubscriptions,
    /// The time from which global resets of command limits are counted.
    pub epoch: Timestamp,
}

pub enum Input {
    Client(Frame),
    Backend(Frame),
    BackendClosed,
    /// The client sent bytes that are not a valid frame.
    ClientError(Malformed),
    BackendError(Malformed),
    Connect(ConnectEvent),
    Request(PlayerRequest),
    SharedSettings(SharedSettings),
    Grants(PermissionData),
    Account(Arc<Account>),
    /// The result of the last [`PlayerTask::Charge`] or [`PlayerTask::CheckConditions`].
    CommandChecked(bool),
    /// The player's deadline has passed.
    Tick,
}

/// What the rest of the proxy can ask of a player.
pub enum PlayerRequest {
    Tell(Message),
    Show(Overlay),
    Kick(Message),
    /// Kicks the player with a reason that is already rendered.
    KickWithText(Text),
    Go(Destination),
    GoToHub,
    /// Moves the player off this server until it is open again. The player then goes to the destination, or back if
    /// there is none.
    Vacate(String, Option<Destination>),
    /// Shows a job's progress bar. The bar disappears unless it is sent again.
    ShowProgress(Uuid, Message, f32),
    Transfer(TransferTarget),
    /// Transfers the player to another proxy of this network, if that is possible now.
    HandOver(Arc<ProxyTransfer>),
    /// Whether the last [`PlayerTask::Teleport`] succeeded.
    Teleported(bool),
    TellPosition,
    QuitLine(Message),
    /// A BungeeCord message from another backend, for the player's backend.
    Carry(bungee::Message),
    Complete(Completion, Vec<String>),
    Trace(bool),
    Inspect(Box<dyn FnOnce(PlayerContext) + Send>),
    /// Handles the inner request and then acknowledges it, even if the request ends the session.
    WithAck(Box<PlayerRequest>, oneshot::Sender<()>),
    /// Runs a command as the player. The list holds the rules that led to it.
    Command(String, Vec<String>),
    /// Sends a chat message as the player.
    Chat(String),
    Menu(Box<MenuRequest>),
    /// Confirms or cancels the command that is waiting for confirmation.
    Confirm(bool),
    /// Cancels the warm-up. With a pattern, it is cancelled only if the pattern includes its command.
    CancelWarmup(Option<Pattern>),
    /// The result of [`PlayerTask::AskPlugins`].
    PluginDecision(EventDecision),
    /// Sends a plugin message to that side. If a server is named, it is sent only while the player is on that server.
    Relay(Side, Box<ChannelMessage>, Option<String>),
    /// Another player's name in the tab list has changed.
    UpdateTabName(Arc<PlayerHandle>),
}

pub struct ProxyTransfer {
    /// The address to transfer to. `None` means the address that the player connected to.
    pub to: Option<Address>,
    pub secret: Secret,
}

impl From<MenuRequest> for PlayerRequest {
    fn from(request: MenuRequest) -> Self {
        Self::Menu(request.into())
    }
}

pub enum Output {
    Client(Frame),
    Backend(Frame),
    /// Starts a step of a server switch. This cancels the previous step.
    Connect(ConnectRequest),
    CancelConnect,
    /// Waits until the queue admits the player. This replaces the previous ticket, and runs beside any `Connect`.
    WatchTicket(TicketWatch),
    /// Watches for this long whether the server that has just kicked the player goes down.
    WatchForRestart(Arc<Server>, Duration),
    /// Closes the backend's connection, and then drops the ticket from [`Player::take_slot`](super::Player::take_slot).
    LeaveBackend,
    /// The player's server or worlds have changed.
    LocationChanged(Context),
    Task(PlayerTask),
    Event(Box<EventKind>),
    /// Sends the pending packets and closes the connection.
    Close,
}

/// Work that needs the database, a console, a script or another player, and so runs outside the packet path.
pub enum PlayerTask {
    /// Runs one of the proxy's commands, given by its real name.
    Run(String, PermissionResolver),
    Complete(Completion, String, PermissionResolver),
    /// Charges for a command. `receipt` is sent once the command has been delivered, and is dropped if it never is.
    Charge {
        price: Vec<Goods>,
        usage: UsageRecord,
        trigger: Trigger,
        receipt: oneshot::Receiver<()>,
    },
    ChangeUses(Box<dyn FnOnce(&mut CommandUses) + Send>),
    ApproveSign {
        place: String,
        command: String,
    },
    RunSign {
        place: String,
        command: String,
    },
    /// Checks a command's conditions. Only the final check runs their success actions.
    CheckConditions {
        conditions: Vec<Arc<Condition>>,
        trigger: Trigger,
        is_final: bool,
    },
    /// Runs the actions, unless there is a condition that is not met.
    RunActions(Option<Arc<Condition>>, Actions, Trigger),
    /// Records the arrival on this server, and delivers any refunds and rewards that are waiting for the player there.
    Arrived(Arc<Server>),
    Teleport(Arc<Server>, String),
    Deliver(Vec<Arc<PlayerHandle>>, RemoteRequest),
    /// Runs vanilla commands on the server's console and ignores their replies.
    Console(Arc<Server>, Vec<String>),
    Upkeep(Arc<Server>, super::UpkeepTask),
    /// Asks the plugins to decide on an event.
    AskPlugins(Box<EventKind>),
    /// Asks the plugins about a plugin message. It holds the side that sent the message, and the server that the player
    /// was on.
    Intercept(Side, Box<ChannelMessage>, Option<String>),
    PublishDisplayName(Box<DisplayName>),
}

/// What caused a list of actions to run.
#[derive(Clone, Debug, Default)]
pub struct Trigger {
    pub arguments: Vec<String>,
    /// The keys of the command rules that led here. None of them applies twice, so there can be no loop.
    pub chain: Vec<String>,
    pub click: Option<ClickType>,
}

/// The string names the cause, for the log.
impl From<String> for Trigger {
    fn from(origin: String) -> Self {
        Self { chain: vec![origin], ..Self::default() }
    }
}
