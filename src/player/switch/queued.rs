//! Tracks why a player is in a queue, and where they wait.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::admission::QueuePlace;
use super::attempt::{Candidate, SwitchPlan, SwitchReason};
use super::progress::QueueProgress;
use super::{Destination, SpawnMode};
use crate::lang::events::{EventKind, Topics};
use crate::player::{Output, Player};
use crate::routing::{
    QueuePosition, QueuePriority, QueueSettings, QueueStatus, SavedPlace, Server, Ticket, WaitingPlace,
};
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};

/// A player who has been on another server for this long is not moved back.
const MAX_RETURN_DELAY: Duration = Duration::from_secs(600);
/// Positions are polled, so that one admission does not wake everyone in a long queue. The action bar fades after two
/// seconds.
const POSITION_INTERVAL: Duration = Duration::from_secs(1);
/// A plugin kicks the players first, and the server closes its port only after every plugin has stopped.
const RESTART_WATCH_TIME: Duration = Duration::from_secs(30);

pub struct QueueWait {
    pub queue: String,
    pub cause: WaitReason,
    pub candidate: Candidate,
    pub progress: QueueProgress,
    fallbacks: Vec<Destination>,
    priority: QueuePriority,
    admission: AdmissionState,
    /// This is `None` once a connection attempt has taken the ticket.
    place: Option<QueuePlace>,
}

/// Where a kicked player goes back to, if the server turns out to be restarting.
pub struct KickedFrom {
    pub candidate: Candidate,
    saved_place: Option<SavedPlace>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WaitReason {
    Requested,
    /// The proxy has moved the player off the server to work on its files.
    Evacuated,
    /// No server accepted the player, so any server will do.
    NoServer,
    /// The server dropped the player. Unless it said that it was stopping, only the player's connection may have
    /// failed.
    Returning {
        is_restart: bool,
        since: Instant,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum AdmissionState {
    Pending { next_check: Instant },
    Admitted,
    Connecting,
}

impl QueueWait {
    pub fn is_connecting(&self) -> bool {
        self.admission == AdmissionState::Connecting
    }

    /// Returns when the position is next shown. This is `None` once the player has been admitted.
    pub fn deadline(&self) -> Option<Instant> {
        if let AdmissionState::Pending { next_check } = self.admission { Some(next_check) } else { None }
    }

    pub fn ticket(&self) -> Option<&Ticket> {
        self.place.as_ref().map(|place| &place.ticket)
    }

    pub fn into_ticket(self) -> Option<Ticket> {
        self.place.map(|place| place.ticket)
    }

    /// Gives the ticket to a connection attempt, if it is a ticket of that queue.
    pub fn take_place_in(&mut self, queue: &str) -> Option<QueuePlace> {
        self.place.take_if(|_| self.queue == queue).inspect(|_| self.admission = AdmissionState::Connecting)
    }

    fn is_pending(&self) -> bool {
        self.deadline().is_some()
    }
}

impl Player {
    /// Returns the player's queue priority, based on the permissions that they would have at the destination.
    pub(super) fn priority(&self, candidate: &Candidate, queue: &str) -> QueuePriority {
        let resolver = self.permissions_in(&candidate.world);
        let tiers = self.config.queues.get(queue).into_iter().flat_map(|settings| &settings.priority);
        let weights = tiers
            .filter(|(tier, _)| resolver.has(&format!("{}{tier}", nodes::QUEUE_PRIORITY)))
            .map(|(_, weight)| *weight);
        QueuePriority {
            player: self.identity.profile.id,
            weight: weights.max().unwrap_or(1),
            has_reservation: resolver.has(nodes::QUEUE_RESERVED),
            bypasses: resolver.has(nodes::QUEUE_BYPASS)
                || candidate.destination.bypass.as_ref().is_some_and(|node| resolver.has(node)),
        }
    }

    pub(super) fn queue_settings(&self) -> Option<&Arc<QueueSettings>> {
        self.config.queues.get(&self.switch.waiting.as_ref()?.queue)
    }

    pub(super) fn is_waiting_for(&self, name: &str) -> bool {
        self.switch.waiting.as_ref().is_some_and(|QueueWait { candidate, .. }| {
            candidate.world.name == name || candidate.destination.name == name
        })
    }

    /// Returns whether the player is meant to wait in limbo, as opposed to being there because no server is available.
    pub(super) fn waits_in_limbo(&self) -> bool {
        match self.switch.waiting.as_ref().map(|waiting| waiting.cause) {
            None | Some(WaitReason::NoServer) => false,
            Some(WaitReason::Evacuated) => true,
            Some(_) => self.queue_settings().is_some_and(|settings| settings.wait == WaitingPlace::Limbo),
        }
    }

    /// Returns whether the backend has put the player in the same dimension that they are queued for.
    pub(super) fn is_in_awaited_dimension(&self) -> bool {
        self.switch
            .waiting
            .as_ref()
            .is_some_and(|waiting| self.queued_dimension().is_some_and(|world| world.name == waiting.queue))
    }

    /// Replaces any other queue that the player was in.
    fn start_waiting(
        &mut self,
        candidate: Candidate,
        place: QueuePlace,
        cause: WaitReason,
        fallbacks: Vec<Destination>,
    ) {
        self.remove_queue_bar();
        let queue = place.ticket.queue.name.clone();
        let priority = self.priority(&candidate, &queue);
        self.outbox.push(Output::WatchTicket(place.ticket.watch()));
        self.switch.waiting = Some(QueueWait {
            queue,
            cause,
            candidate,
            fallbacks,
            priority,
            progress: QueueProgress::default(),
            admission: AdmissionState::Pending { next_check: self.now.instant },
            place: Some(place),
        });
    }

    /// Continues the wait after a connection attempt has given the ticket back.
    fn resume_waiting(&mut self, place: QueuePlace) {
        let Some(waiting) = &mut self.switch.waiting else { return };
        self.outbox.push(Output::WatchTicket(place.ticket.watch()));
        waiting.queue = place.ticket.queue.name.clone();
        waiting.admission = AdmissionState::Pending { next_check: self.now.instant };
        waiting.place = Some(place);
    }

    /// Joins the queue of a server that is down.
    pub(super) fn join_queue(&mut self, candidate: Candidate) {
        let queue = &candidate.server.name;
        let place = QueuePlace::new(self.queues.get(queue).join(self.priority(&candidate, queue)), self.now.instant);
        self.start_waiting(candidate, place, WaitReason::NoServer, self.home());
    }

    /// Turns the player's slot on their server into a place at the front of its queue.
    fn requeue_slot(&mut self) -> Option<QueuePlace> {
        self.switch.slot.take().inspect(Ticket::requeue).map(|ticket| QueuePlace::new(ticket, self.now.instant))
    }

    /// Queues the player for the server that has just dropped them, if they should wait for it. Returns whether it did.
    pub(super) fn rejoin_queue(&mut self, server: &Server, is_restart: bool) -> bool {
        if self.is_entering_from_queue()
            && let Some(place) = self.requeue_slot()
        {
            self.switch.attempt = None;
            self.resume_waiting(place);
            true
        } else if self.switch.waiting.is_none()
            && let Some(candidate) = self.return_candidate(server)
            && let Some(place) = self.requeue_slot()
        {
            let cause = WaitReason::Returning { is_restart, since: self.now.instant };
            self.start_waiting(candidate, place, cause, self.home());
            true
        } else {
            false
        }
    }

    fn is_entering_from_queue(&self) -> bool {
        self.switch.is_entering() && self.switch.waiting.as_ref().is_some_and(QueueWait::is_connecting)
    }

    /// Returns where a player who is on this server goes after its restart, unless they are already leaving it.
    fn return_candidate(&self, server: &Server) -> Option<Candidate> {
        let returns = self.config.queues.get(&server.name).is_some_and(|queue| queue.returns);
        // The player's slot in a dimension is kept for them too.
        let world = self.queued_dimension().map_or(&server.name, |world| &world.name);
        self.candidate_for(&Destination::new(world, SpawnMode::Within), world)
            .filter(|_| returns && self.switch.attempt.is_none())
    }

    /// Plugins can use any kick message for a restart, so any kick may turn out to be a restart.
    pub(super) fn watch_for_restart(&mut self, server: &Arc<Server>) {
        let candidate = match &self.switch.waiting {
            Some(waiting) if self.is_entering_from_queue() => Some(waiting.candidate.clone()),
            Some(_) => None,
            None => self.return_candidate(server),
        };
        // When the fallback server kicks too, the player still belongs on the first server.
        if let Some(candidate) = candidate.filter(|_| self.switch.kicked_from.is_none()) {
            let saved_place = self.switch.slot.as_ref().and_then(Ticket::saved_place);
            self.switch.kicked_from = Some(KickedFrom { candidate, saved_place }.into());
            self.outbox.push(Output::WatchForRestart(server.clone(), RESTART_WATCH_TIME));
        }
    }

    pub(super) fn return_after_restart(&mut self) {
        let Some(KickedFrom { candidate, saved_place: Some(saved_place) }) =
            self.switch.kicked_from.take().map(|kicked_from| *kicked_from)
        else {
            return;
        };
        // Arriving on the fallback server must not give up the place.
        if let Some(attempt) = &mut self.switch.attempt {
            attempt.plan.purpose = SwitchReason::WaitElsewhere;
        }
        let place = QueuePlace::new(self.queues.get(&candidate.server.name).rejoin(saved_place), self.now.instant);
        let cause = WaitReason::Returning { is_restart: true, since: self.now.instant };
        self.start_waiting(candidate, place, cause, self.home());
        self.reroute();
    }

    /// Moves the player to limbo and to the front of the queue. They later go to `destination`, or else back to where
    /// they were. A player who is still arriving is left to arrive, and a player who is already queued or switching
    /// continues with that.
    pub(in crate::player) fn vacate(&mut self, server: &str, destination: Option<Destination>) {
        if self.host.backend_session().is_none_or(|backend_session| backend_session.server.name != server)
            || self.switch.is_entering()
        {
            return;
        }
        let destination = destination.unwrap_or_else(|| {
            Destination::new(self.queued_dimension().map_or(server, |world| &world.name), SpawnMode::Within)
        });
        let is_free = self.switch.waiting.is_none() && self.switch.attempt.is_none();
        if is_free
            && let Some(candidate) = self.candidate_for(&destination, &destination.name)
            && let Some(place) = self.requeue_slot()
        {
            self.start_waiting(candidate, place, WaitReason::Evacuated, self.home());
            self.switch.pending_teleport = None;
            self.go_to_limbo();
        } else {
            self.leave_for_fallback();
        }
    }

    pub(super) fn holds_slot_for(&self, queue: &str) -> bool {
        self.switch
            .waiting
            .as_ref()
            .is_some_and(|waiting| waiting.candidate.world.name == queue && waiting.queue != queue)
    }

    /// Call this when a connection attempt has found that the player must wait.
    pub(super) fn on_queued(
        &mut self,
        plan: SwitchPlan,
        candidate: Candidate,
        place: QueuePlace,
        position: QueuePosition,
    ) {
        let queue = place.ticket.queue.name.clone();
        match self.switch.waiting.as_mut().filter(|waiting| waiting.queue == queue) {
            Some(waiting) => {
                waiting.candidate = candidate;
                self.resume_waiting(place);
            }
            None => {
                let server = &candidate.world.name;
                let number = position.place;
                self.tell(&match position.queue_status {
                    QueueStatus::Open => message!("queue.joined", server = server, position = number),
                    QueueStatus::Preparing => message!("queue.joined-preparing", server = server, position = number),
                    QueueStatus::Paused | QueueStatus::Down | QueueStatus::Refusing => {
                        message!("queue.joined-closed", server = server, position = number)
                    }
                });
                self.report(Topics::QUEUE, || EventKind::Queue { queue, position: number });
                self.start_waiting(candidate, place, WaitReason::Requested, plan.rest());
            }
        }
        self.on_position(position);
        self.switch.request_review();
        match &self.switch.waiting {
            Some(QueueWait { cause: WaitReason::NoServer, .. }) => self.reroute(),
            _ => self.go_to_waiting_place(),
        }
    }

    pub(super) fn go_to_waiting_place(&mut self) {
        let wanted = match self.queue_settings().map(|settings| &settings.wait) {
            Some(WaitingPlace::World(name)) => {
                Some(Destination::new(name, SpawnMode::Within)).filter(|destination| !self.is_at(destination))
            }
            Some(WaitingPlace::Here) => None,
            Some(WaitingPlace::Limbo) | None => return self.go_to_limbo(),
        };
        self.run_plan(SwitchPlan::new(SwitchReason::WaitElsewhere, wanted.into_iter().collect(), self.home()));
    }

    pub(super) fn check_position_if_due(&mut self) {
        if self.switch.waiting.as_ref().and_then(QueueWait::deadline).is_some_and(|due| due <= self.now.instant) {
            match self.switch.waiting.as_ref().and_then(QueueWait::ticket).and_then(Ticket::position) {
                Some(position) => self.on_position(position),
                None => self.on_admitted(),
            }
        }
    }

    pub(super) fn check_admission(&mut self) {
        let ticket = self.switch.waiting.as_ref().filter(|waiting| waiting.is_pending()).and_then(QueueWait::ticket);
        if ticket.is_some_and(|ticket| ticket.position().is_none()) {
            self.on_admitted();
        }
    }

    fn on_position(&mut self, position: QueuePosition) {
        let Some(waiting) = &mut self.switch.waiting else { return };
        waiting.admission = AdmissionState::Pending { next_check: self.now.instant + POSITION_INTERVAL };
        waiting.progress.reach(position);
        match waiting.cause {
            WaitReason::Returning { since, .. }
                if self.host.backend_session().is_some() && self.now.instant >= since + MAX_RETURN_DELAY =>
            {
                self.leave_queue()
            }
            _ => self.show_position(),
        }
    }

    fn on_admitted(&mut self) {
        let Some(waiting) = &mut self.switch.waiting else { return };
        let has_gone_down =
            |place: &QueuePlace| place.ticket.queue.with_state(|state| state.rate.has_failed_since(place.since));
        // If the server never went down, only this player's connection failed, and they stay on their fallback server.
        if matches!(waiting.cause, WaitReason::Returning { is_restart: false, .. })
            && self.host.backend_session().is_some()
            && !waiting.place.as_ref().is_some_and(has_gone_down)
        {
            self.leave_queue();
        } else {
            waiting.admission = AdmissionState::Admitted;
        }
    }

    /// Connects a player whom the queue has admitted. A switch that is in progress is finished first.
    pub(super) fn connect_if_admitted(&mut self) {
        let is_free = self.switch.pending_teleport.is_none() && !self.switch.is_entering();
        let Some(waiting) =
            self.switch.waiting.as_mut().filter(|waiting| is_free && waiting.admission == AdmissionState::Admitted)
        else {
            return;
        };
        waiting.admission = AdmissionState::Connecting;
        let Candidate { destination, world, .. } = waiting.candidate.clone();
        let fallbacks = waiting.fallbacks.clone();
        let purpose = if waiting.cause == WaitReason::NoServer { SwitchReason::Retry } else { SwitchReason::Move };
        self.switch.attempt = None;
        self.switch.clear_failure(&world.server);
        self.outbox.push(Output::CancelConnect);
        self.run_plan(SwitchPlan::new(
            purpose,
            vec![Destination { name: world.name.clone(), ..destination }],
            [fallbacks, self.home()].concat(),
        ));
    }

    /// Leaves the queue once the attempt that followed an admission has succeeded or failed.
    pub(super) fn finish_admission(&mut self) {
        if self.switch.waiting.as_ref().is_some_and(QueueWait::is_connecting) {
            self.leave_queue();
        }
    }

    /// A player who moves elsewhere leaves the queue, unless the queue lets players wait wherever they like.
    pub(super) fn update_queue_on_arrival(&mut self, purpose: SwitchReason) {
        self.finish_admission();
        let may_roam = self.queue_settings().is_some_and(|settings| settings.wait == WaitingPlace::Here);
        let is_over = |waiting: &QueueWait| match (waiting.cause, purpose) {
            (WaitReason::NoServer, _) => true,
            (WaitReason::Requested, SwitchReason::Move) => !may_roam,
            (_, purpose) => purpose == SwitchReason::Move,
        };
        if self.switch.waiting.as_ref().is_some_and(is_over) {
            self.leave_queue();
        }
    }

    /// Call this after the permissions or the access lists have changed.
    pub(super) fn refresh_priority(&mut self) {
        let Some(waiting) = self.switch.waiting.as_ref().filter(|waiting| waiting.is_pending()) else {
            return;
        };
        let priority = self.priority(&waiting.candidate, &waiting.queue);
        let bar = self.denial_reason(&waiting.candidate.world);
        if let Some(reason) = bar {
            self.quit_queue(&reason);
        } else if let Some(waiting) = &mut self.switch.waiting
            && std::mem::replace(&mut waiting.priority, priority) != priority
            && let Some(ticket) = waiting.ticket()
        {
            ticket.update_priority(priority);
        }
    }

    pub(super) fn leave_queue(&mut self) {
        self.remove_queue_bar();
        self.switch.waiting = None;
    }

    /// A player who has no other server to go to is kicked, because they would only be queued again.
    pub(in crate::player) fn quit_queue(&mut self, notice: &Message) {
        let Some(QueueWait { queue, fallbacks, .. }) =
            self.switch.waiting.as_ref().filter(|waiting| !waiting.is_connecting())
        else {
            return self.tell(&message!("queue.not-waiting"));
        };
        let is_elsewhere = |destination: &Destination| {
            destination.name != *queue
                && self.config.servers_of(&destination.name).iter().all(|server| server.name != *queue)
        };
        let others: Vec<_> = fallbacks.iter().cloned().chain(self.home()).filter(is_elsewhere).collect();
        let has_no_server = self.host.backend_session().is_none() && self.switch.attempt.is_none();
        self.leave_queue();
        if has_no_server && others.is_empty() {
            return self.kick(notice);
        }
        self.tell(notice);
        if has_no_server {
            self.run_plan(SwitchPlan::new(SwitchReason::Move, others, Vec::new()));
        }
    }
}
