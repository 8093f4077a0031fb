//! Starting, watching and stopping one server.

use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::{Mutex, broadcast, watch};
use tokio::time::timeout;

use super::FolderLock;
use super::pipes::{Pipes, is_fence};
use super::status::{ProcessState, ProcessStatus};
use super::{LaunchSpec, ProcessSettings, log, wrapper};
use crate::hosting::disk::{fail, run_blocking};

/// How many log lines may wait for the reader of a reply. If lines are missed, the command is in doubt.
const BACKLOG: usize = 4096;
/// The timeout for sending the kill command to the wrapper, which normally reads its input at once.
const KILL_COMMAND_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Supervisor {
    name: String,
    status: watch::Sender<ProcessStatus>,
    lines: broadcast::Sender<Arc<str>>,
    /// `None` while the server is stopped.
    pub(super) pipes: Mutex<Option<Pipes>>,
}

/// Keeps a server stopped until it is dropped.
pub struct StoppedGuard(Arc<Supervisor>);

impl Drop for StoppedGuard {
    fn drop(&mut self) {
        self.0.status.send_modify(|status| status.stop_guards -= 1);
    }
}

impl Supervisor {
    pub fn new(name: &str, settings: Arc<ProcessSettings>, launch: LaunchSpec) -> Self {
        let status = watch::Sender::new(ProcessStatus::new(settings, launch));
        Self { name: name.into(), status, lines: broadcast::Sender::new(BACKLOG), pipes: Mutex::default() }
    }

    /// A changed command or folder takes effect at the next start.
    pub fn configure(&self, settings: Arc<ProcessSettings>, launch: LaunchSpec) {
        self.status.send_modify(|status| (status.settings, status.launch) = (settings, launch));
    }

    pub fn state(&self) -> ProcessState {
        self.status.borrow().state.clone()
    }

    /// Calls `on_line` with each line that the server prints, until the future is dropped.
    pub async fn follow_log(&self, on_line: impl Fn(&str)) {
        let mut lines = self.lines.subscribe();
        loop {
            if let Ok(line) = lines.recv().await
                && !line.is_empty()
                && !is_fence(&line)
            {
                on_line(&line);
            }
        }
    }

    pub fn is_loaded(&self) -> bool {
        self.status.borrow().settings.loaded
    }

    pub fn is_wanted(&self) -> bool {
        self.status.borrow().last_use.is_some()
    }

    /// Records whether players need the server now, which may start it or put it to sleep.
    pub fn update_usage(&self, in_use: bool) {
        self.status.send_modify(|status| status.update_usage(in_use, Instant::now()));
    }

    /// Stops the server permanently.
    pub fn retire(&self) {
        self.status.send_modify(|status| status.is_retired = true);
    }

    pub fn skip_saving(&self, skips: bool) {
        self.status.send_modify(|status| status.skips_saving = skips && !status.is_stopped());
    }

    async fn until<T>(&self, found: impl Fn(&ProcessStatus) -> Option<T>) -> T {
        let mut changes = self.status.subscribe();
        loop {
            if let Some(value) = found(&changes.borrow_and_update()) {
                return value;
            }
            _ = changes.changed().await;
        }
    }

    async fn until_true(&self, holds: impl Fn(&ProcessStatus) -> bool) {
        self.until(|status| holds(status).then_some(())).await;
    }

    pub async fn until_unused(&self) {
        self.until_true(|status| status.last_use.is_none()).await;
    }

    pub async fn changed_from(&self, state: &ProcessState) {
        self.until_true(|status| status.state != *state).await;
    }

    /// Waits for a start or stop to finish. Returns `None` if the server is running, or a guard that keeps it stopped.
    pub async fn keep_if_stopped(self: &Arc<Self>) -> Option<StoppedGuard> {
        let is_running = self.until(|status| {
            (status.state == ProcessState::Running).then_some(true).or(status.is_stopped().then_some(false))
        });
        if is_running.await { None } else { Some(self.stop().await) }
    }

    pub async fn stop(self: &Arc<Self>) -> StoppedGuard {
        self.status.send_modify(|status| status.stop_guards += 1);
        let guard = StoppedGuard(self.clone());
        self.until_true(|status| status.state == ProcessState::Stopped).await;
        guard
    }

    /// Waits until a pending start has succeeded or failed.
    pub async fn ready(&self) -> io::Result<()> {
        let outcome = |status: &ProcessStatus| match &status.state {
            ProcessState::Running => Some(Ok(())),
            ProcessState::Failed(why) => Some(fail(format!("the server did not start: {why}"))),
            _ if !status.should_run() => Some(fail("the server was stopped before it had started")),
            _ => None,
        };
        self.until(outcome).await
    }

    fn set_state(&self, state: ProcessState) {
        self.status.send_modify(|status| status.state = state);
    }

    /// Returns once the supervisor is retired and the server has stopped.
    pub async fn supervise(self: Arc<Self>) {
        loop {
            self.until_true(|status| status.should_run() || status.is_retired).await;
            // The check and the change are one step, or a job could see the server as stopped while it starts.
            let has_begun = self.status.send_if_modified(|status| {
                let should_run = status.should_run();
                status.state = if should_run { ProcessState::Starting } else { ProcessState::Stopped };
                should_run
            });
            if has_begun {
                self.run_and_back_off().await;
            } else if self.status.borrow().is_retired {
                return;
            }
        }
    }

    async fn run_and_back_off(&self) {
        let (name, launch) = (&self.name, self.status.borrow().launch.clone());
        tracing::info!("server {name} is starting");
        let (ran_for, outcome) = self.run(&launch).await;
        // A wrapper that was killed leaves its server running. Taking the folder lock stops that server.
        _ = run_blocking(move || FolderLock::try_take(&launch.folder, launch.stop_timeout).map(drop)).await;

        if let Err(fault) = outcome {
            let mut delay = Duration::ZERO;
            self.status.send_modify(|status| {
                (delay, status.state) = (status.back_off(ran_for), ProcessState::Failed(fault.to_string()))
            });
            tracing::warn!("server {name} is down, and will be restarted in {}s: {fault}", delay.as_secs());
            _ = timeout(delay, self.until_true(|status| !status.should_run())).await;
        } else {
            tracing::info!("server {name} has stopped");
        }
        self.status.send_modify(|status| (status.state, status.skips_saving) = (ProcessState::Stopped, false));
    }

    /// Runs the server once. Returns how long it was ready, and an error unless the stop was intended.
    async fn run(&self, launch: &LaunchSpec) -> (Duration, io::Result<()>) {
        let (mut wrapper, output) = match self.spawn_wrapper(launch).await {
            Ok(spawned) => spawned,
            Err(error) => return (Duration::ZERO, Err(error)),
        };
        let listening = self.listen(output);
        tokio::pin!(listening);
        let (summary, stop_reason) = tokio::select! {
            summary = &mut listening => (summary, None),
            stop_reason = self.reason_to_stop() => {
                self.set_state(ProcessState::Stopping);
                (tokio::join!(listening, self.close_pipes()).0, Some(stop_reason))
            }
        };
        self.close_pipes().await;
        let exit = wrapper.wait().await;
        let outcome = stop_reason.unwrap_or_else(|| match (exit?, summary.ready_since) {
            _ if summary.wants_eula => {
                fail("you must accept Mojang's EULA first; set eula=true in the server's eula.txt")
            }
            // Someone stopped the server from its own console.
            (exit, Some(_)) if exit.success() && self.state() == ProcessState::Stopping => {
                self.status.send_modify(|status| status.last_use = None);
                Ok(())
            }
            (exit, _) => fail(format!("the process ended with {exit}, and its last line was {:?}", summary.last_line)),
        });
        (summary.ready_since.map_or(Duration::ZERO, |since| since.elapsed()), outcome)
    }

    async fn spawn_wrapper(&self, launch: &LaunchSpec) -> io::Result<(Child, impl AsyncRead + use<>)> {
        // `/proc/self/exe` works even after an update has replaced the binary.
        let program =
            if cfg!(target_os = "linux") { PathBuf::from("/proc/self/exe") } else { std::env::current_exe()? };
        let mut command = Command::new(program);
        command
            .args([wrapper::COMMAND, "--", &self.name])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        // A separate process group keeps Ctrl-C from the wrapper, because the proxy must deal with players first.
        #[cfg(unix)]
        command.process_group(0).arg0("gatehouse");
        let mut wrapper = command.spawn()?;
        let (mut input, output) = wrapper.stdin.take().zip(wrapper.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{}\n", serde_json::to_string(launch)?).as_bytes()).await?;
        *self.pipes.lock().await = Some(Pipes::new(input, self.lines.clone()));
        Ok((wrapper, output))
    }

    /// Waits until the server should be stopped. Returns an error if the reason is that the server hangs.
    async fn reason_to_stop(&self) -> io::Result<()> {
        let settings = self.status.borrow().settings.clone();
        let hanging = async {
            if timeout(settings.start_timeout.0, self.changed_from(&ProcessState::Starting)).await.is_err() {
                return format!("no line matched `ready` within the `start-timeout` of {}", settings.start_timeout);
            }
            self.changed_from(&ProcessState::Running).await;
            tokio::time::sleep(settings.stop_timeout.0).await;
            format!("the server began to stop, but was still running after {}", settings.stop_timeout)
        };
        tokio::select! {
            () = self.until_true(|status| !status.should_run()) => Ok(()),
            fault = hanging => fail(fault),
        }
    }

    async fn close_pipes(&self) {
        let pipes = self.pipes.lock().await.take();
        if let Some(mut pipes) = pipes.filter(|_| self.status.borrow().skips_saving) {
            _ = timeout(KILL_COMMAND_TIMEOUT, pipes.send(&[wrapper::KILL])).await;
        }
    }

    /// Reads the server's output until the wrapper has ended.
    async fn listen(&self, output: impl AsyncRead + Unpin) -> OutputSummary {
        let (mut output, mut line, mut summary) = (BufReader::new(output), Vec::new(), OutputSummary::default());
        let settings = self.status.borrow().settings.clone();
        while let Ok(1..) = (&mut output).take(log::MAX_LINE).read_until(b'\n', &mut line).await {
            let message: Arc<str> = log::message(&std::mem::take(&mut line)).into();
            _ = self.lines.send(message.clone());
            if message.is_empty() || is_fence(&message) {
                continue;
            }
            tracing::info!(target: "server", "[{}] {message}", self.name);
            match self.state() {
                ProcessState::Starting if settings.ready.0.is_match(&message) => {
                    tracing::info!("server {} is ready", self.name);
                    summary.ready_since = Some(Instant::now());
                    self.set_state(ProcessState::Running);
                }
                ProcessState::Starting => summary.wants_eula |= message.starts_with("You need to agree to the EULA"),
                ProcessState::Running if settings.stop.0.is_match(&message) => self.set_state(ProcessState::Stopping),
                _ => {}
            }
            summary.last_line = message;
        }
        summary
    }
}

#[derive(Default)]
struct OutputSummary {
    ready_since: Option<Instant>,
    wants_eula: bool,
    last_line: Arc<str>,
}
