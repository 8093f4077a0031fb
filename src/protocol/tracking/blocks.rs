//! The blocks that the client has been shown: shared chunks, and what has changed in them since.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};

use bytes::Bytes;

use super::chunk::{Chunk, ChunkHeader, DimensionInfo, legacy_block_entity_id};
use super::chunk_cache::{CHUNK_CACHE, CacheKey, Content, Entry, Priority};
use super::chunk_summary::{self, BlockFilter, Summary};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::version::{V1_16_2, V1_20, V1_20_2};
use crate::protocol::wire::{Reader, Writer};
use crate::protocol::{Clientbound, Decoded, Malformed, Phase, Version, block_resync};

/// The longest view distance shows 4,489 columns.
const MAX_COLUMNS: usize = 5000;
/// The approximate limit on one player's block changes. A column that exceeds it is unknown until it is sent again.
const MAX_CHANGE_BYTES: usize = 4 << 20;
const BYTES_PER_CHANGE: usize = 32;

type ChunkPosition = [i32; 2];

#[derive(Default)]
pub struct Blocks {
    dimension_info: DimensionInfo,
    columns: HashMap<ChunkPosition, Column>,
    change_bytes: usize,
    /// The size of the cache's entries that these columns hold.
    held_bytes: usize,
    /// The filter is computed only once the cache is short of room.
    filter: Option<Arc<BlockFilter>>,
    may_have_gaps: bool,
    /// The columns that have been searched for hoppers since they last changed. Only a museum searches.
    searched: HashSet<ChunkPosition>,
}

/// There can be a million columns, so the rarely used changes are boxed.
#[derive(Default)]
struct Column {
    /// This is `None` if the chunk did not fit in the cache.
    chunk: Option<Arc<Entry>>,
    changes: Option<Box<Changes>>,
}

#[derive(Default)]
struct Changes {
    /// The packets that have replaced whole sections, each with a mask of the sections that it still provides.
    patches: Vec<(u16, Arc<Entry>)>,
    states: HashMap<BlockPosition, u32>,
    /// Each block entity's kind and NBT, as they were received.
    data: HashMap<BlockPosition, Box<[u8]>>,
    bytes: usize,
}

/// What is known of a block.
#[derive(Clone, Copy)]
pub(super) enum KnownBlock {
    Exact(u32),
    /// The block is not one that the player's rules distinguish.
    Other,
}

fn section_bit(y: i32) -> u16 {
    u32::try_from(y >> 4).ok().and_then(|section| 1_u16.checked_shl(section)).unwrap_or(0)
}

impl Column {
    fn patches(&self) -> impl Iterator<Item = &(u16, Arc<Entry>)> {
        self.changes.iter().flat_map(|changes| &changes.patches)
    }

    fn entries(&self) -> impl Iterator<Item = &Arc<Entry>> {
        self.patches().map(|(_, entry)| entry).chain(&self.chunk)
    }

    fn held_bytes(&self) -> usize {
        self.entries().map(|entry| entry.content.size()).sum()
    }

    /// The entry for the packet that a block came in.
    fn entry_at(&self, [_, y, _]: BlockPosition) -> Option<&Arc<Entry>> {
        let patch = self.patches().find(|(sections, _)| sections & section_bit(y) != 0);
        patch.map(|(_, entry)| entry).or(self.chunk.as_ref())
    }

    fn patch(&mut self, sections: u16, entry: Arc<Entry>) {
        let changes = self.changes.get_or_insert_default();
        changes.patches.iter_mut().for_each(|(own, _)| *own &= !sections);
        changes.patches.push((sections, entry));
        changes.patches.retain(|(own, _)| *own != 0);
        changes.states.retain(|[_, y, _], _| sections & section_bit(*y) == 0);
        changes.data.retain(|[_, y, _], _| sections & section_bit(*y) == 0);
    }
}

fn column_of([x, _, z]: BlockPosition) -> ChunkPosition {
    [x >> 4, z >> 4]
}

/// Finds one column in a chunk packet's body.
fn chunk_in<'a>(version: Version, packet: &Frame, body: &'a [u8], place: ChunkPosition) -> Decoded<Chunk<'a>> {
    if version.kind(Phase::Play, packet.id()) != Some(Clientbound::MapChunkBulk) {
        return Chunk::decode(version, body);
    }
    let found = Chunk::in_bulk(version, body)?.into_iter().find(|(each, _)| *each == place);
    found.map(|(_, chunk)| chunk).ok_or(Malformed::Invalid("a chunk's position"))
}

impl Blocks {
    /// Forgets every block, as the client does when it leaves a dimension.
    pub(super) fn reset(&mut self, dimension_info: DimensionInfo) {
        *self = Self { dimension_info, filter: self.filter.take(), ..Self::default() };
    }

    pub(super) fn forget_all(&mut self) {
        self.reset(self.dimension_info);
    }

    pub fn has_filter(&self) -> bool {
        self.filter.is_some()
    }

    /// Whether the cache is so full that a summary of this packet should be stored instead.
    pub(super) fn prefers_summary_of(&self, packet: &Frame) -> bool {
        !CHUNK_CACHE.usage().admits(Priority::Optional, self.held_bytes, 2 * packet.payload().len())
    }

    /// Sets the filter. `None` means that every block matters. A summary that lacks a block which matters now is no
    /// longer used.
    pub fn set_filter(&mut self, filter: Option<BlockFilter>) {
        if self.filter.as_deref() != filter.as_ref() {
            self.may_have_gaps |= self.filter.is_some();
            self.filter = filter.map(Arc::new);
        }
    }

    fn satisfies_filter(&self, entry: &Entry) -> bool {
        match &entry.content {
            Content::Packet(_) => true,
            Content::Summary(summary) => self.filter.as_ref().is_some_and(|filter| summary.filter.includes(filter)),
        }
    }

    /// Whether a column may be unknown only because the cache was short of room.
    pub fn may_have_gaps(&self) -> bool {
        self.may_have_gaps
    }

    /// Returns the columns that are unknown for lack of room. The list is empty while they would still not fit in the
    /// cache.
    pub fn fillable_gaps(&mut self) -> Vec<ChunkPosition> {
        if !CHUNK_CACHE.usage().has_room_for(self.held_bytes) {
            return Vec::new();
        }
        let is_gap =
            |column: &Column| column.chunk.is_none() || !column.entries().all(|entry| self.satisfies_filter(entry));
        let gaps: Vec<_> = self.columns.iter().filter(|(_, column)| is_gap(column)).map(|(place, _)| *place).collect();
        self.may_have_gaps = !gaps.is_empty();
        gaps
    }

    /// Returns an entry's inflated bytes, or `None` if they are a packet that does not have the expected layout.
    fn unpack(&self, version: Version, entry: &Arc<Entry>, place: ChunkPosition) -> Option<Bytes> {
        thread_local! {
            /// Consecutive lookups are usually in the same chunk.
            static LAST: RefCell<(Weak<Entry>, Option<Bytes>)> = RefCell::default();
        }
        let unpack = || match &entry.content {
            Content::Summary(summary) => summary.unpack().map(Bytes::from),
            Content::Packet(packet) => {
                let body = Frame::clone(packet).body()?;
                chunk_in(version, packet, &body, place)?.check(self.dimension_info)?;
                Ok(body)
            }
        };
        LAST.with_borrow_mut(|last| {
            if last.0.as_ptr() != Arc::as_ptr(entry) {
                *last = (Arc::downgrade(entry), unpack().ok());
            }
            last.1.clone()
        })
    }

    pub(super) fn state(&self, version: Version, position: BlockPosition) -> Option<KnownBlock> {
        let place = column_of(position);
        let column = self.columns.get(&place)?;
        if let Some(state) = column.changes.as_ref().and_then(|changes| changes.states.get(&position)) {
            return Some(KnownBlock::Exact(*state));
        }
        let entry = column.entry_at(position)?;
        let body = self.unpack(version, entry, place)?;
        let state = match &entry.content {
            Content::Packet(packet) => chunk_in(version, packet, &body, place)
                .and_then(|chunk| chunk.state(position, self.dimension_info))
                .map(Some),
            Content::Summary(_) => chunk_summary::state(&body, position, self.dimension_info),
        };
        state.ok()?.map(KnownBlock::Exact).or(self.satisfies_filter(entry).then_some(KnownBlock::Other))
    }

    /// Returns the hoppers in up to `most` wanted columns that have not been searched yet.
    pub fn new_hoppers(
        &mut self,
        version: Version,
        max_columns: usize,
        is_wanted: impl Fn(ChunkPosition) -> bool,
    ) -> Vec<BlockPosition> {
        let is_hopper = |state| version.game().block(state).is_some_and(|block| block.name() == "hopper");
        let mut hoppers = Vec::new();
        let mut places = Vec::new();
        let columns = self.columns.iter().filter(|(place, _)| is_wanted(**place) && !self.searched.contains(*place));
        for (&place, column) in columns.take(max_columns) {
            let indexes = column.entries().filter_map(|entry| self.find(version, entry, place, is_hopper)).flatten();
            hoppers.extend(indexes.filter_map(|index| self.dimension_info.position_of(place, index)));
            let changes = column.changes.iter().flat_map(|changes| &changes.states);
            hoppers.extend(changes.filter(|(_, state)| is_hopper(**state)).map(|(position, _)| *position));
            places.push(place);
        }
        self.searched.extend(places);
        hoppers
    }

    /// The indexes of an entry's blocks whose state is wanted.
    fn find(
        &self,
        version: Version,
        entry: &Arc<Entry>,
        place: ChunkPosition,
        is_wanted: impl Fn(u32) -> bool,
    ) -> Option<Vec<usize>> {
        let body = self.unpack(version, entry, place)?;
        let Content::Packet(packet) = &entry.content else { return chunk_summary::find(&body, is_wanted).ok() };
        let chunk = chunk_in(version, packet, &body, place).ok()?;
        let mut found = Vec::new();
        chunk.for_each_state(self.dimension_info, is_wanted, |index, _| found.push(index)).ok()?;
        Some(found)
    }

    /// Makes [`Self::new_hoppers`] search every column again.
    pub fn forget_search(&mut self) {
        self.searched.clear();
    }

    /// Returns the block entity data that the client was sent, such as a sign's text.
    pub(super) fn data(&self, version: Version, position: BlockPosition) -> Option<Box<[u8]>> {
        let place = column_of(position);
        let column = self.columns.get(&place)?;
        if let Some(changes) = &column.changes
            && (changes.data.contains_key(&position) || changes.states.contains_key(&position))
        {
            return Some(changes.data.get(&position).cloned().unwrap_or_default());
        }
        let entry = column.entry_at(position)?;
        let body = self.unpack(version, entry, place)?;
        match &entry.content {
            Content::Packet(packet) => chunk_in(version, packet, &body, place).ok()?.data(position).ok(),
            Content::Summary(_) => chunk_summary::data(version, &body, position).ok(),
        }
    }

    /// Puts one column of a packet in the cache. `key` is the packet's key. Returns `None` if the column does not fit.
    fn cache_column(
        &self,
        version: Version,
        packet: &mut Frame,
        key: CacheKey,
        place: ChunkPosition,
    ) -> Decoded<Option<Arc<Entry>>> {
        let priority = match &self.filter {
            None => Priority::Required,
            Some(_) if block_resync::needs_block_resend(version) => Priority::Preferred,
            Some(_) => Priority::Optional,
        };
        let whole = CHUNK_CACHE
            .find(key)
            .or_else(|| CHUNK_CACHE.insert(key, Content::Packet(packet.detached().into()), priority, self.held_bytes));
        let (None, Some(filter)) = (&whole, &self.filter) else { return Ok(whole) };
        let context =
            Writer::new().i32(version.protocol()).i32(place[0]).i32(place[1]).bool(self.dimension_info.has_sky);
        let key = CacheKey::of(&[key.bytes(), &context.into_bytes(), filter.bytes()]);
        if let Some(entry) = CHUNK_CACHE.find(key) {
            return Ok(Some(entry));
        }
        let body = packet.body()?;
        let summary = Summary::of(version, &chunk_in(version, packet, &body, place)?, self.dimension_info, filter)?;
        Ok(CHUNK_CACHE.insert(key, Content::Summary(summary), Priority::Required, self.held_bytes))
    }

    fn observe_chunks(&mut self, version: Version, kind: Clientbound, packet: &mut Frame) -> Decoded<()> {
        let key = CacheKey::of(&[&version.protocol().to_be_bytes(), packet.payload()]);
        if kind == Clientbound::MapChunkBulk {
            for (place, _) in Chunk::in_bulk(version, &packet.body()?)? {
                self.load(version, packet, key, place, None);
            }
            return Ok(());
        }
        match ChunkHeader::decode(version, &mut Reader::new(&packet.head::<13>()?))? {
            ChunkHeader { place, unloads: true, .. } => self.forget(place),
            ChunkHeader { place, patches, .. } => self.load(version, packet, key, place, patches),
        }
        Ok(())
    }

    /// `patches` are the sections that the packet replaces, if it does not replace the whole column.
    fn load(
        &mut self,
        version: Version,
        packet: &mut Frame,
        key: CacheKey,
        place: ChunkPosition,
        patches: Option<u16>,
    ) {
        let mut column = match (self.remove(place), patches) {
            (Some(column), Some(_)) => column,
            (_, None) if self.columns.len() < MAX_COLUMNS => Column::default(),
            _ => return,
        };
        match (self.cache_column(version, packet, key, place), patches) {
            (Ok(Some(entry)), Some(sections)) => column.patch(sections, entry),
            (Ok(Some(entry)), None) => column.chunk = Some(entry),
            (Ok(None), _) => (column, self.may_have_gaps) = (Column::default(), true),
            (Err(error), _) => return tracing::debug!("cannot track a chunk: {error}"),
        }
        self.held_bytes += column.held_bytes();
        self.change_bytes += column.changes.as_ref().map_or(0, |changes| changes.bytes);
        self.columns.insert(place, column);
    }

    pub(super) fn observe(&mut self, version: Version, kind: Clientbound, frame: &mut Frame) -> Decoded<()> {
        if matches!(kind, Clientbound::MapChunk | Clientbound::MapChunkBulk) {
            return self.observe_chunks(version, kind, frame);
        }
        let body = frame.body()?;
        let mut reader = Reader::new(&body);
        match kind {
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
            // The sign is stored in the block entity form that 1.9.3 introduced.
            Clientbound::UpdateSign => {
                let position = reader.block_position(version)?;
                let lines = (1..=4)
                    .map(|line| Ok((format!("Text{line}"), reader.string()?)))
                    .collect::<Decoded<HashMap<_, _>>>()?;
                self.set_data(
                    position,
                    &Writer::new().u8(legacy_block_entity_id("sign")).nbt(version, &lines).into_bytes(),
                );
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

    fn set_data(&mut self, position: BlockPosition, data: &[u8]) {
        self.change(position, |changes| {
            let old = changes.data.insert(position, data.into());
            old.map_or(BYTES_PER_CHANGE + data.len(), |old| data.len().saturating_sub(old.len()))
        });
    }

    fn set(&mut self, position: BlockPosition, state: u32) {
        self.searched.remove(&column_of(position));
        self.change(position, |changes| {
            changes.data.remove(&position);
            if changes.states.insert(position, state).is_none() { BYTES_PER_CHANGE } else { 0 }
        });
    }

    /// `change` returns how much it has made the column grow.
    fn change(&mut self, position: BlockPosition, change: impl FnOnce(&mut Changes) -> usize) {
        let Some(column) = self.columns.get_mut(&column_of(position)) else { return };
        let changes = column.changes.get_or_insert_default();
        let growth = change(changes);
        changes.bytes += growth;
        self.change_bytes += growth;
        if self.change_bytes > MAX_CHANGE_BYTES {
            self.forget(column_of(position));
        }
    }

    fn remove(&mut self, place: ChunkPosition) -> Option<Column> {
        let column = self.columns.remove(&place)?;
        self.searched.remove(&place);
        self.held_bytes -= column.held_bytes();
        self.change_bytes -= column.changes.as_ref().map_or(0, |changes| changes.bytes);
        Some(column)
    }

    fn forget(&mut self, place: ChunkPosition) {
        self.remove(place);
    }
}
