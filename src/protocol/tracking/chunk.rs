//! Finding one block in a chunk packet.

use crate::protocol::game::short_name;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::version::{
    V1_9, V1_9_3, V1_13, V1_14, V1_15, V1_16, V1_16_2, V1_17, V1_18, V1_20, V1_21_5, V26_1, V26_3,
};
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Malformed, Version};

const AIR: u32 = 0;
const INVALID: Malformed = Malformed::Invalid("a chunk section");

/// The kind of a paletted container: a section's 4,096 blocks or its 64 biomes.
struct ContainerKind {
    entries: usize,
    /// The range of bit widths that use a palette. A narrower width is widened, and wider values are global ids.
    palette_bits: (usize, usize),
}

const SECTION_BLOCKS: usize = 4096;
const BLOCKS: ContainerKind = ContainerKind { entries: SECTION_BLOCKS, palette_bits: (4, 8) };
const BIOMES: ContainerKind = ContainerKind { entries: 64, palette_bits: (1, 3) };

/// The size of one light array, in versions that send light inside the section.
const LIGHT: usize = 2048;
/// The size of a section's blocks in 1.8, at two bytes each.
const PLAIN_SECTION: usize = 8192;
const PLAIN_BIOMES: usize = 256;

/// The properties of a dimension that its chunk packets do not include.
#[derive(Clone, Copy, Default)]
pub struct DimensionInfo {
    /// The Y coordinate of the lowest block.
    pub min_y: Option<i32>,
    pub has_sky: bool,
}

impl DimensionInfo {
    /// Returns a block's index in its chunk, counted from the bottom. It is `None` for a block below the world.
    pub fn index_of(self, [x, y, z]: BlockPosition) -> Decoded<Option<usize>> {
        let height = usize::try_from(y.saturating_sub(self.min_y.ok_or(INVALID)?)).ok();
        Ok(height.map(|height| height << 8 | ((z & 15) << 4 | x & 15) as usize))
    }

    /// Returns the position of the block with this index in the given chunk.
    pub fn position_of(self, [x, z]: [i32; 2], index: usize) -> Option<BlockPosition> {
        let index = i32::try_from(index).ok()?;
        Some([(x << 4) | (index & 15), self.min_y?.checked_add(index >> 8)?, (z << 4) | ((index >> 4) & 15)])
    }

    /// The size of a section's light, in the versions that send it inside the section.
    fn light_bytes(self) -> usize {
        LIGHT * (1 + usize::from(self.has_sky))
    }
}

/// A chunk packet's first fields.
pub struct ChunkHeader {
    pub place: [i32; 2],
    /// Until 1.17 a packet can replace only these sections, in a column that the client has.
    pub patches: Option<u16>,
    /// Whether the packet unloads the column, which is how 1.8 does it.
    pub unloads: bool,
}

impl ChunkHeader {
    pub fn decode(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let place = [reader.i32()?, reader.i32()?];
        if version.since(V1_17) {
            return Ok(Self { place, patches: None, unloads: false });
        }
        let (is_whole, _forgets_light) = (reader.bool()?, reader.take(version.is_in(V1_16..V1_16_2).into())?);
        let present = if version.since(V1_9) { { *reader }.varint()? as u16 } else { { *reader }.u16()? };
        Ok(Self {
            place,
            patches: (!is_whole).then_some(present),
            unloads: is_whole && present == 0 && !version.since(V1_9),
        })
    }
}

pub struct Chunk<'a> {
    version: Version,
    /// A bit for each section that is sent, before 1.18.
    present: Vec<i64>,
    is_whole: bool,
    sections: &'a [u8],
    block_entities: Reader<'a>,
}

impl<'a> Chunk<'a> {
    pub fn decode(version: Version, body: &'a [u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let is_whole = ChunkHeader::decode(version, &mut reader)?.patches.is_none();
        let present = match version {
            _ if version.since(V1_18) => Vec::new(),
            _ if version.since(V1_17) => reader.list(Reader::i64)?,
            _ if version.since(V1_9) => vec![reader.varint()?.into()],
            _ => vec![reader.u16()?.into()],
        };
        if version.since(V1_21_5) {
            let _heightmaps = reader.list(|map| Ok((map.varint()?, map.list(Reader::i64)?)))?;
        } else if version.since(V1_14) {
            reader.skip_nbt(version)?;
        }
        if is_whole && version.is_in(V1_16_2..V1_18) {
            let _biomes = reader.list(Reader::varint)?;
        } else if is_whole && version.is_in(V1_15..V1_16_2) {
            let _biomes = reader.take(1024 * 4)?;
        }
        Ok(Self { version, present, is_whole, sections: reader.prefixed()?, block_entities: reader })
    }

    /// Decodes the columns of a 1.8 bulk chunk packet.
    pub fn in_bulk(version: Version, body: &'a [u8]) -> Decoded<Vec<([i32; 2], Self)>> {
        let mut reader = Reader::new(body);
        let section = PLAIN_SECTION + LIGHT * (1 + usize::from(reader.bool()?));
        let columns = reader.list(|column| Ok(([column.i32()?, column.i32()?], column.u16()?)))?;
        let column = |(place, present): (_, u16)| {
            let sections = reader.take(present.count_ones() as usize * section + PLAIN_BIOMES)?;
            let (present, block_entities) = (vec![present.into()], Reader::new(&[]));
            Ok((place, Self { version, present, is_whole: true, sections, block_entities }))
        };
        let chunks = columns.into_iter().map(column).collect::<Decoded<_>>()?;
        reader.finish().map(|()| chunks)
    }

    /// Fails unless the whole packet has the layout that is expected. Returns the bytes of its block entities.
    pub fn check(&self, dimension_info: DimensionInfo) -> Decoded<&'a [u8]> {
        self.check_sections(dimension_info)?;
        let version = self.version;
        let mut reader = self.block_entities;
        let block_entities = reader.span(|reader| {
            for _ in 0..if version.since(V1_9_3) { reader.size()? } else { 0 } {
                if version.since(V1_18) {
                    let _place_and_kind = (reader.take(3)?, reader.varint()?);
                }
                reader.skip_nbt(version)?;
            }
            Ok(())
        })?;
        if version.since(V1_18) {
            skip_light(version, &mut reader)?;
        }
        reader.finish().map(|()| block_entities)
    }

    fn check_sections(&self, dimension_info: DimensionInfo) -> Decoded<()> {
        let mut reader = Reader::new(self.sections);
        // Some versions pad the sections with zeros.
        let padding = self.sections.iter().rev().take_while(|byte| **byte == 0).count();
        if self.version.since(V1_18) {
            while reader.rest().len() > padding {
                self.read_section(&mut reader, dimension_info)?;
            }
            return Ok(());
        }
        for _ in 0..self.present.iter().map(|bits| bits.count_ones()).sum::<u32>() {
            match self.version.since(V1_9) {
                true => drop(self.read_section(&mut reader, dimension_info)?),
                false => drop(reader.take(PLAIN_SECTION + dimension_info.light_bytes())?),
            }
        }
        if self.is_whole && !self.version.since(V1_15) {
            reader.take(if self.version.since(V1_13) { 4 * PLAIN_BIOMES } else { PLAIN_BIOMES })?;
        }
        if reader.rest().len() <= padding { Ok(()) } else { reader.finish() }
    }

    /// Reads one section of 1.9 or later, and returns its blocks.
    fn read_section(&self, reader: &mut Reader<'a>, dimension_info: DimensionInfo) -> Decoded<PalettedContainer<'a>> {
        let version = self.version;
        let _counts = reader.take(2 * (usize::from(version.since(V1_14)) + usize::from(version.since(V26_1))))?;
        let blocks = PalettedContainer::decode(version, reader, &BLOCKS)?;
        if version.since(V1_18) {
            PalettedContainer::decode(version, reader, &BIOMES)?;
        } else if !version.since(V1_14) {
            reader.take(dimension_info.light_bytes())?;
        }
        Ok(blocks)
    }

    fn has(&self, section: usize) -> bool {
        self.version.since(V1_18) || self.present.get(section / 64).is_some_and(|bits| bits >> (section % 64) & 1 == 1)
    }

    /// Calls `each` with the index and the state of every block that is wanted, in order.
    pub fn for_each_state(
        &self,
        dimension_info: DimensionInfo,
        is_wanted: impl Fn(u32) -> bool,
        mut each: impl FnMut(usize, u32),
    ) -> Decoded<()> {
        let mut reader = Reader::new(self.sections);
        let sections = if self.version.since(V1_18) { usize::MAX } else { self.present.len() * 64 };
        for first in (0..sections).filter(|section| self.has(*section)).map(|section| section * SECTION_BLOCKS) {
            let mut offer = |index: usize, state| {
                if is_wanted(state) {
                    each(first + index, state);
                }
            };
            if !self.version.since(V1_9) {
                let (states, _) = reader.take(PLAIN_SECTION)?.as_chunks();
                states.iter().enumerate().for_each(|(index, state)| offer(index, u16::from_le_bytes(*state).into()));
            } else if reader.rest().iter().all(|byte| *byte == 0) {
                break;
            } else {
                let blocks = self.read_section(&mut reader, dimension_info)?;
                let wanted: Vec<_> =
                    blocks.palette.iter().map(|id| id.cast_unsigned()).filter(|id| is_wanted(*id)).collect();
                if blocks.palette.is_empty() || !wanted.is_empty() {
                    for index in 0..SECTION_BLOCKS {
                        match blocks.get(index)? {
                            state if blocks.palette.is_empty() || wanted.contains(&state) => offer(index, state),
                            _ => {}
                        }
                    }
                }
            }
        }
        Ok(())
    }

    pub fn state(&self, position: BlockPosition, dimension_info: DimensionInfo) -> Decoded<u32> {
        let index = dimension_info.index_of(position)?.filter(|index| self.has(index / SECTION_BLOCKS));
        let Some(index) = index else { return Ok(AIR) };
        let below = (0..index / SECTION_BLOCKS).filter(|section| self.has(*section));
        let version = self.version;
        let index = index % SECTION_BLOCKS;
        let mut reader = Reader::new(self.sections);
        if !version.since(V1_9) {
            reader.take(below.count() * PLAIN_SECTION + index * 2)?;
            return reader.array().map(|state| u16::from_le_bytes(state).into());
        }
        for is_last in below.map(|_| false).chain([true]) {
            // Some versions pad the sections with zeros, which read as air for as long as they last.
            if reader.rest().len() < 6 {
                break;
            }
            let blocks = self.read_section(&mut reader, dimension_info)?;
            if is_last {
                return blocks.get(index);
            }
        }
        Ok(AIR)
    }

    pub fn data(&self, position: BlockPosition) -> Decoded<Box<[u8]>> {
        block_entity_at(self.version, self.block_entities, position)
    }
}

/// Finds a block entity's kind and NBT in a chunk's list of them. It is empty for a block that has none.
pub fn block_entity_at(version: Version, mut reader: Reader, [x, y, z]: BlockPosition) -> Decoded<Box<[u8]>> {
    for _ in 0..if version.since(V1_9_3) { reader.size()? } else { 0 } {
        if version.since(V1_18) {
            let (column, height) = (reader.u8()?, reader.i16()?);
            let data = reader.span(|reader| reader.varint().and_then(|_kind| reader.skip_nbt(version)))?;
            if (i32::from(column), i32::from(height)) == ((x & 15) << 4 | z & 15, y) {
                return Ok(data.into());
            }
        } else {
            let nbt = reader.span(|reader| reader.skip_nbt(version))?;
            let tag = Reader::new(nbt).nbt_as_json(version)?;
            if tag["x"] == x && tag["y"] == y && tag["z"] == z {
                return Ok([&[legacy_block_entity_id(tag["id"].as_str().unwrap_or_default())], nbt].concat().into());
            }
        }
    }
    Ok(Box::default())
}

fn skip_light(version: Version, reader: &mut Reader) -> Decoded<()> {
    let _trusts_edges = reader.take((!version.since(V1_20)).into())?;
    let word = if version.since(V26_3) { 1 } else { 8 };
    for _mask in 0..4 {
        let words = reader.size()?;
        reader.take(words.saturating_mul(word))?;
    }
    let _sky_and_block_light = (reader.list(Reader::prefixed)?, reader.list(Reader::prefixed)?);
    Ok(())
}

/// Returns the action id with which a client before 1.18 accepts an update to a block entity, or 0 if it accepts none.
pub fn legacy_block_entity_id(id: &str) -> u8 {
    const KINDS: [&str; 14] = [
        "mob_spawner MobSpawner",
        "command_block Control",
        "beacon Beacon",
        "skull Skull",
        "conduit flower_pot FlowerPot",
        "banner Banner",
        "structure_block Structure",
        "end_gateway EndGateway",
        "sign Sign",
        "shulker_box",
        "bed",
        "jigsaw",
        "campfire",
        "beehive",
    ];
    (1..).zip(KINDS).find(|(_, names)| names.split(' ').any(|name| name == short_name(id))).map_or(0, |(kind, _)| kind)
}

struct PalettedContainer<'a> {
    bits: usize,
    /// The palette is empty if the values are global ids.
    palette: Vec<i32>,
    words: &'a [u8],
    /// Before 1.16 a value can start in one word and end in the next.
    is_dense: bool,
}

impl<'a> PalettedContainer<'a> {
    fn decode(version: Version, reader: &mut Reader<'a>, kind: &ContainerKind) -> Decoded<Self> {
        let (narrowest, widest) = kind.palette_bits;
        let (bits, palette) = match usize::from(reader.u8()?) {
            0 if version.since(V1_18) => (0, vec![reader.varint()?]),
            bits if bits <= widest => (bits.max(narrowest), reader.list(Reader::varint)?),
            bits @ ..32 => {
                let _empty_palette = (!version.since(V1_13)).then(|| reader.varint()).transpose()?;
                (bits, Vec::new())
            }
            _ => return Err(INVALID),
        };
        let words = match version.since(V1_21_5) {
            true => 64_usize.checked_div(bits).map_or(0, |per_word| kind.entries.div_ceil(per_word)),
            false => reader.size()?,
        };
        Ok(Self { bits, palette, words: reader.take(words.saturating_mul(8))?, is_dense: !version.since(V1_16) })
    }

    fn get(&self, index: usize) -> Decoded<u32> {
        let value = match 64_usize.checked_div(self.bits) {
            None => 0,
            Some(per_word) => {
                let start = if self.is_dense {
                    index * self.bits
                } else {
                    index / per_word * 64 + index % per_word * self.bits
                };
                let mut words = Reader::new(self.words.get(start / 64 * 8..).ok_or(INVALID)?);
                let [low, high] = [words.i64()?, words.i64().unwrap_or(0)].map(|word| u128::from(word.cast_unsigned()));
                ((high << 64 | low) >> (start % 64) & ((1 << self.bits) - 1)) as usize
            }
        };
        if self.palette.is_empty() {
            Ok(value as u32)
        } else {
            self.palette.get(value).map(|id| id.cast_unsigned()).ok_or(INVALID)
        }
    }
}
