//! A real HAProxy in front of some proxies.

use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::{eventually, free_address};

pub struct Haproxy {
    pub address: SocketAddr,
    process: Child,
    _folder: TempDir,
}

impl Haproxy {
    /// Each entry of `servers` is an address, followed by any HAProxy options.
    pub fn start(connections: usize, servers: impl IntoIterator<Item = String>) -> Self {
        let address = free_address();
        let folder = tempfile::tempdir().unwrap();
        let servers: String = servers
            .into_iter()
            .zip(1..)
            .map(|(server, number)| format!(" server proxy{number} {server} check\n"))
            .collect();
        let defaults = "timeout connect 9s\n timeout client 1h\n timeout server 1h\n retries 3\n option redispatch 1";
        let config = format!(
            "global\n maxconn {connections}\ndefaults\n {defaults}\nlisten game\n bind {address}\n balance roundrobin\n{servers}"
        );
        std::fs::write(folder.path().join("haproxy.cfg"), config).unwrap();
        let mut command = Command::new("haproxy");
        let process = command
            .args(["-db", "-f", "haproxy.cfg"])
            .current_dir(&folder)
            .stderr(Stdio::null())
            .spawn()
            .expect("use tests/run");
        let haproxy = Self { address, process, _folder: folder };
        eventually("HAProxy listens", || TcpStream::connect(address).is_ok());
        haproxy
    }
}

impl Drop for Haproxy {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
