//! Answers a backend's plugins on the BungeeCord channel.

use std::sync::Arc;

use super::outbox::Stage;
use crate::player::{Output, Player, PlayerHandle, PlayerTask, RemoteRequest, SpawnMode};
use crate::protocol::Decoded;
use crate::protocol::bungee::{self, BungeeRequest, EVERYONE};
use crate::text::messages::Message;

impl Player {
    /// A malformed message is only logged, because a plugin's mistake must not kick the player whose connection it
    /// used.
    pub(in crate::player) fn on_bungee(&mut self, data: &[u8]) {
        let served = BungeeRequest::decode(data).and_then(|request| {
            request.map_or(Ok(()), |(subchannel, request)| self.handle_bungee_request(&subchannel, request))
        });
        if let Err(error) = served {
            tracing::warn!("a BungeeCord message from {}'s server is dropped: {error}", self.name());
        }
    }

    pub(in crate::player) fn send_bungee_message(&mut self, message: &bungee::Message) {
        if self.accepts_backend_packets() && self.outbox.stage() == Stage::Playing {
            self.outbox.send_to_backend([message.packet(self.version)]);
        }
    }

    /// Returns the players who are in a world on the named servers. The name `ALL` matches everyone.
    fn players_on(&self, name: &str) -> Option<Vec<Arc<PlayerHandle>>> {
        if name == EVERYONE {
            return Some(self.players.everyone());
        }
        let servers = self.config.servers_of(name);
        let playing_on = |server: &str| {
            let mut players = self.players.on_server(server);
            players.retain(|player| player.is_on(server));
            players
        };
        (!servers.is_empty()).then(|| servers.iter().flat_map(|server| playing_on(&server.name)).collect())
    }

    fn label_of<'a>(&'a self, server: &'a str) -> &'a str {
        self.config.servers.get(&server.to_lowercase()).map_or(server, |server| &server.label)
    }

    fn handle_bungee_request(&mut self, subchannel: &str, request: BungeeRequest) -> Decoded<()> {
        let find_player = |name: &Option<String>| self.players.find(name.as_deref().unwrap_or(self.name()));
        let find_one = |name: &str| self.players.find(name).into_iter().collect();
        let here = self.host.backend_session().map_or("", |backend_session| &backend_session.server.name);
        let (recipients, remote_request) = match request {
            BungeeRequest::Connect { player, server } if !self.config.servers_of(&server).is_empty() => {
                (find_player(&player).into_iter().collect(), RemoteRequest::Go(server, SpawnMode::Within))
            }
            BungeeRequest::Message(name, text) => (
                if name == EVERYONE { self.players.everyone() } else { find_one(&name) },
                RemoteRequest::Tell(Message::from(text)),
            ),
            BungeeRequest::Kick(name, reason) => (find_one(&name), RemoteRequest::Kick(reason.into())),
            BungeeRequest::ForwardToPlayer(name, payload) => {
                (find_one(&name), RemoteRequest::Carry(bungee::message(&[], payload)?))
            }
            BungeeRequest::Forward(to, payload) => {
                let others = || self.config.servers.values().filter(|server| server.name != here).collect();
                let servers = to.map_or_else(others, |name| self.config.servers_of(&name));
                let carriers = servers.iter().filter_map(|server| self.players.any_playing_on(&server.name));
                (carriers.collect(), RemoteRequest::Carry(bungee::message(&[], payload)?))
            }
            query => {
                if let Some((strings, rest)) = self.answer(&query, find_player) {
                    let strings: Vec<_> = [subchannel].into_iter().chain(strings.iter().map(String::as_str)).collect();
                    self.outbox.send_to_backend([bungee::message(&strings, &rest)?.packet(self.version)]);
                }
                return Ok(());
            }
        };
        self.outbox.push(Output::Task(PlayerTask::Deliver(recipients, remote_request)));
        Ok(())
    }

    /// Returns the response's strings, and the bytes of any number that follows them. As in BungeeCord, a query about
    /// an unknown player gets no response.
    fn answer(
        &self,
        query: &BungeeRequest,
        find_player: impl Fn(&Option<String>) -> Option<Arc<PlayerHandle>>,
    ) -> Option<(Vec<String>, Vec<u8>)> {
        let about = |name: &Option<String>, player: &PlayerHandle, value: String| {
            name.iter().map(|_| player.name().to_owned()).chain([value]).collect()
        };
        Some(match query {
            BungeeRequest::Address(name) => {
                let player = find_player(name)?;
                let address = player.identity.address;
                (about(name, &player, address.ip().to_string()), i32::from(address.port()).to_be_bytes().into())
            }
            BungeeRequest::Uuid(name) => find_player(name)
                .map(|player| (about(name, &player, player.identity.profile.id.simple().to_string()), Vec::new()))?,
            BungeeRequest::Server(name) => {
                let server = find_player(name).and_then(|player| player.server()).unwrap_or_default();
                (name.iter().cloned().chain([self.label_of(&server).to_owned()]).collect(), Vec::new())
            }
            BungeeRequest::PlayerCount(name) => {
                (vec![self.label_of(name).into()], (self.players_on(name)?.len() as i32).to_be_bytes().into())
            }
            BungeeRequest::PlayerList(name) => {
                let names = self.players_on(name)?.iter().map(|player| player.name()).collect::<Vec<_>>().join(", ");
                (vec![self.label_of(name).into(), names], Vec::new())
            }
            BungeeRequest::Servers => (
                vec![self.config.servers.values().map(|server| server.label.as_str()).collect::<Vec<_>>().join(", ")],
                Vec::new(),
            ),
            BungeeRequest::ServerAddress(name) => {
                let server = self.config.servers.get(&name.to_lowercase())?;
                (vec![server.label.clone(), server.address.host.clone()], server.address.port.to_be_bytes().into())
            }
            _ => return None,
        })
    }
}
