//! One simulated player, who runs the tasks that are sent to its handle.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use aws_lc_rs::rsa::{Pkcs1PublicEncryptingKey, PublicEncryptingKey};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, MissedTickBehavior};

use crate::backend::{BATCHES, CHUNKS_PER_BATCH, PACKETS_PER_MOVE};
use crate::harness::SessionServer;
use crate::wire::{PROTOCOL, Wire, clientbound, prefixed, serverbound, varint};

pub const TICK: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Endpoint {
    pub address: SocketAddr,
    pub sessions: SessionServer,
    /// Whether the target has `/server`. Without it, a switch is a new connection.
    pub can_switch: bool,
}

#[derive(Clone, Copy)]
pub enum Task {
    /// Sends a move in each tick. A move that is not answered within its tick delays the next one.
    Walk {
        from: Instant,
        until: Instant,
    },
    /// Loads a whole view, and keeps loading chunks until `until`.
    LoadChunks {
        until: Instant,
    },
    Switch,
}

/// How long each move, batch of chunks or switch took.
type Times = io::Result<Vec<Duration>>;

pub struct PlayerHandle(mpsc::Sender<(Task, oneshot::Sender<Times>)>);

impl PlayerHandle {
    /// Starts a task at once, without waiting for the future to be polled.
    pub fn task(&self, task: Task) -> impl Future<Output = Times> + use<> {
        let (reply, times) = oneshot::channel();
        _ = self.0.try_send((task, reply));
        async { times.await.unwrap_or_else(|_| Err(io::Error::other("a player was disconnected"))) }
    }
}

struct Player {
    wire: Wire,
    endpoint: Endpoint,
    name: String,
    is_away: bool,
}

pub async fn join(endpoint: Endpoint, name: String) -> io::Result<PlayerHandle> {
    let mut player = Player::log_in(endpoint, name).await?;
    let (handle, mut tasks) = mpsc::channel(1);
    let handle = PlayerHandle(handle);
    tokio::spawn(async move {
        loop {
            tokio::select! {
                task = tasks.recv() => match task {
                    Some((task, reply)) => drop(reply.send(player.run_task(task).await)),
                    None => return io::Result::Ok(()),
                },
                packet = player.wire.receive() => player.keep_alive(&packet?).await?,
            }
        }
    });
    Ok(handle)
}

impl Player {
    async fn log_in(endpoint: Endpoint, name: String) -> io::Result<Self> {
        let mut wire = Wire::new(TcpStream::connect(endpoint.address).await?)?;
        wire.send(0, &[&varint(PROTOCOL as usize), &prefixed(b"localhost"), &[0, 0, 2]]).await?;
        wire.send(0, &[&prefixed(name.as_bytes()), &[0]]).await?;
        loop {
            let packet = wire.receive().await?;
            match (packet.id, wire.body(&packet)) {
                (Some(1), request) => {
                    // The request has an empty server id, a key with a two-byte length, and a four-byte token.
                    let der = &request[3..request.len() - 5];
                    let token = &request[request.len() - 4..];
                    let secret = fastrand::u128(..).to_le_bytes();
                    endpoint.sessions.join(&name, &secret, der);
                    let key = Pkcs1PublicEncryptingKey::new(PublicEncryptingKey::from_der(der).unwrap()).unwrap();
                    let seal = |plain: &[u8]| prefixed(key.encrypt(plain, &mut [0; 256]).unwrap());
                    wire.send(1, &[&seal(&secret), &seal(token)]).await?;
                    wire.encrypt(secret);
                }
                (Some(2), _) => break,
                (Some(3), _) => wire.is_compressed = true,
                (_, reason) => return Err(io::Error::other(String::from_utf8_lossy(&reason))),
            }
        }
        let mut player = Self { wire, endpoint, name, is_away: false };
        player.arrive().await.map(|()| player)
    }

    async fn arrive(&mut self) -> io::Result<()> {
        self.read_response().await?;
        self.wire.send(serverbound::CONFIRM_TELEPORT, &[&[1]]).await
    }

    async fn keep_alive(&mut self, packet: &crate::wire::Packet) -> io::Result<()> {
        let answer = match packet.id {
            Some(clientbound::KEEP_ALIVE) => serverbound::KEEP_ALIVE,
            Some(clientbound::PING) => serverbound::PONG,
            _ => return Ok(()),
        };
        self.wire.send(answer, &[&self.wire.body(packet)]).await
    }

    /// Returns how many packets came before the end of the backend's answer.
    async fn read_response(&mut self) -> io::Result<usize> {
        let mut count = 0;
        loop {
            let packet = self.wire.receive().await?;
            match packet.id {
                Some(clientbound::TIME) => return Ok(count),
                Some(clientbound::KEEP_ALIVE | clientbound::PING) => self.keep_alive(&packet).await?,
                _ => count += 1,
            }
        }
    }

    async fn ask(&mut self, id: u8, fields: &[&[u8]], expected: usize) -> io::Result<Duration> {
        let start = Instant::now();
        self.wire.send(id, fields).await?;
        match self.read_response().await? {
            count if count < expected => Err(io::Error::other(format!("{count} of {expected} packets came"))),
            _ => Ok(start.elapsed()),
        }
    }

    async fn run_task(&mut self, task: Task) -> Times {
        let mut times = Vec::new();
        match task {
            Task::Walk { from, until } => {
                let mut ticks = tokio::time::interval_at(from, TICK);
                ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
                while ticks.tick().await.max(Instant::now()) < until {
                    let place = [(times.len() % 100) as f64 * 0.2, 97.0, 0.5].map(f64::to_be_bytes);
                    times.push(self.ask(serverbound::MOVE, &[place.as_flattened(), &[1]], PACKETS_PER_MOVE - 2).await?);
                }
            }
            Task::LoadChunks { until } => {
                while times.len() < BATCHES || Instant::now() < until {
                    let batch = ((times.len() % BATCHES) as i32).to_be_bytes();
                    times.push(self.ask(serverbound::PONG, &[&batch], CHUNKS_PER_BATCH).await?);
                }
            }
            Task::Switch => {
                let start = Instant::now();
                if self.endpoint.can_switch {
                    self.is_away ^= true;
                    let command = prefixed(if self.is_away { b"server other" } else { b"server lobby" });
                    self.wire.send(serverbound::COMMAND, &[&command, &[0; 21]]).await?;
                    self.arrive().await?;
                } else {
                    *self = Self::log_in(self.endpoint.clone(), self.name.clone()).await?;
                }
                times.push(start.elapsed());
            }
        }
        Ok(times)
    }
}
