//! Connects to backends for health checks, status pings and logins.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use dashmap::DashMap;
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tokio::time::timeout;
use uuid::Uuid;

use super::connection::{Connection, ConnectionError};
use crate::config::Config;
use crate::player::{CookieRequest, LoginFailure};
use crate::protocol::backend_login::{BackendLogin, LoginStep, Misconfiguration};
use crate::protocol::forwarding::{Forwarding, Identity};
use crate::protocol::frame::Decoder;
use crate::protocol::handshake::{Handshake, NextState};
use crate::protocol::status::BackendStatus;
use crate::protocol::text::Text;
use crate::protocol::{Version, cookie, haproxy};
use crate::routing::{Queue, Server};
use crate::services::Services;

/// How often a server is probed while players wait for it, regardless of how many are waiting.
pub const PROBE_INTERVAL: Duration = Duration::from_millis(500);
/// How long a probe stays connected. A forwarded port, such as a container's, accepts and then closes if its server is
/// dead.
const PROBE_HOLD: Duration = Duration::from_millis(50);
/// The client's server list gives up on the proxy soon after this timeout.
pub const STATUS_TIMEOUT: Duration = Duration::from_secs(2);
/// A server can be upgraded in any restart, so its version is requested again after this long.
const VERSION_CACHE_TTL: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Backends(DashMap<String, Arc<Backend>>);

impl Backends {
    /// Returns the server's backend, updated with the address in the current config.
    pub fn get(&self, server: &Arc<Server>, services: &Services) -> Arc<Backend> {
        let new = || {
            let (last_probe, statuses, own_protocols, last_error) = Default::default();
            Backend {
                server: server.clone().into(),
                queue: services.queues.get(&server.name),
                last_probe,
                statuses,
                own_protocols,
                last_error,
            }
        };
        let backend = self.0.entry(server.name.clone()).or_insert_with(|| new().into()).clone();
        if let Some(current) = services.config().servers.get(&server.name) {
            backend.server.store(current.clone());
        }
        backend
    }

    /// Probes the members of groups, and servers that are down while players are queued for them. Runs until it is
    /// dropped.
    pub async fn check_health(&self, services: &Services) {
        let mut probes = JoinSet::new();
        loop {
            let config = services.config();
            for server in config.servers.values() {
                let backend = self.get(server, services);
                let groups = config.groups.values().filter(|group| group.servers.contains(&server.name));
                let is_awaited = backend
                    .queue
                    .with_state(|state| state.rate.is_down() && !state.rate.is_held() && state.waiting().len() > 0);
                let intervals =
                    groups.map(|group| group.health_check.0).chain(is_awaited.then_some(PROBE_INTERVAL / 2));
                let is_due = |interval| {
                    backend.last_probe.try_lock().is_ok_and(|last| last.is_none_or(|(at, _)| at.elapsed() >= interval))
                };
                if intervals.min().is_some_and(is_due) {
                    let config = config.clone();
                    probes.spawn(async move { backend.is_reachable(&config, Instant::now()).await });
                }
            }
            tokio::time::sleep(PROBE_INTERVAL).await;
            while probes.try_join_next().is_some() {}
        }
    }
}

/// The time at which a server was asked for its status, and its response.
type CachedStatus = (Instant, Option<Arc<BackendStatus>>);

pub struct Backend {
    server: ArcSwap<Server>,
    queue: Arc<Queue>,
    last_probe: tokio::sync::Mutex<Option<(Instant, bool)>>,
    /// The cached statuses, by protocol number.
    statuses: tokio::sync::Mutex<HashMap<i32, CachedStatus>>,
    /// The cached native protocol of the server and the time at which it was requested, by the client's protocol.
    own_protocols: tokio::sync::Mutex<HashMap<i32, (Instant, Option<i32>)>>,
    last_error: Mutex<Option<String>>,
}

#[derive(Debug, thiserror::Error)]
pub enum BackendError {
    #[error("the server is not answering: {0}")]
    Connection(#[from] ConnectionError),
    #[error("the server did not answer in time")]
    Slow(#[from] tokio::time::error::Elapsed),
    #[error("{0}")]
    Misconfigured(Misconfiguration),
    #[error("the server closed the connection during the login. If it is running, the likely cause is that {0}")]
    PerhapsMisconfigured(Misconfiguration),
    #[error("the server is starting or stopping")]
    NotReady,
    #[error("the server refused a player")]
    Refused(Text),
}

pub struct BackendConnection {
    pub connection: Connection,
    /// The UUID that the backend has given the player.
    pub player_id: Uuid,
    /// The protocol that the backend speaks without ViaVersion, if that is known.
    pub own_protocol: Option<i32>,
}

/// Passes a backend's cookie requests to the player's task.
pub struct CookieRelay(pub mpsc::Sender<CookieRequest>);

impl CookieRelay {
    async fn ask(&self, key: String) -> Option<Vec<u8>> {
        let (answer, cookie) = oneshot::channel();
        self.0.send(CookieRequest { key, answer }).await.ok()?;
        cookie.await.ok()?
    }
}

impl Backend {
    async fn connect(&self, config: &Config, source: Option<SocketAddr>) -> Result<Connection, BackendError> {
        connect(&self.server.load_full(), config, source).await
    }

    pub async fn connect_for(&self, config: &Config, source: SocketAddr) -> Option<Connection> {
        self.connect(config, Some(source)).await.inspect_err(|fault| self.report(Some(fault.to_string()))).ok()
    }

    /// Probes with a bare connection, because a server can be set to ignore status requests. The result of a probe that
    /// ended at or after `since` is reused.
    pub async fn is_reachable(&self, config: &Config, since: Instant) -> bool {
        let mut last_probe = self.last_probe.lock().await;
        if let Some((_, answered)) = last_probe.filter(|(at, _)| *at >= since) {
            return answered;
        }
        let answered = match self.connect(config, None).await {
            Ok(mut connection) => timeout(PROBE_HOLD, connection.receive()).await.is_err(),
            Err(_) => false,
        };
        *last_probe = Some((Instant::now(), answered));
        self.queue.observe(answered);
        answered
    }

    pub async fn was_recently_reachable(&self, config: &Config) -> bool {
        self.is_reachable(config, Instant::now().checked_sub(PROBE_INTERVAL).unwrap_or_else(Instant::now)).await
    }

    /// Returns the server's status. The server is pinged at most once per `ping-cache` for each version.
    pub async fn status(&self, config: &Config, version: Version) -> Option<Arc<BackendStatus>> {
        let protocol = version.protocol();
        let mut statuses = self.statuses.lock().await;
        statuses.retain(|_, (at, _)| at.elapsed() < config.settings.ping_cache.0);
        // One failed ping counts for every version. Otherwise each version would wait for its own timeout in turn.
        if let Some((_, status)) = statuses.get(&protocol).or(statuses.values().find(|(_, status)| status.is_none())) {
            return status.clone();
        }
        let status = self.ping(config, protocol).await.map(Arc::new);
        statuses.insert(protocol, (Instant::now(), status.clone()));
        status
    }

    async fn ping(&self, config: &Config, protocol: i32) -> Option<BackendStatus> {
        let server = self.server.load_full();
        let asking = async { request_status(self.connect(config, None).await.ok()?, &server, protocol).await };
        timeout(STATUS_TIMEOUT, asking).await.ok().flatten()
    }

    /// Returns the server's native protocol, which shows whether it translates for a client that has just logged in to
    /// it.
    async fn own_protocol(&self, config: &Config, client: Version) -> Option<i32> {
        let mut is_reachable = self.own_protocols.lock().await;
        let earlier = is_reachable.get(&client.protocol()).copied();
        let since_restart = earlier.filter(|(at, _)| self.queue.with_state(|state| !state.rate.has_failed_since(*at)));
        if let Some((_, protocol)) = since_restart.filter(|(at, _)| at.elapsed() < VERSION_CACHE_TTL) {
            return protocol;
        }
        let protocol = self.ping(config, BackendStatus::NO_PROTOCOL).await.and_then(|status| status.own_protocol());
        // A busy server can miss a ping.
        let protocol = protocol.or(since_restart.and_then(|(_, protocol)| protocol));
        is_reachable.insert(client.protocol(), (Instant::now(), protocol));
        if protocol > Some(Version::NEWEST.protocol()) && earlier.is_none_or(|(_, earlier)| earlier != protocol) {
            tracing::warn!(
                "server {} is newer than {}, so rules treat its newest blocks and items as their older replacements",
                self.server.load().name,
                Version::NEWEST
            );
        }
        protocol
    }

    pub async fn log_in(
        &self,
        config: &Config,
        version: Version,
        identity: &Identity,
        cookies: &CookieRelay,
    ) -> Result<BackendConnection, LoginFailure> {
        let server = self.server.load_full();
        let mut login = BackendLogin::new(version, identity, server.forwarding, &config.secret);
        login.sends_floodgate_data = server.has_floodgate;
        let attempt = async {
            let connection = self.connect(config, Some(identity.address)).await?;
            timeout(config.settings.limits.login_timeout.0, run_login(connection, &mut login, version, Some(cookies)))
                .await?
        };
        match attempt.await {
            Ok(logged_in) => {
                self.queue.refusals().note_accepted();
                let is_ignored = logged_in.player_id != identity.profile.id && server.forwarding != Forwarding::None;
                self.report(
                    is_ignored
                        .then(|| format!("players get different UUIDs there, so {}", Misconfiguration::LegacyIsOff)),
                );
                Ok(BackendConnection { own_protocol: self.own_protocol(config, version).await, ..logged_in })
            }
            Err(BackendError::Refused(reason)) => Err(LoginFailure::Refused(reason)),
            Err(fault) => {
                self.report(Some(fault.to_string()));
                // A running server that closes the connection without a reason may be rejecting only this player.
                let has_responded = matches!(fault, BackendError::NotReady | BackendError::Misconfigured(_));
                let is_up = has_responded || self.is_reachable(config, Instant::now()).await;
                Err(match fault {
                    BackendError::Connection(_) if is_up => LoginFailure::HungUp,
                    BackendError::Slow(_) if is_up => LoginFailure::Timeout,
                    _ => LoginFailure::Outage,
                })
            }
        }
    }

    /// Logs an error when it first appears, instead of once for each player that it affects.
    fn report(&self, fault: Option<String>) {
        let Server { name, address, .. } = &*self.server.load_full();
        let mut last_error = self.last_error.lock().unwrap_or_else(PoisonError::into_inner);
        match &fault {
            _ if fault == *last_error => {}
            Some(fault) => tracing::warn!("server {name} ({address}): {fault}"),
            None => tracing::info!("server {name} ({address}) accepts players again"),
        }
        *last_error = fault;
    }
}

/// `source` is the player's address, if the connection is made for a player.
pub async fn connect(server: &Server, config: &Config, source: Option<SocketAddr>) -> Result<Connection, BackendError> {
    let connecting = TcpStream::connect((server.address.host.as_str(), server.address.port));
    let stream = timeout(config.settings.limits.connect_timeout.0, connecting).await?.map_err(ConnectionError::Io)?;
    let peer = stream.peer_addr().map_err(ConnectionError::Io)?;
    let mut connection = Connection::new(stream, Decoder::BACKEND);
    if let Some(version) = server.proxy_protocol {
        connection.queue_unframed(&haproxy::write(version, source, peer).map_err(ConnectionError::Malformed)?);
    }
    Ok(connection)
}

pub async fn request_status(mut connection: Connection, server: &Server, protocol: i32) -> Option<BackendStatus> {
    let (address, port) = (server.address.host.clone(), server.address.port);
    connection.queue(Handshake { protocol, address, port, purpose: NextState::Status }.encode()).ok()?;
    connection.queue(BackendStatus::request()).ok()?;
    BackendStatus::decode(connection.receive().await.ok()?).ok()
}

/// Runs the login exchange. Without `cookies`, the backend is told that the client has no cookies.
pub async fn run_login(
    mut connection: Connection,
    login: &mut BackendLogin<'_>,
    version: Version,
    cookies: Option<&CookieRelay>,
) -> Result<BackendConnection, BackendError> {
    let malformed = |error| BackendError::Connection(ConnectionError::Malformed(error));
    connection
        .queue(login.handshake())
        .and_then(|()| connection.queue_login(version, &login.start()))
        .map_err(malformed)?;
    loop {
        let frame = match (connection.receive().await, login.diagnose_silent_close()) {
            (Err(ConnectionError::Closed | ConnectionError::Io(_)), Some(cause)) => {
                return Err(BackendError::PerhapsMisconfigured(cause));
            }
            (frame, _) => frame?,
        };
        match login.receive(frame).map_err(malformed)? {
            LoginStep::Reply(packet) => connection.queue_login(version, &packet).map_err(malformed)?,
            LoginStep::Compress(threshold) => connection.decoder.threshold = threshold,
            LoginStep::CookieWanted(key) => {
                let value = match cookies {
                    Some(cookies) => cookies.ask(key.clone()).await,
                    None => None,
                };
                connection.queue_login(version, &cookie::response(&key, value.as_deref())).map_err(malformed)?;
            }
            LoginStep::Accepted { player_id } => {
                return Ok(BackendConnection { connection, player_id, own_protocol: None });
            }
            LoginStep::Refused(reason) => return Err(BackendError::Refused(reason)),
            LoginStep::NotReady => return Err(BackendError::NotReady),
            LoginStep::Misconfigured(how) => return Err(BackendError::Misconfigured(how)),
        }
    }
}
