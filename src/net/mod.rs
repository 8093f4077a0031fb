//! Sockets, clocks and tasks: the edge around the state machines.

mod auth;
mod backends;
pub mod control;
mod errands;
mod greeting;
mod link;
mod listener;
mod login;
mod session;
mod throttle;
mod trip;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;

use self::auth::Authenticator;
use self::backends::Backends;
use self::throttle::Throttle;
use crate::commands::Network;
use crate::logic::address::Address;
use crate::logic::messages::message;
use crate::player::Order;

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

/// What every connection's task shares.
struct Proxy {
    network: Arc<Network>,
    /// `None` in offline mode.
    authenticator: Option<Authenticator>,
    backends: Backends,
    throttle: Throttle,
    permits: Arc<Semaphore>,
    tasks: TaskTracker,
}

/// A proxy that has its ports, and has not yet accepted anyone.
pub struct Listening {
    proxy: Arc<Proxy>,
    listeners: Vec<TcpListener>,
}

impl Listening {
    pub async fn bind(network: Arc<Network>) -> Result<Self, StartError> {
        let config = network.config();
        let settings = &config.settings;
        let authenticator = settings.online_mode.then(|| Authenticator::new(settings)).transpose()?;
        let mut listeners = Vec::new();
        for listener in &settings.listeners {
            let bound = listener::bind(&listener.bind).await;
            listeners.push(bound.map_err(|error| StartError::Bind(listener.bind.clone(), error))?);
        }
        let proxy = Proxy {
            authenticator,
            backends: Backends::default(),
            throttle: Throttle::new(&settings.limits),
            permits: Semaphore::new(settings.limits.max_connections.get() as usize).into(),
            tasks: TaskTracker::new(),
            network,
        };
        Ok(Self { proxy: proxy.into(), listeners })
    }

    /// Serves until the network is stopped, then tells every player so.
    pub async fn serve(self) {
        let Self { proxy, listeners } = self;
        for listener in listeners {
            proxy.tasks.spawn(listener::accept(proxy.clone(), listener));
        }
        let upkeep = async {
            tokio::join!(
                proxy.throttle.forget_idle_addresses(),
                proxy.backends.follow(&proxy.network),
                proxy.network.look_after()
            )
        };
        proxy.network.stopping.run_until_cancelled(upkeep).await;

        for player in proxy.network.roster.all() {
            proxy.tasks.spawn(async move { player.send(Order::Kick(message!("kick.shutdown"))).await });
        }
        proxy.tasks.close();
        if tokio::time::timeout(DRAIN, proxy.tasks.wait()).await.is_err() {
            tracing::warn!("{} connections did not close in time", proxy.tasks.len());
        }
    }
}
