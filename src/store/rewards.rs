//! Rewards that have been won and not yet delivered. Each command is marked before it is sent, so none runs twice.

use jiff::Timestamp;
use uuid::Uuid;

use super::cluster_state::IS_ORPHANED;
use super::db::{Db, cells};
use super::{AuditRecord, Store, StoreResult};
use crate::model::RewardCommand;

#[derive(Debug)]
pub struct PendingReward {
    pub player: Uuid,
    pub name: String,
    /// `None` means whichever server the player is on next.
    pub server: Option<String>,
    pub origin: String,
    pub reward_commands: Vec<RewardCommand>,
    pub stage: RewardStage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RewardStage {
    Due,
    Sending,
    InDoubt,
}

impl RewardStage {
    fn name(self) -> &'static str {
        match self {
            Self::Due => "due",
            Self::Sending => "sending",
            Self::InDoubt => "doubt",
        }
    }
}

pub struct OutstandingReward {
    pub id: i64,
    pub name: String,
    pub origin: String,
    pub command: String,
    pub is_in_doubt: bool,
}

impl PendingReward {
    /// Stores one row for each command, and returns the rows' ids.
    pub(super) fn write(&self, db: &mut Db) -> StoreResult<Vec<i64>> {
        let insert = "INSERT INTO rewards (at, player, name, server, origin, command, is_give, state, proxy)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) RETURNING id";
        let Self { player, name, server, origin, reward_commands, stage } = self;
        let now = Timestamp::now();
        let row = |RewardCommand { command, is_give }: &RewardCommand| {
            db.one(insert, cells![now, player, name, server, origin, command, is_give, stage.name(), db.proxy])
        };
        reward_commands.iter().map(row).collect()
    }
}

impl Store {
    pub async fn reward(&self, reward: PendingReward) -> StoreResult<Vec<i64>> {
        let what = format!("{} wins a reward from {:?}", reward.name, reward.origin);
        self.write_and_resolve(what, move |db| reward.write(db)).await
    }

    /// Returns the oldest due command with an id above `after`, and marks it as being sent.
    pub async fn take_reward(
        &self,
        player: Uuid,
        server: String,
        after: i64,
    ) -> StoreResult<Option<(i64, RewardCommand)>> {
        let statement = "UPDATE rewards SET state = 'sending', proxy = ?4 WHERE state = 'due' AND id = (SELECT min(id) FROM rewards
            WHERE player = ?1 AND state = 'due' AND coalesce(server, ?2) = ?2 AND id > ?3) RETURNING id, command, is_give";
        let any = "SELECT id FROM rewards WHERE player = ?1 AND state = 'due' LIMIT 1";
        if self.first::<i64>(any, cells![player]).await?.is_none() {
            return Ok(None);
        }
        let take = move |db: &mut Db| db.first(statement, cells![player, server, after, db.proxy]);
        let taken = self.write_and_resolve(format!("{player} collects a reward"), take).await?;
        Ok(taken.map(|(id, command, is_give)| (id, RewardCommand { command, is_give })))
    }

    /// Sets the stage of reward commands. `None` deletes them as finished.
    pub async fn mark_rewards(&self, ids: Vec<i64>, stage: Option<RewardStage>) -> StoreResult<()> {
        let mark = move |db: &mut Db, id: &i64| match stage {
            Some(stage) => db.execute("UPDATE rewards SET state = ?2 WHERE id = ?1", cells![id, stage.name()]),
            None => db.execute("DELETE FROM rewards WHERE id = ?1", cells![id]),
        };
        self.write(move |db| ids.iter().try_for_each(|id| mark(db, id).map(drop))).await
    }

    /// Applies an admin's decision to retry or delete a command that is not being sent. Returns the reward's player.
    pub async fn resolve_reward(&self, id: i64, is_due: bool, audit: AuditRecord) -> StoreResult<Option<Uuid>> {
        let change = if is_due { "UPDATE rewards SET state = 'due'" } else { "DELETE FROM rewards" };
        let statement = format!("{change} WHERE id = ?1 AND state != 'sending' RETURNING player");
        self.write(move |db| {
            db.first(&statement, cells![id])?.map(|player| audit.write(db).map(|()| player)).transpose()
        })
        .await
    }

    /// Marks as in doubt the commands that a proxy was sending when it ended. Returns the total in doubt.
    pub async fn mark_interrupted_rewards(&self) -> StoreResult<u32> {
        self.write(|db| {
            db.execute(
                &format!("UPDATE rewards SET state = 'doubt' WHERE state = 'sending' AND {IS_ORPHANED}"),
                cells![db.proxy],
            )?;
            db.one("SELECT count(*) FROM rewards WHERE state = 'doubt'", cells![])
        })
        .await
    }

    /// Lists the commands that are due or in doubt, with those in doubt first.
    pub async fn outstanding_rewards(&self, limit: u32) -> StoreResult<Vec<OutstandingReward>> {
        let query = "SELECT id, name, origin, command, state = 'doubt' FROM rewards
            WHERE state != 'sending' ORDER BY 5 DESC, id LIMIT ?1";
        let outstanding =
            |(id, name, origin, command, is_in_doubt)| OutstandingReward { id, name, origin, command, is_in_doubt };
        Ok(self.all(query, cells![limit]).await?.into_iter().map(outstanding).collect())
    }
}
