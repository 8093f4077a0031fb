//! The blocks that the client has been shown: shared chunks, and what has changed in them since.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytes::Bytes;

use super::chunk::{Chunk, Heading, Terrain, old_kind};
use super::shelf::{Shelved, shelve};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::version::{V1_16_2, V1_20, V1_20_2};
use crate::protocol::wire::{Reader, Writer};
use crate::protocol::{Clientbound, Decoded, Phase, Version};

/// The longest view distance shows 4,489.
const MAX_COLUMNS: usize = 5000;
/// For one player's changes, by a rough count. A column that would pass it is unknown until it is sent again.
const MAX_CHANGE_BYTES: usize = 4 << 20;
const BYTES_PER_CHANGE: usize = 32;

#[derive(Default)]
pub struct Blocks {
    terrain: Terrain,
    columns: HashMap<[i32; 2], Column>,
    change_bytes: usize,
}

struct Column {
    chunk: Arc<Shelved>,
    /// Packets that have replaced whole sections since, each with those that are still its own.
    patches: Vec<(u16, Arc<Shelved>)>,
    states: HashMap<BlockPosition, u32>,
    /// Each block entity's kind and NBT, as they came.
    data: HashMap<BlockPosition, Box<[u8]>>,
    change_bytes: usize,
}

fn section_bit(y: i32) -> u16 {
    u32::try_from(y >> 4).ok().and_then(|section| 1_u16.checked_shl(section)).unwrap_or(0)
}

impl Column {
    /// Asks the packet that a block came in.
    fn read<T>(
        &self,
        version: Version,
        terrain: Terrain,
        position: BlockPosition,
        ask: impl FnOnce(Chunk) -> Decoded<T>,
    ) -> Option<T> {
        let patch = self.patches.iter().find(|(sections, _)| sections & section_bit(position[1]) != 0);
        let packet = patch.map_or(&self.chunk, |(_, packet)| packet);
        let is_bulk = version.kind(Phase::Play, packet.frame.id()) == Some(Clientbound::MapChunkBulk);
        // A bulk packet was checked when it came.
        let is_exact = |body: &Bytes| is_bulk || Chunk::decode(version, body).and_then(|it| it.check(terrain)).is_ok();
        let body = unpacked(packet, is_exact)?;
        let chunk = match is_bulk {
            true => {
                Chunk::in_bulk(version, &body).ok()?.into_iter().find(|(place, _)| *place == column_of(position))?.1
            }
            false => Chunk::decode(version, &body).ok()?,
        };
        ask(chunk).ok()
    }

    fn patch(&mut self, sections: u16, packet: Arc<Shelved>) {
        self.patches.iter_mut().for_each(|(own, _)| *own &= !sections);
        self.patches.push((sections, packet));
        self.patches.retain(|(own, _)| *own != 0);
        self.states.retain(|[_, y, _], _| sections & section_bit(*y) == 0);
        self.data.retain(|[_, y, _], _| sections & section_bit(*y) == 0);
    }
}

fn unpacked(packet: &Arc<Shelved>, is_exact: impl FnOnce(&Bytes) -> bool) -> Option<Bytes> {
    thread_local! {
        /// Questions about one chunk come in runs.
        static LAST: RefCell<(Weak<Shelved>, Option<Bytes>)> = RefCell::default();
    }
    LAST.with_borrow_mut(|last| {
        if last.0.as_ptr() != Arc::as_ptr(packet) {
            *last = (Arc::downgrade(packet), packet.frame.clone().body().ok().filter(is_exact));
        }
        last.1.clone()
    })
}

fn column_of([x, _, z]: BlockPosition) -> [i32; 2] {
    [x >> 4, z >> 4]
}

impl Blocks {
    pub(super) fn new(terrain: Terrain) -> Self {
        Self { terrain, ..Self::default() }
    }

    pub(super) fn state(&self, version: Version, position: BlockPosition) -> Option<u32> {
        let column = self.columns.get(&column_of(position))?;
        column
            .states
            .get(&position)
            .copied()
            .or_else(|| column.read(version, self.terrain, position, |chunk| chunk.state(position, self.terrain)))
    }

    /// What the client is told of a block entity, such as a sign's text.
    pub(super) fn data(&self, version: Version, position: BlockPosition) -> Option<Box<[u8]>> {
        let column = self.columns.get(&column_of(position))?;
        match column.data.get(&position) {
            Some(data) => Some(data.clone()),
            None if column.states.contains_key(&position) => Some(Box::default()),
            None => column.read(version, self.terrain, position, |chunk| chunk.data(position)),
        }
    }

    pub(super) fn observe(&mut self, version: Version, kind: Clientbound, frame: &mut Frame) -> Decoded<()> {
        if kind == Clientbound::MapChunk {
            let Heading { place, patches, unloads } = Heading::decode(version, &mut Reader::new(&frame.head::<13>()?))?;
            match (patches, (!unloads).then(|| shelve(frame)).flatten()) {
                (Some(sections), Some(packet)) => {
                    self.columns.get_mut(&place).into_iter().for_each(|column| column.patch(sections, packet.clone()))
                }
                (_, packet) => self.load(place, packet),
            }
            return Ok(());
        }
        let body = frame.body()?;
        let mut reader = Reader::new(&body);
        match kind {
            Clientbound::MapChunkBulk => {
                let packet = shelve(frame);
                Chunk::in_bulk(version, &body)?.into_iter().for_each(|(place, _)| self.load(place, packet.clone()));
                return Ok(());
            }
            Clientbound::UnloadChunk => {
                let (first, second) = (reader.i32()?, reader.i32()?);
                self.forget(if version.since(V1_20_2) { [second, first] } else { [first, second] });
            }
            Clientbound::BlockChange => self.set(reader.block_position(version)?, reader.varint()?.cast_unsigned()),
            Clientbound::TileEntityData => {
                let position = reader.block_position(version)?;
                let data = reader.span(|reader| reader.varint().and_then(|_kind| reader.skip_nbt(version)))?;
                self.set_data(position, data);
            }
            // Kept in the form that it took in 1.9.3.
            Clientbound::UpdateSign => {
                let position = reader.block_position(version)?;
                let lines = (1..=4)
                    .map(|line| Ok((format!("Text{line}"), reader.string()?)))
                    .collect::<Decoded<HashMap<_, _>>>()?;
                self.set_data(position, &Writer::new().u8(old_kind("sign")).nbt(version, &lines).into_bytes());
            }
            _ if version.since(V1_16_2) => {
                let (section, _keeps_light) = (reader.i64()?, reader.take((!version.since(V1_20)).into())?);
                let corner =
                    [section >> 42, section << 44 >> 44, section << 22 >> 42].map(|coordinate| coordinate as i32 * 16);
                for change in reader.list(Reader::varlong)? {
                    let within = [change >> 8, change, change >> 4].map(|bits| bits as i32 & 15);
                    self.set(std::array::from_fn(|axis| corner[axis] + within[axis]), (change >> 12) as u32);
                }
            }
            _ => {
                let (x, z) = (reader.i32()? << 4, reader.i32()? << 4);
                for (column, y, state) in
                    reader.list(|change| Ok((i32::from(change.u8()?), change.u8()?, change.varint()?)))?
                {
                    self.set([x | column >> 4, y.into(), z | column & 15], state.cast_unsigned());
                }
            }
        }
        reader.finish()
    }

    pub(super) fn forget_all(&mut self) {
        *self = Self::new(self.terrain);
    }

    /// With no packet, the column is unknown.
    fn load(&mut self, place: [i32; 2], packet: Option<Arc<Shelved>>) {
        self.forget(place);
        if let Some(chunk) = packet.filter(|_| self.columns.len() < MAX_COLUMNS) {
            let (patches, states, data) = Default::default();
            self.columns.insert(place, Column { chunk, patches, states, data, change_bytes: 0 });
        }
    }

    fn set_data(&mut self, position: BlockPosition, data: &[u8]) {
        self.change(position, |column| {
            let old = column.data.insert(position, data.into());
            old.map_or(BYTES_PER_CHANGE + data.len(), |old| data.len().saturating_sub(old.len()))
        });
    }

    fn set(&mut self, position: BlockPosition, state: u32) {
        self.change(position, |column| {
            column.data.remove(&position);
            if column.states.insert(position, state).is_none() { BYTES_PER_CHANGE } else { 0 }
        });
    }

    /// `change` returns how much it has made the column grow.
    fn change(&mut self, position: BlockPosition, change: impl FnOnce(&mut Column) -> usize) {
        let Some(column) = self.columns.get_mut(&column_of(position)) else { return };
        let growth = change(column);
        column.change_bytes += growth;
        self.change_bytes += growth;
        if self.change_bytes > MAX_CHANGE_BYTES {
            self.forget(column_of(position));
        }
    }

    fn forget(&mut self, place: [i32; 2]) {
        self.change_bytes -= self.columns.remove(&place).map_or(0, |column| column.change_bytes);
    }
}
