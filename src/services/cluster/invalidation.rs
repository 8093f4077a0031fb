//! Reloads data that another proxy has changed in the database.

use std::sync::Arc;
use std::time::Duration;

use super::{Cluster, Member};
use crate::services::access_lists::AccessListService;
use crate::services::permissions::Permissions;
use crate::store::{Accounts, Change, StoreResult};

const RETRY_INTERVAL: Duration = Duration::from_millis(250);
/// SQLite has no change notifications, so a process polls this often for admin changes made by another process.
const AUDIT_POLL: Duration = Duration::from_millis(250);

/// The services that keep copies of stored data.
pub struct Caches {
    pub permissions: Arc<Permissions>,
    pub accounts: Arc<Accounts>,
    pub access_lists: Arc<AccessListService>,
}

impl Cluster {
    /// Runs until it is dropped.
    pub(super) async fn apply_invalidations(&self, member: &Member) {
        let applying = async {
            loop {
                for change in member.inbox.take().await {
                    if self.reload_changed(change).await.is_err() {
                        [Change::Everything, Change::Departure].into_iter().for_each(|change| member.inbox.add(change));
                        tokio::time::sleep(RETRY_INTERVAL).await;
                        break;
                    }
                }
            }
        };
        let polling = async {
            let mut last = None;
            while !self.store.location.is_shared() {
                if let Ok(latest) = self.store.last_audit_id().await
                    && last.replace(latest) != Some(latest)
                {
                    member.inbox.add(Change::Everything);
                }
                tokio::time::sleep(AUDIT_POLL).await;
            }
        };
        tokio::join!(applying, polling);
    }

    async fn reload_changed(&self, change: Change) -> StoreResult<()> {
        match change {
            Change::Facts => Ok(()),
            Change::Groups => self.caches.permissions.reload_groups().await,
            Change::User(player) => self.caches.permissions.reload_user(player).await,
            Change::Account(player) => self.caches.accounts.refresh(Some(player)).await,
            Change::Lists => self.reload_lists().await,
            Change::Departure => self.recover_after_departure().await,
            Change::Everything => {
                self.reload_lists().await?;
                self.caches.permissions.reload().await?;
                self.caches.accounts.refresh(None).await
            }
        }
    }

    async fn reload_lists(&self) -> StoreResult<()> {
        let epoch = self.store.reset_epoch().await?;
        self.settings.update_if(|shared_settings| std::mem::replace(&mut shared_settings.epoch, epoch) != epoch);
        self.caches.access_lists.reload().await
    }
}
