//! The protocol's primitive types: reading them with bounds, and writing them.

use bytes::{BufMut, Bytes};
use uuid::Uuid;

use super::frame::Frame;
use super::{Decoded, Malformed, PacketKind, Phase, Version, within};

/// The game's limit on a string, in UTF-16 units, where a field states no other.
pub const MAX_STRING: usize = 32_767;
/// The longest list that the proxy reads is a command tree, which has tens of thousands of nodes with many plugins.
const MAX_LIST: usize = 1 << 19;

/// A cursor over a packet's body.
#[derive(Clone, Copy)]
pub struct Reader<'a>(&'a [u8]);

macro_rules! read_numbers {
    ($($number:ident),*) => {$(
        pub fn $number(&mut self) -> Decoded<$number> {
            self.array().map($number::from_be_bytes)
        }
    )*};
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    read_numbers!(u8, i16, u16, i32, i64, f32, f64);

    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..length).ok_or(Malformed::Truncated)
    }

    pub fn array<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or(Malformed::Truncated)?;
        self.0 = rest;
        Ok(*head)
    }

    pub fn bool(&mut self) -> Decoded<bool> {
        Ok(self.u8()? != 0)
    }

    pub fn uuid(&mut self) -> Decoded<Uuid> {
        self.array().map(Uuid::from_bytes)
    }

    pub fn varint(&mut self) -> Decoded<i32> {
        self.variable_width(5).map(|value| value as i32)
    }

    pub fn varlong(&mut self) -> Decoded<i64> {
        self.variable_width(10)
    }

    fn variable_width(&mut self, max_bytes: usize) -> Decoded<i64> {
        let mut value = 0;
        for index in 0..max_bytes {
            let byte = self.u8()?;
            value |= i64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed::Invalid("a number of too many bytes"))
    }

    /// A VarInt that counts or indexes something.
    pub fn size(&mut self) -> Decoded<usize> {
        usize::try_from(self.varint()?).map_err(|_| Malformed::Invalid("a negative length"))
    }

    pub fn prefixed(&mut self) -> Decoded<&'a [u8]> {
        let length = self.size()?;
        self.take(length)
    }

    pub fn string(&mut self) -> Decoded<&'a str> {
        self.string_within(MAX_STRING)
    }

    pub fn string_within(&mut self, limit: usize) -> Decoded<&'a str> {
        let text = str::from_utf8(self.prefixed()?).map_err(|_| Malformed::Invalid("a string's UTF-8"))?;
        if text.len() > limit {
            within("a string's length", text.encode_utf16().count(), limit)?;
        }
        Ok(text)
    }

    pub fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<Option<T>> {
        if self.bool()? { read(self).map(Some) } else { Ok(None) }
    }

    /// Reads a length-prefixed list. Nothing is allocated up front, so a false count costs nothing.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        let count = self.size()?;
        if count > self.0.len() {
            return Err(Malformed::Truncated);
        }
        (0..within("a list's length", count, MAX_LIST)?).map(|_| read(self)).collect()
    }

    /// The bytes that `skip` moves over.
    pub fn span(&mut self, skip: impl FnOnce(&mut Self) -> Decoded<()>) -> Decoded<&'a [u8]> {
        let start = self.0;
        skip(self)?;
        Ok(&start[..start.len() - self.0.len()])
    }

    pub fn rest(self) -> &'a [u8] {
        self.0
    }

    pub fn finish(self) -> Decoded<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed::Trailing(self.0.len())) }
    }
}

/// Reads a body that must end with its last field.
pub fn read_all<'a, T>(body: &'a [u8], read: impl FnOnce(&mut Reader<'a>) -> Decoded<T>) -> Decoded<T> {
    let mut reader = Reader(body);
    let value = read(&mut reader)?;
    reader.finish().map(|()| value)
}

pub fn put_varint(out: &mut impl BufMut, value: i32) {
    let mut rest = value.cast_unsigned();
    while rest >= 0x80 {
        out.put_u8(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.put_u8(rest as u8);
}

pub fn varint_length(value: usize) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// Builds a body field by field.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Writer(Vec<u8>);

macro_rules! write_numbers {
    ($($number:ident),*) => {$(
        pub fn $number(self, value: $number) -> Self {
            self.raw(&value.to_be_bytes())
        }
    )*};
}

impl Writer {
    pub fn new() -> Self {
        Self::default()
    }

    write_numbers!(u8, i16, u16, i32, i64, f32, f64);

    pub fn raw(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn bool(self, value: bool) -> Self {
        self.u8(value.into())
    }

    pub fn uuid(self, value: Uuid) -> Self {
        self.raw(value.as_bytes())
    }

    pub fn varint(mut self, value: i32) -> Self {
        put_varint(&mut self.0, value);
        self
    }

    pub fn size(self, size: usize) -> Self {
        self.varint(i32::try_from(size).unwrap_or(i32::MAX))
    }

    pub fn prefixed(self, bytes: &[u8]) -> Self {
        self.size(bytes.len()).raw(bytes)
    }

    pub fn string(self, text: &str) -> Self {
        self.prefixed(text.as_bytes())
    }

    pub fn optional<T>(self, value: Option<T>, write: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => write(self.bool(true), value),
            None => self.bool(false),
        }
    }

    pub fn list<T>(self, items: &[T], write: impl FnMut(Self, &T) -> Self) -> Self {
        items.iter().fold(self.size(items.len()), write)
    }

    /// Calls `write` only if `present` is true. This is for fields that only some versions have.
    pub fn when(self, present: bool, write: impl FnOnce(Self) -> Self) -> Self {
        if present { write(self) } else { self }
    }

    /// The number of bytes written so far.
    pub fn written(&self) -> usize {
        self.0.len()
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub fn packet<K>(self, kind: K) -> Packet<K> {
        Packet { kind, body: self.0.into() }
    }
}

/// A packet that the proxy built, not yet given its id.
#[derive(Clone, Debug)]
#[must_use]
pub struct Packet<K> {
    pub kind: K,
    pub body: Bytes,
}

impl<K: PacketKind> Packet<K> {
    pub fn empty(kind: K) -> Self {
        Self { kind, body: Bytes::new() }
    }

    /// Logs an error and returns `None` if this version has no such packet in this phase, which is a bug in the caller.
    pub fn frame(&self, version: Version, phase: Phase) -> Option<Frame> {
        let id = version.id(phase, self.kind);
        if id.is_none() {
            tracing::error!("{:?} cannot be sent to {version} during {phase}", self.kind);
        }
        id.map(|id| Frame::new(id, &self.body))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn varints_match_the_published_samples() {
        let samples: [(i32, &[u8]); 4] = [
            (127, &[0x7f]),
            (25565, &[0xdd, 0xc7, 0x01]),
            (i32::MAX, &[0xff, 0xff, 0xff, 0xff, 0x07]),
            (-1, &[0xff, 0xff, 0xff, 0xff, 0x0f]),
        ];
        for (value, bytes) in samples {
            assert_eq!(Writer::new().varint(value).into_bytes(), bytes);
            assert_eq!(read_all(bytes, Reader::varint), Ok(value));
        }
        assert!(Reader::new(&[0x80; 6]).varint().is_err());
    }

    #[test]
    fn string_limits_count_utf16_units() {
        let body = Writer::new().string("ќќќќ").into_bytes();
        assert_eq!(Reader::new(&body).string_within(4), Ok("ќќќќ"));
        assert!(matches!(Reader::new(&body).string_within(3), Err(Malformed::TooLarge { size: 4, .. })));
    }

    #[test]
    fn a_false_count_is_refused_before_any_element_is_read() {
        let body = Writer::new().varint(i32::MAX).into_bytes();
        assert_eq!(Reader::new(&body).list(|_| Ok(())), Err(Malformed::Truncated));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn fields_read_back(number: i32, size in 0..=i32::MAX as usize, text in ".{0,64}") {
            let body = Writer::new().varint(number).string(&text).into_bytes();
            prop_assert_eq!(read_all(&body, |r| Ok((r.varint()?, r.string()?))), Ok((number, text.as_str())));
            prop_assert_eq!(Writer::new().size(size).into_bytes().len(), varint_length(size));
        }
    }
}
