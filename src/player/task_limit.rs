//! Limits how many tasks one player may have running, and makes their menu clicks run one at a time.

use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::{OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};

/// How many commands, completions and action lists one player may have running.
const MAX_TASKS: usize = 64;
/// This quota ends a loop of menus that open one another.
const MENU_OPEN_QUOTA: Quota =
    Quota::per_second(NonZeroU32::new(10).unwrap()).allow_burst(NonZeroU32::new(30).unwrap());
/// This stops rules whose actions each run several more commands from multiplying without end.
const COMMAND_QUOTA: Quota =
    Quota::per_second(NonZeroU32::new(100).unwrap()).allow_burst(NonZeroU32::new(500).unwrap());

pub struct TaskLimits {
    tasks: Arc<Semaphore>,
    turn: Arc<tokio::sync::Mutex<()>>,
    menu_open_limiter: OnceLock<Box<DefaultDirectRateLimiter>>,
    commands: OnceLock<Box<DefaultDirectRateLimiter>>,
}

impl Default for TaskLimits {
    fn default() -> Self {
        Self {
            tasks: Semaphore::new(MAX_TASKS).into(),
            turn: Arc::default(),
            menu_open_limiter: OnceLock::new(),
            commands: OnceLock::new(),
        }
    }
}

impl TaskLimits {
    /// Returns `None` if the player already has too many tasks.
    pub fn permit(&self) -> Option<OwnedSemaphorePermit> {
        self.tasks.clone().try_acquire_owned().ok()
    }

    pub fn may_open_menu(&self) -> bool {
        self.menu_open_limiter.get_or_init(|| RateLimiter::direct(MENU_OPEN_QUOTA).into()).check().is_ok()
    }

    /// Whether actions may run this many more commands as the player.
    pub fn may_run_commands(&self, count: usize) -> bool {
        let limiter = self.commands.get_or_init(|| RateLimiter::direct(COMMAND_QUOTA).into());
        NonZeroU32::new(count.try_into().unwrap_or(u32::MAX))
            .is_none_or(|count| matches!(limiter.check_n(count), Ok(Ok(()))))
    }

    pub async fn turn(&self) -> ClickLock {
        ClickLock::holding(self.turn.clone().lock_owned().await.into())
    }
}

/// A lock that is held from a click's conditions to its last payment, so that a second click sees the result of the
/// first. The default value holds no lock.
#[derive(Clone, Default)]
pub struct ClickLock(Arc<Mutex<Option<Arc<OwnedMutexGuard<()>>>>>);

impl ClickLock {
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
