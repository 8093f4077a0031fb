//! Rewards that have been won and not yet handed over. Each command is marked before it is sent, so none runs twice.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Row, params};
use uuid::Uuid;

use super::{Audit, Store, Stored};

/// One command of a reward.
#[derive(Clone, Debug)]
pub struct Handover {
    pub command: String,
    pub is_give: bool,
}

#[derive(Debug)]
pub struct Promise {
    pub player: Uuid,
    pub name: String,
    /// `None` for whichever they are next on.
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
    /// Returns its rows.
    pub(super) fn write(&self, connection: &Connection) -> rusqlite::Result<Vec<i64>> {
        let mut insert =
            connection.prepare_cached("INSERT INTO rewards VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)")?;
        let (now, player, stage) = (Timestamp::now().as_millisecond(), self.player.to_string(), self.stage.name());
        let row = |Handover { command, is_give }: &Handover| {
            insert.insert(params![now, player, self.name, self.server, self.origin, command, is_give, stage])
        };
        self.handovers.iter().map(row).collect()
    }
}

impl Store {
    pub async fn promise(&self, promise: Promise) -> Stored<Vec<i64>> {
        self.write(move |transaction| promise.write(transaction)).await
    }

    /// The oldest that is due after the given one, which is then being sent.
    pub async fn take_reward(&self, player: Uuid, server: String, after: i64) -> Stored<Option<(i64, Handover)>> {
        let statement = "UPDATE rewards SET state = 'sending' WHERE id = (SELECT min(id) FROM rewards
            WHERE player = ?1 AND state = 'due' AND coalesce(server, ?2) = ?2 AND id > ?3) RETURNING id, command, is_give";
        let read = |row: &Row| Ok((row.get(0)?, Handover { command: row.get(1)?, is_give: row.get(2)? }));
        self.write(move |transaction| {
            transaction.query_row(statement, (player.to_string(), server, after), read).optional()
        })
        .await
    }

    /// With no stage, they are over.
    pub async fn mark_rewards(&self, ids: Vec<i64>, stage: Option<Stage>) -> Stored<()> {
        self.write(move |transaction| {
            ids.iter().try_for_each(|id| {
                match stage {
                    Some(stage) => {
                        transaction.execute("UPDATE rewards SET state = ?2 WHERE id = ?1", (id, stage.name()))
                    }
                    None => transaction.execute("DELETE FROM rewards WHERE id = ?1", [id]),
                }
                .map(drop)
            })
        })
        .await
    }

    /// An admin's word on one that is not being sent: it is due again, or over. Returns whose it is.
    pub async fn judge_reward(&self, id: i64, is_due: bool, audit: Audit) -> Stored<Option<Uuid>> {
        let change = if is_due { "UPDATE rewards SET state = 'due'" } else { "DELETE FROM rewards" };
        let statement = format!("{change} WHERE id = ?1 AND state != 'sending' RETURNING player");
        self.write(move |transaction| {
            let player = transaction.query_row(&statement, [id], |row| super::uuid(row, 0)).optional()?;
            player.map(|player| audit.write(transaction).map(|()| player)).transpose()
        })
        .await
    }

    /// To be called at start. Returns how many are in doubt.
    pub async fn doubt_interrupted_rewards(&self) -> Stored<usize> {
        self.write(|transaction| transaction.execute("UPDATE rewards SET state = 'doubt' WHERE state != 'due'", []))
            .await
    }

    /// Those in doubt first.
    pub async fn outstanding_rewards(&self, most: u32) -> Stored<Vec<Outstanding>> {
        let statement = "SELECT id, name, origin, command, state = 'doubt' FROM rewards
            WHERE state != 'sending' ORDER BY 5 DESC, id LIMIT ?1";
        let read = |row: &Row| {
            Ok(Outstanding {
                id: row.get(0)?,
                name: row.get(1)?,
                origin: row.get(2)?,
                command: row.get(3)?,
                is_in_doubt: row.get(4)?,
            })
        };
        self.read(move |connection| connection.prepare(statement)?.query_map([most], read)?.collect()).await
    }
}
