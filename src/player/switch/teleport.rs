//! Teleports a player to a dimension on their server, and checks whether they may be where they are.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::attempt::{Plan, Purpose, Stop};
use super::{Awaited, Goal, Landing, Travel};
use crate::config::World;
use crate::hosting::new_server::Environment;
use crate::hosting::teleport_command;
use crate::player::connection::host::Host;
use crate::player::{Errand, Occasion, Output, Player};
use crate::protocol::world::OVERWORLD;
use crate::rules::access_lists::NETWORK;
use crate::rules::permissions::{Context, Standing};
use crate::text::messages::{Message, message};

/// How long the console has to reply and the server has to move the player.
const PATIENCE: Duration = Duration::from_secs(25);

pub struct Placing {
    stop: Stop,
    is_confirmed: bool,
    deadline: Instant,
}

impl Travel {
    pub fn deadline(&self) -> Option<Instant> {
        self.placing.as_ref().map(|placing| placing.deadline)
    }

    pub fn is_placing(&self) -> bool {
        self.placing.is_some()
    }
}

impl Player {
    /// Returns the worlds that a player enters along with this one: the world itself, and those that cover its whole
    /// server.
    fn around<'a>(&'a self, world: &'a World) -> impl Iterator<Item = &'a Arc<World>> {
        self.config.worlds.on(&world.server).filter(|other| other.name == world.name || other.is_server_wide())
    }

    pub(super) fn standing_in(&self, world: &World) -> Standing {
        let worlds = self.around(world).map(|world| world.name.clone()).collect();
        Standing { context: Context { server: Some(world.server.clone()), worlds }, ..self.standing() }
    }

    pub(super) fn bar_to(&self, world: &World) -> Option<Message> {
        match self.config.servers.get(&world.server) {
            Some(server) if !server.is_loaded => return Some(message!("entry.unloaded", world = world.name)),
            Some(server) if !server.forwarding.works_with(self.version) => {
                return Some(message!("entry.too-old", world = world.name));
            }
            _ => {}
        }
        let standing = self.standing_in(world);
        self.around(world).find_map(|world| {
            let is_lacking = world.permission.as_ref().is_some_and(|node| !standing.has(node));
            let lack = is_lacking.then(|| message!("entry.no-permission", world = world.name));
            self.rulebook.lists.bar(&world.name, &self.identity, &standing).or(lack).or_else(|| self.closure_of(world))
        })
    }

    /// The world that the player is in, if it is one dimension with a queue of its own.
    pub(super) fn queued_dimension(&self) -> Option<&Arc<World>> {
        self.host.visit()?.worlds.iter().find(|world| world.queue_name() != world.server)
    }

    fn needs_moving(&self, world: &World, landing: Landing) -> bool {
        let here = self.host.visit().map(|visit| visit.dimension.as_str());
        let is_outside = (!world.is_server_wide() && here != world.dimension.as_deref())
            || (world.environment != Environment::Normal && here == Some(OVERWORLD));
        is_outside || landing == Landing::Spawn || (landing == Landing::Entrance && world.spawn.is_some())
    }

    pub(super) fn is_at(&self, goal: &Goal) -> bool {
        let is_on_it = |here: &String| self.config.servers_of(&goal.name).iter().any(|server| server.name == *here);
        self.host.visit().is_some_and(|visit| is_on_it(&visit.server.name))
            && self.config.worlds.named(&goal.name).is_none_or(|world| !self.needs_moving(world, goal.landing))
    }

    /// Takes the last step of a switch, once the player is on the right server.
    pub(super) fn place(&mut self, stop: Stop, is_new_server: bool) {
        self.travel.review_soon();
        // If a server has no console and no spawn, arriving on it is all that can be done.
        let can_only_arrive = is_new_server
            && stop.world.is_server_wide()
            && stop.world.spawn.is_none()
            && !self.config.logic.vocabulary.consoles.contains(&stop.server.name);
        if can_only_arrive || (stop.goal.spot.is_none() && !self.needs_moving(&stop.world, stop.goal.landing)) {
            return self.welcome(stop.goal);
        }
        let command =
            teleport_command(self.name(), stop.dimension(), stop.goal.spot.as_deref().or(stop.world.spawn.as_ref()));
        self.outbox.push(Output::Errand(Errand::Teleport(stop.server.clone(), command)));
        self.travel.placing = Some(Placing { stop, is_confirmed: false, deadline: self.now.instant + PATIENCE });
    }

    fn welcome(&mut self, goal: Goal) {
        if let Some(receipt) = &goal.receipt {
            _ = receipt.try_send(());
        }
        if let Some(actions) = goal.welcome {
            self.outbox.push(Output::Errand(Errand::Attempt(
                None,
                actions,
                Occasion::from(format!("joining {}", goal.name)),
            )));
        }
    }

    pub(in crate::player) fn on_teleported(&mut self, has_succeeded: bool) {
        match &mut self.travel.placing {
            Some(placing) if has_succeeded => placing.is_confirmed = true,
            Some(placing) => placing.deadline = self.now.instant,
            None => {}
        }
    }

    pub(super) fn review_placing(&mut self) {
        let here = self.host.visit().map(|visit| visit.dimension.as_str());
        let now = self.now.instant;
        if let Some(placing) =
            self.travel.placing.take_if(|placing| placing.is_confirmed && here == Some(placing.stop.dimension()))
        {
            self.travel.review_soon();
            self.welcome(placing.stop.goal);
        } else if let Some(placing) = self.travel.placing.take_if(|placing| placing.deadline <= now) {
            self.travel.review_soon();
            self.tell(&message!("travel.not-placed", world = placing.stop.world.name));
            if self.is_jumping_line() {
                self.go_to_limbo();
            }
        }
    }

    /// Checks that the player may be where they are. Access lists and permissions change, and a backend can move
    /// players.
    pub(super) fn review_place(&mut self) {
        self.travel.is_review_due = false;
        if let Some(reason) = self.rulebook.lists.bar(NETWORK, &self.identity, &self.standing()) {
            return self.kick(&reason);
        }
        self.review_claim();
        if self.leave_closed_world() {
            return;
        }
        let Some(visit) = self.host.visit().filter(|_| !self.travel.is_entering()) else { return };
        let is_passing_through = self.travel.placing.is_some();
        let here =
            visit.worlds.first().filter(|_| !is_passing_through).or(self.config.worlds.named(&visit.server.name));
        if let Some(reason) = here.and_then(|world| self.bar_to(world)) {
            return self.evict(&reason);
        }
        let Some(world) = self
            .queued_dimension()
            .filter(|world| !self.travel.is_under_way() && !self.travel.seats.contains(&world.name))
        else {
            return;
        };
        if self.is_jumping_line() {
            self.take_shelter();
        } else {
            self.pursue(Plan::new(Purpose::Move, vec![Goal::new(&world.name, Landing::Within)], self.home()));
        }
    }

    /// Call this for a player who must leave a dimension. The server saves them in it, so they are not sent back
    /// automatically.
    pub(super) fn shun_server(&mut self) {
        self.travel
            .losses
            .extend(self.host.visit().map(|visit| Awaited { server: visit.server.clone(), after_restart: true }));
    }

    fn evict(&mut self, reason: &Message) {
        let Some(visit) = self.host.visit() else { return };
        let server = visit.server.clone();
        tracing::info!("{} may not be on {}: {reason}", self.name(), server.name);
        if self.config.worlds.named(&server.name).is_some_and(|world| self.bar_to(world).is_none()) {
            self.shun_server();
        }
        self.tell(reason);
        self.leave_for_anywhere();
    }

    pub(super) fn leave_for_anywhere(&mut self) {
        self.travel.placing = None;
        self.outbox.push(Output::LeaveBackend);
        self.set_host(Host::Between(None));
        self.find_somewhere();
    }

    pub(super) fn release_seats(&mut self) {
        let is_needed = |seat: &String| {
            let Travel { journey, placing, .. } = &self.travel;
            let stops = journey.iter().map(|journey| &journey.stop).chain(placing.iter().map(|placing| &placing.stop));
            stops.map(|stop| &stop.world).chain(self.queued_dimension()).any(|world| world.name == *seat)
                || self.holds_seat_for(seat)
        };
        if let Some(spare) = self.travel.seats.iter().position(|seat| !is_needed(seat)) {
            self.outbox.push(Output::LeaveSeat(self.travel.seats.swap_remove(spare)));
            self.release_seats();
        }
    }
}
