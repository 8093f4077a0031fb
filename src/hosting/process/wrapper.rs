//! The wrapper process between the proxy and one run of a server.
//!
//! Its first line of input is a [`LaunchSpec`], and the other lines are server commands. When its input ends, it stops the
//! server. The system closes that input even if the proxy is killed.

use std::io::{self, BufRead, Read, Write};
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::FolderLock;
use super::{LaunchSpec, Signal, signal_group};
use crate::hosting::disk::swap;
use crate::hosting::properties::Properties;

/// The hidden subcommand that runs a wrapper.
pub const COMMAND: &str = "keep";
/// This line tells the wrapper to kill the server without letting it save.
pub(super) const KILL: &str = "\0kill";
const POLL: Duration = Duration::from_millis(20);
/// How many commands may wait for a server that does not read them. Further commands are dropped.
const BACKLOG: usize = 1024;

enum Event {
    Stop,
    Kill,
    /// The server and all of its child processes have closed their output.
    OutputClosed,
}

/// Runs the server and returns its exit code.
pub fn run() -> ExitCode {
    run_server().unwrap_or_else(|error| {
        _ = writeln!(io::stdout(), "{error}");
        ExitCode::FAILURE
    })
}

fn run_server() -> io::Result<ExitCode> {
    let launch: LaunchSpec = serde_json::from_str(&io::stdin().lines().next().unwrap_or(Ok(String::new()))?)?;
    let ((events, inbox), (commands, backlog)) = (mpsc::channel(), mpsc::sync_channel(BACKLOG));
    let (to_events, stop_command) = (events.clone(), launch.stop_command.clone());
    thread::spawn(move || read_commands(&commands, stop_command, &to_events));

    let Some(mut folder_lock) = wait_for_folder_lock(&launch, &inbox)? else { return Ok(ExitCode::SUCCESS) };
    swap::finish(&launch.folder)?;
    Properties::change(&launch.folder, &[("server-port", launch.port.to_string())])?;
    let (mut server, output) = start(&launch, &mut folder_lock)?;

    if let Some(mut input) = server.stdin.take() {
        thread::spawn(move || {
            backlog.iter().try_for_each(|line: String| input.write_all(format!("{line}\n").as_bytes()))
        });
    }
    thread::spawn(move || {
        relay(output);
        events.send(Event::OutputClosed)
    });
    watch(server, &inbox, launch.stop_timeout)
}

fn read_commands(commands: &SyncSender<String>, stop_command: String, events: &Sender<Event>) {
    for line in io::stdin().lock().lines().map_while(Result::ok) {
        if line == KILL { _ = events.send(Event::Kill) } else { _ = commands.try_send(line) }
    }
    _ = commands.try_send(stop_command);
    _ = events.send(Event::Stop);
}

/// Returns `None` if the wrapper is told to stop while it waits.
fn wait_for_folder_lock(launch: &LaunchSpec, inbox: &Receiver<Event>) -> io::Result<Option<FolderLock>> {
    let mut has_logged = false;
    loop {
        let folder_lock = FolderLock::try_take(&launch.folder, launch.stop_timeout)?;
        match inbox.recv_timeout(if folder_lock.is_some() { Duration::ZERO } else { POLL }) {
            Ok(_) => return Ok(None),
            Err(_) if folder_lock.is_some() => return Ok(folder_lock),
            Err(_) if std::mem::replace(&mut has_logged, true) => {}
            Err(_) => _ = writeln!(io::stdout(), "waiting for an earlier copy of the server, or for a job, to end"),
        }
    }
}

fn start(launch: &LaunchSpec, folder_lock: &mut FolderLock) -> io::Result<(Child, io::PipeReader)> {
    let (output, writer) = io::pipe()?;
    let (program, arguments) = launch.command.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let mut command = Command::new(if program.contains('/') { launch.folder.join(program) } else { program.into() });
    command
        .args(arguments)
        .current_dir(&launch.folder)
        .stdin(Stdio::piped())
        .stdout(writer.try_clone()?)
        .stderr(writer);
    let server =
        folder_lock.start(&mut command).map_err(|error| io::Error::other(format!("cannot run {program}: {error}")))?;
    Ok((server, output))
}

/// Forwards the server's output. Reading continues without the proxy, because a blocked server cannot finish saving.
fn relay(mut output: impl Read) {
    let (mut buffer, mut proxy) = ([0; 8192], io::stdout());
    while let Ok(length @ 1..) = output.read(&mut buffer) {
        _ = proxy.write_all(&buffer[..length]).and_then(|()| proxy.flush());
    }
}

/// Waits for the server to exit. One that ignores the stop command gets SIGTERM and then SIGKILL, each after `timeout`.
fn watch(mut server: Child, inbox: &Receiver<Event>, timeout: Duration) -> io::Result<ExitCode> {
    let (mut signals, mut deadline, mut is_output_closed) =
        ([Signal::Terminate, Signal::Kill].into_iter(), None, false);
    loop {
        match inbox.recv_timeout(POLL) {
            Ok(Event::Stop) => _ = deadline.get_or_insert(Instant::now() + timeout),
            Ok(Event::Kill) => signal_group(server.id(), Signal::Kill),
            Ok(Event::OutputClosed) => is_output_closed = true,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => thread::sleep(POLL),
        }
        if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            // If both signals were sent, whatever holds the output open has left the process group.
            signals.next().map_or_else(|| is_output_closed = true, |signal| signal_group(server.id(), signal));
            deadline = Some(Instant::now() + timeout);
        }
        if let Some(status) = server.try_wait()?.filter(|_| is_output_closed) {
            return Ok(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(u8::MAX).into());
        }
    }
}
