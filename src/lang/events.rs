//! The network events that are sent to plugins and to the event stream.

use std::net::IpAddr;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::text::messages::Message;

bitflags::bitflags! {
    /// A set of event types, with one flag for each [`EventKind`] variant.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Topics: u16 {
        const PING = 1;
        const LOGIN = 1 << 1;
        const JOIN = 1 << 2;
        const CHOOSE = 1 << 3;
        const SWITCH = 1 << 4;
        const LEAVE = 1 << 5;
        const CHAT = 1 << 6;
        const COMMAND = 1 << 7;
        const QUEUE = 1 << 8;
        const DENIAL = 1 << 9;
        const MESSAGE = 1 << 10;
        const SERVER_START = 1 << 11;
        const SERVER_STOP = 1 << 12;
        const SERVER_LOG = 1 << 13;
    }
}

impl Topics {
    /// The events whose outcome a plugin can change.
    pub const DECIDING: Self =
        Self::PING.union(Self::LOGIN).union(Self::CHOOSE).union(Self::CHAT).union(Self::COMMAND).union(Self::MESSAGE);

    /// Returns the topic with this name, or an empty set for a plugin's custom event.
    pub fn named(name: &str) -> Self {
        Self::from_name(&name.to_uppercase().replace('-', "_")).unwrap_or_default()
    }

    pub fn name(self) -> String {
        self.iter_names().map(|(name, _)| name.to_lowercase().replace('_', "-")).collect()
    }
}

/// What the plugins decided about an event.
#[derive(Debug)]
pub enum EventDecision {
    Allow,
    Deny(Option<Message>),
    /// Sends the player to another world, or replaces the command.
    Redirect(String),
}

#[derive(Clone, Debug, Serialize)]
pub struct Event {
    pub at: Timestamp,
    pub player: Option<EventPlayer>,
    #[serde(flatten)]
    pub kind: EventKind,
}

/// A player, and where they were at the time.
#[derive(Clone, Debug, Serialize)]
pub struct EventPlayer {
    pub name: String,
    pub uuid: Uuid,
    pub address: IpAddr,
    pub bedrock: bool,
    pub server: Option<String>,
    pub world: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum EventKind {
    Ping {
        address: IpAddr,
        host: String,
        protocol: i32,
        motd: String,
        online: usize,
        max: usize,
    },
    Login {
        host: String,
        version: String,
    },
    Join,
    /// This fires again, with `queued` set, when a queued player gets a slot.
    Choose {
        server: String,
        queued: bool,
    },
    Switch {
        from: Option<String>,
        to: String,
    },
    Leave,
    Chat {
        message: String,
        signed: bool,
    },
    Command {
        line: String,
    },
    Queue {
        queue: String,
        position: usize,
    },
    Denial {
        rule: String,
        action: String,
        reason: Option<String>,
    },
    Message {
        channel: String,
        from: Side,
        data: Vec<u8>,
    },
    ServerStart {
        server: String,
    },
    ServerStop {
        server: String,
    },
    ServerLog {
        server: String,
        line: String,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Client,
    Server,
}

impl EventKind {
    pub fn denial(rule: impl Into<String>, action: impl Into<String>, reason: Option<&Message>) -> Self {
        Self::Denial { rule: rule.into(), action: action.into(), reason: reason.map(Message::to_string) }
    }

    pub fn topic(&self) -> Topics {
        match self {
            Self::Ping { .. } => Topics::PING,
            Self::Login { .. } => Topics::LOGIN,
            Self::Join => Topics::JOIN,
            Self::Choose { .. } => Topics::CHOOSE,
            Self::Switch { .. } => Topics::SWITCH,
            Self::Leave => Topics::LEAVE,
            Self::Chat { .. } => Topics::CHAT,
            Self::Command { .. } => Topics::COMMAND,
            Self::Queue { .. } => Topics::QUEUE,
            Self::Denial { .. } => Topics::DENIAL,
            Self::Message { .. } => Topics::MESSAGE,
            Self::ServerStart { .. } => Topics::SERVER_START,
            Self::ServerStop { .. } => Topics::SERVER_STOP,
            Self::ServerLog { .. } => Topics::SERVER_LOG,
        }
    }
}

/// The events that have listeners. Other events are never created.
#[derive(Clone, Debug, Default)]
pub struct EventSubscriptions {
    pub streamed: Topics,
    /// The events that plugins observe.
    pub observed: Topics,
    /// The events that wait for a plugin's decision.
    pub guarded: Topics,
    /// Only plugin messages on these channels, or on `guarded_channels`, become events.
    pub observed_channels: Arc<[String]>,
    pub guarded_channels: Arc<[String]>,
}

impl EventSubscriptions {
    pub fn includes(&self, topic: Topics) -> bool {
        (self.streamed | self.observed).contains(topic)
    }
}
