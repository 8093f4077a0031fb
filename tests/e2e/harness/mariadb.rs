//! A throwaway MariaDB server on loopback.

use std::fs;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use super::PASSWORD;

/// These keep the server's files and memory small. `--user` only matters to root, whom MariaDB otherwise refuses.
const OPTIONS: [&str; 3] = ["--user=root", "--innodb-buffer-pool-size=16M", "--innodb-log-file-size=4M"];

pub struct MariaDb {
    port: u16,
    folder: TempDir,
    settings: Vec<String>,
    process: Option<Child>,
}

impl MariaDb {
    /// Starts a server with the database `minecraft`. The user `gatehouse` may change its rows, but not its schema.
    pub fn start(port: u16, settings: &[String]) -> Self {
        let mut server = Self { port, folder: tempfile::tempdir().unwrap(), settings: settings.into(), process: None };
        let mut install = server.command("mariadb-install-db");
        let made = install.args(["--auth-root-authentication-method=normal", "--skip-test-db"]).args(&OPTIONS[1..]);
        let made = made.output().expect("use tests/run");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        let setup = format!(
            "CREATE DATABASE IF NOT EXISTS minecraft;
             CREATE USER IF NOT EXISTS gatehouse@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';
             GRANT SELECT, INSERT, UPDATE, DELETE ON minecraft.* TO gatehouse@'127.0.0.1';"
        );
        fs::write(server.folder.path().join("setup.sql"), setup).unwrap();
        server.come_up();
        server
    }

    fn path_option(&self, option: &str, name: &str) -> String {
        format!("--{option}={}", self.folder.path().join(name).display())
    }

    /// Builds a command that reads no config file, and that keeps every file in the server's folder.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["--no-defaults", &self.path_option("datadir", "data"), &self.path_option("tmpdir", "")]);
        command
    }

    pub fn come_up(&mut self) {
        let mut server = self.command("mariadbd");
        server.args(OPTIONS).args([
            "--bind-address=127.0.0.1",
            "--skip-name-resolve",
            &format!("--port={}", self.port),
        ]);
        server.args([self.path_option("socket", "socket"), self.path_option("init-file", "setup.sql")]);
        let mut process = server.args(&self.settings).stderr(Stdio::null()).spawn().unwrap();
        while !self.try_sql("SELECT 1").status.success() {
            assert_eq!(process.try_wait().unwrap(), None, "MariaDB did not start");
            std::thread::sleep(Duration::from_millis(50));
        }
        self.process = Some(process);
    }

    pub fn crash(&mut self) {
        if let Some(mut process) = self.process.take() {
            _ = process.kill();
            _ = process.wait();
        }
    }

    pub fn url(&self) -> String {
        format!("mysql://gatehouse:{PASSWORD}@127.0.0.1:{}/minecraft", self.port)
    }

    fn try_sql(&self, statement: &str) -> Output {
        let mut client = Command::new("mariadb");
        client.args(["--no-defaults", &self.path_option("socket", "socket"), "--default-character-set=utf8mb4"]);
        let session = format!("SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'; {statement}");
        client.args(["-u", "root", "-BNr", "-e", &session, "minecraft"]).output().expect("use tests/run")
    }

    /// Quotes work as in PostgreSQL, and the result's columns have `|` between them as they have there.
    #[track_caller]
    pub fn sql(&self, statement: &str) -> String {
        let answer = self.try_sql(statement);
        assert!(answer.status.success(), "{}", String::from_utf8_lossy(&answer.stderr));
        String::from_utf8(answer.stdout).unwrap().trim().replace('\t', "|")
    }
}

impl Drop for MariaDb {
    fn drop(&mut self) {
        self.crash();
    }
}
