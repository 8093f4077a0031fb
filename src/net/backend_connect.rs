//! Does the waiting that a server switch needs. The decisions are made in `player/switch/`.

use std::future::pending;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::NetState;
use super::backends::{BackendConnection, CookieRelay, PROBE_INTERVAL};
use crate::player::{ConnectEvent, ConnectRequest, CookieRequest, PlayerHandle, WatchedServer};
use crate::protocol::Version;
use crate::routing::{Server, TicketWatch};

pub enum ConnectProgress {
    Event(ConnectEvent),
    Arrived(Box<BackendConnection>),
}

type Task = Option<BoxFuture<'static, ConnectProgress>>;

pub struct BackendConnector {
    net_state: Arc<NetState>,
    version: Version,
    player: Arc<PlayerHandle>,
    request: Task,
    /// The cookie requests of the backend that the current request is logging in to.
    cookie_requests: Option<mpsc::Receiver<CookieRequest>>,
    ticket_watch: Task,
    restart_watch: Task,
}

impl BackendConnector {
    pub fn new(net_state: Arc<NetState>, version: Version, player: Arc<PlayerHandle>) -> Self {
        Self {
            net_state,
            version,
            player,
            request: None,
            cookie_requests: None,
            ticket_watch: None,
            restart_watch: None,
        }
    }

    /// Starts a request, and cancels the previous one.
    pub fn start(&mut self, request: ConnectRequest) {
        let net_state = self.net_state.clone();
        let player = self.player.clone();
        self.cookie_requests = None;
        self.request =
            match request {
                ConnectRequest::AskPlugins(event) => task(async move {
                    ConnectEvent::PluginsDecided(net_state.services.plugins.decide(&player, *event).await)
                }),
                ConnectRequest::Probe(server) => task(async move {
                    let backend = net_state.backends.get(&server, &net_state.services);
                    ConnectEvent::Probed(backend.is_reachable(&net_state.services.config(), Instant::now()).await)
                }),
                ConnectRequest::ConfirmTicket(ticket) => {
                    task(async move { ConnectEvent::TicketConfirmed(ticket.is_decided().await) })
                }
                ConnectRequest::AwaitSlot(ticket) => task(wait_for_admission(ticket)),
                ConnectRequest::LogIn(server) => {
                    let (sender, receiver) = mpsc::channel(1);
                    self.cookie_requests = Some(receiver);
                    Some(log_in(net_state, server, self.version, player, CookieRelay(sender)).boxed())
                }
                ConnectRequest::WatchServers(delay, servers) => {
                    task(wait_until_reachable(net_state, delay, servers).map(ConnectEvent::ServersUp))
                }
            };
    }

    pub fn cancel(&mut self) {
        self.request = None;
        self.cookie_requests = None;
    }

    pub fn watch_ticket(&mut self, ticket: TicketWatch) {
        self.ticket_watch = task(wait_for_admission(ticket));
    }

    pub fn watch_for_restart(&mut self, server: &Arc<Server>, time_limit: Duration) {
        let net_state = self.net_state.clone();
        let queue = net_state.services.queues.get(&server.name);
        let backend = net_state.backends.get(server, &net_state.services);
        let kicked_at = Instant::now();
        let outage = async move {
            while !queue.with_state(|state| state.rate.has_failed_since(kicked_at))
                && backend.was_recently_reachable(&net_state.services.config()).await
            {
                sleep(PROBE_INTERVAL / 2).await;
            }
        };
        self.restart_watch = task(async move {
            if timeout(time_limit, outage).await.is_ok() { ConnectEvent::WentDown } else { ConnectEvent::StayedUp }
        });
    }

    /// This method is cancel-safe, because all of the state is in `self`.
    pub async fn next(&mut self) -> ConnectProgress {
        let Self { request, cookie_requests, ticket_watch, restart_watch, .. } = self;
        tokio::select! {
            biased;
            Some(progress) = finish(request) => {
                *cookie_requests = None;
                progress
            }
            Some(cookie_request) = async { cookie_requests.as_mut()?.recv().await } => {
                ConnectProgress::Event(ConnectEvent::CookieWanted(cookie_request))
            }
            Some(progress) = finish(ticket_watch) => progress,
            Some(progress) = finish(restart_watch) => progress,
            else => pending().await,
        }
    }
}

fn task(event: impl Future<Output = ConnectEvent> + Send + 'static) -> Task {
    Some(event.map(ConnectProgress::Event).boxed())
}

/// Waits for the task, if there is one, and then removes it.
async fn finish(task: &mut Task) -> Option<ConnectProgress> {
    let progress = task.as_mut()?.await;
    *task = None;
    Some(progress)
}

async fn wait_for_admission(ticket: TicketWatch) -> ConnectEvent {
    ticket.admitted().await;
    ConnectEvent::TicketAdmitted
}

async fn log_in(
    net_state: Arc<NetState>,
    server: Arc<Server>,
    version: Version,
    player: Arc<PlayerHandle>,
    cookies: CookieRelay,
) -> ConnectProgress {
    let backend = net_state.backends.get(&server, &net_state.services);
    match backend.log_in(&net_state.services.config(), version, &player.identity, &cookies).await {
        Ok(logged_in) => ConnectProgress::Arrived(logged_in.into()),
        Err(failure) => ConnectProgress::Event(ConnectEvent::LoginFailed(failure)),
    }
}

/// Waits until one of the servers is reachable. Returns all that are reachable by then, in the order given.
async fn wait_until_reachable(net_state: Arc<NetState>, delay: Duration, servers: Vec<WatchedServer>) -> Vec<String> {
    let not_before = Instant::now() + delay;
    let mut watches = JoinSet::new();
    for (rank, WatchedServer { server, after_restart }) in servers.into_iter().enumerate() {
        let backend = net_state.backends.get(&server, &net_state.services);
        let config = net_state.services.config();
        watches.spawn(async move {
            while after_restart && backend.was_recently_reachable(&config).await {
                sleep(PROBE_INTERVAL).await;
            }
            tokio::time::sleep_until(not_before.into()).await;
            while !backend.was_recently_reachable(&config).await {
                sleep(PROBE_INTERVAL).await;
            }
            (rank, server.name.clone())
        });
    }
    let Some(first) = watches.join_next().await else { return pending().await };
    // The other servers get a moment too, so that a reachable server that rejects the player cannot hide one that would
    // not.
    sleep(PROBE_INTERVAL / 10).await;
    let mut answering: Vec<_> =
        [first].into_iter().chain(std::iter::from_fn(|| watches.try_join_next())).flatten().collect();
    answering.sort();
    answering.into_iter().map(|(_, server)| server).collect()
}
