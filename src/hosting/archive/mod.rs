//! Extracting and making archives, inside the folders that the settings allow.

mod extract;
mod format;
mod pack;
mod readers;
mod roots;
mod staging;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use bytesize::ByteSize;
pub use extract::{Depth, Extraction};
pub use format::ArchiveFormat;
pub use pack::compress;
pub use roots::ArchiveRoots;
use serde::Deserialize;

use crate::yaml::size::Size;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct ArchiveSettings {
    pub roots: Vec<PathBuf>,
    /// The limit on the unpacked size of each layer of one archive.
    pub max_size: Size,
    pub max_entries: u64,
    /// How many jobs may wait. `threads` is how many may run at once.
    pub max_queue: usize,
    pub threads: NonZeroUsize,
    pub warn_on_conflicts: bool,
    pub complete_paths: bool,
    pub log_files: bool,
    pub wait_on_shutdown: bool,
}

impl Default for ArchiveSettings {
    fn default() -> Self {
        Self {
            roots: vec!["archives".into(), "servers".into()],
            max_size: Size(ByteSize::gib(64)),
            max_entries: 500_000,
            max_queue: 3,
            threads: NonZeroUsize::MIN,
            warn_on_conflicts: true,
            complete_paths: true,
            log_files: false,
            wait_on_shutdown: true,
        }
    }
}
