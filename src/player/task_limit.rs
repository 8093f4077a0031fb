//! Limits how many tasks one player may have running, and makes their menu clicks run one at a time.

use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::{OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};

/// How many commands, completions and action lists one player may have running.
const MAX_ERRANDS: usize = 64;
/// This quota ends a loop of menus that open one another.
const OPENINGS: Quota = Quota::per_second(NonZeroU32::new(10).unwrap()).allow_burst(NonZeroU32::new(30).unwrap());
/// This stops rules whose actions each run several more commands from multiplying without end.
const COMMANDS: Quota = Quota::per_second(NonZeroU32::new(100).unwrap()).allow_burst(NonZeroU32::new(500).unwrap());

pub struct Workload {
    errands: Arc<Semaphore>,
    turn: Arc<tokio::sync::Mutex<()>>,
    openings: OnceLock<Box<DefaultDirectRateLimiter>>,
    commands: OnceLock<Box<DefaultDirectRateLimiter>>,
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            errands: Semaphore::new(MAX_ERRANDS).into(),
            turn: Arc::default(),
            openings: OnceLock::new(),
            commands: OnceLock::new(),
        }
    }
}

impl Workload {
    /// Returns `None` if the player already has too many tasks.
    pub fn permit(&self) -> Option<OwnedSemaphorePermit> {
        self.errands.clone().try_acquire_owned().ok()
    }

    pub fn may_open_menu(&self) -> bool {
        self.openings.get_or_init(|| RateLimiter::direct(OPENINGS).into()).check().is_ok()
    }

    /// Whether actions may run this many more commands as the player.
    pub fn may_run_commands(&self, count: usize) -> bool {
        let limiter = self.commands.get_or_init(|| RateLimiter::direct(COMMANDS).into());
        NonZeroU32::new(count.try_into().unwrap_or(u32::MAX))
            .is_none_or(|count| matches!(limiter.check_n(count), Ok(Ok(()))))
    }

    pub async fn turn(&self) -> Turn {
        Turn::holding(self.turn.clone().lock_owned().await.into())
    }
}

/// A lock that is held from a click's conditions to its last payment, so that a second click sees the result of the
/// first. The default value holds no lock.
#[derive(Clone, Default)]
pub struct Turn(Arc<Mutex<Option<Arc<OwnedMutexGuard<()>>>>>);

impl Turn {
    fn holding(guard: Arc<OwnedMutexGuard<()>>) -> Self {
        Self(Mutex::new(Some(guard)).into())
    }

    /// Returns another holder of the same lock, which is released independently.
    pub fn share(&self) -> Option<Self> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone().map(Self::holding)
    }

    pub fn release(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
