//! Reaching backends: each one's line, whether it answers, and logging in to it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use dashmap::DashMap;
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::link::{Link, LinkError};
use crate::commands::Network;
use crate::config::Config;
use crate::player::Setback;
use crate::protocol::Version;
use crate::protocol::backend_login::{BackendLogin, Misconfiguration, Step};
use crate::protocol::forwarding::{Forwarding, Identity};
use crate::protocol::frame::Decoder;
use crate::protocol::text::Text;
use crate::routing::{Queue, Server};

/// How often a server is tried while anyone waits for it, however many do.
pub const PROBE_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Backends(DashMap<String, Arc<Backend>>);

impl Backends {
    pub fn get(&self, server: &Arc<Server>) -> Arc<Backend> {
        let new = || Backend {
            server: server.clone().into(),
            queue: Queue::new(server.capacity),
            last_probe: tokio::sync::Mutex::default(),
            last_fault: Mutex::default(),
        };
        self.0.entry(server.name.clone()).or_insert_with(|| new().into()).clone()
    }

    /// Keeps each server's address and capacity as the files have them. Runs until it is dropped.
    pub async fn follow(&self, network: &Network) {
        let mut changes = network.rulebook.subscribe();
        loop {
            for server in network.config().servers.values() {
                let backend = self.get(server);
                backend.server.store(server.clone());
                backend.queue.resize(server.capacity);
            }
            _ = changes.changed().await;
        }
    }
}

pub struct Backend {
    server: ArcSwap<Server>,
    pub queue: Arc<Queue>,
    last_probe: tokio::sync::Mutex<Option<(Instant, bool)>>,
    last_fault: Mutex<Option<String>>,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("it is not answering: {0}")]
    Link(#[from] LinkError),
    #[error("it did not answer in time")]
    Slow(#[from] tokio::time::error::Elapsed),
    #[error("{0}")]
    Misconfigured(Misconfiguration),
    #[error("it hung up during the login; if it is running, {0}")]
    PerhapsMisconfigured(Misconfiguration),
    #[error("it refused a player")]
    Refused(Text),
}

pub struct LoggedIn {
    pub link: Link,
    pub knows_identity: bool,
}

impl Backend {
    async fn connect(&self, config: &Config) -> Result<TcpStream, Fault> {
        let address = self.server.load().address.clone();
        let connecting = TcpStream::connect((address.host.as_str(), address.port));
        Ok(timeout(config.settings.limits.connect_timeout.0, connecting).await?.map_err(LinkError::Io)?)
    }

    /// A bare connection, since a server can be set to ignore status requests.
    pub async fn answers(&self, config: &Config) -> bool {
        let mut last_probe = self.last_probe.lock().await;
        if let Some((_, answered)) = last_probe.filter(|(at, _)| at.elapsed() < PROBE_INTERVAL) {
            return answered;
        }
        let answered = self.connect(config).await.is_ok();
        *last_probe = Some((Instant::now(), answered));
        answered
    }

    pub async fn log_in(&self, config: &Config, version: Version, identity: &Identity) -> Result<LoggedIn, Setback> {
        let server = self.server.load_full();
        let login = BackendLogin::new(version, identity, server.forwarding, &config.secret);
        let attempt = async {
            let link = Link::new(self.connect(config).await?, Decoder::BACKEND);
            timeout(config.settings.limits.login_timeout.0, converse(link, login, version)).await?
        };
        match attempt.await {
            Ok(logged_in) => {
                let is_ignored = !logged_in.knows_identity && server.forwarding != Forwarding::None;
                self.report(
                    is_ignored.then(|| format!("it gives players other UUIDs, so {}", Misconfiguration::LegacyIsOff)),
                );
                Ok(logged_in)
            }
            Err(Fault::Refused(reason)) => {
                tracing::info!("{} refused {}: {:?}", server.name, identity.profile.name, reason.to_string());
                Err(Setback::Refused(reason))
            }
            Err(fault) => {
                self.report(Some(fault.to_string()));
                Err(Setback::Unreachable)
            }
        }
    }

    /// Logs a fault when it first appears, and not again for each player that it meets.
    fn report(&self, fault: Option<String>) {
        let Server { name, address, .. } = &*self.server.load_full();
        let mut last_fault = self.last_fault.lock().unwrap_or_else(PoisonError::into_inner);
        match &fault {
            _ if fault == *last_fault => {}
            Some(fault) => tracing::warn!("server {name} ({address}): {fault}"),
            None => tracing::info!("server {name} ({address}) takes players again"),
        }
        *last_fault = fault;
    }
}

async fn converse(mut link: Link, mut login: BackendLogin<'_>, version: Version) -> Result<LoggedIn, Fault> {
    let malformed = |error| Fault::Link(LinkError::Malformed(error));
    link.queue(login.handshake()).and_then(|()| link.queue_login(version, &login.start())).map_err(malformed)?;
    loop {
        let frame = match (link.receive().await, login.explain_silence()) {
            (Err(LinkError::Closed | LinkError::Io(_)), Some(cause)) => {
                return Err(Fault::PerhapsMisconfigured(cause));
            }
            (frame, _) => frame?,
        };
        match login.receive(frame).map_err(malformed)? {
            Step::Reply(packet) => link.queue_login(version, &packet).map_err(malformed)?,
            Step::Compress(threshold) => link.decoder.threshold = threshold,
            Step::Accepted { knows_identity } => return Ok(LoggedIn { link, knows_identity }),
            Step::Refused(reason) => return Err(Fault::Refused(reason)),
            Step::Misconfigured(how) => return Err(Fault::Misconfigured(how)),
        }
    }
}
