//! Transfers every player to another proxy, and then stops this proxy.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::OnceCell;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::Cluster;
use crate::config::secrets;
use crate::player::{PlayerRequest, ProxyTransfer};
use crate::protocol::forwarding::Secret;
use crate::store::{StoreError, StoreResult};
use crate::yaml::duration::Period;

/// With [`BATCH_SIZE`], this moves 200 players a second, which is about what a busy proxy can log in.
const BATCH_INTERVAL: Duration = Duration::from_millis(50);
const BATCH_SIZE: usize = 10;
/// Gives a load balancer time to notice that the ports have closed, before any player is sent back to it.
const BALANCER_DELAY: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct DrainState {
    /// This token is cancelled to close every port.
    pub closing: CancellationToken,
    /// The tasks that hold a port open.
    pub listeners: TaskTracker,
    /// The connections that were accepted on those ports.
    pub connections: TaskTracker,
    secret: OnceCell<Secret>,
}

impl DrainState {
    pub fn is_begun(&self) -> bool {
        self.closing.is_cancelled()
    }

    /// Keeps a lock until the process ends or drains. The `drain` command returns only after it is released.
    pub fn hold(&self, lock: impl Send + 'static) {
        let closing = self.closing.clone();
        self.listeners.spawn(async move {
            closing.cancelled().await;
            drop(lock);
        });
    }
}

impl Cluster {
    /// Returns the secret that all proxies on this database use to sign player transfers.
    pub async fn handover_secret(&self) -> StoreResult<&Secret> {
        let fetch = async || {
            let proposal = secrets::generate().map_err(StoreError::Io)?;
            self.store.shared_secret("handover", proposal).await.map(|secret| Secret::new(&secret))
        };
        self.drain.secret.get_or_try_init(fetch).await
    }

    fn has_successor(&self) -> bool {
        let member = self.member.load();
        member.as_ref().is_some_and(|member| !member.cluster_link.is_cut_off() && member.state().peers.has_successor())
    }

    /// Cancels `stopping` when every player has left, or at the deadline.
    pub async fn hand_over_players(
        self: Arc<Self>,
        handover: Arc<ProxyTransfer>,
        deadline: Period,
        stopping: CancellationToken,
    ) {
        let handing_over = async {
            loop {
                tokio::time::sleep(BALANCER_DELAY).await;
                // A player who cannot be transferred yet is asked again next round. One who never can ignores the
                // request.
                for batch in self.players.all().chunks(BATCH_SIZE) {
                    tokio::time::sleep(BATCH_INTERVAL).await;
                    if !self.has_successor() {
                        break;
                    }
                    batch.iter().for_each(|player| player.offer(PlayerRequest::HandOver(handover.clone())));
                }
            }
        };
        self.drain.connections.close();
        tokio::select! {
            () = handing_over => {}
            () = self.drain.connections.wait() => tracing::info!("every player has left this proxy"),
            () = tokio::time::sleep(deadline.0) => tracing::info!("the drain reached its deadline"),
        }
        stopping.cancel();
    }
}
