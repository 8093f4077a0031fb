//! File locks between processes. The system releases a lock when its holder ends, however that happens.

use std::fs::TryLockError;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use fs_err::{self as fs, File};

use super::{RESERVED_PREFIX, fail, make_parent};
use crate::hosting::process::{Signal, signal_group};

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

/// Exclusive use of a managed server's folder, by the server's wrapper or by a job that needs the server stopped.
pub struct FolderLock {
    /// The server inherits this lock, so it stays held if the wrapper is killed. Its note is the server's process
    /// group.
    server: FileLock,
    _wrapper: FileLock,
}

impl FolderLock {
    /// Returns `None` while the folder is locked. A server that outlived its wrapper is stopped, with time to save.
    pub fn try_take(folder: &Path, stop_timeout: Duration) -> io::Result<Option<Self>> {
        fs::metadata(folder)?;
        let Some(wrapper) = FileLock::try_take(&folder.join(RESERVED_PREFIX).join("keeper.lock"))? else {
            return Ok(None);
        };
        let path = folder.join(RESERVED_PREFIX).join("server.lock");
        let mut server = FileLock::try_take(&path)?;
        for signal in [Signal::Terminate, Signal::Kill] {
            if server.is_none() {
                if let Ok(group) = fs::read_to_string(&path)?.parse() {
                    signal_group(group, signal);
                }
                server = FileLock::take_within(&path, stop_timeout)?;
            }
        }
        let Some(mut server) = server else {
            return fail(format!(
                "an earlier server process is still running in {}, and could not be stopped",
                folder.display()
            ));
        };
        server.write_note("")?;
        Ok(Some(Self { server, _wrapper: wrapper }))
    }

    /// Starts the server, in a process group of its own.
    pub fn start(&mut self, command: &mut std::process::Command) -> io::Result<std::process::Child> {
        #[cfg(unix)]
        {
            rustix::io::fcntl_setfd(self.server.0.file(), rustix::io::FdFlags::empty())?;
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.spawn()?;
        // The write may fail on a full disk, but the lock still prevents a second copy of the server.
        _ = self.server.write_note(&child.id().to_string());
        Ok(child)
    }
}
