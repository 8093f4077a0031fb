//! The host that supplies the player's world, and moving the client from one host to the next.

use std::time::{Duration, Instant};

use super::backend_session::BackendSession;
use super::outbox::Stage;
use crate::lang::address::{Address, TransferTarget};
use crate::player::{Output, Player, ProxyTransfer};
use crate::protocol::forwarding::Secret;
use crate::protocol::transfer::{self, TransferCookie};
use crate::protocol::wire::Packet;
use crate::protocol::world::JoinGame;
use crate::protocol::{Clientbound, Decoded, Phase, Serverbound, limbo};
use crate::text::messages::message;
use crate::yaml::duration::Period;

/// The action bar fades after about two seconds.
const TICK_INTERVAL: Duration = Duration::from_secs(1);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(10);
/// How long a transferred client has to close the connection by itself.
const TRANSFER_TIMEOUT: Duration = Duration::from_secs(5);

pub enum WorldHost {
    Server(Box<BackendSession>),
    Limbo,
    /// The previous host is gone. The next host, once it is known, starts when the client is back in configuration.
    Between(Option<NextHost>),
    /// The player has been transferred away from this proxy.
    Elsewhere,
}

pub enum NextHost {
    Server(Box<BackendSession>),
    Limbo,
}

impl WorldHost {
    pub fn backend_session(&self) -> Option<&BackendSession> {
        if let Self::Server(backend_session) = self { Some(backend_session) } else { None }
    }

    /// Also returns a backend session that is about to start.
    pub fn any_backend_session_mut(&mut self) -> Option<&mut BackendSession> {
        if let Self::Server(backend_session) | Self::Between(Some(NextHost::Server(backend_session))) = self {
            Some(backend_session)
        } else {
            None
        }
    }

    pub fn backend_session_mut(&mut self) -> Option<&mut BackendSession> {
        if let Self::Server(backend_session) = self { Some(backend_session) } else { None }
    }
}

/// The state of the client's current configuration phase, which can outlast a backend that fails.
#[derive(Default)]
pub struct ConfigurationPhase {
    pub has_code_of_conduct: bool,
    /// Limbo is the host, and has sent nothing yet.
    is_limbo_pending: bool,
}

/// The timers that run while no backend is talking to the client.
pub struct LimboTimers {
    host_since: Instant,
    next_tick: Instant,
    last_keep_alive: Instant,
}

impl LimboTimers {
    pub fn new(now: Instant) -> Self {
        Self { host_since: now, next_tick: now + TICK_INTERVAL, last_keep_alive: now }
    }
}

impl Player {
    /// Replaces the host, and forgets what was meant for the old one.
    pub(in crate::player) fn set_host(&mut self, host: WorldHost) {
        self.outbox.end_bundle();
        self.end_menu(false);
        self.packs.cancel_removal();
        self.host = host;
        self.timers.host_since = self.now.instant;
        self.cancel_commands();
        self.refresh_access(None);
    }

    pub(in crate::player) fn time_with_host(&self) -> Duration {
        self.now.instant.duration_since(self.timers.host_since)
    }

    pub(in crate::player) fn go_to_limbo(&mut self) {
        if !matches!(self.host, WorldHost::Limbo | WorldHost::Between(Some(NextHost::Limbo))) {
            self.outbox.push(Output::LeaveBackend);
            self.set_host(WorldHost::Between(Some(NextHost::Limbo)));
        }
    }

    /// The caller must check that the client supports transfers.
    pub(in crate::player) fn transfer(&mut self, to: &TransferTarget) {
        tracing::info!("{} is transferred to {to}", self.name());
        let secret = self.config.settings.transfer_secret.clone();
        self.send_transfer(&to.address, secret.as_ref(), to.world.clone(), None);
    }

    /// Transfers the player to another proxy of this network. A player who is switching servers, or who is being
    /// charged for a command, finishes that first.
    pub(in crate::player) fn hand_over(&mut self, ProxyTransfer { to, secret }: &ProxyTransfer) {
        if !transfer::is_supported(self.version) || self.identity.is_bedrock || !self.can_chat() || !self.is_idle() {
            return;
        }
        let (world, then) = self.handover_destinations();
        let own = Address { host: self.identity.host.clone(), port: self.identity.port };
        tracing::info!("{} is handed over", self.name());
        self.switch.hand_over_tickets();
        self.send_transfer(to.as_ref().unwrap_or(&own), Some(secret), world, then);
    }

    fn send_transfer(&mut self, to: &Address, secret: Option<&Secret>, world: Option<String>, then: Option<String>) {
        self.outbox.end_bundle();
        if let Some(secret) = secret {
            let expires = Period(transfer::LIFETIME).after(self.now.wall);
            self.outbox.send(TransferCookie { player: self.identity.profile.id, expires, world, then }.packet(secret));
        }
        self.outbox.send(transfer::packet(&to.host, to.port));
        self.outbox.push(Output::CancelConnect);
        self.outbox.push(Output::LeaveBackend);
        self.set_host(WorldHost::Elsewhere);
    }

    /// Takes the next step that the host and the client's stage allow. Runs after every input.
    pub(in crate::player) fn advance(&mut self) {
        match (&mut self.host, self.outbox.stage()) {
            (WorldHost::Between(next @ Some(_)), _) if !self.version.has_configuration() => {
                let host = if let Some(NextHost::Server(backend_session)) = next.take() {
                    WorldHost::Server(backend_session)
                } else {
                    WorldHost::Limbo
                };
                self.outbox.await_world();
                self.release_packs();
                self.set_host(host);
                self.advance();
            }
            // A second code of conduct in one configuration phase disconnects the client, so that phase is ended first.
            (WorldHost::Between(Some(NextHost::Server(_))), Stage::Configuring)
                if self.configuration.has_code_of_conduct =>
            {
                limbo::finish(self.version, false).into_iter().for_each(|packet| self.outbox.send(packet));
            }
            (WorldHost::Between(next @ Some(_)), Stage::Configuring) => match next.take() {
                Some(NextHost::Server(backend_session)) => self.start_backend_session(backend_session),
                _ => self.start_limbo(),
            },
            (WorldHost::Between(Some(_)), stage @ (Stage::Spawning | Stage::Playing)) => {
                // A client cannot be asked to reconfigure until it has a world, so it gets limbo's world first.
                if stage == Stage::Spawning {
                    self.outbox.send(limbo::join(self.version));
                }
                self.outbox.send(Packet::empty(Clientbound::StartConfiguration));
            }
            (WorldHost::Limbo, Stage::Configuring) if self.configuration.is_limbo_pending => self.configure_limbo(),
            (WorldHost::Limbo, Stage::Spawning) => {
                let login = limbo::join(self.version);
                let respawns =
                    JoinGame::decode(self.version, &login.body).map(|join| join.respawns).unwrap_or_default();
                if let Some(frame) = login.frame(self.version, Phase::Play) {
                    self.send_login_packet(frame, respawns);
                }
                self.resend_commands();
                limbo::spawn(self.version).into_iter().for_each(|packet| self.outbox.send(packet));
                self.restore_bars();
                self.show_wait(true);
                self.outbox.flush_injected();
            }
            (WorldHost::Server(_) | WorldHost::Limbo, _) => self.outbox.flush_injected(),
            (WorldHost::Between(_) | WorldHost::Elsewhere, _) => {}
        }
    }

    fn start_backend_session(&mut self, backend_session: Box<BackendSession>) {
        self.set_host(WorldHost::Server(backend_session));
        self.release_packs();
        if let Some(acknowledgement) = Packet::empty(Serverbound::LoginAcknowledged).frame(self.version, Phase::Login) {
            self.outbox.push(Output::Backend(acknowledgement));
        }
        self.outbox.send_to_backend(self.client_settings.initial_packets(self.version));
    }

    fn start_limbo(&mut self) {
        self.set_host(WorldHost::Limbo);
        self.configuration.is_limbo_pending = true;
        self.configure_limbo();
    }

    /// NeoForge leaves a server that lacks its mods, as limbo does, so such a client waits in the configuration phase.
    /// Its brand tells it apart. Some bots send no brand, so the wait for the brand is short.
    fn configure_limbo(&mut self) {
        let is_known = self.client_settings.has_brand_or_settings() || self.time_with_host() >= TICK_INTERVAL;
        if is_known && !self.client_settings.is_neoforge() {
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

    pub(in crate::player) fn next_tick(&self) -> Option<Instant> {
        self.host.backend_session().is_none().then_some(self.timers.next_tick)
    }

    pub(in crate::player) fn tick_without_backend(&mut self) {
        let now = self.now.instant;
        if self.next_tick().is_none_or(|due| due > now) {
            return;
        }
        self.timers.next_tick = now + TICK_INTERVAL;
        let idle_timeout = self.config.settings.limits.idle_timeout.0;
        match self.host {
            WorldHost::Elsewhere if self.time_with_host() >= TRANSFER_TIMEOUT => return self.outbox.close(),
            WorldHost::Elsewhere => return,
            // A client that never acknowledges would hold its slot on the next server forever.
            WorldHost::Between(Some(_)) if self.time_with_host() >= idle_timeout => {
                return self.kick(&message!("kick.timed-out"));
            }
            WorldHost::Limbo => self.show_wait(false),
            _ => {}
        }
        let is_listening =
            matches!(self.outbox.stage(), Stage::Configuring | Stage::Playing) || !self.version.has_configuration();
        if is_listening && now.duration_since(self.timers.last_keep_alive) >= KEEP_ALIVE_INTERVAL.min(idle_timeout / 3)
        {
            self.timers.last_keep_alive = now;
            self.outbox.keep_alive();
        }
    }
}
