//! A connection that checks framing and compression as strictly as any server or proxy does.

use std::io::{BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::ops::Index;
use std::sync::Arc;

use aes::Aes128;
use aes::cipher::KeyIvInit;
use serde_json::Value;

use super::schema::{Outcome, Schema, put_varint, varint};
use super::transcript::{Recorded, Transcript};
use super::translate;

pub fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from_digit(digit.into(), 16).unwrap())
        .collect()
}

pub fn unhex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect()
}

#[derive(Clone, Debug)]
pub struct Packet {
    pub state: &'static str,
    pub name: String,
    pub fields: Value,
    /// The frame's content, still compressed if it arrived compressed.
    pub wire: Vec<u8>,
}

impl Index<&str> for Packet {
    type Output = Value;

    fn index(&self, field: &str) -> &Value {
        &self.fields[field]
    }
}

impl Packet {
    /// Whether this is the click that the proxy uses to make the server resend a window.
    pub fn is_resync(&self) -> bool {
        (self["slot"] == -1 && self["stateId"] == -1 && self["mode"] == 0) || self["action"] == i16::MIN
    }

    pub fn text(&self, field: &str) -> &str {
        self[field].as_str().unwrap_or_else(|| panic!("{field} is not text in {self:?}"))
    }

    pub fn number(&self, field: &str) -> i64 {
        self[field].as_i64().unwrap_or_else(|| panic!("{field} is not a number in {self:?}"))
    }
}

pub struct Incoming {
    stream: BufReader<TcpStream>,
    cipher: Option<cfb8::Decryptor<Aes128>>,
    direction: &'static str,
    version: i32,
    threshold: Option<usize>,
    transcript: Option<Arc<Transcript>>,
    /// The ids of play packets to discard without decoding.
    pub skipped: Vec<u8>,
    pub state: &'static str,
}

pub struct Outgoing {
    stream: TcpStream,
    cipher: Option<cfb8::Encryptor<Aes128>>,
    direction: &'static str,
    threshold: Option<usize>,
    transcript: Option<Arc<Transcript>>,
    pub version: i32,
    pub state: &'static str,
}

pub struct Conn {
    pub incoming: Incoming,
    pub outgoing: Outgoing,
}

impl Conn {
    pub fn new(stream: TcpStream, version: i32, is_client: bool) -> Self {
        stream.set_nodelay(true).unwrap();
        let (reads, writes) = if is_client { ("toClient", "toServer") } else { ("toServer", "toClient") };
        let reader = BufReader::new(stream.try_clone().unwrap());
        let state = "handshaking";
        let listener = if is_client { stream.peer_addr() } else { stream.local_addr() };
        let transcript = listener.ok().and_then(Transcript::covering);
        Self {
            incoming: Incoming {
                stream: reader,
                cipher: None,
                direction: reads,
                version,
                threshold: None,
                transcript: transcript.clone(),
                skipped: Vec::new(),
                state,
            },
            outgoing: Outgoing { stream, cipher: None, direction: writes, version, threshold: None, transcript, state },
        }
    }

    pub fn enter(&mut self, state: &'static str) {
        (self.incoming.state, self.outgoing.state) = (state, state);
    }

    pub fn set_version(&mut self, version: i32) {
        (self.incoming.version, self.outgoing.version) = (version, version);
    }

    pub fn compress(&mut self, threshold: usize) {
        (self.incoming.threshold, self.outgoing.threshold) = (Some(threshold), Some(threshold));
    }

    pub fn encrypt(&mut self, secret: [u8; 16]) {
        self.incoming.cipher = Some(KeyIvInit::new(&secret.into(), &secret.into()));
        self.outgoing.cipher = Some(KeyIvInit::new(&secret.into(), &secret.into()));
    }

    pub fn send(&mut self, name: &str, fields: Value) {
        self.outgoing.send(name, fields);
    }

    /// Returns `None` once the peer has disconnected.
    pub fn receive(&mut self) -> Option<Packet> {
        self.incoming.receive().unwrap()
    }
}

impl Incoming {
    fn bytes(&mut self, length: usize) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.stream.read_exact(&mut bytes).ok()?;
        if let Some(cipher) = &mut self.cipher {
            cipher.decrypt(&mut bytes);
        }
        Some(bytes)
    }

    /// Reads a PROXY protocol header and returns its source address, if it has one. The outer `None` means that the
    /// header is invalid or not for IPv4.
    pub fn proxy_header(&mut self) -> Option<Option<SocketAddr>> {
        let mut head = self.bytes(6)?;
        if head == b"PROXY " {
            while !head.ends_with(b"\r\n") {
                head.extend(self.bytes(1)?);
            }
            return match str::from_utf8(&head).ok()?.split_whitespace().collect::<Vec<_>>()[1..] {
                ["TCP4", source, _, port, _] => format!("{source}:{port}").parse().ok().map(Some),
                ["UNKNOWN"] => Some(None),
                _ => None,
            };
        }
        head.extend(self.bytes(10)?);
        let body = self.bytes(u16::from_be_bytes([head[14], head[15]]).into())?;
        match (head.strip_prefix(b"\r\n\r\n\0\r\nQUIT\n")?, &body[..]) {
            ([0x21, 0x11, ..], &[a, b, c, d, _, _, _, _, high, low, _, _]) => {
                Some(Some(([a, b, c, d], u16::from_be_bytes([high, low])).into()))
            }
            ([0x20, ..], _) => Some(None),
            _ => None,
        }
    }

    fn frame(&mut self) -> Option<Outcome<Vec<u8>>> {
        let mut header = Vec::new();
        while header.len() < 3 {
            header.extend(self.bytes(1)?);
            if let Ok(length) = varint(&mut &header[..]) {
                return self.bytes(length as usize).map(Ok);
            }
        }
        Some(Err("a frame's length has more than three bytes".into()))
    }

    fn inflate(&self, mut frame: &[u8]) -> Outcome<Vec<u8>> {
        let Some(threshold) = self.threshold else { return Ok(frame.into()) };
        match varint(&mut frame)? as usize {
            0 if frame.len() >= threshold => {
                Err(format!("{} bytes are not compressed at threshold {threshold}", frame.len()))
            }
            0 => Ok(frame.into()),
            size if size < threshold => Err(format!("{size} bytes are compressed at threshold {threshold}")),
            size => {
                let mut packet = vec![0; size];
                let inflated = libdeflater::Decompressor::new().zlib_decompress(frame, &mut packet);
                if inflated == Ok(size) { Ok(packet) } else { Err(format!("{size} bytes inflated as {inflated:?}")) }
            }
        }
    }

    pub fn drain(&mut self) {
        _ = std::io::copy(&mut self.stream, &mut std::io::sink());
    }

    /// Returns the next packet's id and body without decoding them.
    pub fn receive_bytes(&mut self) -> Option<Vec<u8>> {
        let wire = self.frame()?.unwrap();
        Some(self.inflate(&wire).unwrap())
    }

    pub fn receive(&mut self) -> Outcome<Option<Packet>> {
        let Some(wire) = self.frame().transpose()? else { return Ok(None) };
        let packet = self.inflate(&wire)?;
        if self.state == "play" && self.skipped.contains(&packet[0]) {
            return self.receive();
        }
        let decoded = Schema::new(self.version, self.state, self.direction).decode(&packet);
        let (name, fields) = decoded
            .map_err(|why| format!("{why}, in {} packet {}", self.state, hex(&packet[..packet.len().min(32)])))?;
        #[cfg(feature = "azalea")]
        if self.direction == "toClient" || !super::azalea::MISREAD.contains(&&*name) {
            super::azalea::check(self.version, self.state, self.direction, &packet)
                .map_err(|why| format!("azalea, on {name}: {why}"))?;
        }
        if let Some(transcript) = &self.transcript {
            transcript.record_received(Recorded {
                state: self.state,
                direction: self.direction,
                name: name.clone(),
                bytes: packet,
            });
        }
        let (name, fields) = translate::from_version(self.version, self.direction == "toClient", &name, fields)?;
        Ok(Some(Packet { state: self.state, name, fields, wire }))
    }
}

impl Outgoing {
    /// Sends a packet and returns the frame's content. Write errors are ignored, because the reading side notices a
    /// disconnect.
    pub fn send(&mut self, name: &str, fields: Value) -> Vec<u8> {
        let schema = Schema::new(self.version, self.state, self.direction);
        let packets = translate::to_version(self.version, name, fields);
        packets.iter().flat_map(|(name, fields)| self.send_packet(&schema.encode(name, fields))).collect()
    }

    pub fn send_packet(&mut self, packet: &[u8]) -> Vec<u8> {
        if let Some(transcript) = &self.transcript {
            transcript.record_sent(packet);
        }
        let mut content = Vec::new();
        match self.threshold {
            Some(threshold) if packet.len() >= threshold => {
                // This level differs from the proxy's, so a test can tell if the proxy recompressed a frame.
                let mut compressor = libdeflater::Compressor::new(libdeflater::CompressionLvl::new(1).unwrap());
                let mut zlib = vec![0; compressor.zlib_compress_bound(packet.len())];
                let length = compressor.zlib_compress(packet, &mut zlib).unwrap();
                put_varint(&mut content, packet.len() as i64);
                content.extend(&zlib[..length]);
            }
            Some(_) => content = [&[0], packet].concat(),
            None => content = packet.into(),
        }
        self.send_frame(&content);
        content
    }

    pub fn send_frame(&mut self, content: &[u8]) {
        let mut frame = Vec::new();
        put_varint(&mut frame, content.len() as i64);
        frame.extend(content);
        self.send_bytes(frame);
    }

    pub fn send_bytes(&mut self, mut bytes: Vec<u8>) {
        if let Some(cipher) = &mut self.cipher {
            cipher.encrypt(&mut bytes);
        }
        _ = self.stream.write_all(&bytes);
    }

    pub fn socket(&self) -> TcpStream {
        self.stream.try_clone().unwrap()
    }
}
