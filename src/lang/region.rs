//! Parses points and cuboids in the config.

use crate::protocol::geometry::{BlockPosition, Point, block_at};
use crate::yaml::InvalidValue;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

/// Parses `[1, 64, -3]` or `"1,64,-3"`, with an optional world name before the numbers.
pub fn place(raw: &Tree) -> ParseResult<(Option<String>, Point)> {
    let text = raw.read::<Vec<String>>()?.join(",");
    let words: Vec<&str> =
        text.trim_matches(['[', ']', ' ']).split([',', ' ']).filter(|word| !word.is_empty()).collect();
    let (world, numbers) = words.split_at(words.len().saturating_sub(3));
    let point = numbers
        .iter()
        .map(|word| spelling::number(word))
        .collect::<Option<Vec<_>>>()
        .and_then(|point| point.try_into().ok());
    match (world, point) {
        ([] | [_], Some(point)) => Ok((world.first().map(|world| (*world).to_owned()), point)),
        _ => Err(InvalidValue::new(&text, "a position", "Use three numbers, such as [0, 64, 0].").into()),
    }
}

pub fn block(raw: &Tree) -> ParseResult<BlockPosition> {
    match place(raw)? {
        (None, point) => Ok(block_at(point)),
        (Some(world), _) => Err(ParseError::new(format!(
            "this position cannot name a world. Remove `{world}`, and keep only [x, y, z]."
        ))),
    }
}

/// A box of whole blocks that includes both corners.
#[derive(Clone, Copy, Debug)]
pub struct Cuboid([BlockPosition; 2]);

impl Cuboid {
    pub fn read(fields: &mut Fields) -> ParseResult<Self> {
        Ok(Self([
            fields.required(&["from", "first", "1", "first-point"], block)?,
            fields.required(&["to", "second", "2", "second-point"], block)?,
        ]))
    }

    /// The lowest corner, and the highest.
    pub fn corners(self) -> [BlockPosition; 2] {
        let Self([a, b]) = self;
        [i32::min, i32::max].map(|pick| std::array::from_fn(|axis| pick(a[axis], b[axis])))
    }

    pub fn contains(self, point: Point) -> bool {
        self.is_within(0, block_at(point))
    }

    /// Whether a block is inside, or at most `margin` blocks outside.
    pub fn is_within(self, margin: i32, block: BlockPosition) -> bool {
        let Self([a, b]) = self;
        (0..3).all(|axis| {
            (a[axis].min(b[axis]).saturating_sub(margin)..=a[axis].max(b[axis]).saturating_add(margin))
                .contains(&block[axis])
        })
    }
}

#[derive(Clone, Debug)]
pub struct Region {
    pub name: String,
    pub world: String,
    pub cuboid: Cuboid,
}
