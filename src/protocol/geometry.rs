//! Points, block positions and lines of sight.

use super::version::{V1_9, V1_14};
use super::wire::{Reader, Writer};
use super::{Decoded, Version};

pub type Point = [f64; 3];
pub type BlockPosition = [i32; 3];

pub fn block_at(point: Point) -> BlockPosition {
    point.map(|coordinate| coordinate.floor() as i32)
}

/// The corners of the blocks that a standing player's body is in. Touching a block's side is not being in it.
pub fn occupied_at([x, y, z]: Point) -> [BlockPosition; 2] {
    const HALF_WIDTH: f64 = 0.2999;
    [[x - HALF_WIDTH, y, z - HALF_WIDTH], [x + HALF_WIDTH, y + 1.7999, z + HALF_WIDTH]].map(block_at)
}

/// Iterates over the blocks from the lowest corner to the highest, inclusive.
pub fn blocks_between([low, high]: [BlockPosition; 2]) -> impl Iterator<Item = BlockPosition> {
    let span = move |axis: usize| low[axis]..=high[axis];
    span(0).flat_map(move |x| span(2).flat_map(move |z| span(1).map(move |y| [x, y, z])))
}

/// Returns the six adjacent blocks, in the order of the game's block faces.
pub fn neighbours(block: BlockPosition) -> [BlockPosition; 6] {
    [(1, -1), (1, 1), (2, -1), (2, 1), (0, -1), (0, 1)].map(|(axis, step)| {
        let mut beside = block;
        beside[axis] = beside[axis].wrapping_add(step);
        beside
    })
}

impl Writer {
    pub fn point(self, point: Point) -> Self {
        point.into_iter().fold(self, Self::f64)
    }

    pub fn block_position(self, version: Version, position: BlockPosition) -> Self {
        let [x, y, z] = position.map(i64::from);
        let (y, z) = (y & 0xfff, z & 0x3ff_ffff);
        self.i64(x << 38 | if version.since(V1_14) { z << 12 | y } else { y << 26 | z })
    }
}

pub fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

impl Reader<'_> {
    /// Skips the compact form of a velocity or an offset, which is used from 1.21.9.
    pub(super) fn skip_packed_vector(&mut self) -> Decoded<()> {
        const HAS_LARGE_SCALE: u8 = 0b100;
        let first = self.u8()?;
        self.take(if first == 0 { 0 } else { 5 })?;
        (first & HAS_LARGE_SCALE != 0).then(|| self.varint()).transpose().map(drop)
    }

    pub fn point(&mut self) -> Decoded<Point> {
        Ok([self.f64()?, self.f64()?, self.f64()?])
    }

    /// Reads an entity's position, which 1.8 gives in units of 1/32 of a block.
    pub fn entity_point(&mut self, version: Version) -> Decoded<Point> {
        if version.since(V1_9) {
            return self.point();
        }
        Ok([self.i32()?, self.i32()?, self.i32()?].map(|fixed| f64::from(fixed) / 32.0))
    }

    pub fn block_position(&mut self, version: Version) -> Decoded<BlockPosition> {
        let packed = self.i64()?;
        let (y, z) = if version.since(V1_14) { (packed << 52, packed << 26) } else { (packed << 26, packed << 38) };
        Ok([packed >> 38, y >> 52, z >> 38].map(|coordinate| coordinate as i32))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ray {
    origin: Point,
    /// A unit vector.
    direction: Point,
}

impl Ray {
    /// Yaw is in degrees clockwise from south, and pitch in degrees down.
    pub fn new(origin: Point, yaw: f32, pitch: f32) -> Self {
        let (yaw, pitch) = (f64::from(yaw).to_radians(), f64::from(pitch).to_radians());
        Self { origin, direction: [-yaw.sin() * pitch.cos(), -pitch.sin(), yaw.cos() * pitch.cos()] }
    }

    /// Each block that the ray passes through, with the distance at which it enters.
    pub fn blocks(self) -> impl Iterator<Item = (BlockPosition, f64)> {
        std::iter::successors(Some((block_at(self.origin), 0.0)), move |&(mut block, _)| {
            let exit = |axis: usize| {
                let wall = f64::from(block[axis]) + f64::from(u8::from(self.direction[axis] > 0.0));
                if self.direction[axis] == 0.0 {
                    f64::INFINITY
                } else {
                    (wall - self.origin[axis]) / self.direction[axis]
                }
            };
            let (axis, distance) = (0..3).map(|axis| (axis, exit(axis))).min_by(|a, b| a.1.total_cmp(&b.1))?;
            block[axis] = block[axis].checked_add(self.direction[axis].signum() as i32)?;
            Some((block, distance))
        })
    }

    /// The distance at which the ray enters a box.
    pub fn hits(self, low: Point, high: Point) -> Option<f64> {
        let (mut enter, mut leave) = (0.0_f64, f64::INFINITY);
        for axis in 0..3 {
            let [a, b] = [low[axis], high[axis]].map(|wall| (wall - self.origin[axis]) / self.direction[axis]);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        (enter <= leave && enter.is_finite()).then_some(enter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_position_matches_the_published_sample() {
        assert_eq!(
            Reader::new(&0x4607_632C_15B4_833F_i64.to_be_bytes()).block_position(Version::NEWEST),
            Ok([18_357_644, 831, -20_882_616])
        );
    }

    #[test]
    fn a_ray_visits_blocks_in_order_and_meets_only_boxes_ahead() {
        let west = Ray::new([0.25, 64.5, 0.5], 90.0, 0.0);
        assert_eq!(
            west.blocks().take(3).collect::<Vec<_>>(),
            [([0, 64, 0], 0.0), ([-1, 64, 0], 0.25), ([-2, 64, 0], 1.25)]
        );
        assert_eq!(west.hits([-3.0, 64.0, 0.0], [-2.0, 66.0, 1.0]), Some(2.25));
        assert_eq!(west.hits([2.0, 64.0, 0.0], [3.0, 66.0, 1.0]), None);
        assert_eq!(west.hits([-3.0, 65.0, 0.0], [-2.0, 66.0, 1.0]), None);
    }
}
