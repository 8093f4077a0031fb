//! Answers the UDP query protocol.

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::net::UdpSocket;

use super::NetState;
use super::status::with_status;
use crate::config::Listener;
use crate::protocol::query::{QueryKind, QueryRequest};

/// A token is valid for the rest of the current period and all of the next.
const TOKEN_PERIOD: Duration = Duration::from_secs(30);

/// `game` is the address that players connect to.
pub async fn serve(net_state: Arc<NetState>, socket: UdpSocket, listener: Arc<Listener>, game: SocketAddr) {
    // A token proves that an IP address is not forged before that address gets a response larger than its request.
    // Tokens are hashes, so they do not have to be stored.
    let key = RandomState::new();
    let start = Instant::now();
    let mut datagram = [0; 64];
    let answering = async {
        loop {
            let Ok((length, peer)) = socket.recv_from(&mut datagram).await else { continue };
            let Some(request) = QueryRequest::decode(&datagram[..length]) else { continue };
            let period = start.elapsed().as_secs() / TOKEN_PERIOD.as_secs();
            let tokens =
                [period, period.wrapping_sub(1)].map(|period| (key.hash_one((peer.ip(), period)) >> 33) as i32);
            let answer = match request.question {
                QueryKind::Challenge => request.challenge(tokens[0]),
                QueryKind::Basic(token) | QueryKind::Full(token)
                    if tokens.contains(&token) && net_state.allows_connection(peer.ip().to_canonical()) =>
                {
                    let players = net_state.services.players.everyone();
                    let names: Vec<_> = players.iter().map(|player| player.name()).collect();
                    with_status(&net_state, &listener, |status| request.stat(&status, game, &names))
                }
                _ => continue,
            };
            _ = socket.send_to(&answer, peer).await;
        }
    };
    net_state.services.stopping.run_until_cancelled(answering).await;
}
