//! Runs several proxies as one network.
//!
//! One task maintains this proxy's copy of the cluster state: leases, online players, queue positions and messages. It
//! reads when another proxy has written, and runs a sync round when this proxy has something to publish or decide.

mod drain;
mod invalidation;
mod messages;
pub mod peers;
mod players;
mod sync;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwapOption;
pub use drain::DrainState;
pub use invalidation::Caches;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use self::sync::SyncState;
use super::SettingsHandle;
use crate::player::PlayerRegistry;
use crate::routing::{ClusterLink, Queues};
use crate::store::{ChangeInbox, Store, StoreResult};
use crate::text::errors::OrLog;

/// How long a stopping proxy tries to announce that it is leaving. If that fails, the others wait for its lease to
/// expire.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Cluster {
    settings: SettingsHandle,
    store: Store,
    players: PlayerRegistry,
    queues: Queues,
    drain: Arc<DrainState>,
    caches: Caches,

    /// This is `None` for a standalone proxy.
    pub member: ArcSwapOption<Member>,
    /// This lock is held while the proxy joins the cluster or becomes standalone again.
    pub changing: tokio::sync::Mutex<()>,
    /// This is notified when another proxy has left and may have left work unfinished.
    pub departures: Notify,
}

pub struct Member {
    /// A separate database connection, so that queue updates never wait behind a login.
    store: Store,
    inbox: Arc<ChangeInbox>,
    pub cluster_link: Arc<ClusterLink>,
    state: Mutex<SyncState>,
    ended: CancellationToken,
}

impl Member {
    pub fn state(&self) -> MutexGuard<'_, SyncState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state that will be published, and requests a sync round.
    fn change<T>(&self, change: impl FnOnce(&mut SyncState) -> T) -> T {
        let outcome = change(&mut self.state());
        self.cluster_link.notify.notify_one();
        outcome
    }
}

impl Cluster {
    pub fn new(
        settings: SettingsHandle,
        store: Store,
        players: PlayerRegistry,
        queues: Queues,
        drain: Arc<DrainState>,
        caches: Caches,
    ) -> Self {
        Self {
            settings,
            store,
            players,
            queues,
            drain,
            caches,
            member: ArcSwapOption::empty(),
            changing: tokio::sync::Mutex::default(),
            departures: Notify::new(),
        }
    }

    /// A proxy on PostgreSQL always joins the cluster. On SQLite, a cluster only exists while one process hands over to
    /// the next.
    pub async fn join_or_recover(self: &Arc<Self>) -> StoreResult<()> {
        if self.store.location.is_shared() || !self.store.proxies().await?.is_empty() {
            self.join(false).await
        } else {
            self.recover_abandoned_work().await
        }
    }

    /// Returns once this proxy has read the whole cluster state. With `seeds_queues`, this proxy's queues become the shared
    /// ones.
    pub async fn join(self: &Arc<Self>, seeds_queues: bool) -> StoreResult<()> {
        if self.member.load().is_some() {
            return Ok(());
        }
        if seeds_queues {
            // Any existing state is left from a drain that no proxy took over.
            self.store.clear_cluster_state().await?;
        }
        let inbox = Arc::<ChangeInbox>::default();
        let notify = Arc::<Notify>::default();
        let store = self.store.open_another(inbox.clone()).await?;
        let lease = self.settings.config().settings.lease.0;
        let cluster_link = Arc::new(ClusterLink {
            proxy: store.proxy,
            timeout: lease,
            notify: notify.clone(),
            is_cut_off: false.into(),
        });
        let (state, channel) = SyncState::new(lease);
        let member =
            Arc::new(Member { store, inbox, cluster_link, state: state.into(), ended: CancellationToken::new() });
        self.queues.share(Some(member.cluster_link.clone()), seeds_queues);
        self.players.track_moves(Some(notify));
        self.member.store(Some(member.clone()));
        let first_sync = self.start_sync_round(&member).await;

        let cluster = self.clone();
        tokio::spawn(async move {
            let upkeep =
                async { tokio::join!(cluster.apply_invalidations(&member), cluster.deliver_incoming(channel)) };
            tokio::select! {
                () = cluster.run_sync_loop(&member) => {}
                _ = upkeep => {}
            }
            member.ended.cancel();
        });
        first_sync
    }

    pub fn is_member(&self) -> bool {
        self.member.load().is_some()
    }

    pub fn is_draining(&self) -> bool {
        self.drain.is_begun()
    }

    /// Returns whether this proxy is in a cluster and cannot reach the database.
    pub fn is_cut_off(&self) -> bool {
        self.member.load().as_ref().is_some_and(|member| member.cluster_link.is_cut_off())
    }

    /// Call this once all players have left the proxy.
    pub async fn leave(&self) {
        if let Some(member) = self.member.load_full() {
            member.change(|state| state.peers.is_leaving = true);
            _ = tokio::time::timeout(LEAVE_TIMEOUT, member.ended.cancelled()).await;
        }
    }

    /// Makes this proxy standalone. Returns `false` if the cluster is still needed.
    async fn try_leave(&self, member: &Member) -> bool {
        let Ok(_changing) = self.changing.try_lock() else { return false };
        let is_needed = || self.store.location.is_shared() || self.drain.is_begun() || !member.state().peers.is_alone();
        if is_needed() || member.store.clear_cluster_state().await.is_err() {
            return false;
        }
        self.member.store(None);
        self.queues.share(None, true);
        self.players.track_moves(None);
        member.state().players.grant_all();
        // The task that normally does the recovery is about to end.
        self.recover_after_departure().await.or_log("finish the payments of a stopped proxy");
        true
    }

    async fn recover_after_departure(&self) -> StoreResult<()> {
        self.recover_abandoned_work().await.map(|()| self.departures.notify_one())
    }

    /// Cleans up the payments and rewards that stopped proxies left unfinished.
    async fn recover_abandoned_work(&self) -> StoreResult<()> {
        if let refunded @ 1.. = self.caches.accounts.refund_escrow().await? {
            tracing::warn!("refunded {refunded} payments for things that were never delivered");
        }
        if let doubtful @ 1.. = self.store.mark_interrupted_rewards().await? {
            tracing::warn!("{doubtful} rewards may not have been delivered. Run `rewards` to list them.");
        }
        Ok(())
    }
}
