//! An RCON client.
//!
//! The game's server takes whatever one read gives it for one request, so only one is ever under way. A request
//! that may have arrived is never sent again.

use std::io;
use std::time::Duration;

use serde::Deserialize;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Mutex;
use tokio::time::timeout;

use super::dialect::Dialect;
use crate::logic::address::Address;
use crate::logic::duration::Period;
use crate::logic::spelling::without_codes;
use crate::protocol::forwarding::Secret;

/// The server reads 1,460 bytes, of which 14 are framing.
const MAX_COMMAND: usize = 1446;
/// A longer reply is cut into pieces of this many UTF-16 units.
const PIECE: usize = 4096;
const MAX_REPLY: usize = 1 << 20;
const FRAMING: usize = 10;

const RESPONSE: i32 = 0;
const COMMAND: i32 = 2;
const LOGIN: i32 = 3;

#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct RconSettings {
    pub address: Address,
    pub password: Secret,
    #[serde(default = "usual_timeout")]
    pub timeout: Period,
}

fn usual_timeout() -> Period {
    Period::seconds(10)
}

#[derive(Debug, thiserror::Error)]
pub enum ConsoleError {
    #[error("the command was not sent: {0}")]
    NotSent(String),
    /// It may have run.
    #[error("the command was sent, but {0}")]
    InDoubt(String),
    #[error("the command was not sent: the server is older than 1.13, where it would mean something else")]
    TooOld,
}

pub struct Console {
    pub settings: RconSettings,
    connection: Mutex<Option<Connection>>,
}

struct Connection<S = TcpStream> {
    stream: S,
    last_id: i32,
    /// Once that is known.
    dialect: Option<Dialect>,
}

impl Console {
    pub fn new(settings: RconSettings) -> Self {
        Self { settings, connection: Mutex::default() }
    }

    /// The reply, without formatting codes.
    pub async fn run(&self, command: &str) -> Result<String, ConsoleError> {
        self.exchange(command, false).await
    }

    /// Runs one of the game's own commands, even where a plugin has taken its name.
    pub async fn run_vanilla(&self, command: &str) -> Result<String, ConsoleError> {
        self.exchange(command, true).await
    }

    async fn exchange(&self, command: &str, is_vanilla: bool) -> Result<String, ConsoleError> {
        let patience = self.settings.timeout.0;
        let preparing = async {
            let mut slot = self.connection.lock().await;
            // Taken out, so that a failure or a timeout halfway leaves no connection out of step.
            let mut connection = match slot.take().filter(Connection::is_idle) {
                Some(connection) => connection,
                None => Connection::open(&self.settings).await?,
            };
            let spelled =
                if is_vanilla { connection.dialect().await?.spell(command) } else { Some(command.to_owned()) };
            Ok((slot, connection, spelled))
        };
        let (mut slot, mut connection, command) = in_time(patience, preparing).await.map_err(ConsoleError::NotSent)?;
        let Some(command) = command else {
            *slot = Some(connection);
            return Err(ConsoleError::TooOld);
        };
        if command.len() > MAX_COMMAND || command.contains(char::is_control) {
            *slot = Some(connection);
            return Err(ConsoleError::NotSent(format!("a command is one line of at most {MAX_COMMAND} bytes")));
        }
        let reply = in_time(patience, connection.run(&command)).await.map_err(ConsoleError::InDoubt)?;
        *slot = Some(connection);
        Ok(reply)
    }
}

async fn in_time<T>(patience: Duration, work: impl Future<Output = io::Result<T>>) -> Result<T, String> {
    match timeout(patience, work).await {
        Ok(outcome) => outcome.map_err(|error| error.to_string()),
        Err(_) => Err(format!("no answer came in {}", Period(patience))),
    }
}

impl Connection {
    async fn open(settings: &RconSettings) -> io::Result<Self> {
        let stream = TcpStream::connect((settings.address.host.as_str(), settings.address.port)).await?;
        stream.set_nodelay(true)?;
        Self::log_in(stream, &settings.password).await
    }

    /// `false` if the server has hung up, as it does when it restarts.
    fn is_idle(&self) -> bool {
        self.stream.try_read(&mut [0]).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Connection<S> {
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

    async fn dialect(&mut self) -> io::Result<Dialect> {
        let dialect = match self.dialect {
            Some(known) => known,
            None => Dialect::of(&self.run(Dialect::PROBE).await?),
        };
        Ok(*self.dialect.insert(dialect))
    }

    async fn run(&mut self, command: &str) -> io::Result<String> {
        let request = self.send(COMMAND, command).await?;
        let (mut reply, mut end) = (Vec::new(), None);
        loop {
            let (id, _, piece) = self.receive().await?;
            if Some(id) == end {
                break;
            }
            if id != request || reply.len() + piece.len() > MAX_REPLY {
                return Err(io::Error::other(if id == request {
                    "the reply is over 1 MiB"
                } else {
                    "another reply came"
                }));
            }
            let may_go_on = piece.len() >= PIECE && String::from_utf8_lossy(&piece).encode_utf16().count() <= PIECE;
            reply.extend(piece);
            match end {
                // Nothing marks the last piece, but the answer to a second request comes after it.
                None if may_go_on => end = Some(self.send(COMMAND, "").await?),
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
pub fn converse_with(server: &[u8]) {
    let conversation = std::pin::pin!(async {
        let mut connection = Connection::log_in(tokio::io::join(server, Vec::new()), &Secret::new("secret")).await?;
        connection.dialect().await?;
        while connection.run("list").await?.len() <= 3 * MAX_REPLY {}
        io::Result::Ok(())
    });
    let outcome = conversation.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    assert!(matches!(outcome, std::task::Poll::Ready(Err(_))));
}
