//! Works out whether a server refuses one queued player, or refuses everyone for now.
//!
//! A refused player keeps their place, and is tried again. Now and then there is a trial, in which refused players let
//! the players behind them go first. If those get in, the refusal was about the player.

use std::time::{Duration, Instant};

use uuid::Uuid;

use crate::protocol::disconnect::DisconnectCause;

/// Later trials last longer, so that they reach past a row of players who are each refused for their own reason.
const TRIAL_LENGTHS: [Duration; 4] =
    [Duration::from_millis(400), Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(4)];
/// A trial can change the order of the queue, so trials take only this share of the time.
const TRIAL_SHARE: u32 = 12;
/// A slot can happen to come free during one trial, so one player who gets in first proves nothing.
const MAX_OVERTAKEN: u8 = 2;
/// Refusals that are further apart than this have nothing to do with each other.
const MAX_GAP: Duration = Duration::from_secs(10);

#[derive(Debug, PartialEq, Eq)]
pub enum RefusalVerdict {
    /// The player leaves the queue.
    PlayerRefused,
    /// The player stays first, and the queue waits.
    Retry,
    /// The player lets others go first until this time.
    Trial(Instant),
}

/// Tracks how one server has responded to logins.
#[derive(Default)]
pub struct RefusalTracker {
    accepted: u64,
    streak: Option<Streak>,
}

/// The refusals since the server last accepted a login.
struct Streak {
    last_refusal: Instant,
    trials: usize,
    trial_end: Instant,
    next_trial: Instant,
    /// The player who started the latest trial, unless another player has been refused since.
    only_player: Option<Uuid>,
}

/// One player's refusals while they are in one queue.
#[derive(Default)]
pub struct RefusalHistory {
    /// How many logins the server had accepted at the latest refusal.
    accepted: Option<u64>,
    overtaken: u8,
}

impl Streak {
    fn start(player: Uuid, trials: usize, now: Instant) -> Self {
        let length = TRIAL_LENGTHS[trials.min(TRIAL_LENGTHS.len() - 1)];
        Self {
            last_refusal: now,
            trials: trials + 1,
            trial_end: now + length,
            next_trial: now + length * TRIAL_SHARE,
            only_player: Some(player),
        }
    }
}

impl RefusalTracker {
    pub fn note_accepted(&mut self) {
        self.accepted += 1;
        self.streak = None;
    }

    pub fn judge(
        &mut self,
        player: Uuid,
        history: &mut RefusalHistory,
        cause: DisconnectCause,
        now: Instant,
    ) -> RefusalVerdict {
        match cause {
            DisconnectCause::Player => return RefusalVerdict::PlayerRefused,
            DisconnectCause::Full | DisconnectCause::Shutdown => return RefusalVerdict::Retry,
            DisconnectCause::Unknown => {}
        }
        let accepted_before = history.accepted.replace(self.accepted);
        history.overtaken += u8::from(accepted_before.is_some_and(|before| before < self.accepted));
        if history.overtaken >= MAX_OVERTAKEN {
            return RefusalVerdict::PlayerRefused;
        }
        let streak = match self.streak.take().filter(|streak| now < streak.last_refusal + MAX_GAP) {
            None => Streak::start(player, 0, now),
            Some(streak) if now < streak.next_trial => {
                Streak { last_refusal: now, only_player: streak.only_player.filter(|only| *only == player), ..streak }
            }
            // Nobody else is waiting, so the player has no place to lose.
            Some(streak) if streak.only_player == Some(player) => return RefusalVerdict::PlayerRefused,
            Some(streak) => Streak::start(player, streak.trials, now),
        };
        let trial_end = self.streak.insert(streak).trial_end;
        if now < trial_end { RefusalVerdict::Trial(trial_end) } else { RefusalVerdict::Retry }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Server {
        refusals: RefusalTracker,
        histories: [RefusalHistory; 2],
        start: Instant,
    }

    impl Server {
        fn new() -> Self {
            Self { refusals: RefusalTracker::default(), histories: Default::default(), start: Instant::now() }
        }

        fn refuse(&mut self, player: usize, seconds: u64) -> RefusalVerdict {
            let (id, now) = (Uuid::from_u128(player as u128), self.start + Duration::from_secs(seconds));
            self.refusals.judge(id, &mut self.histories[player], DisconnectCause::Unknown, now)
        }
    }

    #[test]
    fn nobody_leaves_the_queue_however_long_the_server_refuses_everyone() {
        let mut server = Server::new();
        let mut trials = Vec::new();
        for second in 0..200 {
            match server.refuse(0, second) {
                RefusalVerdict::Trial(end) => {
                    assert_eq!(server.refuse(1, second), RefusalVerdict::Trial(end));
                    trials.push((end - server.start).as_secs());
                }
                verdict => assert_eq!(verdict, RefusalVerdict::Retry),
            }
        }
        trials.dedup();
        assert_eq!(trials, [0, 6, 19, 45, 93, 141, 189]);
    }

    #[test]
    fn a_player_whom_others_overtake_twice_leaves_the_queue() {
        let mut server = Server::new();
        for second in 0..2 {
            assert!(matches!(server.refuse(0, second), RefusalVerdict::Trial(_)));
            server.refusals.note_accepted();
        }
        assert_eq!(server.refuse(0, 2), RefusalVerdict::PlayerRefused);
    }

    #[test]
    fn a_player_who_waits_alone_leaves_the_queue_after_five_seconds() {
        let mut server = Server::new();
        assert!((0..5).all(|second| server.refuse(0, second) != RefusalVerdict::PlayerRefused));
        assert_eq!(server.refuse(0, 5), RefusalVerdict::PlayerRefused);
    }
}
