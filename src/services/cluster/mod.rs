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
pub use drain::Draining;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use self::sync::State;
use super::Network;
use crate::routing::Tie;
use crate::store::{Inbox, Store, Stored};
use crate::text::messages::Message;

/// How long a stopping proxy tries to announce that it is leaving. If that fails, the others wait for its lease to
/// expire.
const FAREWELL: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Cluster {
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
    inbox: Arc<Inbox>,
    pub tie: Arc<Tie>,
    state: Mutex<State>,
    ended: CancellationToken,
}

impl Member {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state that will be published, and requests a sync round.
    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let outcome = change(&mut self.state());
        self.tie.bell.notify_one();
        outcome
    }
}

impl Network {
    /// A proxy on PostgreSQL always joins the cluster. On SQLite, a cluster only exists while one process hands over to
    /// the next.
    pub async fn take_up_duties(self: &Arc<Self>) -> Stored<()> {
        if self.store.location.is_shared() || !self.store.proxies().await?.is_empty() {
            self.join_cluster(false).await
        } else {
            self.mend_what_others_left().await
        }
    }

    /// Returns once this proxy has read the whole cluster state. With `brings`, this proxy's queues become the shared
    /// ones.
    pub async fn join_cluster(self: &Arc<Self>, brings: bool) -> Stored<()> {
        if self.cluster.member.load().is_some() {
            return Ok(());
        }
        if brings {
            // Any existing state is left from a drain that no proxy took over.
            self.store.clear_facts().await?;
        }
        let inbox = Arc::<Inbox>::default();
        let bell = Arc::<Notify>::default();
        let store = self.store.open_another(inbox.clone()).await?;
        let lease = self.config().settings.lease.0;
        let tie = Arc::new(Tie { proxy: store.proxy, patience: lease, bell: bell.clone(), is_cut_off: false.into() });
        let (state, courier) = State::new(lease);
        let member = Arc::new(Member { store, inbox, tie, state: state.into(), ended: CancellationToken::new() });
        self.queues.share(Some(member.tie.clone()), brings);
        self.roster.report_moves(Some(bell));
        self.cluster.member.store(Some(member.clone()));
        let first_turn = self.take_turn(&member).await;

        let network = self.clone();
        tokio::spawn(async move {
            let upkeep = async { tokio::join!(network.catch_up(&member), network.hand_out(courier)) };
            tokio::select! {
                () = network.keep_in_step(&member) => {}
                _ = upkeep => {}
            }
            member.ended.cancel();
        });
        first_turn
    }

    pub fn is_in_cluster(&self) -> bool {
        self.cluster.member.load().is_some()
    }

    /// Returns whether this proxy is in a cluster and cannot reach the database.
    pub fn is_cut_off(&self) -> bool {
        self.cluster.member.load().as_ref().is_some_and(|member| member.tie.is_cut_off())
    }

    /// Call this once all players have left the proxy.
    pub async fn leave_cluster(&self) {
        if let Some(member) = self.cluster.member.load_full() {
            member.change(|state| state.peers.is_leaving = true);
            _ = tokio::time::timeout(FAREWELL, member.ended.cancelled()).await;
        }
    }

    /// Makes this proxy standalone. Returns `false` if the cluster is still needed.
    async fn stand_alone(&self, member: &Member) -> bool {
        let Ok(_changing) = self.cluster.changing.try_lock() else { return false };
        let is_needed = || self.store.location.is_shared() || self.drain.is_begun() || !member.state().peers.is_alone();
        if is_needed() || member.store.clear_facts().await.is_err() {
            return false;
        }
        self.cluster.member.store(None);
        self.queues.share(None, true);
        self.roster.report_moves(None);
        member.state().players.grant_all();
        // The task that normally does the recovery is about to end.
        _ = self.mend_after_departure().await.map_err(Message::from);
        true
    }

    async fn mend_after_departure(&self) -> Stored<()> {
        self.mend_what_others_left().await.map(|()| self.cluster.departures.notify_one())
    }

    /// Cleans up the payments and rewards that stopped proxies left unfinished.
    async fn mend_what_others_left(&self) -> Stored<()> {
        if let refunded @ 1.. = self.accounts.refund_escrow().await? {
            tracing::warn!("refunded {refunded} payments for things that were never handed over");
        }
        if let doubtful @ 1.. = self.store.doubt_interrupted_rewards().await? {
            tracing::warn!("{doubtful} rewards may or may not have been handed over; `rewards` lists them");
        }
        Ok(())
    }
}
