//! An RCON client.
//!
//! The game treats the bytes of one read as one request, so only one request is in flight at a time. A request that may
//! have arrived is never sent again.

use std::io;

use serde::Deserialize;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{Mutex, MutexGuard};

use super::console::{ConsoleError, ConsoleRequest, MAX_REPLY, with_timeout};
use super::dialect::{ConsoleDialect, Software};
use super::probe::{self, ProbeConsole};
use crate::lang::address::Address;
use crate::protocol::forwarding::Secret;
use crate::yaml::duration::Period;
use crate::yaml::spelling::without_codes;

/// The server reads 1,460 bytes, of which 14 are framing.
const MAX_COMMAND: usize = 1446;
/// The server splits a longer reply into fragments of this many UTF-16 units.
const FRAGMENT_LEN: usize = 4096;

const FRAMING: usize = 10;

const RESPONSE: i32 = 0;
const COMMAND: i32 = 2;
const LOGIN: i32 = 3;

#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct RconSettings {
    pub address: Address,
    pub password: Secret,
    #[serde(default = "default_timeout")]
    pub timeout: Period,
}

fn default_timeout() -> Period {
    Period::seconds(10)
}

pub struct Rcon {
    pub settings: RconSettings,
    connection: Mutex<Option<Connection>>,
}

struct Connection<S = TcpStream> {
    stream: S,
    last_id: i32,
    /// A restart ends the connection, so the server is identified again.
    dialect: Option<ConsoleDialect>,
}

impl Rcon {
    pub fn new(settings: RconSettings) -> Self {
        Self { settings, connection: Mutex::default() }
    }

    pub(super) async fn dialect(&self) -> Result<ConsoleDialect, ConsoleError> {
        let asking = async {
            let (mut slot, mut connection) = self.connect().await?;
            let dialect = connection.dialect().await?;
            *slot = Some(connection);
            Ok(dialect)
        };
        with_timeout(self.settings.timeout.0, asking).await.map_err(ConsoleError::not_sent)
    }

    /// Takes the connection out of its slot, so that a failure or timeout drops it instead of leaving it out of sync.
    async fn connect(&self) -> io::Result<(MutexGuard<'_, Option<Connection>>, Connection)> {
        let mut slot = self.connection.lock().await;
        let connection = match slot.take().filter(Connection::is_idle) {
            Some(connection) => connection,
            None => Connection::open(&self.settings).await?,
        };
        Ok((slot, connection))
    }

    pub(super) async fn exchange(&self, request: ConsoleRequest<'_>) -> Result<String, ConsoleError> {
        let timeout = self.settings.timeout.0;
        let preparing = async {
            let (slot, mut connection) = self.connect().await?;
            let dialect = if request.is_vanilla { Some(connection.dialect().await?) } else { None };
            Ok((slot, connection, dialect))
        };
        let (mut slot, mut connection, dialect) =
            with_timeout(timeout, preparing).await.map_err(ConsoleError::not_sent)?;
        let command = match request.to_command_line(dialect, MAX_COMMAND) {
            Ok(command) => command,
            Err(refusal) => {
                *slot = Some(connection);
                return Err(refusal);
            }
        };
        let running = with_timeout(request.timeout.unwrap_or(timeout), connection.run(&command));
        let reply = running.await.map_err(ConsoleError::in_doubt)?;
        *slot = Some(connection);
        Ok(reply)
    }
}

impl Connection {
    async fn open(settings: &RconSettings) -> io::Result<Self> {
        let stream = TcpStream::connect((settings.address.host.as_str(), settings.address.port)).await?;
        stream.set_nodelay(true)?;
        Self::log_in(stream, &settings.password).await
    }

    /// Returns `false` if the server has closed the connection, as it does when it restarts.
    fn is_idle(&self) -> bool {
        self.stream.try_read(&mut [0]).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> ProbeConsole for Connection<S> {
    async fn ask(&mut self, command: &str) -> io::Result<String> {
        self.run(command).await
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Connection<S> {
    async fn log_in(stream: S, password: &Secret) -> io::Result<Self> {
        let mut connection = Self { stream, last_id: 0, dialect: None };
        let login = connection.send(LOGIN, password.expose()).await?;
        loop {
            match connection.receive().await? {
                // Some servers send an empty response first.
                (_, RESPONSE, _) => {}
                (id, COMMAND | LOGIN, _) if id == login => return Ok(connection),
                _ => {
                    return Err(io::Error::other(
                        "the password was refused; compare it with rcon.password in server.properties",
                    ));
                }
            }
        }
    }

    async fn dialect(&mut self) -> io::Result<ConsoleDialect> {
        let dialect = match self.dialect.filter(|known| known.software != Software::Unknown) {
            Some(known) => known,
            None => probe::identify(self).await?,
        };
        Ok(*self.dialect.insert(dialect))
    }

    async fn run(&mut self, command: &str) -> io::Result<String> {
        let request = self.send(COMMAND, command).await?;
        let (mut reply, mut end) = (Vec::new(), None);
        loop {
            let (id, _, fragment) = self.receive().await?;
            if Some(id) == end {
                break;
            }
            if id != request || reply.len() + fragment.len() > MAX_REPLY {
                return Err(io::Error::other(if id == request {
                    "the reply is over 1 MiB"
                } else {
                    "the reply was for a different request"
                }));
            }
            let may_continue = fragment.len() >= FRAGMENT_LEN
                && String::from_utf8_lossy(&fragment).encode_utf16().count() <= FRAGMENT_LEN;
            reply.extend(fragment);
            match end {
                // Nothing marks the last fragment, but the answer to a second request comes after it.
                None if may_continue => end = Some(self.send(COMMAND, "").await?),
                None => break,
                Some(_) => {}
            }
        }
        Ok(without_codes(&String::from_utf8_lossy(&reply), &['§']).trim().to_owned())
    }

    async fn send(&mut self, kind: i32, body: &str) -> io::Result<i32> {
        self.last_id = self.last_id % i32::MAX + 1;
        let head = [(body.len() + FRAMING) as i32, self.last_id, kind].map(i32::to_le_bytes);
        self.stream.write_all(&[head.as_flattened(), body.as_bytes(), &[0, 0]].concat()).await?;
        Ok(self.last_id)
    }

    async fn receive(&mut self) -> io::Result<(i32, i32, Vec<u8>)> {
        let length = self.stream.read_u32_le().await? as usize;
        if !(FRAMING..=FRAMING + MAX_REPLY).contains(&length) {
            return Err(io::Error::other("the answer is not RCON, or is over 1 MiB"));
        }
        let (id, kind, mut body) =
            (self.stream.read_i32_le().await?, self.stream.read_i32_le().await?, vec![0; length - 8]);
        self.stream.read_exact(&mut body).await?;
        body.retain(|&byte| byte != 0);
        Ok((id, kind, body))
    }
}

/// Logs in to a server that sends these bytes, and runs commands there until it fails.
#[cfg(any(test, fuzzing))]
pub fn fuzz_rcon_replies(server: &[u8]) {
    let conversation = std::pin::pin!(async {
        let mut connection = Connection::log_in(tokio::io::join(server, Vec::new()), &Secret::new("secret")).await?;
        connection.dialect().await?;
        while connection.run("list").await?.len() <= 3 * MAX_REPLY {}
        io::Result::Ok(())
    });
    let outcome = conversation.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    assert!(matches!(outcome, std::task::Poll::Ready(Err(_))));
}
