//! Makes backups and lists them.

use std::sync::Arc;

use bytesize::ByteSize;
use jiff::tz::TimeZone;

use super::job::{Job, printable};
use super::{Hosting, JobResult};
use crate::config::LocalServer;
use crate::hosting::backup::{Backup, BackupCause, slots};
use crate::hosting::disk::run_blocking;
use crate::menus::ListEntry;
use crate::text::messages::{Message, message};

/// Returns a server's backups with their slots, and the errors for any backups that cannot be read.
pub async fn list_with_slots(
    local_server: &Arc<LocalServer>,
) -> std::io::Result<(Vec<(String, Backup)>, Vec<std::io::Error>)> {
    let local_server = local_server.clone();
    run_blocking(move || local_server.backup_store.list()).await.map(|(backups, faults)| (slots(backups), faults))
}

pub fn time_of(local_server: &LocalServer, backup: &Backup) -> String {
    let zone = local_server
        .backup_store
        .settings
        .schedule
        .as_ref()
        .map_or_else(TimeZone::system, |schedule| schedule.zone.clone());
    backup.at.to_zoned_datetime(zone).strftime("%F %T %Z").to_string()
}

pub fn describe(local_server: &LocalServer, slot: &str, backup: &Backup) -> Message {
    let time = time_of(local_server, backup);
    let size = ByteSize(backup.size);
    let stored = ByteSize(backup.stored);
    let line = message!(
        "backup.entry",
        slot = slot,
        time = time,
        by = backup.by,
        size = size,
        stored = stored,
        comment = backup.comment
    );
    if backup.is_damaged { line.then(message!("backup.is-damaged")) } else { line }
}

/// Appends a description that identifies the backup even after the slots have shifted.
fn with_description(sentence: Message, local_server: &LocalServer, slot: &str, backup: &Backup) -> Message {
    sentence.then(describe(local_server, slot, backup))
}

/// The backups that a new one would replace. If it would be refused because every slot is protected, there are none.
pub fn backups_to_replace<'a>(
    local_server: &LocalServer,
    cause: BackupCause,
    backups: &'a [(String, Backup)],
) -> Vec<&'a (String, Backup)> {
    let earlier: Vec<_> = backups.iter().map(|(_, backup)| backup.clone()).collect();
    let ids = local_server.backup_store.ids_to_evict(cause, jiff::Timestamp::now(), &earlier).unwrap_or_default();
    backups.iter().filter(|(_, backup)| ids.contains(&backup.id)).collect()
}

impl Job {
    /// Makes a backup. Each older backup that it replaces is reported before and after deletion, and in the audit log.
    pub(super) async fn back_up_and_report(
        &self,
        local_server: &Arc<LocalServer>,
        cause: BackupCause,
        comment: String,
        is_stopped: bool,
    ) -> JobResult<Backup> {
        let (before, _) = list_with_slots(local_server).await?;
        for (slot, backup) in backups_to_replace(local_server, cause, &before) {
            self.notify(with_description(message!("backup.will-delete"), local_server, slot, backup));
        }
        let outcome = self.back_up(local_server, cause, comment, is_stopped).await;
        if let Ok((after, _)) = list_with_slots(local_server).await {
            for (slot, backup) in before.iter().filter(|(_, old)| after.iter().all(|(_, kept)| kept.id != old.id)) {
                let deleted = with_description(
                    message!("backup.made-room", server = local_server.name),
                    local_server,
                    slot,
                    backup,
                );
                self.audit(printable(&deleted)).await;
                self.notify(deleted);
            }
        }
        outcome
    }
}

pub async fn make_backup(
    job: Arc<Job>,
    local_server: Arc<LocalServer>,
    cause: BackupCause,
    comment: String,
) -> JobResult<Vec<Message>> {
    job.clean_up(&local_server).await?;
    let backup = job.back_up_and_report(&local_server, cause, comment, false).await?;
    Ok(vec![message!(
        "backup.made",
        server = local_server.name,
        size = ByteSize(backup.size),
        stored = ByteSize(backup.stored)
    )])
}

impl Hosting {
    pub async fn backup_entries(&self) -> Vec<ListEntry> {
        let mut entries = Vec::new();
        for local_server in self.settings.config().local_servers.values() {
            entries.extend(list_with_slots(local_server).await.unwrap_or_default().0.into_iter().map(
                |(slot, backup)| {
                    vec![
                        slot,
                        local_server.name.clone(),
                        time_of(local_server, &backup),
                        ByteSize(backup.size).to_string(),
                        backup.by,
                        backup.comment,
                    ]
                },
            ));
        }
        entries
    }
}
