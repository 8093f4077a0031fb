//! A request that the client answers only after it has applied every earlier packet.
//!
//! A keep-alive cannot do this job, because the client answers it on the network thread. The main thread answers a
//! ping, and before 1.17 it answers a refused window transaction.

use super::version::V1_17;
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, Version};

/// The first three bytes of the proxy's ping ids. Anti-cheats use ids that fit in 16 bits, and ViaVersion sets bit 30.
const PING_PREFIX: [u8; 3] = [0x27, 0x47, 0x48];
/// The player's own window, and the high byte of an action number that is far from the numbers of clicks.
const TRANSACTION_PREFIX: [u8; 2] = [0, 0x81];

pub fn packet(version: Version, id: u8) -> Packet<Clientbound> {
    if version.since(V1_17) {
        return Writer::new().raw(&PING_PREFIX).u8(id).packet(Clientbound::Ping);
    }
    let is_accepted = false;
    Writer::new().raw(&TRANSACTION_PREFIX).u8(id).bool(is_accepted).packet(Clientbound::Transaction)
}

/// Returns the id in a client's pong or transaction, or `None` if the packet answers a backend.
pub fn read_answer(kind: Serverbound, body: &[u8]) -> Decoded<Option<u8>> {
    let bytes: [u8; 4] = read_all(body, Reader::array)?;
    let prefix: &[u8] = if kind == Serverbound::Pong { &PING_PREFIX } else { &TRANSACTION_PREFIX };
    Ok(bytes.starts_with(prefix).then(|| bytes[prefix.len()]))
}
