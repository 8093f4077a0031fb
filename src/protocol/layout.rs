//! Skips values whose layout is known but whose meaning is not needed.
//!
//! Item components and entity metadata carry no lengths, so reading one means knowing all that came before it.

use serde::Deserialize;

use super::wire::Reader;
use super::{Decoded, Malformed, within};

/// A shulker box in a bundle nests about twenty levels deep.
const MAX_DEPTH: usize = 128;

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Layout {
    Fixed(usize),
    /// A VarInt or a VarLong.
    Var,
    Bytes,
    Nbt,
    NamedNbt,
    Option(Box<Layout>),
    List(Box<Layout>),
    Fields(Vec<Layout>),
    /// A value that is repeated as many times as an earlier field says.
    Repeat(usize, Box<Layout>),
    /// A layout that is chosen by an earlier field, with a default.
    Switch(usize, Vec<(i64, Layout)>, Box<Layout>),
    /// A registry id, or zero and the value itself.
    Holder(Box<Layout>),
    /// A tag's name, or registry ids.
    HolderSet,
    Named(usize),
    #[default]
    Unknown,
}

impl Layout {
    pub fn skip(&self, reader: &mut Reader, named: &[Self]) -> Decoded<()> {
        Skipper { reader, named, depth: 0 }.step(self, &[]).map(drop)
    }
}

struct Skipper<'a, 'b> {
    reader: &'a mut Reader<'b>,
    named: &'a [Layout],
    depth: usize,
}

impl Skipper<'_, '_> {
    /// Returns a number's value, for the fields after it to refer to.
    fn step(&mut self, layout: &Layout, earlier: &[i64]) -> Decoded<i64> {
        self.depth = within("a value's nesting", self.depth + 1, MAX_DEPTH)?;
        let field = |index: &usize| earlier.get(*index).copied().unwrap_or_default();
        let mut value = 0;
        match layout {
            Layout::Fixed(length) => {
                value = self.reader.take(*length)?.iter().fold(0, |high, &byte| high << 8 | i64::from(byte))
            }
            Layout::Var => value = self.reader.varlong()?,
            Layout::Bytes => drop(self.reader.prefixed()?),
            Layout::Nbt | Layout::NamedNbt => self.reader.skip_nbt_root(matches!(layout, Layout::NamedNbt))?,
            Layout::Option(inner) => {
                let present = self.reader.bool()?;
                self.repeat(present.into(), inner)?;
            }
            Layout::List(inner) => {
                let count = self.reader.varint()?;
                self.repeat(count.into(), inner)?;
            }
            Layout::Fields(fields) => {
                let mut values = Vec::with_capacity(fields.len());
                for each in fields {
                    values.push(self.step(each, &values)?);
                }
            }
            Layout::Repeat(count, inner) => self.repeat(field(count), inner)?,
            Layout::Switch(tag, cases, default) => {
                let chosen = cases.iter().find(|(case, _)| *case == field(tag));
                self.step(chosen.map_or(default, |(_, branch)| branch), earlier)?;
            }
            Layout::Holder(inline) => {
                let is_inline = self.reader.varint()? == 0;
                self.repeat(is_inline.into(), inline)?;
            }
            Layout::HolderSet => match self.reader.varint()? {
                0 => self.repeat(1, &Layout::Bytes)?,
                count => self.repeat(i64::from(count) - 1, &Layout::Var)?,
            },
            Layout::Named(index) => value = self.step(self.named.get(*index).unwrap_or(&Layout::Unknown), &[])?,
            Layout::Unknown => return Err(Malformed::Invalid("a value of unknown form")),
        }
        self.depth -= 1;
        Ok(value)
    }

    fn repeat(&mut self, count: i64, layout: &Layout) -> Decoded<()> {
        let count = usize::try_from(count).ok().filter(|count| *count <= self.reader.rest().len().max(1));
        (0..count.ok_or(Malformed::Truncated)?).try_for_each(|_| self.step(layout, &[]).map(drop))
    }
}
