//! The state of one player's session on one backend. All of it is dropped when the player leaves that backend.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use uuid::Uuid;

use super::chunks::ChunkRefresh;
use crate::config::World;
use crate::player::chat::command_list::BackendCommands;
use crate::player::enforcement::museum::Custody;
use crate::player::enforcement::portals::Doorways;
use crate::protocol::frame::Frame;
use crate::protocol::profile::Profile;
use crate::protocol::registry::ChatTypes;
use crate::protocol::tracking::Senses;
use crate::protocol::world::SpawnInfo;
use crate::protocol::{Decoded, chat, within};
use crate::routing::Server;
use crate::rules::permissions::Context;

/// A backend has one keep-alive and a few cookie requests pending at a time. Beyond this limit, the oldest is
/// forgotten.
const MAX_QUESTIONS: usize = 256;
/// Vanilla's registries and tags are under 1 MiB, and a large modpack's are a few MiB.
const MAX_WITHHELD: usize = 32 << 20;

/// A reply that a backend expects from the client. A server kicks for a reply that it does not expect.
#[derive(Debug, PartialEq, Eq)]
pub enum Question {
    KeepAlive(i64),
    Cookie(String),
    KnownPacks,
    CodeOfConduct,
}

pub struct Visit {
    pub server: Arc<Server>,
    /// The UUID that the backend has given the player.
    pub player_id: Uuid,
    /// Whether the backend has the player's real UUID, without which it rejects their chat key.
    pub knows_identity: bool,
    /// This is empty until the Login packet.
    pub dimension: String,
    pub worlds: Vec<Arc<World>>,
    pub respawning: Option<Box<Respawning>>,
    pub chat: Chat,
    /// This is set once the proxy has added its own chat type to the backend's.
    pub chat_types: Option<ChatTypes>,
    pub senses: Senses,
    pub chunk_refresh: ChunkRefresh,
    pub custody: Custody,
    pub doorways: Doorways,
    /// When to stop waiting for the backend to send the inventory.
    pub inventory_deadline: Option<Instant>,
    /// Whether the log has said that the backend does not send the inventory.
    pub has_reported_inventory: bool,
    /// The longest command that the backend is known to accept, on versions that allow long commands.
    pub max_command: usize,
    pub commands: BackendCommands,
    questions: VecDeque<Question>,
    withheld: Vec<Frame>,
    withheld_bytes: usize,
}

/// A Respawn packet that was sent to the client, but that the rules have not processed yet.
pub struct Respawning {
    pub spawn: SpawnInfo,
    pub is_alive: bool,
    /// Whether the client has dropped its chunks and entities.
    pub has_left: bool,
}

/// The backend's chat state. It is reset at each Login packet, like the client's.
#[derive(Default)]
pub struct Chat {
    pub window: chat::Window,
    /// Whether the backend checks a chain of signatures.
    pub has_session: bool,
    pub takes_unsigned_messages: bool,
    /// Whether the backend has said that it enforces secure chat.
    pub insists: bool,
    pub withheld_session: Option<Frame>,
}

impl Chat {
    /// Whether the backend refuses a command whose message comes unsigned.
    pub fn needs_signatures(&self) -> bool {
        self.has_session && !self.takes_unsigned_messages
    }
}

impl Visit {
    pub fn new(server: Arc<Server>, player_id: Uuid, profile: &Profile, senses: Senses) -> Box<Self> {
        Box::new(Self {
            server,
            player_id,
            knows_identity: player_id == profile.id,
            dimension: String::new(),
            worlds: Vec::new(),
            respawning: None,
            chat: Chat::default(),
            chat_types: None,
            senses,
            chunk_refresh: ChunkRefresh::default(),
            custody: Custody::default(),
            doorways: Doorways::default(),
            inventory_deadline: None,
            has_reported_inventory: false,
            max_command: chat::max_command_for(b""),
            commands: BackendCommands::default(),
            questions: VecDeque::new(),
            withheld: Vec::new(),
            withheld_bytes: 0,
        })
    }

    pub fn context(&self) -> Context {
        Context {
            server: Some(self.server.name.clone()),
            worlds: self.worlds.iter().map(|world| world.name.clone()).collect(),
        }
    }

    pub fn ask(&mut self, question: Question) {
        if self.questions.len() == MAX_QUESTIONS {
            self.questions.pop_front();
        }
        self.questions.push_back(question);
    }

    /// Returns whether the reply was expected, and stops expecting it.
    pub fn answer(&mut self, question: &Question) -> bool {
        self.questions.iter().position(|open| open == question).and_then(|index| self.questions.remove(index)).is_some()
    }

    /// Holds registries back until the configuration phase ends. A client cannot discard a partial set of registries,
    /// so this lets it move to another host if this one fails halfway.
    pub fn withhold(&mut self, frame: &Frame) -> Decoded<()> {
        self.withheld_bytes = within("the registry data", self.withheld_bytes + frame.size(), MAX_WITHHELD)?;
        self.withheld.push(frame.detached());
        Ok(())
    }

    pub fn release(&mut self) -> Vec<Frame> {
        self.withheld_bytes = 0;
        std::mem::take(&mut self.withheld)
    }
}
