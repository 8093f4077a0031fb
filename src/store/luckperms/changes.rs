//! Writing to LuckPerms' tables. Each change, its line in LuckPerms' log and its message are one transaction.

use uuid::Uuid;

use super::connection::{Connection, SqlResult};
use super::pool::Lease;
use super::rows::COLUMNS;
use super::{LuckPermsDatabase, NodeRow, RowOwner, StoredHolder, UNKNOWN};
use crate::store::{AuditRecord, StoreError, StoreResult};

// These are the widths of the log's columns.
const MAX_ACTOR: usize = 100;
const MAX_ACTION: usize = 300;

/// Only the rows that differ are written, so that a backend's change to another row is not lost.
pub struct HolderChange<'a> {
    pub owner: RowOwner<'a>,
    pub removed: Vec<i64>,
    pub added: Vec<NodeRow>,
    /// A user's new primary group, if it has changed.
    pub primary_group: Option<&'a str>,
}

/// What a line of the log is about.
enum Subject<'a> {
    User(Uuid, &'a str),
    Group(&'a str),
    Track(&'a str),
}

impl LuckPermsDatabase {
    /// Returns the holder as it is after the change.
    pub async fn change_holder(&self, change: HolderChange<'_>, audit: &AuditRecord) -> StoreResult<StoredHolder> {
        let mut connection = self.begin().await?;
        let (table, column, holder) = self.rows_of(change.owner);
        for id in change.removed {
            if connection.execute(&format!("DELETE FROM {table} WHERE id = {id}"), &[]).await? == 0 {
                return Err(StoreError::Conflict);
            }
        }
        for row in change.added {
            let values = format!("?, ?, {}, ?, ?, {}, ?", row.value, row.expiry());
            let insert = format!("INSERT INTO {table} ({column}, {COLUMNS}) VALUES ({values})");
            connection.execute(&insert, &[&holder, &row.key, row.server(), row.world(), &row.contexts()]).await?;
        }
        let username;
        let subject = match change.owner {
            RowOwner::User(id) => {
                username = self.save_player(&mut connection, &holder, change.primary_group).await?;
                Subject::User(id, &username)
            }
            RowOwner::Group(name) => self.save_group(&mut connection, name).await.map(|()| Subject::Group(name))?,
        };
        let stored = self.read_holder(&mut connection, change.owner).await?;
        self.commit(connection, subject, audit).await.map(|()| stored)
    }

    /// Deletes a group, with its rows and every membership of it.
    pub async fn delete_group(&self, name: &str, audit: &AuditRecord) -> StoreResult<()> {
        let mut connection = self.begin().await?;
        for table in ["groups", "group_permissions"] {
            connection.execute(&format!("DELETE FROM {} WHERE name = ?", self.table(table)), &[name]).await?;
        }
        let membership = format!("group.{name}");
        for table in ["group_permissions", "user_permissions"] {
            connection
                .execute(&format!("DELETE FROM {} WHERE permission = ?", self.table(table)), &[&membership])
                .await?;
        }
        self.commit(connection, Subject::Group(name), audit).await
    }

    /// Creates or replaces a track. Without `groups`, the track is deleted.
    pub async fn save_track(&self, name: &str, groups: Option<&[String]>, audit: &AuditRecord) -> StoreResult<()> {
        let mut connection = self.begin().await?;
        let table = self.table("tracks");
        connection.execute(&format!("DELETE FROM {table} WHERE name = ?"), &[name]).await?;
        if let Some(groups) = groups {
            let insert = format!("INSERT INTO {table} (name, \"groups\") VALUES (?, ?)");
            connection.execute(&insert, &[name, &serde_json::json!(groups).to_string()]).await?;
        }
        self.commit(connection, Subject::Track(name), audit).await
    }

    async fn save_group(&self, connection: &mut Connection, name: &str) -> SqlResult<()> {
        let table = self.table("groups");
        if connection.first::<String>(&format!("SELECT name FROM {table} WHERE name = ?"), &[name]).await?.is_none() {
            connection.execute(&format!("INSERT INTO {table} (name) VALUES (?)"), &[name]).await?;
        }
        Ok(())
    }

    /// LuckPerms ignores the groups of a user who has no row here. Returns the user's name.
    async fn save_player(&self, connection: &mut Connection, id: &str, primary: Option<&str>) -> SqlResult<String> {
        let table = self.table("players");
        let name = connection.first(&format!("SELECT username FROM {table} WHERE uuid = ?"), &[id]).await?;
        if name.is_none() {
            let insert = format!("INSERT INTO {table} (uuid, username, primary_group) VALUES (?, ?, ?)");
            connection.execute(&insert, &[id, UNKNOWN, primary.unwrap_or("default")]).await?;
        } else if let Some(primary) = primary {
            connection.execute(&format!("UPDATE {table} SET primary_group = ? WHERE uuid = ?"), &[primary, id]).await?;
        }
        Ok(name.unwrap_or_else(|| UNKNOWN.to_owned()))
    }

    async fn begin(&self) -> SqlResult<Lease<'_>> {
        let mut connection = self.pool.get().await?;
        connection.begin().await.map(|()| connection)
    }

    async fn commit(&self, mut connection: Lease<'_>, subject: Subject<'_>, audit: &AuditRecord) -> StoreResult<()> {
        let (kind, user, name) = match subject {
            Subject::User(id, name) => ("U", Some(id), name),
            Subject::Group(name) => ("G", None, name),
            Subject::Track(name) => ("T", None, name),
        };
        let insert = format!(
            "INSERT INTO {} (\"time\", actor_uuid, actor_name, \"type\", acted_uuid, acted_name, \"action\")
             VALUES ({}, '{}', ?, ?, ?, ?, ?)",
            self.table("actions"),
            audit.at.as_second(),
            Uuid::nil(),
        );
        let actor = fit(&format!("{}@gatehouse", audit.actor), MAX_ACTOR);
        let acted = user.map_or_else(|| UNKNOWN.to_owned(), |id| id.to_string());
        connection.execute(&insert, &[&actor, kind, &acted, name, &fit(&audit.change, MAX_ACTION)]).await?;
        self.announce(&mut connection, user).await?;
        connection.commit().await.map_err(|error| {
            tracing::error!("could not commit a change to LuckPerms' database: {error}");
            StoreError::InDoubt
        })
    }
}

fn fit(text: &str, width: usize) -> String {
    text.chars().filter(|c| !c.is_control()).take(width).collect()
}
