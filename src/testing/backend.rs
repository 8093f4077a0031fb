//! A server in memory, which can go down and refuse logins.

use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard};

use super::BackendSession;
use super::backend_session::BackendState;
use super::session::Connection;
use super::simulation::Simulation;
use crate::player::LoginFailure;
use crate::protocol::Version;
use crate::protocol::text::Text;
use crate::routing::Queue;

#[derive(Clone)]
pub struct Behaviour {
    pub brand: &'static str,
    /// The commands that it has beside `msg`, `tell`, `tp`, `kit` and `fly`.
    pub commands: Vec<&'static str>,
    /// The reason with which it refuses every login.
    pub refusal: Option<&'static str>,
    /// The players whom it refuses, each with the reason. It hangs up on a player who has none.
    pub refused_players: Vec<(&'static str, Option<&'static str>)>,
    /// The players whose logins time out. No virtual time passes for that.
    pub ignored_players: Vec<&'static str>,
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            brand: "vanilla",
            commands: Vec::new(),
            refusal: None,
            refused_players: Vec::new(),
            ignored_players: Vec::new(),
        }
    }
}

/// The part of a backend that the players' tasks reach.
pub struct Server {
    pub queue: Arc<Queue>,
    state: Mutex<ServerState>,
}

#[derive(Default)]
struct ServerState {
    behaviour: Behaviour,
    is_down: bool,
    login_attempts: Vec<String>,
    sessions: Vec<Arc<Connection<BackendState>>>,
}

impl Server {
    fn state(&self) -> MutexGuard<'_, ServerState> {
        self.state.lock().unwrap()
    }

    /// Returns whether the server answers, and tells its queue.
    pub fn probe(&self) -> bool {
        let answers = !self.state().is_down;
        self.queue.observe(answers);
        answers
    }

    pub fn log_in(&self, name: &str, version: Version) -> Result<Arc<Connection<BackendState>>, LoginFailure> {
        let mut state = self.state();
        if state.is_down {
            self.queue.observe(false);
            return Err(LoginFailure::Outage);
        }
        state.login_attempts.push(name.to_owned());
        let Behaviour { refusal, refused_players, ignored_players, .. } = &state.behaviour;
        let own_refusal = refused_players.iter().find(|(refused, _)| *refused == name).map(|(_, reason)| *reason);
        match own_refusal.or(refusal.map(Some)) {
            Some(Some(reason)) => Err(LoginFailure::Refused(Text::plain(reason))),
            Some(None) => Err(LoginFailure::HungUp),
            None if ignored_players.contains(&name) => Err(LoginFailure::Timeout),
            None => {
                self.queue.refusals().note_accepted();
                let session = Connection::new(BackendState::new(name, version, state.behaviour.clone()));
                state.sessions.push(session.clone());
                Ok(session)
            }
        }
    }
}

/// Each method first lets the proxy finish what the test has started.
pub struct Backend {
    pub(super) server: Arc<Server>,
    simulation: Rc<Simulation>,
}

impl Backend {
    pub(super) fn new(simulation: Rc<Simulation>, queue: Arc<Queue>, behaviour: Behaviour) -> Self {
        let state = ServerState { behaviour, ..ServerState::default() };
        Self { server: Server { queue, state: state.into() }.into(), simulation }
    }

    fn state(&self) -> MutexGuard<'_, ServerState> {
        self.simulation.settle();
        self.server.state()
    }

    pub fn set_behaviour(&self, change: impl FnOnce(&mut Behaviour)) {
        change(&mut self.state().behaviour);
    }

    /// Drops every player without a reason, and stops answering.
    pub fn crash(&self) {
        let mut state = self.state();
        state.is_down = true;
        for session in &state.sessions {
            session.change(|session| session.is_closed = true);
        }
    }

    /// Starts answering again after a crash.
    pub fn listen(&self) {
        self.state().is_down = false;
    }

    /// Returns the name in each login that it has accepted, in order.
    pub fn arrivals(&self) -> Vec<String> {
        self.state().sessions.iter().map(|session| session.lock().name.clone()).collect()
    }

    /// Like [`Self::arrivals`], with the logins that failed while it was up.
    pub fn login_attempts(&self) -> Vec<String> {
        self.state().login_attempts.clone()
    }

    /// Finds the open session that gave a player this entity id.
    pub(super) fn session(&self, entity: i32) -> Option<BackendSession> {
        let is_theirs = |session: &BackendState| session.entity == entity && !session.is_closed;
        let connection = self.server.state().sessions.iter().find(|session| is_theirs(&session.lock()))?.clone();
        Some(BackendSession::new(self.simulation.clone(), connection))
    }
}
