//! The task that drives one player's state machine and carries out its outputs.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use jiff::Timestamp;
use tokio::sync::{mpsc, watch};

use super::Proxy;
use super::backend_connect::{Progress, Trip};
use super::backends::LoggedIn;
use super::connection::{Link, LinkError};
use super::login::{Admitted, Feeds};
use super::packet_limit::Allowance;
use crate::lang::events::Happening;
use crate::model::Account;
use crate::player::{Handle, Input, Now, Order, Output, Player, Rulebook, TripEvent};
use crate::protocol::frame::Frame;
use crate::routing::Ticket;
use crate::rules::permissions::Grants;
use crate::services::actions::player_tasks::Errands;
use crate::text::messages::message;

/// When a connection has this many unsent bytes, the proxy stops reading from the other side.
pub const HIGH_WATER: usize = 128 << 10;
/// A client is read up to a much larger backlog, so that its keep-alives get through during a burst of chunks.
const CLIENT_HIGH_WATER: usize = 4 << 20;
/// How many times the connections are checked in each idle timeout.
pub const IDLE_CHECKS: u32 = 4;

/// At most this much play time is lost in a crash.
const PLAY_TIME_INTERVAL: Duration = Duration::from_secs(300);

struct Session {
    proxy: Arc<Proxy>,
    handle: Arc<Handle>,
    player: Player,
    now: Now,
    client: Link,
    allowance: Allowance,
    recompresses: bool,
    /// The ticket is the player's slot on that server.
    backend: Option<(Link, Ticket)>,
    trip: Trip,
    errands: Errands,
    is_over: bool,
}

enum Wake {
    Input(Input),
    Trip(Progress),
    Client(Result<(), LinkError>),
    Backend(Result<(), LinkError>),
    Timer,
}

/// The channels on which other tasks send updates and requests to a player.
struct News<'a> {
    rulebook: watch::Receiver<Rulebook>,
    grants: watch::Receiver<Grants>,
    account: watch::Receiver<Arc<Account>>,
    orders: &'a mut mpsc::Receiver<Order>,
}

impl News<'_> {
    async fn next(mut self) -> (Input, Self) {
        let input = tokio::select! {
            biased;
            Ok(()) = self.rulebook.changed() => Input::Rulebook(self.rulebook.borrow_and_update().clone()),
            Ok(()) = self.grants.changed() => Input::Grants(self.grants.borrow_and_update().clone()),
            Ok(()) = self.account.changed() => Input::Account(self.account.borrow_and_update().clone()),
            Some(order) = self.orders.recv() => Input::Order(order),
            else => std::future::pending().await,
        };
        (input, self)
    }
}

fn now() -> Now {
    Now { instant: Instant::now(), wall: Timestamp::now() }
}

pub async fn run(proxy: Arc<Proxy>, client: Link, admitted: Admitted) {
    let Admitted { arrival, mut presence, feeds } = admitted;
    let network = &proxy.network;
    let identity = arrival.identity.clone();
    let version = arrival.version;
    let name = &identity.profile.name;
    tracing::info!("{name} ({}) joins from {} with {version}", identity.profile.id, identity.address.ip());
    let mut rulebook = network.rulebook.subscribe();
    let mut session = Session {
        player: Player::new(
            arrival,
            rulebook.borrow_and_update().clone(),
            network.roster.clone(),
            network.queues.clone(),
            now(),
        ),
        trip: Trip::new(proxy.clone(), version, presence.handle.clone()),
        handle: presence.handle.clone(),
        now: now(),
        backend: None,
        errands: Errands::new(proxy.network.clone(), presence.handle.clone()),
        is_over: false,
        allowance: Allowance::new(&network.config().settings.limits, Instant::now()),
        recompresses: network.config().settings.recompress,
        client,
        proxy,
    };
    session.handle.enter_play();
    session.proxy.network.publish(Some(&session.handle), Happening::Join);
    session.apply_outputs();
    let news =
        News { rulebook, grants: feeds.grants.watch(), account: feeds.account.watch(), orders: &mut presence.orders };
    session.serve(news, &feeds).await;

    tracing::info!("{name} leaves");
    session.proxy.network.publish(Some(&session.handle), Happening::Leave);
    session.trip.end();
    session.leave_backend();
    session.errands.save_play_time(session.player.play_time(now()));
    session.proxy.network.forget(identity.profile.id);
    drop((feeds, presence));
    session.client.close().await;
}

impl Session {
    async fn serve(&mut self, news: News<'_>, feeds: &Feeds) {
        // This set has one member. It polls that member only after a wake-up, instead of for every packet.
        let mut awaited = FuturesUnordered::from_iter([news.next()]);
        let check_interval = self.proxy.network.config().settings.limits.idle_timeout.0 / IDLE_CHECKS;
        let mut next_check = self.now.instant + check_interval;
        let mut next_save = self.now.instant + PLAY_TIME_INTERVAL;
        let mut timer = pin!(tokio::time::sleep_until(next_check.into()));
        loop {
            self.relay();
            if self.is_over {
                return;
            }
            let due = self.player.deadline().map_or(next_check, |deadline| deadline.min(next_check)).into();
            if due != timer.deadline() || timer.is_elapsed() {
                timer.as_mut().reset(due);
            }
            let reads = (self.reads_client(), self.reads_backend());
            // Sockets come last, so that a change of permissions applies to the very next packet.
            let wake = tokio::select! {
                biased;
                Some((input, news)) = awaited.next() => {
                    awaited.push(news.next());
                    Wake::Input(input)
                }
                passed = self.errands.settled() => Wake::Input(Input::Settled(passed)),
                progress = self.trip.next() => Wake::Trip(progress),
                () = &mut timer => Wake::Timer,
                wake = poll_fn(|cx| poll_links(cx, &mut self.client, self.backend.as_mut(), reads)) => wake,
            };
            self.now = now();
            if matches!(wake, Wake::Timer) && self.now.instant >= next_check {
                next_check = self.now.instant + check_interval;
                self.check_links();
            }
            // The result of a check must not reach the player before the command use that the check has recorded.
            if matches!(wake, Wake::Input(Input::Settled(_))) {
                self.input(Input::Account(feeds.account.current()));
            }
            self.on_wake(wake);
            if self.now.instant >= next_save {
                next_save += PLAY_TIME_INTERVAL;
                self.errands.save_play_time(self.player.play_time(self.now));
            }
        }
    }

    fn on_wake(&mut self, wake: Wake) {
        match wake {
            Wake::Input(input) => self.input(input),
            Wake::Timer => self.input(Input::Tick),
            Wake::Trip(Progress::Event(event)) => self.input(Input::Trip(event)),
            Wake::Trip(Progress::Arrived(logged_in, ticket)) => {
                self.leave_backend();
                let LoggedIn { link, player_id, own_protocol } = *logged_in;
                self.backend = Some((link, ticket));
                self.input(Input::Trip(TripEvent::Connected { player_id, own_protocol }));
            }
            Wake::Client(Err(_)) => self.is_over = true,
            Wake::Backend(Err(_)) => self.input(Input::BackendClosed),
            Wake::Client(Ok(())) | Wake::Backend(Ok(())) => {}
        }
    }

    fn reads_client(&self) -> bool {
        let backend_keeps_up = self.backend.as_ref().is_none_or(|(backend, _)| backend.backlog() < HIGH_WATER);
        !self.is_over && backend_keeps_up && self.client.backlog() < CLIENT_HIGH_WATER
    }

    fn reads_backend(&self) -> bool {
        !self.is_over && self.player.hears_backend() && self.client.backlog() < HIGH_WATER
    }

    /// Passes the player every complete frame that the other side has room for.
    fn relay(&mut self) {
        while self.reads_client() {
            match self.client.next_frame() {
                Ok(Some(frame)) => self.on_client_frame(frame),
                Ok(None) => break,
                Err(error) => self.input(Input::ClientFault(error)),
            }
        }
        while self.reads_backend()
            && let Some((backend, _)) = &mut self.backend
        {
            match backend.next_frame() {
                Ok(Some(frame)) if self.recompresses => {
                    self.input(frame.inflated().map_or_else(Input::BackendFault, Input::Backend))
                }
                Ok(Some(frame)) => self.input(Input::Backend(frame)),
                Ok(None) => break,
                Err(error) => self.input(Input::BackendFault(error)),
            }
        }
    }

    fn on_client_frame(&mut self, frame: Frame) {
        match self.allowance.spend(frame.size(), self.player.is_plugin_message(&frame), self.now.instant) {
            Ok(()) => self.input(Input::Client(frame)),
            Err(limit) => {
                tracing::warn!("{} is over limits.{limit}", self.handle.name());
                self.input(Input::Order(Order::Kick(message!("kick.flooding"))));
            }
        }
    }

    fn check_links(&mut self) {
        let now = self.now.instant;
        let patience = self.proxy.network.config().settings.limits.idle_timeout.0;
        if self.client.has_stalled(now, patience) {
            tracing::info!("{} timed out", self.handle.name());
            self.input(Input::Order(Order::Kick(message!("kick.timed-out"))));
        } else if self.backend.as_mut().is_some_and(|(backend, _)| backend.has_stalled(now, patience)) {
            self.input(Input::BackendClosed);
        }
    }

    fn input(&mut self, input: Input) {
        self.player.handle(input, self.now);
        self.apply_outputs();
    }

    fn apply_outputs(&mut self) {
        while let Some(output) = self.player.poll_output() {
            self.apply(output);
        }
    }

    fn apply(&mut self, output: Output) {
        match output {
            Output::Client(frame) => {
                if let Err(error) = self.client.queue(frame) {
                    tracing::warn!("{} cannot be sent a packet: {error}", self.handle.name());
                    self.is_over = true;
                }
            }
            Output::Backend(frame) => {
                if let Some(Err(error)) = self.backend.as_mut().map(|(backend, _)| backend.queue(frame)) {
                    self.player.handle(Input::ClientFault(error), self.now);
                }
            }
            Output::Approach(approach) => self.trip.approach(approach),
            Output::LineUp(queue, claim) => self.trip.line_up(&queue, claim),
            Output::Reclaim(claim) => self.trip.reclaim(claim),
            Output::LeaveLine => self.trip.leave_line(),
            Output::LeaveSeat(queue) => self.trip.leave_seat(&queue),
            Output::TurnBack => {
                if let Some((backend, ticket)) = self.backend.take() {
                    self.trip.turn_back(ticket);
                    self.proxy.network.tasks.spawn(backend.close());
                }
            }
            Output::WatchForRestart(server) => {
                if let Some((_, ticket)) = &self.backend {
                    self.trip.watch_for_restart(&server, ticket);
                }
            }
            Output::Rejoin(queue, place) => self.trip.rejoin(&queue, place),
            Output::Await(delay, servers) => self.trip.wait_for(delay, servers),
            Output::AbandonTrip => self.trip.abandon(),
            Output::LeaveBackend => self.leave_backend(),
            Output::Located(context) => self.proxy.network.roster.locate(&self.handle, context),
            Output::HandOver => {
                if let Some((_, ticket)) = &self.backend {
                    ticket.hand_over();
                }
                self.trip.hand_over();
            }
            Output::Event(happening) => self.proxy.network.publish(Some(&self.handle), *happening),
            Output::Close => self.is_over = true,
            Output::Errand(errand) => {
                if !self.errands.start(errand) {
                    self.player.handle(Input::Order(Order::Tell(message!("command.too-fast"))), self.now);
                }
            }
        }
    }

    /// The slot is released only after the server has closed its side too, so that the server never has one player too
    /// many.
    fn leave_backend(&mut self) {
        if let Some((backend, ticket)) = self.backend.take() {
            self.proxy.network.tasks.spawn(async move {
                backend.close().await;
                drop(ticket);
            });
        }
    }
}

/// Polls both connections each time, so that a busy connection cannot starve the other.
fn poll_links(
    cx: &mut Context,
    client: &mut Link,
    backend: Option<&mut (Link, Ticket)>,
    reads: (bool, bool),
) -> Poll<Wake> {
    let progress = client.poll_progress(cx, reads.0);
    // Other tasks can add to the encryption batch only if this task yields here.
    if client.is_being_encrypted() && progress.is_pending() {
        return Poll::Pending;
    }
    let mut backend = backend.map(|(backend, _)| backend);
    match (backend.as_mut().map_or(Poll::Pending, |backend| backend.poll_progress(cx, reads.1)), progress) {
        (Poll::Pending, Poll::Pending) => {
            backend.into_iter().chain([client]).for_each(Link::rest);
            Poll::Pending
        }
        (Poll::Pending, client) | (_, client @ Poll::Ready(Err(_))) => client.map(Wake::Client),
        (backend, _) => backend.map(Wake::Backend),
    }
}
