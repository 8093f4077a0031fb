//! Accepts connections.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, TcpStream, lookup_host};

use super::connection::{Link, LinkError};
use super::handshake::{self, Greeted};
use super::login::{self, Admitted};
use super::relay::Relay;
use super::{Proxy, session};
use crate::config::Listener;
use crate::lang::address::Address;
use crate::protocol::frame::Decoder;

/// This is enough for a whole network to reconnect at once.
const BACKLOG: i32 = 4096;
/// The pause after a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);
/// The frame limit until a player has logged in. Bedrock bridges put a few kilobytes in the handshake.
const MAX_LOGIN_FRAME: usize = 16 << 10;

/// A client's address, and the listener that it connected to.
#[derive(Clone)]
pub struct Caller {
    pub address: SocketAddr,
    pub listener: Arc<Listener>,
}

/// An IPv6 listener also accepts IPv4, unless another listener in `all` uses IPv4 on the same port.
pub fn socket(kind: Type, address: SocketAddr, all: &[Listener]) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    if address.is_ipv6() {
        socket
            .set_only_v6(all.iter().any(|other| other.bind.port == address.port() && !other.bind.host.contains(':')))?;
    }
    // On Windows, and for UDP on any system, this option would let a second process take the port.
    socket.set_reuse_address(cfg!(unix) && kind == Type::STREAM)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into()).map(|()| socket)
}

pub async fn bind(address: &Address, all: &[Listener]) -> io::Result<TcpListener> {
    let resolved = lookup_host((address.host.as_str(), address.port)).await?.next().ok_or(io::ErrorKind::NotFound)?;
    let socket = socket(Type::STREAM, resolved, all)?;
    socket.listen(BACKLOG)?;
    TcpListener::from_std(socket.into())
}

fn canonical(address: SocketAddr) -> SocketAddr {
    (address.ip().to_canonical(), address.port()).into()
}

pub async fn accept(proxy: Arc<Proxy>, listener: TcpListener, settings: Arc<Listener>) {
    let accepting = async {
        while let Ok(permit) = proxy.permits.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let caller = Caller { address: canonical(peer), listener: settings.clone() };
                    let is_balancer =
                        settings.proxy_protocol.iter().any(|trusted| trusted.0.contains(&caller.address.ip()));
                    if is_balancer || proxy.throttle.allows_connection(caller.address.ip()) {
                        let server = proxy.clone();
                        let guest = proxy.network.drain.guests.token();
                        // A future that is created outside the block that awaits it takes twice as much memory.
                        proxy.network.tasks.spawn(async move {
                            serve(server, stream, caller, is_balancer).await;
                            drop((guest, permit));
                        });
                    }
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    proxy.network.stopping.run_until_cancelled(accepting).await;
}

enum Entrant {
    Player(Box<Admitted>),
    Stranger(Box<Relay>),
}

async fn serve(proxy: Arc<Proxy>, stream: TcpStream, mut caller: Caller, is_balancer: bool) {
    let decoder =
        Decoder { threshold: None, max_frame: MAX_LOGIN_FRAME, max_inflated: MAX_LOGIN_FRAME, validate: true };
    let mut link = Link::new(stream, decoder);
    let entrance = async {
        if is_balancer && let Some(source) = link.receive_proxy_header().await? {
            caller.address = canonical(source);
            if !proxy.throttle.allows_connection(caller.address.ip()) {
                return Err(LinkError::Closed);
            }
        }
        match handshake::greet(&proxy, &mut link, &caller).await? {
            Greeted::Answered => Ok(None),
            Greeted::Login(handshake) => Ok(login::admit(&proxy, &mut link, &handshake, &caller)
                .await?
                .map(|admitted| Entrant::Player(admitted.into()))),
            Greeted::Relayed(relay) => Ok(Some(Entrant::Stranger(relay))),
        }
    };
    // The future is boxed, so that the player's task does not keep the login's state for the whole session.
    let timed = Box::pin(tokio::time::timeout(proxy.network.config().settings.limits.login_timeout.0, entrance));
    let outcome = proxy.network.stopping.run_until_cancelled(timed).await;
    let address = caller.address.ip();
    match outcome {
        Some(Ok(Ok(Some(Entrant::Player(admitted))))) => session::run(proxy, link, *admitted).await,
        Some(Ok(Ok(Some(Entrant::Stranger(relay))))) => Box::pin(relay.run(&proxy, link, &caller)).await,
        Some(Ok(Ok(None))) => link.close().await,
        Some(Ok(Err(LinkError::Malformed(error)))) => {
            tracing::warn!("{address} sent a malformed packet: {error}")
        }
        Some(Ok(Err(error))) => tracing::debug!("{address} left before logging in: {error}"),
        Some(Err(_)) => tracing::debug!("{address} took too long to log in"),
        None => {}
    }
}
