//! The binary under test, in a folder of its own.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;

use tempfile::TempDir;

use super::{Backend, Client, JoinOptions, SessionServer, Watched};

pub const SECRET: &str = "a secret of the tests";

const BINARY: &str = env!("CARGO_BIN_EXE_gatehouse");

pub fn gatehouse(folder: &Path) -> Command {
    command_for(BINARY.as_ref(), folder)
}

fn command_for(binary: &Path, folder: &Path) -> Command {
    let mut command = Command::new(binary);
    command.current_dir(folder).env("NO_PROXY", "127.0.0.1").env_remove("GATEHOUSE_LOG");
    command
}

/// Runs the binary, and returns its exit code and all its output.
pub fn run(folder: &Path, arguments: &[&str]) -> (Option<i32>, String) {
    let output = gatehouse(folder).args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// A proxy's config. The defaults are offline mode, modern forwarding and no rate limit.
#[derive(Default)]
pub struct Setup {
    lines: String,
    servers: String,
    files: Vec<(String, Vec<u8>)>,
}

impl Setup {
    pub fn new(lines: &str) -> Self {
        Self { lines: lines.into(), ..Self::default() }
    }

    /// A config with these command rules in the default group. Each rule must start with a newline.
    pub fn rules(rules: &str) -> Self {
        Self::new(&format!("commands:\n  default:{}", rules.replace('\n', "\n    ")))
    }

    pub fn and(mut self, lines: &str) -> Self {
        self.lines += &format!("\n{lines}");
        self
    }

    pub fn online() -> Self {
        Self::new("online-mode: true")
    }

    pub fn server(self, name: &str, backend: &Backend) -> Self {
        self.server_with(name, &format!("address: '{}'", backend.address))
    }

    pub fn server_with(mut self, name: &str, keys: &str) -> Self {
        self.servers += &format!("  {name}: {{ {keys} }}\n");
        self
    }

    pub fn world(self, name: &str, content: &str) -> Self {
        self.file(&format!("worlds/{name}.yml"), content)
    }

    pub fn file(mut self, path: &str, content: impl AsRef<[u8]>) -> Self {
        self.files.push((path.into(), content.as_ref().into()));
        self
    }

    pub fn write(self, sessions: &str) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        let defaults = [
            "listeners: [{ bind: '127.0.0.1:0' }]".into(),
            "online-mode: false".into(),
            format!("forwarding: {}", super::FORWARDING.get()),
            "limits: { exempt: 127.0.0.0/8 }".into(),
            format!("session-server: {sessions}"),
            format!("forwarding-secret: {SECRET}"),
            format!("servers:\n{}", self.servers),
        ];
        let is_unset =
            |default: &String| !self.lines.lines().any(|line| line.split(':').next() == default.split(':').next());
        let config = [self.lines.clone()]
            .into_iter()
            .chain(defaults.into_iter().filter(is_unset))
            .collect::<Vec<_>>()
            .join("\n")
            .replace("SESSION_SERVER", sessions);
        for (path, content) in self.files.into_iter().chain([("proxy.yml".into(), config.into())]) {
            let path = folder.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        folder
    }

    pub fn start(self) -> Proxy {
        self.start_binary(BINARY.as_ref())
    }

    pub fn start_binary(self, binary: &Path) -> Proxy {
        let sessions = SessionServer::start();
        let folder = self.write(&sessions.url);
        Proxy::start_by(&mut command_for(binary, folder.path()), folder.into(), sessions)
    }
}

pub struct Proxy {
    pub address: SocketAddr,
    pub sessions: SessionServer,
    pub folder: Arc<TempDir>,
    pub process: Child,
    log: Arc<Watched<Vec<String>>>,
}

impl Proxy {
    pub fn start_in(folder: Arc<TempDir>, sessions: SessionServer) -> Self {
        Self::start_by(&mut gatehouse(folder.path()), folder, sessions)
    }

    pub fn start_by(command: &mut Command, folder: Arc<TempDir>, sessions: SessionServer) -> Self {
        let piped = Stdio::piped;
        let mut process = command.stdin(piped()).stdout(piped()).stderr(piped()).spawn().unwrap();
        let log = Arc::<Watched<Vec<String>>>::default();
        let outputs: [Box<dyn Read + Send>; 2] =
            [Box::new(process.stdout.take().unwrap()), Box::new(process.stderr.take().unwrap())];
        for output in outputs {
            let log = log.clone();
            std::thread::spawn(move || {
                BufReader::new(output).lines().map_while(Result::ok).for_each(|line| log.change(|log| log.push(line)))
            });
        }
        let mut proxy = Self { address: ([127, 0, 0, 1], 0).into(), sessions, folder, process, log };
        let line = proxy
            .log
            .wait(|log| log.iter().find(|line| line.contains("listening on") || line.starts_with("error")).cloned());
        proxy.address = line.unwrap().rsplit(' ').next().unwrap().parse().expect("the proxy did not start");
        proxy
    }

    /// Kills the proxy as `kill -9` does, and waits, because a dying process can drop its players before it releases
    /// its port.
    pub fn crash(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }

    /// Kills the proxy and starts it again in the same folder.
    pub fn crash_and_restart(&mut self) {
        self.crash();
        *self = Self::start_in(self.folder.clone(), self.sessions.clone());
    }

    pub fn signal(&self, name: &str) {
        assert!(Command::new("kill").args(["-s", name, &self.process.id().to_string()]).status().unwrap().success());
    }

    pub fn terminate(&mut self) -> ExitStatus {
        self.signal("TERM");
        self.process.wait().unwrap()
    }

    pub fn joining(&self, name: &str, version: i32) -> JoinOptions {
        JoinOptions::new(self.address, self.sessions.clone(), name, version)
    }

    #[track_caller]
    pub fn join(&self, name: &str, version: i32) -> Client {
        self.joining(name, version).join().unwrap()
    }

    pub fn try_ctl(&self, line: &str) -> Result<String, String> {
        let output = gatehouse(self.folder.path()).args(["ctl", line]).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    #[track_caller]
    pub fn ctl(&self, line: &str) -> String {
        self.try_ctl(line).unwrap()
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.folder.path().join(path)).unwrap()
    }

    pub fn write(&self, path: &str, content: &str) {
        let path = self.folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn type_line(&mut self, line: &str) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    #[track_caller]
    pub fn logs(&self, words: &str) -> String {
        let line = self.log.wait(|log| log.iter().find(|line| line.contains(words)).cloned());
        line.unwrap_or_else(|| panic!("the log never said {words:?}"))
    }

    /// Waits for `count` listeners, and returns their addresses in order.
    pub fn listeners(&self, count: usize) -> Vec<SocketAddr> {
        let addresses = |log: &mut Vec<String>| {
            log.iter().filter_map(|line| line.split_once("listening on ")?.1.parse().ok()).collect()
        };
        self.log.wait(|log| Some(addresses(log)).filter(|all: &Vec<_>| all.len() == count)).unwrap()
    }

    #[cfg(target_os = "linux")]
    pub fn descriptors(&self) -> usize {
        fs::read_dir(format!("/proc/{}/fd", self.process.id())).unwrap().count()
    }

    pub fn lines_with(&self, words: &str) -> usize {
        self.log.lock().iter().filter(|line| line.contains(words)).count()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
        let log = self.log.lock();
        let faults: Vec<_> = log
            .iter()
            .filter(|line| {
                line.contains("panicked")
                    || line.contains("cannot be sent to")
                    || line.contains(SECRET)
                    || line.contains(super::PASSWORD)
            })
            .collect();
        if std::thread::panicking() {
            eprintln!("The end of the proxy's log:\n{}", log[log.len().saturating_sub(40)..].join("\n"));
        } else {
            assert!(faults.is_empty(), "{faults:#?}");
        }
    }
}
