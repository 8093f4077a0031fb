//! A queue that tasks share, and the tickets with which players wait in it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use dashmap::DashMap;
use tokio::sync::Notify;
use uuid::Uuid;

use super::queue_state::{Claim, Line, Number, Position, SavedPlace};
use super::{QueueSettings, Tie};

/// How often a joining player checks whether the connection to the database has been lost.
const CUT_OFF_POLL: Duration = Duration::from_millis(100);

/// All queues by name: one for each server, and one for each dimension's world that has its own queue.
#[derive(Clone, Default)]
pub struct Queues {
    by_name: Arc<DashMap<String, Arc<Queue>>>,
    tie: Arc<ArcSwapOption<Tie>>,
}

impl Queues {
    pub fn get(&self, name: &str) -> Arc<Queue> {
        let new = || {
            let queue = Queue::new(name);
            queue.share(self.tie.load_full(), false);
            queue.into()
        };
        self.by_name.entry(name.into()).or_insert_with(new).clone()
    }

    /// Starts replicating the queues, or stops if the link is `None`. If `brings` is set, the local held places are
    /// kept.
    pub fn share(&self, tie: Option<Arc<Tie>>, brings: bool) {
        self.tie.store(tie.clone());
        self.all().iter().for_each(|queue| queue.share(tie.clone(), brings));
    }

    pub fn all(&self) -> Vec<Arc<Queue>> {
        self.by_name.iter().map(|queue| queue.clone()).collect()
    }

    /// Returns the name of the queue that is holding a place for this player.
    pub fn keeping(&self, player: Uuid) -> Option<String> {
        self.all()
            .iter()
            .find(|queue| queue.look(|line| line.is_kept_for(player, Instant::now())))
            .map(|queue| queue.name.clone())
    }
}

pub struct Queue {
    pub name: String,
    shared: Mutex<Shared>,
}

struct Shared {
    line: Line,
    bells: HashMap<Number, Arc<Notify>>,
    /// The next ticket, if only the rate limit delays it. That ticket's task runs the timer, so the queue needs no
    /// task.
    next: Option<(Number, Instant)>,
    has_changed: bool,
    /// If this is set, players are admitted only in the proxy's sync rounds.
    tie: Option<Arc<Tie>>,
}

impl Queue {
    fn new(name: &str) -> Self {
        let line = Line::new(QueueSettings::implied().into());
        Self {
            name: name.into(),
            shared: Shared { line, bells: HashMap::new(), next: None, has_changed: false, tie: None }.into(),
        }
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn look<T>(&self, question: impl FnOnce(&Line) -> T) -> T {
        question(&self.shared().line)
    }

    /// Changes the state, and wakes any player whom the change admits.
    pub fn change<T>(&self, change: impl FnOnce(&mut Line, Instant) -> T) -> T {
        self.shared().change(change)
    }

    /// Changes the state without waking anyone. This is for the task that runs the sync rounds.
    pub(super) fn change_quietly<T>(&self, change: impl FnOnce(&mut Line, Instant) -> T) -> T {
        change(&mut self.shared().line, Instant::now())
    }

    pub(super) fn ring(&self, numbers: &[Number]) {
        self.shared().ring(numbers);
    }

    fn share(&self, tie: Option<Arc<Tie>>, brings: bool) {
        let mut shared = self.shared();
        (shared.tie, shared.next) = (tie.clone(), None);
        shared.change(|line, now| match tie {
            Some(tie) => line.share(tie.proxy, tie.patience, brings),
            None => line.stop_sharing(now),
        });
        shared.bells.values().for_each(|bell| bell.notify_one());
    }

    /// Records whether the server answers.
    pub fn observe(&self, answers: bool) {
        self.change(|line, now| {
            let has_line = line.waiting().len() > 0;
            line.pace.observe(answers, has_line, now);
        });
    }

    /// Pauses admission until the guard is dropped. New players wait, instead of being sent elsewhere as they are when
    /// the server is down.
    pub fn hold(self: &Arc<Self>) -> Hold {
        self.change(|line, _| line.pace.holds += 1);
        Hold(self.clone())
    }

    /// Returns whether the queue may have changed since the last call.
    pub fn take_news(&self) -> bool {
        let mut shared = self.shared();
        if shared.line.forget_absent(None, Instant::now()) {
            shared.change(|_, _| ());
        }
        std::mem::take(&mut shared.has_changed)
    }

    /// Returns whether the queue is paused, and its order. The order is empty if nobody could have to wait.
    pub fn snapshot(&self) -> (bool, Vec<Uuid>) {
        self.look(|line| (line.is_paused, if line.can_hold_back() { line.order() } else { Vec::new() }))
    }

    pub fn join(self: &Arc<Self>, claim: Claim) -> Ticket {
        self.ticket(|line, now| line.join(claim, now))
    }

    pub fn rejoin(self: &Arc<Self>, place: SavedPlace) -> Ticket {
        self.ticket(|line, now| line.rejoin(place, now))
    }

    fn ticket(self: &Arc<Self>, enter: impl FnOnce(&mut Line, Instant) -> Number) -> Ticket {
        let (mut shared, bell) = (self.shared(), Arc::<Notify>::default());
        let number = shared.change(enter);
        shared.bells.insert(number, bell.clone());
        Ticket { queue: self.clone(), number, bell }
    }
}

impl Shared {
    fn ring<'a>(&self, numbers: impl IntoIterator<Item = &'a Number>) {
        numbers.into_iter().filter_map(|number| self.bells.get(number)).for_each(|bell| bell.notify_one());
    }

    fn change<T>(&mut self, change: impl FnOnce(&mut Line, Instant) -> T) -> T {
        let now = Instant::now();
        let outcome = change(&mut self.line, now);
        self.has_changed = true;
        if let Some(tie) = &self.tie {
            tie.bell.notify_one();
            return outcome;
        }
        // Finding that a full queue has nobody to admit scans the whole queue, so it is done only once.
        let (admitted, next) = match self.line.next(now) {
            Some(_) => (self.line.admit(now), self.line.next(now)),
            None => (None, None),
        };
        let is_news = std::mem::replace(&mut self.next, next) != next;
        let timekeeper = next.filter(|_| is_news).map(|(number, _)| number);
        self.ring(admitted.iter().chain(&timekeeper));
        outcome
    }
}

/// Stops a queue from admitting players until it is dropped.
pub struct Hold(Arc<Queue>);

impl Drop for Hold {
    fn drop(&mut self) {
        self.0.change(|line, _| line.pace.holds -= 1);
    }
}

/// A player's place in the queue, and their slot once they are admitted. Dropping the ticket gives up either.
pub struct Ticket {
    pub queue: Arc<Queue>,
    number: Number,
    bell: Arc<Notify>,
}

impl Ticket {
    /// Returns `None` once the player has been admitted.
    pub fn position(&self) -> Option<Position> {
        self.queue.look(|line| line.position(self.number, Instant::now()))
    }

    /// Waits until the player is admitted. This is cancel safe.
    pub async fn admitted(&self) {
        while self.position().is_some() {
            let due = self.queue.shared().next.filter(|(number, _)| *number == self.number);
            match due {
                None => self.bell.notified().await,
                Some((_, due)) => {
                    if tokio::time::timeout_at(due.into(), self.bell.notified()).await.is_err() {
                        self.queue.change(|_, _| ());
                    }
                }
            }
        }
    }

    /// Waits until a sync round has confirmed this ticket. Returns `false` if the cluster cannot be reached.
    pub async fn is_decided(&self) -> bool {
        while self.queue.look(|line| line.is_undecided(self.number)) {
            if self.queue.shared().tie.as_ref().is_some_and(|tie| tie.is_cut_off()) {
                return false;
            }
            _ = tokio::time::timeout(CUT_OFF_POLL, self.bell.notified()).await;
        }
        true
    }

    pub fn hand_over(&self) {
        self.queue.change(|line, now| line.hand_over(self.number, now));
    }

    pub fn reclaim(&self, claim: Claim) {
        self.queue.change(|line, now| line.reclaim(self.number, claim, now));
        self.bell.notify_one();
    }

    pub fn end_turn(&self) {
        self.queue.change(|line, _| line.pace.end_turn(self.number));
    }

    pub fn turn_back(&self) {
        self.queue.change(|line, now| line.turn_back(self.number, now));
    }

    /// Like [`turn_back`](Self::turn_back), for a server that is up and has refused the login.
    pub fn turn_back_refused(&self) {
        self.queue.change(|line, now| {
            line.turn_back(self.number, now);
            line.pace.note_refusal();
        });
    }

    /// Returns `None` unless the player has been admitted.
    pub fn saved_place(&self) -> Option<SavedPlace> {
        self.queue.look(|line| line.saved_place(self.number))
    }

    pub fn step_away(self) {
        self.queue.change(|line, now| line.step_away(self.number, now));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut shared = self.queue.shared();
        shared.bells.remove(&self.number);
        shared.change(|line, _| line.leave(self.number));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::yaml::tree::Tree;

    #[tokio::test]
    async fn a_freed_place_and_the_passing_of_time_each_wake_the_next_in_line() {
        let queue = Queues::default().get("a");
        queue.change(|line, _| {
            line.settings = Arc::new(Tree::parse("{ max-players: 2, admit-every: 5ms }").unwrap().read().unwrap())
        });
        let join = || queue.join(Claim { player: Uuid::nil(), weight: 1, has_reservation: false, bypasses: false });
        let [first, second, third, last] = [(); 4].map(|()| join());
        second.admitted().await;
        let waiting = tokio::spawn(async move {
            third.admitted().await;
            third
        });
        tokio::task::yield_now().await;
        assert!(!waiting.is_finished());
        drop(first);
        let _admitted = waiting.await.unwrap();
        assert_eq!(last.position().map(|position| (position.place, position.length)), Some((1, 1)));
    }
}
