//! The sockets, clocks and tasks that drive the state machines.

mod account_links;
mod auth;
mod backend_connect;
mod backends;
mod batch_encrypt;
mod chunk_cache;
mod connection;
mod connection_limit;
pub mod control;
pub mod doctor;
mod handshake;
mod listener;
mod logged_address;
mod login;
mod origin;
mod packet_limit;
mod query;
mod relay;
mod session;
mod status;
#[cfg(test)]
mod tests;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::Type;
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::Semaphore;

use self::account_links::AccountLinks;
use self::auth::Authenticator;
use self::backends::Backends;
use self::connection_limit::ConnectionLimiter;
use crate::config::{Listener, QuerySetting};
use crate::lang::address::Address;
use crate::player::PlayerRequest;
use crate::services::Services;

/// How long players' connections get to close before the process ends.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot listen on {0}: {1}")]
    Bind(Address, io::Error),
    #[error("cannot make a key pair")]
    Keys,
    #[error("cannot set up the HTTP client for the session server: {0}")]
    Http(String),
}

/// The state that all connection tasks share.
struct NetState {
    services: Arc<Services>,
    /// This is `None` in offline mode.
    authenticator: Option<Authenticator>,
    account_links: AccountLinks,
    backends: Backends,
    connection_limiter: ConnectionLimiter,
    permits: Arc<Semaphore>,
}

impl NetState {
    /// Serves a port until the proxy drains or stops.
    fn spawn_listener(&self, serving: impl Future<Output = ()> + Send + 'static) {
        let drain = &self.services.drain;
        self.services
            .tasks
            .spawn(drain.listeners.track_future(drain.closing.clone().run_until_cancelled_owned(serving)));
    }
}

/// A proxy that has bound its ports but does not accept connections yet.
pub struct BoundProxy {
    net_state: Arc<NetState>,
    listeners: Vec<BoundListener>,
}

struct BoundListener {
    settings: Arc<Listener>,
    address: SocketAddr,
    game: TcpListener,
    query: Option<UdpSocket>,
}

impl BoundListener {
    async fn new(settings: &Listener, all: &[Listener]) -> io::Result<Self> {
        let game = listener::bind(&settings.bind, all).await?;
        let address = game.local_addr()?;
        let port = match settings.query {
            QuerySetting::Off => None,
            QuerySetting::OnSamePort => Some(address.port()),
            QuerySetting::OnPort(port) => Some(port),
        };
        let query = port
            .map(|port| UdpSocket::from_std(listener::socket(Type::DGRAM, (address.ip(), port).into(), all)?.into()));
        let query = query.transpose().map_err(|error| io::Error::other(format!("for the UDP query: {error}")))?;
        Ok(Self { settings: settings.clone().into(), address, game, query })
    }
}

impl BoundProxy {
    pub async fn bind(services: Arc<Services>) -> Result<Self, StartError> {
        let config = services.config();
        let settings = &config.settings;
        let authenticator = settings.online_mode.then(|| Authenticator::new(settings)).transpose()?;
        let mut listeners = Vec::new();
        for listener in &settings.listeners {
            let bound = BoundListener::new(listener, &settings.listeners).await;
            listeners.push(bound.map_err(|error| StartError::Bind(listener.bind.clone(), error))?);
        }
        let net_state = NetState {
            authenticator,
            account_links: AccountLinks::new(),
            backends: Backends::default(),
            connection_limiter: ConnectionLimiter::new(&settings.limits),
            permits: Semaphore::new(settings.limits.max_connections.get() as usize).into(),

            services,
        };
        Ok(Self { net_state: net_state.into(), listeners })
    }

    /// Serves until the proxy is stopped, and then kicks every player with the shutdown message.
    pub async fn serve(self) {
        let Self { net_state, listeners } = self;
        chunk_cache::apply_limit(&net_state.services);
        net_state.services.plugins.load_all(&net_state.services).await;
        for BoundListener { settings, address, game, query } in listeners {
            tracing::info!("listening on {address}");
            if let Some(socket) = query {
                net_state.spawn_listener(query::serve(net_state.clone(), socket, settings.clone(), address));
            }
            net_state.spawn_listener(listener::accept(net_state.clone(), game, settings));
        }
        let background_tasks = async {
            tokio::join!(
                net_state.connection_limiter.forget_idle_addresses(),
                net_state.backends.check_health(&net_state.services),
                chunk_cache::watch(&net_state.services),
                net_state.services.run_background_tasks()
            )
        };
        net_state.services.stopping.run_until_cancelled(background_tasks).await;

        // The queue places must be saved before the players are kicked.
        net_state.services.queue_storage.save_before_stopping(net_state.services.cluster.is_member()).await;
        let shutdown_message = net_state.services.shutdown_message();
        for player in net_state.services.players.all() {
            let shutdown_message = shutdown_message.clone();
            net_state.services.tasks.spawn(async move { player.send(PlayerRequest::Kick(shutdown_message)).await });
        }
        net_state.services.tasks.close();
        if tokio::time::timeout(SHUTDOWN_TIMEOUT, net_state.services.tasks.wait()).await.is_err() {
            tracing::warn!("{} connections did not close in time", net_state.services.tasks.len());
        }
        net_state.services.plugins.stop_all().await;
    }
}
