//! Taking a server down to replace its files, while its players wait in limbo.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use super::job::Job;
use super::save_off::POLL_INTERVAL;
use super::{JobError, JobResult};
use crate::config::LocalServer;
use crate::hosting::backup::BackupCause;
use crate::hosting::{ConsoleError, FolderLock, StoppedGuard};
use crate::lang::player_context::PlayerContext;
use crate::player::{Destination, PlayerHandle, PlayerRequest, RemoteRequest};
use crate::routing::QueuePauseGuard;
use crate::rules::permissions::nodes::{BACKUP_ABORT, RESET_ADMIN};
use crate::services::Sender;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// Players who are still on the server after this long are kicked by it, and then wait as they do in any restart.
const EVACUATION_TIMEOUT: Duration = Duration::from_secs(10);
/// How long an unmanaged server may take to stop.
const EXTERNAL_STOP_TIMEOUT: Duration = Duration::from_secs(300);

/// Dropping this lets the server start again and reopens its queue.
pub struct Downtime {
    was_running: bool,
    _folder_lock: Option<FolderLock>,
    _stopped: Option<StoppedGuard>,
    _queue_pause: QueuePauseGuard,
}

/// How to abort a countdown. Only staff who have the permission `node` are told.
pub struct AbortHint {
    node: &'static str,
    text: Message,
}

impl AbortHint {
    pub fn backup(server: &str) -> Self {
        Self { node: BACKUP_ABORT, text: message!("backup.abort-hint", server = server) }
    }

    pub fn reset(world: &str) -> Self {
        Self { node: RESET_ADMIN, text: message!("reset.abort-hint", world = world) }
    }
}

impl Job {
    /// Gives the `audience` time to get ready, and an admin time to abort. The countdown is skipped if nobody would see
    /// it.
    pub async fn count_down(
        &self,
        length: Period,
        audience: impl Fn() -> Vec<Arc<PlayerHandle>>,
        warning: impl Fn(Period) -> Message,
        abort_hint: AbortHint,
    ) -> JobResult<()> {
        let is_seen = !audience().is_empty() || matches!(self.sender, Sender::Player(..));
        let seconds = if is_seen { length.0.as_secs() } else { 0 };
        self.enter(message!("job.counting"));
        self.progress.begin(seconds);
        for left in (1..=seconds).rev() {
            if left == seconds || left <= 5 || left % 10 == 0 {
                super::announce(audience(), &warning(Period::seconds(left)));
            }
            if left == seconds {
                self.tell_staff(audience(), &abort_hint).await;
            }
            let waiting =
                self.unless_aborted(sleep(Duration::from_secs(1))).await.and_then(|()| Ok(self.progress.advance(1)?));
            let cancelled = || message!("job.countdown-cancelled").replacing(message!("backup.called-off"));
            waiting.inspect_err(|_| super::announce(audience(), &cancelled()))?;
        }
        Ok(())
    }

    /// Shows the hint in the log, and to the job's sender and the `players` if they may abort the job.
    async fn tell_staff(&self, mut players: Vec<Arc<PlayerHandle>>, hint: &AbortHint) {
        tracing::info!("{}", hint.text);
        if let Sender::Player(sender, _) = &self.sender
            && !players.iter().any(|player| Arc::ptr_eq(player, sender))
        {
            players.push(sender.clone());
        }
        for player in players {
            let Ok(access) = self.hosting.permissions.of_player(&player).await else { continue };
            if Sender::Player(player.clone(), access.resolver().clone()).may_on(&self.key, hint.node) {
                player.offer(PlayerRequest::Tell(hint.text.clone()));
            }
        }
    }

    /// Moves every player off a server. `destination` gives a player's destination afterwards, if that is not their old
    /// position.
    pub async fn evacuate(
        &self,
        local_server: &LocalServer,
        reason: Message,
        destination: impl Fn(PlayerContext) -> Option<Destination> + Clone + Send + 'static,
    ) -> JobResult<QueuePauseGuard> {
        self.enter(message!("job.evacuating"));
        let queue = self.hosting.queues.get(&local_server.name);
        let hold = queue.hold();
        super::announce(self.hosting.players.local_on_server(&local_server.name), &reason);
        let emptying = async {
            while queue.with_state(|state| state.inside() > 0) {
                let leaving = self.hosting.players.local_on_server(&local_server.name).into_iter().map(|player| {
                    let destination = destination.clone();
                    async move {
                        player
                            .send(PlayerRequest::Vacate(
                                local_server.name.clone(),
                                player.inspect(destination).await.flatten(),
                            ))
                            .await
                    }
                });
                join_all(leaving).await;
                let mut elsewhere = self.hosting.players.on_server(&local_server.name);
                elsewhere.retain(|player| player.proxy.is_some());
                self.hosting.cluster.deliver(&elsewhere, RemoteRequest::Vacate(local_server.name.clone())).await;
                sleep(POLL_INTERVAL).await;
            }
        };
        self.unless_aborted(timeout(EVACUATION_TIMEOUT, emptying)).await.map(|_| hold)
    }

    /// Stops an evacuated server, and makes the backup in `copy` before the server's files change.
    pub async fn stop_server(
        &self,
        local_server: &Arc<LocalServer>,
        hold: QueuePauseGuard,
        copy: Option<(BackupCause, String)>,
    ) -> JobResult<Downtime> {
        let back_up = async |is_stopped| match copy.clone() {
            Some((cause, comment)) => self.back_up_and_report(local_server, cause, comment, is_stopped).await.map(drop),
            None => Ok(()),
        };
        let Some(supervisor) = self.hosting.servers.supervisor(&local_server.name) else {
            // Back up first, because whatever restarts an unmanaged server will not wait for the backup.
            back_up(false).await?;
            return Ok(Downtime {
                was_running: self.stop_external_server(local_server).await?,
                _folder_lock: None,
                _stopped: None,
                _queue_pause: hold,
            });
        };
        self.enter(message!("job.stopping"));
        let stopped = self.unless_aborted(supervisor.stop()).await?;
        let folder_lock = self.folder_lock(local_server).await?;
        back_up(true).await?;
        self.progress.advance(0)?;
        Ok(Downtime { was_running: true, _folder_lock: folder_lock, _stopped: Some(stopped), _queue_pause: hold })
    }

    /// Checks that the server can be stopped. Call this before disturbing any player.
    pub async fn check_can_stop(&self, local_server: &LocalServer) -> JobResult<()> {
        match self.hosting.consoles.get(&local_server.name) {
            None if self.hosting.is_running(local_server).await? => Err(JobError::CannotStop),
            _ => Ok(()),
        }
    }

    /// Stops an unmanaged server. Returns whether it was running.
    async fn stop_external_server(&self, local_server: &LocalServer) -> JobResult<bool> {
        self.progress.advance(0)?;
        if !self.hosting.is_running(local_server).await? {
            return Ok(false);
        }
        self.enter(message!("job.stopping"));
        self.check_can_stop(local_server).await?;
        if let Some(console) = self.hosting.consoles.get(&local_server.name)
            && let Err(error @ ConsoleError::NotSent(_)) = console.run("stop").await
        {
            return Err(JobError::StopNotSent(error));
        }
        let deadline = Instant::now() + EXTERNAL_STOP_TIMEOUT;
        while self.hosting.is_running(local_server).await? {
            if Instant::now() > deadline {
                return Err(JobError::StopTimedOut);
            }
            self.unless_aborted(sleep(POLL_INTERVAL)).await?;
        }
        self.hosting.queues.get(&local_server.name).observe(false);
        Ok(true)
    }

    /// Waits for a managed server that is due to start. For an unmanaged server, returns what the sender must do.
    pub async fn finish_restart(
        &self,
        local_server: &LocalServer,
        downtime: Option<Downtime>,
    ) -> JobResult<Option<Message>> {
        let was_running = downtime.is_some_and(|downtime| downtime.was_running);
        self.enter(message!("job.starting"));
        match self.hosting.servers.supervisor(&local_server.name) {
            // The files are in place, so there is nothing left to abort.
            Some(supervisor) if supervisor.is_wanted() => {
                self.unless_aborted(supervisor.ready()).await.unwrap_or(Ok(()))?;
                Ok(None)
            }
            Some(_) => Ok(None),
            None => Ok(was_running.then(|| message!("hosting.start-it", server = local_server.name))),
        }
    }
}
