//! Backups, and the jobs that make and restore them.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::hosting::backup::{self, BackupCause};
use crate::rules::permissions::nodes::BACKUP_LIST;
use crate::services::hosting::backups::list_with_slots;
use crate::services::{Sender, Services};

/// One server's backups.
#[derive(Serialize, ToSchema)]
#[schema(as = Shelf)]
pub struct BackupList {
    pub server: String,
    pub backups: Vec<Backup>,
    /// The errors for any backups that cannot be read.
    pub faults: Vec<String>,
    /// When the next backup is due, if backups are scheduled.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub next: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
pub struct Backup {
    /// The backup's ID. Unlike the slot, it never changes.
    pub id: u64,
    pub slot: String,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    /// `manual`, `scheduled`, `overwrite` (made before a restore) or `reset` (made before a reset).
    #[schema(value_type = String)]
    pub cause: BackupCause,
    pub by: String,
    pub comment: String,
    /// The size of the world in bytes.
    pub size: u64,
    /// The number of bytes that this backup added to the disk.
    pub stored: u64,
    pub is_damaged: bool,
}

impl From<(String, backup::Backup)> for Backup {
    fn from((slot, backup): (String, backup::Backup)) -> Self {
        let backup::Backup { id, at, cause, by, comment, size, stored, is_damaged, .. } = backup;
        Self { id, slot, at, cause, by, comment, size, stored, is_damaged }
    }
}

/// Returns the backups of each server on which the sender may list backups.
pub async fn backups(services: &Services, sender: &Sender) -> Vec<BackupList> {
    let config = services.config();
    let mut backup_lists = Vec::new();
    for local_server in
        config.local_servers.values().filter(|local_server| sender.may_on(&local_server.name, BACKUP_LIST))
    {
        let (backups, faults) = list_with_slots(local_server).await.unwrap_or_else(|fault| (Vec::new(), vec![fault]));
        backup_lists.push(BackupList {
            server: local_server.name.clone(),
            backups: backups.into_iter().map(Backup::from).collect(),
            faults: faults.iter().map(ToString::to_string).collect(),
            next: local_server
                .backup_store
                .settings
                .schedule
                .as_ref()
                .and_then(|schedule| schedule.next_after(Timestamp::now())),
        });
    }
    backup_lists
}
