//! The asynchronous part of a server switch: waiting in the queue, logging in, or waiting for the server to come up.

use std::future::pending;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout, timeout_at};

use super::Proxy;
use super::backends::{Backend, CookieRelay, Failure, LoggedIn, PROBE_INTERVAL};
use super::refusals::{RefusalHistory, Verdict};
use crate::hosting::properties::Whitelist;
use crate::lang::events::{Happening, Ruling};
use crate::player::{Approach, Awaited, CookieRequest, Handle, Order, Setback, TripEvent};
use crate::protocol::Version;
use crate::protocol::disconnect::Cause;
use crate::protocol::text::Text;
use crate::routing::{Claim, Position, SavedPlace, Server, Ticket};
use crate::text::messages::message;

/// Positions are polled, so that one admission does not wake everyone in a long queue. The action bar fades after two
/// seconds.
const POSITION_INTERVAL: Duration = Duration::from_secs(1);
/// A player who is delayed only by the admission rate waits this long before being treated as queued.
const BRIEF_WAIT: Duration = Duration::from_secs(1);
/// After this many login timeouts the player is assumed to be the cause, and must not keep blocking the queue.
const MAX_TIMEOUTS: u32 = 5;
/// A plugin kicks the players first, and the server closes its port only after every plugin has stopped.
const RESTART_WATCH: Duration = Duration::from_secs(30);

type Task<T> = Pin<Box<dyn Future<Output = T> + Send>>;

pub enum Progress {
    Event(TripEvent),
    Arrived(Box<LoggedIn>, Ticket),
}

enum Ending {
    Progress(Progress),
    Seated(Ticket),
    InLine(InLine, Position),
}

impl From<Setback> for Ending {
    fn from(setback: Setback) -> Self {
        Self::Progress(Progress::Event(TripEvent::Failed(setback)))
    }
}

struct InLine {
    ticket: Ticket,
    since: Instant,
    /// This is `None` once the player has been admitted.
    next_look: Option<Instant>,
    timeouts: u32,
    refusals: RefusalHistory,
    was_refused: bool,
}

impl InLine {
    fn new(ticket: Ticket) -> Self {
        let now = Instant::now();
        Self {
            ticket,
            since: now,
            next_look: Some(now),
            timeouts: 0,
            refusals: RefusalHistory::default(),
            was_refused: false,
        }
    }

    async fn next(&mut self) -> TripEvent {
        let Some(next_look) = self.next_look else { return pending().await };
        _ = timeout_at(next_look.into(), self.ticket.admitted()).await;
        let position = self.ticket.position();
        self.next_look = position.map(|_| Instant::now() + POSITION_INTERVAL);
        let called = || TripEvent::Called {
            after_outage: self.ticket.queue.look(|line| line.pace.has_failed_since(self.since)),
        };
        position.map_or_else(called, TripEvent::Standing)
    }
}

pub struct Trip {
    traveller: Traveller,
    leg: Option<Task<Ending>>,
    /// The cookie requests of the backend that the current task is logging in to.
    cookie_requests: Option<mpsc::Receiver<CookieRequest>>,
    line: Option<InLine>,
    restart_watch: Option<Task<TripEvent>>,
    /// The player's slots in the queues of dimensions.
    seats: Vec<Ticket>,
}

#[derive(Clone)]
struct Traveller {
    proxy: Arc<Proxy>,
    version: Version,
    player: Arc<Handle>,
}

impl Trip {
    pub fn new(proxy: Arc<Proxy>, version: Version, player: Arc<Handle>) -> Self {
        Self {
            traveller: Traveller { proxy, version, player },
            leg: None,
            cookie_requests: None,
            line: None,
            restart_watch: None,
            seats: Vec::new(),
        }
    }

    pub fn abandon(&mut self) {
        self.leg = None;
        self.cookie_requests = None;
    }

    /// Call this when the player has disconnected.
    pub fn end(&mut self) {
        if let Some(line) = self.line.take() {
            line.ticket.step_away();
        }
        (self.leg, self.restart_watch, self.seats) = (None, None, Vec::new());
    }

    pub fn hand_over(&mut self) {
        self.line
            .take()
            .map(|line| line.ticket)
            .into_iter()
            .chain(self.seats.drain(..))
            .for_each(|ticket| ticket.hand_over());
    }

    pub fn approach(&mut self, approach: Approach) {
        let line = self.line.take_if(|line| line.ticket.queue.name == approach.queue);
        let (sender, receiver) = mpsc::channel(1);
        self.cookie_requests = Some(receiver);
        self.leg = Some(Box::pin(self.traveller.clone().approach(approach, line, CookieRelay(sender))));
    }

    pub fn wait_for(&mut self, delay: Duration, servers: Vec<Awaited>) {
        self.leg = Some(Box::pin(watch(self.traveller.proxy.clone(), delay, servers)));
    }

    pub fn line_up(&mut self, queue: &str, claim: Claim) {
        self.line = Some(InLine::new(self.traveller.proxy.network.queues.get(queue).join(claim)));
    }

    pub fn turn_back(&mut self, ticket: Ticket) {
        self.line = Some(InLine::new(ticket)).inspect(|line| line.ticket.turn_back());
    }

    /// Finds out whether a server that has kicked the player is restarting. `ticket` is the player's slot there.
    pub fn watch_for_restart(&mut self, server: &Arc<Server>, ticket: &Ticket) {
        let proxy = self.traveller.proxy.clone();
        let queue = ticket.queue.clone();
        let place = ticket.saved_place();
        let backend = proxy.backends.get(server, &proxy.network);
        let kicked_at = Instant::now();
        let outage = async move {
            while !queue.look(|line| line.pace.has_failed_since(kicked_at))
                && backend.answers_lately(&proxy.network.config()).await
            {
                sleep(PROBE_INTERVAL / 2).await;
            }
        };
        self.restart_watch = Some(Box::pin(async move {
            timeout(RESTART_WATCH, outage).await.ok().and(place).map_or(TripEvent::StayedUp, TripEvent::WentDown)
        }));
    }

    pub fn rejoin(&mut self, queue: &str, place: SavedPlace) {
        self.line = Some(InLine::new(self.traveller.proxy.network.queues.get(queue).rejoin(place)));
    }

    pub fn reclaim(&self, claim: Claim) {
        if let Some(line) = &self.line {
            line.ticket.reclaim(claim);
        }
    }

    pub fn leave_line(&mut self) {
        self.line = None;
    }

    pub fn leave_seat(&mut self, queue: &str) {
        self.seats.retain(|seat| seat.queue.name != queue);
    }

    /// This method is cancel-safe, because all of the state is in `self`.
    pub async fn next(&mut self) -> Progress {
        let Self { leg, line, cookie_requests, restart_watch, .. } = self;
        let ending = tokio::select! {
            biased;
            Some(ending) = async { Some(leg.as_mut()?.await) } => ending,
            Some(request) = async { cookie_requests.as_mut()?.recv().await } => {
                return Progress::Event(TripEvent::CookieWanted(request));
            }
            Some(event) = async { Some(line.as_mut()?.next().await) } => return Progress::Event(event),
            Some(event) = async { Some(restart_watch.as_mut()?.await) } => {
                self.restart_watch = None;
                return Progress::Event(event);
            }
            else => pending().await,
        };
        self.abandon();
        match ending {
            Ending::Progress(progress) => progress,
            Ending::Seated(ticket) => {
                self.seats.push(ticket);
                Progress::Event(TripEvent::Seated)
            }
            Ending::InLine(line, position) => {
                self.line = Some(InLine { next_look: Some(Instant::now() + POSITION_INTERVAL), ..line });
                Progress::Event(TripEvent::Queued(position))
            }
        }
    }
}

impl Traveller {
    async fn approach(
        self,
        Approach { queue, claim, may_wait, server }: Approach,
        line: Option<InLine>,
        cookies: CookieRelay,
    ) -> Ending {
        let network = &self.proxy.network;
        if let Some(server) = &server {
            match network
                .decide(&self.player, Happening::Choose { server: server.name.clone(), queued: line.is_some() })
                .await
            {
                Ruling::Allow => {}
                Ruling::Deny(reason) => {
                    return Setback::Barred(
                        reason.unwrap_or_else(|| message!("entry.no-permission", world = server.name)),
                    )
                    .into();
                }
                Ruling::Redirect(name) => return Ending::Progress(Progress::Event(TripEvent::Redirected(name))),
            }
        }
        let config = network.config();
        let queue = network.queues.get(&queue);
        let backend = server.map(|server| self.proxy.backends.get(&server, network));
        let is_new = line.is_none();
        let has_waited = !is_new || queue.look(|line| line.is_kept_for(claim.player, Instant::now()));
        if let Some(backend) =
            backend.as_ref().filter(|_| !has_waited && queue.look(|line| line.pace.is_down() && !line.pace.is_held()))
            && !backend.answers(&config, Instant::now()).await
        {
            return Setback::Unreachable.into();
        }
        let mut line = line.unwrap_or_else(|| InLine::new(queue.join(claim)));
        if is_new && !line.ticket.is_decided().await {
            return Setback::Barred(message!("command.unavailable")).into();
        }
        if is_new && queue.look(|line| line.has_room_for(claim)) {
            _ = timeout(BRIEF_WAIT, line.ticket.admitted()).await;
        }
        loop {
            if let Some(position) = line.ticket.position() {
                return if may_wait { Ending::InLine(line, position) } else { Setback::Full.into() };
            }
            let Some(backend) = &backend else { return Ending::Seated(line.ticket) };
            match backend.log_in(&config, self.version, &self.player.identity, &cookies).await {
                Ok(logged_in) => {
                    line.ticket.end_turn();
                    return Ending::Progress(Progress::Arrived(logged_in.into(), line.ticket));
                }
                Err(Failure::Refused(reason)) => {
                    if !line.was_refused {
                        tracing::info!("{} refused {}: {:?}", queue.name, self.player.name(), reason.to_string());
                        if Whitelist::is_refusal(&reason.to_string()) {
                            tracing::warn!("{} has its own whitelist on: {}", queue.name, Whitelist::ADVICE);
                        }
                    }
                    let kept = if has_waited { self.keep_place(backend, line, &reason).await } else { None };
                    let Some(kept) = kept else { return Setback::Refused(reason).into() };
                    line = kept;
                }
                Err(Failure::HungUp) => return Setback::Lost.into(),
                Err(_) if !has_waited => return Setback::Unreachable.into(),
                Err(Failure::Timeout) if line.timeouts == MAX_TIMEOUTS => return Setback::Lost.into(),
                Err(failure) => {
                    line.timeouts += u32::from(matches!(failure, Failure::Timeout));
                    line.ticket.turn_back();
                }
            }
        }
    }

    /// Puts a refused player back in the queue. Returns `None` if the refusal is about this player alone.
    async fn keep_place(&self, backend: &Backend, mut line: InLine, reason: &Text) -> Option<InLine> {
        let player = self.player.identity.profile.id;
        let queue = line.ticket.queue.clone();
        let verdict = backend.refusals().judge(player, &mut line.refusals, Cause::of(reason), Instant::now());
        match verdict {
            Verdict::Personal => return None,
            Verdict::Retry => line.ticket.turn_back_refused(),
            Verdict::Trial(end) => {
                let place = line.ticket.saved_place()?;
                drop(line.ticket);
                tokio::time::sleep_until(end.into()).await;
                line.ticket = queue.rejoin(place);
            }
        }
        if !std::mem::replace(&mut line.was_refused, true) {
            let notice = message!("queue.refused", server = queue.name).with_text("reason", reason.clone());
            self.player.offer(Order::Tell(notice));
        }
        Some(line)
    }
}

/// Waits until one of the servers is reachable. Returns all that are reachable by then, in the order given.
async fn watch(proxy: Arc<Proxy>, delay: Duration, servers: Vec<Awaited>) -> Ending {
    let not_before = Instant::now() + delay;
    let mut watches = JoinSet::new();
    for (rank, Awaited { server, after_restart }) in servers.into_iter().enumerate() {
        let backend = proxy.backends.get(&server, &proxy.network);
        let config = proxy.network.config();
        watches.spawn(async move {
            while after_restart && backend.answers_lately(&config).await {
                sleep(PROBE_INTERVAL).await;
            }
            tokio::time::sleep_until(not_before.into()).await;
            while !backend.answers_lately(&config).await {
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
    Ending::Progress(Progress::Event(TripEvent::Answering(answering.into_iter().map(|(_, server)| server).collect())))
}
