//! Reads the shared cluster state, and writes to it in sync rounds. Only one proxy runs a round at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::time::{sleep, sleep_until};

use super::Member;
use super::messages::{self, Courier, Letters};
use super::peers::Peers;
use super::players::Players;
use crate::model::{Fact, Revision, Statement};
use crate::services::Network;
use crate::store::{Change, Stored};

/// SQLite has no change notifications, so it is polled this often.
const POLL: Duration = Duration::from_millis(10);
const RETRY: Duration = Duration::from_millis(100);
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct State {
    pub peers: Peers,
    pub players: Players,
    pub letters: Letters,
    known: Revision,
    /// Whether a proxy has left. Its unfinished work is recovered once the other proxies know that too.
    must_mend: bool,
    /// When the local copy was last known to be complete. If this is `None`, everything is read again.
    heard: Option<Instant>,
}

impl State {
    pub fn new(lease: Duration) -> (Self, Courier) {
        let (letters, courier) = Letters::new();
        let peers = Peers::new(lease);
        let players = Players::default();
        (Self { peers, players, letters, known: 0, must_mend: false, heard: None }, courier)
    }

    /// This is also true after the process was frozen, because the other proxies may have declared it dead.
    fn is_out_of_touch(&self) -> bool {
        self.heard.is_none_or(|heard| heard.elapsed() > self.peers.lease)
    }
}

impl Network {
    fn learn(&self, member: &Member, state: &mut State, facts: &[Fact], afresh: bool) {
        state.peers.learn(facts, afresh, member.store.proxy);
        state.players.learn(self, facts, afresh);
        self.queues.learn(facts, afresh);
        // A proxy that has just started has no players that old messages could be meant for.
        state
            .letters
            .learn(facts.iter().filter(|fact| state.known > 0 && fact.revision > state.known), member.store.proxy);
        state.known = facts.last().map_or(state.known, |last| last.revision.max(state.known));
    }

    fn use_turn(&self, member: &Member, facts: &[Fact]) -> Vec<Statement> {
        let state = &mut *member.state();
        self.learn(member, state, facts, false);
        state.peers.excuse_if_deaf_since(state.heard);
        let mut statements = state.peers.take_turn(member.store.proxy, self.drain.is_begun());
        if std::mem::take(&mut state.peers.may_have_lost_one) {
            let is_gone = |proxy| state.peers.beats_of(proxy).is_none();
            self.queues.abandon(is_gone);
            state.players.abandon(self, is_gone);
            state.must_mend = true;
        }
        statements.extend(state.players.take_turn(self));
        statements.extend(self.queues.take_turn());
        statements.extend(state.letters.take_turn());
        statements
    }

    pub(super) async fn take_turn(self: &Arc<Self>, member: &Arc<Member>) -> Stored<()> {
        let taking = async {
            // The full read happens before the sync round, so that other proxies do not wait for it.
            if member.state().is_out_of_touch() {
                self.read_facts(member, true).await?;
            }
            let network = self.clone();
            let deciding = member.clone();
            let known = member.state().known;
            let began = Instant::now();
            member
                .store
                .exchange_facts(known, move |facts| network.use_turn(&deciding, &facts))
                .await
                .map(|latest| (latest, began))
        };
        let (turn, mut state) = (taking.await, member.state());
        state.known = turn.as_ref().map_or(state.known, |(latest, _)| state.known.max(*latest));
        state.heard = turn.as_ref().ok().map(|(_, began)| *began);
        state.players.end_turn(turn.is_ok());
        state.letters.end_turn(turn.is_ok());
        self.queues.end_turn(turn.is_ok());
        if turn.is_ok() && std::mem::take(&mut state.must_mend) {
            member.inbox.add(Change::Departure);
        }
        turn.map(drop)
    }

    async fn read_facts(self: &Arc<Self>, member: &Arc<Member>, afresh: bool) -> Stored<()> {
        let network = self.clone();
        let learner = member.clone();
        let known = if afresh { 0 } else { member.state().known };
        let learning =
            member.store.facts_since(known, move |facts| network.learn(&learner, &mut learner.state(), &facts, afresh));
        learning.await.inspect_err(|_| member.state().heard = None)
    }

    fn turn_is_due(&self, member: &Member) -> Instant {
        let state = member.state();
        let has_news = state.is_out_of_touch() || state.players.has_news(self) || state.letters.has_news();
        let own = if has_news { Instant::now() } else { state.peers.next_turn(self.drain.is_begun()) };
        self.queues.wants_turn().map_or(own, |due| due.min(own))
    }

    /// Syncs until this proxy has left the cluster, or is the only one on SQLite.
    pub(super) async fn keep_in_step(self: &Arc<Self>, member: &Arc<Member>) {
        let is_polled = !self.store.location.is_shared();
        let mut next_sweep = Instant::now() + SWEEP_INTERVAL;
        while !self.stand_alone(member).await {
            let is_leaving = member.state().peers.is_leaving;
            let due = self.turn_is_due(member);
            let step = if due <= Instant::now() {
                self.take_turn(member).await
            } else {
                tokio::select! {
                    biased;
                    () = member.inbox.facts.notified() => {}
                    () = sleep(POLL), if is_polled => {}
                    () = member.tie.bell.notified() => continue,
                    () = sleep_until(due.into()) => continue,
                }
                self.read_facts(member, false).await
            };
            match (member.tie.is_cut_off.swap(step.is_err(), Ordering::Relaxed), &step) {
                (false, Err(error)) => {
                    tracing::error!("{error}; players play on, and nobody is admitted or charged until it is back")
                }
                (true, Ok(())) => tracing::info!("the database is back"),
                _ => {}
            }
            if step.is_err() {
                sleep(RETRY).await;
            } else if is_leaving {
                return;
            } else if Instant::now() >= next_sweep {
                next_sweep = Instant::now() + SWEEP_INTERVAL;
                _ = member.store.sweep_facts(messages::PREFIX).await;
            }
        }
    }
}
