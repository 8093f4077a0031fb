//! The messages with which servers that run LuckPerms tell each other about changes.
//!
//! On MySQL they are rows of a table, which LuckPerms deletes after a minute. On PostgreSQL they are notifications.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::LuckPermsDatabase;
use super::connection::{Connection, MAX_NOTIFICATIONS, SqlError, SqlResult};
use crate::store::StoreResult;

const CHANNEL: &str = "luckperms:update";

/// What other servers have changed.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Updates {
    /// LuckPerms does not say which group or track has changed, and sends the same message after a bulk update of users.
    pub is_everything: bool,
    pub users: HashSet<Uuid>,
}

#[derive(Deserialize)]
struct Message {
    id: Uuid,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    content: serde_json::Value,
}

impl Updates {
    /// Skips this proxy's own messages, and those that are not about a change, such as log entries.
    fn parse(messages: &[String], own_sender: u64) -> Self {
        // At the limit, some messages may have been dropped.
        let mut updates = Self { is_everything: messages.len() >= MAX_NOTIFICATIONS, users: HashSet::new() };
        let messages = messages.iter().filter_map(|text| serde_json::from_str::<Message>(text).ok());
        for Message { kind, content, .. } in messages.filter(|message| message.id.as_u64_pair().0 != own_sender) {
            match kind.as_str() {
                "update" => updates.is_everything = true,
                "userupdate" => {
                    updates.users.extend(content["userUuid"].as_str().and_then(|id| id.parse::<Uuid>().ok()))
                }
                _ => {}
            }
        }
        updates
    }
}

/// Receives the messages that are sent after it was opened.
pub struct Messenger<'a> {
    database: &'a LuckPermsDatabase,
    connection: Connection,
    last_id: i64,
}

impl LuckPermsDatabase {
    pub async fn messenger(&self) -> StoreResult<Messenger<'_>> {
        self.pool.clear();
        let mut connection = self.pool.connector().connect().await?;
        let last_id = if connection.is_postgres() {
            connection.execute(&format!("LISTEN \"{CHANNEL}\""), &[]).await.map(|_| None)?
        } else {
            let query = format!("SELECT max(id) FROM {}", self.table("messenger"));
            let newest = unless_no_table(connection.first::<Option<i64>>(&query, &[]).await)?;
            if newest.is_none() {
                tracing::warn!(
                    "LuckPerms does not use its SQL messenger. After you change permissions on the proxy, run \
                     `lp networksync` on a backend."
                );
            }
            newest.flatten()
        };
        Ok(Messenger { database: self, connection, last_id: last_id.unwrap_or(0) })
    }

    /// Tells the other servers about a change of one user, or of anything, once the transaction commits.
    pub(super) async fn announce(&self, connection: &mut Connection, user: Option<Uuid>) -> SqlResult<()> {
        let id = Uuid::from_u64_pair(self.sender, fastrand::u64(..));
        let message = match user {
            Some(user) => json!({ "id": id, "type": "userupdate", "content": { "userUuid": user } }),
            None => json!({ "id": id, "type": "update" }),
        }
        .to_string();
        if connection.is_postgres() {
            return connection.execute("SELECT pg_notify(?, ?)", &[CHANNEL, &message]).await.map(drop);
        }
        let insert = format!("INSERT INTO {} (\"time\", msg) VALUES (NOW(), ?)", self.table("messenger"));
        unless_no_table(connection.execute(&insert, &[&message]).await).map(drop)
    }
}

impl Messenger<'_> {
    /// Returns the updates since the last call. After an error, open another messenger and read everything again.
    pub async fn receive(&mut self) -> StoreResult<Updates> {
        let messages = if self.connection.is_postgres() {
            self.connection.ping().await?;
            self.connection.take_notifications()
        } else {
            let table = self.database.table("messenger");
            let last_id = self.last_id;
            let query =
                format!("SELECT id, msg FROM {table} WHERE id > {last_id} ORDER BY id LIMIT {MAX_NOTIFICATIONS}");
            let rows: Vec<(i64, String)> = unless_no_table(self.connection.all(&query, &[]).await)?;
            self.last_id = rows.last().map_or(last_id, |(id, _)| *id);
            rows.into_iter().map(|(_, message)| message).collect()
        };
        Ok(Updates::parse(&messages, self.database.sender))
    }
}

/// LuckPerms creates the messenger's table only if it uses this messenger.
fn unless_no_table<T: Default>(result: SqlResult<T>) -> SqlResult<T> {
    match result {
        Err(SqlError::NoSuchTable(_)) => Ok(T::default()),
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_other_servers_updates_count() {
        let user = Uuid::from_u128(7);
        let message = |sender, kind: &str| {
            json!({ "id": Uuid::from_u64_pair(sender, 1), "type": kind, "content": { "userUuid": user } }).to_string()
        };
        let ignored = [message(1, "update"), message(1, "userupdate"), message(2, "log"), "{".into()];
        assert_eq!(Updates::parse(&ignored, 1), Updates::default());
        let expected = Updates { is_everything: true, users: [user].into() };
        assert_eq!(Updates::parse(&[message(2, "userupdate"), message(2, "update")], 1), expected);
    }
}
