//! The host that supplies the player's world, and moving the client from one host to the next.

use std::time::{Duration, Instant};

use super::backend_session::Visit;
use super::outbox::Stage;
use crate::lang::address::{Address, Elsewhere};
use crate::player::{Handover, Output, Player};
use crate::protocol::forwarding::Secret;
use crate::protocol::transfer::{self, Pass};
use crate::protocol::wire::Packet;
use crate::protocol::world::Join;
use crate::protocol::{Clientbound, Decoded, Phase, Serverbound, limbo};
use crate::text::messages::message;
use crate::yaml::duration::Period;

/// The action bar fades after about two seconds.
const BEAT: Duration = Duration::from_secs(1);
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// How long a transferred client has to close the connection by itself.
const DEPARTURE: Duration = Duration::from_secs(5);

pub enum Host {
    Server(Box<Visit>),
    Limbo,
    /// The previous host is gone. The next host, once it is known, starts when the client is back in configuration.
    Between(Option<Next>),
    /// The player has been transferred away from this proxy.
    Elsewhere,
}

pub enum Next {
    Server(Box<Visit>),
    Limbo,
}

impl Host {
    pub fn visit(&self) -> Option<&Visit> {
        if let Self::Server(visit) = self { Some(visit) } else { None }
    }

    /// Also returns a backend session that is about to start.
    pub fn any_visit_mut(&mut self) -> Option<&mut Visit> {
        if let Self::Server(visit) | Self::Between(Some(Next::Server(visit))) = self { Some(visit) } else { None }
    }

    pub fn visit_mut(&mut self) -> Option<&mut Visit> {
        if let Self::Server(visit) = self { Some(visit) } else { None }
    }
}

/// The state of the client's current configuration phase, which can outlast a backend that fails.
#[derive(Default)]
pub struct Configuration {
    pub has_code_of_conduct: bool,
    /// Limbo is the host, and has sent nothing yet.
    is_limbo_pending: bool,
}

/// The timers that run while no backend is talking to the client.
pub struct Pulse {
    host_since: Instant,
    next_beat: Instant,
    last_keep_alive: Instant,
}

impl Pulse {
    pub fn new(now: Instant) -> Self {
        Self { host_since: now, next_beat: now + BEAT, last_keep_alive: now }
    }
}

impl Player {
    /// Replaces the host, and forgets what was meant for the old one.
    pub(in crate::player) fn set_host(&mut self, host: Host) {
        self.outbox.end_bundle();
        self.end_menu(false);
        self.packs.cancel_removal();
        self.host = host;
        self.pulse.host_since = self.now.instant;
        self.abandon_commands();
        self.refresh_access(None);
    }

    pub(in crate::player) fn time_with_host(&self) -> Duration {
        self.now.instant.duration_since(self.pulse.host_since)
    }

    pub(in crate::player) fn go_to_limbo(&mut self) {
        if !matches!(self.host, Host::Limbo | Host::Between(Some(Next::Limbo))) {
            self.outbox.push(Output::LeaveBackend);
            self.set_host(Host::Between(Some(Next::Limbo)));
        }
    }

    /// The caller must check that the client supports transfers.
    pub(in crate::player) fn transfer(&mut self, to: &Elsewhere) {
        tracing::info!("{} is transferred to {to}", self.name());
        let secret = self.config.settings.transfer_secret.clone();
        self.depart(&to.address, secret.as_ref(), to.world.clone(), None);
    }

    /// Transfers the player to another proxy of this network. A player who is switching servers, or who is being
    /// charged for a command, finishes that first.
    pub(in crate::player) fn hand_over(&mut self, Handover { to, secret }: &Handover) {
        if !transfer::is_supported(self.version) || self.identity.is_bedrock || !self.can_chat() || !self.is_at_rest() {
            return;
        }
        let (world, then) = self.whereabouts();
        let own = Address { host: self.identity.host.clone(), port: self.identity.port };
        tracing::info!("{} is handed over", self.name());
        self.outbox.push(Output::HandOver);
        self.depart(to.as_ref().unwrap_or(&own), Some(secret), world, then);
    }

    fn depart(&mut self, to: &Address, secret: Option<&Secret>, world: Option<String>, then: Option<String>) {
        self.outbox.end_bundle();
        if let Some(secret) = secret {
            let expires = Period(transfer::LIFETIME).after(self.now.wall);
            self.outbox.send(Pass { player: self.identity.profile.id, expires, world, then }.packet(secret));
        }
        self.outbox.send(transfer::packet(&to.host, to.port));
        self.outbox.push(Output::AbandonTrip);
        self.outbox.push(Output::LeaveBackend);
        self.set_host(Host::Elsewhere);
    }

    /// Takes the next step that the host and the client's stage allow. Runs after every input.
    pub(in crate::player) fn advance(&mut self) {
        match (&mut self.host, self.outbox.stage()) {
            (Host::Between(next @ Some(_)), _) if !self.version.has_configuration() => {
                let host = if let Some(Next::Server(visit)) = next.take() { Host::Server(visit) } else { Host::Limbo };
                self.outbox.await_world();
                self.release_packs();
                self.set_host(host);
                self.advance();
            }
            // A second code of conduct in one configuration phase disconnects the client, so that phase is ended first.
            (Host::Between(Some(Next::Server(_))), Stage::Configuring) if self.configuration.has_code_of_conduct => {
                limbo::finish(self.version, false).into_iter().for_each(|packet| self.outbox.send(packet));
            }
            (Host::Between(next @ Some(_)), Stage::Configuring) => match next.take() {
                Some(Next::Server(visit)) => self.start_visit(visit),
                _ => self.start_limbo(),
            },
            (Host::Between(Some(_)), stage @ (Stage::Spawning | Stage::Playing)) => {
                // A client cannot be asked to reconfigure until it has a world, so it gets limbo's world first.
                if stage == Stage::Spawning {
                    self.outbox.send(limbo::join(self.version));
                }
                self.outbox.send(Packet::empty(Clientbound::StartConfiguration));
            }
            (Host::Limbo, Stage::Configuring) if self.configuration.is_limbo_pending => self.configure_limbo(),
            (Host::Limbo, Stage::Spawning) => {
                let login = limbo::join(self.version);
                let respawns = Join::decode(self.version, &login.body).map(|join| join.respawns).unwrap_or_default();
                if let Some(frame) = login.frame(self.version, Phase::Play) {
                    self.give_world(frame, respawns);
                }
                self.declare_commands_afresh();
                limbo::spawn(self.version).into_iter().for_each(|packet| self.outbox.send(packet));
                self.restore_bars();
                self.show_wait(true);
                self.outbox.flush_injected();
            }
            (Host::Server(_) | Host::Limbo, _) => self.outbox.flush_injected(),
            (Host::Between(_) | Host::Elsewhere, _) => {}
        }
    }

    fn start_visit(&mut self, visit: Box<Visit>) {
        self.set_host(Host::Server(visit));
        self.release_packs();
        if let Some(acknowledgement) = Packet::empty(Serverbound::LoginAcknowledged).frame(self.version, Phase::Login) {
            self.outbox.push(Output::Backend(acknowledgement));
        }
        self.outbox.speak(self.memory.introduce(self.version));
    }

    fn start_limbo(&mut self) {
        self.set_host(Host::Limbo);
        self.configuration.is_limbo_pending = true;
        self.configure_limbo();
    }

    /// NeoForge leaves a server that lacks its mods, as limbo does, so such a client waits in the configuration phase.
    /// Its brand tells it apart. Some bots send no brand, so the wait for the brand is short.
    fn configure_limbo(&mut self) {
        let is_known = self.memory.is_introduced() || self.time_with_host() >= BEAT;
        if is_known && !self.memory.is_neoforge() {
            self.configuration.is_limbo_pending = false;
            limbo::configure(self.version).into_iter().for_each(|packet| self.outbox.send(packet));
        }
    }

    pub(in crate::player) fn finish_limbo(&mut self, known_packs: &[u8]) -> Decoded<()> {
        if self.outbox.stage() == Stage::Configuring && !self.configuration.is_limbo_pending {
            limbo::answer_known_packs(self.version, known_packs)?
                .into_iter()
                .for_each(|packet| self.outbox.send(packet));
        }
        Ok(())
    }

    pub(in crate::player) fn next_beat(&self) -> Option<Instant> {
        self.host.visit().is_none().then_some(self.pulse.next_beat)
    }

    pub(in crate::player) fn beat(&mut self) {
        let now = self.now.instant;
        if self.next_beat().is_none_or(|due| due > now) {
            return;
        }
        self.pulse.next_beat = now + BEAT;
        let patience = self.config.settings.limits.idle_timeout.0;
        match self.host {
            Host::Elsewhere if self.time_with_host() >= DEPARTURE => return self.outbox.close(),
            Host::Elsewhere => return,
            // A client that never acknowledges would hold its slot on the next server forever.
            Host::Between(Some(_)) if self.time_with_host() >= patience => {
                return self.kick(&message!("kick.timed-out"));
            }
            Host::Limbo => self.show_wait(false),
            _ => {}
        }
        let is_listening =
            matches!(self.outbox.stage(), Stage::Configuring | Stage::Playing) || !self.version.has_configuration();
        if is_listening && now.duration_since(self.pulse.last_keep_alive) >= KEEP_ALIVE.min(patience / 3) {
            self.pulse.last_keep_alive = now;
            self.outbox.keep_alive();
        }
    }
}
