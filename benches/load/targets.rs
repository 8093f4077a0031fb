//! The proxies that are put between the players and the backend, and their resource usage.

use std::fs;
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::harness::{self, SessionServer, Setup, free_address, peers_folder};
use crate::player::Endpoint;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Direct,
    Haproxy,
    Node,
    Plain,
    Rules,
    Encrypted,
    Recompressing,
    /// Gatehouse with both rules and encryption, for the soak test.
    Soaking,
}

pub const THIS_BUILD: &str = env!("CARGO_BIN_EXE_gatehouse");

const RULES: &str = "permissions: { build: true }
commands: { default: { /home: { warmup: 3s, cooldown: 1m }, /kit *: { cooldown: 1h }, /fly: { permission: fly.use } } }";

impl Target {
    pub const ALL: [Self; 7] =
        [Self::Direct, Self::Haproxy, Self::Node, Self::Plain, Self::Rules, Self::Encrypted, Self::Recompressing];

    pub fn name(self) -> &'static str {
        match self {
            Self::Direct => "direct",
            Self::Haproxy => "HAProxy",
            Self::Node => "minecraft-protocol",
            Self::Plain => "Gatehouse",
            Self::Rules => "Gatehouse, rules",
            Self::Encrypted => "Gatehouse, encrypted",
            Self::Recompressing => "stand-in for Velocity",
            Self::Soaking => "Gatehouse, rules, encrypted",
        }
    }

    /// `binary` is the build of Gatehouse to run, if this target is Gatehouse.
    pub fn start(self, binary: &Path, backend: SocketAddr, players: usize) -> RunningTarget {
        let gatehouse = |setup: Setup| {
            let keys = format!("address: '{backend}'");
            let proxy = setup
                .and("forwarding: none")
                .server_with("lobby", &keys)
                .server_with("other", &keys)
                .start_binary(binary);
            let endpoint = Endpoint { address: proxy.address, sessions: proxy.sessions.clone(), can_switch: true };
            RunningTarget { endpoint, process: Process::Ours(proxy) }
        };
        let address = free_address();
        let folder = tempfile::tempdir().unwrap();
        let endpoint = |address| Endpoint { address, sessions: SessionServer::start(), can_switch: false };
        let other = |command: &mut Command| {
            let child = command.stdout(Stdio::null()).spawn().expect("HAProxy or Node is missing: run tests/run first");
            let running = RunningTarget { endpoint: endpoint(address), process: Process::Other(child) };
            harness::eventually("it listens", || TcpStream::connect(address).is_ok());
            running
        };
        match self {
            Self::Direct => RunningTarget { endpoint: endpoint(backend), process: Process::None },
            Self::Haproxy => {
                let file = folder.path().join("haproxy.cfg");
                let most = players + 20;
                let settings = format!(
                    "global\n maxconn {most}\nlisten game\n mode tcp\n timeout connect 1m\n timeout client 1h\n \
                     timeout server 1h\n bind {address}\n server lobby {backend}\n"
                );
                fs::write(&file, settings).unwrap();
                let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default());
                other(Command::new("haproxy").env("PATH", path).arg("-db").arg("-f").arg(file))
            }
            Self::Node => other(
                Command::new(peers_folder().join("node_modules/node/bin/node"))
                    .arg(peers_folder().join("proxy.mjs"))
                    .args([address.port(), backend.port()].map(|port| port.to_string())),
            ),
            Self::Plain => gatehouse(Setup::default()),
            Self::Rules => gatehouse(Setup::new(RULES).world("lobby", "museum: true")),
            Self::Soaking => gatehouse(Setup::online().and(RULES).world("lobby", "museum: true")),
            Self::Encrypted => gatehouse(Setup::online()),
            Self::Recompressing => gatehouse(Setup::online().and("recompress: true")),
        }
    }
}

enum Process {
    None,
    Ours(harness::Proxy),
    Other(Child),
}

pub struct RunningTarget {
    pub endpoint: Endpoint,
    process: Process,
}

impl RunningTarget {
    fn id(&self) -> Option<u32> {
        match &self.process {
            Process::None => None,
            Process::Ours(proxy) => Some(proxy.process.id()),
            Process::Other(child) => Some(child.id()),
        }
    }

    /// The user and kernel CPU time of the process's current threads.
    pub fn cpu(&self) -> Duration {
        let threads = self.id().into_iter().flat_map(|id| fs::read_dir(format!("/proc/{id}/task"))).flatten().flatten();
        let stats = threads.filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok());
        Duration::from_nanos(stats.filter_map(|stat| stat.split(' ').next()?.parse::<u64>().ok()).sum())
    }

    /// The resident memory, which excludes the kernel's socket buffers.
    pub fn kilobytes(&self) -> f64 {
        let status = self.id().and_then(|id| fs::read_to_string(format!("/proc/{id}/status")).ok()).unwrap_or_default();
        let kibibytes =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok());
        kibibytes.unwrap_or(0.0) * 1.024
    }

    pub fn descriptors(&self) -> usize {
        if let Process::Ours(proxy) = &self.process { proxy.descriptors() } else { 0 }
    }
}

impl Drop for RunningTarget {
    fn drop(&mut self) {
        if let Process::Other(child) = &mut self.process {
            _ = (child.kill(), child.wait());
        }
    }
}
