//! The state of each world's resets.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Hosting, JobRefusal};
use crate::config::World;
use crate::hosting::Schedule;
use crate::menus::ListEntry;
use crate::store::{ResetPhase, ResetRecord};
use crate::text::errors::OrLog;

impl Hosting {
    pub async fn unfinished_reset(&self, world: &str) -> Result<ResetRecord, JobRefusal> {
        let found = self
            .store
            .resets()
            .await?
            .into_iter()
            .find(|record| record.world == world && record.phase != ResetPhase::Complete);
        found.ok_or_else(|| JobRefusal::NothingToResume(world.into()))
    }

    pub fn phase_of(&self, world: &World, record: Option<&ResetRecord>) -> &'static str {
        match record {
            None => "IDLE",
            Some(record) if record.phase == ResetPhase::Complete => record.phase.name(),
            Some(record) if record.failure.is_none() && self.jobs.is_running(&world.server) => record.phase.name(),
            Some(_) => "FAILED",
        }
    }

    /// Returns a menu entry for every world that could be reset.
    pub async fn reset_entries(&self) -> Vec<ListEntry> {
        let config = self.settings.config();
        let records = self.store.resets().await.or_log("list the resets for a menu").unwrap_or_default();
        let entry = |world: &Arc<World>| {
            let (schedule, next) =
                next_reset_of(world).map(|(schedule, next)| (schedule.to_string(), schedule.show(next))).unzip();
            let phase = self.phase_of(world, records.iter().find(|record| record.world == world.name));
            let [schedule, next] = [schedule, next].map(|text| text.unwrap_or_else(|| "-".into()));
            vec![
                world.name.clone(),
                world.server.clone(),
                world.reset.is_some().to_string(),
                schedule,
                next,
                phase.into(),
            ]
        };
        config.worlds.all().filter(|world| config.local_servers.contains_key(&world.server)).map(entry).collect()
    }
}

pub fn next_reset_of(world: &World) -> Option<(&Schedule, Timestamp)> {
    let schedule = world.reset.as_ref()?.schedule.as_ref()?;
    Some((schedule, schedule.next_after(Timestamp::now())?))
}
