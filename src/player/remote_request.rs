//! The requests that can reach a player on any proxy.

use super::{Destination, PlayerRequest, SpawnMode};
use crate::protocol::bungee;
use crate::text::messages::Message;

/// `Words` is a [`Message`], or the form in which a message is sent between proxies.
#[derive(Clone, serde::Deserialize, serde::Serialize)]
pub enum RemoteRequest<Words = Message> {
    Go(String, SpawnMode),
    Tell(Words),
    Kick(Words),
    QuitLine(Words),
    /// Moves the player off this server until it is open again.
    Vacate(String),
    /// A BungeeCord message for the backend that the player is on.
    Carry(bungee::Message),
}

impl<Words> RemoteRequest<Words> {
    pub fn map_message<Other>(self, reword: impl FnOnce(Words) -> Other) -> RemoteRequest<Other> {
        match self {
            Self::Go(world, spawn_mode) => RemoteRequest::Go(world, spawn_mode),
            Self::Tell(words) => RemoteRequest::Tell(reword(words)),
            Self::Kick(words) => RemoteRequest::Kick(reword(words)),
            Self::QuitLine(words) => RemoteRequest::QuitLine(reword(words)),
            Self::Vacate(server) => RemoteRequest::Vacate(server),
            Self::Carry(message) => RemoteRequest::Carry(message),
        }
    }
}

impl From<RemoteRequest> for PlayerRequest {
    fn from(remote_request: RemoteRequest) -> Self {
        match remote_request {
            RemoteRequest::Go(world, spawn_mode) => Self::Go(Destination::new(&world, spawn_mode)),
            RemoteRequest::Tell(message) => Self::Tell(message),
            RemoteRequest::Kick(reason) => Self::Kick(reason),
            RemoteRequest::QuitLine(shutdown_message) => Self::QuitLine(shutdown_message),
            RemoteRequest::Vacate(server) => Self::Vacate(server, None),
            RemoteRequest::Carry(message) => Self::Carry(message),
        }
    }
}
