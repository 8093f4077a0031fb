//! Replaces several of a server's files and folders atomically.
//!
//! Each replacement is staged beside the original, under a reserved name. One write to the journal then commits the
//! swap, and whoever next finds that journal finishes the renaming. No server starts before that is done.

use std::io;
use std::path::{Path, PathBuf};

use fs_err as fs;
use serde::{Deserialize, Serialize};

use super::{RESERVED_PREFIX, exists, flush, if_found, make_parent, remove, rename, temp_sibling, write_atomic};

#[derive(Deserialize, Serialize)]
pub struct Swap {
    #[serde(skip)]
    folder: PathBuf,
    is_decided: bool,
    changes: Vec<Change>,
}

#[derive(Deserialize, Serialize)]
struct Change {
    /// The path, relative to the server's folder.
    path: PathBuf,
    /// If this is false, the path is only removed.
    is_replaced: bool,
}

fn journal(folder: &Path) -> PathBuf {
    folder.join(RESERVED_PREFIX).join("swap.json")
}

impl Swap {
    /// Starts a swap. A path that has nothing at its [`staged`](Self::staged) location by the commit is removed.
    pub fn begin(folder: &Path, paths: impl IntoIterator<Item = PathBuf>) -> io::Result<Self> {
        clean_up(folder)?;
        let changes = paths.into_iter().map(|path| Change { path, is_replaced: false }).collect();
        let swap = Self { folder: folder.to_owned(), is_decided: false, changes };
        swap.clear()?;
        swap.save()?;
        swap.changes.iter().try_for_each(|change| make_parent(&folder.join(&change.path)))?;
        Ok(swap)
    }

    pub fn staged(&self, path: &Path) -> PathBuf {
        temp_sibling(&self.folder.join(path), "new")
    }

    /// Returns the live path, the staged path, and the path to which the old version is moved.
    fn places(&self, change: &Change) -> [PathBuf; 3] {
        let live = self.folder.join(&change.path);
        [live.clone(), self.staged(&change.path), temp_sibling(&live, "old")]
    }

    /// Does the slow part of a commit. The server may still be running.
    pub fn prepare(&self) -> io::Result<()> {
        for [live, new, _] in self.changes.iter().map(|change| self.places(change)).filter(|[_, new, _]| exists(new)) {
            copy_ownership(&new, if live.exists() { &live } else { &self.folder });
            flush(if new.is_dir() { &new } else { new.parent().unwrap_or(&new) })?;
        }
        Ok(())
    }

    /// The server must be stopped. The old files stay until [`clean_up`].
    pub fn commit(mut self) -> io::Result<()> {
        for change in &mut self.changes {
            change.is_replaced = exists(&temp_sibling(&self.folder.join(&change.path), "new"));
        }
        self.is_decided = true;
        self.save()?;
        let outcome = self.roll_forward();
        if outcome.is_err() {
            self.roll_back()?;
        }
        self.is_decided = false;
        self.save().and(outcome)
    }

    /// This is safe to repeat after an interruption at any point.
    fn roll_forward(&self) -> io::Result<()> {
        for change in &self.changes {
            let [live, new, old] = self.places(change);
            if exists(&live) && !exists(&old) && (exists(&new) || !change.is_replaced) {
                rename(&live, &old)?;
            }
            if exists(&new) {
                rename(&new, &live)?;
            }
        }
        Ok(())
    }

    fn roll_back(&self) -> io::Result<()> {
        for change in &self.changes {
            let [live, new, old] = self.places(change);
            if change.is_replaced && !exists(&new) {
                rename(&live, &new)?;
            }
            if exists(&old) {
                rename(&old, &live)?;
            }
        }
        Ok(())
    }

    fn clear(&self) -> io::Result<()> {
        self.changes
            .iter()
            .map(|change| self.places(change))
            .try_for_each(|[_, new, old]| remove(&new).and(remove(&old)))
    }

    fn save(&self) -> io::Result<()> {
        write_atomic(&journal(&self.folder), &serde_json::to_vec(self)?)
    }
}

fn last(folder: &Path) -> io::Result<Option<Swap>> {
    let Some(written) = if_found(fs::read(journal(folder)))? else { return Ok(None) };
    let damaged = |error| io::Error::other(format!("{} is damaged: {error}", journal(folder).display()));
    Ok(Some(Swap { folder: folder.to_owned(), ..serde_json::from_slice(&written).map_err(damaged)? }))
}

pub fn is_half_done(folder: &Path) -> io::Result<bool> {
    Ok(last(folder)?.is_some_and(|swap| swap.is_decided))
}

/// Finishes a committed swap. Returns the last swap, unless it has been cleaned up.
pub fn finish(folder: &Path) -> io::Result<Option<Swap>> {
    let Some(mut swap) = last(folder)? else { return Ok(None) };
    if std::mem::take(&mut swap.is_decided) {
        swap.roll_forward()?;
        swap.save()?;
    }
    Ok(Some(swap))
}

/// Removes all that is left of the last swap. The caller must hold the server's job lock.
pub fn clean_up(folder: &Path) -> io::Result<()> {
    finish(folder)?.map_or(Ok(()), |swap| swap.clear().and_then(|()| remove(&journal(folder))))
}

/// Gives `tree` the owner of `model`. A proxy that runs as root must not leave files that the server cannot write.
#[cfg(unix)]
pub fn copy_ownership(tree: &Path, model: &Path) {
    use std::os::unix::fs::{MetadataExt, lchown};

    let owner = |path: &Path| path.metadata().ok().map(|found| (found.uid(), found.gid()));
    if let Some((user, group)) = owner(model).filter(|wanted| Some(*wanted) != owner(tree)) {
        for entry in walkdir::WalkDir::new(tree).follow_root_links(false).into_iter().flatten() {
            _ = lchown(entry.path(), Some(user), Some(group));
        }
    }
}

#[cfg(not(unix))]
pub fn copy_ownership(_: &Path, _: &Path) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swap_that_fails_halfway_is_undone() {
        let folder = tempfile::tempdir().unwrap();
        let (folder, long) = (folder.path(), "n".repeat(250));
        // The second name is too long to take the reserved prefix, so that file cannot be moved aside.
        ["world", &long].iter().for_each(|name| fs::write(folder.join(name), "old").unwrap());
        let mut swap = Swap::begin(folder, ["world".into()]).unwrap();
        swap.changes.push(Change { path: long.into(), is_replaced: false });
        fs::write(swap.staged(Path::new("world")), "new").unwrap();

        assert!(swap.commit().is_err());
        finish(folder).unwrap();
        assert_eq!(fs::read_to_string(folder.join("world")).unwrap(), "old");
    }
}
