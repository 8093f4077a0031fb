//! Chunks, in each version's form.

use serde_json::{Value, json};

use super::{BackendSession, Schema, hex, put_varint};

/// A section's block light and sky light, each half a byte per block.
const LIGHT: [u8; 4096] = [0; 4096];

impl BackendSession {
    /// Sends the chunk at the origin, which is air except for these blocks.
    pub fn show_chunk(&self, blocks: &[([i32; 3], &str)]) {
        self.send("map_chunk", self.chunk(blocks, true));
    }

    /// Sends the chunks at these x coordinates, each with these blocks and `light_bytes` of incompressible light data.
    /// This needs 1.18 or later.
    pub fn show_chunks(&self, places: std::ops::Range<i32>, blocks: &[([i32; 3], &str)], light_bytes: usize) {
        let mut packet = Schema::new(self.version, "play", "toClient").encode("map_chunk", &self.chunk(blocks, true));
        let _no_block_light = packet.pop();
        put_varint(&mut packet, light_bytes as i64 / 2048);
        for _ in 0..light_bytes / 2048 {
            put_varint(&mut packet, 2048);
            packet.extend(std::iter::repeat_with(|| fastrand::u128(..).to_le_bytes()).take(128).flatten());
        }
        for x in places {
            packet[1..5].copy_from_slice(&x.to_be_bytes());
            self.out.lock().send_packet(&packet);
        }
    }

    /// Replaces only the sections that contain these blocks. This works only before 1.17.
    pub fn show_sections(&self, blocks: &[([i32; 3], &str)]) {
        self.send("map_chunk", self.chunk(blocks, false));
    }

    fn chunk(&self, blocks: &[([i32; 3], &str)], is_whole: bool) -> Value {
        let mut bytes = Vec::new();
        let mut present = 0_i64;
        for section in 0..if self.version >= 755 { 24 } else { 16 } {
            let inside = blocks.iter().filter(|([_, y, _], _)| (y - self.floor()) / 16 == section);
            let cells: Vec<_> =
                inside.map(|([x, y, z], block)| (((y & 15) << 8 | z << 4 | x) as usize, self.state(block))).collect();
            if !cells.is_empty() || self.version >= 757 {
                present |= 1 << section;
                self.write_section(&cells, &mut bytes);
            }
        }
        if self.version == 47 {
            (0..present.count_ones()).for_each(|_| bytes.extend(LIGHT));
        }
        let biomes = match self.version {
            ..393 if is_whole => 256,
            ..573 if is_whole => 1024,
            _ => 0,
        };
        bytes.resize(bytes.len() + biomes, 1);
        let present = if self.version >= 755 { json!([present]) } else { json!(present) };
        json!({ "groundUp": is_whole, "bitMap": present, "heightmaps": {}, "chunkData": hex(&bytes) })
    }

    /// Each cell is a block's index and its state.
    fn write_section(&self, cells: &[(usize, i64)], out: &mut Vec<u8>) {
        if self.version == 47 {
            let mut states = [0; 4096];
            cells.iter().for_each(|&(index, state)| states[index] = state as u16);
            return out.extend(states.into_iter().flat_map(u16::to_le_bytes));
        }
        let words = |out: &mut Vec<u8>, count: i64| (self.version < 770).then(|| put_varint(out, count));
        out.extend(
            &[0, 1, 0, 0][..match self.version {
                775.. => 4,
                477.. => 2,
                _ => 0,
            }],
        );
        if cells.is_empty() {
            out.extend([0, 0]);
            words(out, 0);
        } else {
            let mut indexes = [0; 4096];
            (1..).zip(cells).for_each(|(number, (index, _))| indexes[*index] = number);
            out.extend([8, cells.len() as u8 + 1, 0]);
            cells.iter().for_each(|(_, state)| put_varint(out, *state));
            words(out, 512);
            out.extend(indexes.chunks(8).flat_map(|word| word.iter().rev()));
        }
        if self.version >= 757 {
            out.extend([0, 0]);
            words(out, 0);
        } else if self.version < 477 {
            out.extend(LIGHT);
        }
    }
}
