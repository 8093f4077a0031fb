//! Formats packets as lines for an operator to read.

use super::frame::Frame;
use super::{PacketKind, Phase, Version};

/// A packet's name and size, and with the `azalea` feature its fields.
pub fn describe<K: PacketKind>(version: Version, phase: Phase, frame: &Frame) -> String {
    let name = match version.kind::<K>(phase, frame.id()) {
        Some(kind) => format!("{kind:?}"),
        None => format!("{:#04x}", frame.id()),
    };
    let line = format!("{} {phase} {name} ({} bytes)", if K::CLIENTBOUND { "<-" } else { "->" }, frame.size());
    #[cfg(feature = "azalea")]
    if let Some(fields) = azalea::fields::<K>(version, phase, frame.clone()) {
        return format!("{line} {fields}");
    }
    line
}

#[cfg(feature = "azalea")]
mod azalea {
    use std::fmt::Debug;
    use std::io::Cursor;

    use azalea_protocol::packets::{PROTOCOL_VERSION, ProtocolPacket, config, game};

    use super::{Frame, PacketKind, Phase, Version};

    /// A chunk prints as hundreds of kilobytes.
    const MAX_LINE: usize = 2000;

    /// Returns `None` for versions that azalea does not support.
    pub fn fields<K: PacketKind>(version: Version, phase: Phase, mut frame: Frame) -> Option<String> {
        if version.protocol() != PROTOCOL_VERSION {
            return None;
        }
        let (id, body) = (frame.id().cast_unsigned(), frame.body().ok()?);
        let fields = match (phase, K::CLIENTBOUND) {
            (Phase::Login, _) => return None,
            (Phase::Configuration, true) => decode::<config::ClientboundConfigPacket>(id, &body),
            (Phase::Configuration, false) => decode::<config::ServerboundConfigPacket>(id, &body),
            (Phase::Play, true) => decode::<game::ClientboundGamePacket>(id, &body),
            (Phase::Play, false) => decode::<game::ServerboundGamePacket>(id, &body),
        };
        let fields = fields.replace(char::is_control, " ");
        let cut = fields.floor_char_boundary(MAX_LINE);
        Some(format!("{}{}", &fields[..cut], if cut < fields.len() { "…" } else { "" }))
    }

    fn decode<P: ProtocolPacket + Debug>(id: u32, body: &[u8]) -> String {
        match P::read(id, &mut Cursor::new(body)) {
            Ok(packet) => format!("{packet:?}"),
            Err(error) => format!("not decoded: {error}"),
        }
    }
}
