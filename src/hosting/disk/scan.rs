//! Scans folders, and reads files that a running server may still be writing.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ::fs_err as fs;
use fs_err::File;
use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::{fail, if_found, is_reserved_name};
use crate::yaml::spelling;

const READ_ATTEMPTS: u32 = 5;
const READ_PAUSE: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct FileEntry {
    /// The path, relative to the folder that was scanned.
    pub name: PathBuf,
    pub kind: FileKind,
    pub stamp: FileStamp,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FileKind {
    Folder,
    File,
    Link(PathBuf),
}

/// The metadata that shows whether a file has changed. Times are nanoseconds since 1970.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct FileStamp {
    pub size: u64,
    pub mode: u32,
    pub modified: u64,
    /// The inode change time. Unlike `modified`, no program can set it back.
    pub touched: u64,
}

impl FileStamp {
    fn nanoseconds(time: SystemTime) -> u64 {
        time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos().try_into().unwrap_or(u64::MAX))
    }

    fn of(found: &std::fs::Metadata) -> Self {
        let modified = found.modified().map_or(0, Self::nanoseconds);
        #[cfg(unix)]
        let (mode, touched) = {
            use std::os::unix::fs::MetadataExt;
            let touched = Duration::new(found.ctime().unsigned_abs(), found.ctime_nsec() as u32);
            (found.mode() & 0o777, Self::nanoseconds(UNIX_EPOCH + touched))
        };
        #[cfg(not(unix))]
        let (mode, touched) = (if found.is_dir() { 0o755 } else { 0o644 }, modified);
        Self { size: if found.is_file() { found.len() } else { 0 }, mode, modified, touched }
    }

    /// Gives a new file this modification time and these permissions. Its owner can always read and write it.
    pub fn apply(&self, file: &File) -> io::Result<()> {
        #[cfg(unix)]
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(self.mode & 0o777 | 0o600))?;
        file.file().set_modified(UNIX_EPOCH + Duration::from_nanos(self.modified))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Keep,
    Follow,
}

/// Lists `root` and everything under it, each folder before its contents. The root is followed if it is a symlink.
/// Sockets, devices and names that match one of the `ignored` patterns are left out.
pub fn scan(base: &Path, root: &Path, ignored: &[String], links: Links) -> io::Result<Vec<FileEntry>> {
    let is_wanted = |entry: &walkdir::DirEntry| {
        let name = entry.file_name();
        entry.depth() == 0
            || !(is_reserved_name(name)
                || ignored.iter().any(|each| spelling::matches_glob(each, &name.to_string_lossy())))
    };
    let item = |entry: Result<walkdir::DirEntry, walkdir::Error>| -> io::Result<Option<FileEntry>> {
        let entry = entry?;
        let found = if entry.depth() == 0 || links == Links::Follow {
            fs::metadata(entry.path())?
        } else {
            fs::symlink_metadata(entry.path())?
        };
        let kind = match found.file_type() {
            kind if kind.is_dir() => FileKind::Folder,
            kind if kind.is_file() => FileKind::File,
            kind if kind.is_symlink() => FileKind::Link(fs::read_link(entry.path())?),
            _ => return Ok(None),
        };
        let name = entry.path().strip_prefix(base).map_err(io::Error::other)?.to_owned();
        Ok(Some(FileEntry { name, kind, stamp: FileStamp::of(&found) }))
    };
    fs::metadata(base.join(root))?;
    let walk = WalkDir::new(base.join(root)).follow_links(links == Links::Follow).sort_by_file_name();
    // A file may vanish during the scan, because a server writes player data under a temporary name.
    let found = walk.into_iter().filter_entry(is_wanted).map(|entry| Ok(if_found(item(entry))?.flatten()));
    found.filter_map(Result::transpose).collect()
}

pub fn total_size<'a>(items: impl IntoIterator<Item = &'a FileEntry>) -> u64 {
    items.into_iter().map(|item| item.stamp.size).sum()
}

/// Reads a file, and retries if it changed during the read. Returns `None` if the file no longer exists.
pub fn read_until_stable<T>(
    path: &Path,
    mut read: impl FnMut(&mut File, FileStamp) -> io::Result<T>,
) -> io::Result<Option<(FileStamp, T)>> {
    for _ in 0..READ_ATTEMPTS {
        let Some(mut file) = if_found(File::open(path))? else { return Ok(None) };
        let stamp = FileStamp::of(&file.metadata()?);
        let value = read(&mut file, stamp);
        if FileStamp::of(&file.metadata()?) == stamp {
            return Ok(Some((stamp, value?)));
        }
        std::thread::sleep(READ_PAUSE);
    }
    fail(format!("{} keeps changing while it is read", path.display()))
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_file_that_changes_is_read_again_and_one_that_never_rests_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("level.dat");
        let read_while_writing = |mut writes: usize| {
            fs::write(&path, "a").unwrap();
            read_until_stable(&path, |file, _| {
                let mut text = String::new();
                file.read_to_string(&mut text)?;
                if let Some(left) = writes.checked_sub(1) {
                    writes = left;
                    fs::write(&path, format!("{text}b"))?;
                }
                Ok(text)
            })
        };
        assert_eq!(read_while_writing(2).unwrap().unwrap().1, "abb");
        assert!(read_while_writing(9).unwrap_err().to_string().contains("keeps changing"));
    }
}
