//! Runs the proxy's tasks and its database on the test's thread, so that a test knows when nothing is left to do.

use std::cell::RefCell;
use std::sync::{Arc, Once, mpsc};
use std::time::Duration;

use futures_util::FutureExt;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use super::VirtualClock;
use crate::store::{ManualStore, Store};

/// How much virtual time may pass before an expectation fails.
const TIMEOUT: Duration = Duration::from_secs(60);

thread_local! {
    /// What this thread has logged since a simulation last took it.
    static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

struct ThreadLog;

impl std::io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub struct Simulation {
    runtime: Runtime,
    /// This is notified whenever the runtime has no task to run.
    idle: Arc<Notify>,
    pub clock: Arc<VirtualClock>,
    database: RefCell<ManualStore>,
    tasks: RefCell<Vec<JoinHandle<()>>>,
    log: RefCell<String>,
}

impl Simulation {
    pub fn new() -> (Self, Store) {
        // A subscriber for one thread would miss the lines that a test without a subscriber had reached first.
        static LOGGER: Once = Once::new();
        LOGGER.call_once(|| tracing_subscriber::fmt().with_ansi(false).without_time().with_writer(|| ThreadLog).init());
        LOG.take();

        let idle = Arc::new(Notify::new());
        let on_park = idle.clone();
        let runtime = Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(1)
            .on_thread_park(move || on_park.notify_waiters())
            .build()
            .unwrap();
        let (database, store) = ManualStore::new();
        let clock = VirtualClock::new();
        (
            Self {
                runtime,
                idle,
                clock,
                database: database.into(),
                tasks: RefCell::default(),
                log: RefCell::default(),
            },
            store,
        )
    }

    /// Starts a task whose panic fails the test.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.tasks.borrow_mut().push(self.runtime.spawn(task));
    }

    /// Runs a future to its end, after everything that was already under way.
    #[track_caller]
    pub fn run<T: Send + 'static>(&self, future: impl Future<Output = T> + Send + 'static) -> T {
        self.settle();
        let mut task = self.runtime.spawn(future);
        self.until(|| (&mut task).now_or_never()).expect("the task never ended").unwrap()
    }

    /// Runs until every task waits for the clock or for the test. No time passes.
    pub fn settle(&self) {
        self.clock.enter(|| {
            loop {
                self.runtime.block_on(self.idle.notified());
                self.database.borrow_mut().run_pending_jobs();
                self.finish_blocking_tasks();
                if self.runtime.metrics().global_queue_depth() == 0 {
                    break;
                }
            }
        });
        self.log.borrow_mut().push_str(&String::from_utf8_lossy(&LOG.take()));
        for task in self.tasks.borrow_mut().extract_if(.., |task| task.is_finished()) {
            self.runtime.block_on(task).unwrap();
        }
    }

    /// There is only one blocking thread, so this task runs after all the others.
    fn finish_blocking_tasks(&self) {
        let (done, finished) = mpsc::channel();
        self.runtime.spawn_blocking(move || done.send(()));
        finished.recv().unwrap();
    }

    /// Lets time pass until the function finds something. Returns `None` if a minute is not enough.
    pub fn until<T>(&self, find: impl FnMut() -> Option<T>) -> Option<T> {
        self.within(TIMEOUT, find)
    }

    pub fn wait(&self, duration: Duration) {
        self.within(duration, || None::<()>);
    }

    fn within<T>(&self, duration: Duration, mut find: impl FnMut() -> Option<T>) -> Option<T> {
        let end = self.clock.now() + duration;
        loop {
            self.settle();
            let found = find();
            if found.is_some() || self.clock.now() >= end {
                return found;
            }
            self.clock.advance(end);
        }
    }

    pub fn logged_line(&self, words: &str) -> Option<String> {
        self.log.borrow().lines().find(|line| line.contains(words)).map(str::to_owned)
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The proxy's log:\n{}", self.log.borrow());
        } else {
            assert_eq!(["malformed packet", "cannot be sent to"].map(|fault| self.logged_line(fault)), [None, None]);
        }
    }
}
