//! Just enough of Minecraft 1.20.1 to load a proxy, at far less cost than the proxy's.

use std::io;

use aes::cipher::{BlockCipherEncrypt, KeyInit, KeyIvInit};
use aes::{Aes128, Aes128Enc};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::put_varint;

pub const PROTOCOL: i64 = 763;
pub const THRESHOLD: usize = 256;
const HISTORY: usize = 16;

pub mod clientbound {
    pub const KEEP_ALIVE: u8 = 0x23;
    pub const PING: u8 = 0x32;
    /// Ends each of the backend's answers.
    pub const TIME: u8 = 0x5e;
}

pub mod serverbound {
    pub const CONFIRM_TELEPORT: u8 = 0x00;
    pub const COMMAND: u8 = 0x04;
    pub const KEEP_ALIVE: u8 = 0x12;
    pub const MOVE: u8 = 0x14;
    /// Asks the backend for a batch of chunks, by its number.
    pub const PONG: u8 = 0x20;
}

pub fn varint(value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    put_varint(&mut bytes, value as i64);
    bytes
}

pub fn prefixed(bytes: &[u8]) -> Vec<u8> {
    [&varint(bytes.len()), bytes].concat()
}

/// Builds a frame at the game's own compression level.
pub fn compressed_frame(packet: &[u8]) -> Vec<u8> {
    if packet.len() < THRESHOLD {
        return prefixed(&[&[0], packet].concat());
    }
    let mut zlib = vec![0; zlib_rs::compress_bound(packet.len())];
    let (zlib, _) = zlib_rs::compress_slice(&mut zlib, packet, zlib_rs::DeflateConfig::new(6));
    prefixed(&[&varint(packet.len())[..], zlib].concat())
}

pub struct Wire {
    stream: TcpStream,
    /// The received bytes, still encrypted, preceded by the sixteen earlier bytes that CFB8 needs.
    inbound: Vec<u8>,
    read: usize,
    cipher: Option<Box<(Aes128Enc, cfb8::Encryptor<Aes128>)>>,
    pub is_compressed: bool,
}

/// A packet's position in its connection's buffer. It is valid until the next packet is received.
pub struct Packet {
    /// The id, or `None` if the packet is compressed.
    pub id: Option<u8>,
    body: std::ops::Range<usize>,
}

impl Wire {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self { stream, inbound: vec![0; HISTORY], read: HISTORY, cipher: None, is_compressed: false })
    }

    pub fn encrypt(&mut self, secret: [u8; 16]) {
        self.cipher = Some((Aes128Enc::new(&secret.into()), KeyIvInit::new(&secret.into(), &secret.into())).into());
        (self.inbound, self.read) = (secret.into(), HISTORY);
    }

    /// Decrypts one byte. CFB8 allows that, so bytes that are never read are never decrypted.
    fn byte(&self, at: usize) -> Option<u8> {
        let byte = *self.inbound.get(at)?;
        let Some(cipher) = &self.cipher else { return Some(byte) };
        let mut block = aes::Block::try_from(&self.inbound[at - HISTORY..at]).ok()?;
        cipher.0.encrypt_block(&mut block);
        Some(byte ^ block[0])
    }

    fn next_packet(&mut self) -> Option<Packet> {
        let mut start = self.read;
        let mut length = 0;
        for shift in [0, 7, 14] {
            let byte = self.byte(start)?;
            (start, length) = (start + 1, length | usize::from(byte & 0x7f) << shift);
            if byte < 0x80 {
                break;
            }
        }
        self.read = Some(start + length).filter(|end| *end <= self.inbound.len())?;
        let at = start + usize::from(self.is_compressed);
        let id = self.byte(at).filter(|_| !self.is_compressed || self.byte(start) == Some(0));
        Some(Packet { id, body: at + 1..self.read })
    }

    pub fn body(&self, packet: &Packet) -> Vec<u8> {
        packet.body.clone().filter_map(|at| self.byte(at)).collect()
    }

    /// Receives the next packet. This is cancel-safe.
    pub async fn receive(&mut self) -> io::Result<Packet> {
        loop {
            if let Some(packet) = self.next_packet() {
                return Ok(packet);
            }
            self.inbound.drain(..self.read - HISTORY);
            self.read = HISTORY;
            self.inbound.reserve(if self.inbound.len() > HISTORY { 64 << 10 } else { 1 << 10 });
            if self.stream.read_buf(&mut self.inbound).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }

    pub async fn send(&mut self, id: u8, fields: &[&[u8]]) -> io::Result<()> {
        let packet = [&[id], &fields.concat()[..]].concat();
        let mut frame = if self.is_compressed { compressed_frame(&packet) } else { prefixed(&packet) };
        if let Some(cipher) = &mut self.cipher {
            cipher.1.encrypt(&mut frame);
        }
        self.send_frames(&frame).await
    }

    pub async fn send_frames(&mut self, frames: &[u8]) -> io::Result<()> {
        self.stream.write_all(frames).await
    }
}
