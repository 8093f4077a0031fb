//! Tries destinations in order, and handles the case in which none accepts the player.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use uuid::Uuid;

use super::queued::Cause;
use super::{Approach, Awaited, Goal, Landing, Setback};
use crate::config::World;
use crate::player::connection::backend_session::Visit;
use crate::player::connection::host::{Host, Next};
use crate::player::{Errand, Output, Player};
use crate::protocol::tracking::Senses;
use crate::routing::Server;
use crate::text::messages::{Message, message};

/// The delay before a retry from limbo doubles from the first value up to the second.
const RETRY_DELAYS: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(16));

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Join,
    Move,
    /// An automatic retry from limbo.
    Retry,
    /// A move to a place in which the player waits for another world.
    Shelter,
}

pub struct Plan {
    pub purpose: Purpose,
    wanted: VecDeque<Goal>,
    /// These are tried only if the player is on no server.
    pub fallbacks: Vec<Goal>,
    tried: Vec<Stop>,
    /// The first candidate whose server was unreachable.
    outage: Option<Stop>,
    /// The last refusal. It is set only while every world so far was up and refused the player.
    refusal: Option<Message>,
}

impl Plan {
    pub fn new(purpose: Purpose, wanted: Vec<Goal>, fallbacks: Vec<Goal>) -> Self {
        Self { purpose, wanted: wanted.into(), fallbacks, tried: Vec::new(), outage: None, refusal: None }
    }

    /// Returns the destinations that have not been tried yet.
    pub fn rest(self) -> Vec<Goal> {
        self.wanted.into_iter().chain(self.fallbacks).collect()
    }
}

/// A destination, and the world that was chosen for it.
#[derive(Clone)]
pub struct Stop {
    pub goal: Goal,
    pub world: Arc<World>,
    pub server: Arc<Server>,
}

impl Stop {
    /// Returns the dimension that the console teleports the player to, if a teleport is needed.
    pub fn dimension(&self) -> &str {
        self.goal.spot.as_ref().and_then(|spot| spot.dimension.as_deref()).unwrap_or(self.world.spawn_dimension())
    }
}

/// An attempt to connect to one candidate. It ends at the server's Login packet.
pub struct Journey {
    pub plan: Plan,
    pub stop: Stop,
    /// The queue from which a slot is being requested.
    pub queue: String,
    pub is_entering: bool,
}

impl Player {
    pub(super) fn stop_at(&self, goal: &Goal, world: &str) -> Option<Stop> {
        let world = self.config.worlds.named(world)?.clone();
        Some(Stop { goal: goal.clone(), server: self.config.servers.get(&world.server)?.clone(), world })
    }

    fn choose(&self, goal: &Goal, plan: &Plan) -> Option<Stop> {
        let open = |world: &str| {
            self.stop_at(goal, world).filter(|Stop { world, .. }| {
                let is_behind_line = self.travel.waiting.as_ref().is_some_and(|waiting| {
                    plan.purpose != Purpose::Move
                        && !waiting.is_answered()
                        && [world.queue_name(), &world.server].contains(&&*waiting.queue)
                });
                !is_behind_line
                    && self.travel.loss(&world.server).is_none()
                    && plan.tried.iter().all(|tried| tried.world.name != world.name)
            })
        };
        match self.config.groups.get(&goal.name) {
            Some(group) => {
                open(group.choose(&self.queues, |server| open(server).map(|stop| self.claim(&stop, server)))?)
            }
            None => open(&goal.name),
        }
    }

    pub(super) fn pursue(&mut self, mut plan: Plan) {
        if self.host.visit().is_none() {
            plan.wanted.extend(std::mem::take(&mut plan.fallbacks));
        }
        while let Some(goal) = plan.wanted.front() {
            let Some(stop) = self.choose(goal, &plan) else {
                plan.wanted.pop_front();
                continue;
            };
            match self.bar_to(&stop.world) {
                Some(reason) => {
                    self.report_denial(|_| format!("entry to {}", stop.world.name), "enter", Some(&reason));
                    self.note(&mut plan, stop, Setback::Barred(reason));
                }
                None => return self.approach(plan, stop),
            }
        }
        self.spend_call();
        self.travel.review_soon();
        match plan.refusal.take() {
            // A player who is banned or not on the whitelist has nothing to wait for.
            Some(refusal) if plan.purpose == Purpose::Join => self.kick(&refusal),
            _ if plan.purpose == Purpose::Shelter && self.is_jumping_line() => {
                self.shun_server();
                self.strand(plan);
            }
            _ if self.host.visit().is_none() => self.strand(plan),
            _ => {}
        }
    }

    /// The player needs a slot in the dimension's own queue first, and then a slot in the server's queue.
    fn approach(&mut self, plan: Plan, stop: Stop) {
        let queue = stop.world.queue_name();
        let is_on_server = self.host.visit().is_some_and(|visit| visit.server.name == stop.server.name);
        let needs_seat = queue != stop.server.name && !self.travel.seats.iter().any(|seat| seat == queue);
        if is_on_server && !needs_seat {
            return self.reach(plan.purpose, stop, false);
        }
        let (queue, server) =
            if needs_seat { (queue.to_owned(), None) } else { (stop.server.name.clone(), Some(stop.server.clone())) };
        // Only the player's own request may take them out of a queue that they asked to join.
        let has_asked = self.travel.waiting.as_ref().is_some_and(|waiting| waiting.cause == Cause::Asked);
        let may_wait = plan.purpose != Purpose::Shelter && !(plan.purpose == Purpose::Retry && has_asked);
        let claim = self.claim(&stop, &queue);
        self.outbox.push(Output::Approach(Approach { queue: queue.clone(), claim, may_wait, server }));
        self.travel.journey = Some(Journey { plan, stop, queue, is_entering: false });
    }

    pub(super) fn on_seated(&mut self) {
        if let Some(Journey { plan, stop, queue, .. }) = self.travel.journey.take() {
            self.travel.seats.push(queue);
            self.approach(plan, stop);
        }
    }

    pub(super) fn on_connected(&mut self, player_id: Uuid, own_protocol: Option<i32>) {
        let Some(journey) = &mut self.travel.journey else { return };
        journey.is_entering = true;
        let server = journey.stop.server.clone();
        self.travel.kicked_from.take_if(|stop| stop.server.name == server.name);
        let mut senses = Senses::new(self.version, self.config.logic.needs_on(&server.name));
        senses.translation.server = own_protocol;
        let visit = Visit::new(server, player_id, &self.identity.profile, senses);
        self.set_host(Host::Between(Some(Next::Server(visit))));
    }

    /// Call this when the Login packet has arrived.
    pub(in crate::player) fn arrive(&mut self) {
        if let Some(Journey { plan, stop, .. }) = self.travel.journey.take_if(|journey| journey.is_entering) {
            tracing::info!("{} is on {}", self.name(), stop.server.name);
            self.travel.last_setback = None;
            self.outbox.push(Output::Errand(Errand::Arrived(stop.server.clone())));
            self.reach(plan.purpose, stop, true);
        }
    }

    fn reach(&mut self, purpose: Purpose, stop: Stop, is_new_server: bool) {
        self.review_line_on_arrival(purpose);
        self.place(stop, is_new_server);
    }

    pub(super) fn on_setback(&mut self, setback: Setback) {
        if let Some(Journey { mut plan, stop, .. }) = self.travel.journey.take() {
            self.note(&mut plan, stop, setback);
            self.pursue(plan);
        }
    }

    /// The first choice counts as tried, so that two plugins cannot redirect a player back and forth.
    pub(super) fn on_redirected(&mut self, name: &str) {
        if let Some(Journey { mut plan, stop, .. }) = self.travel.journey.take() {
            self.spend_call();
            plan.tried.push(stop);
            plan.wanted.push_front(Goal::new(name, Landing::Entrance));
            self.pursue(plan);
        }
    }

    fn note(&mut self, plan: &mut Plan, stop: Stop, setback: Setback) {
        self.spend_call();
        let is_refusal = matches!(setback, Setback::Barred(_) | Setback::Refused(_) | Setback::Kicked(_));
        let is_outage = matches!(setback, Setback::Unreachable);
        let message = setback.message(&stop.world.name);
        plan.refusal = (is_refusal && (plan.tried.is_empty() || plan.refusal.is_some())).then(|| message.clone());
        plan.outage = plan.outage.take().or_else(|| is_outage.then(|| stop.clone()));
        plan.tried.push(stop);
        if plan.purpose != Purpose::Retry || (!is_outage && self.travel.last_setback.as_ref() != Some(&message)) {
            self.tell(&message);
            self.travel.last_setback = Some(message);
        }
    }

    /// Sends the player to limbo, queues them for the first server that is down, and watches the other servers.
    pub(super) fn strand(&mut self, plan: Plan) {
        // A NeoForge client does not enter limbo, so the player could neither read the reason nor ask for another
        // server.
        if self.memory.is_neoforge()
            && self.travel.waiting.is_none()
            && plan.outage.is_none()
            && let Some(reason) = self.travel.last_setback.take()
        {
            return self.kick(&reason);
        }
        self.go_to_limbo();
        if self.waits_in_limbo() {
            return;
        }
        if let Some(stop) = plan.outage.filter(|_| self.travel.waiting.is_none()) {
            self.line_up(stop);
        }
        let config = self.config.clone();
        let travel = &self.travel;
        let home = self.home().into_iter().flat_map(|goal| config.servers_of(&goal.name)).cloned();
        let servers = (travel.losses.iter().map(|loss| loss.server.clone()))
            .chain(plan.tried.into_iter().map(|stop| stop.server))
            .chain(home);
        let is_awaited = |server: &Arc<Server>| {
            travel.waiting.as_ref().is_none_or(|waiting| waiting.queue != server.name)
                && config.worlds.named(&server.name).is_some_and(|world| self.bar_to(world).is_none())
        };
        let awaited = |server: Arc<Server>| {
            travel.loss(&server.name).cloned().unwrap_or(Awaited { server, after_restart: false })
        };
        let awaited: IndexMap<_, _> =
            servers.filter(is_awaited).map(|server| (server.name.clone(), awaited(server))).collect();
        let delay = RETRY_DELAYS.0.saturating_mul(2_u32.saturating_pow(travel.retries)).min(RETRY_DELAYS.1);
        self.outbox.push(Output::Await(delay, awaited.into_values().collect()));
        self.travel.retries = self.travel.retries.saturating_add(1);
        if plan.purpose != Purpose::Retry {
            tracing::info!("{} waits in limbo for a server", self.name());
            self.tell(&message!("travel.stranded"));
        }
    }
}
