//! Where permissions are stored: in the proxy's own database, or in LuckPerms'.

use uuid::Uuid;

use super::PermissionError;
use super::luckperms::LuckPermsSource;
use crate::clock;
use crate::model::{Entry, HolderId, Rules};
use crate::rules::permissions::ladder::Ladder;
use crate::store::{AuditRecord, Store, StoreResult};

pub enum Source {
    Own(Store),
    LuckPerms(Box<LuckPermsSource>),
}

/// A holder as it was read before a change.
pub struct Stored {
    /// LuckPerms' database gives the UUID here for a user who was asked for by name.
    pub holder: HolderId,
    pub entries: Vec<Entry>,
    /// The id of each entry's row in LuckPerms' database.
    pub row_ids: Vec<i64>,
}

impl Stored {
    pub fn empty(holder: HolderId) -> Self {
        Self { holder, entries: Vec::new(), row_ids: Vec::new() }
    }
}

impl Source {
    /// The rules of a network whose groups have no entries yet.
    pub fn rules(&self) -> Rules {
        match self {
            Self::Own(_) => Rules::Gatehouse,
            Self::LuckPerms(_) => Rules::LuckPerms,
        }
    }

    pub async fn groups(&self) -> StoreResult<Vec<(String, Vec<Entry>)>> {
        match self {
            Self::Own(store) => store.groups().await,
            Self::LuckPerms(source) => source.groups().await,
        }
    }

    /// Returns the entries of these users, in the same order.
    pub async fn users(&self, ids: &[Uuid]) -> StoreResult<Vec<Vec<Entry>>> {
        match self {
            Self::Own(store) => {
                let mut users = Vec::new();
                for id in ids {
                    users.push(store.entries(HolderId::User(*id)).await?);
                }
                Ok(users)
            }
            Self::LuckPerms(source) => source.users(ids).await,
        }
    }

    pub async fn read(&self, holder: &HolderId) -> Result<Stored, PermissionError> {
        match self {
            Self::Own(store) => {
                Ok(Stored { entries: store.entries(holder.clone()).await?, ..Stored::empty(holder.clone()) })
            }
            Self::LuckPerms(source) => source.read(holder).await,
        }
    }

    /// Returns the entries as they are now stored. A group that does not exist is created.
    pub async fn write(
        &self,
        before: &Stored,
        after: Vec<Entry>,
        audit: AuditRecord,
    ) -> Result<Vec<Entry>, PermissionError> {
        match self {
            Self::Own(store) => {
                store.replace_entries(before.holder.clone(), before.entries.clone(), after.clone(), audit).await?;
                Ok(after)
            }
            Self::LuckPerms(source) => source.write(before, &after, audit).await,
        }
    }

    pub async fn delete_group(&self, name: String, audit: AuditRecord) -> StoreResult<()> {
        match self {
            Self::Own(store) => store.delete_group(name, audit).await,
            Self::LuckPerms(source) => source.delete_group(&name, audit).await,
        }
    }

    pub async fn members(&self, group: &str, skip: u32, count: u32) -> StoreResult<Vec<String>> {
        match self {
            Self::Own(store) => store.members(group, clock::wall(), skip, count).await,
            Self::LuckPerms(source) => source.database.members(group, clock::wall(), skip, count).await,
        }
    }

    pub fn tracks(&self) -> Vec<Ladder> {
        match self {
            Self::Own(_) => Vec::new(),
            Self::LuckPerms(source) => source.tracks(),
        }
    }
}
