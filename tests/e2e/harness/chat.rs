//! Signed chat, as the client tracks it and as the server checks it. A test signature is just the message's index in
//! the chain.

use std::collections::VecDeque;

use serde_json::{Value, json};

use super::schema::Outcome;
use super::{Packet, hex, unhex};

const WINDOW: usize = 20;

#[derive(Default)]
pub struct Signer {
    pub has_session: bool,
    /// `seen` counts messages since the Login packet, and `offset` counts them since the last acknowledgement.
    seen: usize,
    offset: usize,
    index: u32,
    clock: i64,
}

impl Signer {
    /// Counts a message. Returns the offset to acknowledge at once if more than 64 are unacknowledged.
    pub fn see_message(&mut self) -> Option<usize> {
        self.seen += 1;
        self.offset += 1;
        (self.offset > 64).then(|| self.take_offset())
    }

    pub fn seen(&self) -> usize {
        self.seen
    }

    pub fn take_offset(&mut self) -> usize {
        std::mem::take(&mut self.offset)
    }

    pub fn sign(&mut self) -> Option<String> {
        self.index += u32::from(self.has_session);
        self.has_session.then(|| hex(&self.index.to_be_bytes()))
    }

    /// The last-seen list of 1.19.1: the last five messages, each identified by its number.
    pub fn listed(&self) -> Value {
        (1..=self.seen).rev().take(5).map(|number| json!({ "messageSignature": format!("{number:08x}") })).collect()
    }

    /// The fields that messages and commands share.
    pub fn last_seen(&mut self) -> Value {
        let bits: u32 = (WINDOW - self.seen.min(WINDOW)..WINDOW).map(|bit| 1 << bit).sum();
        let offset = self.take_offset();
        self.clock += 1;
        json!({ "timestamp": self.clock, "salt": 7, "offset": offset, "messageCount": offset, "previousMessages": self.listed(), "acknowledged": hex(&bits.to_le_bytes()[..3]) })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Tracked {
    Nothing,
    Pending,
    Acknowledged,
}

pub struct Validator {
    pub has_session: bool,
    /// The newest message that the client has listed.
    listed: usize,
    tracked: VecDeque<Tracked>,
    index: u32,
    clock: i64,
}

impl Default for Validator {
    fn default() -> Self {
        Self { has_session: false, listed: 0, tracked: [Tracked::Nothing; WINDOW].into(), index: 0, clock: 0 }
    }
}

impl Validator {
    pub fn sent_message(&mut self) {
        self.tracked.push_back(Tracked::Pending);
    }

    /// Applies a packet's acknowledgements, in the format of its version.
    pub fn acknowledge(&mut self, packet: &Packet) -> Outcome<()> {
        if let Some(offset) = ["count", "offset", "messageCount"].iter().find_map(|field| packet[field].as_i64()) {
            return self.advance(offset);
        }
        let newest = packet["previousMessages"][0]["messageSignature"]
            .as_str()
            .map_or(0, |number| usize::from_str_radix(number, 16).unwrap());
        let is_known = (self.listed..=self.tracked.len() - WINDOW).contains(&newest);
        self.listed = newest;
        is_known.then_some(()).ok_or("a message that was seen is no longer listed".into())
    }

    fn advance(&mut self, offset: i64) -> Outcome<()> {
        let most = self.tracked.len() - WINDOW;
        let offset = usize::try_from(offset).ok().filter(|offset| *offset <= most);
        self.tracked.drain(..offset.ok_or(format!("the window advanced by more than {most} messages"))?);
        Ok(())
    }

    pub fn check(&mut self, packet: &Packet) -> Outcome<()> {
        let Some(timestamp) = packet["timestamp"].as_i64() else { return Ok(()) };
        if timestamp < std::mem::replace(&mut self.clock, timestamp) {
            return Err("chat came out of order".into());
        }
        self.acknowledge(packet)?;
        let bits = packet["acknowledged"].as_str().map(unhex).unwrap_or_default();
        for (index, tracked) in self.tracked.iter_mut().take(WINDOW.min(bits.len() * 8)).enumerate() {
            *tracked = match (bits[index / 8] >> (index % 8) & 1 == 1, *tracked) {
                (true, Tracked::Nothing) => {
                    return Err("an unknown or ignored message was acknowledged".into());
                }
                (false, Tracked::Acknowledged) => {
                    return Err("an acknowledged message was ignored".into());
                }
                (true, _) => Tracked::Acknowledged,
                (false, _) => Tracked::Nothing,
            };
        }
        let signature = packet["signature"].as_str().or(packet["argumentSignatures"][0]["signature"].as_str());
        if let Some(signature) = signature.filter(|signature| self.has_session && !signature.is_empty()) {
            self.index += 1;
            if !signature.starts_with(&hex(&self.index.to_be_bytes())) {
                return Err("the chain of signatures is broken".into());
            }
        }
        Ok(())
    }
}
