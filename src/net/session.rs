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

use super::NetState;
use super::backend_connect::{BackendConnector, ConnectProgress};
use super::backends::BackendConnection;
use super::connection::{Connection, ConnectionError};
use super::login::{LoggedInClient, LoginWatches};
use super::packet_limit::PacketLimiter;
use crate::lang::events::EventKind;
use crate::model::Account;
use crate::player::{ConnectEvent, Input, Now, Output, Player, PlayerHandle, PlayerRequest, SharedSettings};
use crate::protocol::frame::Frame;
use crate::rules::permissions::PermissionData;
use crate::services::actions::player_tasks::PlayerTasks;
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
    net_state: Arc<NetState>,
    handle: Arc<PlayerHandle>,
    player: Player,
    now: Now,
    client: Connection,
    packet_limiter: PacketLimiter,
    recompresses: bool,
    backend: Option<Connection>,
    connector: BackendConnector,
    tasks: PlayerTasks,
    is_over: bool,
}

enum Wake {
    Input(Input),
    Connect(ConnectProgress),
    Client(Result<(), ConnectionError>),
    Backend(Result<(), ConnectionError>),
    Timer,
}

/// The channels on which other tasks send updates and requests to a player.
struct Inbox<'a> {
    shared_settings: watch::Receiver<SharedSettings>,
    grants: watch::Receiver<PermissionData>,
    account: watch::Receiver<Arc<Account>>,
    requests: &'a mut mpsc::Receiver<PlayerRequest>,
}

impl Inbox<'_> {
    async fn next(mut self) -> (Input, Self) {
        let input = tokio::select! {
            biased;
            Ok(()) = self.shared_settings.changed() => Input::SharedSettings(self.shared_settings.borrow_and_update().clone()),
            Ok(()) = self.grants.changed() => Input::Grants(self.grants.borrow_and_update().clone()),
            Ok(()) = self.account.changed() => Input::Account(self.account.borrow_and_update().clone()),
            Some(request) = self.requests.recv() => Input::Request(request),
            else => std::future::pending().await,
        };
        (input, self)
    }
}

fn now() -> Now {
    Now { instant: Instant::now(), wall: Timestamp::now() }
}

pub async fn run(net_state: Arc<NetState>, client: Connection, logged_in_client: LoggedInClient) {
    let LoggedInClient { login_info, mut registration, watchers } = logged_in_client;
    let services = &net_state.services;
    let identity = login_info.identity.clone();
    let version = login_info.version;
    let name = &identity.profile.name;
    let address = net_state.logged(identity.address.ip());
    tracing::info!("{name} ({}) joins from {address} with {version}", identity.profile.id);
    let mut shared_settings = services.settings.subscribe();
    let mut session = Session {
        player: Player::new(
            login_info,
            shared_settings.borrow_and_update().clone(),
            services.players.clone(),
            services.queues.clone(),
            now(),
        ),
        connector: BackendConnector::new(net_state.clone(), version, registration.handle.clone()),
        handle: registration.handle.clone(),
        now: now(),
        backend: None,
        tasks: PlayerTasks::new(net_state.services.clone(), registration.handle.clone()),
        is_over: false,
        packet_limiter: PacketLimiter::new(&services.config().settings.limits, Instant::now()),
        recompresses: services.config().settings.recompress,
        client,
        net_state,
    };
    session.handle.mark_in_play();
    session.net_state.services.events.publish(Some(&session.handle), EventKind::Join);
    session.apply_outputs();
    let inbox = Inbox {
        shared_settings,
        grants: watchers.grants.watch(),
        account: watchers.account.watch(),
        requests: &mut registration.requests,
    };
    session.serve(inbox, &watchers).await;

    tracing::info!("{name} leaves");
    session.net_state.services.events.publish(Some(&session.handle), EventKind::Leave);
    session.connector.cancel();
    session.player.disconnect();
    session.leave_backend();
    session.tasks.save_play_time(session.player.play_time(now()));
    session.net_state.services.forget(identity.profile.id);
    drop((watchers, registration));
    session.client.close().await;
}

impl Session {
    async fn serve(&mut self, inbox: Inbox<'_>, watchers: &LoginWatches) {
        // This set has one member. It polls that member only after a wake-up, instead of for every packet.
        let mut awaited = FuturesUnordered::from_iter([inbox.next()]);
        let check_interval = self.net_state.services.config().settings.limits.idle_timeout.0 / IDLE_CHECKS;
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
                Some((input, inbox)) = awaited.next() => {
                    awaited.push(inbox.next());
                    Wake::Input(input)
                }
                passed = self.tasks.next_check_result() => Wake::Input(Input::CommandChecked(passed)),
                progress = self.connector.next() => Wake::Connect(progress),
                () = &mut timer => Wake::Timer,
                wake = poll_fn(|cx| poll_connections(cx, &mut self.client, self.backend.as_mut(), reads)) => wake,
            };
            self.now = now();
            if matches!(wake, Wake::Timer) && self.now.instant >= next_check {
                next_check = self.now.instant + check_interval;
                self.check_connections();
            }
            // The result of a check must not reach the player before the command use that the check has recorded.
            if matches!(wake, Wake::Input(Input::CommandChecked(_))) {
                self.input(Input::Account(watchers.account.current()));
            }
            self.on_wake(wake);
            if self.now.instant >= next_save {
                next_save += PLAY_TIME_INTERVAL;
                self.tasks.save_play_time(self.player.play_time(self.now));
            }
        }
    }

    fn on_wake(&mut self, wake: Wake) {
        match wake {
            Wake::Input(input) => self.input(input),
            Wake::Timer => self.input(Input::Tick),
            Wake::Connect(ConnectProgress::Event(event)) => self.input(Input::Connect(event)),
            Wake::Connect(ConnectProgress::Arrived(logged_in)) => {
                self.leave_backend();
                let BackendConnection { connection, player_id, own_protocol } = *logged_in;
                self.backend = Some(connection);
                self.input(Input::Connect(ConnectEvent::Connected { player_id, own_protocol }));
            }
            Wake::Client(Err(_)) => self.is_over = true,
            Wake::Backend(Err(_)) => self.input(Input::BackendClosed),
            Wake::Client(Ok(())) | Wake::Backend(Ok(())) => {}
        }
    }

    fn reads_client(&self) -> bool {
        let backend_keeps_up = self.backend.as_ref().is_none_or(|backend| backend.backlog() < HIGH_WATER);
        !self.is_over && backend_keeps_up && self.client.backlog() < CLIENT_HIGH_WATER
    }

    fn reads_backend(&self) -> bool {
        !self.is_over && self.player.accepts_backend_packets() && self.client.backlog() < HIGH_WATER
    }

    /// Passes the player every complete frame that the other side has room for.
    fn relay(&mut self) {
        while self.reads_client() {
            match self.client.next_frame() {
                Ok(Some(frame)) => self.on_client_frame(frame),
                Ok(None) => break,
                Err(error) => self.input(Input::ClientError(error)),
            }
        }
        while self.reads_backend()
            && let Some(backend) = &mut self.backend
        {
            match backend.next_frame() {
                Ok(Some(frame)) if self.recompresses => {
                    self.input(frame.inflated().map_or_else(Input::BackendError, Input::Backend))
                }
                Ok(Some(frame)) => self.input(Input::Backend(frame)),
                Ok(None) => break,
                Err(error) => self.input(Input::BackendError(error)),
            }
        }
    }

    fn on_client_frame(&mut self, frame: Frame) {
        match self.packet_limiter.spend(frame.size(), self.player.is_plugin_message(&frame), self.now.instant) {
            Ok(()) => self.input(Input::Client(frame)),
            Err(limit) => {
                tracing::warn!("{} is over limits.{limit}", self.handle.name());
                self.input(Input::Request(PlayerRequest::Kick(message!("kick.flooding"))));
            }
        }
    }

    fn check_connections(&mut self) {
        let now = self.now.instant;
        let idle_timeout = self.net_state.services.config().settings.limits.idle_timeout.0;
        if self.client.has_stalled(now, idle_timeout) {
            tracing::info!("{} timed out", self.handle.name());
            self.input(Input::Request(PlayerRequest::Kick(message!("kick.timed-out"))));
        } else if self.backend.as_mut().is_some_and(|backend| backend.has_stalled(now, idle_timeout)) {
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
                    tracing::warn!("cannot send a packet to {}: {error}", self.handle.name());
                    self.is_over = true;
                }
            }
            Output::Backend(frame) => {
                if let Some(Err(error)) = self.backend.as_mut().map(|backend| backend.queue(frame)) {
                    self.player.handle(Input::ClientError(error), self.now);
                }
            }
            Output::Connect(request) => self.connector.start(request),
            Output::WatchTicket(ticket) => self.connector.watch_ticket(ticket),
            Output::WatchForRestart(server, time_limit) => self.connector.watch_for_restart(&server, time_limit),
            Output::CancelConnect => self.connector.cancel(),
            Output::LeaveBackend => self.leave_backend(),
            Output::LocationChanged(context) => self.net_state.services.players.set_location(&self.handle, context),
            Output::Event(event) => self.net_state.services.events.publish(Some(&self.handle), *event),
            Output::Close => self.is_over = true,
            Output::Task(task) => {
                if !self.tasks.start(task) {
                    self.player.handle(Input::Request(PlayerRequest::Tell(message!("command.too-fast"))), self.now);
                }
            }
        }
    }

    /// The slot is released only after the server has closed its side too, so that the server never has one player too
    /// many.
    fn leave_backend(&mut self) {
        let slot = self.player.take_slot();
        if let Some(backend) = self.backend.take() {
            self.net_state.services.tasks.spawn(async move {
                backend.close().await;
                drop(slot);
            });
        }
    }
}

/// Polls both connections each time, so that a busy connection cannot starve the other.
fn poll_connections(
    cx: &mut Context,
    client: &mut Connection,
    mut backend: Option<&mut Connection>,
    reads: (bool, bool),
) -> Poll<Wake> {
    let progress = client.poll_progress(cx, reads.0);
    // Other tasks can add to the encryption batch only if this task yields here.
    if client.is_being_encrypted() && progress.is_pending() {
        return Poll::Pending;
    }
    match (backend.as_mut().map_or(Poll::Pending, |backend| backend.poll_progress(cx, reads.1)), progress) {
        (Poll::Pending, Poll::Pending) => {
            backend.into_iter().chain([client]).for_each(Connection::release_idle_buffers);
            Poll::Pending
        }
        (Poll::Pending, client) | (_, client @ Poll::Ready(Err(_))) => client.map(Wake::Client),
        (backend, _) => backend.map(Wake::Backend),
    }
}
