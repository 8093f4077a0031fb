//! Keeps two copies of a managed server from running in one folder.

use std::io;
use std::path::Path;
use std::time::Duration;

use fs_err as fs;

use super::{Signal, signal_group};
use crate::hosting::disk::{FileLock, RESERVED_PREFIX, fail};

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
            rustix::io::fcntl_setfd(self.server.file(), rustix::io::FdFlags::empty())?;
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.spawn()?;
        // The write may fail on a full disk, but the lock still prevents a second copy of the server.
        _ = self.server.write_note(&child.id().to_string());
        Ok(child)
    }
}
