//! A client in memory. It answers what the game answers, and remembers what it was shown.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use serde_json::Value;

use super::session::Connection;
use super::simulation::Simulation;
use super::{Backend, BackendSession};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::Point;
use crate::protocol::testing::{Action, Screen, Window, answer};
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, Phase, Serverbound, Version, limbo};

pub struct ClientState {
    pub unsent: VecDeque<Frame>,
    pub has_left: bool,
    version: Version,
    phase: Phase,
    received: Vec<Clientbound>,
    screen: Screen,
}

impl ClientState {
    fn send(&mut self, packet: &Packet<Serverbound>) {
        self.unsent
            .push_back(packet.frame(self.version, self.phase).expect("the packet belongs to the client's phase"));
    }

    pub fn receive(&mut self, mut frame: Frame) {
        let kind = self.version.kind(self.phase, frame.id()).expect("the packet belongs to the client's phase");
        let packet = Packet { kind, body: frame.body().unwrap() };
        self.screen.apply(self.version, &packet).unwrap_or_else(|error| panic!("{kind:?} cannot be read: {error}"));
        if let Some(answer) = answer(self.version, &packet) {
            self.send(&answer);
        }
        match kind {
            Clientbound::FinishConfiguration => self.phase = Phase::Play,
            Clientbound::StartConfiguration => self.phase = Phase::Configuration,
            _ => {}
        }
        self.received.push(kind);
    }
}

/// What a client sends is handled at the test's next expectation, so several packets in a row arrive as one burst.
///
/// An expectation lets up to a minute of virtual time pass. Dropping the client disconnects it.
pub struct Client {
    name: String,
    version: Version,
    pub(super) connection: Arc<Connection<ClientState>>,
    simulation: Rc<Simulation>,
}

impl Client {
    pub(super) fn new(simulation: Rc<Simulation>, name: &str, version: Version) -> Self {
        let connection = Connection::new(ClientState {
            unsent: VecDeque::new(),
            has_left: false,
            version,
            phase: if version.has_configuration() { Phase::Configuration } else { Phase::Play },
            received: Vec::new(),
            screen: Screen::default(),
        });
        let client = Self { name: name.into(), version, connection, simulation };
        client.send(Action::SetLocale("en_gb"));
        client
    }

    pub fn send(&self, action: Action) {
        self.connection.change(|state| state.send(&action.packet(self.version)));
    }

    pub fn command(&self, line: &str) {
        self.send(Action::Command(line));
    }

    pub fn say(&self, message: &str) {
        self.send(Action::Chat(message));
    }

    pub fn move_to(&self, to: Point) {
        self.send(Action::Move { to, is_on_ground: true });
    }

    /// Lets the proxy handle everything that has been sent. No time passes.
    pub fn sync(&self) {
        self.simulation.settle();
    }

    /// Sends an action, and returns whether it reaches the backend.
    pub fn gets_through(&self, session: &BackendSession, action: Action) -> bool {
        let kind = action.packet(self.version).kind;
        let before = session.count(kind);
        self.send(action);
        session.count(kind) > before
    }

    /// Returns what the client shows now.
    pub fn screen(&self) -> Screen {
        self.sync();
        self.connection.lock().screen.clone()
    }

    /// Counts the packets of this kind that the client has received.
    pub fn count(&self, kind: Clientbound) -> usize {
        self.sync();
        self.connection.lock().received.iter().filter(|received| **received == kind).count()
    }

    #[track_caller]
    pub fn until<T>(&self, what: &str, mut find: impl FnMut(&mut Screen) -> Option<T>) -> T {
        let Some(found) = self.simulation.until(|| find(&mut self.connection.lock().screen)) else {
            let mut screen = self.screen();
            screen.told.dedup();
            panic!("{} never saw {what}: {screen:?}", self.name)
        };
        found
    }

    /// Expects these words in chat, the action bar or a boss bar, and discards all messages up to that one.
    #[track_caller]
    pub fn is_told(&self, words: &str) -> String {
        self.until(&format!("{words:?}"), |screen| {
            let index = screen.told.iter().position(|told| told.contains(words))?;
            screen.told.drain(..=index).next_back()
        })
    }

    /// Sends a command, and expects these words.
    #[track_caller]
    pub fn asks(&self, line: &str, answer: &str) -> String {
        self.command(line);
        self.is_told(answer)
    }

    #[track_caller]
    pub fn is_kicked(&self, words: &str) {
        let reason = self.until("a kick", |screen| screen.kick_reason.clone());
        assert!(reason.contains(words), "{reason}");
    }

    #[track_caller]
    pub fn arrives_on(&self, backend: &Backend) -> BackendSession {
        self.until("the backend's world", |screen| backend.session(screen.entity?))
    }

    #[track_caller]
    pub fn arrives_in_limbo(&self) {
        self.until("limbo", |screen| screen.entity.filter(|entity| *entity == limbo::ENTITY_ID));
    }

    #[track_caller]
    pub fn switch_to(&self, name: &str, backend: &Backend) -> BackendSession {
        self.command(&format!("server {name}"));
        self.arrives_on(backend)
    }

    /// Expects the command tree to have, or to lack, a command. There is no tree before 1.13.
    #[track_caller]
    pub fn sees_command(&self, name: &str, is_shown: bool) {
        self.until(&format!("/{name} shown: {is_shown}"), |screen| {
            let has = |name| screen.commands.iter().any(|command| command == name);
            (has("gatehouse") && has(name) == is_shown).then_some(())
        });
    }

    #[track_caller]
    pub fn sees_window(&self, what: &str, holds: impl Fn(&Window) -> bool) -> Window {
        self.until(what, |screen| screen.window.clone().filter(&holds))
    }

    #[track_caller]
    pub fn sees_in(&self, slot: usize, words: &str) -> Window {
        self.sees_window(&format!("{words:?} in slot {slot}"), |window| window.shows(slot, words))
    }

    #[track_caller]
    pub fn sees_nothing_open(&self) {
        self.until("a clear screen", |screen| (screen.window.is_none() && screen.dialog.is_none()).then_some(()));
    }

    /// Clicks in a window as it was shown earlier. `gesture` is the packet's mode and button.
    pub fn click_on(&self, shown: &Window, slot: i16, gesture: [u8; 2]) {
        self.send(Action::Click { window: shown.id, state: shown.state, slot, gesture });
    }

    /// Clicks in the open window, and expects the proxy to redraw it.
    #[track_caller]
    pub fn click_as(&self, slot: i16, gesture: [u8; 2]) {
        let shown = self.sees_window("a window", |_| true);
        let redraws = self.count(Clientbound::WindowItems);
        self.click_on(&shown, slot, gesture);
        assert!(self.count(Clientbound::WindowItems) > redraws, "the window was not sent again");
    }

    #[track_caller]
    pub fn click(&self, slot: i16) {
        self.click_as(slot, [0, 0]);
    }

    #[track_caller]
    pub fn close_window(&self) {
        let window = self.until("a window", |screen| screen.window.take());
        self.send(Action::CloseWindow(window.id));
    }

    /// Takes the dialog off the screen, as pressing a button does.
    #[track_caller]
    pub fn takes_dialog(&self) -> Value {
        self.until("a dialog", |screen| screen.dialog.take())
    }

    pub fn press(&self, button: &Value, answers: Value) {
        self.send(Action::Press { id: button["action"]["id"].as_str().unwrap(), answers: &answers });
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.sync();
            self.connection.change(|state| state.has_left = true);
            self.sync();
        }
    }
}
