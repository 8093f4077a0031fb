//! Network NBT: a tag of any type in the middle of a packet. Before 1.20.2 the root has a name, which is unused.

use fastnbt::{SerOpts, Tag, Value};
use serde::Serialize;

use super::version::V1_20_2;
use super::wire::{Reader, Writer};
use super::{Decoded, Malformed, Version, within};

/// The game allows 512. Nothing that it sends comes near this, which keeps recursion shallow.
const MAX_DEPTH: usize = 128;
/// The limit for a decoded value, because a tag takes far more memory than wire space. Registries have tens of
/// thousands of tags.
const MAX_TAGS: usize = 1 << 18;
const INVALID: Malformed = Malformed::Invalid("NBT");

impl Reader<'_> {
    /// Reads the root's type. Returns `None` for a lone end tag, which means that there is no value.
    fn nbt_root(&mut self, is_named: bool) -> Decoded<Option<u8>> {
        let tag = Some(self.u8()?).filter(|tag| *tag != Tag::End as u8);
        if tag.is_some() && is_named {
            skip_payload(self, Tag::String as u8, 0)?;
        }
        Ok(tag)
    }

    pub fn nbt(&mut self, version: Version) -> Decoded<Option<Value>> {
        let Some(tag) = self.nbt_root(!version.since(V1_20_2))? else { return Ok(None) };
        // fastnbt limits no depth, reports no length and reads only a compound, so the tag is measured first
        // and then wrapped in one.
        let payload =
            self.span(|reader| within("the number of NBT tags", skip_payload(reader, tag, 0)?, MAX_TAGS).map(drop))?;
        let wrapped = Writer::new().u8(Tag::Compound as u8).u16(0).u8(tag).u16(0).raw(payload).u8(Tag::End as u8);
        match fastnbt::from_bytes(&wrapped.into_bytes()) {
            Ok(Value::Compound(mut wrapper)) => Ok(wrapper.remove("")),
            _ => Err(INVALID),
        }
    }

    /// Returns null if there is no value. Bytes, including booleans, become numbers.
    pub fn nbt_as_json(&mut self, version: Version) -> Decoded<serde_json::Value> {
        serde_json::to_value(self.nbt(version)?).map_err(|_| INVALID)
    }

    pub fn skip_nbt(&mut self, version: Version) -> Decoded<()> {
        self.skip_nbt_root(!version.since(V1_20_2))
    }

    pub(super) fn skip_nbt_root(&mut self, is_named: bool) -> Decoded<()> {
        self.nbt_root(is_named)?.map_or(Ok(()), |tag| skip_payload(self, tag, 0).map(drop))
    }
}

/// Skips a payload and returns the number of tags in it. Each element of an array counts as a tag.
fn skip_payload(reader: &mut Reader, tag: u8, depth: usize) -> Decoded<usize> {
    within("NBT's depth", depth, MAX_DEPTH)?;
    let count = |reader: &mut Reader| usize::try_from(reader.i32()?).map_err(|_| INVALID);
    let (size, elements) = match Tag::try_from(tag).map_err(|()| INVALID)? {
        Tag::End => return Err(INVALID),
        Tag::Byte => (1, 1),
        Tag::Short => (2, 1),
        Tag::Int | Tag::Float => (4, 1),
        Tag::Long | Tag::Double => (8, 1),
        Tag::String => (reader.u16()?.into(), 1),
        Tag::ByteArray => (1, count(reader)?),
        Tag::IntArray => (4, count(reader)?),
        Tag::LongArray => (8, count(reader)?),
        Tag::List => {
            let element = reader.u8()?;
            return (0..count(reader)?).try_fold(1, |tags, _| Ok(tags + skip_payload(reader, element, depth + 1)?));
        }
        Tag::Compound => {
            let mut tags = 1;
            while let field @ 1.. = reader.u8()? {
                skip_payload(reader, Tag::String as u8, depth)?;
                tags += skip_payload(reader, field, depth + 1)?;
            }
            return Ok(tags);
        }
    };
    reader.take(elements.saturating_mul(size)).map(|_| elements.max(1))
}

impl Writer {
    /// Writes a map as a compound; anything else comes out as no value.
    pub fn nbt(self, version: Version, compound: &impl Serialize) -> Self {
        let options = if version.since(V1_20_2) { SerOpts::network_nbt() } else { SerOpts::new() };
        match fastnbt::to_bytes_with_opts(compound, options) {
            Ok(bytes) => self.raw(&bytes),
            Err(_) => self.u8(Tag::End as u8),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_string_is_read_and_the_next_field_follows() {
        let mut reader = Reader::new(b"\x08\x00\x02hi\x2a");
        assert_eq!(reader.nbt(Version::NEWEST), Ok(Some(Value::String("hi".into()))));
        assert_eq!(reader.u8(), Ok(42));
    }

    #[test]
    fn deep_nesting_is_refused() {
        let lists = [&[9][..], &[9, 0, 0, 0, 1].repeat(100_000)].concat();
        assert!(matches!(Reader::new(&lists).nbt(Version::NEWEST), Err(Malformed::TooLarge { limit: MAX_DEPTH, .. })));
    }

    #[test]
    fn a_million_tags_are_skipped_but_not_read() {
        let list = [&[9, 10][..], &1_000_000_i32.to_be_bytes(), &[0; 1_000_000]].concat();
        assert_eq!(Reader::new(&list).skip_nbt(Version::NEWEST), Ok(()));
        assert!(matches!(Reader::new(&list).nbt(Version::NEWEST), Err(Malformed::TooLarge { limit: MAX_TAGS, .. })));
    }

    #[test]
    fn a_long_list_of_nothing_is_refused() {
        assert_eq!(Reader::new(&[9, 0, 0x7f, 0xff, 0xff, 0xff]).nbt(Version::NEWEST), Err(INVALID));
    }
}
