//! Starting, confirming and aborting long jobs from a command.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::call::CommandCall;
use crate::player::PlayerRequest;
use crate::services::hosting::JobConfirmation;
use crate::services::hosting::job::Job;
use crate::services::{CommandResult, Sender};
use crate::text::messages::{Message, message};

const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(60);

impl CommandCall {
    pub(super) fn request_confirmation(&self, confirmation: JobConfirmation) {
        self.services
            .hosting
            .confirmations
            .insert(self.sender.id(), (confirmation, Instant::now() + CONFIRMATION_TIMEOUT));
    }

    pub(super) fn take_confirmation(&self) -> Option<JobConfirmation> {
        let (_, (confirmation, deadline)) = self.services.hosting.confirmations.remove(&self.sender.id())?;
        (Instant::now() < deadline).then_some(confirmation)
    }
}

impl CommandCall {
    pub(super) async fn start_job<F>(
        &self,
        key: &str,
        title: Message,
        work: impl FnOnce(Arc<Job>) -> F,
    ) -> CommandResult
    where
        F: Future<Output = CommandResult> + Send + 'static,
    {
        let locked_job = Job::begin(&self.services.hosting, key, title.clone(), self.sender.clone()).await?;
        // The store has already logged any error. A full disk must not block the job that would free space.
        _ = self.audit().await;
        if let Sender::Player(player, _) = &self.sender {
            player.send(PlayerRequest::Tell(title.then(message!("job.started")))).await;
        }
        let ending = locked_job.run(self.progress_sender.clone(), work);
        if self.progress_sender.is_some() { ending.await } else { Ok(Vec::new()) }
    }

    pub(super) fn abort_job(&self, key: &str) -> CommandResult {
        let job = self.services.hosting.jobs.get(key).ok_or_else(|| message!("job.none"))?;
        job.abort(self.sender.name());
        let older = job.title.clone().then(message!("job.aborting"));
        Ok(vec![message!("job.abort-requested").with_message("job", job.title.clone()).replacing(older)])
    }
}
