//! A throwaway PostgreSQL server on loopback.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub const PASSWORD: &str = "a-password-of-the-tests";
/// The user to run as, because PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

pub struct Postgres {
    pub port: u16,
    pub folder: TempDir,
    settings: Vec<String>,
    process: Option<Child>,
}

/// Finds a PostgreSQL program. Debian keeps them off the `PATH`, in a folder for each version.
fn program(name: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let servers = versions.map(|version| version.path().join("bin")).filter(|bin| bin.join("initdb").exists());
    servers.max().map_or_else(|| name.into(), |bin| bin.join(name))
}

impl Postgres {
    /// Each setting has the form `name=value`.
    pub fn start(port: u16, settings: &[&str]) -> Self {
        let mut server = Self::prepare(port, settings);
        server.come_up();
        server
    }

    pub fn prepare(port: u16, settings: &[&str]) -> Self {
        let settings = settings.iter().map(|setting| format!("--{setting}")).collect();
        let server = Self { port, folder: tempfile::tempdir().unwrap(), settings, process: None };
        fs::write(server.folder.path().join("password"), PASSWORD).unwrap();
        let options = "-D data -U gatehouse -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync";
        let made = server.command(program("initdb")).args(options.split(' ')).output().expect("use tests/run");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        server
    }

    /// Builds a command that runs as the server's user, in the server's folder.
    pub fn command(&self, program: PathBuf) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env("PGPASSWORD", PASSWORD);
        #[cfg(unix)]
        if rustix::process::geteuid().is_root() {
            std::os::unix::fs::chown(self.folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
            std::os::unix::process::CommandExt::uid(&mut command, NOBODY);
        }
        command
    }

    pub fn come_up(&mut self) {
        let mut server = self.command(program("postgres"));
        server.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]).args(&self.settings);
        let process = self.process.insert(server.stderr(Stdio::null()).spawn().unwrap());
        let mut probe = Command::new(program("pg_isready"));
        probe.args(["-q", "-h", "127.0.0.1", "-U", "gatehouse", "-p", &self.port.to_string()]);
        while !probe.status().unwrap().success() {
            assert_eq!(process.try_wait().unwrap(), None, "PostgreSQL did not start");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Stops the server without a checkpoint, so that its next start has to recover.
    pub fn crash(&mut self) {
        if let Some(mut process) = self.process.take() {
            _ = Command::new("kill").args(["-QUIT", &process.id().to_string()]).status();
            _ = process.wait();
        }
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://gatehouse:{PASSWORD}@127.0.0.1:{}/{database}", self.port)
    }

    #[track_caller]
    pub fn sql(&self, statement: &str) -> String {
        let answer = self.command(program("psql")).args(["-XAtc", statement, &self.url("postgres")]).output().unwrap();
        assert!(answer.status.success(), "{}", String::from_utf8_lossy(&answer.stderr));
        String::from_utf8(answer.stdout).unwrap().trim().into()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}
