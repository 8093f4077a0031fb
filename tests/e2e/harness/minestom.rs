//! A real Minestom server in a JVM of its own. `tests/peers/java/minestom` says what its world and commands are.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::{LazyLock, Mutex, OnceLock};

use serde_json::Value;

use super::java::{self, minestom_module};
use super::{Client, SECRET, Setup, Watched, free_address};

/// Few chunks keep a login cheap, and long timeouts keep a busy machine from causing a kick.
const PROPERTIES: &str = "-Dminestom.chunk-view-distance=1 -Dminestom.keep-alive-kick=600000 \
    -Dminestom.login-plugin-message-timeout=600000 -Dorg.slf4j.simpleLogger.defaultLogLevel=error";

pub struct Minestom {
    pub address: SocketAddr,
    pub forwarding: &'static str,
    process: Watched<(Child, BufReader<ChildStdout>)>,
}

impl Minestom {
    /// A server that all tests share, because a JVM is slow to start. Each test must use player names of its own.
    /// The server exits when its input closes, which is when the test process ends.
    pub fn shared(version: i32, forwarding: &'static str) -> &'static Self {
        type Servers = HashMap<(i32, &'static str), &'static OnceLock<Minestom>>;
        static SERVERS: LazyLock<Mutex<Servers>> = LazyLock::new(Mutex::default);
        let server = *SERVERS.lock().unwrap().entry((version, forwarding)).or_insert_with(|| Box::leak(Box::default()));
        server.get_or_init(|| Self::start(version, forwarding, free_address()))
    }

    pub fn start(version: i32, forwarding: &'static str, address: SocketAddr) -> Self {
        let mut child = java::command_with(&minestom_module(version), "Server", PROPERTIES.split(' '))
            .args([&address.port().to_string(), forwarding, SECRET])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let server = Self { address, forwarding, process: Watched::new((child, output)) };
        assert_eq!(read_line(&mut server.process.lock().1), "ready", "Minestom did not start");
        server
    }

    /// Asks the server's console, and so does not go through the proxy.
    pub fn ask(&self, question: &str) -> Value {
        let (child, output) = &mut *self.process.lock();
        writeln!(child.stdin.as_ref().unwrap(), "{question}").unwrap();
        serde_json::from_str(&read_line(output)).expect("Minestom did not answer")
    }

    /// What the server knows about each player who is online under this name.
    pub fn players_named(&self, name: &str) -> Vec<Value> {
        self.ask("players").as_array().unwrap().iter().filter(|player| player["name"] == name).cloned().collect()
    }

    #[track_caller]
    pub fn player(&self, name: &str) -> Value {
        self.players_named(name).pop().unwrap_or_else(|| panic!("{name} is not on the {} server", self.forwarding))
    }
}

fn read_line(output: &mut impl BufRead) -> String {
    let mut line = String::new();
    output.read_line(&mut line).unwrap();
    line.trim_end().into()
}

impl Drop for Minestom {
    fn drop(&mut self) {
        let (child, _) = &mut *self.process.lock();
        _ = child.kill();
        _ = child.wait();
    }
}

impl Setup {
    pub fn minestom(self, name: &str, server: &Minestom) -> Self {
        self.server_with(name, &format!("address: '{}', forwarding: {}", server.address, server.forwarding))
    }
}

impl Client {
    /// Waits until the server has greeted the player, and the client has its position and the spawn chunk.
    #[track_caller]
    pub fn spawns_on(&self, server: &Minestom) {
        self.is_told(&format!("Welcome to the {} server", server.forwarding));
        self.until("the spawn chunk", |game| {
            let since_login = || game.log.iter().rev().take_while(|packet| packet.name != "login");
            let has_chunk =
                since_login().any(|packet| packet.name == "map_chunk" && packet["x"] == 0 && packet["z"] == 0);
            (has_chunk && since_login().any(|packet| packet.name == "position")).then_some(())
        });
    }

    /// Returns once Minestom has handled all that the client sent before. `sync` does not show that, because Minestom
    /// answers a ping at once and leaves other packets for its next tick.
    #[track_caller]
    pub fn sync_with_minestom(&self) {
        self.asks("echo sync", "Echo: sync");
    }
}
