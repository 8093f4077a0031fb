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

use super::pipes::{Pipes, is_fence};
use super::status::{State, Status};
use super::{Launch, ProcessSettings, log, wrapper};
use crate::hosting::disk::{Tenancy, fail, off_thread};

/// How many log lines may wait for the reader of a reply. If lines are missed, the command is in doubt.
const BACKLOG: usize = 4096;
/// The timeout for sending the kill command to the wrapper, which normally reads its input at once.
const ORDER_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Supervisor {
    name: String,
    status: watch::Sender<Status>,
    lines: broadcast::Sender<Arc<str>>,
    /// `None` while the server is stopped.
    pub(super) pipes: Mutex<Option<Pipes>>,
}

/// Keeps a server stopped until it is dropped.
pub struct Stay(Arc<Supervisor>);

impl Drop for Stay {
    fn drop(&mut self) {
        self.0.status.send_modify(|status| status.stays -= 1);
    }
}

impl Supervisor {
    pub fn new(name: &str, settings: Arc<ProcessSettings>, launch: Launch) -> Self {
        let status = watch::Sender::new(Status::new(settings, launch));
        Self { name: name.into(), status, lines: broadcast::Sender::new(BACKLOG), pipes: Mutex::default() }
    }

    /// A changed command or folder takes effect at the next start.
    pub fn configure(&self, settings: Arc<ProcessSettings>, launch: Launch) {
        self.status.send_modify(|status| (status.settings, status.launch) = (settings, launch));
    }

    pub fn state(&self) -> State {
        self.status.borrow().state.clone()
    }

    /// Calls `on_line` with each line that the server prints, until the future is dropped.
    pub async fn follow_log(&self, hear: impl Fn(&str)) {
        let mut lines = self.lines.subscribe();
        loop {
            if let Ok(line) = lines.recv().await
                && !line.is_empty()
                && !is_fence(&line)
            {
                hear(&line);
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
    pub fn review(&self, in_use: bool) {
        self.status.send_modify(|status| status.review(in_use, Instant::now()));
    }

    /// Stops the server permanently.
    pub fn retire(&self) {
        self.status.send_modify(|status| status.is_retired = true);
    }

    pub fn skip_saving(&self, skips: bool) {
        self.status.send_modify(|status| status.skips_saving = skips && !status.is_stopped());
    }

    async fn until<T>(&self, found: impl Fn(&Status) -> Option<T>) -> T {
        let mut changes = self.status.subscribe();
        loop {
            if let Some(value) = found(&changes.borrow_and_update()) {
                return value;
            }
            _ = changes.changed().await;
        }
    }

    async fn until_true(&self, holds: impl Fn(&Status) -> bool) {
        self.until(|status| holds(status).then_some(())).await;
    }

    pub async fn unwanted(&self) {
        self.until_true(|status| status.last_use.is_none()).await;
    }

    pub async fn changed_from(&self, state: &State) {
        self.until_true(|status| status.state != *state).await;
    }

    /// Waits for a start or stop to finish. Returns `None` if the server is running, or a guard that keeps it stopped.
    pub async fn keep_if_stopped(self: &Arc<Self>) -> Option<Stay> {
        let is_running = self
            .until(|status| (status.state == State::Running).then_some(true).or(status.is_stopped().then_some(false)));
        if is_running.await { None } else { Some(self.stop().await) }
    }

    pub async fn stop(self: &Arc<Self>) -> Stay {
        self.status.send_modify(|status| status.stays += 1);
        let stay = Stay(self.clone());
        self.until_true(|status| status.state == State::Stopped).await;
        stay
    }

    /// Waits until a pending start has succeeded or failed.
    pub async fn ready(&self) -> io::Result<()> {
        let outcome = |status: &Status| match &status.state {
            State::Running => Some(Ok(())),
            State::Failed(why) => Some(fail(format!("the server did not start: {why}"))),
            _ if !status.should_run() => Some(fail("the server was stopped before it had started")),
            _ => None,
        };
        self.until(outcome).await
    }

    fn enter(&self, state: State) {
        self.status.send_modify(|status| status.state = state);
    }

    /// Returns once the supervisor is retired and the server has stopped.
    pub async fn supervise(self: Arc<Self>) {
        loop {
            self.until_true(|status| status.should_run() || status.is_retired).await;
            // The check and the change are one step, or a job could see the server as stopped while it starts.
            let has_begun = self.status.send_if_modified(|status| {
                let should_run = status.should_run();
                status.state = if should_run { State::Starting } else { State::Stopped };
                should_run
            });
            if has_begun {
                self.run_and_rest().await;
            } else if self.status.borrow().is_retired {
                return;
            }
        }
    }

    async fn run_and_rest(&self) {
        let (name, launch) = (&self.name, self.status.borrow().launch.clone());
        tracing::info!("server {name} is starting");
        let (ran_for, outcome) = self.run(&launch).await;
        // A wrapper that was killed leaves its server running. Taking the folder lock stops that server.
        _ = off_thread(move || Tenancy::try_take(&launch.folder, launch.stop_timeout).map(drop)).await;

        if let Err(fault) = outcome {
            let mut delay = Duration::ZERO;
            self.status.send_modify(|status| {
                (delay, status.state) = (status.back_off(ran_for), State::Failed(fault.to_string()))
            });
            tracing::warn!("server {name} is down, and is tried again in {}s: {fault}", delay.as_secs());
            _ = timeout(delay, self.until_true(|status| !status.should_run())).await;
        } else {
            tracing::info!("server {name} has stopped");
        }
        self.status.send_modify(|status| (status.state, status.skips_saving) = (State::Stopped, false));
    }

    /// Runs the server once. Returns how long it was ready, and an error unless the stop was intended.
    async fn run(&self, launch: &Launch) -> (Duration, io::Result<()>) {
        let (mut keeper, output) = match self.spawn_keeper(launch).await {
            Ok(spawned) => spawned,
            Err(error) => return (Duration::ZERO, Err(error)),
        };
        let listening = self.listen(output);
        tokio::pin!(listening);
        let (heard, order) = tokio::select! {
            heard = &mut listening => (heard, None),
            order = self.reason_to_stop() => {
                self.enter(State::Stopping);
                (tokio::join!(listening, self.close_pipes()).0, Some(order))
            }
        };
        self.close_pipes().await;
        let exit = keeper.wait().await;
        let outcome = order.unwrap_or_else(|| match (exit?, heard.ready_since) {
            _ if heard.wants_eula => fail("it asks that you accept Mojang's EULA, in its eula.txt"),
            // Someone stopped the server from its own console.
            (exit, Some(_)) if exit.success() && self.state() == State::Stopping => {
                self.status.send_modify(|status| status.last_use = None);
                Ok(())
            }
            (exit, _) => fail(format!("it ended with {exit}, and last said {:?}", heard.last_line)),
        });
        (heard.ready_since.map_or(Duration::ZERO, |since| since.elapsed()), outcome)
    }

    async fn spawn_keeper(&self, launch: &Launch) -> io::Result<(Child, impl AsyncRead + use<>)> {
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
        let mut keeper = command.spawn()?;
        let (mut input, output) = keeper.stdin.take().zip(keeper.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{}\n", serde_json::to_string(launch)?).as_bytes()).await?;
        *self.pipes.lock().await = Some(Pipes::new(input, self.lines.clone()));
        Ok((keeper, output))
    }

    /// Waits until the server should be stopped. Returns an error if the reason is that the server hangs.
    async fn reason_to_stop(&self) -> io::Result<()> {
        let settings = self.status.borrow().settings.clone();
        let hanging = async {
            if timeout(settings.start_timeout.0, self.changed_from(&State::Starting)).await.is_err() {
                return format!("no line matched `ready` within the `start-timeout` of {}", settings.start_timeout);
            }
            self.changed_from(&State::Running).await;
            tokio::time::sleep(settings.stop_timeout.0).await;
            format!("it said that it was stopping, and had not after {}", settings.stop_timeout)
        };
        tokio::select! {
            () = self.until_true(|status| !status.should_run()) => Ok(()),
            fault = hanging => fail(fault),
        }
    }

    async fn close_pipes(&self) {
        let pipes = self.pipes.lock().await.take();
        if let Some(mut pipes) = pipes.filter(|_| self.status.borrow().skips_saving) {
            _ = timeout(ORDER_TIMEOUT, pipes.send(&[wrapper::KILL])).await;
        }
    }

    /// Reads the server's output until the wrapper has ended.
    async fn listen(&self, output: impl AsyncRead + Unpin) -> Heard {
        let (mut output, mut line, mut heard) = (BufReader::new(output), Vec::new(), Heard::default());
        let settings = self.status.borrow().settings.clone();
        while let Ok(1..) = (&mut output).take(log::MAX_LINE).read_until(b'\n', &mut line).await {
            let message: Arc<str> = log::message(&std::mem::take(&mut line)).into();
            _ = self.lines.send(message.clone());
            if message.is_empty() || is_fence(&message) {
                continue;
            }
            tracing::info!(target: "server", "[{}] {message}", self.name);
            match self.state() {
                State::Starting if settings.ready.0.is_match(&message) => {
                    tracing::info!("server {} is ready", self.name);
                    heard.ready_since = Some(Instant::now());
                    self.enter(State::Running);
                }
                State::Starting => heard.wants_eula |= message.starts_with("You need to agree to the EULA"),
                State::Running if settings.stop.0.is_match(&message) => self.enter(State::Stopping),
                _ => {}
            }
            heard.last_line = message;
        }
        heard
    }
}

#[derive(Default)]
struct Heard {
    ready_since: Option<Instant>,
    wants_eula: bool,
    last_line: Arc<str>,
}
