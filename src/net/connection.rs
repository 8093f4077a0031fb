//! One TCP connection that reads and writes frames.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use bytes::{Buf, BufMut, BytesMut};
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_util::io::poll_read_buf;

use super::batch_encrypt::BatchEncryptor;
use crate::protocol::cipher::{Decryptor, SharedSecret};
use crate::protocol::frame::{Decoder, Frame};
use crate::protocol::wire::Packet;
use crate::protocol::{Decoded, Malformed, PacketKind, Phase, Version, haproxy, within};

/// Reads grow from the first size to the second while they keep filling the buffer.
const READ_SIZES: (usize, usize) = (512, 64 << 10);
/// This is enough for one tick of ordinary play. Larger buffers are freed when the burst is over.
const MAX_IDLE_BUFFER: usize = 4 << 10;
/// This bounds what the proxy itself sends. Back-pressure stops forwarding long before this limit.
const MAX_BACKLOG: usize = 64 << 20;
/// How long a peer has to read its last packets and close the connection.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum ConnectionError {
    #[error("the connection closed")]
    Closed,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Malformed(#[from] Malformed),
}

pub struct Connection {
    stream: TcpStream,
    pub decoder: Decoder,
    cipher: Option<Box<Cipher>>,
    inbound: BytesMut,
    /// The bytes that are ready to be written to the socket.
    outbound: BytesMut,
    read_size: usize,
    has_grown: bool,
    /// Whether a frame was received, and whether bytes were sent, since the last [`Connection::has_stalled`].
    moved: [bool; 2],
    last_moved: [Instant; 2],
}

struct Cipher {
    decryptor: Decryptor,
    batch_encryptor: BatchEncryptor,
}

const READING: usize = 0;
const WRITING: usize = 1;

impl Connection {
    pub fn new(stream: TcpStream, decoder: Decoder) -> Self {
        // Writes are batched here already, and a socket that refuses the option still works.
        _ = stream.set_nodelay(true);
        let (inbound, outbound) = Default::default();
        let last_moved = [Instant::now(); 2];
        Self {
            stream,
            decoder,
            cipher: None,
            inbound,
            outbound,
            read_size: READ_SIZES.0,
            has_grown: false,
            moved: [false; 2],
            last_moved,
        }
    }

    pub fn start_encryption(&mut self, secret: SharedSecret) {
        let cipher = Cipher { decryptor: Decryptor::new(secret), batch_encryptor: BatchEncryptor::new(secret) };
        self.cipher.insert(cipher.into()).decryptor.decrypt(&mut self.inbound);
    }

    /// Returns the received bytes that have not been decoded into a frame yet.
    pub fn unread(&self) -> &[u8] {
        &self.inbound
    }

    /// Reads the PROXY header that a load balancer sends first. Returns `None` for the balancer's own connections.
    pub async fn receive_proxy_header(&mut self) -> Result<Option<SocketAddr>, ConnectionError> {
        loop {
            if let Some(header) = haproxy::read(&self.inbound)? {
                self.inbound.advance(header.length);
                return Ok(header.source);
            }
            self.progress().await?;
        }
    }

    pub fn next_frame(&mut self) -> Decoded<Option<Frame>> {
        self.decoder.decode(&mut self.inbound).inspect(|frame| self.moved[READING] |= frame.is_some())
    }

    pub fn queue(&mut self, frame: Frame) -> Decoded<()> {
        within("the unsent data", self.backlog(), MAX_BACKLOG)?;
        let buffer = self.cipher.as_mut().map_or(&mut self.outbound, |cipher| &mut cipher.batch_encryptor.plain);
        frame.encode(self.decoder.threshold, buffer)
    }

    pub fn queue_login<K: PacketKind>(&mut self, version: Version, packet: &Packet<K>) -> Decoded<()> {
        packet.frame(version, Phase::Login).map_or(Ok(()), |frame| self.queue(frame))
    }

    pub fn queue_unframed(&mut self, bytes: &[u8]) {
        self.outbound.put_slice(bytes);
    }

    pub fn backlog(&self) -> usize {
        self.outbound.len() + self.cipher.as_ref().map_or(0, |cipher| cipher.batch_encryptor.backlog())
    }

    pub fn is_being_encrypted(&self) -> bool {
        self.cipher.as_ref().is_some_and(|cipher| cipher.batch_encryptor.is_pending_in_batch())
    }

    /// Returns `Ready` when bytes have been written or, if `read` is set, read.
    pub fn poll_progress(&mut self, cx: &mut Context, read: bool) -> Poll<Result<(), ConnectionError>> {
        if self.backlog() > 0
            && let Poll::Ready(written) = self.poll_write(cx)
        {
            // A peer that closed the connection may have sent a reason first. Reading finds that reason, and then the
            // end.
            if written.is_err() {
                self.outbound.clear();
                if let Some(cipher) = &mut self.cipher {
                    cipher.batch_encryptor.plain.clear();
                }
            }
            self.moved[WRITING] = true;
            return Poll::Ready(Ok(()));
        }
        if read && !self.is_being_encrypted() {
            return self.poll_read(cx);
        }
        // The proxy itself has paused reading, so this must not count as a stall of the peer.
        self.moved[READING] = true;
        Poll::Pending
    }

    fn poll_write(&mut self, cx: &mut Context) -> Poll<io::Result<()>> {
        if let Some(cipher) = self.cipher.as_mut().filter(|_| self.outbound.is_empty()) {
            self.outbound = ready!(cipher.batch_encryptor.poll_piece(cx)).ok_or(io::ErrorKind::BrokenPipe)?;
        }
        self.has_grown |= self.outbound.len() > MAX_IDLE_BUFFER;
        let written = ready!(Pin::new(&mut self.stream).poll_write(cx, &self.outbound))?;
        self.outbound.advance(written);
        // A piece shares the buffer that it was split from. That buffer can be reused only after the piece is dropped.
        if self.cipher.is_some() && self.outbound.is_empty() {
            self.outbound = BytesMut::new();
        }
        Poll::Ready(Ok(()))
    }

    fn poll_read(&mut self, cx: &mut Context) -> Poll<Result<(), ConnectionError>> {
        ready!(self.stream.poll_read_ready(cx))?;
        let start = self.inbound.len();
        self.inbound.reserve(self.read_size);
        self.has_grown |= self.inbound.capacity() > MAX_IDLE_BUFFER;
        let length =
            ready!(poll_read_buf(Pin::new(&mut self.stream), cx, &mut (&mut self.inbound).limit(READ_SIZES.1)))?;
        if length == 0 {
            return Poll::Ready(Err(ConnectionError::Closed));
        }
        let growth = if self.inbound.len() == self.inbound.capacity() { 8 } else { 2 };
        self.read_size = (length * growth).clamp(READ_SIZES.0, READ_SIZES.1);
        if let Some(cipher) = &mut self.cipher {
            cipher.decryptor.decrypt(&mut self.inbound[start..]);
        }
        Poll::Ready(Ok(()))
    }

    pub async fn progress(&mut self) -> Result<(), ConnectionError> {
        poll_fn(|cx| self.poll_progress(cx, true)).await
    }

    /// Sends what is queued while it waits for a frame.
    pub async fn receive(&mut self) -> Result<Frame, ConnectionError> {
        loop {
            match self.next_frame()? {
                Some(frame) => return Ok(frame),
                None => self.progress().await?,
            }
        }
    }

    /// Returns whether the peer has sent no complete frame, or has read nothing, for the whole timeout. Call this a few
    /// times in each timeout period.
    pub fn has_stalled(&mut self, now: Instant, idle_timeout: Duration) -> bool {
        self.moved[WRITING] |= self.backlog() == 0;
        for (moved, last) in self.moved.iter_mut().zip(&mut self.last_moved) {
            if std::mem::take(moved) {
                *last = now;
            }
        }
        self.release_buffers();
        self.last_moved.iter().any(|last| now.duration_since(*last) >= idle_timeout)
    }

    /// Call this when the connection has nothing more to do for now.
    pub fn release_idle_buffers(&mut self) {
        if self.has_grown && self.inbound.is_empty() && self.backlog() == 0 {
            self.release_buffers();
        }
    }

    fn release_buffers(&mut self) {
        self.has_grown &= !self.inbound.is_empty() || self.backlog() > 0;
        let plain = self.cipher.as_mut().map(|cipher| &mut cipher.batch_encryptor.plain);
        for buffer in
            [&mut self.inbound, &mut self.outbound].into_iter().chain(plain).filter(|buffer| buffer.is_empty())
        {
            *buffer = BytesMut::new();
        }
    }

    /// Moves the received bytes to another connection's output, unchanged.
    pub fn forward_raw_to(&mut self, other: &mut Self) {
        self.moved[READING] |= !self.inbound.is_empty();
        other.queue_unframed(&self.inbound.split());
    }

    /// Sends what is queued, and waits for the peer to close the connection. Closing with unread bytes would reset the
    /// connection, and the peer could lose a kick's reason.
    pub async fn close(mut self) {
        let closing = async {
            while self.backlog() > 0 {
                poll_fn(|cx| self.poll_write(cx)).await?;
            }
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        _ = tokio::time::timeout(CLOSE_TIMEOUT, closing).await;
    }
}
