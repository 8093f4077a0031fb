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
mod login;
mod packet_limit;
mod query;
mod refusals;
mod relay;
mod session;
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
use self::connection_limit::Throttle;
use crate::config::{Listener, Query};
use crate::lang::address::Address;
use crate::player::Order;
use crate::services::Network;

/// How long players' connections get to close before the process ends.
const DRAIN: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot listen on {0}: {1}")]
    Bind(Address, io::Error),
    #[error("cannot make a key pair")]
    Keys,
    #[error("cannot prepare to reach the session server: {0}")]
    Http(String),
}

/// The state that all connection tasks share.
struct Proxy {
    network: Arc<Network>,
    /// This is `None` in offline mode.
    authenticator: Option<Authenticator>,
    account_links: AccountLinks,
    backends: Backends,
    throttle: Throttle,
    permits: Arc<Semaphore>,
}

impl Proxy {
    /// Serves a port until the proxy drains or stops.
    fn keep_door(&self, serving: impl Future<Output = ()> + Send + 'static) {
        let drain = &self.network.drain;
        self.network.tasks.spawn(drain.doors.track_future(drain.closing.clone().run_until_cancelled_owned(serving)));
    }
}

/// A proxy that has bound its ports but does not accept connections yet.
pub struct Listening {
    proxy: Arc<Proxy>,
    listeners: Vec<Bound>,
}

struct Bound {
    settings: Arc<Listener>,
    address: SocketAddr,
    game: TcpListener,
    query: Option<UdpSocket>,
}

impl Bound {
    async fn new(settings: &Listener, all: &[Listener]) -> io::Result<Self> {
        let game = listener::bind(&settings.bind, all).await?;
        let address = game.local_addr()?;
        let port = match settings.query {
            Query::Off => None,
            Query::OnSamePort => Some(address.port()),
            Query::OnPort(port) => Some(port),
        };
        let query = port
            .map(|port| UdpSocket::from_std(listener::socket(Type::DGRAM, (address.ip(), port).into(), all)?.into()));
        let query = query.transpose().map_err(|error| io::Error::other(format!("for the UDP query: {error}")))?;
        Ok(Self { settings: settings.clone().into(), address, game, query })
    }
}

impl Listening {
    pub async fn bind(network: Arc<Network>) -> Result<Self, StartError> {
        let config = network.config();
        let settings = &config.settings;
        let authenticator = settings.online_mode.then(|| Authenticator::new(settings)).transpose()?;
        let mut listeners = Vec::new();
        for listener in &settings.listeners {
            let bound = Bound::new(listener, &settings.listeners).await;
            listeners.push(bound.map_err(|error| StartError::Bind(listener.bind.clone(), error))?);
        }
        let proxy = Proxy {
            authenticator,
            account_links: AccountLinks::new(),
            backends: Backends::default(),
            throttle: Throttle::new(&settings.limits),
            permits: Semaphore::new(settings.limits.max_connections.get() as usize).into(),

            network,
        };
        Ok(Self { proxy: proxy.into(), listeners })
    }

    /// Serves until the proxy is stopped, and then kicks every player with the shutdown message.
    pub async fn serve(self) {
        let Self { proxy, listeners } = self;
        chunk_cache::apply_limit(&proxy.network);
        proxy.network.start_plugins().await;
        for Bound { settings, address, game, query } in listeners {
            tracing::info!("listening on {address}");
            if let Some(socket) = query {
                proxy.keep_door(query::serve(proxy.clone(), socket, settings.clone(), address));
            }
            proxy.keep_door(listener::accept(proxy.clone(), game, settings));
        }
        let upkeep = async {
            tokio::join!(
                proxy.throttle.forget_idle_addresses(),
                proxy.backends.check_health(&proxy.network),
                chunk_cache::watch(&proxy.network),
                proxy.network.look_after()
            )
        };
        proxy.network.stopping.run_until_cancelled(upkeep).await;

        // The queue places must be saved before the players are kicked.
        proxy.network.keep_places().await;
        let farewell = proxy.network.farewell();
        for player in proxy.network.roster.all() {
            let farewell = farewell.clone();
            proxy.network.tasks.spawn(async move { player.send(Order::Kick(farewell)).await });
        }
        proxy.network.tasks.close();
        if tokio::time::timeout(DRAIN, proxy.network.tasks.wait()).await.is_err() {
            tracing::warn!("{} connections did not close in time", proxy.network.tasks.len());
        }
        proxy.network.stop_plugins().await;
    }
}
