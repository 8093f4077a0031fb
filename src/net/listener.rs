//! Accepts connections.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, TcpStream, lookup_host};

use super::connection::{Connection, ConnectionError};
use super::handshake::{self, HandshakeResult};
use super::login::{self, LoggedInClient};
use super::origin::ClientOrigin;
use super::relay::Relay;
use super::{NetState, session};
use crate::config::Listener;
use crate::lang::address::Address;
use crate::protocol::frame::Decoder;

/// This is enough for a whole network to reconnect at once.
const BACKLOG: i32 = 4096;
/// The pause after a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);
/// The frame limit until a player has logged in. Bedrock bridges put a few kilobytes in the handshake.
const MAX_LOGIN_FRAME: usize = 16 << 10;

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

pub async fn accept(net_state: Arc<NetState>, listener: TcpListener, settings: Arc<Listener>) {
    let accepting = async {
        while let Ok(permit) = net_state.permits.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let origin = ClientOrigin { address: canonical(peer), listener: settings.clone() };
                    let is_balancer =
                        settings.proxy_protocol.iter().any(|trusted| trusted.0.contains(&origin.address.ip()));
                    if is_balancer || net_state.allows_connection(origin.address.ip()) {
                        let server = net_state.clone();
                        let drain_token = net_state.services.drain.connections.token();
                        // A future that is created outside the block that awaits it takes twice as much memory.
                        net_state.services.tasks.spawn(async move {
                            serve(server, stream, origin, is_balancer).await;
                            drop((drain_token, permit));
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
    net_state.services.stopping.run_until_cancelled(accepting).await;
}

enum Accepted {
    Player(Box<LoggedInClient>),
    Relayed(Box<Relay>),
}

async fn serve(net_state: Arc<NetState>, stream: TcpStream, mut origin: ClientOrigin, is_balancer: bool) {
    let decoder =
        Decoder { threshold: None, max_frame: MAX_LOGIN_FRAME, max_inflated: MAX_LOGIN_FRAME, validate: true };
    let mut connection = Connection::new(stream, decoder);
    let handshake_and_login = async {
        if is_balancer && let Some(source) = connection.receive_proxy_header().await? {
            origin.address = canonical(source);
            if !net_state.allows_connection(origin.address.ip()) {
                return Err(ConnectionError::Closed);
            }
        }
        match handshake::handle_handshake(&net_state, &mut connection, &origin).await? {
            HandshakeResult::Answered => Ok(None),
            HandshakeResult::Login(handshake) => Ok(login::log_in(&net_state, &mut connection, &handshake, &origin)
                .await?
                .map(|logged_in_client| Accepted::Player(logged_in_client.into()))),
            HandshakeResult::Relayed(relay) => Ok(Some(Accepted::Relayed(relay))),
        }
    };
    // The future is boxed, so that the player's task does not keep the login's state for the whole session.
    let timed = Box::pin(tokio::time::timeout(
        net_state.services.config().settings.limits.login_timeout.0,
        handshake_and_login,
    ));
    let outcome = net_state.services.stopping.run_until_cancelled(timed).await;
    let address = net_state.logged(origin.address.ip());
    match outcome {
        Some(Ok(Ok(Some(Accepted::Player(logged_in_client))))) => {
            session::run(net_state, connection, *logged_in_client).await
        }
        Some(Ok(Ok(Some(Accepted::Relayed(relay))))) => Box::pin(relay.run(&net_state, connection, &origin)).await,
        Some(Ok(Ok(None))) => connection.close().await,
        Some(Ok(Err(ConnectionError::Malformed(error)))) => {
            tracing::warn!("{address} sent a malformed packet: {error}")
        }
        Some(Ok(Err(error))) => tracing::debug!("{address} left before logging in: {error}"),
        Some(Err(_)) => tracing::debug!("{address} took too long to log in"),
        None => {}
    }
}
