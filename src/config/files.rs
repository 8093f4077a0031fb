//! The config files, with pending changes that can be validated before they are written.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::{ConfigProblem, Source};
use crate::hosting::disk::FileLock;
use crate::yaml::tree::Tree;

/// The folders of config files beside `proxy.yml`.
pub const FOLDERS: [&str; 3] = ["worlds", "menus", "messages"];
const LOCK_FILE: &str = "data/files.lock";
const LOCK_TIMEOUT: Duration = Duration::from_secs(10);
const BACKUPS: &str = "data/backups";
const BACKUP_NAME: &str = "%Y-%m-%d_%H-%M-%S%.3f";

#[derive(Clone, Default)]
pub struct ConfigFiles {
    drafts: BTreeMap<PathBuf, Source>,
    removed: Vec<PathBuf>,
    /// The text of each changed file when it was first read, or `None` if it was not readable.
    originals: BTreeMap<PathBuf, Option<Arc<str>>>,
}

/// Blocks until other processes have finished editing the config. Hold the lock from reading the files until saving
/// them.
/// A read-only folder has no lock, but [`ConfigFiles::save`] still refuses to overwrite a newer file.
pub fn lock(root: &Path) -> Option<FileLock> {
    FileLock::take_within(&root.join(LOCK_FILE), LOCK_TIMEOUT).ok().flatten()
}

fn text_on_disk(path: &Path) -> Option<Arc<str>> {
    ConfigFiles::default().read_or_empty(path).ok().map(|source| source.text)
}

/// Whether a file is YAML or JSON. Hidden files are excluded, because editors and macOS leave them beside real files.
pub fn is_yaml(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    !name.starts_with('.') && [".yml", ".yaml", ".json"].iter().any(|ending| name.ends_with(ending))
}

/// Lists a folder, sorted by name. A missing folder counts as empty.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>, ConfigProblem> {
    let paths: io::Result<Vec<_>> = match folder.read_dir() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()),
    };
    let mut paths =
        paths.map_err(|error| ConfigProblem::in_file(folder, format!("the folder cannot be read: {error}")))?;
    paths.sort();
    Ok(paths)
}

impl ConfigFiles {
    pub fn read(&self, path: &Path) -> Result<Source, ConfigProblem> {
        self.drafts.get(path).cloned().map_or_else(|| Source::read(path), Ok)
    }

    pub fn list_yaml_files(&self, folder: &Path) -> Result<Vec<PathBuf>, ConfigProblem> {
        let mut paths = list(folder)?;
        paths.extend(self.drafts.keys().filter(|path| path.parent() == Some(folder) && !path.exists()).cloned());
        paths.retain(|path| is_yaml(path) && !self.removed.contains(path));
        Ok(paths)
    }

    /// Reads a file, treating a missing file as empty.
    pub fn read_or_empty(&self, path: &Path) -> Result<Source, ConfigProblem> {
        if path.exists() || self.drafts.contains_key(path) { self.read(path) } else { Source::decode(path, b"") }
    }

    /// Sets a value in a draft of the file. `None` removes the value.
    pub fn edit(&mut self, path: &Path, key_path: &[&str], value: Option<Tree>) -> Result<(), ConfigProblem> {
        let before = self.read_or_empty(path)?;
        let after = before.edited(key_path, value)?;
        if after.text != before.text {
            self.originals.entry(path.to_owned()).or_insert(Some(before.text));
            self.drafts.insert(path.to_owned(), after);
        }
        Ok(())
    }

    pub fn add(&mut self, draft: Source) {
        self.originals.entry(draft.path.clone()).or_insert_with(|| text_on_disk(&draft.path));
        self.drafts.insert(draft.path.clone(), draft);
    }

    pub fn remove(&mut self, path: PathBuf) {
        self.originals.entry(path.clone()).or_insert_with(|| text_on_disk(&path));
        self.removed.push(path);
    }

    pub fn changed(&self) -> impl Iterator<Item = &Path> {
        self.drafts.keys().chain(&self.removed).map(PathBuf::as_path)
    }

    /// Backs up every old file and then writes the changes. Writes nothing if someone else has changed one of the
    /// files.
    pub fn save(&self, backup: &ConfigBackup) -> Result<(), ConfigProblem> {
        if let Some((path, _)) = self.originals.iter().find(|(path, original)| text_on_disk(path) != **original) {
            return Err(ConfigProblem::in_file(
                path,
                "someone else has just changed this file, so your change was not saved. Try again.",
            ));
        }
        let failed = |path: &Path, error| ConfigProblem::in_file(path, format!("the file cannot be written: {error}"));
        for path in self.changed().filter(|path| path.exists()) {
            backup
                .copy_path_for(path)
                .and_then(|copy| fs::copy(path, copy))
                .map_err(|error| failed(&backup.folder, error))?;
        }
        self.removed.iter().try_for_each(|path| fs::remove_file(path).map_err(|error| failed(path, error)))?;
        self.drafts.values().try_for_each(|draft| replace(draft).map_err(|error| failed(&draft.path, error)))
    }
}

/// The modification time and size of each config file.
#[derive(Clone, PartialEq, Eq)]
pub struct Fingerprint(Vec<(PathBuf, Option<(SystemTime, u64)>)>);

impl Fingerprint {
    /// Returns the fingerprint after `saved` was written. If another file has changed too, returns the old fingerprint.
    pub fn after(self, main: &Path, saved: &ConfigFiles) -> Self {
        let (now, is_other) = (Self::of(main), |(path, _): &&(PathBuf, _)| saved.changed().all(|own| own != path));
        if now.0.iter().filter(is_other).eq(self.0.iter().filter(is_other)) { now } else { self }
    }

    /// `main` is the path of `proxy.yml`.
    pub fn of(main: &Path) -> Self {
        let beside = FOLDERS.iter().flat_map(|folder| {
            ConfigFiles::default().list_yaml_files(&main.with_file_name(folder)).unwrap_or_default()
        });
        let mark = |path: &Path| path.metadata().and_then(|file| Ok((file.modified()?, file.len()))).ok();
        Self(beside.chain([main.to_owned()]).map(|path| (path.clone(), mark(&path))).collect())
    }
}

/// Replaces a file atomically, keeping its line endings, its permissions and any symlink to it.
pub fn replace(draft: &Source) -> io::Result<()> {
    let path = draft.path.canonicalize().unwrap_or_else(|_| draft.path.clone());
    let is_from_windows = fs::read(&path).is_ok_and(|old| old.contains(&b'\r'));
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let temporary = path.with_added_extension("new");
    let mut file = fs::File::create(&temporary)?;
    path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
    file.write_all(draft.text.replace('\n', if is_from_windows { "\r\n" } else { "\n" }).as_bytes())?;
    file.sync_all()?;
    fs::rename(temporary, path)
}

/// The folder that keeps the old versions of the files in one config change. It is created with the first copy.
pub struct ConfigBackup {
    root: PathBuf,
    pub folder: PathBuf,
}

impl ConfigBackup {
    pub fn within(root: &Path) -> Self {
        let moment = Timestamp::now().strftime(BACKUP_NAME).to_string();
        Self { root: root.to_owned(), folder: root.join(BACKUPS).join(moment) }
    }

    /// Deletes old backups and returns how many. Folders that [`ConfigBackup::within`] did not name are left alone.
    pub fn delete_before(root: &Path, cutoff: Timestamp) -> Result<u64, ConfigProblem> {
        let made_at = |folder: &Path| {
            let time = DateTime::strptime(BACKUP_NAME, folder.file_name()?.to_str()?).ok()?;
            Offset::UTC.to_timestamp(time).ok()
        };
        let mut deleted = 0;
        for folder in list(&root.join(BACKUPS))? {
            if folder.is_dir() && made_at(&folder).is_some_and(|at| at < cutoff) {
                fs::remove_dir_all(&folder).map_err(|error| {
                    ConfigProblem::in_file(&folder, format!("the folder cannot be deleted: {error}"))
                })?;
                deleted += 1;
            }
        }
        Ok(deleted)
    }

    pub fn copy_path_for(&self, path: &Path) -> io::Result<PathBuf> {
        let is_inside =
            |relative: &&Path| relative.components().all(|part| matches!(part, std::path::Component::Normal(_)));
        let relative = path.strip_prefix(&self.root).ok().filter(is_inside);
        let copy = self.folder.join(relative.unwrap_or(path.file_name().unwrap_or_default().as_ref()));
        copy.parent().map_or(Ok(()), fs::create_dir_all).map(|()| copy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_was_saved_during_an_edit_is_not_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut files) = (folder.path().join("proxy.yml"), ConfigFiles::default());
        fs::write(&path, "a: 1\n").unwrap();
        files.edit(&path, &["b"], Some("2".into())).unwrap();
        fs::write(&path, "a: 3\n").unwrap();
        assert!(files.save(&ConfigBackup::within(folder.path())).unwrap_err().message.contains("just changed"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "a: 3\n");
    }
}
