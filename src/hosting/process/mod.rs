//! Servers that the proxy starts and owns.
//!
//! A [`Supervisor`] decides when one runs. A [`keeper`] process stands between the two, so that the server is stopped
//! properly however the proxy ends.

mod log;
mod pipes;
mod settings;
mod status;
mod supervisor;
pub mod wrapper;

pub use settings::{Launch, ProcessSettings, Start};
pub use status::State;
pub use supervisor::{Stay, Supervisor};

#[derive(Clone, Copy)]
pub enum Signal {
    Terminate,
    Kill,
}

/// To a server and all that it has started.
#[cfg(unix)]
pub fn signal_group(group: u32, signal: Signal) {
    use rustix::process::{self, Pid};
    let signal = if matches!(signal, Signal::Kill) { process::Signal::KILL } else { process::Signal::TERM };
    // To the system, group 1 is every process.
    if let Some(group) = i32::try_from(group).ok().filter(|group| *group > 1).and_then(Pid::from_raw) {
        _ = process::kill_process_group(group, signal);
    }
}

#[cfg(not(unix))]
pub fn signal_group(group: u32, signal: Signal) {
    let force = matches!(signal, Signal::Kill).then_some("/F");
    _ = std::process::Command::new("taskkill").args(["/T", "/PID", &group.to_string()]).args(force).output();
}
