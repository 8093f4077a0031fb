//! Frames: packets with their length and compression.
//!
//! A compressed frame keeps its deflated bytes. It is inflated only if its body is needed, and deflated only if the
//! threshold of the outgoing connection requires a different form.

use bytes::{Buf, BufMut, Bytes, BytesMut};

use super::wire::{Reader, Writer, put_varint, varint_length};
use super::{Decoded, Malformed, compression, within};

/// The largest value of a three-byte length.
pub const MAX_FRAME: usize = (1 << 21) - 1;
/// The game's limit on a packet once inflated.
pub const MAX_INFLATED: usize = 8 << 20;

const MAX_ID: usize = 5;
const MAX_HEAD: usize = 16;

/// The size from which a connection compresses packets, or `None` if it never does.
pub type Threshold = Option<usize>;

#[derive(Clone, Debug)]
pub struct Frame {
    id: i32,
    content: Content,
}

#[derive(Clone, Debug)]
enum Content {
    /// The id and the body.
    Plain(Bytes),
    Deflated {
        zlib: Bytes,
        length: usize,
        plain: Option<Bytes>,
    },
}

impl Frame {
    pub fn new(id: i32, body: &[u8]) -> Self {
        Self { id, content: Content::Plain(Writer::new().varint(id).raw(body).into_bytes().into()) }
    }

    pub fn id(&self) -> i32 {
        self.id
    }

    /// The size of the id and body, inflated.
    pub fn size(&self) -> usize {
        match &self.content {
            Content::Plain(plain) => plain.len(),
            Content::Deflated { length, .. } => *length,
        }
    }

    /// The fields after the id.
    pub fn body(&mut self) -> Decoded<Bytes> {
        let plain = self.plain()?;
        let mut reader = Reader::new(&plain);
        reader.varint()?;
        Ok(plain.slice_ref(reader.rest()))
    }

    /// Returns the start of the body without inflating the rest. A short body is padded with zeros.
    pub fn head<const N: usize>(&self) -> Decoded<[u8; N]> {
        let mut buffer = [0; MAX_ID + MAX_HEAD];
        let buffer = &mut buffer[..const {
            assert!(N <= MAX_HEAD);
            N
        } + varint_length(self.id.cast_unsigned() as usize)];
        let mut reader = Reader::new(match &self.content {
            Content::Plain(plain) => plain,
            Content::Deflated { zlib, .. } => compression::peek(zlib, buffer)?,
        });
        reader.varint()?;
        Ok(std::array::from_fn(|index| reader.rest().get(index).copied().unwrap_or_default()))
    }

    /// Returns the stored bytes, which may be deflated.
    pub fn payload(&self) -> &[u8] {
        let (Content::Plain(payload) | Content::Deflated { zlib: payload, .. }) = &self.content;
        payload
    }

    fn plain(&mut self) -> Decoded<Bytes> {
        match &mut self.content {
            Content::Plain(plain) | Content::Deflated { plain: Some(plain), .. } => Ok(plain.clone()),
            Content::Deflated { zlib, length, plain } => {
                Ok(plain.insert(compression::inflate(zlib, *length)?.into()).clone())
            }
        }
    }

    /// Returns a copy that is safe to keep. A decoded frame shares its connection's read buffer and keeps all of it
    /// alive.
    pub fn detached(&self) -> Self {
        let content = match &self.content {
            Content::Plain(plain) => Content::Plain(Bytes::copy_from_slice(plain)),
            Content::Deflated { zlib, length, .. } => {
                Content::Deflated { zlib: Bytes::copy_from_slice(zlib), length: *length, plain: None }
            }
        };
        Self { id: self.id, content }
    }

    /// Returns the frame without its deflated bytes.
    pub fn inflated(mut self) -> Decoded<Self> {
        Ok(Self { id: self.id, content: Content::Plain(self.plain()?) })
    }

    /// Appends the frame in the form that a connection with this threshold expects.
    pub fn encode(mut self, threshold: Threshold, out: &mut BytesMut) -> Decoded<()> {
        let size = self.size();
        match (threshold, &self.content) {
            (None, _) => put_frame(out, None, &self.plain()?),
            (Some(threshold), _) if size < threshold => put_frame(out, Some(0), &self.plain()?),
            (Some(_), Content::Deflated { zlib, .. }) => put_frame(out, Some(size), zlib),
            (Some(_), Content::Plain(plain)) => put_frame(out, Some(size), &compression::deflate(plain)?),
        }
    }
}

fn peek_id(zlib: &[u8]) -> Decoded<i32> {
    let within = |head: &mut [u8]| Reader::new(compression::peek(zlib, head)?).varint();
    within(&mut [0]).or_else(|_| within(&mut [0; MAX_ID]))
}

fn put_frame(out: &mut BytesMut, inflated: Option<usize>, payload: &[u8]) -> Decoded<()> {
    let length = within("a frame", inflated.map_or(0, varint_length) + payload.len(), MAX_FRAME)?;
    put_varint(out, length as i32);
    if let Some(inflated) = inflated {
        put_varint(out, inflated as i32);
    }
    out.put_slice(payload);
    Ok(())
}

/// Splits the bytes of one connection into frames.
#[derive(Clone, Copy, Debug)]
pub struct Decoder {
    pub threshold: Threshold,
    pub max_frame: usize,
    pub max_inflated: usize,
    /// Whether each compressed frame is inflated and checked in full, as a client's must be.
    pub validate: bool,
}

impl Decoder {
    pub const BACKEND: Self =
        Self { threshold: None, max_frame: MAX_FRAME, max_inflated: MAX_INFLATED, validate: false };

    /// The next whole frame, or `None` until more bytes arrive.
    pub fn decode(&self, buffer: &mut BytesMut) -> Decoded<Option<Frame>> {
        let mut header = Reader::new(&buffer[..buffer.len().min(3)]);
        let length = match header.size() {
            Ok(length) => within("a frame", length, self.max_frame)?,
            Err(_) if buffer.len() < 3 => return Ok(None),
            Err(_) => return Err(Malformed::Invalid("a frame length of more than three bytes")),
        };
        let header_length = buffer.len().min(3) - header.rest().len();
        if buffer.len() < header_length + length {
            return Ok(None);
        }
        buffer.advance(header_length);
        self.open(buffer.split_to(length).freeze()).map(Some)
    }

    fn open(&self, mut payload: Bytes) -> Decoded<Frame> {
        let mut reader = Reader::new(&payload);
        let length = if self.threshold.is_some() { reader.size()? } else { 0 };
        payload.advance(payload.len() - reader.rest().len());
        if length == 0 {
            return Ok(Frame { id: Reader::new(&payload).varint()?, content: Content::Plain(payload) });
        }

        within("an inflated packet", length, self.max_inflated)?;
        let (id, plain) = if self.validate {
            if Some(length) < self.threshold {
                return Err(Malformed::Invalid("a compressed packet below the threshold"));
            }
            let plain = compression::inflate(&payload, length)?;
            (Reader::new(&plain).varint()?, Some(plain.into()))
        } else {
            (peek_id(&payload)?, None)
        };
        Ok(Frame { id, content: Content::Deflated { zlib: payload, length, plain } })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn decoder(threshold: Threshold, validate: bool) -> Decoder {
        Decoder { threshold, validate, ..Decoder::BACKEND }
    }

    fn encoded(frame: Frame, threshold: Threshold) -> BytesMut {
        let mut out = BytesMut::new();
        frame.encode(threshold, &mut out).unwrap();
        out
    }

    fn compressed(declared: usize, zlib: &[u8]) -> BytesMut {
        let mut out = BytesMut::new();
        put_frame(&mut out, Some(declared), zlib).unwrap();
        out
    }

    #[test]
    fn a_forwarded_frame_is_neither_inflated_nor_deflated() {
        // The checksum is wrong, which only a full inflation would notice.
        let mut zlib = compression::deflate(&[7; 1000]).unwrap();
        *zlib.last_mut().unwrap() ^= 1;
        let wire = compressed(1000, &zlib);
        let frame = decoder(Some(256), false).decode(&mut wire.clone()).unwrap().unwrap();
        assert_eq!(frame.id(), 7);
        assert_eq!(encoded(frame.clone(), Some(256)), wire);
        assert_eq!(encoded(frame, Some(1000)), wire);
        assert!(decoder(Some(256), true).decode(&mut wire.clone()).is_err());
    }

    #[test]
    fn a_client_cannot_lie_about_sizes() {
        let zlib = compression::deflate(&[7; 1000]).unwrap();
        let error = |declared, threshold| decoder(Some(threshold), true).decode(&mut compressed(declared, &zlib));
        for declared in [999, 1001] {
            assert_eq!(error(declared, 256).unwrap_err(), Malformed::Invalid("the declared inflated size"));
        }
        assert_eq!(error(1000, 1001).unwrap_err(), Malformed::Invalid("a compressed packet below the threshold"));
        assert!(matches!(error(MAX_INFLATED + 1, 256), Err(Malformed::TooLarge { .. })));
    }

    #[test]
    fn a_long_frame_is_refused_before_it_arrives() {
        let small = Decoder { max_frame: 100, ..Decoder::BACKEND };
        assert!(matches!(small.decode(&mut [101][..].into()), Err(Malformed::TooLarge { size: 101, .. })));
        assert!(Decoder::BACKEND.decode(&mut [0xff, 0xff, 0xff][..].into()).is_err());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn frames_cross_links_with_any_two_thresholds(
            id in 0..300,
            body in prop::collection::vec(0..4u8, 0..600),
            first in prop::option::of(0..512usize),
            second in prop::option::of(0..512usize),
            cut: prop::sample::Index,
        ) {
            let mut wire = encoded(Frame::new(id, &body), first);
            let late = wire.split_off(cut.index(wire.len()));
            prop_assert!(decoder(first, false).decode(&mut wire).unwrap().is_none());
            wire.extend_from_slice(&late);
            let passing = decoder(first, false).decode(&mut wire).unwrap().unwrap();
            let mut arrived = decoder(second, true).decode(&mut encoded(passing, second)).unwrap().unwrap();
            prop_assert_eq!((arrived.id(), arrived.body().unwrap().to_vec()), (id, body));
        }

        #[test]
        fn noise_is_consumed_or_refused(noise: Vec<u8>, validate: bool) {
            let mut buffer = BytesMut::from(&noise[..]);
            match decoder(Some(1), validate).decode(&mut buffer) {
                Ok(Some(_)) => prop_assert!(buffer.len() < noise.len()),
                Ok(None) => prop_assert_eq!(&buffer[..], &noise[..]),
                Err(_) => {}
            }
        }
    }
}
