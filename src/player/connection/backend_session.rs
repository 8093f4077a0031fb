//! The state of one player's session on one backend. All of it is dropped when the player leaves that backend.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use uuid::Uuid;

use super::chunks::ChunkRefresh;
use crate::config::World;
use crate::player::chat::command_list::BackendCommands;
use crate::player::enforcement::museum::MuseumState;
use crate::player::enforcement::portals::PortalState;
use crate::protocol::frame::Frame;
use crate::protocol::profile::Profile;
use crate::protocol::registry::ChatTypes;
use crate::protocol::tracking::WorldTracker;
use crate::protocol::world::SpawnInfo;
use crate::protocol::{Decoded, chat, within};
use crate::routing::Server;
use crate::rules::ActionCheck;
use crate::rules::permissions::Context;

/// A backend has one keep-alive and a few cookie requests pending at a time. Beyond this limit, the oldest is
/// forgotten.
const MAX_EXPECTED_REPLIES: usize = 256;
/// Vanilla's registries and tags are under 1 MiB, and a large modpack's are a few MiB.
const MAX_WITHHELD: usize = 32 << 20;

/// A reply that a backend expects from the client. A server kicks for a reply that it does not expect.
#[derive(Debug, PartialEq, Eq)]
pub enum ExpectedReply {
    KeepAlive(i64),
    Cookie(String),
    KnownPacks,
    CodeOfConduct,
}

pub struct BackendSession {
    pub server: Arc<Server>,
    /// The UUID that the backend has given the player.
    pub player_id: Uuid,
    /// Whether the backend has the player's real UUID, without which it rejects their chat key.
    pub has_real_uuid: bool,
    /// This is empty until the Login packet.
    pub dimension: String,
    pub worlds: Vec<Arc<World>>,
    pub respawning: Option<Box<PendingRespawn>>,
    pub chat: ChatState,
    /// This is set once the proxy has added its own chat type to the backend's.
    pub chat_types: Option<ChatTypes>,
    pub tracker: WorldTracker,
    /// The checks that each of the player's actions must pass on this server.
    pub checks: Arc<[ActionCheck]>,
    pub chunk_refresh: ChunkRefresh,
    pub museum_state: MuseumState,
    pub portal_state: PortalState,
    /// When to stop waiting for the backend to send the inventory.
    pub inventory_deadline: Option<Instant>,
    /// Whether the log has said that the backend does not send the inventory.
    pub has_reported_inventory: bool,
    /// The longest command that the backend is known to accept, on versions that allow long commands.
    pub max_command: usize,
    pub commands: BackendCommands,
    expected_replies: VecDeque<ExpectedReply>,
    withheld: Vec<Frame>,
    withheld_bytes: usize,
}

/// A Respawn packet that was sent to the client, but that the rules have not processed yet.
pub struct PendingRespawn {
    pub spawn: SpawnInfo,
    pub is_alive: bool,
    /// Whether the client has dropped its chunks and entities.
    pub has_left: bool,
}

/// The backend's chat state. It is reset at each Login packet, like the client's.
#[derive(Default)]
pub struct ChatState {
    pub window: chat::LastSeenWindow,
    /// Whether the backend checks a chain of signatures.
    pub has_session: bool,
    pub accepts_unsigned_messages: bool,
    /// Whether the backend has said that it enforces secure chat.
    pub enforces_secure_chat: bool,
    pub withheld_session: Option<Frame>,
}

impl ChatState {
    /// Whether the backend refuses a command whose message comes unsigned.
    pub fn needs_signatures(&self) -> bool {
        self.has_session && !self.accepts_unsigned_messages
    }
}

impl BackendSession {
    pub fn new(
        server: Arc<Server>,
        player_id: Uuid,
        profile: &Profile,
        tracker: WorldTracker,
        checks: Arc<[ActionCheck]>,
    ) -> Box<Self> {
        Box::new(Self {
            server,
            player_id,
            has_real_uuid: player_id == profile.id,
            dimension: String::new(),
            worlds: Vec::new(),
            respawning: None,
            chat: ChatState::default(),
            chat_types: None,
            tracker,
            checks,
            chunk_refresh: ChunkRefresh::default(),
            museum_state: MuseumState::default(),
            portal_state: PortalState::default(),
            inventory_deadline: None,
            has_reported_inventory: false,
            max_command: chat::max_command_for(b""),
            commands: BackendCommands::default(),
            expected_replies: VecDeque::new(),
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

    pub fn expect_reply(&mut self, reply: ExpectedReply) {
        if self.expected_replies.len() == MAX_EXPECTED_REPLIES {
            self.expected_replies.pop_front();
        }
        self.expected_replies.push_back(reply);
    }

    /// Returns whether the reply was expected, and stops expecting it.
    pub fn answer(&mut self, reply: &ExpectedReply) -> bool {
        self.expected_replies
            .iter()
            .position(|open| open == reply)
            .and_then(|index| self.expected_replies.remove(index))
            .is_some()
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
