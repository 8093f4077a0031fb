//! Tries destinations in order, and handles the case in which none accepts the player.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use uuid::Uuid;

use super::admission::ConnectAttempt;
use super::queued::WaitReason;
use super::{ConnectFailure, ConnectRequest, Destination, SpawnMode, WatchedServer};
use crate::config::World;
use crate::player::connection::backend_session::BackendSession;
use crate::player::connection::host::{NextHost, WorldHost};
use crate::player::{Output, Player, PlayerTask};
use crate::protocol::tracking::WorldTracker;
use crate::routing::Server;
use crate::text::messages::{Message, message};

/// The delay before a retry from limbo doubles from the first value up to the second.
const RETRY_DELAYS: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(16));

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SwitchReason {
    Join,
    Move,
    /// An automatic retry from limbo.
    Retry,
    /// A move to a place in which the player waits for another world.
    WaitElsewhere,
}

pub struct SwitchPlan {
    pub purpose: SwitchReason,
    wanted: VecDeque<Destination>,
    /// These are tried only if the player is on no server.
    pub fallbacks: Vec<Destination>,
    tried: Vec<Candidate>,
    /// The first candidate whose server was unreachable.
    outage: Option<Candidate>,
    /// The last refusal. It is set only while every world so far was up and refused the player.
    refusal: Option<Message>,
}

impl SwitchPlan {
    pub fn new(purpose: SwitchReason, wanted: Vec<Destination>, fallbacks: Vec<Destination>) -> Self {
        Self { purpose, wanted: wanted.into(), fallbacks, tried: Vec::new(), outage: None, refusal: None }
    }

    /// Returns the destinations that have not been tried yet.
    pub fn rest(self) -> Vec<Destination> {
        self.wanted.into_iter().chain(self.fallbacks).collect()
    }
}

/// A destination, and the world that was chosen for it.
#[derive(Clone)]
pub struct Candidate {
    pub destination: Destination,
    pub world: Arc<World>,
    pub server: Arc<Server>,
}

impl Candidate {
    /// Returns the dimension that the console teleports the player to, if a teleport is needed.
    pub fn dimension(&self) -> &str {
        self.destination
            .location
            .as_ref()
            .and_then(|location| location.dimension.as_deref())
            .unwrap_or(self.world.spawn_dimension())
    }
}

impl Player {
    pub(super) fn candidate_for(&self, destination: &Destination, world: &str) -> Option<Candidate> {
        // For a world on a server group, `world` is the member that was chosen.
        let on_member = self.config.worlds.on(world).find(|own| own.group.is_some() && own.name == destination.name);
        let world = on_member.or_else(|| self.config.worlds.named(world))?.clone();
        Some(Candidate {
            destination: destination.clone(),
            server: self.config.servers.get(&world.server)?.clone(),
            world,
        })
    }

    fn choose(&self, destination: &Destination, plan: &SwitchPlan) -> Option<Candidate> {
        let open = |world: &str| {
            self.candidate_for(destination, world).filter(|Candidate { world, .. }| {
                let is_queued_for_it = self.switch.waiting.as_ref().is_some_and(|waiting| {
                    plan.purpose != SwitchReason::Move
                        && !waiting.is_connecting()
                        && [world.queue_name(), &world.server].contains(&&*waiting.queue)
                });
                !is_queued_for_it
                    && self.switch.recent_failure(&world.server).is_none()
                    && plan
                        .tried
                        .iter()
                        .all(|tried| tried.world.name != world.name || tried.world.server != world.server)
            })
        };
        let here = self.host.backend_session().map(|backend_session| &backend_session.server.name);
        match self.config.group_of(&destination.name) {
            // A player who is on a member goes to that member's copy of the world.
            Some(_) if let Some(own) = here.and_then(|here| open(here)).filter(|own| own.world.group.is_some()) => {
                Some(own)
            }
            Some(group) => open(
                group.choose(&self.queues, |server| open(server).map(|candidate| self.priority(&candidate, server)))?,
            ),
            None => open(&destination.name),
        }
    }

    pub(super) fn run_plan(&mut self, mut plan: SwitchPlan) {
        if self.host.backend_session().is_none() {
            plan.wanted.extend(std::mem::take(&mut plan.fallbacks));
        }
        while let Some(destination) = plan.wanted.front() {
            let Some(candidate) = self.choose(destination, &plan) else {
                plan.wanted.pop_front();
                continue;
            };
            match self.denial_reason(&candidate.world) {
                Some(reason) => {
                    self.report_denial(|_| format!("entry to {}", candidate.world.name), "enter", Some(&reason));
                    self.record_failure(&mut plan, candidate, ConnectFailure::Denied(reason));
                }
                None => return self.connect_to(plan, candidate),
            }
        }
        self.finish_admission();
        self.switch.request_review();
        match plan.refusal.take() {
            // A player who is banned or not on the whitelist has nothing to wait for.
            Some(refusal) if plan.purpose == SwitchReason::Join => self.kick(&refusal),
            _ if plan.purpose == SwitchReason::WaitElsewhere && self.is_in_awaited_dimension() => {
                self.avoid_server();
                self.wait_in_limbo(plan);
            }
            _ if self.host.backend_session().is_none() => self.wait_in_limbo(plan),
            _ => {}
        }
    }

    /// The player needs a slot in the dimension's own queue first, and then a slot in the server's queue.
    pub(super) fn connect_to(&mut self, plan: SwitchPlan, candidate: Candidate) {
        let queue = candidate.world.queue_name();
        let is_on_server = self
            .host
            .backend_session()
            .is_some_and(|backend_session| backend_session.server.name == candidate.server.name);
        let needs_slot = queue != candidate.server.name && !self.switch.has_dimension_slot(queue);
        if is_on_server && !needs_slot {
            return self.reach(plan.purpose, candidate, false);
        }
        let queue = if needs_slot { queue } else { &candidate.server.name }.to_owned();
        // Only the player's own request may take them out of a queue that they asked to join.
        let has_asked = self.switch.waiting.as_ref().is_some_and(|waiting| waiting.cause == WaitReason::Requested);
        let may_wait =
            plan.purpose != SwitchReason::WaitElsewhere && !(plan.purpose == SwitchReason::Retry && has_asked);
        self.start_attempt(plan, candidate, queue, may_wait);
    }

    pub(super) fn on_connected(&mut self, player_id: Uuid, own_protocol: Option<i32>) {
        let Some(attempt) = &mut self.switch.attempt else { return };
        self.switch.slot = attempt.start_entering();
        let server = attempt.candidate.server.clone();
        self.switch.kicked_from.take_if(|kicked_from| kicked_from.candidate.server.name == server.name);
        let rules = self.config.logic.on_server(&server.name);
        let mut tracker = WorldTracker::new(self.version, rules.needs.clone());
        tracker.translation.server = own_protocol;
        let backend_session =
            BackendSession::new(server, player_id, &self.identity.profile, tracker, rules.checks.clone());
        self.set_host(WorldHost::Between(Some(NextHost::Server(backend_session))));
    }

    /// Call this when the Login packet has arrived.
    pub(in crate::player) fn arrive(&mut self) {
        if let Some(ConnectAttempt { plan, candidate, .. }) =
            self.switch.attempt.take_if(|attempt| attempt.is_entering())
        {
            tracing::info!("{} is on {}", self.name(), candidate.server.name);
            self.switch.last_failure = None;
            self.outbox.push(Output::Task(PlayerTask::Arrived(candidate.server.clone())));
            self.reach(plan.purpose, candidate, true);
        }
    }

    fn reach(&mut self, purpose: SwitchReason, candidate: Candidate, is_new_server: bool) {
        self.update_queue_on_arrival(purpose);
        self.place(candidate, is_new_server);
    }

    pub(super) fn on_connect_failure(&mut self, failure: ConnectFailure) {
        if let Some((mut plan, candidate)) = self.switch.attempt.take().map(ConnectAttempt::give_up) {
            self.record_failure(&mut plan, candidate, failure);
            self.run_plan(plan);
        }
    }

    /// The first choice counts as tried, so that two plugins cannot redirect a player back and forth.
    pub(super) fn on_redirected(&mut self, name: &str) {
        if let Some((mut plan, candidate)) = self.switch.attempt.take().map(ConnectAttempt::give_up) {
            self.finish_admission();
            plan.tried.push(candidate);
            plan.wanted.push_front(Destination::new(name, SpawnMode::Entrance));
            self.run_plan(plan);
        }
    }

    fn record_failure(&mut self, plan: &mut SwitchPlan, candidate: Candidate, failure: ConnectFailure) {
        self.finish_admission();
        let is_refusal =
            matches!(failure, ConnectFailure::Denied(_) | ConnectFailure::Refused(_) | ConnectFailure::Kicked(_));
        let is_outage = matches!(failure, ConnectFailure::Unreachable);
        let message = failure.message(&candidate.world.name);
        plan.refusal = (is_refusal && (plan.tried.is_empty() || plan.refusal.is_some())).then(|| message.clone());
        plan.outage = plan.outage.take().or_else(|| is_outage.then(|| candidate.clone()));
        plan.tried.push(candidate);
        if plan.purpose != SwitchReason::Retry || (!is_outage && self.switch.last_failure.as_ref() != Some(&message)) {
            self.tell(&message);
            self.switch.last_failure = Some(message);
        }
    }

    /// Sends the player to limbo, queues them for the first server that is down, and watches the other servers.
    pub(super) fn wait_in_limbo(&mut self, plan: SwitchPlan) {
        // A NeoForge client does not enter limbo, so the player could neither read the reason nor ask for another
        // server.
        if self.client_settings.is_neoforge()
            && self.switch.waiting.is_none()
            && plan.outage.is_none()
            && let Some(reason) = self.switch.last_failure.take()
        {
            return self.kick(&reason);
        }
        self.go_to_limbo();
        if self.waits_in_limbo() {
            return;
        }
        if let Some(candidate) = plan.outage.filter(|_| self.switch.waiting.is_none()) {
            self.join_queue(candidate);
        }
        let config = self.config.clone();
        let switch = &self.switch;
        let home = self.home().into_iter().flat_map(|destination| config.servers_of(&destination.name)).cloned();
        let servers = (switch.recent_failures.iter().map(|recent_failure| recent_failure.server.clone()))
            .chain(plan.tried.into_iter().map(|candidate| candidate.server))
            .chain(home);
        let is_awaited = |server: &Arc<Server>| {
            switch.waiting.as_ref().is_none_or(|waiting| waiting.queue != server.name)
                && config.worlds.named(&server.name).is_some_and(|world| self.denial_reason(world).is_none())
        };
        let awaited = |server: Arc<Server>| {
            switch.recent_failure(&server.name).cloned().unwrap_or(WatchedServer { server, after_restart: false })
        };
        let awaited: IndexMap<_, _> =
            servers.filter(is_awaited).map(|server| (server.name.clone(), awaited(server))).collect();
        let delay = RETRY_DELAYS.0.saturating_mul(2_u32.saturating_pow(switch.retries)).min(RETRY_DELAYS.1);
        self.outbox.push(Output::Connect(ConnectRequest::WatchServers(delay, awaited.into_values().collect())));
        self.switch.retries = self.switch.retries.saturating_add(1);
        if plan.purpose != SwitchReason::Retry {
            tracing::info!("{} waits in limbo for a server", self.name());
            self.tell(&message!("travel.stranded"));
        }
    }
}
