//! The permission entries of users and groups.

use jiff::Timestamp;
use uuid::Uuid;

use super::db::{Db, cells};
use super::{AuditRecord, Change, Store, StoreError, StoreResult};
use crate::model::{Entry, Grant, HolderId, Rules, Scope};

impl HolderId {
    fn columns(&self) -> (&'static str, String) {
        match self {
            Self::User(id) => ("user", id.to_string()),
            Self::Name(name) => ("name", name.clone()),
            Self::Group(name) => ("group", name.clone()),
        }
    }
}

/// One lock serializes all permission changes, because they are rare and one change can touch many holders.
pub(super) const LOCK: &str = "permissions";

impl Store {
    pub async fn entries(&self, holder: HolderId) -> StoreResult<Vec<Entry>> {
        self.read(move |db| load(db, &holder)).await
    }

    pub async fn groups(&self) -> StoreResult<Vec<(String, Vec<Entry>)>> {
        self.read(groups).await
    }

    /// Every user who has entries, with their name if it is known.
    pub async fn users(&self) -> StoreResult<Vec<(HolderId, Option<String>, Vec<Entry>)>> {
        let query = "SELECT DISTINCT holder_kind = 'user', holder, name FROM permission_entries
            LEFT JOIN players ON id = holder WHERE holder_kind != 'group' ORDER BY holder";
        self.read(move |db| {
            let users: Vec<(bool, String, _)> = db.all(query, cells![])?;
            let user = |(is_known, holder, name): (bool, String, _)| {
                let holder = holder.parse().ok().filter(|_| is_known).map_or(HolderId::Name(holder), HolderId::User);
                Ok((holder.clone(), name, load(db, &holder)?))
            };
            users.into_iter().map(user).collect()
        })
        .await
    }

    /// One page of the users who are direct members of a group. Each is given by name, or by UUID if that is unknown.
    pub async fn members(&self, group: &str, now: Timestamp, skip: u32, count: u32) -> StoreResult<Vec<String>> {
        let query = "SELECT DISTINCT holder, name FROM permission_entries LEFT JOIN players ON id = holder
            WHERE holder_kind != 'group' AND kind = 'parent' AND key = ?1 AND (expires_at IS NULL OR expires_at > ?2)
            ORDER BY holder LIMIT ?3 OFFSET ?4";
        let members: Vec<(String, Option<String>)> = self.all(query, cells![group, now, count, skip]).await?;
        Ok(members.into_iter().map(|(holder, name)| name.unwrap_or(holder)).collect())
    }

    /// Reads and writes in one transaction, during which nobody else changes permissions.
    pub async fn edit_permissions<T: Send + 'static>(
        &self,
        edit: impl FnOnce(&mut PermissionTables) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.write(move |db| {
            db.lock(LOCK)?;
            edit(&mut PermissionTables(db))
        })
        .await
    }

    /// Fails if the stored entries no longer equal `before`, so that another proxy's change is not lost.
    pub async fn replace_entries(
        &self,
        holder: HolderId,
        before: Vec<Entry>,
        after: Vec<Entry>,
        audit: AuditRecord,
    ) -> StoreResult<()> {
        self.write(move |db| {
            db.lock(LOCK)?;
            if load(db, &holder)? != before {
                return Err(StoreError::Conflict);
            }
            save(db, &holder, &after)?;
            audit.write(db)
        })
        .await
    }

    /// Deletes a group, with its entries and every membership of it.
    pub async fn delete_group(&self, name: String, audit: AuditRecord) -> StoreResult<()> {
        self.write(move |db| {
            db.lock(LOCK)?;
            db.execute("DELETE FROM permission_groups WHERE name = ?1", cells![name])?;
            db.execute(
                "DELETE FROM permission_entries
                 WHERE (holder_kind = 'group' AND holder = ?1) OR (kind = 'parent' AND key = ?1)",
                cells![name],
            )?;
            db.announce(Change::Everything)?;
            audit.write(db)
        })
        .await
    }
}

/// The permissions, inside the transaction of [`Store::edit_permissions`].
pub struct PermissionTables<'a>(&'a mut Db);

impl PermissionTables<'_> {
    pub fn group_names(&mut self) -> StoreResult<Vec<String>> {
        group_names(self.0)
    }

    pub fn groups(&mut self) -> StoreResult<Vec<(String, Vec<Entry>)>> {
        groups(self.0)
    }

    pub fn entries(&mut self, holder: &HolderId) -> StoreResult<Vec<Entry>> {
        load(self.0, holder)
    }

    /// Saves a holder's entries. A group that does not exist yet is created.
    pub fn save(&mut self, holder: &HolderId, entries: &[Entry]) -> StoreResult<()> {
        save(self.0, holder, entries)
    }

    pub fn player_named(&mut self, name: &str) -> StoreResult<Option<Uuid>> {
        super::players::named(self.0, name)
    }

    pub fn audit(&mut self, audit: &AuditRecord) -> StoreResult<()> {
        audit.write(self.0)
    }
}

fn group_names(db: &mut Db) -> StoreResult<Vec<String>> {
    db.all("SELECT name FROM permission_groups ORDER BY name", cells![])
}

fn groups(db: &mut Db) -> StoreResult<Vec<(String, Vec<Entry>)>> {
    group_names(db)?.into_iter().map(|name| Ok((name.clone(), load(db, &HolderId::Group(name))?))).collect()
}

pub(super) fn bind_name(db: &mut Db, name: &str, player: Uuid) -> StoreResult<()> {
    let (pending, user) = (HolderId::Name(name.to_ascii_lowercase()), HolderId::User(player));
    // Most logins have nothing to bind, and so skip the lock.
    if !load(db, &pending)?.is_empty() {
        db.lock(LOCK)?;
        let entries = [load(db, &user)?, load(db, &pending)?].concat();
        save(db, &user, &entries)?;
        save(db, &pending, &[])?;
    }
    Ok(())
}

fn load(db: &mut Db, holder: &HolderId) -> StoreResult<Vec<Entry>> {
    type Row = (String, String, Option<String>, Place, Place, Option<Timestamp>, Option<i32>, Option<String>, bool);
    type Place = Option<String>;
    let query = "SELECT kind, key, value, server, world, expires_at, priority, contexts, is_luckperms
        FROM permission_entries WHERE holder_kind = ?1 AND holder = ?2 ORDER BY position";
    let entry = |(kind, key, value, server, world, expires, priority, contexts, is_luckperms): Row| {
        let grant = match kind.as_str() {
            "parent" => Grant::Parent(key),
            "meta" => Grant::Meta { key, value: value.unwrap_or_default() },
            kind => Grant::Node { node: key, value: kind == "allow" },
        };
        let others = contexts.map_or(Ok(Vec::new()), |json| serde_json::from_str(&json));
        let others = others.map_err(|_| StoreError::Unreadable("a list of contexts"))?;
        let rules = if is_luckperms { Rules::LuckPerms } else { Rules::Gatehouse };
        Ok(Entry { grant, scope: Scope { server, world, others }, expires, priority, rules })
    };
    let (holder_kind, holder) = holder.columns();
    db.all(query, cells![holder_kind, holder])?.into_iter().map(entry).collect()
}

fn save(db: &mut Db, holder: &HolderId, entries: &[Entry]) -> StoreResult<()> {
    match holder {
        HolderId::Group(name) => {
            db.execute("INSERT INTO permission_groups VALUES (?1) ON CONFLICT DO NOTHING", cells![name])?;
            db.announce(Change::Groups)?;
        }
        HolderId::User(player) => db.announce(Change::User(*player))?,
        HolderId::Name(_) => {}
    }
    let (holder_kind, holder) = holder.columns();
    db.execute("DELETE FROM permission_entries WHERE holder_kind = ?1 AND holder = ?2", cells![holder_kind, holder])?;
    let row = |(position, Entry { grant, scope, expires, priority, rules }): (i64, &Entry)| {
        let (kind, key, value) = match grant {
            Grant::Node { node, value } => (if *value { "allow" } else { "deny" }, node, None),
            Grant::Parent(group) => ("parent", group, None),
            Grant::Meta { key, value } => ("meta", key, Some(value)),
        };
        let Scope { server, world, others } = scope;
        let contexts = (!others.is_empty()).then(|| serde_json::json!(others).to_string());
        let is_luckperms = *rules == Rules::LuckPerms;
        cells![
            holder_kind,
            holder,
            position,
            kind,
            key,
            value,
            server,
            world,
            expires,
            priority,
            contexts,
            is_luckperms
        ]
        .to_vec()
    };
    db.insert_all("INSERT INTO permission_entries VALUES {}", &(0..).zip(entries).map(row).collect::<Vec<_>>())
        .map(drop)
}
