//! Extracts an archive. It is fully unpacked and checked in a temporary folder before any file is installed.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fs_err as fs;

use super::staging::Staging;
use super::{ArchiveFormat, ArchiveSettings, readers};
use crate::hosting::disk::{self, FileEntry, FileKind, JobProgress, Links, RESERVED_PREFIX, fail};

/// How many layers of a nested format, such as `.tar.gz`, are unpacked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    One,
    Until(ArchiveFormat),
    All,
}

/// An archive that is unpacked but not yet installed. Dropping it deletes the temporary files.
pub struct Extraction {
    destination: PathBuf,
    temp_folder: PathBuf,
    /// The folder of the last layer, inside the temporary folder. `items` lists its contents.
    layer: PathBuf,
    items: Vec<FileEntry>,
}

impl Extraction {
    /// Only one extraction may run for each destination.
    pub fn read(
        source: &Path,
        destination: &Path,
        depth: Depth,
        settings: &ArchiveSettings,
        progress: &Arc<JobProgress>,
    ) -> io::Result<Self> {
        if !fs::metadata(source)?.is_file() {
            return fail(format!("{} is not a file", source.display()));
        }
        let temp_folder = destination.join(format!("{RESERVED_PREFIX}-extracting"));
        let mut this =
            Self { destination: destination.into(), layer: temp_folder.clone(), temp_folder, items: Vec::new() };
        let mut source = source.to_owned();
        progress.require_space(0, destination)?;
        for number in 0.. {
            let (format, inner) = ArchiveFormat::outer_layer(&source)?;
            let outer = std::mem::replace(&mut this.layer, this.temp_folder.join(number.to_string()));
            if number == 0 {
                disk::remove(&this.temp_folder)?;
            }
            let name = source.file_name().unwrap_or_default().display();
            readers::read(format, &source, &inner, Staging::new(this.layer.clone(), settings, progress.clone())?)
                .map_err(|error| io::Error::other(format!("{name} cannot be extracted: {error}")))?;
            if number > 0 {
                disk::remove(&outer)?;
            }
            let has_next_layer = ArchiveFormat::outer_layer(&inner)
                .is_ok_and(|(next, _)| depth != Depth::One && depth != Depth::Until(next));
            if format.is_container() || !has_next_layer {
                break;
            }
            source = this.layer.join(inner);
        }
        this.items = disk::scan(&this.layer, Path::new(""), &[], Links::Keep)?.split_off(1);
        Ok(this)
    }

    /// Lists the files that would be replaced. Fails rather than replace a folder or write through a symlink.
    pub fn conflicts(&self) -> io::Result<Vec<PathBuf>> {
        let mut conflicts = Vec::new();
        for FileEntry { name, kind, .. } in &self.items {
            match disk::if_found(fs::symlink_metadata(self.destination.join(name)))? {
                Some(found) if found.is_dir() != (*kind == FileKind::Folder) => {
                    return fail(format!(
                        "{name:?} cannot be replaced, because a folder and a file or link would have the same name"
                    ));
                }
                Some(found) if !found.is_dir() => conflicts.push(name.clone()),
                _ => {}
            }
        }
        Ok(conflicts)
    }

    /// Moves the files into the destination, and returns their names.
    pub fn install(self) -> io::Result<Vec<PathBuf>> {
        disk::flush(&self.layer)?;
        let mut names = Vec::new();
        for FileEntry { name, kind, .. } in &self.items {
            if *kind == FileKind::Folder {
                fs::create_dir_all(self.destination.join(name))?;
            } else {
                fs::rename(self.layer.join(name), self.destination.join(name))?;
                names.push(name.clone());
            }
        }
        disk::flush(&self.destination).map(|()| names)
    }
}

impl Drop for Extraction {
    fn drop(&mut self) {
        _ = disk::remove(&self.temp_folder);
    }
}
