//! Answers a backend's plugins on the BungeeCord channel.

use std::sync::Arc;

use super::outbox::Stage;
use crate::player::{Errand, Handle, Landing, Output, Parcel, Player};
use crate::protocol::Decoded;
use crate::protocol::bungee::{self, EVERYONE, Request};
use crate::text::messages::Message;

impl Player {
    /// A malformed message is only logged, because a plugin's mistake must not kick the player whose connection it
    /// used.
    pub(in crate::player) fn on_bungee(&mut self, data: &[u8]) {
        let served = Request::decode(data)
            .and_then(|request| request.map_or(Ok(()), |(subchannel, request)| self.serve(&subchannel, request)));
        if let Err(error) = served {
            tracing::warn!("a BungeeCord message from {}'s server is dropped: {error}", self.name());
        }
    }

    pub(in crate::player) fn carry(&mut self, message: &bungee::Message) {
        if self.hears_backend() && self.outbox.stage() == Stage::Playing {
            self.outbox.speak([message.packet(self.version)]);
        }
    }

    /// Returns the players who are in a world on the named servers. The name `ALL` matches everyone.
    fn players_on(&self, name: &str) -> Option<Vec<Arc<Handle>>> {
        let servers = self.config.servers_of(name);
        let mut players = self.roster.everyone();
        players.retain(|player| name == EVERYONE || servers.iter().any(|server| player.is_on(&server.name)));
        (name == EVERYONE || !servers.is_empty()).then_some(players)
    }

    fn label_of<'a>(&'a self, server: &'a str) -> &'a str {
        self.config.servers.get(&server.to_lowercase()).map_or(server, |server| &server.label)
    }

    fn serve(&mut self, subchannel: &str, request: Request) -> Decoded<()> {
        let whom = |name: &Option<String>| self.roster.find(name.as_deref().unwrap_or(self.name()));
        let one = |name: &str| self.roster.find(name).into_iter().collect();
        let here = self.host.visit().map_or("", |visit| &visit.server.name);
        let (recipients, parcel) = match request {
            Request::Connect { player, server } if !self.config.servers_of(&server).is_empty() => {
                (whom(&player).into_iter().collect(), Parcel::Go(server, Landing::Within))
            }
            Request::Message(name, text) => {
                (if name == EVERYONE { self.roster.everyone() } else { one(&name) }, Parcel::Tell(Message::from(text)))
            }
            Request::Kick(name, reason) => (one(&name), Parcel::Kick(reason.into())),
            Request::ForwardToPlayer(name, parcel) => (one(&name), Parcel::Carry(bungee::message(&[], parcel)?)),
            Request::Forward(to, parcel) => {
                let others = || self.config.servers.values().filter(|server| server.name != here).collect();
                let servers = to.map_or_else(others, |name| self.config.servers_of(&name));
                let players = self.roster.everyone();
                let carriers =
                    servers.iter().filter_map(|server| players.iter().find(|player| player.is_on(&server.name)));
                (carriers.cloned().collect(), Parcel::Carry(bungee::message(&[], parcel)?))
            }
            question => {
                if let Some((strings, rest)) = self.answer(&question, whom) {
                    let strings: Vec<_> = [subchannel].into_iter().chain(strings.iter().map(String::as_str)).collect();
                    self.outbox.speak([bungee::message(&strings, &rest)?.packet(self.version)]);
                }
                return Ok(());
            }
        };
        self.outbox.push(Output::Errand(Errand::Deliver(recipients, parcel)));
        Ok(())
    }

    /// Returns the response's strings, and the bytes of any number that follows them. As in BungeeCord, a query about
    /// an unknown player gets no response.
    fn answer(
        &self,
        question: &Request,
        whom: impl Fn(&Option<String>) -> Option<Arc<Handle>>,
    ) -> Option<(Vec<String>, Vec<u8>)> {
        let about = |name: &Option<String>, player: &Handle, fact: String| {
            name.iter().map(|_| player.name().to_owned()).chain([fact]).collect()
        };
        Some(match question {
            Request::Address(name) => {
                let player = whom(name)?;
                let address = player.identity.address;
                (about(name, &player, address.ip().to_string()), i32::from(address.port()).to_be_bytes().into())
            }
            Request::Uuid(name) => whom(name)
                .map(|player| (about(name, &player, player.identity.profile.id.simple().to_string()), Vec::new()))?,
            Request::Server(name) => {
                let server = whom(name).and_then(|player| player.server()).unwrap_or_default();
                (name.iter().cloned().chain([self.label_of(&server).to_owned()]).collect(), Vec::new())
            }
            Request::PlayerCount(name) => {
                (vec![self.label_of(name).into()], (self.players_on(name)?.len() as i32).to_be_bytes().into())
            }
            Request::PlayerList(name) => {
                let names = self.players_on(name)?.iter().map(|player| player.name()).collect::<Vec<_>>().join(", ");
                (vec![self.label_of(name).into(), names], Vec::new())
            }
            Request::Servers => (
                vec![self.config.servers.values().map(|server| server.label.as_str()).collect::<Vec<_>>().join(", ")],
                Vec::new(),
            ),
            Request::ServerAddress(name) => {
                let server = self.config.servers.get(&name.to_lowercase())?;
                (vec![server.label.clone(), server.address.host.clone()], server.address.port.to_be_bytes().into())
            }
            _ => return None,
        })
    }
}
