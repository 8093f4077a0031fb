//! Rewards that have been won and not yet delivered. Each command is marked before it is sent, so none runs twice.

use jiff::Timestamp;
use uuid::Uuid;

use super::cluster_state::IS_ORPHANED;
use super::db::{Db, cells};
use super::{Audit, Store, Stored};
use crate::model::Handover;

#[derive(Debug)]
pub struct Promise {
    pub player: Uuid,
    pub name: String,
    /// `None` means whichever server the player is on next.
    pub server: Option<String>,
    pub origin: String,
    pub handovers: Vec<Handover>,
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Due,
    Sending,
    Doubt,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::Due => "due",
            Self::Sending => "sending",
            Self::Doubt => "doubt",
        }
    }
}

pub struct Outstanding {
    pub id: i64,
    pub name: String,
    pub origin: String,
    pub command: String,
    pub is_in_doubt: bool,
}

impl Promise {
    /// Stores one row for each command, and returns the rows' ids.
    pub(super) fn write(&self, db: &mut Db) -> Stored<Vec<i64>> {
        let insert = "INSERT INTO rewards (at, player, name, server, origin, command, is_give, state, proxy)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) RETURNING id";
        let Self { player, name, server, origin, handovers, stage } = self;
        let now = Timestamp::now();
        let row = |Handover { command, is_give }: &Handover| {
            db.one(insert, cells![now, player, name, server, origin, command, is_give, stage.name(), db.proxy])
        };
        handovers.iter().map(row).collect()
    }
}

impl Store {
    pub async fn promise(&self, promise: Promise) -> Stored<Vec<i64>> {
        let what = format!("{} wins a reward from {:?}", promise.name, promise.origin);
        self.write_and_resolve(what, move |db| promise.write(db)).await
    }

    /// Returns the oldest due command with an id above `after`, and marks it as being sent.
    pub async fn take_reward(&self, player: Uuid, server: String, after: i64) -> Stored<Option<(i64, Handover)>> {
        let statement = "UPDATE rewards SET state = 'sending', proxy = ?4 WHERE state = 'due' AND id = (SELECT min(id) FROM rewards
            WHERE player = ?1 AND state = 'due' AND coalesce(server, ?2) = ?2 AND id > ?3) RETURNING id, command, is_give";
        let any = "SELECT id FROM rewards WHERE player = ?1 AND state = 'due' LIMIT 1";
        if self.first::<i64>(any, cells![player]).await?.is_none() {
            return Ok(None);
        }
        let take = move |db: &mut Db| db.first(statement, cells![player, server, after, db.proxy]);
        let taken = self.write_and_resolve(format!("{player} collects a reward"), take).await?;
        Ok(taken.map(|(id, command, is_give)| (id, Handover { command, is_give })))
    }

    /// Sets the stage of reward commands. `None` deletes them as finished.
    pub async fn mark_rewards(&self, ids: Vec<i64>, stage: Option<Stage>) -> Stored<()> {
        let mark = move |db: &mut Db, id: &i64| match stage {
            Some(stage) => db.execute("UPDATE rewards SET state = ?2 WHERE id = ?1", cells![id, stage.name()]),
            None => db.execute("DELETE FROM rewards WHERE id = ?1", cells![id]),
        };
        self.write(move |db| ids.iter().try_for_each(|id| mark(db, id).map(drop))).await
    }

    /// Applies an admin's decision to retry or delete a command that is not being sent. Returns the reward's player.
    pub async fn judge_reward(&self, id: i64, is_due: bool, audit: Audit) -> Stored<Option<Uuid>> {
        let change = if is_due { "UPDATE rewards SET state = 'due'" } else { "DELETE FROM rewards" };
        let statement = format!("{change} WHERE id = ?1 AND state != 'sending' RETURNING player");
        self.write(move |db| {
            db.first(&statement, cells![id])?.map(|player| audit.write(db).map(|()| player)).transpose()
        })
        .await
    }

    /// Marks as in doubt the commands that a proxy was sending when it ended. Returns the total in doubt.
    pub async fn doubt_interrupted_rewards(&self) -> Stored<u32> {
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
    pub async fn outstanding_rewards(&self, most: u32) -> Stored<Vec<Outstanding>> {
        let query = "SELECT id, name, origin, command, state = 'doubt' FROM rewards
            WHERE state != 'sending' ORDER BY 5 DESC, id LIMIT ?1";
        let outstanding =
            |(id, name, origin, command, is_in_doubt)| Outstanding { id, name, origin, command, is_in_doubt };
        Ok(self.all(query, cells![most]).await?.into_iter().map(outstanding).collect())
    }
}
