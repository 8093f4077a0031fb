//! Makes backups and lists them.

use std::sync::Arc;

use bytesize::ByteSize;
use jiff::tz::TimeZone;

use super::job::{Job, printable};
use crate::config::Site;
use crate::hosting::backup::{Backup, Cause, slots};
use crate::hosting::disk::off_thread;
use crate::menus::Entry;
use crate::services::Network;
use crate::services::dispatcher::Outcome;
use crate::text::messages::{Message, message};

/// Returns a server's backups with their slots, and the errors for any backups that cannot be read.
pub async fn shelved(site: &Arc<Site>) -> std::io::Result<(Vec<(String, Backup)>, Vec<std::io::Error>)> {
    let site = site.clone();
    off_thread(move || site.shelf.list()).await.map(|(backups, faults)| (slots(backups), faults))
}

pub fn time_of(site: &Site, backup: &Backup) -> String {
    let zone = site.shelf.settings.schedule.as_ref().map_or_else(TimeZone::system, |schedule| schedule.zone.clone());
    backup.at.to_zoned_datetime(zone).strftime("%F %T %Z").to_string()
}

pub fn describe(site: &Site, slot: &str, backup: &Backup) -> Message {
    let time = time_of(site, backup);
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
fn naming(sentence: Message, site: &Site, slot: &str, backup: &Backup) -> Message {
    sentence.then(describe(site, slot, backup))
}

/// The backups that a new one would replace. If it would be refused because every slot is protected, there are none.
pub fn next_to_go<'a>(site: &Site, cause: Cause, backups: &'a [(String, Backup)]) -> Vec<&'a (String, Backup)> {
    let earlier: Vec<_> = backups.iter().map(|(_, backup)| backup.clone()).collect();
    let ids = site.shelf.pushed_out(cause, jiff::Timestamp::now(), &earlier).unwrap_or_default();
    backups.iter().filter(|(_, backup)| ids.contains(&backup.id)).collect()
}

impl Job {
    /// Makes a backup. Each older backup that it replaces is reported before and after deletion, and in the audit log.
    pub(super) async fn back_up_and_report(
        &self,
        site: &Arc<Site>,
        cause: Cause,
        comment: String,
        is_stopped: bool,
    ) -> std::io::Result<Backup> {
        let (before, _) = shelved(site).await?;
        for (slot, backup) in next_to_go(site, cause, &before) {
            self.notify(naming(message!("backup.will-delete"), site, slot, backup));
        }
        let outcome = self.back_up(site, cause, comment, is_stopped).await;
        if let Ok((after, _)) = shelved(site).await {
            for (slot, backup) in before.iter().filter(|(_, old)| after.iter().all(|(_, kept)| kept.id != old.id)) {
                let deleted = naming(message!("backup.made-room", server = site.name), site, slot, backup);
                self.audit(printable(&deleted)).await;
                self.notify(deleted);
            }
        }
        outcome
    }
}

pub async fn make_one(job: Arc<Job>, site: Arc<Site>, cause: Cause, comment: String) -> Outcome {
    job.tidy(&site).await?;
    let backup = job.back_up_and_report(&site, cause, comment, false).await?;
    Ok(vec![message!(
        "backup.made",
        server = site.name,
        size = ByteSize(backup.size),
        stored = ByteSize(backup.stored)
    )])
}

impl Network {
    pub async fn backup_entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for site in self.config().sites.values() {
            entries.extend(shelved(site).await.unwrap_or_default().0.into_iter().map(|(slot, backup)| {
                vec![
                    slot,
                    site.name.clone(),
                    time_of(site, &backup),
                    ByteSize(backup.size).to_string(),
                    backup.by,
                    backup.comment,
                ]
            }));
        }
        entries
    }
}
