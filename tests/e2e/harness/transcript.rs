//! Records the bytes of every packet on some ports, so that other projects' decoders can read them afterwards.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, Weak};

/// Every active transcript, with the address of a listener that it covers.
static OPEN: Mutex<Vec<(SocketAddr, Weak<Transcript>)>> = Mutex::new(Vec::new());

/// A packet that a strict peer received.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Recorded {
    pub state: &'static str,
    pub direction: &'static str,
    /// The name that minecraft-data gives it in its version.
    pub name: String,
    /// The id and the body.
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Transcript {
    received: Mutex<Vec<Recorded>>,
    sent: Mutex<HashSet<Vec<u8>>>,
}

impl Transcript {
    /// Records the connections that are made to this listener from now on.
    pub fn cover(self: &Arc<Self>, listener: SocketAddr) {
        OPEN.lock().unwrap().push((listener, Arc::downgrade(self)));
    }

    /// Records no further connections. Call it before a listener closes, since another test may be given its port.
    pub fn stop_covering(self: &Arc<Self>) {
        OPEN.lock().unwrap().retain(|(_, open)| open.as_ptr() != Arc::as_ptr(self));
    }

    pub(super) fn covering(listener: SocketAddr) -> Option<Arc<Self>> {
        OPEN.lock().unwrap().iter().filter(|(address, _)| *address == listener).find_map(|(_, open)| open.upgrade())
    }

    pub(super) fn record_received(&self, packet: Recorded) {
        self.received.lock().unwrap().push(packet);
    }

    pub(super) fn record_sent(&self, packet: &[u8]) {
        self.sent.lock().unwrap().insert(packet.into());
    }

    pub fn received(&self) -> Vec<Recorded> {
        self.received.lock().unwrap().clone()
    }

    /// Whether a strict peer sent these same bytes, in which case the proxy may only have passed them on.
    pub fn was_sent(&self, packet: &Recorded) -> bool {
        self.sent.lock().unwrap().contains(&packet.bytes)
    }
}
