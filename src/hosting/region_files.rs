//! Telling whether a server has written terrain, for one that cannot be asked.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use super::layout;

/// Each region file's size, and when it was last written.
#[derive(PartialEq, Eq)]
pub struct RegionFiles(BTreeMap<PathBuf, (u64, SystemTime)>);

impl RegionFiles {
    /// Covers the worlds that are found in the server's folder, and the `worlds` that are named.
    pub fn scan(server: &Path, worlds: &[PathBuf]) -> io::Result<Self> {
        let mut files = BTreeMap::new();
        for world in layout::levels(server)?.iter().chain(worlds) {
            // A file that cannot be read is reported by the copy that follows.
            for entry in WalkDir::new(server.join(world)).into_iter().flatten() {
                if entry.path().extension().is_some_and(|extension| extension == "mca" || extension == "mcc")
                    && let Ok(metadata) = entry.metadata()
                {
                    files.insert(entry.into_path(), (metadata.len(), metadata.modified()?));
                }
            }
        }
        Ok(Self(files))
    }
}
