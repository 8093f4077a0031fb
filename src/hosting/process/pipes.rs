//! A managed server's console. Commands go to its standard input, and replies are picked out of its output.
//!
//! Nothing in the output marks a reply. So each command is sent between two fences, which are invalid commands that the
//! game quotes in its errors. The output between those errors is the reply. If a server does not quote commands, the
//! reply ends when the output goes quiet.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::process::ChildStdin;
use tokio::sync::broadcast;
use tokio::time::timeout;

use super::{ProcessState, Supervisor, log};
use crate::hosting::console::{ConsoleError, ConsoleRequest, MAX_REPLY, with_timeout};
use crate::hosting::dialect::{ConsoleDialect, Software};
use crate::hosting::probe::{self, ProbeConsole};

/// The commands to try as fences. The second is for a server on which a plugin has taken `list`.
const FENCES: [&str; 2] = ["list", "minecraft:list"];
/// What the game says before it quotes a fence.
const FENCE_ERROR: &str = "Incorrect argument for command";
/// The game quotes only the last ten characters before a mistake, and all that follows.
const FENCE_MARK: &str = "gatehouse-";
const FIRST_LINE_TIMEOUT: Duration = Duration::from_secs(1);
const QUIET_PERIOD: Duration = Duration::from_millis(200);
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// This is long enough for the item data of a book.
const MAX_COMMAND: usize = 32_500;

type Lines = broadcast::Receiver<Arc<str>>;

pub struct Pipes {
    input: ChildStdin,
    output: broadcast::Sender<Arc<str>>,
    /// The fence command: `None` until it is known, and `Some(None)` if the server quotes no command.
    fence: Option<Option<&'static str>>,
    dialect: Option<ConsoleDialect>,
}

pub fn is_fence(message: &str) -> bool {
    message == FENCE_ERROR || (message.contains(FENCE_MARK) && message.ends_with("<--[HERE]"))
}

/// Returns a fence command, and the random text that identifies its quotation.
fn fence(command: &str) -> (String, String) {
    let number = format!("{:016x}", fastrand::u64(..));
    (format!("{command} {FENCE_MARK}{number}"), number)
}

impl Supervisor {
    pub(in crate::hosting) async fn dialect(&self) -> Result<ConsoleDialect, ConsoleError> {
        let asking = async {
            let mut slot = self.pipes.lock().await;
            self.running(&mut slot).await?.dialect().await
        };
        with_timeout(DEFAULT_TIMEOUT, asking).await.map_err(ConsoleError::not_sent)
    }

    async fn running<'a>(&self, slot: &'a mut Option<Pipes>) -> io::Result<&'a mut Pipes> {
        let pipes = slot.as_mut().filter(|_| self.state() == ProcessState::Running);
        let pipes = pipes.ok_or_else(|| io::Error::other("the server is not running"))?;
        pipes.choose_fence().await?;
        Ok(pipes)
    }

    pub(in crate::hosting) async fn exchange(&self, request: ConsoleRequest<'_>) -> Result<String, ConsoleError> {
        let timeout = request.timeout.unwrap_or(DEFAULT_TIMEOUT);
        let mut slot =
            with_timeout(timeout, async { Ok(self.pipes.lock().await) }).await.map_err(ConsoleError::not_sent)?;
        let preparing = async {
            let pipes = self.running(&mut slot).await?;
            let dialect = if request.is_vanilla { Some(pipes.dialect().await?) } else { None };
            Ok((pipes, dialect))
        };
        let (pipes, dialect) = with_timeout(timeout, preparing).await.map_err(ConsoleError::not_sent)?;
        let command = request.to_command_line(dialect, MAX_COMMAND)?;
        let running = async {
            tokio::select! {
                reply = pipes.run(&command, request.end_markers) => reply,
                // A command such as `stop` ends the server before it reads the second fence.
                () = self.changed_from(&ProcessState::Running) => Ok(String::new()),
            }
        };
        with_timeout(timeout, running).await.map_err(ConsoleError::in_doubt)
    }
}

impl Pipes {
    pub fn new(input: ChildStdin, output: broadcast::Sender<Arc<str>>) -> Self {
        Self { input, output, fence: None, dialect: None }
    }

    /// Sends the commands in one write, so that the game runs them in one tick with nothing between them.
    pub async fn send(&mut self, commands: &[&str]) -> io::Result<Lines> {
        let lines = self.output.subscribe();
        self.input.write_all(format!("{}\n", commands.join("\n")).as_bytes()).await.map(|()| lines)
    }

    async fn choose_fence(&mut self) -> io::Result<()> {
        if self.fence.is_some() {
            return Ok(());
        }
        for candidate in FENCES {
            let (command, number) = fence(candidate);
            let reply = until_quiet(&mut self.send(&[&command]).await?, &[]).await?;
            if reply.lines().any(|line| is_fence(line) && line.contains(&number)) {
                self.fence = Some(Some(candidate));
                return Ok(());
            }
            // A server that has said nothing may only be busy, and is asked again before the next command.
            if reply.is_empty() {
                return Ok(());
            }
            let is_refused =
                ["Unknown command", "players online", "not found"].iter().any(|words| reply.contains(words));
            self.fence = is_refused.then_some(None);
        }
        Ok(())
    }

    /// Each start of the server has new pipes, so it is identified again.
    async fn dialect(&mut self) -> io::Result<ConsoleDialect> {
        let dialect = match self.dialect.filter(|known| known.software != Software::Unknown) {
            Some(known) => known,
            None => probe::identify(self).await?,
        };
        Ok(*self.dialect.insert(dialect))
    }

    async fn run(&mut self, command: &str, end_markers: &[String]) -> io::Result<String> {
        let Some(quoted) = self.fence.flatten().filter(|_| end_markers.is_empty()) else {
            return until_quiet(&mut self.send(&[command]).await?, end_markers).await;
        };
        let [(open, opening), (close, closing)] = [fence(quoted), fence(quoted)];
        let (mut lines, mut reply) = (self.send(&[&open, command, &close]).await?, String::new());
        while !next(&mut lines).await?.contains(&opening) {}
        while let Some(line) = Some(next(&mut lines).await?).filter(|line| !line.contains(&closing)) {
            add(&mut reply, &line)?;
        }
        Ok(reply.trim_end().trim_end_matches(FENCE_ERROR).trim_end().to_owned())
    }
}

impl ProbeConsole for Pipes {
    async fn ask(&mut self, command: &str) -> io::Result<String> {
        self.run(command, &[]).await
    }
}

async fn next(lines: &mut Lines) -> io::Result<Arc<str>> {
    loop {
        let line = lines.recv().await.map_err(|_| io::Error::other("the server printed too much at once"))?;
        if !log::is_chat(&line) {
            return Ok(line);
        }
    }
}

fn add(reply: &mut String, line: &str) -> io::Result<()> {
    reply.extend([line, "\n"]);
    if reply.len() > MAX_REPLY { Err(io::Error::other("the reply is over 1 MiB")) } else { Ok(()) }
}

/// Collects output until the server goes quiet. If there are end markers, returns the first line that has one.
async fn until_quiet(lines: &mut Lines, end_markers: &[String]) -> io::Result<String> {
    if !end_markers.is_empty() {
        loop {
            let line = next(lines).await?;
            if end_markers.iter().any(|words| line.starts_with(words)) {
                return Ok(line.to_string());
            }
        }
    }
    let (mut reply, end) = (String::new(), tokio::time::Instant::now() + 2 * FIRST_LINE_TIMEOUT);
    while let Ok(line) = timeout(if reply.is_empty() { FIRST_LINE_TIMEOUT } else { QUIET_PERIOD }, next(lines)).await {
        add(&mut reply, &line?)?;
        // A busy server is never quiet.
        if tokio::time::Instant::now() >= end {
            break;
        }
    }
    Ok(reply.trim_end().to_owned())
}
