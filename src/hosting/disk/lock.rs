//! Locks between processes. The system lets go of one when its holder ends, however that happens.

use std::fs::TryLockError;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use fs_err::{self as fs, File};

use super::{OURS, fail, make_parent};
use crate::hosting::process::{Signal, signal_group};

const POLL: Duration = Duration::from_millis(50);

pub struct Lock(File);

impl Lock {
    /// `None` if another has it.
    pub fn try_take(path: &Path) -> io::Result<Option<Self>> {
        make_parent(path)?;
        let file = fs::OpenOptions::new().create(true).truncate(false).write(true).open(path)?;
        match file.file().try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    pub fn take_within(path: &Path, patience: Duration) -> io::Result<Option<Self>> {
        let deadline = Instant::now() + patience;
        loop {
            match Self::try_take(path)? {
                None if Instant::now() < deadline => std::thread::sleep(POLL),
                outcome => return Ok(outcome),
            }
        }
    }

    /// Leaves word in the file for those who find it taken.
    pub fn sign(&mut self, note: &str) -> io::Result<()> {
        self.0.set_len(0)?;
        self.0.rewind()?;
        self.0.write_all(note.as_bytes())
    }
}

impl Drop for Lock {
    /// Closing is not enough while a process that is being started has a copy of the descriptor.
    fn drop(&mut self) {
        _ = self.0.file().unlock();
    }
}

/// The sole use of an owned server's folder: by the server's keeper, or by a job that needs the server stopped.
pub struct Tenancy {
    /// The server inherits this one, so it stays taken if the keeper is killed. It is signed with the server's group.
    server: Lock,
    _keeper: Lock,
}

impl Tenancy {
    /// `None` while there is another tenant. A server that has outlived its keeper is ended, with time to save.
    pub fn try_take(folder: &Path, time_to_stop: Duration) -> io::Result<Option<Self>> {
        fs::metadata(folder)?;
        let Some(keeper) = Lock::try_take(&folder.join(OURS).join("keeper.lock"))? else { return Ok(None) };
        let path = folder.join(OURS).join("server.lock");
        let mut server = Lock::try_take(&path)?;
        for signal in [Signal::Terminate, Signal::Kill] {
            if server.is_none() {
                fs::read_to_string(&path)?.parse().into_iter().for_each(|group| signal_group(group, signal));
                server = Lock::take_within(&path, time_to_stop)?;
            }
        }
        let Some(mut server) = server else {
            return fail(format!("a server from before still runs in {}, and cannot be ended", folder.display()));
        };
        server.sign("")?;
        Ok(Some(Self { server, _keeper: keeper }))
    }

    /// Starts the server, in a process group of its own.
    pub fn start(&mut self, command: &mut std::process::Command) -> io::Result<std::process::Child> {
        #[cfg(unix)]
        {
            rustix::io::fcntl_setfd(self.server.0.file(), rustix::io::FdFlags::empty())?;
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.spawn()?;
        // On a full disk the lock still keeps a second copy out.
        _ = self.server.sign(&child.id().to_string());
        Ok(child)
    }
}
