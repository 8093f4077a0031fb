//! Tracks why a player is in a queue, and where they wait.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::attempt::{Journey, Plan, Purpose, Stop};
use super::progress::Progress;
use super::{Goal, Landing};
use crate::lang::events::{Happening, Topics};
use crate::player::{Output, Player};
use crate::routing::{Claim, Flow, Position, QueueSettings, SavedPlace, Server, WaitingPlace};
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};

/// A player who has been on another server for this long is not moved back.
const RETURN_WITHIN: Duration = Duration::from_secs(600);

pub struct Waiting {
    pub queue: String,
    pub cause: Cause,
    pub stop: Stop,
    pub progress: Progress,
    fallbacks: Vec<Goal>,
    claim: Claim,
    call: Call,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Asked,
    /// The proxy has moved the player off the server to work on its files.
    Evacuated,
    /// No server accepted the player, so any server will do.
    Stranded,
    /// The server dropped the player. Unless it said that it was stopping, only the player's connection may have
    /// failed.
    Returning {
        is_restart: bool,
        since: Instant,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    Awaited,
    Made,
    Answered,
}

impl Waiting {
    pub fn is_answered(&self) -> bool {
        self.call == Call::Answered
    }
}

impl Player {
    /// Returns the player's queue priority, based on the permissions that they would have at the destination.
    pub(super) fn claim(&self, stop: &Stop, queue: &str) -> Claim {
        let standing = self.standing_in(&stop.world);
        let tiers = self.config.queues.get(queue).into_iter().flat_map(|settings| &settings.priority);
        let weights = tiers
            .filter(|(tier, _)| standing.has(&format!("{}{tier}", nodes::QUEUE_PRIORITY)))
            .map(|(_, weight)| *weight);
        Claim {
            player: self.identity.profile.id,
            weight: weights.max().unwrap_or(1),
            has_reservation: standing.has(nodes::QUEUE_RESERVED),
            bypasses: standing.has(nodes::QUEUE_BYPASS)
                || stop.goal.bypass.as_ref().is_some_and(|node| standing.has(node)),
        }
    }

    pub(super) fn line_settings(&self) -> Option<&Arc<QueueSettings>> {
        self.config.queues.get(&self.travel.waiting.as_ref()?.queue)
    }

    pub(super) fn is_waiting_for(&self, name: &str) -> bool {
        self.travel
            .waiting
            .as_ref()
            .is_some_and(|Waiting { stop, .. }| stop.world.name == name || stop.goal.name == name)
    }

    /// Returns whether the player is meant to wait in limbo, as opposed to being there because no server is available.
    pub(super) fn waits_in_limbo(&self) -> bool {
        match self.travel.waiting.as_ref().map(|waiting| waiting.cause) {
            None | Some(Cause::Stranded) => false,
            Some(Cause::Evacuated) => true,
            Some(_) => self.line_settings().is_some_and(|settings| settings.wait == WaitingPlace::Limbo),
        }
    }

    /// Returns whether the backend has put the player in the same dimension that they are queued for.
    pub(super) fn is_jumping_line(&self) -> bool {
        self.travel
            .waiting
            .as_ref()
            .is_some_and(|waiting| self.queued_dimension().is_some_and(|world| world.name == waiting.queue))
    }

    fn start_waiting(&mut self, stop: Stop, queue: String, cause: Cause, fallbacks: Vec<Goal>) {
        self.take_bar_down();
        let claim = self.claim(&stop, &queue);
        self.travel.waiting =
            Some(Waiting { queue, cause, stop, fallbacks, claim, progress: Progress::default(), call: Call::Awaited });
    }

    pub(super) fn line_up(&mut self, stop: Stop) {
        let queue = stop.server.name.clone();
        self.outbox.push(Output::LineUp(queue.clone(), self.claim(&stop, &queue)));
        self.start_waiting(stop, queue, Cause::Stranded, self.home());
    }

    /// Queues the player for the server that has just dropped them, if they should wait for it. Returns whether it did.
    pub(super) fn line_up_again(&mut self, server: &Server, is_restart: bool) -> bool {
        let is_entering = self.travel.is_entering();
        let way_back = self.way_back_to(server);
        match &mut self.travel.waiting {
            Some(waiting) if waiting.is_answered() && is_entering => {
                (waiting.call, waiting.queue, self.travel.journey) = (Call::Awaited, server.name.clone(), None);
                true
            }
            None if let Some(stop) = way_back => {
                let cause = Cause::Returning { is_restart, since: self.now.instant };
                self.start_waiting(stop, server.name.clone(), cause, self.home());
                true
            }
            _ => false,
        }
    }

    /// Returns where a player who is on this server goes after its restart, unless they are already leaving it.
    fn way_back_to(&self, server: &Server) -> Option<Stop> {
        let returns = self.config.queues.get(&server.name).is_some_and(|queue| queue.returns);
        // The player's slot in a dimension is kept for them too.
        let world = self.queued_dimension().map_or(&server.name, |world| &world.name);
        self.stop_at(&Goal::new(world, Landing::Within), world).filter(|_| returns && self.travel.journey.is_none())
    }

    /// Plugins can use any kick message for a restart, so any kick may turn out to be a restart.
    pub(super) fn watch_for_restart(&mut self, server: &Arc<Server>) {
        let stop = match &self.travel.waiting {
            Some(waiting) if waiting.is_answered() && self.travel.is_entering() => Some(waiting.stop.clone()),
            Some(_) => None,
            None => self.way_back_to(server),
        };
        // When the fallback server kicks too, the player still belongs on the first server.
        if let Some(stop) = stop.filter(|_| self.travel.kicked_from.is_none()) {
            self.travel.kicked_from = Some(stop.into());
            self.outbox.push(Output::WatchForRestart(server.clone()));
        }
    }

    pub(super) fn return_after_restart(&mut self, place: SavedPlace) {
        let Some(stop) = self.travel.kicked_from.take() else { return };
        // Arriving on the fallback server must not give up the place.
        if let Some(journey) = &mut self.travel.journey {
            journey.plan.purpose = Purpose::Shelter;
        }
        let queue = stop.server.name.clone();
        let cause = Cause::Returning { is_restart: true, since: self.now.instant };
        self.outbox.push(Output::Rejoin(queue.clone(), place));
        self.start_waiting(*stop, queue, cause, self.home());
        self.reroute();
    }

    /// Moves the player to limbo and to the front of the queue. They later go to `destination`, or else back to where
    /// they were. A player who is still arriving is left to arrive, and a player who is already queued or switching
    /// continues with that.
    pub(in crate::player) fn vacate(&mut self, server: &str, goal: Option<Goal>) {
        if self.host.visit().is_none_or(|visit| visit.server.name != server) || self.travel.is_entering() {
            return;
        }
        let goal = goal
            .unwrap_or_else(|| Goal::new(self.queued_dimension().map_or(server, |world| &world.name), Landing::Within));
        let is_free = self.travel.waiting.is_none() && self.travel.journey.is_none();
        let Some(stop) = self.stop_at(&goal, &goal.name).filter(|_| is_free) else { return self.leave_for_anywhere() };
        self.start_waiting(stop, server.into(), Cause::Evacuated, self.home());
        self.travel.placing = None;
        self.outbox.push(Output::TurnBack);
        self.go_to_limbo();
    }

    pub(super) fn holds_seat_for(&self, queue: &str) -> bool {
        self.travel.waiting.as_ref().is_some_and(|waiting| waiting.stop.world.name == queue && waiting.queue != queue)
    }

    pub(super) fn on_queued(&mut self, position: Position) {
        let Some(Journey { plan, stop, queue, .. }) = self.travel.journey.take() else { return };
        match self.travel.waiting.as_mut().filter(|waiting| waiting.queue == queue) {
            Some(waiting) => (waiting.stop, waiting.call) = (stop, Call::Awaited),
            None => {
                let server = &stop.world.name;
                let place = position.place;
                self.tell(&match position.flow {
                    Flow::Open => message!("queue.joined", server = server, position = place),
                    Flow::Preparing => message!("queue.joined-preparing", server = server, position = place),
                    Flow::Paused | Flow::Down | Flow::Refusing => {
                        message!("queue.joined-closed", server = server, position = place)
                    }
                });
                self.report(Topics::QUEUE, || Happening::Queue { queue: queue.clone(), position: place });
                self.start_waiting(stop, queue, Cause::Asked, plan.rest());
            }
        }
        self.on_standing(position);
        self.travel.review_soon();
        match &self.travel.waiting {
            Some(Waiting { cause: Cause::Stranded, .. }) => self.reroute(),
            _ => self.take_shelter(),
        }
    }

    pub(super) fn take_shelter(&mut self) {
        let wanted = match self.line_settings().map(|settings| &settings.wait) {
            Some(WaitingPlace::World(name)) => Some(Goal::new(name, Landing::Within)).filter(|goal| !self.is_at(goal)),
            Some(WaitingPlace::Here) => None,
            Some(WaitingPlace::Limbo) | None => return self.go_to_limbo(),
        };
        self.pursue(Plan::new(Purpose::Shelter, wanted.into_iter().collect(), self.home()));
    }

    pub(super) fn on_standing(&mut self, position: Position) {
        let Some(waiting) = &mut self.travel.waiting else { return };
        waiting.progress.reach(position);
        match waiting.cause {
            Cause::Returning { since, .. }
                if self.host.visit().is_some() && self.now.instant >= since + RETURN_WITHIN =>
            {
                self.leave_line()
            }
            _ => self.show_position(),
        }
    }

    pub(super) fn on_called(&mut self, after_outage: bool) {
        match &mut self.travel.waiting {
            Some(Waiting { cause: Cause::Returning { is_restart: false, .. }, .. })
                if !after_outage && self.host.visit().is_some() =>
            {
                self.leave_line()
            }
            Some(waiting) => waiting.call = Call::Made,
            None => {}
        }
    }

    /// Connects a player whom the queue has admitted. A switch that is in progress is finished first.
    pub(super) fn answer_call(&mut self) {
        let is_free = self.travel.placing.is_none() && !self.travel.is_entering();
        let Some(waiting) = self.travel.waiting.as_mut().filter(|waiting| is_free && waiting.call == Call::Made) else {
            return;
        };
        waiting.call = Call::Answered;
        let Stop { goal, world, .. } = waiting.stop.clone();
        let fallbacks = waiting.fallbacks.clone();
        let purpose = if waiting.cause == Cause::Stranded { Purpose::Retry } else { Purpose::Move };
        self.travel.journey = None;
        self.travel.forgive(&world.server);
        self.outbox.push(Output::AbandonTrip);
        self.pursue(Plan::new(
            purpose,
            vec![Goal { name: world.name.clone(), ..goal }],
            [fallbacks, self.home()].concat(),
        ));
    }

    /// Leaves the queue once the attempt that followed an admission has succeeded or failed.
    pub(super) fn spend_call(&mut self) {
        if self.travel.waiting.as_ref().is_some_and(Waiting::is_answered) {
            self.leave_line();
        }
    }

    /// A player who moves elsewhere leaves the queue, unless the queue lets players wait wherever they like.
    pub(super) fn review_line_on_arrival(&mut self, purpose: Purpose) {
        self.spend_call();
        let may_roam = self.line_settings().is_some_and(|settings| settings.wait == WaitingPlace::Here);
        let is_over = |waiting: &Waiting| match (waiting.cause, purpose) {
            (Cause::Stranded, _) => true,
            (Cause::Asked, Purpose::Move) => !may_roam,
            (_, purpose) => purpose == Purpose::Move,
        };
        if self.travel.waiting.as_ref().is_some_and(is_over) {
            self.leave_line();
        }
    }

    /// Call this after the permissions or the access lists have changed.
    pub(super) fn review_claim(&mut self) {
        let Some(waiting) = self.travel.waiting.as_ref().filter(|waiting| waiting.call == Call::Awaited) else {
            return;
        };
        let claim = self.claim(&waiting.stop, &waiting.queue);
        let bar = self.bar_to(&waiting.stop.world);
        if let Some(reason) = bar {
            self.quit_line(&reason);
        } else if self
            .travel
            .waiting
            .as_mut()
            .is_some_and(|waiting| std::mem::replace(&mut waiting.claim, claim) != claim)
        {
            self.outbox.push(Output::Reclaim(claim));
        }
    }

    pub(super) fn leave_line(&mut self) {
        self.take_bar_down();
        if self.travel.waiting.take().is_some() {
            self.outbox.push(Output::LeaveLine);
        }
    }

    /// A player who has no other server to go to is kicked, because they would only be queued again.
    pub(in crate::player) fn quit_line(&mut self, farewell: &Message) {
        let Some(Waiting { queue, fallbacks, .. }) =
            self.travel.waiting.as_ref().filter(|waiting| !waiting.is_answered())
        else {
            return self.tell(&message!("queue.not-waiting"));
        };
        let is_elsewhere = |goal: &Goal| {
            goal.name != *queue && self.config.servers_of(&goal.name).iter().all(|server| server.name != *queue)
        };
        let others: Vec<_> = fallbacks.iter().cloned().chain(self.home()).filter(is_elsewhere).collect();
        let is_adrift = self.host.visit().is_none() && self.travel.journey.is_none();
        self.leave_line();
        if is_adrift && others.is_empty() {
            return self.kick(farewell);
        }
        self.tell(farewell);
        if is_adrift {
            self.pursue(Plan::new(Purpose::Move, others, Vec::new()));
        }
    }
}
