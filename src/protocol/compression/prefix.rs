//! Inflates the first few bytes of a zlib stream (RFC 1950 and 1951).
//!
//! A library would spend most of its time building lookup tables, which pay off only over thousands of symbols. This
//! code builds none for the data, and finds each symbol by counting. It does not validate the stream, because the
//! client does.

const MAX_CODE_LENGTH: usize = 15;
const FIXED: usize = 1;
const DYNAMIC: usize = 2;
/// The order in which a block's header lists the lengths of the code-length code.
const HEADER_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const MAX_HEADER_CODE_LENGTH: u32 = 7;
/// The code lengths of the literals and distances, with room for a run that overshoots.
type Lengths = [u8; 512];

/// Reads bits from a slice, and returns zeros after its end.
struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl BitReader<'_> {
    /// Returns at least the next 25 bits without consuming them.
    fn peek(&self) -> u32 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u32::from_le_bytes(*word),
            None => rest.iter().rfold(0, |word, byte| word << 8 | u32::from(*byte)),
        };
        word >> (self.position % 8)
    }

    fn take(&mut self, count: usize) -> usize {
        let bits = self.peek() as usize & ((1 << count) - 1);
        self.position += count;
        bits
    }
}

/// A canonical Huffman code.
struct HuffmanCode<'a> {
    /// The code length of each symbol.
    lengths: &'a [u8],
}

impl HuffmanCode<'_> {
    /// Codes of one length are consecutive numbers, in the order of their symbols.
    fn read(&self, bits: &mut BitReader) -> Option<usize> {
        let (ahead, mut rank) = (bits.peek(), 0);
        for length in 1..=MAX_CODE_LENGTH as u8 {
            rank = rank << 1 | (ahead >> (length - 1) & 1) as usize;
            let count = self.lengths.iter().map(|each| u16::from(*each == length)).sum::<u16>().into();
            if rank < count {
                bits.position += usize::from(length);
                return self
                    .lengths
                    .iter()
                    .enumerate()
                    .filter(|(_, each)| **each == length)
                    .nth(rank)
                    .map(|(at, _)| at);
            }
            rank -= count;
        }
        None
    }
}

/// Builds a table that maps the next bits to a symbol and the length of its code.
fn header_table(bits: &mut BitReader, count: usize) -> Option<[(u8, u8); 1 << MAX_HEADER_CODE_LENGTH]> {
    let (mut lengths, mut next) = ([0; HEADER_ORDER.len()], [0_u32; MAX_HEADER_CODE_LENGTH as usize + 2]);
    for symbol in &HEADER_ORDER[..count] {
        lengths[*symbol] = bits.take(3);
        next[lengths[*symbol] + 1] += 1;
    }
    next[1] = 0;
    (2..next.len()).for_each(|length| next[length] = (next[length - 1] + next[length]) << 1);
    if next[next.len() - 1] != 2 << MAX_HEADER_CODE_LENGTH {
        return None;
    }
    let mut table = [(0, 0); 1 << MAX_HEADER_CODE_LENGTH];
    for (symbol, length) in (0..).zip(lengths).filter(|(_, length)| *length > 0) {
        let first = next[length].reverse_bits() as usize >> (32 - length);
        next[length] += 1;
        table[first..].iter_mut().step_by(1 << length).for_each(|entry| *entry = (symbol, length as u8));
    }
    Some(table)
}

/// Returns how many literals and how many distances there are.
fn read_lengths(bits: &mut BitReader, lengths: &mut Lengths) -> Option<(usize, usize)> {
    let (literals, distances, count) = (bits.take(5) + 257, bits.take(5) + 1, bits.take(4) + 4);
    let table = header_table(bits, count)?;
    let mut at = 0;
    while at < literals + distances {
        let (symbol, length) = table[bits.peek() as usize % table.len()];
        bits.position += usize::from(length);
        at += match symbol {
            ..16 => {
                lengths[at] = symbol;
                1
            }
            16 => {
                let (last, run) = (lengths[at.checked_sub(1)?], bits.take(2) + 3);
                lengths[at..at + run].fill(last);
                run
            }
            17 => bits.take(3) + 3,
            _ => bits.take(7) + 11,
        };
    }
    Some((literals, distances))
}

/// Reads a match's length or distance, minus its minimum. Each group of `1 << step` symbols has one more extra bit than
/// the group before.
fn read_extra_bits(symbol: usize, step: usize, bits: &mut BitReader) -> usize {
    match (symbol >> step).checked_sub(1) {
        None => symbol,
        Some(extra) => ((1 << step | symbol & ((1 << step) - 1)) << extra) + bits.take(extra),
    }
}

/// Fills `head`. Returns `None` if the first block is uncompressed or too short, or if the stream is malformed.
pub fn fill(zlib: &[u8], head: &mut [u8]) -> Option<()> {
    let mut bits = BitReader { bytes: zlib.get(2..)?, position: 0 };
    let mut lengths: Lengths = [0; _];
    let (literals, distances) = match bits.take(3) >> 1 {
        DYNAMIC => read_lengths(&mut bits, &mut lengths)?,
        FIXED => {
            for (symbols, length) in [(0..144, 8), (144..256, 9), (256..280, 7), (280..288, 8), (288..320, 5)] {
                lengths[symbols].fill(length);
            }
            (288, 32)
        }
        _ => return None,
    };
    let [literals, distances] =
        [0..literals, literals..literals + distances].map(|part| HuffmanCode { lengths: &lengths[part] });

    let mut filled = 0;
    while filled < head.len() {
        let run = match literals.read(&mut bits)? {
            literal @ ..=255 => {
                head[filled] = literal as u8;
                filled += 1;
                continue;
            }
            symbol @ 257..285 => read_extra_bits(symbol - 257, 2, &mut bits) + 3,
            285 => 258,
            _ => return None,
        };
        let symbol = distances.read(&mut bits)?;
        let (source, run) =
            (filled.checked_sub(read_extra_bits(symbol, 1, &mut bits) + 1)?, run.min(head.len() - filled));
        (0..run).for_each(|offset| head[filled + offset] = head[source + offset]);
        filled += run;
    }
    (bits.position <= bits.bytes.len() * 8).then_some(())
}

#[cfg(test)]
mod tests {
    use libdeflater::{CompressionLvl, Compressor};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Generates runs of a few values, which produce matches, and noise, which produces long codes.
    fn packets() -> impl Strategy<Value = Vec<u8>> {
        let run = (prop_oneof![0..4_u8, any::<u8>()], prop_oneof![1..3_usize, 1..400_usize]);
        prop::collection::vec(run, 24..600)
            .prop_map(|runs| runs.into_iter().flat_map(|(byte, count)| vec![byte; count]).collect())
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_start_of_what_either_library_deflated_is_read_without_it(plain in packets(), level in 1..10, wanted in 1..24_usize) {
            let mut zlib = vec![0; plain.len() + 1000];
            let length = Compressor::new(CompressionLvl::new(level).unwrap()).zlib_compress(&plain, &mut zlib).unwrap();
            let first = zlib[..length].to_vec();
            let second = zlib_rs::compress_slice(&mut zlib, &plain, zlib_rs::DeflateConfig::new(level)).0;
            for zlib in [&first[..], second] {
                let mut head = vec![0; wanted];
                prop_assert_eq!(fill(zlib, &mut head), Some(()));
                prop_assert_eq!(&head[..], &plain[..wanted]);
            }
        }
    }
}
