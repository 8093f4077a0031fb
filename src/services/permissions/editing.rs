//! Changes to users, groups and tracks.

use std::collections::HashMap;

use jiff::Timestamp;

use super::source::{Source, Stored};
use super::{PermissionError, Permissions, group};
use crate::model::{Entry, HolderId, Rules};
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::{DEFAULT_GROUP, Groups, edit, group_with_ancestors, luckperms};
use crate::store::{AuditRecord, StoreResult};

impl Permissions {
    /// Changes a holder's entries, wherever they are stored. `change` gets those that have not expired.
    pub async fn edit<T, E: From<PermissionError>>(
        &self,
        holder: &HolderId,
        audit: AuditRecord,
        change: impl FnOnce(&mut Vec<Entry>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.edit_and_describe(holder, audit, |entries, _| change(entries)).await
    }

    /// Like `edit`, for a change whose audit log line depends on the existing entries.
    pub async fn edit_and_describe<T, E: From<PermissionError>>(
        &self,
        holder: &HolderId,
        mut audit: AuditRecord,
        change: impl FnOnce(&mut Vec<Entry>, &mut AuditRecord) -> Result<T, E>,
    ) -> Result<T, E> {
        let _changing = self.changes.write().await;
        if let HolderId::Group(name) = holder {
            group(&self.groups.load(), name)?;
        }
        let stored = self.source.read(holder).await?;
        let before = self.data_of(stored.entries.clone(), matches!(holder, HolderId::Group(_)));
        let mut entries: Vec<_> = stored.entries.iter().filter(|entry| entry.is_current(audit.at)).cloned().collect();
        let outcome = change(&mut entries, &mut audit)?;
        if before.rules() == Rules::LuckPerms {
            // LuckPerms writes this membership down for any user who has rows.
            if self.is_shared_with_backends() && !before.is_group && !entries.is_empty() {
                edit::keep_default_group(&mut entries);
            }
            luckperms::convert_new_entries(&mut entries, &before, audit.at);
        }
        check_new_parents(&before.groups, holder, &entries, &stored.entries, audit.at)?;
        edit::restore_expired(&mut entries, &stored.entries, audit.at);
        self.commit(stored, entries, audit).await?;
        Ok(outcome)
    }

    /// Returns `false` if the group already exists.
    pub async fn create_group(&self, name: String, audit: AuditRecord) -> Result<bool, PermissionError> {
        let _changing = self.changes.write().await;
        if self.groups.load().get(&name).is_some() {
            return Ok(false);
        }
        self.commit(Stored::empty(HolderId::Group(name)), Vec::new(), audit).await.map(|()| true)
    }

    async fn commit(&self, stored: Stored, entries: Vec<Entry>, audit: AuditRecord) -> Result<(), PermissionError> {
        let entries = self.source.write(&stored, entries, audit).await?;
        match stored.holder {
            HolderId::Group(name) => {
                let mut groups = Groups::clone(&self.groups.load());
                groups.insert(name, Holder::new(entries).into());
                self.publish_groups(groups);
            }
            HolderId::User(player) => self.publish_user(player, entries),
            HolderId::Name(_) => {}
        }
        Ok(())
    }

    pub async fn delete_group(&self, name: String, audit: AuditRecord) -> Result<(), PermissionError> {
        let changing = self.changes.write().await;
        group(&self.groups.load(), &name)?;
        if name == DEFAULT_GROUP {
            return Err(PermissionError::DefaultGroupDeleted);
        }
        self.source.delete_group(name, audit).await?;
        drop(changing);
        Ok(self.sync().await?)
    }

    /// Changes the groups of one of LuckPerms' tracks. `None` stands for a track that does not exist.
    pub async fn edit_track<E: From<PermissionError>>(
        &self,
        name: &str,
        audit: AuditRecord,
        change: impl FnOnce(&mut Option<Vec<String>>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Source::LuckPerms(source) = &self.source else { return Err(PermissionError::TracksInConfig.into()) };
        let _changing = self.changes.write().await;
        let failed = |result: StoreResult<()>| result.map_err(PermissionError::from);
        failed(source.reload_tracks().await)?;
        let before = source.tracks().into_iter().find(|track| track.name == name).map(|track| track.groups);
        let mut after = before.clone();
        change(&mut after)?;
        for added in after.iter().flatten().filter(|group| !before.iter().flatten().any(|old| old == *group)) {
            group(&self.groups.load(), added)?;
        }
        Ok(failed(source.save_track(name, after, audit).await)?)
    }
}

/// Checks that each new parent exists, and does not inherit from the holder in any world. An old parent is not checked,
/// because LuckPerms allows both.
fn check_new_parents(
    groups: &Groups,
    holder: &HolderId,
    entries: &[Entry],
    before: &[Entry],
    now: Timestamp,
) -> Result<(), PermissionError> {
    let parents: Vec<_> = entries
        .iter()
        .filter_map(|entry| entry.grant.parent())
        .filter(|parent| !before.iter().any(|old| old.is_current(now) && old.grant.parent() == Some(*parent)))
        .collect();
    for parent in &parents {
        group(groups, parent)?;
    }
    let HolderId::Group(name) = holder else { return Ok(()) };
    let memberships = |holder: &Holder| {
        holder.memberships().map(|(.., entry)| entry).filter(|entry| entry.is_current(now)).cloned().collect()
    };
    let inherited: HashMap<&str, Vec<Entry>> =
        groups.iter().map(|(name, holder)| (name, memberships(holder))).collect();
    let entries_of = |group: &str| inherited.get(group).map_or(&[][..], Vec::as_slice);
    if parents.iter().any(|parent| group_with_ancestors(parent, entries_of).contains(name.as_str())) {
        return Err(PermissionError::Cycle(name.clone()));
    }
    Ok(())
}
