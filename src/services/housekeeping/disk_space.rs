//! Warning of a disk that is nearly full.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bytesize::ByteSize;

use super::Housekeeping;
use crate::config::Config;
use crate::store::DbLocation;

const INTERVAL: Duration = Duration::from_secs(60);
const REMINDER_INTERVAL: Duration = Duration::from_secs(3600);

#[cfg(unix)]
fn disk_of(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|metadata| std::os::unix::fs::MetadataExt::dev(&metadata))
}

/// Two folders whose disks have exactly the same size are taken to be on one disk.
#[cfg(not(unix))]
fn disk_of(path: &Path) -> Option<u64> {
    fs4::total_space(path).ok()
}

/// Returns a path and the free space for each disk that is nearly full. This function blocks.
fn low_disks(config: &Config) -> HashMap<u64, (PathBuf, ByteSize)> {
    let database = if let DbLocation::Sqlite(file) = &config.database { Some(file.clone()) } else { None };
    let servers = config
        .local_servers
        .values()
        .flat_map(|local_server| [local_server.folder.clone(), local_server.backup_store.folder.clone()]);
    let mut low = HashMap::new();
    for path in database.into_iter().chain([config.folder.join("data")]).chain(servers) {
        let Some(existing) = path.ancestors().find(|each| each.exists()) else { continue };
        if let (Some(disk), Ok(free)) = (disk_of(existing), fs4::available_space(existing))
            && ByteSize(free) < config.settings.low_disk_space.0
        {
            low.entry(disk).or_insert((path, ByteSize(free)));
        }
    }
    low
}

impl Housekeeping<'_> {
    pub(super) async fn watch_disk_space(&self) {
        let mut shared_settings = self.settings.subscribe();
        let mut warned = HashMap::<u64, Instant>::new();
        loop {
            let config = self.settings.config();
            let threshold = config.settings.low_disk_space;
            let low = tokio::task::spawn_blocking(move || low_disks(&config)).await.unwrap_or_default();
            warned.retain(|disk, at| low.contains_key(disk) && at.elapsed() < REMINDER_INTERVAL);
            for (disk, (path, free)) in low {
                warned.entry(disk).or_insert_with(|| {
                    tracing::warn!(
                        "the disk of {} is nearly full: {free} is free, and `low-disk-space` is {}. Free some space, or set `retention`",
                        path.display(),
                        threshold.0
                    );
                    Instant::now()
                });
            }
            let changed =
                shared_settings.wait_for(|shared_settings| shared_settings.config.settings.low_disk_space != threshold);
            _ = tokio::time::timeout(INTERVAL, changed).await;
        }
    }
}
