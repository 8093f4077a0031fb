//! Tracks the progress of a long job, and stops the job if it is aborted or the disk fills up.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use arc_swap::ArcSwapOption;
use bytesize::ByteSize;
use tokio_util::sync::CancellationToken;

use super::fail;

const BUFFER: usize = 256 << 10;
/// Free space is checked again after this many bytes.
const SPACE_CHECK_INTERVAL: u64 = 16 << 20;

#[derive(Default)]
pub struct JobProgress {
    pub aborted: CancellationToken,
    /// The disk space to leave free, so that running servers can still save.
    keep_free: u64,
    done: AtomicU64,
    total: AtomicU64,
    target_folder: ArcSwapOption<PathBuf>,
}

impl JobProgress {
    pub fn new(keep_free: ByteSize) -> Self {
        Self { keep_free: keep_free.0, ..Self::default() }
    }

    /// Restarts the count for a step of `total` bytes.
    pub fn begin(&self, total: u64) {
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    /// Fails unless the disk has room for `bytes`. Later progress keeps checking the same disk.
    pub fn require_space(&self, bytes: u64, place: &Path) -> io::Result<()> {
        let place = place.ancestors().find(|folder| folder.is_dir()).unwrap_or(place);
        self.target_folder.store(Some(place.to_owned().into()));
        self.check_free_space(bytes)
    }

    fn check_free_space(&self, bytes: u64) -> io::Result<()> {
        let Some(place) = self.target_folder.load_full() else { return Ok(()) };
        let (free, needed) = (fs4::available_space(&*place)?, bytes.saturating_add(self.keep_free));
        if free >= needed {
            return Ok(());
        }
        let (place, free, needed) = (place.display(), ByteSize(free), ByteSize(needed));
        fail(format!(
            "the disk of {place} is too full: {free} is free, but the job needs {needed}, including `keep-free`"
        ))
    }

    pub fn advance(&self, bytes: u64) -> io::Result<()> {
        let before = self.done.fetch_add(bytes, Relaxed);
        match self.aborted.is_cancelled() {
            true => fail("it was aborted"),
            false if before / SPACE_CHECK_INTERVAL != before.saturating_add(bytes) / SPACE_CHECK_INTERVAL => {
                self.check_free_space(0)
            }
            false => Ok(()),
        }
    }

    /// The fraction that is done, from 0 to 1.
    pub fn share(&self) -> f32 {
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0) as f32
    }

    /// Wraps a reader so that its bytes count as progress.
    pub fn watch<R>(&self, reader: R) -> CountingReader<'_, R> {
        CountingReader(self, reader)
    }

    /// Copies a stream and returns its hash.
    pub fn copy(&self, from: impl Read, mut to: impl Write) -> io::Result<blake3::Hash> {
        let (mut from, mut buffer, mut hasher) = (self.watch(from), vec![0; BUFFER], blake3::Hasher::new());
        while let length @ 1.. = from.read(&mut buffer)? {
            hasher.update(&buffer[..length]);
            to.write_all(&buffer[..length])?;
        }
        Ok(hasher.finalize())
    }
}

pub struct CountingReader<'a, R>(&'a JobProgress, R);

impl<R: Read> Read for CountingReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.read(buffer)?;
        self.0.advance(length as u64).map(|()| length)
    }
}
