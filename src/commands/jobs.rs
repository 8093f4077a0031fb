//! Starting, confirming and aborting long jobs from a command.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::call::Call;
use crate::player::Order;
use crate::services::hosting::Question;
use crate::services::hosting::job::Job;
use crate::services::{Outcome, Sender};
use crate::text::messages::{Message, message};

const CONFIRM_WITHIN: Duration = Duration::from_secs(60);

impl Call {
    pub(super) fn ask(&self, question: Question) {
        self.network.hosting.questions.insert(self.sender.id(), (question, Instant::now() + CONFIRM_WITHIN));
    }

    pub(super) fn take_question(&self) -> Option<Question> {
        let (_, (question, deadline)) = self.network.hosting.questions.remove(&self.sender.id())?;
        (Instant::now() < deadline).then_some(question)
    }
}

impl Call {
    pub(super) async fn start_job<F>(&self, key: &str, title: Message, work: impl FnOnce(Arc<Job>) -> F) -> Outcome
    where
        F: Future<Output = Outcome> + Send + 'static,
    {
        let begun = Job::begin(&self.network, key, title.clone(), self.sender.clone()).await?;
        // The store has already logged any error. A full disk must not block the job that would free space.
        _ = self.audit().await;
        if let Sender::Player(player, _) = &self.sender {
            player.send(Order::Tell(title.then(message!("job.started")))).await;
        }
        let ending = begun.run(self.onlooker.clone(), work);
        if self.onlooker.is_some() { ending.await } else { Ok(Vec::new()) }
    }

    pub(super) fn abort_job(&self, key: &str) -> Outcome {
        let job = self.network.hosting.jobs.get(key).ok_or_else(|| message!("job.none"))?;
        job.abort(self.sender.name());
        Ok(vec![job.title.clone().then(message!("job.aborting"))])
    }
}
