//! Relays a connection of an unknown version, without reading it, to a server that has opted in.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use jiff::Timestamp;

use super::NetState;
use super::connection::{Connection, ConnectionError};
use super::origin::ClientOrigin;
use super::session::{HIGH_WATER, IDLE_CHECKS};
use crate::lang::events::Topics;
use crate::protocol::frame::Frame;
use crate::protocol::handshake::{Handshake, NextState};
use crate::protocol::login;
use crate::routing::{QueueStatus, Server};
use crate::rules::access_lists::NETWORK;
use crate::text::messages::{Message, message};

pub struct Relay {
    server: Arc<Server>,
    host: String,
    backend: Connection,
}

/// Returns the reason why this client cannot be relayed now. The proxy cannot enforce any rule on a relayed connection.
fn refusal_reason(net_state: &NetState, server: &Server, origin: &ClientOrigin) -> Option<String> {
    let services = &net_state.services;
    let now = Timestamp::now();
    let config = services.config();
    let lists = services.access_lists.current();
    let mut places = config.worlds.on(&server.name).map(|world| world.name.as_str()).chain([NETWORK]);
    let list = places.find_map(|world| lists.list_blocking_address(world, origin.address.ip(), now));
    let is_paused = services
        .queues
        .get(&server.name)
        .with_state(|state| matches!(state.queue_status(), QueueStatus::Paused | QueueStatus::Preparing));
    let is_guarded =
        services.plugins.is_guarded(Topics::DECIDING - Topics::PING) || services.plugins.missing_required().is_some();
    list.map(|list| format!("the {list:?} list could apply to this player").to_lowercase())
        .or(is_paused.then(|| "the server's queue is paused".into()))
        .or(is_guarded.then(|| "a plugin's checks would not apply to this player".into()))
}

impl Relay {
    /// `opening` is the handshake frame as it was received. The inner error is the message for a client that is not
    /// relayed.
    pub async fn open(
        net_state: &NetState,
        client: &mut Connection,
        server: Arc<Server>,
        (handshake, opening): (&Handshake, Frame),
        origin: &ClientOrigin,
    ) -> Result<Result<Self, Message>, ConnectionError> {
        let config = net_state.services.config();
        let is_login = handshake.purpose != NextState::Status;
        let refusal = |why: &str| {
            tracing::warn!("{} is not relayed to {}: {why}", net_state.logged(origin.address.ip()), server.name);
            Ok(Err(message!("login.unavailable")))
        };
        // The transfer cookie of a relayed client cannot be checked.
        if handshake.purpose == NextState::Transfer
            && (!config.settings.accept_transfers || config.settings.transfer_secret.is_some())
        {
            return Ok(Err(message!("login.transfers-off")));
        }
        if is_login && !net_state.connection_limiter.allows_login(origin.address.ip()) {
            return Ok(Err(message!("login.too-many")));
        }
        if let Some(why) = refusal_reason(net_state, &server, origin) {
            return if is_login { refusal(&why) } else { Ok(Err(message!("login.unavailable"))) };
        }
        let Some(mut backend) =
            net_state.backends.get(&server, &net_state.services).connect_for(&config, origin.address).await
        else {
            return Ok(Err(message!("login.unavailable")));
        };
        backend.queue(handshake.without_shield_data().map_or(opening, |handshake| handshake.encode()))?;
        if is_login && net_state.authenticator.is_some() {
            backend.queue(client.receive().await?)?;
            let answer = backend.receive().await?;
            if !login::is_guarded(&answer) {
                return refusal(
                    "the server would not verify the player's account; set online-mode=true in its server.properties",
                );
            }
            client.queue(answer)?;
        }
        if is_login {
            tracing::info!(
                "{} is relayed to {} with protocol {}",
                origin.address.ip(),
                server.name,
                handshake.protocol
            );
        }
        Ok(Ok(Self { server, host: handshake.host().to_owned(), backend }))
    }

    /// Relays until either side closes or times out, or until a rule forbids the relay.
    pub async fn run(mut self, net_state: &NetState, mut client: Connection, origin: &ClientOrigin) {
        let services = &net_state.services;
        let backend = &mut self.backend;
        let mut shared_settings = services.settings.subscribe();
        let idle_timeout = services.config().settings.limits.idle_timeout.0;
        let mut checks = tokio::time::interval(idle_timeout / IDLE_CHECKS);
        let is_allowed = || {
            services.config().relay_for(&self.host).is_some_and(|server| server.name == self.server.name)
                && refusal_reason(net_state, &self.server, origin).is_none()
        };
        loop {
            client.forward_raw_to(backend);
            backend.forward_raw_to(&mut client);
            let reads = (backend.backlog() < HIGH_WATER, client.backlog() < HIGH_WATER);
            let progress =
                poll_fn(|cx| match (client.poll_progress(cx, reads.0), backend.poll_progress(cx, reads.1)) {
                    (Poll::Ready(first), Poll::Ready(second)) => Poll::Ready(first.and(second)),
                    (Poll::Pending, either) | (either, Poll::Pending) => either,
                });
            let goes_on = tokio::select! {
                progress = progress => progress.is_ok(),
                _ = shared_settings.changed() => is_allowed(),
                _ = checks.tick() => {
                    let has_stalled = [&mut client, &mut *backend].map(|connection| connection.has_stalled(Instant::now(), idle_timeout));
                    has_stalled == [false; 2] && is_allowed()
                }
                () = services.stopping.cancelled() => false,
            };
            if !goes_on {
                break;
            }
        }
        client.forward_raw_to(backend);
        backend.forward_raw_to(&mut client);
        tokio::join!(client.close(), self.backend.close());
    }
}
