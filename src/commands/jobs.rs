//! Starting, confirming and aborting long jobs from a command.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{CommandCall, CommandError, CommandResult};
use crate::player::PlayerRequest;
use crate::services::Sender;
use crate::services::hosting::JobConfirmation;
use crate::services::hosting::job::Job;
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
        // A full disk must not block the job that would free space, so a failed audit entry is only logged.
        if let Err(error) = self.audit().await {
            self.report(error);
        }
        if let Sender::Player(player, _) = &self.sender {
            player.send(PlayerRequest::Tell(title.then(message!("job.started")))).await;
        }
        let (sender, line) = (self.sender.clone(), self.line.clone());
        let to_message = move |error| match error {
            // The job logs its own failure, and the text of an I/O error is part of that.
            CommandError::Io(error) => error.into(),
            other => other.report(&sender, &line),
        };
        let ending = locked_job.run(self.progress_sender.clone(), |job| {
            let work = work(job);
            async move { work.await.map_err(to_message) }
        });
        if self.progress_sender.is_some() { Ok(ending.await?) } else { Ok(Vec::new()) }
    }

    pub(super) fn abort_job(&self, key: &str) -> CommandResult {
        let job = self.services.hosting.jobs.get(key).ok_or_else(|| message!("job.none"))?;
        job.abort(self.sender.name());
        let older = job.title.clone().then(message!("job.aborting"));
        Ok(vec![message!("job.abort-requested").with_message("job", job.title.clone()).replacing(older)])
    }
}
