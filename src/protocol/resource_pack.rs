//! The packets that load and unload a server's resource packs.

use uuid::Uuid;

use super::version::{V1_10, V1_20_2, V1_20_3};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, Version};

/// A resource pack that a backend offers. Before 1.20.3 there is one pack at a time, and the id is nil.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackOffer {
    pub id: Uuid,
    pub hash: String,
}

fn read_id(version: Version, reader: &mut Reader) -> Decoded<Uuid> {
    if version.since(V1_20_3) { reader.uuid() } else { Ok(Uuid::nil()) }
}

impl PackOffer {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let id = read_id(version, &mut reader)?;
        let _url = reader.string()?;
        Ok(Self { id, hash: reader.string_within(40)?.to_owned() })
    }

    /// Returns the reports that a client sends when it loads this pack.
    pub fn success_reports(&self, version: Version) -> Vec<Packet<Serverbound>> {
        let statuses: &[Status] = if version.since(V1_20_3) {
            &[Status::Accepted, Status::Downloaded, Status::Loaded]
        } else {
            &[Status::Accepted, Status::Loaded]
        };
        let report = |status: &Status| {
            Writer::new()
                .when(!version.since(V1_10), |body| body.string(&self.hash))
                .when(version.since(V1_20_3), |body| body.uuid(self.id))
                .varint(*status as i32)
                .packet(Serverbound::ResourcePackReceive)
        };
        statuses.iter().map(report).collect()
    }
}

#[derive(Clone, Copy)]
enum Status {
    Loaded = 0,
    Accepted = 3,
    Downloaded = 4,
}

/// What a client says about a pack.
pub struct PackReport {
    pub id: Uuid,
    pub loaded: bool,
}

impl PackReport {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        read_all(body, |reader| {
            let _hash = (!version.since(V1_10)).then(|| reader.string()).transpose()?;
            Ok(Self { id: read_id(version, reader)?, loaded: reader.varint()? == Status::Loaded as i32 })
        })
    }
}

/// Whether a client keeps its packs when it changes servers. Only 1.20.2 unloads them.
pub fn survives_switch(version: Version) -> bool {
    !version.is_in(V1_20_2..V1_20_3)
}

pub fn removal(id: Uuid) -> Packet<Clientbound> {
    Writer::new().optional(Some(id), Writer::uuid).packet(Clientbound::RemoveResourcePack)
}

/// Returns the pack that a backend removes, or `None` if it removes all packs.
pub fn read_removal(body: &[u8]) -> Decoded<Option<Uuid>> {
    read_all(body, |reader| reader.optional(Reader::uuid))
}
