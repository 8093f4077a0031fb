//! Accepts HTTP connections, and limits their number and how long they may stall.

use std::collections::HashMap;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::write_timeout::WriteTimeout;

const MAX_CONNECTIONS: usize = 512;
/// This limit is high because a reverse proxy makes all connections come from one IP address.
const MAX_PER_ADDRESS: usize = 256;
const MAX_HEAD: usize = 32 << 10;
/// The timeout for a request's headers, for its body, and for a client that has stopped reading.
pub const HTTP_TIMEOUT: Duration = Duration::from_secs(30);
/// The pause after a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);
/// How long the responses that are in progress get to finish when the proxy stops.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(1);

/// The connections of each IP address, counted as the clones of one `Arc`.
#[derive(Default)]
struct ConnectionCounts(HashMap<IpAddr, Weak<()>>);

impl ConnectionCounts {
    fn take(&mut self, address: IpAddr) -> Option<Arc<()>> {
        self.0.retain(|_, share| share.strong_count() > 0);
        let share = self.0.get(&address).and_then(Weak::upgrade).unwrap_or_default();
        self.0.insert(address, Arc::downgrade(&share));
        (Arc::strong_count(&share) <= MAX_PER_ADDRESS).then_some(share)
    }
}

/// The token is held for as long as the port is open.
pub async fn serve_until(
    (listener, listener_token): (TcpListener, TaskTrackerToken),
    router: Router,
    end: impl Future<Output = ()>,
) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut counts = ConnectionCounts::default();
    let tasks = TaskTracker::new();
    let closing = CancellationToken::new();
    let accepting = async {
        while let Ok(permit) = permits.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let Some(share) = counts.take(peer.ip()) else { continue };
                    let serving = serve_connection(stream, router.clone(), closing.clone());
                    tasks.spawn(async move {
                        _ = serving.await.inspect_err(|error| tracing::debug!("HTTP from {peer}: {error}"));
                        drop((permit, share));
                    });
                }
                Err(error) => {
                    tracing::warn!("cannot accept an HTTP connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = end => {}
    }
    drop((listener, listener_token));
    closing.cancel();
    tasks.close();
    _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, tasks.wait()).await;
}

async fn serve_connection(stream: TcpStream, router: Router, closing: CancellationToken) -> hyper::Result<()> {
    _ = stream.set_nodelay(true);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HTTP_TIMEOUT).max_header_size(MAX_HEAD);
    let socket = TokioIo::new(WriteTimeout::new(stream, HTTP_TIMEOUT));
    let mut connection = pin!(http.serve_connection(socket, TowerToHyperService::new(router)));
    if let Some(outcome) = closing.run_until_cancelled(connection.as_mut()).await {
        return outcome;
    }
    connection.as_mut().graceful_shutdown();
    connection.await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_has_its_share_waits_for_one_of_its_own_and_holds_up_no_other() {
        let (mut counts, [greedy, other]) =
            (ConnectionCounts::default(), [1, 2].map(|last| IpAddr::from([192, 0, 2, last])));
        let mut held: Vec<_> = (0..MAX_PER_ADDRESS).map(|_| counts.take(greedy).unwrap()).collect();
        assert!(counts.take(greedy).is_none() && counts.take(other).is_some());
        held.pop();
        assert!(counts.take(greedy).is_some());
    }
}
