//! The blocks that the client has been shown: shared chunks, and what has changed in them since.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytes::Bytes;

use super::chunk::Chunk;
use super::shelf::{Shelved, shelve};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::wire::Reader;
use crate::protocol::{Clientbound, Decoded, Version};

/// The longest view distance shows 4,489.
const MAX_COLUMNS: usize = 5000;
/// For one player's changes, by a rough count. A column that would pass it is unknown until it is sent again.
const MAX_CHANGE_BYTES: usize = 4 << 20;
const BYTES_PER_CHANGE: usize = 32;

#[derive(Default)]
pub struct Blocks {
    /// The dimension's lowest block.
    floor: Option<i32>,
    columns: HashMap<[i32; 2], Column>,
    change_bytes: usize,
}

struct Column {
    chunk: Arc<Shelved>,
    states: HashMap<BlockPosition, u32>,
    /// Each block entity's kind and NBT, as they came.
    data: HashMap<BlockPosition, Box<[u8]>>,
    change_bytes: usize,
}

impl Column {
    fn unpacked(&self) -> Option<Bytes> {
        thread_local! {
            /// Questions about one chunk come in runs.
            static LAST: RefCell<(Weak<Shelved>, Option<Bytes>)> = RefCell::default();
        }
        LAST.with_borrow_mut(|last| {
            if last.0.as_ptr() != Arc::as_ptr(&self.chunk) {
                *last = (Arc::downgrade(&self.chunk), self.chunk.frame.clone().body().ok());
            }
            last.1.clone()
        })
    }
}

fn column_of([x, _, z]: BlockPosition) -> [i32; 2] {
    [x >> 4, z >> 4]
}

impl Blocks {
    pub(super) fn new(floor: Option<i32>) -> Self {
        Self { floor, ..Self::default() }
    }

    pub(super) fn state(&self, version: Version, position: BlockPosition) -> Option<u32> {
        let column = self.columns.get(&column_of(position))?;
        let original = || Chunk::decode(version, &column.unpacked()?).ok()?.state(position, self.floor?).ok();
        column.states.get(&position).copied().or_else(original)
    }

    /// What the client is told of a block entity, such as a sign's text.
    pub(super) fn data(&self, version: Version, position: BlockPosition) -> Option<Box<[u8]>> {
        let column = self.columns.get(&column_of(position))?;
        match column.data.get(&position) {
            Some(data) => Some(data.clone()),
            None if column.states.contains_key(&position) => Some(Box::default()),
            None => Chunk::decode(version, &column.unpacked()?).ok()?.data(position).ok().map(Box::from),
        }
    }

    pub(super) fn observe(&mut self, kind: Clientbound, frame: &mut Frame) -> Decoded<()> {
        if kind == Clientbound::MapChunk {
            let head = frame.head()?;
            let mut reader = Reader::new(&head);
            let place = [reader.i32()?, reader.i32()?];
            self.forget(place);
            if let Some(chunk) = (self.columns.len() < MAX_COLUMNS).then(|| shelve(frame)).flatten() {
                self.columns
                    .insert(place, Column { chunk, states: HashMap::new(), data: HashMap::new(), change_bytes: 0 });
            }
            return Ok(());
        }
        let body = frame.body()?;
        let mut reader = Reader::new(&body);
        match kind {
            Clientbound::UnloadChunk => {
                let (z, x) = (reader.i32()?, reader.i32()?);
                self.forget([x, z]);
            }
            Clientbound::BlockChange => self.set(reader.block_position()?, reader.varint()?.cast_unsigned()),
            Clientbound::TileEntityData => {
                let (position, nbt) = (reader.block_position()?, reader.rest());
                self.change(position, |column| {
                    let old = column.data.insert(position, nbt.into());
                    old.map_or(BYTES_PER_CHANGE + nbt.len(), |old| nbt.len().saturating_sub(old.len()))
                });
            }
            _ => {
                let section = reader.i64()?;
                let corner =
                    [section >> 42, section << 44 >> 44, section << 22 >> 42].map(|coordinate| coordinate as i32 * 16);
                for change in reader.list(Reader::varlong)? {
                    let within = [change >> 8, change, change >> 4].map(|bits| bits as i32 & 15);
                    self.set(std::array::from_fn(|axis| corner[axis] + within[axis]), (change >> 12) as u32);
                }
            }
        }
        Ok(())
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
