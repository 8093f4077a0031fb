//! What is known of one stay on one backend. All of it ends with that stay.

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

/// A backend has one keep-alive and a few cookie requests open at a time. Beyond this, the oldest is forgotten.
const MAX_QUESTIONS: usize = 256;
/// Vanilla's registries and tags are under 1 MiB, and a large modpack's a few.
const MAX_WITHHELD: usize = 32 << 20;

/// Something that a backend asked of the client. A server kicks for an answer that it is not waiting for.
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
    /// Empty until the Login packet.
    pub dimension: String,
    pub worlds: Vec<Arc<World>>,
    pub respawning: Option<Box<Respawning>>,
    pub chat: Chat,
    /// Once the proxy has added its own to the backend's.
    pub chat_types: Option<ChatTypes>,
    pub senses: Senses,
    pub chunk_refresh: ChunkRefresh,
    pub custody: Custody,
    pub doorways: Doorways,
    /// When to stop waiting for the backend to send the inventory.
    pub inventory_deadline: Option<Instant>,
    /// Whether the log has said that the backend does not send the inventory.
    pub has_reported_inventory: bool,
    /// The longest command that the backend is known to take, where the version allows long ones.
    pub max_command: usize,
    pub commands: BackendCommands,
    questions: VecDeque<Question>,
    withheld: Vec<Frame>,
    withheld_bytes: usize,
}

/// A Respawn packet that the client has been sent, and that the rules have yet to hear of.
pub struct Respawning {
    pub spawn: SpawnInfo,
    pub is_alive: bool,
    /// Whether the client has dropped its chunks and entities.
    pub has_left: bool,
}

/// Begins again at each Login packet, as the client's does.
#[derive(Default)]
pub struct Chat {
    pub window: chat::Window,
    /// Whether the backend checks a chain of signatures.
    pub has_session: bool,
    pub takes_unsigned_messages: bool,
    /// Whether it has said that it enforces secure chat.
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

    /// Whether the question was open. It is no longer.
    pub fn answer(&mut self, question: &Question) -> bool {
        self.questions.iter().position(|open| open == question).and_then(|index| self.questions.remove(index)).is_some()
    }

    /// Keeps registries back until the configuration ends. A client cannot forget a part of them, so this is
    /// what lets it go on to another host if this one fails halfway.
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
