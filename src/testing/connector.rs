//! Answers the state machine's connect requests from servers in memory, in place of `net/backend_connect.rs`.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::backend::Server;
use super::backend_session::BackendState;
use super::session::Connection;
use crate::clock;
use crate::player::{ConnectEvent, ConnectRequest, PlayerHandle};
use crate::protocol::Version;
use crate::routing::TicketWatch;
use crate::services::Services;

const PROBE_INTERVAL: Duration = Duration::from_millis(500);

pub enum Progress {
    Event(ConnectEvent),
    Arrived(Arc<Connection<BackendState>>),
}

type Task = Option<BoxFuture<'static, Progress>>;

pub struct Connector {
    services: Arc<Services>,
    player: Arc<PlayerHandle>,
    version: Version,
    servers: [Arc<Server>; 2],
    request: Task,
    ticket_watch: Task,
    restart_watch: Task,
}

impl Connector {
    pub fn new(
        services: Arc<Services>,
        player: Arc<PlayerHandle>,
        version: Version,
        servers: [Arc<Server>; 2],
    ) -> Self {
        Self { services, player, version, servers, request: None, ticket_watch: None, restart_watch: None }
    }

    fn server(&self, name: &str) -> Arc<Server> {
        self.servers.iter().find(|server| server.queue.name == name).expect("it is lobby or survival").clone()
    }

    pub fn start(&mut self, request: ConnectRequest) {
        let services = self.services.clone();
        let player = self.player.clone();
        let version = self.version;
        self.request = match request {
            ConnectRequest::AskPlugins(event) => {
                task(async move { ConnectEvent::PluginsDecided(services.plugins.decide(&player, *event).await) })
            }
            ConnectRequest::Probe(server) => {
                let server = self.server(&server.name);
                task(async move { ConnectEvent::Probed(server.probe()) })
            }
            ConnectRequest::ConfirmTicket(ticket) => {
                task(async move { ConnectEvent::TicketConfirmed(ticket.is_decided().await) })
            }
            ConnectRequest::AwaitSlot(ticket) => task(wait_for_admission(ticket)),
            ConnectRequest::LogIn(server) => {
                let server = self.server(&server.name);
                let failed = |failure| Progress::Event(ConnectEvent::LoginFailed(failure));
                Some(
                    async move { server.log_in(player.name(), version).map_or_else(failed, Progress::Arrived) }.boxed(),
                )
            }
            ConnectRequest::WatchServers(delay, watched) => {
                let servers = watched.iter().map(|watched| (self.server(&watched.server.name), watched.after_restart));
                task(wait_until_reachable(delay, servers.collect()))
            }
        };
    }

    pub fn cancel(&mut self) {
        self.request = None;
    }

    pub fn watch_ticket(&mut self, ticket: TicketWatch) {
        self.ticket_watch = task(wait_for_admission(ticket));
    }

    pub fn watch_for_restart(&mut self, server: &str, time_limit: Duration) {
        let server = self.server(server);
        let end = clock::now() + time_limit;
        self.restart_watch = task(async move {
            while clock::now() < end {
                if !server.probe() {
                    return ConnectEvent::WentDown;
                }
                clock::sleep(PROBE_INTERVAL).await;
            }
            ConnectEvent::StayedUp
        });
    }

    pub async fn next(&mut self) -> Progress {
        tokio::select! {
            biased;
            Some(progress) = finish(&mut self.request) => progress,
            Some(progress) = finish(&mut self.ticket_watch) => progress,
            Some(progress) = finish(&mut self.restart_watch) => progress,
            else => pending().await,
        }
    }
}

fn task(event: impl Future<Output = ConnectEvent> + Send + 'static) -> Task {
    Some(event.map(Progress::Event).boxed())
}

async fn finish(task: &mut Task) -> Option<Progress> {
    let progress = task.as_mut()?.await;
    *task = None;
    Some(progress)
}

async fn wait_for_admission(ticket: TicketWatch) -> ConnectEvent {
    ticket.admitted().await;
    ConnectEvent::TicketAdmitted
}

/// Each server comes with whether it must go down first.
async fn wait_until_reachable(delay: Duration, mut servers: Vec<(Arc<Server>, bool)>) -> ConnectEvent {
    clock::sleep(delay).await;
    loop {
        let mut reachable = Vec::new();
        for (server, must_go_down) in &mut servers {
            let answers = server.probe();
            *must_go_down &= answers;
            if answers && !*must_go_down {
                reachable.push(server.queue.name.clone());
            }
        }
        if !reachable.is_empty() {
            return ConnectEvent::ServersUp(reachable);
        }
        clock::sleep(PROBE_INTERVAL).await;
    }
}

/// Probes the servers that are down while players are queued for them.
pub async fn check_health(servers: [Arc<Server>; 2]) {
    loop {
        clock::sleep(PROBE_INTERVAL).await;
        for server in &servers {
            if server.queue.with_state(|state| state.rate.is_down() && state.waiting().len() > 0) {
                server.probe();
            }
        }
    }
}
