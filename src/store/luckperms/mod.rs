//! LuckPerms' own tables, on MySQL, MariaDB or PostgreSQL. Their schema belongs to LuckPerms, and is never changed.

mod changes;
mod connection;
mod location;
mod messenger;
mod pool;
mod rows;

use std::collections::{BTreeMap, HashMap};

pub use changes::HolderChange;
use jiff::Timestamp;
pub use location::LuckPermsLocation;
pub use rows::NodeRow;
use uuid::Uuid;

use self::connection::{Connection, Connector, SqlResult};
use self::pool::Pool;
use self::rows::COLUMNS;
use super::StoreResult;

/// What LuckPerms stores in place of a name or a UUID that it does not have.
const UNKNOWN: &str = "null";

#[derive(Default)]
pub struct StoredHolder {
    /// The rows with their ids, oldest first.
    pub rows: Vec<(i64, NodeRow)>,
    pub primary_group: Option<String>,
}

/// A user or a group, as these tables know it.
#[derive(Clone, Copy)]
pub enum RowOwner<'a> {
    User(Uuid),
    Group(&'a str),
}

pub struct LuckPermsDatabase {
    pool: Pool,
    table_prefix: String,
    /// The first half of the id of every message that this proxy sends.
    sender: u64,
}

impl LuckPermsDatabase {
    /// Does not connect yet. `table_prefix` must pass [`Self::is_table_prefix`].
    pub fn new(location: LuckPermsLocation, table_prefix: &str) -> StoreResult<Self> {
        let pool = Pool::new(Connector::new(location)?);
        Ok(Self { pool, table_prefix: table_prefix.to_owned(), sender: fastrand::u64(..) })
    }

    /// Whether this text is safe inside a quoted table name.
    pub fn is_table_prefix(text: &str) -> bool {
        text.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    }

    fn table(&self, name: &str) -> String {
        format!("\"{}{name}\"", self.table_prefix)
    }

    /// Returns the table of a holder's rows, the column that names the holder, and that column's value.
    fn rows_of(&self, owner: RowOwner) -> (String, &'static str, String) {
        match owner {
            RowOwner::User(id) => (self.table("user_permissions"), "uuid", id.to_string()),
            RowOwner::Group(name) => (self.table("group_permissions"), "name", name.to_owned()),
        }
    }

    pub async fn groups(&self) -> StoreResult<BTreeMap<String, StoredHolder>> {
        let mut connection = self.pool.get().await?;
        let names: Vec<String> = connection.all(&format!("SELECT name FROM {}", self.table("groups")), &[]).await?;
        let mut groups: BTreeMap<_, _> =
            names.iter().map(|name| (name.to_lowercase(), StoredHolder::default())).collect();
        let query = format!("SELECT name, id, {COLUMNS} FROM {} ORDER BY id", self.table("group_permissions"));
        for (name, id, row) in connection.all(&query, &[]).await?.into_iter().map(NodeRow::read) {
            if let Some(group) = groups.get_mut(&name) {
                group.rows.push((id, row));
            }
        }
        Ok(groups)
    }

    /// Returns each track's name and groups. A track that cannot be read has no groups.
    pub async fn tracks(&self) -> StoreResult<Vec<(String, Vec<String>)>> {
        let query = format!("SELECT name, \"groups\" FROM {} ORDER BY name", self.table("tracks"));
        let tracks: Vec<(String, String)> = self.pool.get().await?.all(&query, &[]).await?;
        let parse = |groups: &str| serde_json::from_str(&groups.to_lowercase()).unwrap_or_default();
        Ok(tracks.iter().map(|(name, groups)| (name.to_lowercase(), parse(groups))).collect())
    }

    /// Returns these users in the same order, with two statements for all of them.
    pub async fn users(&self, ids: &[Uuid]) -> StoreResult<Vec<StoredHolder>> {
        Ok(self.read_users(&mut *self.pool.get().await?, ids).await?)
    }

    pub async fn holder(&self, owner: RowOwner<'_>) -> StoreResult<StoredHolder> {
        Ok(self.read_holder(&mut *self.pool.get().await?, owner).await?)
    }

    async fn read_holder(&self, connection: &mut Connection, owner: RowOwner<'_>) -> SqlResult<StoredHolder> {
        if let RowOwner::User(id) = owner {
            return Ok(self.read_users(connection, &[id]).await?.pop().unwrap_or_default());
        }
        let (table, column, name) = self.rows_of(owner);
        let query = format!("SELECT {column}, id, {COLUMNS} FROM {table} WHERE {column} = ? ORDER BY id");
        let rows = connection.all(&query, &[&name]).await?.into_iter().map(NodeRow::read);
        Ok(StoredHolder { rows: rows.map(|(_, id, row)| (id, row)).collect(), primary_group: None })
    }

    async fn read_users(&self, connection: &mut Connection, ids: &[Uuid]) -> SqlResult<Vec<StoredHolder>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let list = ids.iter().map(|id| format!("'{id}'")).collect::<Vec<_>>().join(", ");
        let mut users = HashMap::<String, StoredHolder>::new();
        let table = self.table("user_permissions");
        let query = format!("SELECT uuid, id, {COLUMNS} FROM {table} WHERE uuid IN ({list}) ORDER BY id");
        for (user, id, row) in connection.all(&query, &[]).await?.into_iter().map(NodeRow::read) {
            users.entry(user.to_lowercase()).or_default().rows.push((id, row));
        }
        let query = format!("SELECT uuid, primary_group FROM {} WHERE uuid IN ({list})", self.table("players"));
        for (user, group) in connection.all::<(String, String)>(&query, &[]).await? {
            users.entry(user.to_lowercase()).or_default().primary_group = Some(group.to_lowercase());
        }
        Ok(ids.iter().map(|id| users.remove(&id.to_string()).unwrap_or_default()).collect())
    }

    /// Finds a player who has joined any server that runs LuckPerms. `name` must be in lower case.
    pub async fn player_named(&self, name: &str) -> StoreResult<Option<Uuid>> {
        let query =
            format!("SELECT uuid FROM {} WHERE username = ? AND username != '{UNKNOWN}'", self.table("players"));
        Ok(self.pool.get().await?.first(&query, &[name]).await?)
    }

    /// One page of the users who are direct members of a group. Each is given by name, or by UUID if that is unknown.
    pub async fn members(&self, group: &str, now: Timestamp, skip: u32, count: u32) -> StoreResult<Vec<String>> {
        let query = format!(
            "SELECT DISTINCT n.uuid, p.username FROM {} n LEFT JOIN {} p ON p.uuid = n.uuid
             WHERE n.permission = ? AND n.\"value\" AND (n.expiry = 0 OR n.expiry > {})
             ORDER BY n.uuid LIMIT {count} OFFSET {skip}",
            self.table("user_permissions"),
            self.table("players"),
            now.as_second(),
        );
        let key = format!("group.{group}");
        let members: Vec<(String, Option<String>)> = self.pool.get().await?.all(&query, &[&key]).await?;
        Ok(members.into_iter().map(|(id, name)| name.filter(|name| name != UNKNOWN).unwrap_or(id)).collect())
    }
}
