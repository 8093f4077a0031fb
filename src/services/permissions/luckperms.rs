//! Translates between entries and the rows of LuckPerms' database.

use std::collections::HashSet;
use std::time::Duration;

use arc_swap::ArcSwap;
use uuid::Uuid;

use super::PermissionError;
use super::source::Stored;
use crate::model::{Entry, HolderId};
use crate::rules::permissions::ladder::Ladder;
use crate::rules::permissions::{LuckPermsSettings, edit, luckperms};
use crate::store::luckperms::{HolderChange, LuckPermsDatabase, LuckPermsLocation, NodeRow, RowOwner, StoredHolder};
use crate::store::{AuditRecord, Store, StoreError, StoreResult};
use crate::text::errors::OrLog;

/// The width of the `permission` column.
const MAX_KEY: usize = 200;

pub struct LuckPermsSource {
    pub database: LuckPermsDatabase,
    pub poll_interval: Duration,
    tracks: ArcSwap<Vec<Ladder>>,
    /// The proxy's own database, which keeps the audit log.
    store: Store,
}

impl LuckPermsSource {
    /// Fails unless every table that is read can be read, so that a wrong setting is found at the start.
    pub async fn open(store: Store, location: &LuckPermsLocation, settings: &LuckPermsSettings) -> StoreResult<Self> {
        let opening = async {
            let database = LuckPermsDatabase::new(location.clone(), &settings.table_prefix)?;
            database.users(&[Uuid::nil()]).await.map(|_| database)
        };
        let database = opening.await.map_err(|error| StoreError::Unusable(format!("{location}: {error}")))?;
        tracing::info!("Permissions come from LuckPerms' database at {location}.");
        Ok(Self { database, poll_interval: settings.poll_interval.0, tracks: ArcSwap::default(), store })
    }

    /// Also reloads the tracks, because LuckPerms announces both with the same message.
    pub async fn groups(&self) -> StoreResult<Vec<(String, Vec<Entry>)>> {
        self.reload_tracks().await?;
        Ok(self.database.groups().await?.into_iter().map(|(name, group)| (name, parse(group).1)).collect())
    }

    pub async fn users(&self, ids: &[Uuid]) -> StoreResult<Vec<Vec<Entry>>> {
        Ok(self.database.users(ids).await?.into_iter().map(|user| parse(user).1).collect())
    }

    pub async fn read(&self, holder: &HolderId) -> Result<Stored, PermissionError> {
        let holder = match holder {
            HolderId::Name(name) => {
                self.database.player_named(name).await?.map_or_else(|| holder.clone(), HolderId::User)
            }
            _ => holder.clone(),
        };
        let (row_ids, entries) = parse(self.database.holder(owner(&holder)?).await?);
        Ok(Stored { holder, entries, row_ids })
    }

    pub async fn write(
        &self,
        before: &Stored,
        after: &[Entry],
        audit: AuditRecord,
    ) -> Result<Vec<Entry>, PermissionError> {
        let old: Vec<_> = before.entries.iter().map(row_of).collect();
        let new: Vec<_> = after.iter().map(row_of).collect();
        let mut present: HashSet<_> = old.iter().collect();
        let added: Vec<_> = new.iter().filter(|row| present.insert(*row)).cloned().collect();
        if added.iter().any(|row| row.key.chars().count() > MAX_KEY) {
            return Err(PermissionError::KeyTooLong { limit: MAX_KEY });
        }
        let kept: HashSet<_> = new.iter().collect();
        let removed =
            old.iter().zip(&before.row_ids).filter(|(row, _)| !kept.contains(row)).map(|(_, id)| *id).collect();
        let primary_group =
            edit::primary_group(after).filter(|group| Some(*group) != edit::primary_group(&before.entries));
        let change = HolderChange { owner: owner(&before.holder)?, removed, added, primary_group };
        let stored = self.database.change_holder(change, &audit).await?;
        self.audit(audit).await;
        Ok(parse(stored).1)
    }

    pub async fn delete_group(&self, name: &str, audit: AuditRecord) -> StoreResult<()> {
        self.database.delete_group(name, &audit).await?;
        self.audit(audit).await;
        Ok(())
    }

    pub fn tracks(&self) -> Vec<Ladder> {
        self.tracks.load().to_vec()
    }

    pub async fn reload_tracks(&self) -> StoreResult<()> {
        let tracks = self.database.tracks().await?.into_iter().map(|(name, groups)| Ladder { name, groups });
        self.tracks.store(tracks.collect::<Vec<_>>().into());
        Ok(())
    }

    pub async fn save_track(&self, name: &str, groups: Option<Vec<String>>, audit: AuditRecord) -> StoreResult<()> {
        self.database.save_track(name, groups.as_deref(), &audit).await?;
        let mut tracks = self.tracks();
        tracks.retain(|track| track.name != name);
        tracks.extend(groups.map(|groups| Ladder { name: name.to_owned(), groups }));
        self.tracks.store(tracks.into());
        self.audit(audit).await;
        Ok(())
    }

    /// The change is already stored, with a line in LuckPerms' log, so a failure here must not be reported as a refusal.
    async fn audit(&self, audit: AuditRecord) {
        self.store.audit(audit).await.or_log("add a permission change to the audit log");
    }
}

fn owner(holder: &HolderId) -> Result<RowOwner<'_>, PermissionError> {
    match holder {
        HolderId::User(id) => Ok(RowOwner::User(*id)),
        HolderId::Group(name) => Ok(RowOwner::Group(name)),
        HolderId::Name(name) => Err(PermissionError::UnknownPlayer(name.clone())),
    }
}

/// Returns the rows' ids and their entries. A row that means nothing is in neither list, and so is never changed.
fn parse(StoredHolder { rows, primary_group }: StoredHolder) -> (Vec<i64>, Vec<Entry>) {
    let entry =
        |(id, row): (i64, NodeRow)| Some((id, luckperms::parse_entry(&row.key, row.value, row.scope, row.expires)?));
    let (ids, mut entries): (Vec<_>, Vec<_>) = rows.into_iter().filter_map(entry).unzip();
    if let Some(group) = primary_group {
        edit::mark_primary(&mut entries, &group);
    }
    (ids, entries)
}

fn row_of(entry: &Entry) -> NodeRow {
    NodeRow {
        key: luckperms::key_of(entry),
        value: entry.grant.value(),
        scope: entry.scope.clone(),
        expires: entry.expires,
    }
}
