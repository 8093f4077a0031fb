//! zlib compression for frames. The working state is large, so it is kept per thread and not per connection.

mod prefix;

use std::cell::RefCell;

use libdeflater::{CompressionLvl, Compressor, Decompressor};
use zlib_rs::{Inflate, InflateFlush};

use super::{Decoded, Malformed};

const WINDOW_BITS: u8 = 15;
const CORRUPT: Malformed = Malformed::Invalid("the compressed data");

thread_local! {
    static PEEKER: RefCell<Inflate> = RefCell::new(Inflate::new(true, WINDOW_BITS));
    static INFLATER: RefCell<Decompressor> = RefCell::new(Decompressor::new());
    static DEFLATER: RefCell<Compressor> = RefCell::new(Compressor::new(CompressionLvl::default()));
}

/// Inflates only as much as fills `head`, and returns the part that was filled.
pub fn peek<'a>(zlib: &[u8], head: &'a mut [u8]) -> Decoded<&'a [u8]> {
    if prefix::fill(zlib, head).is_some() { Ok(head) } else { peek_by_library(zlib, head) }
}

pub(super) fn peek_by_library<'a>(zlib: &[u8], head: &'a mut [u8]) -> Decoded<&'a [u8]> {
    let length = PEEKER.with_borrow_mut(|peeker| {
        peeker.reset(true);
        peeker.decompress(zlib, head, InflateFlush::NoFlush).map(|_| peeker.total_out())
    });
    head.get(..length.map_err(|_| CORRUPT)? as usize).ok_or(CORRUPT)
}

/// Inflates a stream that must hold exactly `length` bytes.
pub fn inflate(zlib: &[u8], length: usize) -> Decoded<Vec<u8>> {
    let mut plain = vec![0; length];
    match INFLATER.with_borrow_mut(|inflater| inflater.zlib_decompress(zlib, &mut plain)) {
        Ok(actual) if actual == length => Ok(plain),
        Err(libdeflater::DecompressionError::BadData) => Err(CORRUPT),
        _ => Err(Malformed::Invalid("the declared inflated size")),
    }
}

/// Inflates a stream of the proxy's own tables, whose length is not recorded.
pub fn inflate_table(zlib: &[u8]) -> Decoded<Vec<u8>> {
    let mut inflater = Inflate::new(true, WINDOW_BITS);
    let (mut plain, mut piece) = (Vec::new(), [0; 1 << 14]);
    loop {
        let unread = &zlib[inflater.total_in() as usize..];
        let status = inflater.decompress(unread, &mut piece, InflateFlush::NoFlush).map_err(|_| CORRUPT)?;
        plain.extend_from_slice(&piece[..inflater.total_out() as usize - plain.len()]);
        match status {
            zlib_rs::Status::Ok => {}
            zlib_rs::Status::StreamEnd => return Ok(plain),
            zlib_rs::Status::BufError => return Err(CORRUPT),
        }
    }
}

pub fn deflate(plain: &[u8]) -> Decoded<Vec<u8>> {
    DEFLATER.with_borrow_mut(|deflater| {
        let mut zlib = vec![0; deflater.zlib_compress_bound(plain.len())];
        let length = deflater.zlib_compress(plain, &mut zlib).map_err(|_| CORRUPT)?;
        zlib.truncate(length);
        Ok(zlib)
    })
}
