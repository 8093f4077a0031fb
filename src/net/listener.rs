//! Accepting connections.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream, lookup_host};

use super::greeting::{self, Greeted};
use super::link::{Link, LinkError};
use super::{Proxy, login, session};
use crate::logic::address::Address;
use crate::protocol::frame::Decoder;

/// Room for a whole network to reconnect at once.
const BACKLOG: u32 = 4096;
/// The pause after a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);
/// Until a player has logged in. Bedrock bridges put a few kilobytes in the handshake.
const MAX_LOGIN_FRAME: usize = 16 << 10;

pub async fn bind(address: &Address) -> io::Result<TcpListener> {
    let resolved = lookup_host((address.host.as_str(), address.port)).await?.next().ok_or(io::ErrorKind::NotFound)?;
    let socket = if resolved.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let a second process take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(resolved)?;
    socket.listen(BACKLOG)
}

pub async fn accept(proxy: Arc<Proxy>, listener: TcpListener) {
    if let Ok(address) = listener.local_addr() {
        tracing::info!("listening on {address}");
    }
    let accepting = async {
        while let Ok(permit) = proxy.permits.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let address = peer.ip().to_canonical();
                    if proxy.throttle.allows_connection(address) {
                        let connection = serve(proxy.clone(), stream, address);
                        proxy.tasks.spawn(async move {
                            connection.await;
                            drop(permit);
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

async fn serve(proxy: Arc<Proxy>, stream: TcpStream, address: IpAddr) {
    let decoder =
        Decoder { threshold: None, max_frame: MAX_LOGIN_FRAME, max_inflated: MAX_LOGIN_FRAME, validate: true };
    let mut link = Link::new(stream, decoder);
    let entrance = async {
        match greeting::greet(&proxy, &mut link).await? {
            Greeted::Answered => Ok(None),
            Greeted::Login(handshake) => login::admit(&proxy, &mut link, &handshake, address).await,
        }
    };
    // Boxed, so that a player's task does not carry the login's state for the whole of their stay.
    let timed = Box::pin(tokio::time::timeout(proxy.network.config().settings.limits.login_timeout.0, entrance));
    match proxy.network.stopping.run_until_cancelled(timed).await {
        Some(Ok(Ok(Some(admitted)))) => session::run(proxy, link, admitted).await,
        Some(Ok(Ok(None))) => link.close().await,
        Some(Ok(Err(LinkError::Malformed(error)))) => {
            tracing::warn!("{address} sent a malformed packet: {error}")
        }
        Some(Ok(Err(error))) => tracing::debug!("{address} left before logging in: {error}"),
        Some(Err(_)) => tracing::debug!("{address} took too long to log in"),
        None => {}
    }
}
