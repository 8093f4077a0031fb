//! Managed servers, which the proxy starts and stops.
//!
//! A [`Supervisor`] decides when a server runs. A wrapper process sits between the proxy and the server, so that the
//! server is stopped cleanly however the proxy ends.

mod folder_lock;
mod log;
mod pipes;
mod settings;
mod status;
mod supervisor;
pub mod wrapper;

pub use folder_lock::FolderLock;
pub use settings::{LaunchSpec, ProcessSettings, StartMode};
pub use status::ProcessState;
pub use supervisor::{StoppedGuard, Supervisor};

#[derive(Clone, Copy)]
pub enum Signal {
    Terminate,
    Kill,
}

/// Sends a signal to a server and all of its child processes.
#[cfg(unix)]
pub fn signal_group(group: u32, signal: Signal) {
    use rustix::process::{self, Pid};
    let signal = if matches!(signal, Signal::Kill) { process::Signal::KILL } else { process::Signal::TERM };
    // Signalling group 1 would signal every process.
    if let Some(group) = i32::try_from(group).ok().filter(|group| *group > 1).and_then(Pid::from_raw) {
        _ = process::kill_process_group(group, signal);
    }
}

#[cfg(not(unix))]
pub fn signal_group(group: u32, signal: Signal) {
    let force = matches!(signal, Signal::Kill).then_some("/F");
    _ = std::process::Command::new("taskkill").args(["/T", "/PID", &group.to_string()]).args(force).output();
}
