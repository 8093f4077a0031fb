//! Handles a connection's first exchange, which is a server list ping or the handshake of a login.

use std::time::Duration;

use super::connection::{Connection, ConnectionError};
use super::origin::ClientOrigin;
use super::relay::Relay;
use super::{NetState, login, status};
use crate::protocol::Version;
use crate::protocol::handshake::{Handshake, NextState};
use crate::protocol::status::{ConnectionStart, LegacyPing};

/// Two ambiguous opening bytes count as a legacy ping if nothing follows them for this long.
const LEGACY_PING_TIMEOUT: Duration = Duration::from_millis(250);

pub enum HandshakeResult {
    Answered,
    Login(Handshake),
    Relayed(Box<Relay>),
}

pub async fn handle_handshake(
    net_state: &NetState,
    connection: &mut Connection,
    origin: &ClientOrigin,
) -> Result<HandshakeResult, ConnectionError> {
    if let Some(ping) = legacy_ping(connection).await? {
        status::answer_legacy_ping(net_state, connection, origin, ping).await;
        return Ok(HandshakeResult::Answered);
    }
    let mut opening = connection.receive().await?;
    let handshake = Handshake::decode(&mut opening)?;
    let is_unknown = Version::from_protocol(handshake.protocol).is_none();
    if let Some(server) = is_unknown.then(|| net_state.services.config().relay_for(handshake.host()).cloned()).flatten()
    {
        match Relay::open(net_state, connection, server, (&handshake, opening), origin).await? {
            Ok(relay) => return Ok(HandshakeResult::Relayed(relay.into())),
            Err(_) if handshake.purpose == NextState::Status => {}
            Err(reason) => {
                return login::refuse(net_state, connection, &handshake, origin, &reason)
                    .map(|()| HandshakeResult::Answered);
            }
        }
    }
    if handshake.purpose != NextState::Status {
        return Ok(HandshakeResult::Login(handshake));
    }
    status::answer(net_state, connection, origin, &handshake).await?;
    Ok(HandshakeResult::Answered)
}

async fn legacy_ping(connection: &mut Connection) -> Result<Option<LegacyPing>, ConnectionError> {
    if connection.unread().is_empty() {
        connection.progress().await?;
    }
    loop {
        match ConnectionStart::of(connection.unread()) {
            ConnectionStart::Handshake => return Ok(None),
            ConnectionStart::Legacy(ping) => return Ok(Some(ping)),
            ConnectionStart::LegacyIfSilent(ping) => {
                if !matches!(tokio::time::timeout(LEGACY_PING_TIMEOUT, connection.progress()).await, Ok(Ok(()))) {
                    return Ok(Some(ping));
                }
            }
        }
    }
}
