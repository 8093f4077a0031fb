//! Keeps the ban list, the whitelist and the maintenance list up to date for players.

use uuid::Uuid;

use super::Network;
use crate::rules::access_lists::Lists;
use crate::store::Stored;

impl Network {
    pub async fn read_lists(&self) -> Stored<()> {
        let lists = Lists::new(self.store.listings().await?).into();
        self.rulebook.send_modify(|rulebook| rulebook.lists = lists);
        Ok(())
    }

    pub async fn bind_listings(&self, name: &str, player: Uuid) -> Stored<()> {
        if !self.lists().has_name(name) {
            return Ok(());
        }
        let _turn = self.listing.lock().await;
        self.store.bind_listings(name, player).await?;
        self.read_lists().await
    }
}
