//! The folder into which one layer of an archive is unpacked. All names and links in an archive are untrusted.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use bytesize::ByteSize;
use fs_err::{self as fs, File};

use super::ArchiveSettings;
use crate::hosting::disk::{self, JobProgress, fail};

/// The longest path that Linux accepts.
const MAX_PATH: usize = 4096;
const MAX_DEPTH: usize = 64;

pub struct Staging<'a> {
    pub folder: PathBuf,
    pub settings: &'a ArchiveSettings,
    pub progress: Arc<JobProgress>,
    entries: u64,
    written: Rc<Cell<u64>>,
    /// Each symlink with its target. Symlinks are created last, so that nothing is written through one.
    links: Vec<(PathBuf, PathBuf)>,
}

impl<'a> Staging<'a> {
    pub fn new(folder: PathBuf, settings: &'a ArchiveSettings, progress: Arc<JobProgress>) -> io::Result<Self> {
        fs::create_dir_all(&folder)?;
        Ok(Self { folder, settings, progress, entries: 0, written: Rc::default(), links: Vec::new() })
    }

    /// Counts an entry and its missing parent folders against the limit, and creates those folders.
    fn prepare_entry(&mut self, name: &Path) -> io::Result<PathBuf> {
        let path = self.folder.join(safe_relative_path(name)?);
        self.entries += path.ancestors().take_while(|each| !disk::exists(each)).count().max(1) as u64;
        if self.entries > self.settings.max_entries {
            return fail(format!(
                "the archive has more than {} entries; raise `archives.max-entries` to allow that",
                self.settings.max_entries
            ));
        }
        self.progress.advance(0)?;
        disk::make_parent(&path).map(|()| path)
    }

    pub fn add_folder(&mut self, name: &Path) -> io::Result<()> {
        fs::create_dir_all(self.prepare_entry(name)?)
    }

    /// The executable bit is the only permission that is kept.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn add_file(&mut self, name: &Path, mode: Option<u32>) -> io::Result<LimitedWriter> {
        let file = File::create(self.prepare_entry(name)?)?;
        #[cfg(unix)]
        if mode.is_some_and(|mode| mode & 0o100 != 0) {
            file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o755))?;
        }
        Ok(LimitedWriter {
            file,
            written: self.written.clone(),
            max_bytes: self.settings.max_size.0,
            progress: self.progress.clone(),
        })
    }

    /// A hard link becomes a copy of an earlier entry.
    pub fn add_copy(&mut self, name: &Path, earlier: &Path) -> io::Result<()> {
        let mut original = File::open(self.folder.join(safe_relative_path(earlier)?))?;
        if safe_relative_path(name)? != safe_relative_path(earlier)? {
            io::copy(&mut original, &mut self.add_file(name, None)?)?;
        }
        Ok(())
    }

    pub fn add_link(&mut self, name: &Path, target: impl Read) -> io::Result<()> {
        let (path, target) =
            (self.prepare_entry(name)?, PathBuf::from(io::read_to_string(target.take(MAX_PATH as u64))?));
        // `..` is allowed only at the start. After a name, which may be another symlink, it could lead anywhere.
        let parts: Vec<_> = target.components().filter(|part| *part != Component::CurDir).collect();
        let parent_steps = parts.iter().take_while(|part| **part == Component::ParentDir).count();
        let rest: PathBuf = parts[parent_steps..].iter().collect();
        if parent_steps >= safe_relative_path(name)?.components().count()
            || !(parent_steps == parts.len() || disk::stays_inside(&rest))
        {
            return fail(format!("the link {name:?} leads to {target:?}, which may be outside the destination"));
        }
        self.links.push((path, target));
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        self.links.iter().try_for_each(|(path, target)| disk::link(target, path))
    }
}

/// Validates an entry's name and returns it as a relative path. Archives from Windows use backslashes.
fn safe_relative_path(name: &Path) -> io::Result<PathBuf> {
    let name = name.to_str().map_or_else(|| name.to_owned(), |name| name.replace('\\', "/").into());
    let path: PathBuf = name.components().filter(|part| *part != Component::CurDir).collect();
    if path.as_os_str().len() > MAX_PATH || path.components().count() > MAX_DEPTH {
        fail(format!("an entry's name is over {MAX_PATH} bytes long, or over {MAX_DEPTH} folders deep"))
    } else if path.as_os_str().is_empty() || disk::stays_inside(&path) {
        Ok(path)
    } else {
        fail(format!("the entry {name:?} would be outside the destination, or has a name that the proxy reserves"))
    }
}

/// A writer that enforces the size limit on the bytes actually written, whatever size an entry claims.
pub struct LimitedWriter {
    pub file: File,
    written: Rc<Cell<u64>>,
    max_bytes: ByteSize,
    progress: Arc<JobProgress>,
}

impl Write for LimitedWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written.update(|written| written + bytes.len() as u64);
        if self.written.get() > self.max_bytes.0 {
            return fail(format!(
                "the archive holds more than {}; raise `archives.max-size` to allow that",
                self.max_bytes
            ));
        }
        self.progress.advance(bytes.len() as u64)?;
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
