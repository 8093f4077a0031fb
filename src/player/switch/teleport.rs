//! Teleports a player to a dimension on their server, and checks whether they may be where they are.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::attempt::{Candidate, SwitchPlan, SwitchReason};
use super::{Destination, SpawnMode, SwitchState, WatchedServer};
use crate::config::World;
use crate::hosting::new_server::Environment;
use crate::hosting::teleport_command;
use crate::player::connection::host::WorldHost;
use crate::player::{Output, Player, PlayerTask, Trigger};
use crate::protocol::world::OVERWORLD;
use crate::rules::access_lists::NETWORK;
use crate::rules::permissions::{Context, PermissionResolver};
use crate::text::messages::{Message, message};

/// How long the console has to reply and the server has to move the player.
const TELEPORT_TIMEOUT: Duration = Duration::from_secs(25);

pub struct PendingTeleport {
    candidate: Candidate,
    is_confirmed: bool,
    pub deadline: Instant,
}

impl SwitchState {
    pub fn is_teleporting(&self) -> bool {
        self.pending_teleport.is_some()
    }
}

impl Player {
    /// Returns the worlds that a player enters along with this one: the world itself, and those that cover its whole
    /// server.
    fn worlds_entered_with<'a>(&'a self, world: &'a World) -> impl Iterator<Item = &'a Arc<World>> {
        self.config.worlds.on(&world.server).filter(|other| other.name == world.name || other.is_server_wide())
    }

    pub(super) fn permissions_in(&self, world: &World) -> PermissionResolver {
        let worlds = self.worlds_entered_with(world).map(|world| world.name.clone()).collect();
        PermissionResolver { context: Context { server: Some(world.server.clone()), worlds }, ..self.resolver() }
    }

    pub(super) fn denial_reason(&self, world: &World) -> Option<Message> {
        match self.config.servers.get(&world.server) {
            Some(server) if !server.is_loaded => return Some(message!("entry.unloaded", world = world.name)),
            Some(server) if !server.forwarding.works_with(self.version) => {
                return Some(message!("entry.too-old", world = world.name));
            }
            _ => {}
        }
        let resolver = self.permissions_in(world);
        self.worlds_entered_with(world).find_map(|world| {
            let is_lacking = world.permission.as_ref().is_some_and(|node| !resolver.has(node));
            let lack = is_lacking.then(|| message!("entry.no-permission", world = world.name));
            self.shared_settings
                .lists
                .denial_reason(&world.name, &self.identity, &resolver)
                .or(lack)
                .or_else(|| self.closed_reason(world))
        })
    }

    /// The world that the player is in, if it is one dimension with a queue of its own.
    pub(super) fn queued_dimension(&self) -> Option<&Arc<World>> {
        self.host.backend_session()?.worlds.iter().find(|world| world.queue_name() != world.server)
    }

    fn needs_moving(&self, world: &World, spawn_mode: SpawnMode) -> bool {
        let here = self.host.backend_session().map(|backend_session| backend_session.dimension.as_str());
        let is_outside = (!world.is_server_wide() && here != world.dimension.as_deref())
            || (world.environment != Environment::Normal && here == Some(OVERWORLD));
        is_outside || spawn_mode == SpawnMode::Spawn || (spawn_mode == SpawnMode::Entrance && world.spawn.is_some())
    }

    pub(super) fn is_at(&self, destination: &Destination) -> bool {
        let is_on_it =
            |here: &String| self.config.servers_of(&destination.name).iter().any(|server| server.name == *here);
        self.host.backend_session().is_some_and(|backend_session| is_on_it(&backend_session.server.name))
            && self
                .config
                .worlds
                .named(&destination.name)
                .is_none_or(|world| !self.needs_moving(world, destination.spawn_mode))
    }

    /// Takes the last step of a switch, once the player is on the right server.
    pub(super) fn place(&mut self, candidate: Candidate, is_new_server: bool) {
        self.switch.request_review();
        // If a server has no console and no spawn, arriving on it is all that can be done.
        let can_only_arrive = is_new_server
            && candidate.world.is_server_wide()
            && candidate.world.spawn.is_none()
            && !self.config.logic.known_names.consoles.contains(&candidate.server.name);
        if can_only_arrive
            || (candidate.destination.location.is_none()
                && !self.needs_moving(&candidate.world, candidate.destination.spawn_mode))
        {
            return self.on_arrival(candidate.destination);
        }
        let command = teleport_command(
            self.name(),
            candidate.dimension(),
            candidate.destination.location.as_deref().or(candidate.world.spawn.as_ref()),
        );
        self.outbox.push(Output::Task(PlayerTask::Teleport(candidate.server.clone(), command)));
        self.switch.pending_teleport =
            Some(PendingTeleport { candidate, is_confirmed: false, deadline: self.now.instant + TELEPORT_TIMEOUT });
    }

    fn on_arrival(&mut self, destination: Destination) {
        if let Some(receipt) = &destination.receipt {
            _ = receipt.try_send(());
        }
        if let Some(actions) = destination.on_arrival {
            self.outbox.push(Output::Task(PlayerTask::RunActions(
                None,
                actions,
                Trigger::from(format!("joining {}", destination.name)),
            )));
        }
    }

    pub(in crate::player) fn on_teleported(&mut self, has_succeeded: bool) {
        match &mut self.switch.pending_teleport {
            Some(pending_teleport) if has_succeeded => pending_teleport.is_confirmed = true,
            Some(pending_teleport) => pending_teleport.deadline = self.now.instant,
            None => {}
        }
    }

    pub(super) fn check_pending_teleport(&mut self) {
        let here = self.host.backend_session().map(|backend_session| backend_session.dimension.as_str());
        let now = self.now.instant;
        if let Some(pending_teleport) = self.switch.pending_teleport.take_if(|pending_teleport| {
            pending_teleport.is_confirmed && here == Some(pending_teleport.candidate.dimension())
        }) {
            self.switch.request_review();
            self.on_arrival(pending_teleport.candidate.destination);
        } else if let Some(pending_teleport) =
            self.switch.pending_teleport.take_if(|pending_teleport| pending_teleport.deadline <= now)
        {
            self.switch.request_review();
            self.tell(&message!("travel.not-placed", world = pending_teleport.candidate.world.name));
            if self.is_in_awaited_dimension() {
                self.go_to_limbo();
            }
        }
    }

    /// Checks that the player may be where they are. Access lists and permissions change, and a backend can move
    /// players.
    pub(super) fn check_location(&mut self) {
        self.switch.is_review_due = false;
        if let Some(reason) = self.shared_settings.lists.denial_reason(NETWORK, &self.identity, &self.resolver()) {
            return self.kick(&reason);
        }
        self.refresh_priority();
        if self.leave_closed_world() {
            return;
        }
        let Some(backend_session) = self.host.backend_session().filter(|_| !self.switch.is_entering()) else { return };
        let is_passing_through = self.switch.pending_teleport.is_some();
        let here = backend_session
            .worlds
            .first()
            .filter(|_| !is_passing_through)
            .or(self.config.worlds.named(&backend_session.server.name));
        if let Some(reason) = here.and_then(|world| self.denial_reason(world)) {
            return self.evict(&reason);
        }
        let Some(world) = self
            .queued_dimension()
            .filter(|world| !self.switch.is_switching() && !self.switch.has_dimension_slot(&world.name))
        else {
            return;
        };
        if self.is_in_awaited_dimension() {
            self.go_to_waiting_place();
        } else {
            self.run_plan(SwitchPlan::new(
                SwitchReason::Move,
                vec![Destination::new(&world.name, SpawnMode::Within)],
                self.home(),
            ));
        }
    }

    /// Call this for a player who must leave a dimension. The server saves them in it, so they are not sent back
    /// automatically.
    pub(super) fn avoid_server(&mut self) {
        self.switch.recent_failures.extend(
            self.host
                .backend_session()
                .map(|backend_session| WatchedServer { server: backend_session.server.clone(), after_restart: true }),
        );
    }

    fn evict(&mut self, reason: &Message) {
        let Some(backend_session) = self.host.backend_session() else { return };
        let server = backend_session.server.clone();
        tracing::info!("{} may not be on {}: {reason}", self.name(), server.name);
        if self.config.worlds.named(&server.name).is_some_and(|world| self.denial_reason(world).is_none()) {
            self.avoid_server();
        }
        self.tell(reason);
        self.leave_for_fallback();
    }

    pub(super) fn leave_for_fallback(&mut self) {
        self.switch.pending_teleport = None;
        self.outbox.push(Output::LeaveBackend);
        self.set_host(WorldHost::Between(None));
        self.find_fallback();
    }

    pub(super) fn release_slots(&mut self) {
        let is_needed = |slot: &str| {
            let SwitchState { attempt, pending_teleport, .. } = &self.switch;
            let stops = attempt
                .iter()
                .map(|attempt| &attempt.candidate)
                .chain(pending_teleport.iter().map(|pending_teleport| &pending_teleport.candidate));
            stops.map(|candidate| &candidate.world).chain(self.queued_dimension()).any(|world| world.name == slot)
                || self.holds_slot_for(slot)
        };
        if let Some(spare) = self.switch.dimension_slots.iter().position(|slot| !is_needed(&slot.queue.name)) {
            self.switch.dimension_slots.swap_remove(spare);
            self.release_slots();
        }
    }
}
