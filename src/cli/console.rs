//! The terminal console, which prints the log and reads commands.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Editor, ExternalPrinter, Helper, Highlighter, Hinter, Validator};
use serde_json::json;
use tokio::runtime::Handle;
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

use crate::commands;
use crate::config::LogFormat;
use crate::services::{Sender, Services};

const HISTORY: &str = "data/history";
/// How many log lines may wait for a slow terminal. Further lines are dropped, so that no player has to wait.
const LOG_BACKLOG: usize = 16_384;
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_LINE: u64 = 64 << 10;

pub struct Console {
    /// This is `None` unless both stdin and stdout are a terminal.
    editor: Option<Editor<CommandRunner, FileHistory>>,
    output: NonBlocking,
    format: LogFormat,
}

/// Flushes the log and restores the terminal's modes when it is dropped.
pub struct ConsoleGuard {
    log: Option<WorkerGuard>,
    #[cfg(unix)]
    terminal: Option<rustix::termios::Termios>,
}

impl Drop for ConsoleGuard {
    fn drop(&mut self) {
        // Flushing never ends if nothing reads stdout, so it runs on a thread that the process does not have to wait
        // for.
        let log = self.log.take();
        let (done, flushed) = mpsc::channel::<()>();
        if std::thread::Builder::new().spawn(move || drop((log, done))).is_ok() {
            _ = flushed.recv_timeout(FLUSH_TIMEOUT);
        }
        #[cfg(unix)]
        if let Some(modes) = &self.terminal {
            _ = rustix::termios::tcsetattr(io::stdin(), rustix::termios::OptionalActions::Now, modes);
        }
    }
}

impl Console {
    /// Starts the log.
    pub fn open(format: LogFormat) -> (Self, ConsoleGuard) {
        let is_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        // Bracketed paste would stay enabled in the terminal after a signal has stopped the proxy.
        let settings = rustyline::Config::builder().auto_add_history(true).bracketed_paste(false);
        let settings = settings.completion_type(CompletionType::List).build();
        let mut editor = is_terminal.then(|| Editor::with_config(settings).ok()).flatten();
        let screen: Box<dyn Write + Send> =
            match editor.as_mut().and_then(|editor| editor.create_external_printer().ok()) {
                Some(printer) => Box::new(AbovePrompt(printer)),
                None => Box::new(io::stdout()),
            };
        let (output, log) = NonBlockingBuilder::default().buffered_lines_limit(LOG_BACKLOG).finish(screen);
        let filter =
            EnvFilter::builder().with_default_directive(LevelFilter::INFO.into()).with_env_var("GATEHOUSE_LOG");
        let logger = tracing_subscriber::fmt().with_env_filter(filter.from_env_lossy()).with_target(false);
        let logger = logger.with_writer(output.clone());
        match format {
            LogFormat::Text => logger.with_ansi(is_terminal).init(),
            LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
        }
        let guard = ConsoleGuard {
            log: Some(log),
            #[cfg(unix)]
            terminal: editor.as_ref().and_then(|_| rustix::termios::tcgetattr(io::stdin()).ok()),
        };
        (Self { editor, output, format }, guard)
    }

    pub fn print(&self, text: &str) {
        print(&self.output, self.format, text);
    }

    /// Reads commands on a separate thread. The end of the input ends only that thread.
    pub fn start(self, services: Arc<Services>) -> io::Result<()> {
        let runner = CommandRunner { services, runtime: Handle::current(), output: self.output, format: self.format };
        let read = move || match self.editor {
            Some(editor) => runner.edit_lines(editor),
            None => runner.read_lines(),
        };
        std::thread::Builder::new().name("console".into()).spawn(read).map(drop)
    }
}

/// Prints regardless of the log level. In a JSON log the text is printed as JSON too, so that it cannot break a log
/// parser.
fn print(output: &NonBlocking, format: LogFormat, text: &str) {
    let line = match format {
        LogFormat::Text => format!("{text}\n"),
        LogFormat::Json => format!("{}\n", json!({ "timestamp": Timestamp::now(), "level": "INFO", "message": text })),
    };
    _ = output.clone().write_all(line.as_bytes());
}

#[derive(Clone, Helper, Highlighter, Hinter, Validator)]
struct CommandRunner {
    services: Arc<Services>,
    runtime: Handle,
    output: NonBlocking,
    format: LogFormat,
}

impl CommandRunner {
    /// Returns `false` once the proxy is stopping.
    fn run(&self, line: &str) -> bool {
        let line = line.trim_start_matches('\u{feff}').trim();
        if !line.is_empty() && !self.services.stopping.is_cancelled() {
            for reply in self.runtime.block_on(commands::run_on_console(self.services.clone(), line, None)).lines {
                print(&self.output, self.format, &reply);
            }
        }
        !self.services.stopping.is_cancelled()
    }

    fn read_lines(&self) {
        let mut input = io::stdin().lock();
        let mut line = Vec::new();
        while let Ok(length @ 1..) = input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line) {
            if length as u64 == MAX_LINE && !line.ends_with(b"\n") {
                tracing::warn!("ignored a console line that is longer than {MAX_LINE} bytes");
                _ = input.skip_until(b'\n');
            } else if !self.run(&String::from_utf8_lossy(&line)) {
                return;
            }
            line.clear();
        }
    }

    fn edit_lines(&self, mut editor: Editor<Self, FileHistory>) {
        let history = self.services.config().folder.join(Path::new(HISTORY));
        editor.set_helper(Some(self.clone()));
        // There is no history on the first start, and the console works without one.
        _ = editor.load_history(&history);
        loop {
            match editor.readline("> ") {
                Ok(line) => {
                    _ = editor.append_history(&history);
                    if !self.run(&line) {
                        return;
                    }
                }
                Err(ReadlineError::Interrupted) => return self.services.stopping.cancel(),
                Err(_) => return,
            }
        }
    }
}

impl Completer for CommandRunner {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = &line[..cursor];
        let matches = self.runtime.block_on(commands::complete(&self.services, &Sender::Console, typed));
        Ok((typed.rfind(' ').map_or(0, |space| space + 1), matches))
    }
}

struct AbovePrompt<P>(P);

impl<P: ExternalPrinter> Write for AbovePrompt<P> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.print(String::from_utf8_lossy(bytes).into_owned()).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
