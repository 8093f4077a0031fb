//! The slow part of going to a server: waiting in its line, logging in, or waiting for it to answer.

use std::future::pending;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout_at};

use super::Proxy;
use super::backends::{Backend, LoggedIn, PROBE_INTERVAL};
use crate::player::{Awaited, TripEvent};
use crate::protocol::Version;
use crate::protocol::forwarding::Identity;
use crate::routing::{Position, Server, Ticket};

/// Places are polled, so that one admission does not wake everyone in a long line.
const POSITION_INTERVAL: Duration = Duration::from_secs(1);

pub enum Progress {
    Event(TripEvent),
    Arrived(Box<LoggedIn>, Ticket),
}

type Leg = Pin<Box<dyn Future<Output = Progress> + Send>>;

pub struct Trip {
    proxy: Arc<Proxy>,
    version: Version,
    identity: Arc<Identity>,
    state: State,
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    InLine {
        backend: Arc<Backend>,
        ticket: Ticket,
        told: Option<Position>,
        next_look: Instant,
    },
    UnderWay(Leg),
}

impl Trip {
    pub fn new(proxy: Arc<Proxy>, version: Version, identity: Arc<Identity>) -> Self {
        Self { proxy, version, identity, state: State::Idle }
    }

    pub fn abandon(&mut self) {
        self.state = State::Idle;
    }

    pub fn approach(&mut self, server: &Arc<Server>) {
        let backend = self.proxy.backends.get(server);
        self.state = State::InLine { ticket: backend.queue.join(), backend, told: None, next_look: Instant::now() };
    }

    pub fn wait_for(&mut self, delay: Duration, servers: Vec<Awaited>) {
        self.state = State::UnderWay(Box::pin(watch(self.proxy.clone(), delay, servers)));
    }

    /// Safe to cancel: all of a trip's state is in `self`.
    pub async fn next(&mut self) -> Progress {
        loop {
            match &mut self.state {
                State::Idle => return pending().await,
                State::UnderWay(leg) => {
                    let progress = leg.await;
                    self.state = State::Idle;
                    return progress;
                }
                State::InLine { ticket, told, next_look, .. } => {
                    if timeout_at(*next_look, ticket.admitted()).await.is_ok() {
                        self.log_in();
                        continue;
                    }
                    *next_look = Instant::now() + POSITION_INTERVAL;
                    if let Some(position) =
                        ticket.position().filter(|&position| told.replace(position) != Some(position))
                    {
                        return Progress::Event(TripEvent::Queued(position));
                    }
                }
            }
        }
    }

    fn log_in(&mut self) {
        let State::InLine { backend, ticket, .. } = std::mem::take(&mut self.state) else { return };
        let (config, version, identity) = (self.proxy.network.config(), self.version, self.identity.clone());
        self.state = State::UnderWay(Box::pin(async move {
            match backend.log_in(&config, version, &identity).await {
                Ok(logged_in) => Progress::Arrived(logged_in.into(), ticket),
                Err(setback) => Progress::Event(TripEvent::Failed(setback)),
            }
        }));
    }
}

/// Ends with the first server to answer, and any others that do by then, in the order given.
async fn watch(proxy: Arc<Proxy>, delay: Duration, servers: Vec<Awaited>) -> Progress {
    let not_before = Instant::now() + delay;
    let mut watches = JoinSet::new();
    for (rank, Awaited { server, after_restart }) in servers.into_iter().enumerate() {
        let (backend, config) = (proxy.backends.get(&server), proxy.network.config());
        watches.spawn(async move {
            while after_restart && backend.answers(&config).await {
                sleep(PROBE_INTERVAL).await;
            }
            tokio::time::sleep_until(not_before).await;
            while !backend.answers(&config).await {
                sleep(PROBE_INTERVAL).await;
            }
            (rank, server)
        });
    }
    let Some(first) = watches.join_next().await else { return pending().await };
    // A moment for the others, so that a server that answers but will not do cannot hide one that would.
    sleep(PROBE_INTERVAL / 10).await;
    let mut answering: Vec<_> =
        [first].into_iter().chain(std::iter::from_fn(|| watches.try_join_next())).flatten().collect();
    answering.sort_by_key(|(rank, _)| *rank);
    Progress::Event(TripEvent::Answering(answering.into_iter().map(|(_, server)| server).collect()))
}
