//! Keeps the ban list, the whitelist and the maintenance list up to date for players.

use uuid::Uuid;

use super::Network;
use crate::rules::access_lists::AccessLists;
use crate::store::StoreResult;

impl Network {
    pub async fn load_access_lists(&self) -> StoreResult<()> {
        let lists = AccessLists::new(self.store.access_entries().await?).into();
        self.shared_settings.send_modify(|shared_settings| shared_settings.lists = lists);
        Ok(())
    }

    pub async fn bind_access_entries(&self, name: &str, player: Uuid) -> StoreResult<()> {
        if !self.lists().has_name(name) {
            return Ok(());
        }
        let _guard = self.listing.lock().await;
        self.store.bind_access_entries(name, player).await?;
        self.load_access_lists().await
    }
}
