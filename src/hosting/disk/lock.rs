//! File locks between processes. The system releases a lock when its holder ends, however that happens.

use std::fs::TryLockError;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use fs_err::{self as fs, File};

use super::make_parent;

const POLL: Duration = Duration::from_millis(50);

pub struct FileLock(File);

impl FileLock {
    /// Returns `None` if the lock is already held.
    pub fn try_take(path: &Path) -> io::Result<Option<Self>> {
        make_parent(path)?;
        let file = fs::OpenOptions::new().create(true).truncate(false).write(true).open(path)?;
        match file.file().try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    pub fn take_within(path: &Path, timeout: Duration) -> io::Result<Option<Self>> {
        let deadline = Instant::now() + timeout;
        loop {
            match Self::try_take(path)? {
                None if Instant::now() < deadline => std::thread::sleep(POLL),
                outcome => return Ok(outcome),
            }
        }
    }

    #[cfg(unix)]
    pub fn file(&self) -> &std::fs::File {
        self.0.file()
    }

    /// Writes a note into the lock file, for processes that find the lock held.
    pub fn write_note(&mut self, note: &str) -> io::Result<()> {
        self.0.set_len(0)?;
        self.0.rewind()?;
        self.0.write_all(note.as_bytes())
    }
}

impl Drop for FileLock {
    /// Closing the file is not enough while a child process that is being spawned has a copy of the descriptor.
    fn drop(&mut self) {
        _ = self.0.file().unlock();
    }
}
