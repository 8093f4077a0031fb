//! A chunk reduced to its block entities and the blocks that a player's rules distinguish.

use std::sync::Arc;

use super::chunk::{Chunk, DimensionInfo, block_entity_at};
use crate::protocol::game::GameData;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::wire::{Reader, Writer};
use crate::protocol::{Decoded, Version, compression};

/// The blocks of one version that must be kept. Rules treat all the others alike.
#[derive(Debug, PartialEq, Eq)]
pub struct BlockFilter {
    /// A bit for each block, in the order of the version's table.
    bits: Box<[u8]>,
}

impl BlockFilter {
    pub fn new(version: Version, mut is_kept: impl FnMut(&'static str) -> bool) -> Self {
        let kept: Vec<_> = version.game().block_names().map(&mut is_kept).collect();
        let byte = |eight: &[bool]| eight.iter().rev().fold(0, |byte, is_kept| byte << 1 | u8::from(*is_kept));
        Self { bits: kept.chunks(8).map(byte).collect() }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bits
    }

    /// A mod's block is kept, so that it stays unknown.
    fn keeps(&self, game: &'static GameData, state: u32) -> bool {
        game.block_index(state).is_none_or(|index| self.bits[index / 8] >> (index % 8) & 1 == 1)
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        self.bits.iter().zip(&other.bits).all(|(own, other)| own & other == *other)
    }
}

/// Consecutive blocks in a chunk that have the same state.
struct Run {
    start: usize,
    length: usize,
    state: u32,
}

pub(super) struct Summary {
    pub filter: Arc<BlockFilter>,
    /// The runs, each as the gap before it, its length and its state, and then the block entities.
    deflated: Box<[u8]>,
    length: usize,
}

impl Summary {
    /// Fails unless the whole chunk has the layout that is expected.
    pub fn of(
        version: Version,
        chunk: &Chunk,
        dimension_info: DimensionInfo,
        filter: &Arc<BlockFilter>,
    ) -> Decoded<Self> {
        let block_entities = chunk.check(dimension_info)?;
        let mut runs = Vec::<Run>::new();
        let is_kept = |state| filter.keeps(version.game(), state);
        chunk.for_each_state(dimension_info, is_kept, |index, state| match runs.last_mut() {
            Some(run) if run.state == state && run.start + run.length == index => run.length += 1,
            _ => runs.push(Run { start: index, length: 1, state }),
        })?;
        let mut end = 0;
        let body = Writer::new().list(&runs, |body, run| {
            let gap = run.start - std::mem::replace(&mut end, run.start + run.length);
            body.size(gap).size(run.length).varint(run.state.cast_signed())
        });
        let body = body.raw(block_entities).into_bytes();
        Ok(Self { filter: filter.clone(), deflated: compression::deflate(&body)?.into(), length: body.len() })
    }

    pub fn size(&self) -> usize {
        self.deflated.len()
    }

    /// The bytes that [`state`] and [`data`] read.
    pub fn unpack(&self) -> Decoded<Vec<u8>> {
        compression::inflate(&self.deflated, self.length)
    }
}

/// Reads the runs, and returns the state at an index if it was kept.
fn read_runs(reader: &mut Reader, index: Option<usize>) -> Decoded<Option<u32>> {
    let mut end = 0;
    for _ in 0..reader.size()? {
        let start = end + reader.size()?;
        end = start + reader.size()?;
        let state = reader.varint()?.cast_unsigned();
        if index.is_some_and(|index| (start..end).contains(&index)) {
            return Ok(Some(state));
        }
    }
    Ok(None)
}

/// Returns `None` for a block that was not kept.
pub(super) fn state(unpacked: &[u8], position: BlockPosition, dimension_info: DimensionInfo) -> Decoded<Option<u32>> {
    read_runs(&mut Reader::new(unpacked), dimension_info.index_of(position)?)
}

/// The indexes of the kept blocks whose state is wanted.
pub(super) fn find(unpacked: &[u8], is_wanted: impl Fn(u32) -> bool) -> Decoded<Vec<usize>> {
    let mut reader = Reader::new(unpacked);
    let mut found = Vec::new();
    let mut end = 0;
    for _ in 0..reader.size()? {
        let start = end + reader.size()?;
        end = start + reader.size()?;
        if is_wanted(reader.varint()?.cast_unsigned()) {
            found.extend(start..end);
        }
    }
    Ok(found)
}

pub(super) fn data(version: Version, unpacked: &[u8], position: BlockPosition) -> Decoded<Box<[u8]>> {
    let mut reader = Reader::new(unpacked);
    read_runs(&mut reader, None)?;
    block_entity_at(version, reader, position)
}
