//! A proxy with its real services and commands, in front of two backends in memory.

use std::fs;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;

use super::simulation::Simulation;
use super::{Backend, BackendSession, Behaviour, Client, connector, session};
use crate::commands::Commands;
use crate::config::files::{ConfigFiles, Fingerprint};
use crate::config::{Config, Report};
use crate::protocol::Version;
use crate::services::{Dispatcher, Services};

pub const NEWEST: i32 = Version::NEWEST.protocol();

/// No socket is opened, so these addresses are never used.
const BASE_CONFIG: &str = "
online-mode: false
forwarding: none
servers:
  lobby: { address: '127.0.0.1:1' }
  survival: { address: '127.0.0.1:2' }
";

pub fn on_every_version(test: impl Fn(i32)) {
    on_versions(&Version::all().map(Version::protocol).collect::<Vec<_>>(), test);
}

pub fn on_versions(versions: &[i32], test: impl Fn(i32)) {
    for &version in versions {
        // The output of a test that fails then ends with its version.
        eprintln!("protocol {version}");
        test(version);
    }
}

/// The config files. The servers `lobby` and `survival` are added to `proxy.yml`.
#[derive(Default)]
pub struct Setup {
    lines: String,
    files: Vec<(String, Vec<u8>)>,
}

impl Setup {
    pub fn new(lines: &str) -> Self {
        Self { lines: lines.into(), files: Vec::new() }
    }

    /// A config with these command rules in the default group. Each rule must start with a newline.
    pub fn rules(rules: &str) -> Self {
        Self::new(&format!("commands:\n  default:{}", rules.replace('\n', "\n    ")))
    }

    pub fn and(mut self, lines: &str) -> Self {
        self.lines += &format!("\n{lines}");
        self
    }

    pub fn world(self, name: &str, content: &str) -> Self {
        self.file(&format!("worlds/{name}.yml"), content)
    }

    pub fn file(mut self, path: &str, content: impl AsRef<[u8]>) -> Self {
        self.files.push((path.into(), content.as_ref().into()));
        self
    }
}

pub struct Network {
    pub lobby: Backend,
    pub survival: Backend,
    pub services: Arc<Services>,
    simulation: Rc<Simulation>,
    folder: TempDir,
}

impl Network {
    pub fn start(setup: Setup) -> Self {
        Self::with(setup, Behaviour::default(), Behaviour::default())
    }

    pub fn with(setup: Setup, lobby: Behaviour, survival: Behaviour) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write(&folder, "proxy.yml", setup.lines + BASE_CONFIG);
        for (path, content) in setup.files {
            write(&folder, &path, content);
        }
        let path = folder.path().join("proxy.yml");
        let fingerprint = Fingerprint::of(&path);
        let mut report = Report::default();
        let config = Config::load(&ConfigFiles::default(), &path, &Commands.names(), &mut report);
        let config = config.unwrap_or_else(|| panic!("the config does not load: {report}"));

        let (simulation, store) = Simulation::new();
        let simulation = Rc::new(simulation);
        let services = simulation.run(Services::new(config, fingerprint, store, &Commands)).unwrap();
        let lobby = Backend::new(simulation.clone(), services.queues.get("lobby"), lobby);
        let survival = Backend::new(simulation.clone(), services.queues.get("survival"), survival);
        simulation.spawn(connector::check_health([lobby.server.clone(), survival.server.clone()]));
        Self { lobby, survival, services, simulation, folder }
    }

    /// Logs a player in, wherever they end up.
    #[track_caller]
    pub fn join(&self, name: &str, version: i32) -> Client {
        let version = Version::from_protocol(version).expect("the proxy supports this version");
        let client = Client::new(self.simulation.clone(), name, version);
        let logged_in = self.simulation.run(session::log_in(self.services.clone(), name.to_owned(), version));
        let servers = [self.lobby.server.clone(), self.survival.server.clone()];
        self.simulation.spawn(session::run(self.services.clone(), logged_in, client.connection.clone(), servers));
        self.simulation.settle();
        client
    }

    /// Logs a player in, and expects them to arrive in the lobby.
    #[track_caller]
    pub fn player(&self, name: &str, version: i32) -> (Client, BackendSession) {
        let client = self.join(name, version);
        let session = client.arrives_on(&self.lobby);
        (client, session)
    }

    /// Runs a command on the proxy's console, and returns its output as `gatehouse ctl` prints it.
    #[track_caller]
    pub fn try_ctl(&self, line: &str) -> Result<String, String> {
        let services = self.services.clone();
        let line = line.to_owned();
        let output = self.simulation.run(async move { Commands.run_on_console(services, &line).await });
        let text = output.lines.iter().map(|line| format!("{line}\n")).collect();
        if output.succeeded { Ok(text) } else { Err(text) }
    }

    #[track_caller]
    pub fn ctl(&self, line: &str) -> String {
        self.try_ctl(line).unwrap()
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.folder.path().join(path)).unwrap()
    }

    /// Changes a config file. The proxy reads it at the next `reload`.
    pub fn write(&self, path: &str, content: &str) {
        write(&self.folder, path, content);
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.folder.path().join(path)).unwrap();
    }

    /// Expects a line with these words in the proxy's log, and returns it.
    #[track_caller]
    pub fn logs(&self, words: &str) -> String {
        let Some(line) = self.simulation.until(|| self.simulation.logged_line(words)) else {
            panic!("the log never said {words:?}")
        };
        line
    }

    /// Lets this much virtual time pass. Each timer on the way fires at its own time.
    pub fn wait(&self, duration: Duration) {
        self.simulation.wait(duration);
    }

    /// Returns how much virtual time has passed since the start.
    pub fn elapsed(&self) -> Duration {
        self.simulation.clock.elapsed()
    }

    #[track_caller]
    pub fn eventually(&self, what: &str, mut holds: impl FnMut() -> bool) {
        assert!(self.simulation.until(|| holds().then_some(())).is_some(), "it never happened that {what}");
    }
}

fn write(folder: &TempDir, path: &str, content: impl AsRef<[u8]>) {
    let path = folder.path().join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}
