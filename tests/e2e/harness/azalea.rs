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
        ("handshaking", _) => decode_fully::<handshake::ServerboundHandshakePacket>(packet),
        ("status", _) => decode_fully::<status::ClientboundStatusPacket>(packet),
        ("login", "toClient") => decode_fully::<login::ClientboundLoginPacket>(packet),
        ("login", _) => decode_fully::<login::ServerboundLoginPacket>(packet),
        ("configuration", "toClient") => decode_fully::<config::ClientboundConfigPacket>(packet),
        ("configuration", _) => decode_fully::<config::ServerboundConfigPacket>(packet),
        (_, "toClient") => decode_fully::<game::ClientboundGamePacket>(packet),
        _ => decode_fully::<game::ServerboundGamePacket>(packet),
    }
}

fn decode_fully<P: ProtocolPacket + Debug>(packet: &[u8]) -> Result<(), String> {
    let mut cursor = Cursor::new(packet);
    let decoded = deserialize_packet::<P>(&mut cursor).map_err(|error| error.to_string())?;
    if cursor.position() == packet.len() as u64 { Ok(()) } else { Err(format!("bytes are left after {decoded:?}")) }
}
