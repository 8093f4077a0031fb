//! Where a connection came from.

use std::net::SocketAddr;
use std::sync::Arc;

use crate::config::Listener;

/// A client's address, and the listener that it connected to.
#[derive(Clone)]
pub struct ClientOrigin {
    pub address: SocketAddr,
    pub listener: Arc<Listener>,
}
