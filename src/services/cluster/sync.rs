//! Reads the shared cluster state, and writes to it in sync rounds. Only one proxy runs a round at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::time::{sleep, sleep_until};

use super::Cluster;
use super::Member;
use super::messages::{self, MessageQueue, MessageReceiver};
use super::peers::Peers;
use super::players::ClusterPlayers;
use crate::model::{ClusterEntry, ClusterUpdate, Revision};
use crate::store::{Change, StoreResult};

/// SQLite has no change notifications, so it is polled this often.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);

pub struct SyncState {
    pub peers: Peers,
    pub(super) players: ClusterPlayers,
    pub(super) messages: MessageQueue,
    known: Revision,
    /// Whether a proxy has left. Its unfinished work is recovered once the other proxies know that too.
    needs_recovery: bool,
    /// When the local copy was last known to be complete. If this is `None`, everything is read again.
    last_synced: Option<Instant>,
}

impl SyncState {
    pub(super) fn new(lease: Duration) -> (Self, MessageReceiver) {
        let (messages, channel) = MessageQueue::new();
        let peers = Peers::new(lease);
        let players = ClusterPlayers::default();
        (Self { peers, players, messages, known: 0, needs_recovery: false, last_synced: None }, channel)
    }

    /// This is also true after the process was frozen, because the other proxies may have declared it dead.
    fn is_stale(&self) -> bool {
        self.last_synced.is_none_or(|last_synced| last_synced.elapsed() > self.peers.lease)
    }
}

impl Cluster {
    fn apply_remote(&self, member: &Member, state: &mut SyncState, facts: &[ClusterEntry], is_full_reload: bool) {
        state.peers.apply_remote(facts, is_full_reload, member.store.proxy);
        state.players.apply_remote(self, facts, is_full_reload);
        self.queues.apply_remote(facts, is_full_reload);
        // A proxy that has just started has no players that old messages could be meant for.
        state.messages.apply_remote(
            facts.iter().filter(|fact| state.known > 0 && fact.revision > state.known),
            member.store.proxy,
        );
        state.known = facts.last().map_or(state.known, |last| last.revision.max(state.known));
    }

    fn build_sync_writes(&self, member: &Member, facts: &[ClusterEntry]) -> Vec<ClusterUpdate> {
        let state = &mut *member.state();
        self.apply_remote(member, state, facts, false);
        state.peers.extend_leases_if_stalled(state.last_synced);
        let mut statements = state.peers.start_sync_round(member.store.proxy, self.drain.is_begun());
        if std::mem::take(&mut state.peers.may_have_lost_peer) {
            let is_gone = |proxy| state.peers.heartbeat_count(proxy).is_none();
            self.queues.abandon(is_gone);
            state.players.abandon(self, is_gone);
            state.needs_recovery = true;
        }
        statements.extend(state.players.start_sync_round(self));
        statements.extend(self.queues.start_sync_round());
        statements.extend(state.messages.start_sync_round());
        statements
    }

    pub(super) async fn start_sync_round(self: &Arc<Self>, member: &Arc<Member>) -> StoreResult<()> {
        let taking = async {
            // The full read happens before the sync round, so that other proxies do not wait for it.
            if member.state().is_stale() {
                self.read_cluster_state(member, true).await?;
            }
            let cluster = self.clone();
            let deciding = member.clone();
            let known = member.state().known;
            let began = Instant::now();
            member
                .store
                .sync_cluster_state(known, move |facts| cluster.build_sync_writes(&deciding, &facts))
                .await
                .map(|latest| (latest, began))
        };
        let (turn, mut state) = (taking.await, member.state());
        state.known = turn.as_ref().map_or(state.known, |(latest, _)| state.known.max(*latest));
        state.last_synced = turn.as_ref().ok().map(|(_, began)| *began);
        state.players.end_sync_round(turn.is_ok());
        state.messages.end_sync_round(turn.is_ok());
        self.queues.end_sync_round(turn.is_ok());
        if turn.is_ok() && std::mem::take(&mut state.needs_recovery) {
            member.inbox.add(Change::Departure);
        }
        turn.map(drop)
    }

    async fn read_cluster_state(self: &Arc<Self>, member: &Arc<Member>, is_full_reload: bool) -> StoreResult<()> {
        let cluster = self.clone();
        let learner = member.clone();
        let known = if is_full_reload { 0 } else { member.state().known };
        let learning = member.store.cluster_state_since(known, move |facts| {
            cluster.apply_remote(&learner, &mut learner.state(), &facts, is_full_reload)
        });
        learning.await.inspect_err(|_| member.state().last_synced = None)
    }

    fn next_sync_at(&self, member: &Member) -> Instant {
        let state = member.state();
        let has_changes = state.is_stale() || state.players.has_changes(self) || state.messages.has_changes();
        let own = if has_changes { Instant::now() } else { state.peers.next_sync(self.drain.is_begun()) };
        self.queues.next_sync_at().map_or(own, |due| due.min(own))
    }

    /// Syncs until this proxy has left the cluster, or is the only one on SQLite.
    pub(super) async fn run_sync_loop(self: &Arc<Self>, member: &Arc<Member>) {
        let is_polled = !self.store.location.is_shared();
        let mut next_sweep = Instant::now() + SWEEP_INTERVAL;
        while !self.try_leave(member).await {
            let is_leaving = member.state().peers.is_leaving;
            let due = self.next_sync_at(member);
            let step = if due <= Instant::now() {
                self.start_sync_round(member).await
            } else {
                tokio::select! {
                    biased;
                    () = member.inbox.facts.notified() => {}
                    () = sleep(POLL_INTERVAL), if is_polled => {}
                    () = member.cluster_link.notify.notified() => continue,
                    () = sleep_until(due.into()) => continue,
                }
                self.read_cluster_state(member, false).await
            };
            match (member.cluster_link.is_cut_off.swap(step.is_err(), Ordering::Relaxed), &step) {
                (false, Err(error)) => {
                    tracing::error!(
                        "{error}. Online players can keep playing, but nobody can join or pay until the database is back."
                    )
                }
                (true, Ok(())) => tracing::info!("the database is back"),
                _ => {}
            }
            if step.is_err() {
                sleep(RETRY_INTERVAL).await;
            } else if is_leaving {
                return;
            } else if Instant::now() >= next_sweep {
                next_sweep = Instant::now() + SWEEP_INTERVAL;
                _ = member.store.prune_cluster_state(messages::PREFIX).await;
            }
        }
    }
}
