//! A queue that tasks share, and the tickets with which players wait in it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use dashmap::DashMap;
use tokio::sync::Notify;
use uuid::Uuid;

use super::queue_state::{QueuePosition, QueuePriority, QueueState, SavedPlace, TicketId};
use super::refusals::RefusalTracker;
use super::{ClusterLink, QueueSettings};
use crate::clock;

/// How often a joining player checks whether the connection to the database has been lost.
const DISCONNECT_POLL_INTERVAL: Duration = Duration::from_millis(100);

/// All queues by name: one for each server, and one for each dimension's world that has its own queue.
#[derive(Clone, Default)]
pub struct Queues {
    by_name: Arc<DashMap<String, Arc<Queue>>>,
    cluster_link: Arc<ArcSwapOption<ClusterLink>>,
}

impl Queues {
    pub fn get(&self, name: &str) -> Arc<Queue> {
        let new = || {
            let queue = Queue::new(name);
            queue.share(self.cluster_link.load_full(), false);
            queue.into()
        };
        self.by_name.entry(name.into()).or_insert_with(new).clone()
    }

    /// Starts replicating the queues, or stops if the link is `None`. If `brings` is set, the local held places are
    /// kept.
    pub fn share(&self, cluster_link: Option<Arc<ClusterLink>>, keeps_held_places: bool) {
        self.cluster_link.store(cluster_link.clone());
        self.all().iter().for_each(|queue| queue.share(cluster_link.clone(), keeps_held_places));
    }

    pub fn all(&self) -> Vec<Arc<Queue>> {
        self.by_name.iter().map(|queue| queue.clone()).collect()
    }

    /// Returns the name of the queue that is holding a place for this player.
    pub fn queue_holding(&self, player: Uuid) -> Option<String> {
        self.all()
            .iter()
            .find(|queue| queue.with_state(|state| state.is_held_for(player, clock::now())))
            .map(|queue| queue.name.clone())
    }
}

pub struct Queue {
    pub name: String,
    shared: Mutex<Shared>,
    refusals: Mutex<RefusalTracker>,
}

struct Shared {
    state: QueueState,
    notifiers: HashMap<TicketId, Arc<Notify>>,
    /// The next ticket, if only the rate limit delays it. That ticket's task runs the timer, so the queue needs no
    /// task.
    next: Option<(TicketId, Instant)>,
    has_changed: bool,
    /// If this is set, players are admitted only in the proxy's sync rounds.
    cluster_link: Option<Arc<ClusterLink>>,
}

impl Queue {
    fn new(name: &str) -> Self {
        let state = QueueState::new(QueueSettings::implied().into());
        Self {
            name: name.into(),
            shared: Shared { state, notifiers: HashMap::new(), next: None, has_changed: false, cluster_link: None }
                .into(),
            refusals: Mutex::default(),
        }
    }

    pub fn refusals(&self) -> MutexGuard<'_, RefusalTracker> {
        self.refusals.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn with_state<T>(&self, read: impl FnOnce(&QueueState) -> T) -> T {
        read(&self.shared().state)
    }

    /// Changes the state, and wakes any player whom the change admits.
    pub fn change<T>(&self, change: impl FnOnce(&mut QueueState, Instant) -> T) -> T {
        self.shared().change(change)
    }

    /// Changes the state without waking anyone. This is for the task that runs the sync rounds.
    pub(super) fn change_without_notify<T>(&self, change: impl FnOnce(&mut QueueState, Instant) -> T) -> T {
        change(&mut self.shared().state, clock::now())
    }

    pub(super) fn notify_tickets(&self, ticket_ids: &[TicketId]) {
        self.shared().notify_tickets(ticket_ids);
    }

    fn share(&self, cluster_link: Option<Arc<ClusterLink>>, keeps_held_places: bool) {
        let mut shared = self.shared();
        (shared.cluster_link, shared.next) = (cluster_link.clone(), None);
        shared.change(|state, now| match cluster_link {
            Some(cluster_link) => state.share(cluster_link.proxy, cluster_link.timeout, keeps_held_places),
            None => state.stop_replicating(now),
        });
        shared.notifiers.values().for_each(|notify| notify.notify_one());
    }

    /// Records whether the server answers.
    pub fn observe(&self, answers: bool) {
        self.change(|state, now| {
            let has_waiting = state.waiting().len() > 0;
            state.rate.observe(answers, has_waiting, now);
        });
    }

    /// Pauses admission until the guard is dropped. New players wait, instead of being sent elsewhere as they are when
    /// the server is down.
    pub fn hold(self: &Arc<Self>) -> QueuePauseGuard {
        self.change(|state, _| state.rate.holds += 1);
        QueuePauseGuard(self.clone())
    }

    /// Returns whether the queue may have changed since the last call.
    pub fn take_changed(&self) -> bool {
        let mut shared = self.shared();
        if shared.state.release_held_places(None, clock::now()) {
            shared.change(|_, _| ());
        }
        std::mem::take(&mut shared.has_changed)
    }

    /// Returns whether the queue is paused, and its order. The order is empty if nobody could have to wait.
    pub fn snapshot(&self) -> (bool, Vec<Uuid>) {
        self.with_state(|state| (state.is_paused, if state.is_limiting() { state.order() } else { Vec::new() }))
    }

    pub fn join(self: &Arc<Self>, priority: QueuePriority) -> Ticket {
        self.ticket(|state, now| state.join(priority, now))
    }

    pub fn rejoin(self: &Arc<Self>, place: SavedPlace) -> Ticket {
        self.ticket(|state, now| state.rejoin(place, now))
    }

    fn ticket(self: &Arc<Self>, enter: impl FnOnce(&mut QueueState, Instant) -> TicketId) -> Ticket {
        let (mut shared, notify) = (self.shared(), Arc::<Notify>::default());
        let ticket_id = shared.change(enter);
        shared.notifiers.insert(ticket_id, notify.clone());
        Ticket { queue: self.clone(), ticket_id, notify }
    }
}

impl Shared {
    fn notify_tickets<'a>(&self, ticket_ids: impl IntoIterator<Item = &'a TicketId>) {
        ticket_ids
            .into_iter()
            .filter_map(|ticket_id| self.notifiers.get(ticket_id))
            .for_each(|notify| notify.notify_one());
    }

    fn change<T>(&mut self, change: impl FnOnce(&mut QueueState, Instant) -> T) -> T {
        let now = clock::now();
        let outcome = change(&mut self.state, now);
        self.has_changed = true;
        if let Some(cluster_link) = &self.cluster_link {
            cluster_link.notify.notify_one();
            return outcome;
        }
        // Finding that a full queue has nobody to admit scans the whole queue, so it is done only once.
        let (admitted, next) = match self.state.next(now) {
            Some(_) => (self.state.admit(now), self.state.next(now)),
            None => (None, None),
        };
        let has_next_changed = std::mem::replace(&mut self.next, next) != next;
        let timekeeper = next.filter(|_| has_next_changed).map(|(ticket_id, _)| ticket_id);
        self.notify_tickets(admitted.iter().chain(&timekeeper));
        outcome
    }
}

/// Stops a queue from admitting players until it is dropped.
pub struct QueuePauseGuard(Arc<Queue>);

impl Drop for QueuePauseGuard {
    fn drop(&mut self) {
        self.0.change(|state, _| state.rate.holds -= 1);
    }
}

/// A player's place in the queue, and their slot once they are admitted. Dropping the ticket gives up either.
pub struct Ticket {
    pub queue: Arc<Queue>,
    ticket_id: TicketId,
    notify: Arc<Notify>,
}

impl Ticket {
    /// Returns `None` once the player has been admitted.
    pub fn position(&self) -> Option<QueuePosition> {
        self.queue.with_state(|state| state.position(self.ticket_id, clock::now()))
    }

    pub fn watch(&self) -> TicketWatch {
        TicketWatch { queue: self.queue.clone(), ticket_id: self.ticket_id, notify: self.notify.clone() }
    }

    pub fn hand_over(&self) {
        self.queue.change(|state, now| state.hand_over(self.ticket_id, now));
    }

    pub fn update_priority(&self, priority: QueuePriority) {
        self.queue.change(|state, now| state.update_priority(self.ticket_id, priority, now));
        self.notify.notify_one();
    }

    pub fn end_head_start(&self) {
        self.queue.change(|state, _| state.rate.end_head_start(self.ticket_id));
    }

    pub fn requeue(&self) {
        self.queue.change(|state, now| state.requeue(self.ticket_id, now));
    }

    /// Like [`requeue`](Self::requeue), for a server that is up and has refused the login.
    pub fn requeue_refused(&self) {
        self.queue.change(|state, now| {
            state.requeue(self.ticket_id, now);
            state.rate.record_refusal();
        });
    }

    /// Returns `None` unless the player has been admitted.
    pub fn saved_place(&self) -> Option<SavedPlace> {
        self.queue.with_state(|state| state.saved_place(self.ticket_id))
    }

    pub fn leave_and_hold_place(self) {
        self.queue.change(|state, now| state.leave_and_hold_place(self.ticket_id, now));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut shared = self.queue.shared();
        shared.notifiers.remove(&self.ticket_id);
        shared.change(|state, _| state.leave(self.ticket_id));
    }
}

/// Waits for changes to a ticket without owning it.
pub struct TicketWatch {
    queue: Arc<Queue>,
    ticket_id: TicketId,
    notify: Arc<Notify>,
}

impl TicketWatch {
    /// Waits until the player is admitted. The rate limit's timer runs here, so each waiting ticket must be watched.
    pub async fn admitted(&self) {
        while self.queue.with_state(|state| state.position(self.ticket_id, clock::now())).is_some() {
            let due = self.queue.shared().next.filter(|(ticket_id, _)| *ticket_id == self.ticket_id);
            match due {
                None => self.notify.notified().await,
                Some((_, due)) => tokio::select! {
                    biased;
                    () = self.notify.notified() => {}
                    () = clock::sleep_until(due) => self.queue.change(|_, _| ()),
                },
            }
        }
    }

    /// Waits until a sync round has confirmed this ticket. Returns `false` if the cluster cannot be reached.
    pub async fn is_decided(&self) -> bool {
        while self.queue.with_state(|state| state.is_undecided(self.ticket_id)) {
            if self.queue.shared().cluster_link.as_ref().is_some_and(|cluster_link| cluster_link.is_cut_off()) {
                return false;
            }
            _ = tokio::time::timeout(DISCONNECT_POLL_INTERVAL, self.notify.notified()).await;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::yaml::tree::Tree;

    #[tokio::test]
    async fn a_freed_slot_and_the_passing_of_time_each_wake_the_next_player() {
        let queue = Queues::default().get("a");
        queue.change(|state, _| {
            state.settings = Arc::new(Tree::parse("{ max-players: 2, admit-every: 5ms }").unwrap().read().unwrap())
        });
        let join =
            || queue.join(QueuePriority { player: Uuid::nil(), weight: 1, has_reservation: false, bypasses: false });
        let [first, second, third, last] = [(); 4].map(|()| join());
        second.watch().admitted().await;
        let waiting = tokio::spawn(async move {
            third.watch().admitted().await;
            third
        });
        tokio::task::yield_now().await;
        assert!(!waiting.is_finished());
        drop(first);
        let _admitted = waiting.await.unwrap();
        assert_eq!(last.position().map(|position| (position.place, position.length)), Some((1, 1)));
    }
}
