//! With the `azalea` feature, azalea too decodes the 26.1 packets that are received.

use std::fmt::Debug;
use std::io::Cursor;

use azalea_protocol::packets::{PROTOCOL_VERSION, ProtocolPacket, config, game, handshake, login, status};
use azalea_protocol::read::deserialize_packet;

/// Serverbound packets that azalea 0.16 misreads. The proxy builds none of them.
pub const MISREAD: [&str; 4] = ["attack", "pick_item_from_block", "spectate_entity", "vehicle_move"];

pub fn check(version: i32, state: &str, direction: &str, packet: &[u8]) -> Result<(), String> {
    match (state, direction) {
        _ if version != PROTOCOL_VERSION => Ok(()),
        ("handshaking", _) => whole::<handshake::ServerboundHandshakePacket>(packet),
        ("status", _) => whole::<status::ClientboundStatusPacket>(packet),
        ("login", "toClient") => whole::<login::ClientboundLoginPacket>(packet),
        ("login", _) => whole::<login::ServerboundLoginPacket>(packet),
        ("configuration", "toClient") => whole::<config::ClientboundConfigPacket>(packet),
        ("configuration", _) => whole::<config::ServerboundConfigPacket>(packet),
        (_, "toClient") => whole::<game::ClientboundGamePacket>(packet),
        _ => whole::<game::ServerboundGamePacket>(packet),
    }
}

fn whole<P: ProtocolPacket + Debug>(packet: &[u8]) -> Result<(), String> {
    let mut cursor = Cursor::new(packet);
    let decoded = deserialize_packet::<P>(&mut cursor).map_err(|error| error.to_string())?;
    if cursor.position() == packet.len() as u64 { Ok(()) } else { Err(format!("bytes are left after {decoded:?}")) }
}
