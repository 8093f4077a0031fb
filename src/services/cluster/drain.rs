//! Transfers every player to another proxy, and then stops this proxy.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::OnceCell;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::config::secrets;
use crate::player::{Handover, Order};
use crate::protocol::forwarding::Secret;
use crate::services::Network;
use crate::store::{StoreError, Stored};
use crate::yaml::duration::Period;

/// With [`BATCH`], this moves 200 players a second, which is about what a busy proxy can log in.
const TICK: Duration = Duration::from_millis(50);
const BATCH: usize = 10;
/// Gives a load balancer time to notice that the ports have closed, before any player is sent back to it.
const SETTLING: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Draining {
    /// This token is cancelled to close every port.
    pub closing: CancellationToken,
    /// The tasks that hold a port open.
    pub doors: TaskTracker,
    /// The connections that were accepted on those ports.
    pub guests: TaskTracker,
    secret: OnceCell<Secret>,
}

impl Draining {
    pub fn is_begun(&self) -> bool {
        self.closing.is_cancelled()
    }

    /// Keeps a lock until the process ends or drains. The `drain` command returns only after it is released.
    pub fn hold(&self, lock: impl Send + 'static) {
        let closing = self.closing.clone();
        self.doors.spawn(async move {
            closing.cancelled().await;
            drop(lock);
        });
    }
}

impl Network {
    /// Returns the secret that all proxies on this database use to sign player transfers.
    pub async fn handover_secret(&self) -> Stored<&Secret> {
        let fetch = async || {
            let proposal = secrets::generate().map_err(StoreError::Io)?;
            self.store.common_secret("handover", proposal).await.map(|secret| Secret::new(&secret))
        };
        self.drain.secret.get_or_try_init(fetch).await
    }

    fn has_successor(&self) -> bool {
        let member = self.cluster.member.load();
        member.as_ref().is_some_and(|member| !member.tie.is_cut_off() && member.state().peers.has_successor())
    }

    pub async fn see_off(self: Arc<Self>, handover: Arc<Handover>, deadline: Period) {
        let handing_over = async {
            loop {
                tokio::time::sleep(SETTLING).await;
                // A player who cannot be transferred yet is asked again next round. One who never can ignores the
                // request.
                for batch in self.roster.all().chunks(BATCH) {
                    tokio::time::sleep(TICK).await;
                    if !self.has_successor() {
                        break;
                    }
                    batch.iter().for_each(|player| player.offer(Order::HandOver(handover.clone())));
                }
            }
        };
        self.drain.guests.close();
        tokio::select! {
            () = handing_over => {}
            () = self.drain.guests.wait() => tracing::info!("every player has gone"),
            () = tokio::time::sleep(deadline.0) => tracing::info!("the drain's deadline has come"),
        }
        self.stopping.cancel();
    }
}
