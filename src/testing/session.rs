//! Drives one player's state machine between peers in memory, as `net/session.rs` does between sockets.

use std::future::pending;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use tokio::sync::Notify;

use super::backend::Server;
use super::backend_session::BackendState;
use super::client::ClientState;
use super::connector::{Connector, Progress};
use crate::clock;
use crate::lang::events::EventKind;
use crate::model::Account;
use crate::player::{
    ConnectEvent, Destination, Input, LoginInfo, Now, Output, Player, PlayerHandle, PlayerRequest, Registration,
    SpawnMode,
};
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::protocol::{Version, fuzzing};
use crate::rules::permissions::PermissionData;
use crate::services::Services;
use crate::services::actions::player_tasks::PlayerTasks;
use crate::store::PlayerWatch;
use crate::text::messages::message;

/// A peer's state, which the test and the player's task share.
pub struct Connection<T> {
    state: Mutex<T>,
    changed: Notify,
}

impl<T> Connection<T> {
    pub fn new(state: T) -> Arc<Self> {
        Arc::new(Self { state: state.into(), changed: Notify::new() })
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.state.lock().unwrap()
    }

    /// Changes the state, and wakes the player's task.
    pub fn change(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.lock());
        self.changed.notify_one();
    }
}

pub struct LoggedIn {
    login_info: LoginInfo,
    registration: Registration,
    grants: PlayerWatch<PermissionData>,
    account: PlayerWatch<Arc<Account>>,
}

/// Loads an offline player's data. The checks that `net/login.rs` makes before this are left out.
pub async fn log_in(services: Arc<Services>, name: String, version: Version) -> LoggedIn {
    let identity = Arc::new(Identity { profile: Profile::offline(&name), ..fuzzing::alex() });
    let id = identity.profile.id;
    let Ok(registration) = services.players.enter(identity.clone()) else { panic!("{name} is already online") };
    services.store.record_login(id, &name, clock::wall()).await.unwrap();
    services.access_lists.bind_name(&name, id).await.unwrap();
    let grants = services.permissions.subscribe(id).await.unwrap();
    let account = services.accounts.subscribe(id).await.unwrap();
    let login_info = LoginInfo {
        version,
        identity,
        grants: grants.current(),
        account: account.current(),
        listener: services.config().settings.listeners[0].bind.clone(),
        first: services.queues.queue_holding(id).map(|world| Destination::new(&world, SpawnMode::Within)),
        then: None,
    };
    LoggedIn { login_info, registration, grants, account }
}

struct Session {
    services: Arc<Services>,
    handle: Arc<PlayerHandle>,
    player: Player,
    client: Arc<Connection<ClientState>>,
    backend: Option<Arc<Connection<BackendState>>>,
    connector: Connector,
    tasks: PlayerTasks,
    is_over: bool,
}

fn now() -> Now {
    Now { instant: clock::now(), wall: clock::wall() }
}

pub async fn run(
    services: Arc<Services>,
    LoggedIn { login_info, mut registration, grants, account }: LoggedIn,
    client: Arc<Connection<ClientState>>,
    servers: [Arc<Server>; 2],
) {
    let handle = registration.handle.clone();
    let mut settings = services.settings.subscribe();
    let mut grant_changes = grants.watch();
    let mut account_changes = account.watch();
    let first_settings = settings.borrow_and_update().clone();
    let mut session = Session {
        connector: Connector::new(services.clone(), handle.clone(), login_info.version, servers),
        player: Player::new(login_info, first_settings, services.players.clone(), services.queues.clone(), now()),
        tasks: PlayerTasks::new(services.clone(), handle.clone()),
        services: services.clone(),
        handle: handle.clone(),
        client,
        backend: None,
        is_over: false,
    };
    handle.mark_in_play();
    services.events.publish(Some(&handle), EventKind::Join);
    session.apply_outputs();
    loop {
        session.relay();
        if session.is_over {
            break;
        }
        let input = tokio::select! {
            biased;
            Ok(()) = settings.changed() => Input::SharedSettings(settings.borrow_and_update().clone()),
            Ok(()) = grant_changes.changed() => Input::Grants(grant_changes.borrow_and_update().clone()),
            Ok(()) = account_changes.changed() => Input::Account(account_changes.borrow_and_update().clone()),
            Some(request) = registration.requests.recv() => Input::Request(request),
            passed = session.tasks.next_check_result() => {
                session.input(Input::Account(account.current()));
                Input::CommandChecked(passed)
            }
            progress = session.connector.next() => Input::Connect(session.on_progress(progress)),
            () = sleep_until(session.player.deadline()) => Input::Tick,
            () = session.client.changed.notified() => continue,
            Some(()) = async {
                session.backend.as_ref()?.changed.notified().await;
                Some(())
            } => continue,
        };
        session.input(input);
    }

    services.events.publish(Some(&handle), EventKind::Leave);
    session.player.disconnect();
    session.leave_backend();
    session.tasks.save_play_time(session.player.play_time(now()));
    services.forget(handle.identity.profile.id);
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => clock::sleep_until(deadline).await,
        None => pending().await,
    }
}

impl Session {
    /// Passes the player everything that the peers have sent, including their answers to it.
    fn relay(&mut self) {
        while !self.is_over
            && let Some(input) = self.next_packet()
        {
            self.input(input);
        }
        self.is_over |= self.client.lock().has_left;
    }

    fn next_packet(&self) -> Option<Input> {
        if let Some(frame) = self.client.lock().unsent.pop_front() {
            return Some(Input::Client(frame));
        }
        let mut backend = self.backend.as_ref().filter(|_| self.player.accepts_backend_packets())?.lock();
        backend.unsent.pop_front().map(Input::Backend).or(backend.is_closed.then_some(Input::BackendClosed))
    }

    fn on_progress(&mut self, progress: Progress) -> ConnectEvent {
        match progress {
            Progress::Event(event) => event,
            Progress::Arrived(backend) => {
                self.leave_backend();
                let own_protocol = Some(self.backend.insert(backend).lock().version.protocol());
                ConnectEvent::Connected { player_id: self.handle.identity.profile.id, own_protocol }
            }
        }
    }

    fn input(&mut self, input: Input) {
        self.player.handle(input, now());
        self.apply_outputs();
    }

    fn apply_outputs(&mut self) {
        while let Some(output) = self.player.poll_output() {
            match output {
                Output::Client(frame) => self.client.lock().receive(frame),
                Output::Backend(frame) => {
                    if let Some(backend) = &self.backend {
                        backend.lock().receive(frame);
                    }
                }
                Output::Connect(request) => self.connector.start(request),
                Output::CancelConnect => self.connector.cancel(),
                Output::WatchTicket(ticket) => self.connector.watch_ticket(ticket),
                Output::WatchForRestart(server, time_limit) => {
                    self.connector.watch_for_restart(&server.name, time_limit)
                }
                Output::LeaveBackend => self.leave_backend(),
                Output::LocationChanged(context) => self.services.players.set_location(&self.handle, context),
                Output::Event(event) => self.services.events.publish(Some(&self.handle), *event),
                Output::Close => self.is_over = true,
                Output::Task(task) => {
                    if !self.tasks.start(task) {
                        self.player.handle(Input::Request(PlayerRequest::Tell(message!("command.too-fast"))), now());
                    }
                }
            }
        }
    }

    fn leave_backend(&mut self) {
        if let Some(backend) = self.backend.take() {
            backend.lock().is_closed = true;
        }
        drop(self.player.take_slot());
    }
}
