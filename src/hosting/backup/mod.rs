//! A server's backups on disk. `docs/backups.md` describes the formats.
//!
//! A backup is written under a reserved name, and renamed only once it is complete. Only the holder of the server's job
//! lock may change anything here.

mod capture;
mod dedup;
mod restore;
mod retention;
mod settings;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use fs_err as fs;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::dedup::Object;
use self::settings::BackupFormat;
pub use self::settings::BackupSettings;
use super::disk::{self, FileEntry, children, fail, remove, temp_sibling};
use super::layout::SESSION_LOCK;

const INFO: &str = "info.json";
const MANIFEST: &str = "manifest.json.zst";
const OBJECTS: &str = "objects";
const FILES: &str = "files";
/// While this file exists, a new backup reuses no pieces from earlier backups.
const DAMAGE_MARKER: &str = "damage-found";
/// The version of the backup format. A newer backup is not read, and nothing that it may need is deleted.
const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum BackupCause {
    Manual,
    Scheduled,
    /// The world as it was before a restore.
    Overwrite,
    /// The world as it was before a reset.
    Reset,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Backup {
    /// The name of the backup's folder. A later backup has a higher id.
    #[serde(skip)]
    pub id: u64,
    version: u32,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub at: Timestamp,
    pub cause: BackupCause,
    pub by: String,
    pub comment: String,
    pub format: BackupFormat,
    /// The size of the backed-up worlds, in bytes.
    pub size: u64,
    /// How many bytes the backup added to the disk.
    pub stored: u64,
    /// Whether the last verification failed.
    pub is_damaged: bool,
    manifest_hash: String,
}

#[derive(Deserialize, Serialize)]
struct Manifest {
    /// The paths that a restore replaces, relative to the server's folder.
    roots: Vec<PathBuf>,
    records: Vec<FileRecord>,
}

#[derive(Clone, Deserialize, Serialize)]
struct FileRecord {
    #[serde(flatten)]
    item: FileEntry,
    /// The BLAKE3 hash of the file's content, or of its recipe.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    hash: String,
    /// The objects that hold the file's pieces. The first also holds the recipe.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    objects: Vec<Object>,
}

impl FileRecord {
    fn new(item: FileEntry, hash: Option<blake3::Hash>) -> Self {
        Self { item, hash: hash.map(|hash| hash.to_string()).unwrap_or_default(), objects: Vec::new() }
    }
}

/// The backups of one server.
#[derive(Clone, Debug)]
pub struct BackupStore {
    /// The server's folder.
    pub source: PathBuf,
    pub folder: PathBuf,
    pub settings: BackupSettings,
}

/// Pairs each backup with the slot name that commands use for it. `backups` must be newest first.
pub fn slots(backups: Vec<Backup>) -> Vec<(String, Backup)> {
    let mut counts = [0; 3];
    let name = |backup: Backup| {
        let (word, count) = match backup.cause {
            BackupCause::Manual | BackupCause::Scheduled => ("", &mut counts[0]),
            BackupCause::Overwrite => ("overwrite", &mut counts[1]),
            BackupCause::Reset => ("reset", &mut counts[2]),
        };
        *count += 1;
        (if *count == 1 && !word.is_empty() { word.to_owned() } else { format!("{word}{count}") }, backup)
    };
    let mut named: Vec<_> = backups.into_iter().map(name).collect();
    named.sort_by_key(|(_, backup)| matches!(backup.cause, BackupCause::Overwrite | BackupCause::Reset));
    named
}

impl BackupStore {
    fn folder_of(&self, id: u64) -> PathBuf {
        self.folder.join(id.to_string())
    }

    /// Lists the backup ids, newest first.
    fn ids(&self) -> io::Result<Vec<u64>> {
        let id = |path: &PathBuf| path.file_name()?.to_str()?.parse().ok();
        let mut ids: Vec<u64> = children(&self.folder)?.iter().filter_map(id).collect();
        ids.sort_unstable_by(|a, b| b.cmp(a));
        Ok(ids)
    }

    pub fn read(&self, id: u64) -> io::Result<Backup> {
        let path = self.folder_of(id).join(INFO);
        match serde_json::from_slice(&fs::read(&path)?) {
            Ok(backup @ Backup { version: VERSION, .. }) => Ok(Backup { id, ..backup }),
            Ok(_) => fail(format!("{} was written by a newer Gatehouse", path.display())),
            Err(error) => fail(format!("{} is damaged: {error}", path.display())),
        }
    }

    /// Returns the readable backups, newest first, and an error for each unreadable backup.
    pub fn list(&self) -> io::Result<(Vec<Backup>, Vec<io::Error>)> {
        let (mut backups, mut faults) = (Vec::new(), Vec::new());
        for id in self.ids()? {
            self.read(id).map_or_else(|fault| faults.push(fault), |backup| backups.push(backup));
        }
        Ok((backups, faults))
    }

    pub fn change(&self, id: u64, change: impl FnOnce(&mut Backup)) -> io::Result<()> {
        let mut backup = self.read(id)?;
        change(&mut backup);
        write_info(&self.folder_of(id), &backup)
    }

    fn manifest(&self, backup: &Backup) -> io::Result<Manifest> {
        let path = self.folder_of(backup.id).join(MANIFEST);
        let written = fs::read(&path)?;
        if blake3::hash(&written).to_string() != backup.manifest_hash {
            return fail(format!("{} is damaged", path.display()));
        }
        Ok(serde_json::from_reader(io::BufReader::new(zstd::Decoder::new(&written[..])?))?)
    }

    pub fn delete(&self, ids: &[u64]) -> io::Result<()> {
        ids.iter()
            .map(|id| self.folder_of(*id))
            .try_for_each(|folder| disk::rename(&folder, &temp_sibling(&folder, "old")))?;
        self.clean_up()
    }

    /// Removes what is left of backups that were deleted or never finished.
    pub fn clean_up(&self) -> io::Result<()> {
        let mut leftovers = children(&self.folder)?;
        leftovers.retain(|path| path.file_name().is_some_and(disk::is_reserved_name));
        if !leftovers.is_empty()
            && let Err(error) = self.delete_unused_objects()
        {
            tracing::warn!(
                "no space is freed in {} until this file is repaired or deleted: {error}",
                self.folder.display()
            );
        }
        leftovers.iter().try_for_each(|path| remove(path))
    }

    fn delete_unused_objects(&self) -> io::Result<()> {
        let mut needed = HashSet::new();
        for id in self.ids()? {
            let objects = self.manifest(&self.read(id)?)?.records.into_iter().flat_map(|record| record.objects);
            needed.extend(objects.map(|object| object.path(&self.folder)));
        }
        for batch in children(&self.folder.join(OBJECTS))? {
            let (kept, unused): (Vec<_>, Vec<_>) =
                children(&batch)?.into_iter().partition(|path| needed.contains(path));
            unused.iter().chain(kept.is_empty().then_some(&batch)).try_for_each(|path| remove(path))?;
        }
        Ok(())
    }
}

fn write_info(folder: &Path, backup: &Backup) -> io::Result<()> {
    disk::write_atomic(&folder.join(INFO), &serde_json::to_vec_pretty(backup)?)
}

fn archive_name(format: BackupFormat) -> String {
    format!("backup.{}", format.name())
}
