//! The requests that can reach a player on any proxy.

use super::{Goal, Landing, Order};
use crate::protocol::bungee;
use crate::text::messages::Message;

/// `Words` is a [`Message`], or the form in which a message is sent between proxies.
#[derive(Clone, serde::Deserialize, serde::Serialize)]
pub enum Parcel<Words = Message> {
    Go(String, Landing),
    Tell(Words),
    Kick(Words),
    QuitLine(Words),
    /// Moves the player off this server until it is open again.
    Vacate(String),
    /// A BungeeCord message for the backend that the player is on.
    Carry(bungee::Message),
}

impl<Words> Parcel<Words> {
    pub fn reworded<Other>(self, reword: impl FnOnce(Words) -> Other) -> Parcel<Other> {
        match self {
            Self::Go(world, landing) => Parcel::Go(world, landing),
            Self::Tell(words) => Parcel::Tell(reword(words)),
            Self::Kick(words) => Parcel::Kick(reword(words)),
            Self::QuitLine(words) => Parcel::QuitLine(reword(words)),
            Self::Vacate(server) => Parcel::Vacate(server),
            Self::Carry(message) => Parcel::Carry(message),
        }
    }
}

impl From<Parcel> for Order {
    fn from(parcel: Parcel) -> Self {
        match parcel {
            Parcel::Go(world, landing) => Self::Go(Goal::new(&world, landing)),
            Parcel::Tell(message) => Self::Tell(message),
            Parcel::Kick(reason) => Self::Kick(reason),
            Parcel::QuitLine(farewell) => Self::QuitLine(farewell),
            Parcel::Vacate(server) => Self::Vacate(server, None),
            Parcel::Carry(message) => Self::Carry(message),
        }
    }
}
