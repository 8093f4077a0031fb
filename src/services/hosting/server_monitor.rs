//! Ties each managed server to its queue. The server runs while players want it, and the queue is paused until it is
//! ready.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::task::JoinSet;

use super::Hosting;
use crate::hosting::{ProcessState, Supervisor};
use crate::lang::events::{EventKind, Topics};

const REVIEW_INTERVAL: Duration = Duration::from_millis(250);

impl Hosting {
    /// Runs the managed servers and the schedules. After `end` it waits for the jobs, and then stops the servers.
    pub async fn run_until(self: &Arc<Self>, end: impl Future<Output = ()>) {
        self.is_serving.store(true, Ordering::Relaxed);
        let mut monitors = JoinSet::new();
        let mut monitored = HashMap::new();
        let mut changes = self.settings.subscribe();
        let spawning = async {
            loop {
                for (server, supervisor) in self.servers.all() {
                    if monitored
                        .insert(server.clone(), supervisor.clone())
                        .is_none_or(|old| !Arc::ptr_eq(&old, &supervisor))
                    {
                        monitors.spawn(self.clone().monitor_server(server, supervisor));
                    }
                }
                _ = changes.changed().await;
            }
        };
        let upkeep = async { tokio::join!(spawning, self.run_schedules(), self.restore_saving()) };
        tokio::select! {
            biased;
            _ = upkeep => {}
            () = async { end.await; self.jobs.finish().await } => {}
        }
        for (_, supervisor) in self.servers.all() {
            supervisor.retire();
        }
        monitors.join_all().await;
    }

    async fn monitor_server(self: Arc<Self>, server: String, supervisor: Arc<Supervisor>) {
        let queue = self.queues.get(&server);
        let mut hold = None;
        let mut last_state = None;
        let monitoring = async {
            loop {
                let (state, is_loaded) = (supervisor.state(), supervisor.is_loaded());
                // A server with a job must not stop for being idle, because stopping writes its files.
                let has_job = is_loaded && state == ProcessState::Running && self.jobs.is_running(&server);
                supervisor
                    .update_usage(has_job || queue.with_state(|state| state.inside() + state.waiting().len() > 0));
                let before = last_state.replace(state.clone());
                if before.as_ref() != Some(&state) {
                    queue.observe(state == ProcessState::Running);
                    if state == ProcessState::Running {
                        self.events.publish(None, EventKind::ServerStart { server: server.clone() });
                    } else if before == Some(ProcessState::Running) {
                        self.events.publish(None, EventKind::ServerStop { server: server.clone() });
                    }
                }
                let is_coming = is_loaded
                    && matches!(state, ProcessState::Stopped | ProcessState::Starting | ProcessState::Stopping);
                hold = is_coming.then(|| hold.take().unwrap_or_else(|| queue.hold()));
                _ = tokio::time::timeout(REVIEW_INTERVAL, supervisor.changed_from(&state)).await;
            }
        };
        let reporting = supervisor.follow_log(|line| {
            if self.events.has_subscribers(Topics::SERVER_LOG) {
                self.events.publish(None, EventKind::ServerLog { server: server.clone(), line: line.into() });
            }
        });
        tokio::select! {
            () = monitoring => {}
            () = reporting => {}
            () = supervisor.clone().supervise() => {}
        }
    }
}
