//! Users' and groups' entries.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};
use uuid::Uuid;

use super::{Audit, Store, Stored, timestamp};

/// Whoever has entries. Names are in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum HolderId {
    Group(String),
    User(Uuid),
    /// A player who has not logged in yet.
    Name(String),
}

impl HolderId {
    fn columns(&self) -> (&'static str, String) {
        match self {
            Self::User(id) => ("user", id.to_string()),
            Self::Name(name) => ("name", name.clone()),
            Self::Group(name) => ("group", name.clone()),
        }
    }
}

impl std::fmt::Display for HolderId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if matches!(self, Self::Group(_)) { "group " } else { "" }, self.columns().1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub grant: Grant,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Grant {
    Node { node: String, value: bool },
    Parent(String),
    Meta { key: String, value: String },
}

/// Where an entry applies: everywhere, unless narrowed.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope {
    pub server: Option<String>,
    pub world: Option<String>,
}

impl Store {
    pub async fn entries(&self, holder: HolderId) -> Stored<Vec<Entry>> {
        self.read(move |connection| load(connection, &holder)).await
    }

    pub async fn groups(&self) -> Stored<Vec<(String, Vec<Entry>)>> {
        self.read(|connection| {
            let mut query = connection.prepare("SELECT name FROM permission_groups ORDER BY name")?;
            let names = query.query_map([], |row| row.get::<_, String>(0))?;
            names
                .map(|name| name.and_then(|name| Ok((name.clone(), load(connection, &HolderId::Group(name))?))))
                .collect()
        })
        .await
    }

    /// Every user who has entries, with their name if it is known.
    pub async fn users(&self) -> Stored<Vec<(HolderId, Option<String>, Vec<Entry>)>> {
        self.read(|connection| {
            let mut query = connection.prepare(
                "SELECT DISTINCT holder_kind = 'user', holder, name FROM permission_entries
                 LEFT JOIN players ON id = holder WHERE holder_kind != 'group' ORDER BY holder",
            )?;
            let user = |row: &Row| {
                let holder =
                    if row.get(0)? { HolderId::User(super::uuid(row, 1)?) } else { HolderId::Name(row.get(1)?) };
                Ok((holder.clone(), row.get(2)?, load(connection, &holder)?))
            };
            query.query_map([], user)?.collect()
        })
        .await
    }

    /// Replaces each holder's entries, creating the groups among them.
    pub async fn save_entries(&self, holders: Vec<(HolderId, Vec<Entry>)>, audit: Audit) -> Stored<()> {
        self.write(move |transaction| {
            holders.iter().try_for_each(|(holder, entries)| save(transaction, holder, entries))?;
            audit.write(transaction)
        })
        .await
    }

    /// Deletes a group, with its entries and every membership of it.
    pub async fn delete_group(&self, name: String, audit: Audit) -> Stored<()> {
        self.write(move |transaction| {
            transaction.execute("DELETE FROM permission_groups WHERE name = ?1", [&name])?;
            transaction.execute(
                "DELETE FROM permission_entries
                 WHERE (holder_kind = 'group' AND holder = ?1) OR (kind = 'parent' AND key = ?1)",
                [&name],
            )?;
            audit.write(transaction)
        })
        .await
    }
}

pub(super) fn bind_name(connection: &Connection, name: &str, player: Uuid) -> rusqlite::Result<()> {
    let (pending, user) = (HolderId::Name(name.to_ascii_lowercase()), HolderId::User(player));
    let granted = load(connection, &pending)?;
    if !granted.is_empty() {
        save(connection, &user, &[load(connection, &user)?, granted].concat())?;
        save(connection, &pending, &[])?;
    }
    Ok(())
}

fn load(connection: &Connection, holder: &HolderId) -> rusqlite::Result<Vec<Entry>> {
    let mut query = connection.prepare_cached(
        "SELECT kind, key, value, server, world, expires_at FROM permission_entries
         WHERE holder_kind = ?1 AND holder = ?2 ORDER BY position",
    )?;
    query.query_map(holder.columns(), entry)?.collect()
}

fn entry(row: &Row) -> rusqlite::Result<Entry> {
    let key = row.get(1)?;
    let grant = match row.get_ref(0)?.as_str()? {
        "parent" => Grant::Parent(key),
        "meta" => Grant::Meta { key, value: row.get(2)? },
        kind => Grant::Node { node: key, value: kind == "allow" },
    };
    Ok(Entry { grant, scope: Scope { server: row.get(3)?, world: row.get(4)? }, expires: timestamp(row, 5)? })
}

fn save(connection: &Connection, holder: &HolderId, entries: &[Entry]) -> rusqlite::Result<()> {
    if let HolderId::Group(name) = holder {
        connection.execute("INSERT OR IGNORE INTO permission_groups (name) VALUES (?1)", [name])?;
    }
    let (holder_kind, holder) = holder.columns();
    connection
        .execute("DELETE FROM permission_entries WHERE holder_kind = ?1 AND holder = ?2", (holder_kind, &holder))?;
    let mut insert = connection.prepare_cached("INSERT INTO permission_entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for (position, Entry { grant, scope, expires }) in (0_i64..).zip(entries) {
        let (kind, key, value) = match grant {
            Grant::Node { node, value } => (if *value { "allow" } else { "deny" }, node, None),
            Grant::Parent(group) => ("parent", group, None),
            Grant::Meta { key, value } => ("meta", key, Some(value)),
        };
        let expires = expires.map(|at| at.as_millisecond());
        insert.execute(params![holder_kind, holder, position, kind, key, value, scope.server, scope.world, expires])?;
    }
    Ok(())
}
