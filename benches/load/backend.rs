//! A server that answers with packets captured from a vanilla one.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpSocket, TcpStream};

use crate::harness::peers_folder;
use crate::wire::{PROTOCOL, THRESHOLD, Wire, clientbound, compressed_frame, prefixed, serverbound, varint};

/// The width in chunks of a view distance of ten. The view is sent in nine batches.
const VIEW: usize = 21;
pub const BATCHES: usize = 9;
pub const CHUNKS_PER_BATCH: usize = VIEW * VIEW / BATCHES;
/// The packets that answer each move, with the count of each kind.
const MIX: [(&str, usize); 5] = [
    ("rel_entity_move", 3),
    ("entity_move_look", 2),
    ("entity_head_rotation", 2),
    ("entity_velocity", 1),
    ("entity_metadata", 1),
];
/// The packets in `MIX`, plus the time packet and the move itself.
pub const PACKETS_PER_MOVE: usize = 11;

pub struct Traffic {
    welcome: Vec<u8>,
    mix: Vec<u8>,
    batches: Vec<Vec<u8>>,
}

fn captured(kind: &str) -> Vec<Vec<u8>> {
    let folder = peers_folder().join("node_modules/minecraft-packets/minecraft-packets/data/pc/1.20.1/from-server");
    let packets: Vec<_> =
        (1..).map_while(|number| std::fs::read(folder.join(format!("{kind}/{number}.raw"))).ok()).collect();
    assert!(!packets.is_empty(), "the captures are missing: run tests/run first");
    packets
}

fn answer(packets: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let time = [&[clientbound::TIME][..], &[0; 16]].concat();
    packets.into_iter().chain([time]).flat_map(|packet| compressed_frame(&packet)).collect()
}

impl Traffic {
    pub fn load() -> Self {
        let samples = captured("map_chunk");
        let chunk = |index: usize| {
            let mut chunk = samples[index % samples.len()].clone();
            let place = [index % VIEW, index / VIEW].map(|along| (along as i32 - VIEW as i32 / 2).to_be_bytes());
            chunk[1..9].copy_from_slice(place.as_flattened());
            chunk
        };
        let batch = |number| answer((0..CHUNKS_PER_BATCH).map(|index| chunk(number * CHUNKS_PER_BATCH + index)));
        Self {
            welcome: answer(["login", "declare_commands", "position"].map(|kind| captured(kind).remove(0))),
            mix: answer(MIX.into_iter().flat_map(|(kind, count)| captured(kind).into_iter().take(count))),
            batches: (0..BATCHES).map(batch).collect(),
        }
    }

    pub fn bytes_per_chunk(&self) -> usize {
        self.batches.iter().map(Vec::len).sum::<usize>() / (VIEW * VIEW)
    }

    pub fn listen(&'static self) -> io::Result<SocketAddr> {
        let socket = TcpSocket::new_v4()?;
        socket.bind(([127, 0, 0, 1], 0).into())?;
        let listener = socket.listen(4096)?;
        let address = listener.local_addr();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(self.serve(stream));
            }
        });
        address
    }

    async fn serve(&self, stream: TcpStream) -> io::Result<()> {
        let mut wire = Wire::new(stream)?;
        let _handshake = wire.receive().await?;
        let start = wire.receive().await?;
        let start = wire.body(&start);
        if start.is_empty() {
            let status = format!(r#"{{"version":{{"protocol":{PROTOCOL}}}}}"#);
            return wire.send(0, &[&prefixed(status.as_bytes())]).await;
        }
        let name = &start[1..][..start[0].into()];
        wire.send(3, &[&varint(THRESHOLD)]).await?;
        wire.is_compressed = true;
        wire.send(2, &[&[0; 16], &prefixed(name), &[0]]).await?;
        wire.send_frames(&self.welcome).await?;

        let mut keep_alive_timer = tokio::time::interval(Duration::from_secs(15));
        loop {
            tokio::select! {
                _ = keep_alive_timer.tick() => wire.send(clientbound::KEEP_ALIVE, &[&[1; 8]]).await?,
                packet = wire.receive() => match packet? {
                    packet if packet.id == Some(serverbound::MOVE) => wire.send_frames(&self.mix).await?,
                    packet if packet.id == Some(serverbound::PONG) => {
                        wire.send_frames(&self.batches[usize::from(wire.body(&packet)[3])]).await?
                    }
                    _ => {}
                },
            }
        }
    }
}
