//! Keeps the ban list, the whitelist and the maintenance list up to date for players.

use std::sync::Arc;

use tokio::sync::Mutex;
use uuid::Uuid;

use super::SettingsHandle;
use crate::model::{AccessEntry, AccessEntryKey};
use crate::rules::access_lists::AccessLists;
use crate::store::{AuditRecord, Store, StoreResult};

pub struct AccessListService {
    store: Store,
    settings: SettingsHandle,
    /// This is held from a change until the new lists are published, so that an older copy never replaces a newer one.
    updating: Mutex<()>,
}

impl AccessListService {
    pub fn new(store: Store, settings: SettingsHandle) -> Self {
        Self { store, settings, updating: Mutex::default() }
    }

    pub fn current(&self) -> Arc<AccessLists> {
        self.settings.current().lists.clone()
    }

    /// Adds an entry, or removes it if `entry` is `None`. Returns whether there was one before.
    pub async fn set(&self, key: AccessEntryKey, entry: Option<AccessEntry>, audit: AuditRecord) -> StoreResult<bool> {
        self.update(self.store.set_access_entry(key, entry, audit)).await
    }

    /// Makes the entries that were written for a name apply to the player who has logged in with that name.
    pub async fn bind_name(&self, name: &str, player: Uuid) -> StoreResult<()> {
        if !self.current().has_name(name) {
            return Ok(());
        }
        self.update(self.store.bind_access_entries(name, player)).await
    }

    /// Reads the lists again, after something else has changed them in the database.
    pub async fn reload(&self) -> StoreResult<()> {
        self.update(async { Ok(()) }).await
    }

    async fn update<T>(&self, change: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
        let _guard = self.updating.lock().await;
        let result = change.await?;
        let lists = AccessLists::new(self.store.access_entries().await?).into();
        self.settings.update(|settings| settings.lists = lists);
        Ok(result)
    }
}
