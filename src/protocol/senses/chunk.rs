//! Finding one block in a chunk packet.

use crate::protocol::geometry::BlockPosition;
use crate::protocol::version::{V1_21_5, V26_1};
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Malformed, Version};

const AIR: u32 = 0;
const INVALID: Malformed = Malformed::Invalid("a chunk section");

/// What a section holds 4,096 or 64 of.
struct Kind {
    entries: usize,
    /// The widths at which values index a palette. A narrower one is widened, and a wider one is an id itself.
    palette_bits: (usize, usize),
}

const BLOCKS: Kind = Kind { entries: 4096, palette_bits: (4, 8) };
const BIOMES: Kind = Kind { entries: 64, palette_bits: (1, 3) };

pub struct Chunk<'a> {
    version: Version,
    sections: &'a [u8],
    block_entities: Reader<'a>,
}

impl<'a> Chunk<'a> {
    pub fn decode(version: Version, body: &'a [u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let _position = reader.take(8)?;
        if version.since(V1_21_5) {
            let _heightmaps = reader.list(|map| Ok((map.varint()?, map.list(Reader::i64)?)))?;
        } else {
            reader.skip_nbt()?;
        }
        Ok(Self { version, sections: reader.prefixed()?, block_entities: reader })
    }

    /// `floor` is the dimension's lowest block.
    pub fn state(&self, [x, y, z]: BlockPosition, floor: i32) -> Decoded<u32> {
        let Ok(height) = usize::try_from(y.saturating_sub(floor)) else { return Ok(AIR) };
        let mut reader = Reader::new(self.sections);
        // Some versions pad the sections with zeros, which read as air for as long as they last.
        for section in 0..=height / 16 {
            if reader.rest().len() < 6 {
                return Ok(AIR);
            }
            let _block_and_fluid_counts = reader.take(if self.version.since(V26_1) { 4 } else { 2 })?;
            let blocks = Container::decode(self.version, &mut reader, &BLOCKS)?;
            if section == height / 16 {
                return blocks.get((height % 16) << 8 | ((z & 15) << 4 | x & 15) as usize);
            }
            Container::decode(self.version, &mut reader, &BIOMES)?;
        }
        Ok(AIR)
    }

    /// A block entity's kind and NBT. Empty for a block that has none.
    pub fn data(&self, [x, y, z]: BlockPosition) -> Decoded<&'a [u8]> {
        let mut reader = self.block_entities;
        for _ in 0..reader.size()? {
            let (column, height) = (reader.u8()?, reader.i16()?);
            let data = reader.span(|reader| reader.varint().and_then(|_kind| reader.skip_nbt()))?;
            if (i32::from(column), i32::from(height)) == ((x & 15) << 4 | z & 15, y) {
                return Ok(data);
            }
        }
        Ok(&[])
    }
}

struct Container<'a> {
    bits: usize,
    /// Empty if the values are ids themselves.
    palette: Vec<i32>,
    words: &'a [u8],
}

impl<'a> Container<'a> {
    fn decode(version: Version, reader: &mut Reader<'a>, kind: &Kind) -> Decoded<Self> {
        let (narrowest, widest) = kind.palette_bits;
        let (bits, palette) = match usize::from(reader.u8()?) {
            0 => (0, vec![reader.varint()?]),
            bits if bits <= widest => (bits.max(narrowest), reader.list(Reader::varint)?),
            bits @ ..32 => (bits, Vec::new()),
            _ => return Err(INVALID),
        };
        let words = match version.since(V1_21_5) {
            true => 64_usize.checked_div(bits).map_or(0, |per_word| kind.entries.div_ceil(per_word)),
            false => reader.size()?,
        };
        Ok(Self { bits, palette, words: reader.take(words.saturating_mul(8))? })
    }

    fn get(&self, index: usize) -> Decoded<u32> {
        let value = match 64_usize.checked_div(self.bits) {
            None => 0,
            Some(per_word) => {
                let word = Reader::new(self.words.get(index / per_word * 8..).ok_or(INVALID)?).i64()?.cast_unsigned();
                (word >> (index % per_word * self.bits) & ((1 << self.bits) - 1)) as usize
            }
        };
        if self.palette.is_empty() {
            Ok(value as u32)
        } else {
            self.palette.get(value).map(|id| id.cast_unsigned()).ok_or(INVALID)
        }
    }
}
