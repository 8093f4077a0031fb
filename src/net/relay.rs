//! Relays a connection of an unknown version, without reading it, to a server that has opted in.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use jiff::Timestamp;

use super::Proxy;
use super::connection::{Link, LinkError};
use super::listener::Caller;
use super::session::{HIGH_WATER, IDLE_CHECKS};
use crate::lang::events::Topics;
use crate::protocol::frame::Frame;
use crate::protocol::handshake::{Handshake, Purpose};
use crate::protocol::login;
use crate::routing::{Flow, Server};
use crate::rules::access_lists::NETWORK;
use crate::text::messages::{Message, message};

pub struct Relay {
    server: Arc<Server>,
    host: String,
    backend: Link,
}

/// Returns the reason why this client cannot be relayed now. The proxy cannot enforce any rule on a relayed connection.
fn objection(proxy: &Proxy, server: &Server, caller: &Caller) -> Option<String> {
    let network = &proxy.network;
    let now = Timestamp::now();
    let config = network.config();
    let lists = network.lists();
    let mut places = config.worlds.on(&server.name).map(|world| world.name.as_str()).chain([NETWORK]);
    let list = places.find_map(|world| lists.bar_to_stranger(world, caller.address.ip(), now));
    let is_paused = network.queues.get(&server.name).look(|line| matches!(line.flow(), Flow::Paused | Flow::Preparing));
    let is_guarded = network.is_guarded(Topics::DECIDING - Topics::PING) || network.missing_plugin().is_some();
    list.map(|list| format!("the {list:?} list could apply to them").to_lowercase())
        .or(is_paused.then(|| "its queue is paused".into()))
        .or(is_guarded.then(|| "a plugin's guard would not hold for them".into()))
}

impl Relay {
    /// `opening` is the handshake frame as it was received. The inner error is the message for a client that is not
    /// relayed.
    pub async fn open(
        proxy: &Proxy,
        client: &mut Link,
        server: Arc<Server>,
        (handshake, opening): (&Handshake, Frame),
        caller: &Caller,
    ) -> Result<Result<Self, Message>, LinkError> {
        let config = proxy.network.config();
        let is_login = handshake.purpose != Purpose::Status;
        let refusal = |why: &str| {
            tracing::warn!("{} is not relayed to {}: {why}", caller.address.ip(), server.name);
            Ok(Err(message!("login.unavailable")))
        };
        // The transfer cookie of a relayed client cannot be checked.
        if handshake.purpose == Purpose::Transfer
            && (!config.settings.accept_transfers || config.settings.transfer_secret.is_some())
        {
            return Ok(Err(message!("login.transfers-off")));
        }
        if is_login && !proxy.throttle.allows_login(caller.address.ip()) {
            return Ok(Err(message!("login.too-many")));
        }
        if let Some(why) = objection(proxy, &server, caller) {
            return if is_login { refusal(&why) } else { Ok(Err(message!("login.unavailable"))) };
        }
        let Some(mut backend) = proxy.backends.get(&server, &proxy.network).connect_for(&config, caller.address).await
        else {
            return Ok(Err(message!("login.unavailable")));
        };
        backend.queue(handshake.without_shield_data().map_or(opening, |handshake| handshake.encode()))?;
        if is_login && proxy.authenticator.is_some() {
            backend.queue(client.receive().await?)?;
            let answer = backend.receive().await?;
            if !login::is_guarded(&answer) {
                return refusal("it would not check who they are; set online-mode=true in its server.properties");
            }
            client.queue(answer)?;
        }
        if is_login {
            tracing::info!(
                "{} is relayed to {} with protocol {}",
                caller.address.ip(),
                server.name,
                handshake.protocol
            );
        }
        Ok(Ok(Self { server, host: handshake.host().to_owned(), backend }))
    }

    /// Relays until either side closes or times out, or until a rule forbids the relay.
    pub async fn run(mut self, proxy: &Proxy, mut client: Link, caller: &Caller) {
        let network = &proxy.network;
        let backend = &mut self.backend;
        let mut rulebook = network.rulebook.subscribe();
        let patience = network.config().settings.limits.idle_timeout.0;
        let mut checks = tokio::time::interval(patience / IDLE_CHECKS);
        let is_allowed = || {
            network.config().relay_for(&self.host).is_some_and(|server| server.name == self.server.name)
                && objection(proxy, &self.server, caller).is_none()
        };
        loop {
            client.pour_into(backend);
            backend.pour_into(&mut client);
            let reads = (backend.backlog() < HIGH_WATER, client.backlog() < HIGH_WATER);
            let progress =
                poll_fn(|cx| match (client.poll_progress(cx, reads.0), backend.poll_progress(cx, reads.1)) {
                    (Poll::Ready(first), Poll::Ready(second)) => Poll::Ready(first.and(second)),
                    (Poll::Pending, either) | (either, Poll::Pending) => either,
                });
            let goes_on = tokio::select! {
                progress = progress => progress.is_ok(),
                _ = rulebook.changed() => is_allowed(),
                _ = checks.tick() => {
                    let has_stalled = [&mut client, &mut *backend].map(|link| link.has_stalled(Instant::now(), patience));
                    has_stalled == [false; 2] && is_allowed()
                }
                () = network.stopping.cancelled() => false,
            };
            if !goes_on {
                break;
            }
        }
        client.pour_into(backend);
        backend.pour_into(&mut client);
        tokio::join!(client.close(), self.backend.close());
    }
}
