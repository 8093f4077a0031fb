//! One player's connection to a server in memory.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering};

use super::Behaviour;
use super::session::Connection;
use super::simulation::Simulation;
use crate::protocol::chat::ChatInput;
use crate::protocol::frame::Frame;
use crate::protocol::geometry::{BlockPosition, Point};
use crate::protocol::icon::Icon;
use crate::protocol::movement::Move;
use crate::protocol::testing::server;
use crate::protocol::text::Text;
use crate::protocol::window::{self, Click, PLAYER_INVENTORY};
use crate::protocol::wire::Packet;
use crate::protocol::world::OVERWORLD;
use crate::protocol::{Clientbound, Phase, Serverbound, Version, common};

const SPAWN: Point = [0.0, 400.0, 0.0];
const HAND: usize = 36;
/// The slot that the proxy clicks to make a server send a window again.
const BORDER: i16 = -1;

pub struct BackendState {
    pub name: String,
    pub version: Version,
    /// The player's entity id, which is unique among all backends.
    pub entity: i32,
    pub unsent: VecDeque<Frame>,
    pub is_closed: bool,
    behaviour: Behaviour,
    phase: Phase,
    received: Vec<Packet<Serverbound>>,
    held_item: Option<Icon>,
    window: i32,
}

impl BackendState {
    pub fn new(name: &str, version: Version, behaviour: Behaviour) -> Self {
        static NEXT_ENTITY: AtomicI32 = AtomicI32::new(1000);
        let mut state = Self {
            name: name.into(),
            version,
            entity: NEXT_ENTITY.fetch_add(1, Ordering::Relaxed),
            unsent: VecDeque::new(),
            is_closed: false,
            behaviour,
            phase: Phase::Login,
            received: Vec::new(),
            held_item: None,
            window: PLAYER_INVENTORY,
        };
        if !version.has_configuration() {
            state.spawn();
        }
        state
    }

    fn send(&mut self, packets: impl IntoIterator<Item = Packet<Clientbound>>) {
        for packet in packets.into_iter().filter(|_| !self.is_closed) {
            self.unsent.push_back(packet.frame(self.version, self.phase).expect("the version has this packet"));
        }
    }

    pub fn receive(&mut self, mut frame: Frame) {
        let kind = self.version.kind(self.phase, frame.id()).expect("the packet belongs to the backend's phase");
        let packet = Packet { kind, body: frame.body().unwrap() };
        match kind {
            Serverbound::LoginAcknowledged => {
                self.phase = Phase::Configuration;
                self.send([common::brand(self.version, self.behaviour.brand)]);
                self.send(server::configuration(self.version));
            }
            Serverbound::FinishConfiguration => self.spawn(),
            Serverbound::TabComplete if !self.version.has(Clientbound::DeclareCommands) => {
                self.send([server::commands(self.version, &self.behaviour.commands)]);
            }
            Serverbound::CloseWindow => self.window = PLAYER_INVENTORY,
            Serverbound::WindowClick => self.send_window(),
            _ => {}
        }
        self.received.push(packet);
    }

    fn spawn(&mut self) {
        let version = self.version;
        self.phase = Phase::Play;
        self.send([server::login(version, self.entity, OVERWORLD), server::teleport(version, SPAWN)]);
        if !version.has_configuration() {
            self.send([common::brand(version, self.behaviour.brand)]);
        }
        if version.has(Clientbound::DeclareCommands) {
            self.send([server::commands(version, &self.behaviour.commands)]);
        }
        self.send_window();
    }

    /// The player's own window and a chest of one row both have the hand in the same slot.
    fn send_window(&mut self) {
        let mut slots = vec![None; HAND + 9];
        slots[HAND].clone_from(&self.held_item);
        self.send(window::contents(self.version, self.window, 1, &slots, &[]));
    }
}

/// Each method lets the proxy finish what the test has started, and then lets it handle what the method has sent.
pub struct BackendSession {
    simulation: Rc<Simulation>,
    connection: Arc<Connection<BackendState>>,
}

impl BackendSession {
    pub(super) fn new(simulation: Rc<Simulation>, connection: Arc<Connection<BackendState>>) -> Self {
        Self { simulation, connection }
    }

    fn version(&self) -> Version {
        self.connection.lock().version
    }

    fn change(&self, change: impl FnOnce(&mut BackendState)) {
        self.simulation.settle();
        self.connection.change(change);
        self.simulation.settle();
    }

    pub fn send(&self, packet: Packet<Clientbound>) {
        self.change(|state| state.send([packet]));
    }

    pub fn kick(&self, reason: &str) {
        self.change(|state| {
            state.send([common::disconnect(state.version, &Text::plain(reason))]);
            state.is_closed = true;
        });
    }

    pub fn change_dimension(&self, dimension: &str) {
        self.change(|state| {
            state.window = PLAYER_INVENTORY;
            state.send([server::respawn(state.version, dimension)]);
            state.send_window();
        });
    }

    pub fn kill(&self) {
        self.change(|state| state.send([server::death(state.version, state.entity)]));
    }

    pub fn start_gliding(&self) {
        self.change(|state| state.send([server::gliding(state.entity)]));
    }

    /// Puts one item in the player's hand. `air` empties it.
    pub fn hold(&self, item: &str) {
        self.change(|state| {
            state.held_item = Some(Icon::of(item));
            state.send_window();
        });
    }

    /// Opens an empty chest of one row.
    pub fn open_window(&self, id: u8) {
        self.change(|state| {
            state.window = id.into();
            state.send([server::open_chest(state.version, id)]);
            state.send_window();
        });
    }

    /// Sends the chunk at the origin, with air everywhere else.
    pub fn show_chunk(&self, blocks: &[(BlockPosition, &str)]) {
        self.change(|state| {
            let version = state.version;
            state.send([server::empty_chunk(version)]);
            state.send(blocks.iter().map(|(position, block)| server::block_change(version, *position, block)));
        });
    }

    pub fn show_entity(&self, id: i32, kind: &str, position: Point) {
        self.send(server::spawn_entity(self.version(), id, kind, position));
    }

    fn received(&self) -> Vec<Packet<Serverbound>> {
        self.simulation.settle();
        self.connection.lock().received.clone()
    }

    /// Counts the packets of this kind, without the proxy's requests for the open window.
    pub fn count(&self, kind: Serverbound) -> usize {
        let is_resync = |packet: &Packet<_>| {
            kind == Serverbound::WindowClick && Click::decode(self.version(), &packet.body).unwrap().slot == BORDER
        };
        self.received().iter().filter(|packet| packet.kind == kind && !is_resync(packet)).count()
    }

    /// Returns each position that the player has moved to.
    pub fn path(&self) -> Vec<Point> {
        let moves = self.received().into_iter().filter(|packet| packet.kind == Serverbound::Position);
        moves.map(|packet| Move::decode(&packet.body).unwrap().to).collect()
    }

    /// Returns every command and chat message so far. Commands include their slash.
    pub fn chat(&self) -> Vec<String> {
        let line = |packet: Packet<_>| match ChatInput::decode(self.version(), packet.kind, &packet.body).unwrap() {
            ChatInput::Message(message, _) => message,
            ChatInput::Command(command) => format!("/{}", command.line),
            ChatInput::CommandAsChat(line, _) => format!("/{line}"),
        };
        let is_chat = |packet: &Packet<_>| matches!(packet.kind, Serverbound::ChatCommand | Serverbound::ChatMessage);
        self.received().into_iter().filter(is_chat).map(line).collect()
    }

    /// Expects [`Self::chat`] to become exactly these lines.
    #[track_caller]
    pub fn expect_received(&self, lines: &[&str]) {
        self.simulation.until(|| (self.chat().len() >= lines.len()).then_some(()));
        assert_eq!(self.chat(), lines);
    }
}
