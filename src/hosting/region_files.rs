//! Detects whether a server has written terrain, for a server that cannot be asked.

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

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_write_to_terrain_is_noticed_and_one_to_a_player_s_file_is_not() {
        let server = tempfile::tempdir().unwrap();
        fs::create_dir_all(server.path().join("world/DIM-1/region")).unwrap();
        let after_writing = |file: &str, content: &str| {
            fs::write(server.path().join("world").join(file), content).unwrap();
            RegionFiles::scan(server.path(), &[]).unwrap()
        };
        let before = after_writing("DIM-1/region/r.0.0.mca", "a");
        assert!(after_writing("player.dat", "a") == before);
        assert!(after_writing("DIM-1/region/r.0.0.mca", "ab") != before);
    }
}
