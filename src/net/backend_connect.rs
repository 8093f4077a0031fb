//! The asynchronous part of a server switch: waiting in the queue, logging in, or waiting for the server to come up.

use std::future::pending;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout, timeout_at};

use super::NetState;
use super::backends::{Backend, BackendConnection, CookieRelay, LoginFailure, PROBE_INTERVAL};
use super::refusals::{RefusalHistory, RefusalVerdict};
use crate::hosting::properties::Whitelist;
use crate::lang::events::{EventDecision, EventKind};
use crate::player::{
    ConnectEvent, ConnectFailure, ConnectRequest, CookieRequest, PlayerHandle, PlayerRequest, WatchedServer,
};
use crate::protocol::Version;
use crate::protocol::disconnect::DisconnectCause;
use crate::protocol::text::Text;
use crate::routing::{QueuePosition, QueuePriority, SavedPlace, Server, Ticket};
use crate::text::messages::message;

/// Positions are polled, so that one admission does not wake everyone in a long queue. The action bar fades after two
/// seconds.
const POSITION_INTERVAL: Duration = Duration::from_secs(1);
/// A player who is delayed only by the admission rate waits this long before being treated as queued.
const BRIEF_WAIT: Duration = Duration::from_secs(1);
/// After this many login timeouts the player is assumed to be the cause, and must not keep blocking the queue.
const MAX_TIMEOUTS: u32 = 5;
/// A plugin kicks the players first, and the server closes its port only after every plugin has stopped.
const RESTART_WATCH_TIME: Duration = Duration::from_secs(30);

type BoxedFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;

pub enum ConnectProgress {
    Event(ConnectEvent),
    Arrived(Box<BackendConnection>, Ticket),
}

enum ConnectOutcome {
    Progress(ConnectProgress),
    SlotAcquired(Ticket),
    Queued(PlayerQueueState, QueuePosition),
}

impl From<ConnectFailure> for ConnectOutcome {
    fn from(failure: ConnectFailure) -> Self {
        Self::Progress(ConnectProgress::Event(ConnectEvent::Failed(failure)))
    }
}

struct PlayerQueueState {
    ticket: Ticket,
    since: Instant,
    /// This is `None` once the player has been admitted.
    next_position_check: Option<Instant>,
    timeouts: u32,
    refusals: RefusalHistory,
    was_refused: bool,
}

impl PlayerQueueState {
    fn new(ticket: Ticket) -> Self {
        let now = Instant::now();
        Self {
            ticket,
            since: now,
            next_position_check: Some(now),
            timeouts: 0,
            refusals: RefusalHistory::default(),
            was_refused: false,
        }
    }

    async fn next(&mut self) -> ConnectEvent {
        let Some(next_position_check) = self.next_position_check else { return pending().await };
        _ = timeout_at(next_position_check.into(), self.ticket.admitted()).await;
        let position = self.ticket.position();
        self.next_position_check = position.map(|_| Instant::now() + POSITION_INTERVAL);
        let called = || ConnectEvent::Admitted {
            after_outage: self.ticket.queue.with_state(|queue_state| queue_state.rate.has_failed_since(self.since)),
        };
        position.map_or_else(called, ConnectEvent::Position)
    }
}

pub struct BackendConnector {
    context: ConnectContext,
    current_task: Option<BoxedFuture<ConnectOutcome>>,
    /// The cookie requests of the backend that the current task is logging in to.
    cookie_requests: Option<mpsc::Receiver<CookieRequest>>,
    queue_state: Option<PlayerQueueState>,
    restart_watch: Option<BoxedFuture<ConnectEvent>>,
    /// The player's slots in the queues of dimensions.
    dimension_slots: Vec<Ticket>,
}

#[derive(Clone)]
struct ConnectContext {
    net_state: Arc<NetState>,
    version: Version,
    player: Arc<PlayerHandle>,
}

impl BackendConnector {
    pub fn new(net_state: Arc<NetState>, version: Version, player: Arc<PlayerHandle>) -> Self {
        Self {
            context: ConnectContext { net_state, version, player },
            current_task: None,
            cookie_requests: None,
            queue_state: None,
            restart_watch: None,
            dimension_slots: Vec::new(),
        }
    }

    pub fn cancel(&mut self) {
        self.current_task = None;
        self.cookie_requests = None;
    }

    /// Call this when the player has disconnected.
    pub fn end(&mut self) {
        if let Some(queue_state) = self.queue_state.take() {
            queue_state.ticket.leave_and_hold_place();
        }
        (self.current_task, self.restart_watch, self.dimension_slots) = (None, None, Vec::new());
    }

    pub fn hand_over(&mut self) {
        self.queue_state
            .take()
            .map(|queue_state| queue_state.ticket)
            .into_iter()
            .chain(self.dimension_slots.drain(..))
            .for_each(|ticket| ticket.hand_over());
    }

    pub fn connect(&mut self, connect: ConnectRequest) {
        let queue_state = self.queue_state.take_if(|queue_state| queue_state.ticket.queue.name == connect.queue);
        let (sender, receiver) = mpsc::channel(1);
        self.cookie_requests = Some(receiver);
        self.current_task = Some(Box::pin(self.context.clone().connect(connect, queue_state, CookieRelay(sender))));
    }

    pub fn watch_servers(&mut self, delay: Duration, servers: Vec<WatchedServer>) {
        self.current_task = Some(Box::pin(wait_until_reachable(self.context.net_state.clone(), delay, servers)));
    }

    pub fn join_queue(&mut self, queue: &str, priority: QueuePriority) {
        self.queue_state =
            Some(PlayerQueueState::new(self.context.net_state.services.queues.get(queue).join(priority)));
    }

    pub fn requeue(&mut self, ticket: Ticket) {
        self.queue_state = Some(PlayerQueueState::new(ticket)).inspect(|queue_state| queue_state.ticket.requeue());
    }

    /// Finds out whether a server that has kicked the player is restarting. `ticket` is the player's slot there.
    pub fn watch_for_restart(&mut self, server: &Arc<Server>, ticket: &Ticket) {
        let net_state = self.context.net_state.clone();
        let queue = ticket.queue.clone();
        let place = ticket.saved_place();
        let backend = net_state.backends.get(server, &net_state.services);
        let kicked_at = Instant::now();
        let outage = async move {
            while !queue.with_state(|queue_state| queue_state.rate.has_failed_since(kicked_at))
                && backend.was_recently_reachable(&net_state.services.config()).await
            {
                sleep(PROBE_INTERVAL / 2).await;
            }
        };
        self.restart_watch = Some(Box::pin(async move {
            timeout(RESTART_WATCH_TIME, outage)
                .await
                .ok()
                .and(place)
                .map_or(ConnectEvent::StayedUp, ConnectEvent::WentDown)
        }));
    }

    pub fn rejoin(&mut self, queue: &str, place: SavedPlace) {
        self.queue_state = Some(PlayerQueueState::new(self.context.net_state.services.queues.get(queue).rejoin(place)));
    }

    pub fn update_priority(&self, priority: QueuePriority) {
        if let Some(queue_state) = &self.queue_state {
            queue_state.ticket.update_priority(priority);
        }
    }

    pub fn leave_queue(&mut self) {
        self.queue_state = None;
    }

    pub fn release_slot(&mut self, queue: &str) {
        self.dimension_slots.retain(|slot| slot.queue.name != queue);
    }

    /// This method is cancel-safe, because all of the state is in `self`.
    pub async fn next(&mut self) -> ConnectProgress {
        let Self { current_task, queue_state, cookie_requests, restart_watch, .. } = self;
        let outcome = tokio::select! {
            biased;
            Some(outcome) = async { Some(current_task.as_mut()?.await) } => outcome,
            Some(request) = async { cookie_requests.as_mut()?.recv().await } => {
                return ConnectProgress::Event(ConnectEvent::CookieWanted(request));
            }
            Some(event) = async { Some(queue_state.as_mut()?.next().await) } => return ConnectProgress::Event(event),
            Some(event) = async { Some(restart_watch.as_mut()?.await) } => {
                self.restart_watch = None;
                return ConnectProgress::Event(event);
            }
            else => pending().await,
        };
        self.cancel();
        match outcome {
            ConnectOutcome::Progress(progress) => progress,
            ConnectOutcome::SlotAcquired(ticket) => {
                self.dimension_slots.push(ticket);
                ConnectProgress::Event(ConnectEvent::SlotAcquired)
            }
            ConnectOutcome::Queued(queue_state, position) => {
                self.queue_state = Some(PlayerQueueState {
                    next_position_check: Some(Instant::now() + POSITION_INTERVAL),
                    ..queue_state
                });
                ConnectProgress::Event(ConnectEvent::Queued(position))
            }
        }
    }
}

impl ConnectContext {
    async fn connect(
        self,
        ConnectRequest { queue, priority, may_wait, server }: ConnectRequest,
        queue_state: Option<PlayerQueueState>,
        cookies: CookieRelay,
    ) -> ConnectOutcome {
        let services = &self.net_state.services;
        if let Some(server) = &server {
            match services
                .plugins
                .decide(&self.player, EventKind::Choose { server: server.name.clone(), queued: queue_state.is_some() })
                .await
            {
                EventDecision::Allow => {}
                EventDecision::Deny(reason) => {
                    return ConnectFailure::Denied(
                        reason.unwrap_or_else(|| message!("entry.no-permission", world = server.name)),
                    )
                    .into();
                }
                EventDecision::Redirect(name) => {
                    return ConnectOutcome::Progress(ConnectProgress::Event(ConnectEvent::Redirected(name)));
                }
            }
        }
        let config = services.config();
        let queue = services.queues.get(&queue);
        let backend = server.map(|server| self.net_state.backends.get(&server, services));
        let is_new = queue_state.is_none();
        let has_waited =
            !is_new || queue.with_state(|queue_state| queue_state.is_held_for(priority.player, Instant::now()));
        if let Some(backend) = backend.as_ref().filter(|_| {
            !has_waited && queue.with_state(|queue_state| queue_state.rate.is_down() && !queue_state.rate.is_held())
        }) && !backend.is_reachable(&config, Instant::now()).await
        {
            return ConnectFailure::Unreachable.into();
        }
        let mut queue_state = queue_state.unwrap_or_else(|| PlayerQueueState::new(queue.join(priority)));
        if is_new && !queue_state.ticket.is_decided().await {
            return ConnectFailure::Denied(message!("command.unavailable")).into();
        }
        if is_new && queue.with_state(|queue_state| queue_state.has_room_for(priority)) {
            _ = timeout(BRIEF_WAIT, queue_state.ticket.admitted()).await;
        }
        loop {
            if let Some(position) = queue_state.ticket.position() {
                return if may_wait {
                    ConnectOutcome::Queued(queue_state, position)
                } else {
                    ConnectFailure::Full.into()
                };
            }
            let Some(backend) = &backend else { return ConnectOutcome::SlotAcquired(queue_state.ticket) };
            match backend.log_in(&config, self.version, &self.player.identity, &cookies).await {
                Ok(logged_in) => {
                    queue_state.ticket.end_head_start();
                    return ConnectOutcome::Progress(ConnectProgress::Arrived(logged_in.into(), queue_state.ticket));
                }
                Err(LoginFailure::Refused(reason)) => {
                    if !queue_state.was_refused {
                        tracing::info!("{} refused {}: {:?}", queue.name, self.player.name(), reason.to_string());
                        if Whitelist::is_refusal(&reason.to_string()) {
                            tracing::warn!("{} has its own whitelist on: {}", queue.name, Whitelist::ADVICE);
                        }
                    }
                    let kept = if has_waited { self.keep_place(backend, queue_state, &reason).await } else { None };
                    let Some(kept) = kept else { return ConnectFailure::Refused(reason).into() };
                    queue_state = kept;
                }
                Err(LoginFailure::HungUp) => return ConnectFailure::Lost.into(),
                Err(_) if !has_waited => return ConnectFailure::Unreachable.into(),
                Err(LoginFailure::Timeout) if queue_state.timeouts == MAX_TIMEOUTS => {
                    return ConnectFailure::Lost.into();
                }
                Err(failure) => {
                    queue_state.timeouts += u32::from(matches!(failure, LoginFailure::Timeout));
                    queue_state.ticket.requeue();
                }
            }
        }
    }

    /// Puts a refused player back in the queue. Returns `None` if the refusal is about this player alone.
    async fn keep_place(
        &self,
        backend: &Backend,
        mut queue_state: PlayerQueueState,
        reason: &Text,
    ) -> Option<PlayerQueueState> {
        let player = self.player.identity.profile.id;
        let queue = queue_state.ticket.queue.clone();
        let verdict =
            backend.refusals().judge(player, &mut queue_state.refusals, DisconnectCause::of(reason), Instant::now());
        match verdict {
            RefusalVerdict::PlayerRefused => return None,
            RefusalVerdict::Retry => queue_state.ticket.requeue_refused(),
            RefusalVerdict::Trial(end) => {
                let place = queue_state.ticket.saved_place()?;
                drop(queue_state.ticket);
                tokio::time::sleep_until(end.into()).await;
                queue_state.ticket = queue.rejoin(place);
            }
        }
        if !std::mem::replace(&mut queue_state.was_refused, true) {
            let notice = message!("queue.refused", server = queue.name).with_text("reason", reason.clone());
            self.player.offer(PlayerRequest::Tell(notice));
        }
        Some(queue_state)
    }
}

/// Waits until one of the servers is reachable. Returns all that are reachable by then, in the order given.
async fn wait_until_reachable(
    net_state: Arc<NetState>,
    delay: Duration,
    servers: Vec<WatchedServer>,
) -> ConnectOutcome {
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
    ConnectOutcome::Progress(ConnectProgress::Event(ConnectEvent::ServersUp(
        answering.into_iter().map(|(_, server)| server).collect(),
    )))
}
